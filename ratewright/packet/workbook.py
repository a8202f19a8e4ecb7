"""The exhibits as a workbook whose formulas are those of the trail."""

import io
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import xlsxwriter
from xlsxwriter.utility import xl_rowcol_to_cell

from ratewright.exhibits import all_exhibits, key_lines, subject
from ratewright.exhibits.layout import exhibit_numbers, references
from ratewright.exhibits.model import Column, Exhibit, Line, Style, Table, _has_change, _places, show, words
from ratewright.trail.derivations import Derivations
from ratewright.trail.formula import spell
from ratewright.trail.paths import located, path_of
from ratewright.trail.places import _label, _place_of, _places_in, _prefix

KEY = "Blue on yellow is an input. Black is a formula. Grey is a value of the run, and does not follow the inputs."
_LIVE = (
    "indication.",
    "experience.",
    "development.ultimates.",
    "expenses.",
    "multiplier.",
    "selected.",
    "increased_limits.",
    "deductibles.",
)
_NUMBERS = {
    "amount": "#,##0",
    "cents": "#,##0.00",
    "factor": "#,##0.000",
    "percent": "0.0%",
    "rate": "0.00%",
    "change": "+0.0%;-0.0%",
}
_BLUE, _GREY = "#17497A", "#566172"
_LOOKS = {
    "input": {"font_color": "#0000FF", "bg_color": "#FFF8DC"},
    "formula": {},
    "value": {"font_color": _GREY},
}
_HEADLINES: list[tuple[str, str, Style]] = [
    ("Projected loss ratio", "indication.loss_ratio", "percent"),
    ("Indicated change", "indication.indicated_change", "change"),
    ("Credibility-weighted change", "indication.credibility_weighted_change", "change"),
]
_WITHOUT_PREMIUM: list[tuple[str, str, Style]] = [
    ("Pure premium", "indication.pure_premium.loss_cost", "unit"),
    ("Indicated average premium", "indication.pure_premium.indicated_premium", "unit"),
]
_ASSUMPTIONS: list[tuple[str, str, Style]] = [
    ("Loss trend, a year", "trend.loss", "change"),
    ("Loss trend after the latest year", "trend.projected_loss", "change"),
    ("Premium trend, a year", "trend.premium", "change"),
    ("Premium trend after the latest year", "trend.projected_premium", "change"),
    ("Tail factor", "development.tail", "factor"),
    ("Excess load", "large_losses.excess_load", "factor"),
    ("Catastrophe load", "catastrophes.load", "percent"),
    ("ULAE", "indication.ulae", "percent"),
    ("Fixed expense", "indication.fixed_expense", "percent"),
    ("Fixed expense before reinsurance", "indication.own_fixed_expense", "percent"),
    ("Net cost of reinsurance", "indication.reinsurance", "percent"),
    ("Variable expense", "indication.variable_expense", "percent"),
    ("Profit provision", "indication.profit", "percent"),
    ("Claims for full credibility", "indication.full_standard", "amount"),
    ("Complement", "indication.complement", "change"),
    ("Loss cost multiplier", "multiplier.multiplier", "factor"),
]


@dataclass(frozen=True)
class _Figure:
    """A cell that waits until every figure has its place."""

    sheet: Any
    row: int
    column: int
    path: str
    style: Style
    look: dict[str, Any]


def _number_format(style: Style, value: float) -> str:
    if style == "unit":
        return f"#,##0.{'0' * _places(value)}"
    return _NUMBERS.get(style, "#,##0" if abs(value) >= 1000 else "General")


def _within_scope(path: str) -> str:
    return path.removeprefix(_prefix(_place_of(path)))


