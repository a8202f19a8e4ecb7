"""CSV and its relatives."""

import codecs
import csv
import re
from collections.abc import Collection, Iterator
from itertools import islice
from pathlib import Path

import duckdb
import numpy as np

from ratewright.config.extracts import FileFormat
from ratewright.encoding import FALLBACK, holds_utf8, marked_encoding
from ratewright.errors import InputError
from ratewright.intake import limits
from ratewright.intake.ending import _at_spreadsheet_limit, _check_ending
from ratewright.intake.headers import find_header, header_score, tidy_header
from ratewright.intake.sheet import Selection, Sheet, cell_names, csv_source
from ratewright.warehouse import Sql, Warehouse

SEPARATORS = ",;\t|^~:"
CHUNK_BYTES = limits.MAX_LINE_BYTES // 2
BATCH_LINES = 130_000
"""A little over DuckDB's row group."""
BUFFER_MEBIBYTES = range(31, 65)
"""From DuckDB's own size to twice that."""
NOT_REGULAR = (duckdb.InvalidInputException, duckdb.ConversionException, duckdb.NotImplementedException)
"""How DuckDB gives up on a text file."""


class DelimitedSheet(Sheet):
    """A regular file goes straight to DuckDB. Any other is first squared off in Python."""

    def __init__(
        self, name: str, scratch: Path, path: Path, expected: Collection[str], format: FileFormat, key: str
    ):
        super().__init__(name, scratch)
        self._key = key
        self._path, self._lines = self._as_utf8(path, format.encoding)
        csv.field_size_limit(max(csv.field_size_limit(), limits.MAX_LINE_BYTES))
        self._find_layout(expected, format.separator)
        self.usual_decimal = "." if self._separator == "," else None

    def _check_end(self, selection: Selection) -> None:
        if not selection.is_ragged:
            layout = self._lines, self.first_line, len(self.header), _dialect(self._separator)
            self.remarks += _check_ending(self._path, self.name, *layout)
        self.remarks += _at_spreadsheet_limit(self.name, self._lines)

    @property
    def is_regular(self) -> bool:
        """Whether DuckDB may be able to read it, as far as its head shows."""
        return self._plain_head and self.lines_below_header > 0

    @property
    def lines_below_header(self) -> int:
        return self._lines - self.first_line + 1

    def load(self, warehouse: Warehouse, table: str, selection: Selection) -> None:
        self._check_end(selection)
        try:
            if self._plain_head:
                self._create(warehouse, table, selection, self._source(self._path, self.first_line - 1))
                # Only if each line became one row does a row's position give its line.
                if warehouse.count(table) == self.lines_below_header:
                    return
        except NOT_REGULAR:
            pass
        self._load_rows(warehouse, table, selection, self._rows())

    def stream(self, warehouse: Warehouse, view: str, selection: Selection) -> None:
        """The same as a view, which parses a regular file each time that it is read."""
        self._check_end(selection)
        source = self._source(self._path, self.first_line - 1, self._buffer_bytes())
        self._create(warehouse, view, selection, source, kind="temp view")

    def load_sample(self, warehouse: Warehouse, table: str, selection: Selection, lines: int) -> None:
        """The same of the first line, the last, and up to so many from all over the file."""
        sample, size = self.scratch / "sample.csv", self._path.stat().st_size
        with self._path.open("rb", buffering=1024) as file, sample.open("wb") as copy:
            for _ in range(self.first_line - 1):
                file.readline(limits.MAX_LINE_BYTES)
            start = file.tell()
            copy.write(file.readline(limits.MAX_LINE_BYTES))
            for place in range(start, size, size // lines + 1):
                if place >= file.tell():
                    file.seek(place)
                    file.readline(limits.MAX_LINE_BYTES)
                    if (line := file.readline(limits.MAX_LINE_BYTES)).endswith(b"\n"):
                        copy.write(line)
            file.seek(max(size - 2 * limits.MAX_LINE_BYTES, start))
            copy.write(file.read().rstrip(b"\r\n").rpartition(b"\n")[2])
        self._create(warehouse, table, selection, self._source(sample, 0))

    def _source(self, path: Path, skip: int, buffer: int | None = None) -> Sql:
        return csv_source(path, cell_names(len(self.header)), self._separator, skip, buffer)

    def _buffer_bytes(self) -> int | None:
        """DuckDB stores a quarter of a buffer at a time, and copies again any batch that is short of a row group."""
        mebibytes = (4 * BATCH_LINES * self._path.stat().st_size // self._lines >> 20) + 1
        return mebibytes << 20 if mebibytes in BUFFER_MEBIBYTES else None

    def _as_utf8(self, path: Path, stated: str | None) -> tuple[Path, int]:
        with path.open("rb") as file:
            encoding = marked_encoding(file.read(2000)) or stated
        try:
            return self._scan(path, encoding or "utf-8")
        except _UndecodableError as error:
            failure = error
        if not encoding and not failure.partly_utf8:
            try:
                scanned = self._scan(path, FALLBACK)
                self.remarks.append(
                    f"{self.name} is not UTF-8 (line {failure.line:,}) and was read as Windows-1252. "
                    f"If its letters look wrong, set {self._key}.encoding."
                )
                return scanned
            except _UndecodableError as error:
                failure = error
        raise InputError(
            f"{self.name}, line {failure.line:,}: bytes that are not {failure.encoding} text. "
            f"Save the whole file as UTF-8, or set {self._key}.encoding."
        )

    def _scan(self, path: Path, encoding: str) -> tuple[Path, int]:
        """Check the encoding and the line lengths; count the lines up to the last that is not empty."""
        is_utf8 = encoding.startswith("utf-8")
        target = self.scratch / "utf8.csv"
        decoder = codecs.getincrementaldecoder(encoding)()
        breaks = lines = open_line = 0
        seen_utf8 = False
        with path.open("rb") as file, target.open("wb") as copy:
            while chunk := file.read(CHUNK_BYTES):
                if not (is_utf8 and chunk.isascii() and not decoder.getstate()[0]):
                    try:
                        text = decoder.decode(chunk, final=not file.peek(1))
                    except UnicodeError as error:
                        line = breaks + chunk[: getattr(error, "start", 0)].count(b"\n") + 1
                        raise _UndecodableError(encoding, line, seen_utf8 or holds_utf8(chunk)) from None
                    seen_utf8 = True
                    if not is_utf8:
                        chunk = text.encode()
                        copy.write(chunk)
                self._refuse_binary(chunk, breaks)
                open_line = self._check_line_length(chunk, open_line, breaks)
                content = chunk.rstrip(b"\r\n")
                # Several times as fast as bytes.count.
                breaks += int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == ord("\n")))
                if content:
                    lines = breaks - chunk.count(b"\n", len(content)) + 1
        return (path if is_utf8 else target), lines

    def _refuse_binary(self, chunk: bytes, breaks: int) -> None:
        if (position := chunk.find(b"\0")) >= 0:
            line = breaks + chunk.count(b"\n", 0, position) + 1
            raise InputError(
                f"{self.name}, line {line:,}: a zero byte, so the file is damaged or is not text. "
                "Export it again as CSV, Parquet or Excel."
            )

    def _check_line_length(self, chunk: bytes, open_line: int, breaks: int) -> int:
        """The bytes of the line that is still open. No line within one chunk can be too long."""
        first = re.search(rb"[\r\n]", chunk)
        if open_line + (first.start() if first else len(chunk)) > limits.MAX_LINE_BYTES:
            raise InputError(
                f"{self.name}, line {breaks + 1:,} is longer than the limit of {limits.MAX_LINE_BYTES:,} bytes. "
                "Check that the file has one row per line, and leave out long free-text columns."
            )
        if not first:
            return open_line + len(chunk)
        return len(chunk) - max(chunk.rfind(b"\n"), chunk.rfind(b"\r")) - 1

    def _find_layout(self, expected: Collection[str], stated: str | None) -> None:
        with self._path.open(encoding="utf-8-sig", newline="") as file:
            lines = list(islice(file, limits.HEADER_WITHIN_LINES))
        if declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0] if lines else ""):
            stated, lines[0] = stated or declared[1], "\n"
        best = None
        for separator in stated or SEPARATORS:
            # Titles may hold stray quotes, so each line is split by itself.
            rows = [next(csv.reader([line.rstrip("\r\n")], **_dialect(separator)), []) for line in lines] or [
                []
            ]
            position = find_header(rows, expected)
            width = len(rows[position])
            agreeing = sum(len(row) == width for row in rows[position:]) if width > 1 else 0
            rank = (header_score(rows[position], expected) * (width > 1), agreeing, width)
            if best is None or rank > best[0]:
                best = rank, separator, position
        assert best
        _, self._separator, position = best
        reader = csv.reader(lines[position:], **_dialect(self._separator))
        self.header = tidy_header(next(reader, []), self.name)
        self.first_line = position + reader.line_num + 1
        # DuckDB keeps the quotes of `a, "b"`, and counts skipped lines in its own way.
        above = "".join(lines[:position])
        self._plain_head = '"' not in above and not any(f'{self._separator} "' in line for line in lines)

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        skipped = self.first_line - 1
        with self._path.open(encoding="utf-8-sig", newline="") as file:
            reader = csv.reader(islice(file, skipped, None), **_dialect(self._separator))
            line = self.first_line
            try:
                for cells in reader:
                    following = skipped + reader.line_num + 1
                    if following > line + 1 and self._swallows_rows(cells):
                        raise csv.Error
                    yield line, cells
                    line = following
            except csv.Error:
                raise InputError(
                    f'{self.name}, line {line:,}: a quote (") opens a cell and does not close it, so the '
                    "rows below would be lost in that cell. Close or remove the quote."
                ) from None

    def _swallows_rows(self, cells: list[str]) -> bool:
        """Whether a cell that spans lines holds what looks like whole rows."""
        marks = len(self.header) - 1
        return any(part.count(self._separator) >= marks for cell in cells for part in cell.splitlines()[1:])


def _dialect(separator: str) -> dict:
    return {"delimiter": separator, "skipinitialspace": separator != " "}


class _UndecodableError(Exception):
    def __init__(self, encoding: str, line: int, partly_utf8: bool):
        self.encoding, self.line, self.partly_utf8 = encoding, line, partly_utf8
