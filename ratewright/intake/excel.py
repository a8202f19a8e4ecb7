"""Excel and OpenDocument workbooks. A row's "line" is its row number in the sheet."""

import re
import zipfile
from collections.abc import Collection, Iterator
from datetime import date
from pathlib import Path
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook

from ratewright.config.extracts import FileFormat
from ratewright.errors import InputError, listing
from ratewright.intake import limits
from ratewright.intake.files import CHUNK_BYTES, DAMAGED_ARCHIVE
from ratewright.intake.headers import find_header, header_score, tidy_header
from ratewright.intake.sheet import Selection, Sheet
from ratewright.warehouse import Warehouse

_ADDRESS = rb'\br="([A-Z]+)(\d+)"'
_FILLED_CELL = re.compile(rb"<(?:\w+:)?c [^>]*?" + _ADDRESS + rb"[^>]*(?<!/)>")
# The reader returns both an error and a formula that was never calculated as an empty cell.
_VALUELESS_CELL = re.compile(
    rb"<(?:\w+:)?c (?=[^>]*?" + _ADDRESS + rb')(?:[^>]*\bt="e"|[^>]*(?<!\bt="str")><f\b[^<]*(?:</f>)?'
    rb"(?:<v\s*/>|<v></v>)?</c>)"
)


class ExcelSheet(Sheet):
    def __init__(
        self, name: str, scratch: Path, path: Path, expected: Collection[str], format: FileFormat, key: str
    ):
        super().__init__(name, scratch)
        self.usual_decimal = None
        try:
            valueless = _survey(path, name)
            with path.open("rb") as file:
                workbook = CalamineWorkbook.from_filelike(file)
            title, head = self._choose(workbook, expected, format.sheet, key)
            self._sheet = workbook.get_sheet_by_name(title)
        except (CalamineError, *DAMAGED_ARCHIVE) as error:
            raise InputError(
                f"{name} cannot be read as a workbook ({error}). Save it again, without a password."
            ) from None
        self._valueless = valueless.get(title, set())
        position = find_header(head, expected)
        self.header = tidy_header(head[position], name)
        self.first_line = position + 2

    def _choose(
        self, workbook: CalamineWorkbook, expected: Collection[str], stated: str | None, key: str
    ) -> tuple[str, list[list[str]]]:
        titles = workbook.sheet_names
        if stated and stated not in titles:
            raise InputError(
                f"{self.name} has no sheet {stated!r}. Set {key}.sheet to one of {listing(titles)}."
            )
        heads = {}
        for title in [stated] if stated else titles:
            rows = workbook.get_sheet_by_name(title).to_python(False, limits.HEADER_WITHIN_LINES)
            if rows:
                heads[title] = [[_text(cell) for cell in row] for row in rows]
        if not heads:
            raise InputError(f"{self.name} is empty. Export it again, with a header and its rows.")
        scores = {title: max(header_score(row, expected) for row in head) for title, head in heads.items()}
        best = [title for title, score in scores.items() if score == max(scores.values())]
        if len(best) > 1:
            raise InputError(
                f"{self.name}: sheets {listing(best)} could each hold the data. Set {key}.sheet."
            )
        return best[0], heads[best[0]]

    def load(self, warehouse: Warehouse, table: str, selection: Selection) -> None:
        numeric = {selection.positions[name] for name in selection.numeric}
        self._load_rows(warehouse, table, selection, self._rows(numeric))

    def _rows(self, numeric: set[int]) -> Iterator[tuple[int, list[str]]]:
        # Rows come from the sheet's first row, but from its first used column.
        margin = [""] * (self._sheet.start or (0, 0))[1]
        width = len(self.header)
        for line, row in enumerate(self._sheet.iter_rows(), 1):
            if line < self.first_line:
                continue
            values = [*margin, *row][:width]
            cells = [_text(value, position in numeric) for position, value in enumerate(values)]
            if self._valueless:
                cells = ["#ERROR" if (line, p) in self._valueless else cell for p, cell in enumerate(cells)]
            yield line, cells


def _text(value: object, numeric: bool = False) -> str:
    if isinstance(value, float):
        # With an exponent, a stored number is not subject to the decimal mark of the sheet's text.
        return str(int(value)) if value.is_integer() else f"{value:.17e}" if numeric else repr(value)
    return value.isoformat()[:10] if isinstance(value, date) else str(value)


def _survey(path: Path, name: str) -> dict[str, set[tuple[int, int]]]:
    """Refuse a sheet too large to hold, and find each sheet's cells that have no value."""
    if not zipfile.is_zipfile(path):
        return {}
    found = {}
    with zipfile.ZipFile(path) as archive:
        for title, member in _sheet_members(archive).items():
            rows = columns = 0
            found[title] = valueless = set[tuple[int, int]]()
            with archive.open(member) as xml:
                tail = b""
                while chunk := xml.read(CHUNK_BYTES):
                    chunk, tail = tail + chunk, chunk[-10_000:]
                    cells = _FILLED_CELL.findall(chunk)
                    rows = max([rows, *map(int, {row for _, row in cells})])
                    columns = max([columns, *map(_column_number, {letters for letters, _ in cells})])
                    valueless.update(
                        (int(r), _column_number(c) - 1) for c, r in _VALUELESS_CELL.findall(chunk)
                    )
            if rows * columns > limits.MAX_SHEET_CELLS:
                raise InputError(
                    f"{name}, sheet {title!r} spans {rows:,} rows and {columns:,} columns; the limit is "
                    f"{limits.MAX_SHEET_CELLS:,} cells. Clear stray cells, or save it as CSV."
                )
    return found


def _sheet_members(archive: zipfile.ZipFile) -> dict[str, str]:
    try:
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    except (KeyError, ElementTree.ParseError):
        return {}
    targets = {link.get("Id"): "xl/" + link.get("Target", "").removeprefix("/xl/") for link in links}
    members = {
        sheet.get("name", ""): targets.get(value, "")
        for sheet in book.iterfind(".//{*}sheet")
        for attribute, value in sheet.items()
        if attribute.endswith("}id")
    }
    return {title: member for title, member in members.items() if member in archive.namelist()}


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