class _Writer:
    def __init__(self, book: Any, derivations: Derivations):
        self.book, self.derivations = book, derivations
        recorded = derivations.recorded
        roots = [
            path
            for path, entry in recorded.items()
            if "formula" in entry and _within_scope(path).startswith(_LIVE) and "uncapped" not in path
        ]
        self.live = {found.path: found.formula for found in derivations.beneath(roots, formulas_only=True)}
        # A figure that only repeats another is entered where it is shown, in place of that other.
        self.same_as = {
            path: entry["formula"]
            for path, entry in recorded.items()
            if _within_scope(path).startswith(("development.tail", "development.age_to_age."))
            and isinstance(entry.get("formula"), str)
            and entry["formula"] in self.live
        }
        self.figures: list[_Figure] = []
        self._formats: dict[str, Any] = {}

    def format(self, **properties: Any) -> Any:
        key = repr(sorted(properties.items()))
        if key not in self._formats:
            self._formats[key] = self.book.add_format({"valign": "top"} | properties)
        return self._formats[key]

    def text(self, sheet: Any, row: int, column: int, text: str, **look: Any) -> None:
        sheet.write_string(row, column, text[:32_000], self.format(**look))

    def cell(self, sheet: Any, row: int, column: int, value: Any, style: Style, **look: Any) -> None:
        path = self.same_as.get(path_of(value) or "", path_of(value))
        if path in self.live and style != "text":
            self.figures.append(_Figure(sheet, row, column, path, style, look))
        elif isinstance(value, int | float) and style != "text":
            number = _number_format(style, value)
            sheet.write_number(row, column, value, self.format(num_format=number, **_LOOKS["value"], **look))
        elif text := show(value, style):
            side = {"text_wrap": len(text) > 12} if style == "text" else {"align": "right", **_LOOKS["value"]}
            self.text(sheet, row, column, text, **side, **look)

    def sheet(self, name: str, title: str, exhibit: Exhibit, numbers: dict[str, int]) -> None:
        sheet = self.book.add_worksheet(re.sub(r"[^\w ]", " ", name)[:31].strip())
        sheet.hide_gridlines(2)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        self.text(sheet, 0, 0, title, bold=True, font_size=15, font_color=_BLUE)
        self.text(sheet, 1, 0, KEY, font_size=9, font_color=_GREY)
        widths = {0: max([12, *(len(line.label) + 6 for line in exhibit.lines)])}
        for number, line in enumerate(exhibit.lines, 1):
            self.text(sheet, 2 + number, 0, f"({number}) {line.label}", bold=line.strong)
            self.cell(sheet, 2 + number, 1, line.value, line.style, bold=line.strong)
            self.text(sheet, 2 + number, 2, line.formula, font_size=9, font_color=_GREY, indent=1)
        row = 3 + len(exhibit.lines) + bool(exhibit.lines)
        for table in [table._as_filed() for table in exhibit.tables if table.rows]:
            row = self.table(sheet, row, table, numbers) + 1
            for place, column in enumerate(table.shown):
                longest = max(
                    len(show(entry.get(column.key), column.style)) for entry in (*table.rows, *table.footer)
                )
                widths[place] = max(widths.get(place, 0), min(longest + 3, 70))
        for place in range(max(*widths, 1) + 1):
            sheet.set_column(place, place, max(widths.get(place, 0), 15))
        for place, note in enumerate(exhibit.notes, row):
            self.text(sheet, place, 0, note, font_size=9, font_color=_GREY)

    def table(self, sheet: Any, row: int, table: Table, numbers: dict[str, int]) -> int:
        """Returns the row after it."""
        columns, notes = table.shown, references(table, numbers)
        if table.caption:
            self.text(sheet, row, 0, table.caption, bold=True)
            row += 1
        first = row + 1 + bool(notes)
        last = first + len(table.rows) - 1
        for place, column in enumerate(columns):
            side = "left" if column.style == "text" else "right"
            self.text(
                sheet,
                row,
                place,
                column.label,
                bold=True,
                font_color="#FFFFFF",
                bg_color=_BLUE,
                text_wrap=True,
                align=side,
            )
            if notes:
                self.text(
                    sheet,
                    row + 1,
                    place,
                    notes[place],
                    font_size=8,
                    font_color=_GREY,
                    align=side,
                    text_wrap=True,
                )
            waiting = len(self.figures)
            for position, entry in enumerate([*table.rows, *table.footer]):
                value, is_foot = entry.get(column.key), position >= len(table.rows)
                if column.total and position == len(table.rows) and len(self.figures) > waiting:
                    span = f"{xl_rowcol_to_cell(first, place)}:{xl_rowcol_to_cell(last, place)}"
                    look = self.format(bold=True, num_format=_NUMBERS.get(column.style, "General"))
                    sheet.write_formula(last + 1, place, f"=SUM({span})", look, value)
                else:
                    self.cell(
                        sheet,
                        first + position,
                        place,
                        value,
                        column._style_in(entry),
                        bold=is_foot,
                        font_strikeout=(position, column.key) in table.struck,
                    )
        return last + 1 + len(table.footer)

    def finish(self) -> int:
        """Write the waiting cells. A figure's first cell holds it, and any other refers to that."""
        homes = {figure.path: figure for figure in reversed(self.figures)}
        count = 0
        for figure in self.figures:

            def address(path: str, sheet: Any = figure.sheet) -> str:
                home = homes[path]
                return f"'{home.sheet.name}'!" * (home.sheet is not sheet) + xl_rowcol_to_cell(
                    home.row, home.column
                )

            formula = self.live[figure.path] if homes[figure.path] is figure else figure.path
            value = self.derivations.values[figure.path]
            look = self.format(
                num_format=_number_format(figure.style, value),
                **_LOOKS["input" if formula is None else "formula"],
                **figure.look,
            )
            if formula is None:
                figure.sheet.write_number(figure.row, figure.column, value, look)
            else:
                figure.sheet.write_formula(
                    figure.row, figure.column, "=" + spell(formula, address, for_sheet=True), look, value
                )
                count += 1
        return count


