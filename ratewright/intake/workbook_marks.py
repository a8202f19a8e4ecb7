"""What a workbook holds beside its values: errors, merged cells and its date system.

Calamine, which reads the values, returns an error or an uncalculated formula as an empty cell by default. It gives
no date system, and no merged cells for OpenDocument. Rows and columns count from 0.
"""

import io
import re
import struct
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO
from xml.etree import ElementTree

from ratewright.errors import InputError
from ratewright.intake import limits
from ratewright.intake.files import CHUNK_BYTES

_Range = tuple[tuple[int, int], tuple[int, int]]
_NOT_AVAILABLE = 0x2A
"""The code of #N/A in both binary formats."""


@dataclass
class _SheetMarks:
    errors: dict[tuple[int, int], bool] = field(default_factory=dict)
    """Each cell without a value, with whether it is #N/A."""
    merged: list[_Range] = field(default_factory=list)
    """Only of OpenDocument."""


@dataclass
class _Marks:
    sheets: defaultdict[str, _SheetMarks] = field(default_factory=lambda: defaultdict(_SheetMarks))
    is_1904: bool = False
    is_ods: bool = False


def _survey(path: Path, name: str) -> _Marks:
    """Also refuses a sheet that is too large to hold."""
    if not zipfile.is_zipfile(path):
        return _survey_xls(path)
    with zipfile.ZipFile(path) as archive:
        members = archive.namelist()
        try:
            if "content.xml" in members:
                return _survey_ods(archive)
            return _survey_xlsb(archive) if "xl/workbook.bin" in members else _survey_xlsx(archive, name)
        except (KeyError, IndexError, ElementTree.ParseError, struct.error) as error:
            raise ValueError(error) from None


def _targets(archive: zipfile.ZipFile, book: str) -> dict[str | None, str]:
    links = ElementTree.fromstring(archive.read(f"xl/_rels/{book}.rels"))
    targets = {link.get("Id"): "xl/" + link.get("Target", "").removeprefix("/xl/") for link in links}
    return {link: member for link, member in targets.items() if member in archive.namelist()}


def _survey_xls(path: Path) -> _Marks:
    import xlrd

    marks = _Marks()
    try:
        with xlrd.open_workbook(
            path, logfile=io.StringIO(), ragged_rows=True, ignore_workbook_corruption=True
        ) as book:
            marks.is_1904 = bool(book.datemode)
            for sheet in book.sheets():
                marks.sheets[sheet.name].errors = {
                    (row, column): sheet.cell_value(row, column) == _NOT_AVAILABLE
                    for row in range(sheet.nrows)
                    for column, kind in enumerate(sheet.row_types(row))
                    if kind == xlrd.XL_CELL_ERROR
                }
    except OSError:
        raise
    except Exception as error:
        # xlrd gives up on a damaged file with whichever error it meets.
        raise ValueError(error) from None
    return marks


_ADDRESS = rb'\br="([A-Z]+)(\d+)"'
_FILLED_CELL = re.compile(rb"<(?:\w+:)?c [^>]*?" + _ADDRESS + rb"[^>]*(?<!/)>")
# An error, or a formula that was never calculated.
_VALUELESS_CELL = re.compile(
    rb"<(?:\w+:)?c (?=[^>]*?" + _ADDRESS + rb')(?:[^>]*\bt="e"[^>]*>(?:<f\b[^<]*(?:</f>)?)?(<v>#N/A<)?'
    rb'|[^>]*(?<!\bt="str")><f\b[^<]*(?:</f>)?(?:<v\s*/>|<v></v>)?</c>)'
)


def _survey_xlsx(archive: zipfile.ZipFile, name: str) -> _Marks:
    book, targets = ElementTree.fromstring(archive.read("xl/workbook.xml")), _targets(archive, "workbook.xml")
    marks = _Marks(is_1904=any(p.get("date1904") in ("1", "true") for p in book.iterfind(".//{*}workbookPr")))
    for sheet in book.iterfind(".//{*}sheet"):
        link = next((value for attribute, value in sheet.items() if attribute.endswith("}id")), "")
        if link not in targets:
            continue
        title, rows, columns, tail = sheet.get("name", ""), 0, 0, b""
        with archive.open(targets[link]) as xml:
            while chunk := xml.read(CHUNK_BYTES):
                chunk, tail = tail + chunk, chunk[-10_000:]
                cells = _FILLED_CELL.findall(chunk)
                rows = max([rows, *map(int, {row for _, row in cells})])
                columns = max([columns, *map(_column_number, {letters for letters, _ in cells})])
                for letters, row, is_absent in _VALUELESS_CELL.findall(chunk):
                    marks.sheets[title].errors[int(row) - 1, _column_number(letters) - 1] = bool(is_absent)
        if rows * columns > limits.MAX_SHEET_CELLS:
            raise InputError(
                f"{name}, sheet {title!r} spans {rows:,} rows and {columns:,} columns; the limit is "
                f"{limits.MAX_SHEET_CELLS:,} cells. Clear stray cells, or save it as CSV."
            )
    return marks


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


