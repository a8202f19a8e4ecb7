"""A manual's table as its file has it: every cell as text, and as a number where it is one."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any, Self

import numpy as np
import pandas as pd

from ratewright.config.manual import _TableEntry
from ratewright.errors import InputError, listing, suggestion
from ratewright.files import InputFile
from ratewright.intake import limits
from ratewright.intake.conventions import Conventions, text_column
from ratewright.intake.fields import Field
from ratewright.intake.headers import find_column
from ratewright.intake.reader import open_sheet
from ratewright.intake.sheet import Selection, Sheet
from ratewright.notes import Notes
from ratewright.triangle import Array
from ratewright.warehouse import Warehouse

_PLAIN = r"-?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?"
_LIKE_A_NUMBER = r"[^\w]*([A-Z]{1,3}\W*)?[0-9][^a-zA-Z]*([A-Za-z]{2,3}\.?|[eE][+-]?[0-9]+)?"


@dataclass(frozen=True, eq=False)
class _Table:
    name: str
    entry: _TableEntry
    header: list[str]
    texts: list[Any]
    """An array for each column, with an empty text for a blank cell."""
    numbers: list[Array]
    lines: Any
    file: str
    doubts: Mapping[int, str] = field(default_factory=dict)
    """Why the numbers of some columns cannot be read. That matters only if they are used as numbers."""
    used_as_numbers: set[int] = field(default_factory=set)
    indexes: dict[Any, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, name: str, entry: _TableEntry, columns: Mapping[str, Sequence[str | float]]) -> Self:
        """One that stands in no file of its own."""
        texts = [
            np.array([c if isinstance(c, str) else _as_text(c) for c in cells], object)
            for cells in columns.values()
        ]
        numbers = [
            np.array([np.nan if isinstance(c, str) else c for c in cells], float)
            for cells in columns.values()
        ]
        return cls(name, entry, list(columns), texts, numbers, np.zeros(len(texts[0]), int), entry.path)

    def column(self, title: str) -> int:
        if (position := find_column(self.header, title, self.file)) is None:
            raise InputError(
                f"{self.file} has no column {title!r}.{suggestion(title, self.header)} Its columns "
                f"are {listing(self.header, 30)}."
            )
        return position

    @property
    def value_columns(self) -> list[int]:
        choosing = set(map(self.column, self.entry.headers))
        return [position for position in range(len(self.header)) if position not in choosing]

    def as_numbers(self, column: int) -> Array:
        if column in self.doubts:
            raise InputError(self.doubts[column])
        self.used_as_numbers.add(column)
        return self.numbers[column]

    def place(self, *rows: int) -> str:
        lines = [f"{self.lines[row]:,}" for row in rows if self.lines[row]]
        return self.file + f", line{'s' * (len(lines) > 1)} {' and '.join(lines)}" * bool(lines)

    def places(self, *columns: int) -> int:
        """The decimals that the columns' numbers are written to."""
        most = 0
        for column in columns:
            for text, number in dict(zip(self.texts[column], self.numbers[column], strict=True)).items():
                if not np.isnan(number):
                    typed = (
                        len(text.partition(".")[2])
                        if re.fullmatch(r"-?[0-9]*\.[0-9]{1,8}", text) and float(text) == number
                        else 0
                    )
                    most = max(most, typed, len(_as_text(number).partition(".")[2]))
        return most

    def revised(self, cells: Mapping[tuple[int, int], float], places: int) -> Self:
        """With these numbers, each by its row and column."""
        texts, numbers = [own.copy() for own in self.texts], [own.copy() for own in self.numbers]
        for (row, column), value in cells.items():
            texts[column][row], numbers[column][row] = f"{value:.{max(places, 0)}f}", value
        return replace(self, texts=texts, numbers=numbers, indexes={})


def _as_text(number: float) -> str:
    """
    >>> _as_text(0.1 + 0.2), _as_text(1e-6), _as_text(250000.0)
    ('0.3', '0.000001', '250000')
    """
    return f"{Decimal(f'{number:.14g}'):zf}"


