"""The one way in for every data file: from files to a typed table."""

import re
import tempfile
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from ratewright.config.extracts import FileFormat, Source
from ratewright.errors import InputError, listing
from ratewright.intake.conventions import Conventions, text_column, tidy_level
from ratewright.intake.dates import TIME_OF_DAY
from ratewright.intake.delimited import DelimitedSheet
from ratewright.intake.excel import ExcelSheet
from ratewright.intake.fields import Field, locate
from ratewright.intake.files import InputFile, unpack
from ratewright.intake.headers import fold
from ratewright.intake.parquet import ParquetSheet
from ratewright.intake.sheet import Selection, Sheet
from ratewright.notes import Notes
from ratewright.warehouse import Warehouse

TOTAL_LABEL = re.compile(r"((grand|overall|report) )?(totals?|sum|summe|gesamt|totale|totaal)\b.{0,30}", re.I)
_CELLS = "cells"

Narrowing = Callable[[dict[Field, int], Sheet], dict[Field, int]]
"""Given the fields found in a file, checks that they suffice and returns those to read."""


@dataclass(frozen=True)
class FileRead:
    name: str
    sha256: str
    rows: int
    fast: bool


@dataclass(frozen=True)
class TableRead:
    """What `read_table` found."""

    files: list[FileRead]
    titles: dict[str, str]
    """Each column read → its header in the first file."""
    header: list[str]


@contextmanager
def open_sheet(
    warehouse: Warehouse, file: InputFile, expected: Collection[str], format: FileFormat, key: str
) -> Iterator[Sheet]:
    """Open a file of any kind. `expected` names help to find its header."""
    folded = {fold(name) for name in expected}
    with tempfile.TemporaryDirectory(prefix="ratewright-") as folder:
        scratch = Path(folder)
        kind, path = unpack(file, scratch)
        if kind == "parquet":
            yield ParquetSheet(file.name, scratch, path, warehouse)
        else:
            yield (ExcelSheet if kind == "excel" else DelimitedSheet)(
                file.name, scratch, path, folded, format, key
            )


def read_table(
    warehouse: Warehouse,
    table: str,
    files: Sequence[InputFile],
    fields: Sequence[Field],
    source: Source,
    key: str,
    notes: Notes,
    narrow: Narrowing = lambda found, _: found,
) -> TableRead:
    """Read files into a temporary table.

    Beside the fields that the files have, it holds `row_id` (in file order), `source_file`,
    `source_line`, `row_hash`, `in_filter`, `defect` and `unreadable`.
    """
    filters = {
        Field(name, "text", required=True, stored_as=f"filter_{number}"): [
            (tidy_level(value) or "").lower() for value in values
        ]
        for number, (name, values) in enumerate(source.filter.items())
    }
    expected = [source.columns.get(field.name, field.name) for field in (*fields, *filters)]
    reads: list[FileRead] = []
    for number, file in enumerate(files):
        signature = file.signature()
        with ThreadPoolExecutor(1) as pool, open_sheet(warehouse, file, expected, source, key) as sheet:
            digest = pool.submit(file.sha256)
            found = narrow(locate(fields, source.columns, sheet.header, file.name, key), sheet)
            if not number:
                first = TableRead(reads, {f.column: sheet.header[p] for f, p in found.items()}, sheet.header)
            elif odd := set(first.titles) ^ {field.column for field in found}:
                raise InputError(
                    f"{files[0].name} and {file.name} do not both have {listing(sorted(odd))}. "
                    "Export the same columns to every file."
                )
            filter_positions = locate(list(filters), {}, sheet.header, file.name, key)
            loader = _Loader(warehouse, table, sheet, found, filter_positions, filters, source, key)
            rows = loader.load(number, notes)
            reads.append(FileRead(file.name, digest.result(), rows, sheet.fast))
        if file.signature() != signature:
            raise InputError(f"{file.name} changed while it was read. Run again when it is complete.")
    if not any(read.rows for read in reads):
        raise InputError(f"{listing(f.name for f in files)}: a header but no rows. Export the data again.")
    _refuse_copies(reads)
    return first