def write_workbook(derivations: Derivations, path: Path) -> int:
    """Returns the number of figures that are formulas."""
    results = derivations.results
    exhibits = all_exhibits(located(results))
    numbers = exhibit_numbers(exhibits)
    packed = io.BytesIO()
    with xlsxwriter.Workbook(packed, {"in_memory": True}) as book:
        writer = _Writer(book, derivations)
        lines = [
            Line(label, located(derivations.values[name], name), style, strong=name.endswith("change"))
            for label, name, style in (
                *(_HEADLINES if _has_change(results) else _WITHOUT_PREMIUM),
                *_ASSUMPTIONS,
            )
            if writer.same_as.get(name, name) in writer.live
        ] or [replace(line, formula="") for line in key_lines(exhibits)]
        contents = Table(
            [Column("title", "Exhibit", "text")],
            [{"title": f"{number}  {exhibit._heading}"} for number, exhibit in enumerate(exhibits, 1)],
        )
        notes = [
            "Alter an input to see the change move. Fitted trends and derived loads "
            "are inputs: they are not fitted again."
        ] * ("indication" in results)
        writer.sheet(
            "Summary",
            f"{results['filing']}, {results['quarter']}: {subject(results)}",
            Exhibit("", lines, [_inputs_by_scope(writer), contents], notes=notes),
            numbers,
        )
        for number, exhibit in enumerate(exhibits, 1):
            name, own = f"{number} {exhibit.group} {exhibit.title}", exhibit_numbers(exhibits, exhibit.group)
            writer.sheet(" ".join(name.split()), f"Exhibit {number}: {exhibit._heading}", exhibit, own)
        if rest := sorted(writer.live.keys() - {figure.path for figure in writer.figures}):
            title = "Workings: figures that no exhibit shows"
            writer.sheet("Workings", title, _workings(derivations, rest), numbers)
        formulas = writer.finish()
    path.write_bytes(packed.getvalue())
    return formulas


def _inputs_by_scope(writer: _Writer) -> Table:
    """Each coverage's and each part's changes and assumptions, side by side."""
    values, figures = writer.derivations.values, (*_HEADLINES, *_ASSUMPTIONS)
    rows = [
        {"name": _label(place)}
        | {
            name: located(values[path], path)
            for _, name, _ in figures
            if writer.same_as.get(path := _prefix(place) + name, path) in writer.live
        }
        for place, _ in _places_in(writer.derivations.results)
        if place
    ]
    return Table(
        [Column("name", "", "text"), *(Column(name, label, style) for label, name, style in figures)], rows
    )


def _workings(derivations: Derivations, paths: list[str]) -> Exhibit:
    lines = [
        Line(
            words(path.replace(".", ", ")),
            located(value := derivations.values[path], path),
            "amount" if abs(value) >= 1000 else "factor",
        )
        for path in paths
    ]
    return Exhibit("", lines)
