"""Excel and OpenDocument workbooks. A row's "line" is its row number in the sheet."""

from collections.abc import Collection, Iterator
from datetime import date
from pathlib import Path
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook

from ratewright.config.extracts import FileFormat
from ratewright.errors import InputError, listing
from ratewright.intake import limits
from ratewright.intake.ending import _at_spreadsheet_limit
from ratewright.intake.files import DAMAGED_ARCHIVE
from ratewright.intake.headers import find_header, header_score, tidy_header
from ratewright.intake.sheet import Selection, Sheet
from ratewright.intake.workbook_marks import _survey
from ratewright.warehouse import Warehouse

_DAYS_TO_1904 = 1462


class ExcelSheet(Sheet):
    def __init__(
        self, name: str, scratch: Path, path: Path, expected: Collection[str], format: FileFormat, key: str
    ):
        super().__init__(name, scratch)
        self.usual_decimal = None
        try:
            marks = _survey(path, name)
            with path.open("rb") as file:
                workbook = CalamineWorkbook.from_filelike(file)
            title, head = self._choose(workbook, expected, format.sheet, key)
            self._sheet = workbook.get_sheet_by_name(title, load_merged_cells=not marks.is_ods)
        except (CalamineError, *DAMAGED_ARCHIVE) as error:
            raise InputError(
                f"{name} cannot be read as a workbook ({error}). Save it again, without a password."
            ) from None
        self._errors, self._is_1904 = marks.sheets[title].errors, marks.is_1904
        self._merged = marks.sheets[title].merged if marks.is_ods else self._sheet.merged_cell_ranges
        position = find_header(head, expected)
        self.header = tidy_header(head[position], name)
        self.first_line = position + 2
        last_row, last_column = self._sheet.end or (0, 0)
        self.has_more = len(workbook.sheet_names) > 1 or last_column >= len(self.header)
        self.remarks += _at_spreadsheet_limit(name, last_row + 1)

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
            sheet = workbook.get_sheet_by_name(title, load_merged_cells=False)
            if rows := sheet.to_python(False, limits.HEADER_WITHIN_LINES):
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
        numeric, dates = (
            {selection.positions[name] for name in names} for names in (selection.numeric, selection.dates)
        )
        self._load_rows(warehouse, table, selection, self._rows(numeric, dates))

    def _rows(self, numeric: set[int], dates: set[int]) -> Iterator[tuple[int, list[str]]]:
        # Rows come from the sheet's first row, but from its first used column.
        margin = [""] * (self._sheet.start or (0, 0))[1]
        width, merged = len(self.header), self._merged_down(numeric)
        carried: dict[int, tuple[int, str]] = {}
        for row, values in enumerate(self._sheet.iter_rows()):
            if row + 1 < self.first_line:
                continue
            values = [*margin, *values][:width]
            if self._is_1904:
                values = [_from_1904(value) if at in dates else value for at, value in enumerate(values)]
            cells = [_text(value, at in numeric) for at, value in enumerate(values)]
            if self._errors:
                cells += [""] * (width - len(cells))
                for at in (at for at in range(width) if (row, at) in self._errors):
                    # A label that a look-up did not find is blank. A date or an amount is never taken to be.
                    is_blank = self._errors[row, at] and at not in numeric and at not in dates
                    cells[at] = "#N/A" if is_blank else "#ERROR"
            for at, (bottom, text) in carried.items():
                if row <= bottom:
                    cells[at] = text
            carried |= {at: (bottom, cells[at]) for at, bottom in merged.get(row, ()) if at < len(cells)}
            yield row + 1, cells

    def _merged_down(self, numeric: set[int]) -> dict[int, list[tuple[int, int]]]:
        """By top row, the column and bottom row of each label or date that stands for several rows of data."""
        merged: dict[int, list[tuple[int, int]]] = {}
        amounts: dict[int, int] = {}
        for (top, left), (bottom, _) in sorted(self._merged):
            if top + 1 >= self.first_line and bottom > top:
                if left in numeric:
                    amounts.setdefault(left, top + 1)
                else:
                    merged.setdefault(top, []).append((left, bottom))
        self.remarks += [
            f"{self.name}, line {line:,}, column {self.header[at]!r}: a number is merged over several rows. It counts "
            "in the first of them, and the others are blank. Unmerge the column, and give each row its own."
            for at, line in amounts.items()
        ]
        return merged


def _from_1904(value: Any) -> Any:
    """A date without a date format is a count of days, which `parse_date` takes to start in 1900."""
    return value + _DAYS_TO_1904 if isinstance(value, int | float) and 10_000 <= value < 90_000 else value


def _text(value: object, numeric: bool = False) -> str:
    if isinstance(value, float):
        # With an exponent, a stored number is not subject to the decimal mark of the sheet's text.
        return str(int(value)) if value.is_integer() else f"{value:.17e}" if numeric else repr(value)
    return value.isoformat()[:10] if isinstance(value, date) else str(value)
