"""Which dates the claim extract speaks for, and so which quarters can be filed from it."""

import re
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise
from statistics import median
from typing import Any

from ratewright.config.extracts import Claims
from ratewright.errors import ConfigError, InputError, listing
from ratewright.notes import Notes
from ratewright.periods import Calendar, Quarter
from ratewright.warehouse import Warehouse

CLOSING_DAYS = 4
"""A valuation this close before a month's end stands for it: books close on the last working day."""
QUIET_DAYS = 7
_DAYS = ("first", "last", "first_loss", "last_activity")
STRAY_DATE_SHARE = 0.002
"""The latest dates are typing errors if they are this few and stand a quarter apart from the rest."""
_FEW_ROWS, _YEARS_APART, _SENTINEL_YEARS = 3, 3, 20


@dataclass(frozen=True)
class Coverage:
    """The dates at which the extract shows the state of every claim."""

    first: date
    last: date
    valuations: tuple[date, ...] | None
    """None where claims are listed as they change, so that every day from `first` to `last` is known."""
    has_history: bool
    first_loss: date
    last_activity: date

    def knows(self, day: date) -> bool:
        if self.valuations is None:
            return self.first <= day <= self.last
        position = bisect_right(self.valuations, day)
        return position > 0 and (day - self.valuations[position - 1]).days <= CLOSING_DAYS

    def quarters(self) -> list[Quarter]:
        """The quarters at whose end the extract can be valued, oldest first."""
        span = range(Quarter.containing(self.first).index, Quarter.containing(self.last).index + 1)
        return [quarter for quarter in map(Quarter, span) if self.knows(quarter.end)]

    def to_json(self) -> dict[str, Any]:
        valuations = None if self.valuations is None else [day.toordinal() for day in self.valuations]
        days = {name: getattr(self, name).toordinal() for name in _DAYS}
        return days | {"valuations": valuations, "has_history": self.has_history}

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "Coverage":
        days = {name: date.fromordinal(saved[name]) for name in _DAYS}
        valuations = saved["valuations"] and tuple(map(date.fromordinal, saved["valuations"]))
        return cls(valuations=valuations, has_history=saved["has_history"], **days)


def find_coverage(
    warehouse: Warehouse, source: Claims, columns: set[str], read_amounts: Callable[[], object] = lambda: None
) -> Coverage:
    """Read the coverage off `claim_rows`. If that has only dates, `read_amounts` is called where they do not tell."""
    activity = _without_strays(warehouse.rows("claims/activity"), source)
    if not activity:
        raise InputError(
            f"{source.path} has no row with a readable date. Check claims.columns and date_order."
        )
    days = [row["day"] for row in activity]
    first_loss = min(row["first_loss"] or row["day"] for row in activity)
    if "valuation_date" not in columns:
        is_by_year = "year" in columns or source.shape == "policy_rows" or _stand_for_years(activity)
        last = date(days[-1].year, 12, 31) if is_by_year else _inferred_end(activity)
        return Coverage(first_loss, source.as_of or last, None, False, first_loss, days[-1])
    is_periodic = source.shape == "snapshots" and _are_snapshot_dates(activity)
    if not is_periodic:
        return Coverage(days[0], source.as_of or _inferred_end(activity), None, True, first_loss, days[-1])
    months, until = {day.month for day in days}, source.as_of or days[-1]
    span = range(Quarter.containing(days[0]).index, Quarter.containing(until).index + 1)
    silent = {q.end for q in map(Quarter, span) if q.end.month in months and q.end <= until} - set(days)
    if silent:
        read_amounts()
        # Where claims are listed only when they change, a valuation may pass without a row.
        if not warehouse.row("claims/listing")["unchanged"]:
            days = sorted({*days, *silent})
    last = days[-1] + timedelta(CLOSING_DAYS)
    return Coverage(days[0], last, tuple(days), len(days) > 1, first_loss, activity[-1]["day"])


def quarters_with_files(names: list[str], pattern: str) -> list[Quarter]:
    """The quarters for which a path with `{quarter}` finds a file."""
    found = {match for name in names for match in re.findall(r"(?:19|20|21)[0-9]{2}Q[1-4]", name)}
    return sorted(map(Quarter.parse, found - set(re.findall(r"[0-9]{4}Q[1-4]", pattern))))


def _are_month_ends(activity: list[dict[str, Any]]) -> bool:
    at_month_end = sum(
        r["rows"] for r in activity if (r["day"] + timedelta(CLOSING_DAYS + 1)).month != r["day"].month
    )
    return bool(at_month_end >= 0.95 * sum(row["rows"] for row in activity))


def _are_snapshot_dates(activity: list[dict[str, Any]]) -> bool:
    """Month ends, or a few dates with many rows each; not a stream of days."""
    months = {(row["day"].year, row["day"].month) for row in activity}
    rows = sum(row["rows"] for row in activity)
    return _are_month_ends(activity) or (len(months) == len(activity) and rows >= 20 * len(activity))


