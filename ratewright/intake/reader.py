"""The one way in for every data file: from files to a typed table."""

import tempfile
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path

from ratewright.config.extracts import FileFormat, Source
from ratewright.errors import InputError, listing
from ratewright.files import InputFile
from ratewright.intake import limits
from ratewright.intake.conventions import Conventions, Reader, filter_values, text_column
from ratewright.intake.dates import TIME_OF_DAY
from ratewright.intake.delimited import DelimitedSheet
from ratewright.intake.excel import ExcelSheet
from ratewright.intake.fields import Field, locate
from ratewright.intake.files import unpack
from ratewright.intake.filters import _mention_filter_misses
from ratewright.intake.foot import find_foot, key_fields
from ratewright.intake.headers import fold
from ratewright.intake.parquet import ParquetSheet
from ratewright.intake.sheet import Selection, Sheet
from ratewright.notes import Notes
from ratewright.warehouse import Warehouse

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
    unused: tuple[str, ...] = ()
    """The headers of its other columns."""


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
            yield ParquetSheet(file.name, scratch, path, warehouse, format.time_zone, key)
        else:
            yield (ExcelSheet if kind == "excel" else DelimitedSheet)(
                file.name, scratch, path, folded, format, key
            )


@dataclass(frozen=True)
class _Opened:
    sheet: Sheet
    digest: Future[str]
    signature: tuple[str, int, int]


@contextmanager
def _opened(
    warehouse: Warehouse, file: InputFile, fields: Sequence[Field], source: Source, key: str
) -> Iterator[_Opened]:
    """A file is hashed in another thread while it is read."""
    expected = [source.columns.get(field.name, field.name) for field in (*fields, *_filters(source))]
    with ThreadPoolExecutor(1) as pool:
        signature, digest = file.signature(), pool.submit(file.sha256)
        with open_sheet(warehouse, file, expected, source, key) as sheet:
            yield _Opened(sheet, digest, signature)


def _filters(source: Source) -> dict[Field, list[str]]:
    return {
        Field(name, "text", required=True, stored_as=f"filter_{number}"): filter_values(values)
        for number, (name, values) in enumerate(source.filter.items())
    }


@contextmanager
def read_table(
    warehouse: Warehouse,
    view: str,
    files: Sequence[InputFile],
    fields: Sequence[Field],
    source: Source,
    key: str,
    notes: Notes,
    narrow: Narrowing = lambda found, _: found,
    *,
    whole: bool = False,
    stays: bool = False,
    hashes: bool = True,
    _open: Mapping[InputFile, _Opened] | None = None,
    _as_written: bool = False,
) -> Iterator[TableRead]:
    """Offer the files' rows as a view, for as long as the context lasts, or with `stays` beyond it.

    Beside the fields that the files have, it holds `row_id` (in file order), `source_file`,
    `source_line`, `row_hash`, `in_filter`, `defect` and `unreadable`. With `whole` the filter keeps
    every row, and `part` has the values of its columns. Without `hashes`, `row_hash` is 0. With `_as_written`
    it has each cell's text too, and a first row without digits is not taken for one of units.
    """
    filters = _filters(source)
    reads: list[FileRead] = []
    parts = []
    values: list[Counter[str]] = [Counter() for _ in filters]
    for number, file in enumerate(files):
        already = (_open or {}).get(file)
        with nullcontext(already) if already else _opened(warehouse, file, fields, source, key) as opened:
            sheet, digest = opened.sheet, opened.digest
            found = narrow(locate(fields, source.columns, sheet.header, file.name, key), sheet)
            if not number:
                first = _table_read(reads, sheet, found)
            elif odd := set(first.titles) ^ {field.column for field in found}:
                raise InputError(
                    f"{files[0].name} and {file.name} do not both have {listing(sorted(odd))}. "
                    "Export the same columns to every file."
                )
            parts.append(
                _load(
                    warehouse, sheet, number, found, filters, source, key, notes, whole, hashes, _as_written
                )
            )
            for field, rows in zip(() if whole else filters, values, strict=False):
                rows.update(
                    _rows_by_value(
                        warehouse, number, field, key_fields(found) or list(found), parts[-1][1], sheet
                    )
                )
            warehouse.create(view, "intake/all_files", kind="temp view", parts=parts[-1:])
            reads.append(FileRead(file.name, digest.result(), warehouse.count(view), sheet.fast))
            if len(set(found.values())) == len(sheet.header) and not (filters or sheet.has_more):
                notes.read_whole.add(digest.result())
        refuse_changed(file, opened.signature)
    if not any(read.rows for read in reads):
        raise InputError(f"{listing(f.name for f in files)}: a header but no rows. Export the data again.")
    _refuse_copies(reads)
    if not whole:
        _mention_filter_misses(source, key, values, notes)
    warehouse.create(view, "intake/all_files", kind="temp view", parts=parts)
    yield first
    if not stays:
        warehouse.drop_temporary()