def _refuse_copies(reads: Sequence[FileRead]) -> None:
    seen: dict[str, str] = {}
    for read in reads:
        if read.rows and seen.setdefault(read.sha256, read.name) != read.name:
            raise InputError(
                f"{seen[read.sha256]} and {read.name} have the same content, which would count twice. "
                "Remove one, or narrow the path."
            )


@dataclass
class _Loader:
    warehouse: Warehouse
    table: str
    sheet: Sheet
    positions: Mapping[Field, int]
    filter_positions: Mapping[Field, int]
    filters: Mapping[Field, list[str]]
    source: Source
    key: str

    def load(self, number: int, notes: Notes) -> int:
        warehouse, sheet = self.warehouse, self.sheet
        everything = {**self.positions, **self.filter_positions}
        sheet.load(
            warehouse,
            _CELLS,
            Selection(
                {text_column(f): p for f, p in everything.items()},
                numeric=frozenset(text_column(f) for f in everything if f.kind in ("money", "number")),
                may_be_cut=frozenset(text_column(f) for f in everything if f.often_blank),
            ),
        )
        filters = {text_column(field): values for field, values in self.filters.items()}
        readers = Conventions(
            warehouse, sheet, _CELLS, self.positions, filters, self.source, self.key
        ).readers()
        values = {
            "table": _CELLS,
            "first_line": sheet.first_line,
            "file_name": sheet.name,
            "file_number": number,
            "readers": readers,
            "filters": filters,
            "texts": [text_column(field) for field in self.positions],
            "titles": {reader.text: reader.title for reader in readers},
            "time_of_day": TIME_OF_DAY,
        }
        before = warehouse.count(self.table) if number else 0
        if number:
            warehouse.append(self.table, "intake/typed_rows", **values)
        else:
            warehouse.create(self.table, "intake/typed_rows", kind="temp table", **values)
        self._drop_foot(warehouse.rows("intake/last_rows", rows=warehouse.count(_CELLS), **values), notes)
        warehouse.drop(_CELLS)
        for remark in sheet.remarks:
            notes.warn(remark)
        return warehouse.count(self.table) - before

    def _drop_foot(self, last_rows: list[dict], notes: Notes) -> None:
        """Drop totals and footnotes from the bottom up, until a row of data is met."""
        place = {"table": self.table, "file_name": self.sheet.name}
        amounts = [field.column for field in self.positions if field.kind == "money"]
        keys = [f.column for f in self.positions if f.required or f.kind == "year" or f.kind == "date"]
        for row in last_rows:
            filled = [cell for cell in row["cells"] if cell]
            is_labelled = any(TOTAL_LABEL.fullmatch(cell) for cell in filled)
            is_footnote = len(filled) == 1 < len(row["cells"]) and bool(
                re.search(r"[^\W\d]{2}\W? ", filled[0])
            )
            if not is_footnote:
                if not amounts:
                    return
                found = self.warehouse.row(
                    "intake/row_and_sum_above", amount=amounts[0], keys=keys, line=row["line"], **place
                )
                amount, above = found["amount"], found["sum_above"]
                adds_up = (
                    amount is not None and abs(amount - above) <= 0.51 + 0.005 * found["rows_above"] ** 0.5
                )
                if is_labelled + adds_up + (not found["has_keys"]) < 2 or not found["rows_above"]:
                    return
                if amount is not None and not adds_up:
                    notes.warn(
                        f"{self.sheet.name}, line {row['line']:,} gives a total of {amount:,.2f}, but the rows "
                        f"above it sum to {above:,.2f}. Check that the file is whole."
                    )
            self.warehouse.execute("intake/delete_foot", line=row["line"], **place)
