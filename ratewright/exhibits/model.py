"""What an exhibit is made of."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from ratewright.exhibits.labels import _label_of
from ratewright.exhibits.labels import words as words

Results = Mapping[str, Any]
Row = Mapping[str, Any]
Style = Literal["text", "amount", "cents", "factor", "percent", "change", "number", "rate", "unit"]
"""A "unit" is an amount per exposure, which may be a fraction of a cent."""

_ROW_STYLE = "style of the row"
_FORMATS = {
    "amount": ",.0f",
    "cents": ",.2f",
    "factor": ",.3f",
    "percent": ",.1%",
    "change": "+,.1%",
    "rate": ",.2%",
}


def show(value: Any, style: Style) -> str:
    """A value as exhibits print it. A pair is a range.

    >>> show(0.0512, "change"), show([0.6, 0.7], "percent"), show(-0.0001, "change"), show(None, "amount")
    ('+5.1%', '60.0% to 70.0%', '+0.0%', '')
    """
    if value is None:
        return ""
    if isinstance(value, list | tuple):
        return " to ".join(show(end, style) for end in value)
    if style == "text" or isinstance(value, str):
        return str(value)
    if style == "number":
        return f"{value:,.0f}" if abs(value) >= 999.95 else f"{value:.4g}"
    if style == "unit":
        return f"{value:z,.{_places(value)}f}"
    # Two ways to one figure may fall either side of a half.
    return format(round(float(value), 12), _FORMATS[style].replace(",", "z,"))


def _places(value: float) -> int:
    """Cents, or as many decimals as give four significant digits.

    >>> [show(value, "unit") for value in (12345.678, 1.5, 0.0012346, 0)]
    ['12,345.68', '1.500', '0.001235', '0.00']
    """
    return min(max(3 - math.floor(math.log10(abs(value))), 2), 10) if value else 2


@dataclass(frozen=True)
class Column:
    key: str
    label: str
    style: Style = "amount"
    formula: str = ""
    """With `{key}` for another column's number."""
    total: bool = False
    source: str = ""
    """The title of the exhibit that it comes from."""
    _is_working: bool = False
    """It is of use to the filer alone, and so only the working report has it."""

    def _style_in(self, row: Row) -> Style:
        """Where the rows are unlike figures, each has its own."""
        return self.style if self.style == "text" else row.get(_ROW_STYLE, self.style)


@dataclass(frozen=True)
class Table:
    columns: Sequence[Column]
    rows: Sequence[Row]
    caption: str = ""
    foot: Sequence[Row] = ()
    """Rows set apart below, after the totals."""
    struck: frozenset[tuple[int, str]] = frozenset()
    """Row position and key of each cell that is left out of a calculation."""

    @property
    def shown(self) -> list[Column]:
        """The columns that some row fills."""
        return [
            c for c in self.columns if any(row.get(c.key) is not None for row in (*self.rows, *self.foot))
        ]

    def _as_filed(self) -> "Table":
        return replace(self, columns=[column for column in self.columns if not column._is_working])

    @property
    def footer(self) -> list[Row]:
        totals = {c.key: sum(row.get(c.key) or 0 for row in self.rows) for c in self.shown if c.total}
        return [*([{self.columns[0].key: "Total"} | totals] if totals else []), *self.foot]

    @property
    def formulas(self) -> dict[str, str]:
        """Each shown column's formula, by the columns' numbers. Empty if the table has none."""
        numbers = {column.key: "0" for column in self.columns}
        numbers |= {column.key: f"({number})" for number, column in enumerate(self.shown, 1)}
        return {column.key: column.formula.format_map(numbers) for column in self.shown if column.formula}


@dataclass(frozen=True)
class Line:
    """One step of a calculation that reads downwards."""

    label: str
    value: Any
    style: Style
    formula: str = ""
    strong: bool = False


@dataclass(frozen=True)
class Layer:
    kind: Literal["line", "bars", "points", "volume", "guide"]
    """`volume` is pale bars on an axis of their own, and `guide` a thin line without marks."""
    name: str
    values: Sequence[float | None]
    intervals: Sequence[Sequence[float]] | None = None


@dataclass(frozen=True)
class Chart:
    title: str
    labels: Sequence[Any]
    layers: Sequence[Layer]
    style: Style
    reference: float | None = None
    shape: Literal["categories", "scatter", "tornado", "waterfall"] = "categories"
    """In a scatter the labels are numbers. A tornado lays its first layer's intervals on their side, and
    a waterfall stands them upright."""
    x_label: str = ""

    def __hash__(self) -> int:
        return hash(self.title)


@dataclass(frozen=True)
class Exhibit:
    title: str
    lines: Sequence[Line] = ()
    tables: Sequence[Table] = ()
    charts: Sequence[Chart] = ()
    notes: Sequence[str] = ()
    group: str = ""
    """The coverage whose exhibit it is."""

    @property
    def _heading(self) -> str:
        return f"{self.group}: {self.title}" if self.group else self.title


def _has_change(results: Results) -> bool:
    """Whether a rate change is indicated. A study has none, nor has a book without premium."""
    return results.get("indication", {}).get("indicated_change") is not None


def _numbered(lines: Mapping[str, Line]) -> list[Line]:
    """The lines that have a value. In a formula, `{key}` becomes the number of that line."""
    shown = {key: line for key, line in lines.items() if line.value is not None}
    numbers = dict.fromkeys(lines, "0") | {key: f"({number})" for number, key in enumerate(shown, 1)}
    return [replace(line, formula=line.formula.format_map(numbers)) for line in shown.values()]


def reasons(results: Results, *sections: str) -> list[str]:
    """The actuary's reasons for the keys of these sections, as notes."""
    return [
        f"{_label_of(key)}: {why}" for key, why in results["reasons"].items() if key.split(".")[0] in sections
    ]


def column_of(rows: Sequence[Row], key: str) -> list[Any]:
    return [row.get(key) for row in rows]
