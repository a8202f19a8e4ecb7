"""The calendar: quarters, the twelve-month periods of a filing, and the dates that trend runs between."""

from __future__ import annotations

import re
from calendar import monthrange
from dataclasses import dataclass
from datetime import date, timedelta

from ratewright.errors import ConfigError

DAYS_IN_TREND_YEAR = 365.25


def add_months(day: date, months: int) -> date:
    """The same day of a later month, or that month's last day if it is shorter.

    >>> add_months(date(2020, 2, 29), 12)
    datetime.date(2021, 2, 28)
    """
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))


def in_months(day: date) -> float:
    """A date on a scale where every month is one unit, as the parallelogram draws it."""
    return day.year * 12 + day.month - 1 + (day.day - 1) / monthrange(day.year, day.month)[1]


def from_months(position: float) -> date:
    """The date nearest to a position on the scale of `in_months`."""
    whole = int(position // 1)
    first = date(whole // 12, whole % 12 + 1, 1)
    return first + timedelta(round((position - whole) * monthrange(first.year, first.month)[1]))


def years_between(start: date, end: date) -> float:
    """The length of a trend period."""
    return (end - start).days / DAYS_IN_TREND_YEAR


@dataclass(frozen=True, order=True)
class Quarter:
    """A quarter is one of the calendar, as `Quarter.parse("2025Q4")` gives. Its `index` counts on across years.

    >>> Quarter.parse("2024Q1").end
    datetime.date(2024, 3, 31)
    """

    index: int

    @classmethod
    def parse(cls, text: str) -> Quarter:
        found = re.fullmatch(r"((?:19|20|21)[0-9]{2})[- ]?[Qq]([1-4])", text.strip())
        if not found:
            raise ConfigError(f"{text!r} is not a quarter. Write the year and Q1 to Q4, such as 2010Q4.")
        return cls(int(found[1]) * 4 + int(found[2]) - 1)

    @classmethod
    def containing(cls, day: date) -> Quarter:
        return cls(day.year * 4 + (day.month - 1) // 3)

    @classmethod
    def last_complete(cls, day: date) -> Quarter:
        """The latest quarter that ends on or before `day`."""
        return cls.containing(day + timedelta(1)).shifted(-1)

    def shifted(self, quarters: int) -> Quarter:
        return Quarter(self.index + quarters)

    @property
    def start(self) -> date:
        return date(self.index // 4, self.index % 4 * 3 + 1, 1)

    @property
    def end(self) -> date:
        """The quarter's last day."""
        return self.shifted(1).start - timedelta(1)

    def __str__(self) -> str:
        return f"{self.index // 4}Q{self.index % 4 + 1}"


@dataclass(frozen=True)
class Calendar:
    """Twelve-month periods up to a valuation, each named for the year in which it ends.

    When the periods do not end in the valuation's month, the latest one is partial. With `lag_months`,
    the latest is the last that was over so long before the valuation.

    >>> calendar = Calendar(Quarter.parse("2024Q2"), year_end_month=6)
    >>> calendar.start(2024), calendar.end(2024), calendar.age(2023)
    (datetime.date(2023, 7, 1), datetime.date(2024, 6, 30), 24)
    """

    valuation: Quarter
    year_end_month: int
    lag_months: int = 0

    @property
    def offset(self) -> int:
        """Quarters by which a period starts before its calendar year."""
        return 4 - self.year_end_month // 3

    def year_of(self, quarter_index: int) -> int:
        return (quarter_index + self.offset) // 4

    def first_quarter(self, year: int) -> Quarter:
        return Quarter(year * 4 - self.offset)

    @property
    def latest_year(self) -> int:
        if self.lag_months:
            return self.year_of(self.valuation.index - self.lag_months // 3 + 1) - 1
        return self.year_of(self.valuation.index)

    @property
    def _last_quarter(self) -> Quarter:
        """Of the experience."""
        return Quarter.containing(self.end(self.latest_year))

    def latest_years(self, count: int) -> list[int]:
        return list(range(self.latest_year - count + 1, self.latest_year + 1))

    def start(self, year: int) -> date:
        return self.first_quarter(year).start

    def end(self, year: int) -> date:
        """The period's last day, or the valuation date if that comes first."""
        return min(self.first_quarter(year).shifted(3), self.valuation).end

    def age(self, year: int) -> int:
        """Months from the period's start to the valuation."""
        return 3 * (self.valuation.index - self.first_quarter(year).index + 1)

    def midpoint(self, year: int, months_later: float = 0) -> date:
        """The middle of the period's elapsed part, moved by `months_later`."""
        return from_months(in_months(self.start(year)) + min(self.age(year), 12) / 2 + months_later)


@dataclass(frozen=True)
class RatePeriod:
    """The time for which the new rates will be written.

    >>> period = RatePeriod(date(2011, 7, 1), months_in_effect=12, term_months=12)
    >>> period.average_written_date, period.average_accident_date
    (datetime.date(2012, 1, 1), datetime.date(2012, 7, 1))
    """

    effective_date: date
    months_in_effect: int
    term_months: int

    @property
    def average_written_date(self) -> date:
        return from_months(in_months(self.effective_date) + self.months_in_effect / 2)

    @property
    def average_accident_date(self) -> date:
        return from_months(in_months(self.effective_date) + (self.months_in_effect + self.term_months) / 2)
