"""Works out how one file writes its dates, numbers and levels."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import pandas as pd

from ratewright.config.extracts import FileFormat
from ratewright.errors import InputError
from ratewright.intake import limits
from ratewright.intake.dates import TIME_OF_DAY, _period_end, order_evidence, parse_date
from ratewright.intake.fields import Field
from ratewright.intake.sheet import Sheet
from ratewright.warehouse import Warehouse

STRAY_SHARE = 0.05
"""Up to this share of a column's numbers may contradict its decimal mark; they are quarantined."""
_SWITCH = dict.fromkeys(["1", "true", "t", "yes", "y", "x"], 1) | dict.fromkeys(
    ["0", "false", "f", "no", "n"], 0
)


@dataclass(frozen=True)
class Reader:
    """How `intake/typed_rows.sql` reads one column."""

    column: str
    kind: str
    text: str
    title: str
    lookup: str | None = None
    """A table from each spelling to its value."""
    decimal: str | None = None
    """Set where numbers need more than a cast."""


def tidy_level(text: str) -> str | None:
    """A level as it is compared and shown.

    >>> tidy_level(" 50.0 "), tidy_level("007")
    ('50', '007')
    """
    text = " ".join(unicodedata.normalize("NFC", text).split())
    return re.sub(r"^(-?[0-9]+)[.,]0+$", r"\1", text) or None


def filter_values(values: Sequence[str]) -> list[str]:
    """A filter's values as they are compared."""
    return [(tidy_level(value) or "").lower() for value in values]


def text_column(field: Field) -> str:
    return f"text_{field.column}"


