"""Types a large text file as it is parsed, without first holding its cells as text.

A sample of lines shows how the file spells its dates, numbers and levels. Rows spelled that way are stored at once.
The others are kept as text, and then go through the same conventions and queries as the rows of any file.
Wherever the outcome could differ from that of `read_table`, this reader declines, and leaves the file to it.
"""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ratewright.config.extracts import Source
from ratewright.errors import InputError
from ratewright.files import InputFile
from ratewright.intake.conventions import Conventions, Reader, text_column
from ratewright.intake.dates import TIME_OF_DAY
from ratewright.intake.delimited import NOT_REGULAR, DelimitedSheet
from ratewright.intake.fields import Field, locate
from ratewright.intake.foot import key_fields, may_be_foot
from ratewright.intake.reader import (
    FileRead,
    Narrowing,
    TableRead,
    _table_read,
    open_sheet,
    refuse_changed,
    type_cells,
)
from ratewright.intake.sheet import Selection
from ratewright.notes import Notes
from ratewright.warehouse import Warehouse, identifier

FROM_BYTES = 60_000_000
"""A smaller file is read in less time than a sample saves."""
SAMPLE_LINES = 40_000
MOST_ODD_SHARE = 0.2
"""Of the sample. Past it, too many rows would be handled twice."""
_ISO_DATE = "(?:19[1-9]|20[0-9])[0-9]-[0-9]{2}-[0-9]{2}"
"""Needs no looking up. Its years are among those that `parse_date` takes."""
_SAMPLE, _STREAM = "sampled_cells", "streamed_cells"


@dataclass(frozen=True)
class Target:
    """A table, and the query that makes it of a view of typed rows, one for one and in their order."""

    table: str
    query: str
    view: str
    values: dict[str, Any]
    """Those of the query, but for `has`: the columns that the file has."""


def store_in_one_pass(
    warehouse: Warehouse,
    target: Target,
    files: Sequence[InputFile],
    fields: Sequence[Field],
    source: Source,
    key: str,
    notes: Notes,
    narrow: Narrowing,
) -> TableRead | None:
    """Make the target's table, or return None."""
    file, signature = files[0], files[0].signature()
    if len(files) > 1 or source.filter or signature[1] < FROM_BYTES or not file.is_plain_text():
        return None
    expected = [source.columns.get(field.name, field.name) for field in fields]
    with ThreadPoolExecutor(1) as pool:
        digest = pool.submit(file.sha256)
        with open_sheet(warehouse, file, expected, source, key) as sheet:
            assert isinstance(sheet, DelimitedSheet)
            found = narrow(locate(fields, source.columns, sheet.header, file.name, key), sheet)
            try:
                is_stored = _Pass(warehouse, target, sheet, found, source, key).store()
            except (InputError, *NOT_REGULAR):
                # Only the whole file can tell whether it is a fault, and where.
                is_stored = False
    if not is_stored:
        warehouse.drop(target.table)
    warehouse.drop_temporary()
    refuse_changed(file, signature)
    if not is_stored:
        return None
    for remark in sheet.remarks:
        notes.warn(remark)
    read = FileRead(file.name, digest.result(), warehouse.count(target.table), fast=True)
    return _table_read([read], sheet, found)


