"""Types large text files as they are parsed, without first holding their cells as text.

A sample of lines shows how each file spells its dates, numbers and levels. Rows spelled that way are stored at once.
The others are kept as text, and then go through the same conventions and queries as the rows of any file.
Wherever the outcome could differ from that of `read_table`, this reader declines, and leaves the files to it.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import pandas as pd

from ratewright.config.extracts import Source
from ratewright.errors import InputError
from ratewright.files import InputFile
from ratewright.intake.conventions import Conventions, Reader, text_column
from ratewright.intake.dates import TIME_OF_DAY, order_evidence
from ratewright.intake.delimited import NOT_REGULAR, DelimitedSheet
from ratewright.intake.fields import Field, locate
from ratewright.intake.filters import _mention_filter_misses
from ratewright.intake.foot import key_fields, may_be_foot
from ratewright.intake.reader import (
    FileRead,
    Narrowing,
    TableRead,
    _filters,
    _Opened,
    _opened,
    _refuse_copies,
    _table_read,
    refuse_changed,
    type_cells,
)
from ratewright.intake.sheet import Selection
from ratewright.notes import Notes
from ratewright.warehouse import Warehouse, identifier, render

FROM_BYTES = 60_000_000
"""Of all the files. Less is read in less time than a sample saves, and so are files of a third of this each."""
SAMPLE_LINES = 40_000
MOST_ODD_SHARE = 0.2
"""Of the sample. Past it, too many rows would be handled twice."""
_ISO_DATE = "(?:19[1-9]|20[0-9])[0-9]-[0-9]{2}-[0-9]{2}"
"""Needs no looking up. Its years are among those that `parse_date` takes."""
_STREAM = "streamed_cells"


@dataclass(frozen=True)
class Target:
    """A table, and the query that makes it of a view of typed rows, one for one and in their order."""

    table: str
    query: str
    view: str
    values: dict[str, Any]
    """Those of the query, but for `has`: the columns that the file has."""
    _made_id: str | None = None
    """The column that the query makes of the file's name and the line, if the file lacks it."""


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
    with _attempt(warehouse, target, files, fields, source, key, notes, narrow) as (read, _):
        return read


@contextmanager
def _attempt(
    warehouse: Warehouse,
    target: Target,
    files: Sequence[InputFile],
    fields: Sequence[Field],
    source: Source,
    key: str,
    notes: Notes,
    narrow: Narrowing,
) -> Iterator[tuple[TableRead | None, dict[InputFile, _Opened]]]:
    """The same, with the files still open, so that `read_table` need not scan and hash them again."""
    size = sum(file.signature()[1] for file in files)
    if size < FROM_BYTES * max(len(files) / 3, 1) or not all(file.is_plain_text() for file in files):
        yield None, {}
        return
    with ExitStack() as stack:
        opened = {file: stack.enter_context(_opened(warehouse, file, fields, source, key)) for file in files}
        passes = []
        for number, own in enumerate(opened.values()):
            sheet = own.sheet
            assert isinstance(sheet, DelimitedSheet)
            found = narrow(locate(fields, source.columns, sheet.header, sheet.name, key), sheet)
            passes.append(_Pass(warehouse, target, sheet, number, found, source, key))
        try:
            values = _store(passes)
        except (InputError, *NOT_REGULAR):
            # Only the whole file can tell whether it is a fault, and where.
            values = None
        if values is None:
            warehouse.drop(target.table)
        warehouse.drop_temporary()
        for file, own in opened.items():
            refuse_changed(file, own.signature)
        if values is None:
            yield None, opened
            return
        reads = [
            FileRead(p.sheet.name, own.digest.result(), p.rows, fast=True)
            for p, own in zip(passes, opened.values(), strict=True)
        ]
        _refuse_copies(reads)
        for remark in (remark for p in passes for remark in p.sheet.remarks):
            notes.warn(remark)
        _mention_filter_misses(source, key, values, notes)
        yield _table_read(reads, passes[0].sheet, passes[0].positions), opened


def _store(passes: list["_Pass"]) -> list[dict[str, int]] | None:
    """Returns the rows of each value in each column of the filter, or None if it declines."""
    first, lines = passes[0], SAMPLE_LINES // min(len(passes), 4)
    warehouse, target = first.warehouse, first.target
    if any(set(p.positions) != set(first.positions) or not p.sample(lines) for p in passes):
        return None
    starts = [0, *accumulate(p.rows for p in passes)]
    for own, end in zip(passes, starts[1:], strict=True):
        own.stream()
        if warehouse.count(target.table) != end:
            return None
    values = [
        {
            row["value"]: row["rows"]
            for row in warehouse.rows("intake/streamed_values", table=target.table, place=n + 1)
        }
        for n in range(len(first.filters))
    ]
    if not _number_lines(passes, starts) or not all(p.settle() for p in passes):
        return None
    warehouse.connection.execute(f"delete from {identifier(target.table)} where defect is not null")
    for own in passes:
        own.append_odd_rows()
    return values


def _number_lines(passes: list["_Pass"], starts: list[int]) -> bool:
    """DuckDB numbers a file's rows only by reading it on one thread, but it stores them in their order."""
    first = passes[0]
    warehouse, target, line = first.warehouse, first.target, first.sheet.first_line
    files = [
        {
            "name": p.sheet.name,
            "end": line + end,
            "shift": (p.number << 40) + p.sheet.first_line - line - start,
        }
        for p, start, end in zip(passes, starts, starts[1:], strict=False)
    ]
    made_id = None if target._made_id in first.has else target._made_id
    values = {"table": target.table, "first_line": line}
    warehouse.connection.execute(render("intake/number_rows", **values))
    if warehouse.row("intake/misnumbered", **values)["rows"]:
        return False
    place = render(
        "intake/place_rows", table=target.table, files=files, is_unnamed=bool(first.filters), made_id=made_id
    )
    warehouse.connection.execute(place)
    return True