@dataclass
class Conventions:
    """Looks at a loaded file's columns, and returns a reader for each."""

    warehouse: Warehouse
    sheet: Sheet
    table: str
    positions: Mapping[Field, int]
    filters: Mapping[str, list[str]]
    format: FileFormat
    key: str
    most_levels: int = limits.MAX_LEVELS

    def __post_init__(self) -> None:
        self.spelled: dict[str, Mapping[str, object]] = {}
        """After `readers`: for each column of dates, years, switches or levels, every text with its value."""
        self._is_order_known = bool(self.format.date_order)

    def readers(self) -> list[Reader]:
        dates = {f: self._spellings(f) for f in self.positions if f.kind == "date"}
        order = self.format.date_order or self._date_order(dates)
        marks = self._decimal_marks([f for f in self.positions if f.kind in ("money", "number")])
        readers = []
        for field in self.positions:
            lookup = None
            if field.kind == "date":
                days = self.spelled[field.column] = {text: _day(text, order, field) for text in dates[field]}
                lookup = self._lookup(field, days, "date")
            elif field.kind == "year":
                lookup = self._lookup_by(field, _year, "integer")
            elif field.kind == "switch":
                lookup = self._lookup_by(field, lambda t: _SWITCH.get(str(tidy_level(t)).lower()), "integer")
            elif field.kind == "level":
                lookup = self._lookup_by(field, _level, "varchar")
            readers.append(
                Reader(
                    field.column, field.kind, text_column(field), self._title(field), lookup, marks.get(field)
                )
            )
        return readers

    def _title(self, field: Field) -> str:
        return self.sheet.header[self.positions[field]]

    def _place(self, field: Field, line: int, text: str) -> str:
        return f"line {line:,}, column {self._title(field)!r}: {text[:40]!r}"

    def _query(self, query: str, field: Field, **values: object) -> list[dict[str, Any]]:
        return self.warehouse.rows(
            f"intake/{query}",
            table=self.table,
            column=text_column(field),
            first_line=self.sheet.first_line,
            **values,
        )

    def _spellings(self, field: Field) -> dict[str, int]:
        """Each text with its first line. Dates outside the filter, which tell whose a claim is, have line 0."""
        is_date = field.kind == "date"
        most = limits.MAX_DATE_SPELLINGS if is_date else self.most_levels
        rows = self._query(
            "spellings",
            field,
            most=most,
            time_of_day=TIME_OF_DAY if is_date else None,
            filters=self.filters,
            everywhere=field.kind in ("date", "year"),
        )
        if len(rows) > most and rows[-1]["line"]:
            remedy = (
                "Group its levels, or give classification.bands if it is a number."
                if field.kind == "level"
                else f"Check that it holds {field.name}."
            )
            raise InputError(
                f"{self.sheet.name}, column {self._title(field)!r} has more than the limit of {most:,} "
                f"different values. {remedy}"
            )
        return {row["text"]: row["line"] or 0 for row in rows}

    def _lookup_by(self, field: Field, read: Callable[[str], object], sql_type: str) -> str | None:
        values = self.spelled[field.column] = {text: read(text) for text in self._spellings(field)}
        if field.kind == "level" and all(text == value for text, value in values.items()):
            return None
        return self._lookup(field, values, sql_type)

    def _lookup(self, field: Field, values: Mapping[str, object], sql_type: str) -> str | None:
        """None for dates that a cast reads, which is faster than a join."""
        name = f"{self.table}_{field.column}"
        pairs = [(text, None if value is None else str(value)) for text, value in values.items()]
        self.warehouse.store(
            "pairs", pd.DataFrame(pairs, columns=["text", "value"], dtype=object), kind="temp table"
        )
        if sql_type == "date" and self.warehouse.row("intake/casts_alike")["alike"]:
            return None
        self.warehouse.create(name, "intake/lookup", kind="temp table", type=sql_type)
        return name

    def _date_order(self, dates: Mapping[Field, Mapping[str, int]]) -> str:
        places: dict[str, str] = {}
        for field, lines in dates.items():
            for order, text in order_evidence([text for text, line in lines.items() if line]).items():
                places.setdefault(order, self._place(field, lines[text], text))
        remedy = f'Set {self.key}.date_order = "dmy" or "mdy".'
        if "dmy" in places and "mdy" in places:
            raise InputError(
                f"{self.sheet.name} has the day first ({places['dmy']}) and also the month first "
                f"({places['mdy']}). Export it with one order. {remedy} quarantines the rows that do not fit."
            )
        if set(places) == {"either"}:
            raise InputError(
                f"{self.sheet.name}, {places['either']} could have the day or the month first, "
                f"and no date in the file settles it. {remedy}"
            )
        self._is_order_known = bool(places)
        return "dmy" if "dmy" in places else "mdy"

    def _decimal_marks(self, fields: Sequence[Field]) -> dict[Field, str]:
        """The mark of each column that a plain cast would not read."""
        fields = [f for f in fields if self.positions[f] not in self.sheet.machine_numbers]
        odd = {f for f in fields if self._query("odd_number", f)}
        evidence = {f: self._query("number_evidence", f, plain=f not in odd) for f in fields}
        for field in odd:
            self._refuse_mixed_currencies(field, evidence[field])
        shown = {f: self.format.decimal or self._shown_mark(f, evidence[f]) for f in fields}
        in_file = set(filter(None, shown.values()))
        marks = {}
        for field in fields:
            mark = shown[field] or (
                min(in_file) if len(in_file) == 1 else self._assumed(field, evidence[field])
            )
            if field in odd or mark == ",":
                marks[field] = mark
        return marks

    def _shown_mark(self, field: Field, evidence: list[dict[str, Any]]) -> str | None:
        cells = {mark: sum(row["cells"] for row in evidence if row["mark"] == mark) for mark in ".,"}
        if min(cells.values()) > max(STRAY_SHARE * sum(cells.values()), 0):
            point, comma = (next(row for row in evidence if row["mark"] == mark) for mark in ".,")
            raise InputError(
                f"{self.sheet.name} has a decimal point ({self._place(field, point['line'], point['example'])}) "
                f"and also a decimal comma (line {comma['line']:,}: {comma['example']!r}). Export it with one "
                f'mark, or set {self.key}.decimal = "." or "," to quarantine the rows that do not fit.'
            )
        return max(cells, key=cells.__getitem__) if any(cells.values()) else None

    def _assumed(self, field: Field, evidence: list[dict[str, Any]]) -> str:
        for row in evidence:
            # Money rarely has three decimals, so 1.234 is doubtful even where points are usual.
            doubtful = field.kind == "money" and "." in row["example"]
            if row["mark"] == "either" and (doubtful or not self.sheet.usual_decimal):
                raise InputError(
                    f"{self.sheet.name}, {self._place(field, row['line'], row['example'])} could have a decimal "
                    f'mark or a thousands mark, and no number in the file settles it. Set {self.key}.decimal = "." '
                    'or ",".'
                )
        return "."

    def _refuse_mixed_currencies(self, field: Field, evidence: list[dict[str, Any]]) -> None:
        signs = {"USD": "$", "US$": "$", "EUR": "€", "GBP": "£"}
        found = {signs.get(row["currency"], row["currency"]): row for row in evidence if row["currency"]}
        if len(found) > 1:
            first, second = (self._place(field, r["line"], r["example"]) for r in list(found.values())[:2])
            raise InputError(f"{self.sheet.name} mixes currencies ({first}; {second}). Convert to one.")


def _day(text: str, order: str, field: Field) -> date | None:
    return parse_date(text, order) or (_period_end(text) if field.column == "valuation_date" else None)


def _level(text: str) -> str | None:
    """A spreadsheet's error is no level."""
    level = tidy_level(text)
    return None if re.fullmatch(r"#(N/A|ERROR|NAME\?|[A-Z/0]{3,6}!)", level or "") else level


def _year(text: str) -> int | None:
    found = re.fullmatch(r"(?:[ACFPU]W?Y ?)?([12])[., ]?([0-9]{3})(?:[.,]0+)?", tidy_level(text) or "")
    return year if found and 1900 < (year := int(found[1] + found[2])) <= 2150 else None