# Record types of Microsoft's specification MS-XLSB. A short cell has no column: it follows the cell before it.
_ROW, _CELLS, _ERROR_CELLS, _SHORT_CELLS, _SHORT_ERROR = 0, range(1, 12), (3, 11), range(12, 19), 14
_BOOK_PROPERTIES, _SHEET = 153, 156


def _survey_xlsb(archive: zipfile.ZipFile) -> _Marks:
    marks, targets = _Marks(), _targets(archive, "workbook.bin")
    for kind, body in _records(archive.read("xl/workbook.bin")):
        if kind == _BOOK_PROPERTIES:
            marks.is_1904 = bool(body[0] & 1)
        elif kind == _SHEET:
            link, rest = _wide_text(body[8:])
            if link in targets:
                marks.sheets[_wide_text(rest)[0]] = _xlsb_sheet(archive.read(targets[link]))
    return marks


def _xlsb_sheet(content: bytes) -> _SheetMarks:
    sheet, row, column = _SheetMarks(), 0, -1
    for kind, body in _records(content):
        if kind == _ROW:
            row, column = int.from_bytes(body[:4], "little"), -1
        elif kind in _CELLS:
            column = int.from_bytes(body[:4], "little")
            if kind in _ERROR_CELLS:
                sheet.errors[row, column] = body[8] == _NOT_AVAILABLE
        elif kind in _SHORT_CELLS:
            column += 1
            if kind == _SHORT_ERROR:
                sheet.errors[row, column] = body[4] == _NOT_AVAILABLE
    return sheet


def _records(content: bytes) -> Iterator[tuple[int, bytes]]:
    """Each record starts with its type and its length, in seven bits to the byte."""
    at = 0
    while at < len(content):
        heading = []
        for _ in range(2):
            number = shift = 0
            while content[at] & 0x80 and shift < 21:
                number, shift, at = number | (content[at] & 0x7F) << shift, shift + 7, at + 1
            heading.append(number | content[at] << shift)
            at += 1
        kind, length = heading
        yield kind, content[at : at + length]
        at += length


def _wide_text(body: bytes) -> tuple[str, bytes]:
    end = 4 + 2 * max(struct.unpack_from("<i", body)[0], 0)
    return body[4:end].decode("utf-16-le"), body[end:]


_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


def _survey_ods(archive: zipfile.ZipFile) -> _Marks:
    with archive.open("content.xml") as xml:
        return _ods_content(xml)


def _ods_content(xml: IO[bytes]) -> _Marks:
    marks, sheet, row = _Marks(is_ods=True), _SheetMarks(), 0

    def number(element: ElementTree.Element, name: str) -> int:
        return int(element.get(f"{_TABLE}number-{name}", 1))

    for _, element in ElementTree.iterparse(xml):
        if element.tag == f"{_TABLE}null-date":
            marks.is_1904 = element.get(f"{_TABLE}date-value", "").startswith("1904")
        elif element.tag == f"{_TABLE}table":
            marks.sheets[element.get(f"{_TABLE}name", "")], sheet, row = sheet, _SheetMarks(), 0
        elif element.tag == f"{_TABLE}table-row":
            rows, column = number(element, "rows-repeated"), 0
            for cell in element:
                columns = number(cell, "columns-repeated")
                if any(name.endswith("}value-type") and kind == "error" for name, kind in cell.items()):
                    if len(sheet.errors) + rows * columns > limits.MAX_SHEET_CELLS:
                        raise ValueError("too many of its cells are errors")
                    places = ((row + r, column + c) for r in range(rows) for c in range(columns))
                    sheet.errors |= dict.fromkeys(places, "".join(cell.itertext()) == "#N/A")
                if (height := number(cell, "rows-spanned")) > 1:
                    right = column + number(cell, "columns-spanned") - 1
                    sheet.merged.append(((row, column), (row + height - 1, right)))
                column += columns
            row += rows
            element.clear()
    return marks