class _Pass:
    """One file's part."""

    def __init__(
        self,
        warehouse: Warehouse,
        target: Target,
        sheet: DelimitedSheet,
        number: int,
        positions: Mapping[Field, int],
        source: Source,
        key: str,
    ):
        self.warehouse, self.target, self.sheet, self.number = warehouse, target, sheet, number
        self.positions, self.source, self.key = positions, source, key
        self.has, self.rows = {field.column for field in positions}, sheet.lines_below_header
        self.filters = {text_column(field): values for field, values in _filters(source).items()}
        self._sample, self._typed = f"sampled_cells_{number}", f"typed_cells_{number}"

    def sample(self, lines: int) -> bool:
        """Learn the file's spellings. False if it is not worth trying."""
        sheet = self.sheet
        if not any(f.kind in ("date", "year") for f in self.positions) or not sheet.is_regular:
            return False
        columns = {
            **self.positions,
            **locate(list(_filters(self.source)), {}, sheet.header, sheet.name, self.key),
        }
        self._selection = Selection({text_column(f): at for f, at in columns.items()})
        sheet.load_sample(self.warehouse, self._sample, self._selection, lines)
        self._sampled = sampled = self._conventions()
        self._readers = sampled.readers()
        dates = [text for r in self._readers if r.kind == "date" for text in sampled.spelled[r.column]]
        # Only dates within the filter settle the order of day and month.
        if not sampled._is_order_known and order_evidence(dates):
            return False
        self._how = self._known_spellings(sampled, self._readers)
        self._view("intake/known_rows", table=self._sample, **self._how)
        return self._is_worth_trying()

    def stream(self) -> None:
        """Store every row, the odd ones as text."""
        self.sheet.stream(self.warehouse, _STREAM, self._selection)
        self._view("intake/known_rows", table=_STREAM, **self._how)
        self._to_target(self.warehouse.append if self.number else self.warehouse.create)

    def settle(self) -> bool:
        """Type the odd rows. False if they show that the sample misled."""
        warehouse, texts = self.warehouse, list(self._selection.positions)
        warehouse.connection.execute(f"update {self._sample} set source_line = 1")
        before = warehouse.count(self._sample)
        warehouse.append(
            self._sample, "intake/odd_cells", table=self.target.table, texts=texts, file=self.number
        )
        self.rows -= warehouse.count(self._sample) - before
        settled = self._conventions()
        final = settled.readers()
        type_cells(warehouse, self._typed, self._sample, self.sheet, self.number, final, self.filters)
        return _agree(self._sampled, self._readers, settled, final)

    def append_odd_rows(self) -> None:
        self._view("intake/odd_rows", typed=self._typed)
        self.rows += self.warehouse.count(self.target.view)
        self._to_target(self.warehouse.append)

    def _view(self, query: str, **values: Any) -> None:
        self.warehouse.create(self.target.view, query, kind="temp view", **values)

    def _to_target(self, write: Callable[..., None]) -> None:
        write(self.target.table, self.target.query, **self.target.values, has=self.has)

    def _conventions(self) -> Conventions:
        return Conventions(
            self.warehouse, self.sheet, self._sample, self.positions, self.filters, self.source, self.key
        )

    def _known_spellings(self, sampled: Conventions, readers: Sequence[Reader]) -> dict[str, Any]:
        """The values of `intake/known_rows.sql`. An enum looks a text up without a join, which would reorder rows."""
        known: dict[str, list[object]] = {}
        dates = {reader.column for reader in readers if reader.kind == "date"}
        for column, spelled in sampled.spelled.items():
            read = {text: value for text, value in spelled.items() if value is not None}
            if column in dates and all(text == str(value) for text, value in read.items()):
                continue
            known[column] = self._spell(column, read)
        for column, values in self.filters.items():
            kept = self.warehouse.rows(
                "intake/kept_spellings", table=self._sample, column=column, values=values
            )
            known[column] = self._spell(column, {row["text"]: row["is_kept"] for row in kept})
        numbers = [reader for reader in readers if reader.kind in ("money", "number")]
        return {
            "readers": readers,
            "known": known,
            "filters": self.filters,
            "number": self.number,
            "with_fractions": self.warehouse.row("intake/fractions", table=self._sample, readers=numbers),
            "keys": [text_column(field) for field in key_fields(self.positions)],
            "file_name": self.sheet.name,
            "iso_date": _ISO_DATE,
            "time_of_day": TIME_OF_DAY,
        }

    def _spell(self, column: str, values: Mapping[str, object]) -> list[object]:
        self.warehouse.store(
            "spellings", pd.DataFrame({"text": list(values)}, dtype=object), kind="temp table"
        )
        self.warehouse.connection.execute(
            f"create or replace temp type {identifier(f'spelled_{self.number}_{column}')} as enum "
            "(select text::varchar from spellings order by rowid)"
        )
        return list(values.values())

    def _is_worth_trying(self) -> bool:
        """A row of units at the head, and a total at the foot, are told by their place among all the rows."""
        odd = self.warehouse.row("intake/odd_share", view=self.target.view)
        texts, rows = list(map(text_column, self.positions)), self.warehouse.count(self._sample)
        last = self.warehouse.rows(
            "intake/last_rows", table=self._sample, rows=rows, texts=texts, first_line=1, keeps_others=False
        )
        if not last or last[0]["line"] != rows or may_be_foot(list(self.positions), last[0]):
            return False
        return bool(odd["share"] <= MOST_ODD_SHARE and not odd["is_first"])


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