def _gaps(activity: list[dict[str, Any]]) -> list[int]:
    return [(later["day"] - earlier["day"]).days for earlier, later in pairwise(activity)]


def _stand_for_years(activity: list[dict[str, Any]]) -> bool:
    """One loss date for all of a year's claims says only the year. A month's end may be that of a fiscal year."""
    if len(activity) == 1:
        return (activity[0]["day"].month, activity[0]["day"].day) in ((1, 1), (7, 1), (7, 2))
    return median(_gaps(activity)) in (365, 365.5, 366) and not _are_month_ends(activity)


def _inferred_end(activity: list[dict[str, Any]]) -> date:
    """An extract runs on until the day before its next entry would be due, but never into another quarter."""
    last, gaps = activity[-1]["day"], sorted(_gaps(activity[-50:])) or [0]
    # One hole in the data says nothing of how quiet the book is.
    usual = min(gaps[-1], 2 * gaps[int(0.9 * (len(gaps) - 1))])
    quiet = CLOSING_DAYS if _are_month_ends(activity) else max(QUIET_DAYS, usual - 1)
    return min(last + timedelta(quiet), Quarter.containing(last).end)


def _without_strays(activity: list[dict[str, Any]], source: Claims) -> list[dict[str, Any]]:
    """Less the last dates, if a gap sets them apart. The more rows they have, the longer it must be."""
    rows, gaps = sum(row["rows"] for row in activity), _gaps(activity)
    keep, later = len(activity), 0
    for position in range(len(activity) - 1, 0, -1):
        later, gap = later + activity[position]["rows"], gaps[position - 1]
        if source.as_of and activity[position]["day"] <= source.as_of:
            break
        if gap <= 92:
            continue
        before = gaps[max(position - 51, 0) : position - 1]
        breaks_rhythm = gap > 3 * max(before, default=0)
        # Valuations of the whole book grow from one to the next, so a last one of next to no rows is none.
        counts = [row["rows"] for row in activity[max(position - 4, 0) : position]]
        is_thin = source.shape == "snapshots" and later <= 0.05 * counts[-1] and counts == sorted(counts)
        if (
            later <= STRAY_DATE_SHARE * rows
            or (later <= _FEW_ROWS and ((breaks_rhythm and len(before) >= 8) or is_thin))
            or (later < rows / 2 and breaks_rhythm and gap > 366 * _YEARS_APART)
            or gap > 366 * _SENTINEL_YEARS
        ):
            keep = position
    return activity[:keep]


def _mention_unused_valuation(coverage: Coverage, quarter: Quarter, notes: Notes) -> None:
    """Monthly valuations run past a quarter's end as a matter of course. Others do so only by a slip."""
    days = coverage.valuations or ()
    if len(days) > 1 and coverage.quarters()[-1:] == [quarter] and days[-1] > quarter.end:
        if len(days) > 2 and all((later - earlier).days <= 35 for earlier, later in pairwise(days[-4:])):
            return
        notes.warn(
            f"The claims' last valuation, {days[-1]}, is not a quarter's end, so the filing is valued at {quarter.end} "
            "and leaves out all that came after. To use the later losses, export them as of a quarter's end."
        )


def check_valuation(coverage: Coverage, calendar: Calendar, columns: set[str], notes: Notes) -> None:
    """Refuse a quarter that the claims cannot be valued at, and say what a single snapshot cannot show."""
    quarter = calendar.valuation
    if "year" in columns and (
        calendar.year_end_month != 12 or (quarter.end.month != 12 and not coverage.has_history)
    ):
        raise ConfigError(
            f"The claims have a year but no loss date, so they cannot be placed in the twelve months to {quarter.end}. "
            "Run a fourth quarter with calendar years, or map loss_date."
        )
    if "valuation_date" in columns and not coverage.knows(quarter.end):
        raise InputError(
            f"The claim extract has no valuation at {quarter.end}. It can be valued at "
            f"{listing(coverage.quarters()[::-1]) or 'no quarter end'}. Run one of those with --quarter; if claims are "
            "listed only when they change, state the extract's last day in claims.as_of."
        )
    _mention_unused_valuation(coverage, quarter, notes)
    if (
        coverage.valuations is None
        and coverage.has_history
        and (coverage.first - coverage.first_loss).days > 366
    ):
        notes.warn(
            f"The claims' history starts on {coverage.first}, but their losses on "
            f"{coverage.first_loss}. The older years "
            "may lack payments made before then, which would overstate development."
        )
    if "valuation_date" not in columns and Quarter.containing(coverage.last_activity) > quarter.shifted(1):
        notes.warn(
            f"The claims are one snapshot, taken after {coverage.last_activity}. Losses up to "
            f"{quarter.end} are used at "
            "those later values, so this is not the filing that could have been made then."
        )