@dataclass
class _Pass:
    warehouse: Warehouse
    target: Target
    sheet: DelimitedSheet
    positions: Mapping[Field, int]
    source: Source
    key: str

    def store(self) -> bool:
        warehouse, target, sheet = self.warehouse, self.target, self.sheet
        selection = Selection({text_column(f): at for f, at in self.positions.items()})
        if not any(f.kind in ("date", "year") for f in self.positions) or not sheet.is_regular:
            return False
        sheet.load_sample(warehouse, _SAMPLE, selection, SAMPLE_LINES)
        sampled = self._conventions()
        readers = sampled.readers()
        how = self._known_spellings(sampled, readers)
        warehouse.create(target.view, "intake/known_rows", kind="temp view", table=_SAMPLE, **how)
        if not self._is_worth_trying():
            return False

        sheet.stream(warehouse, _STREAM, selection)
        warehouse.create(target.view, "intake/known_rows", kind="temp view", table=_STREAM, **how)
        values: dict[str, Any] = target.values | {"has": {field.column for field in self.positions}}
        warehouse.create(target.table, target.query, **values)
        if warehouse.count(target.table) != sheet.lines_below_header or not self._number_lines():
            return False

        warehouse.connection.execute(f"update {_SAMPLE} set source_line = 1")
        warehouse.append(_SAMPLE, "intake/odd_cells", table=target.table, texts=list(selection.positions))
        settled = self._conventions()
        final = settled.readers()
        if not _agree(sampled, readers, settled, final):
            return False
        type_cells(warehouse, "typed_cells", _SAMPLE, sheet, 0, final)
        warehouse.create(target.view, "intake/odd_rows", kind="temp view", typed="typed_cells")
        warehouse.connection.execute(f"delete from {identifier(target.table)} where defect is not null")
        warehouse.append(target.table, target.query, **values)
        return True

    def _conventions(self) -> Conventions:
        return Conventions(self.warehouse, self.sheet, _SAMPLE, self.positions, {}, self.source, self.key)

    def _known_spellings(self, sampled: Conventions, readers: Sequence[Reader]) -> dict[str, Any]:
        """The values of `intake/known_rows.sql`. An enum looks a text up without a join, which would reorder rows."""
        known: dict[str, list[object]] = {}
        dates = {reader.column for reader in readers if reader.kind == "date"}
        for column, spelled in sampled.spelled.items():
            read = {text: value for text, value in spelled.items() if value is not None}
            if column in dates and all(text == str(value) for text, value in read.items()):
                continue
            known[column] = list(read.values())
            self.warehouse.store(
                "spellings", pd.DataFrame({"text": list(read)}, dtype=object), kind="temp table"
            )
            self.warehouse.connection.execute(
                f"create or replace temp type {identifier(f'spelled_{column}')} as enum "
                "(select text::varchar from spellings order by rowid)"
            )
        numbers = [reader for reader in readers if reader.kind in ("money", "number")]
        return {
            "readers": readers,
            "known": known,
            "with_fractions": self.warehouse.row("intake/fractions", table=_SAMPLE, readers=numbers),
            "keys": [text_column(field) for field in key_fields(self.positions)],
            "file_name": self.sheet.name,
            "iso_date": _ISO_DATE,
            "time_of_day": TIME_OF_DAY,
        }

    def _is_worth_trying(self) -> bool:
        """A row of units at the head, and a total at the foot, are told by their place among all the rows."""
        odd = self.warehouse.row("intake/odd_share", view=self.target.view)
        texts, rows = list(map(text_column, self.positions)), self.warehouse.count(_SAMPLE)
        last = self.warehouse.rows(
            "intake/last_rows", table=_SAMPLE, rows=rows, texts=texts, first_line=1, keeps_others=False
        )
        if not last or last[0]["line"] != rows or may_be_foot(list(self.positions), last[0]):
            return False
        return bool(odd["share"] <= MOST_ODD_SHARE and not odd["is_first"])

    def _number_lines(self) -> bool:
        """DuckDB numbers a file's rows only by reading it on one thread, but it stores them in their order."""
        table, first = identifier(self.target.table), self.sheet.first_line
        self.warehouse.connection.execute(
            f"create or replace temp sequence lines start {first};"
            f"alter table {table} alter source_line type bigint using nextval('lines');"
            f"alter table {table} alter row_id type bigint using source_line;"
            "drop sequence lines"
        )
        return not self.warehouse.row("intake/misnumbered", table=self.target.table, first_line=first)["rows"]


def _agree(
    sampled: Conventions, readers: Sequence[Reader], settled: Conventions, final: Sequence[Reader]
) -> bool:
    """Whether the odd rows leave every value that the sample gave as it was."""
    same_marks = all((a.decimal or ".") == (b.decimal or ".") for a, b in zip(readers, final, strict=True))
    return same_marks and all(
        value is None or settled.spelled[column][text] == value
        for column, spelled in sampled.spelled.items()
        for text, value in spelled.items()
    )