def _read_table(warehouse: Warehouse, name: str, entry: _TableEntry, file: InputFile, notes: Notes) -> _Table:
    key = f"tables.{name}"
    with open_sheet(warehouse, file, entry.headers, entry, key) as sheet:
        fields = [Field(f"c{position}", "number") for position in range(len(sheet.header))]
        sheet.load(
            warehouse,
            "cells",
            Selection({text_column(f): p for p, f in enumerate(fields)}, hashes=False, is_ragged=True),
        )
        if not 0 < warehouse.count("cells") <= limits.MAX_SMALL_TABLE_ROWS:
            raise InputError(
                f"{file.name} must have from 1 to {limits.MAX_SMALL_TABLE_ROWS:,} rows below its "
                f"header. Check {key}.path."
            )
        cells = warehouse.read("cells")
        texts = [cells[text_column(f)].astype("str").fillna("").str.strip() for f in fields]
        numbers, doubts = _numbers(warehouse, sheet, fields, texts, entry, key)
    for remark in sheet.remarks:
        notes.warn(remark)
    if not sheet.has_more:
        notes.read_whole.add(file.sha256())
    lines = cells["source_line"].astype(float).fillna(pd.Series(cells.index + sheet.first_line)).to_numpy(int)
    filled = sum(text != "" for text in texts)
    is_note = (filled == 1) & texts[0].str.contains(r"[^\W\d]{2}\W? ") & (len(texts) > 1)
    is_header = np.all([text == title for text, title in zip(texts, sheet.header, strict=True)], axis=0)
    kept = ((filled > 0) & ~is_note & ~is_header).to_numpy()
    for row in np.flatnonzero(kept & cells["defect"].notna())[:1]:
        raise InputError(f"{file.name}, line {lines[row]:,}: {cells['defect'][row]}. Mend the row.")
    if not kept.any():
        raise InputError(f"{file.name} has a header but no rows. Add them.")
    # A spreadsheet's guard against formulas, as the proposed manual writes it, is no part of the text.
    plain = [text.str.replace(r"^'(?=[=+@-])", "", regex=True).to_numpy(object)[kept] for text in texts]
    header = [re.sub(r"^'(?=[=+@-])", "", title) for title in sheet.header]
    return _Table(name, entry, header, plain, [own[kept] for own in numbers], lines[kept], file.name, doubts)


def _numbers(
    warehouse: Warehouse,
    sheet: Sheet,
    fields: Sequence[Field],
    texts: Sequence[pd.Series],
    entry: _TableEntry,
    key: str,
) -> tuple[list[Array], dict[int, str]]:
    """Only columns with more than plain numbers need the file's conventions."""
    numbers, odd, has_points = [], {}, (entry.decimal or sheet.usual_decimal) == "."
    for position, text in enumerate(texts):
        is_plain = text.str.fullmatch(_PLAIN)
        numbers.append(text.where(is_plain).astype(float).to_numpy())
        if text[~(is_plain & has_points)].str.fullmatch(_LIKE_A_NUMBER).any():
            odd[fields[position]] = position
    marks, doubts = dict[Field, str](), {}
    conventions = Conventions(warehouse, sheet, "cells", odd, {}, entry, key)
    try:
        marks = conventions._decimal_marks(list(odd))
    except InputError:
        for own, position in odd.items():
            try:
                marks |= conventions._decimal_marks([own])
            except InputError as error:
                doubts[position] = str(error)
    if marks:
        read = warehouse.frame("manual/table", marks={text_column(own): mark for own, mark in marks.items()})
        for own in marks:
            numbers[odd[own]] = np.array(
                [float(f"{number:.15g}") for number in read[text_column(own)].astype(float)]
            )
    return [np.where(np.abs(own) < 1e13, own, np.nan) for own in numbers], doubts