def _table_read(files: list[FileRead], sheet: Sheet, found: Mapping[Field, int]) -> TableRead:
    titles = {field.column: sheet.header[at] for field, at in found.items()}
    return TableRead(files, titles, tuple(title for title in sheet.header if title not in titles.values()))


def _rows_by_value(
    warehouse: Warehouse, number: int, field: Field, keys: Sequence[Field], foot: int | None, sheet: Sheet
) -> dict[str, int]:
    found = warehouse.rows(
        "intake/filter_values",
        table=f"cells_{number}",
        column=text_column(field),
        filled=text_column(keys[0]),
        first_line=sheet.first_line,
        foot=foot,
    )
    return {row["value"]: row["rows"] for row in found}


def refuse_changed(file: InputFile, signature: tuple[str, int, int]) -> None:
    if file.signature() != signature:
        raise InputError(f"{file.name} changed while it was read. Run again when it is complete.")


def _refuse_copies(reads: Sequence[FileRead]) -> None:
    seen: dict[str, str] = {}
    for read in reads:
        if read.rows and seen.setdefault(read.sha256, read.name) != read.name:
            raise InputError(
                f"{seen[read.sha256]} and {read.name} have the same content, which would count twice. "
                "Remove one, or narrow the path."
            )


def _load(
    warehouse: Warehouse,
    sheet: Sheet,
    number: int,
    positions: Mapping[Field, int],
    filters: Mapping[Field, list[str]],
    source: Source,
    key: str,
    notes: Notes,
    whole: bool,
    hashes: bool,
    as_written: bool,
) -> tuple[str, int | None]:
    """Load one file's text. Returns the view that types it, and the line at which its foot begins."""
    cells, typed = f"cells_{number}", f"typed_{number}"
    everything = {**positions, **locate(list(filters), {}, sheet.header, sheet.name, key)}
    selection = Selection(
        {text_column(f): p for f, p in everything.items()},
        numeric=frozenset(text_column(f) for f in everything if f.kind in ("money", "number")),
        may_be_cut=frozenset(text_column(f) for f in everything if f.often_blank or f.may_end_row),
        keeps_others=not key_fields(positions),
        hashes=hashes,
        dates=frozenset(text_column(f) for f in everything if f.kind == "date"),
        is_ragged=any(f.may_end_row for f in positions),
    )
    sheet.load(warehouse, cells, selection)
    for remark in sheet.remarks:
        notes.warn(remark)
    wanted = {} if whole else {text_column(field): values for field, values in filters.items()}
    most_levels = limits.MAX_SHARED_LEVELS if whole else limits.MAX_LEVELS
    readers = Conventions(warehouse, sheet, cells, positions, wanted, source, key, most_levels).readers()
    type_cells(
        warehouse,
        typed,
        cells,
        sheet,
        number,
        readers,
        wanted,
        list(map(text_column, filters)) if whole else None,
        _as_written=as_written,
    )
    last_rows = warehouse.rows(
        "intake/last_rows",
        table=cells,
        rows=warehouse.count(cells),
        texts=list(map(text_column, positions)),
        first_line=sheet.first_line,
        keeps_others=selection.keeps_others,
    )
    return typed, find_foot(warehouse, typed, sheet.name, list(positions), last_rows, notes)


def type_cells(
    warehouse: Warehouse,
    view: str,
    cells: str,
    sheet: Sheet,
    number: int,
    readers: Sequence[Reader],
    filters: Mapping[str, list[str]] | None = None,
    part_columns: list[str] | None = None,
    *,
    _as_written: bool = False,
) -> None:
    """Offer the table of one file's `cells` as a view of typed rows."""
    warehouse.create(
        view,
        "intake/typed_rows",
        kind="temp view",
        table=cells,
        file_name=sheet.name,
        file_number=number,
        first_line=sheet.first_line,
        readers=readers,
        texts=[reader.text for reader in readers],
        titles={reader.text: reader.title for reader in readers},
        filters=filters or {},
        part_columns=part_columns,
        as_written=_as_written,
        time_of_day=TIME_OF_DAY,
    )
