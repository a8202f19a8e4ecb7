"""Finds the few rows whose amounts stand far apart from all the others'."""

import re
from collections.abc import Mapping, Sequence
from statistics import median
from typing import Any

from ratewright.config import Config
from ratewright.earning import earned_between
from ratewright.notes import Notes
from ratewright.periods import Calendar
from ratewright.warehouse import Warehouse

_LARGEST = 200
_Rows = list[dict[str, Any]]


def _apart(rows: _Rows, column: str, ratio: float, among: int) -> _Rows:
    """Of rows in falling order: those above a step of that ratio, if they are few, and those that are all nines."""
    amounts = [abs(row[column]) for row in rows]
    few = min(max(among // 20, 1), len(rows) // 2)
    steps = [count for count in range(1, few + 1) if 0 < ratio * amounts[count] <= amounts[count - 1]]
    count = max(steps, default=0)
    return [
        row for place, row in enumerate(rows) if place < count or (place < few and _is_nines(row[column]))
    ]


def _is_nines(amount: float) -> bool:
    return bool(re.fullmatch(r"9{5,}\.(00|99|90)", f"{abs(amount):.2f}"))


def _outlying_claims(warehouse: Warehouse) -> _Rows:
    """Among few claims, the largest is often several times the next."""
    claims = warehouse.count("claims")
    return _apart(
        warehouse.rows("losses/largest_steps", most=_LARGEST), "amount", 8 if claims < 1000 else 4, claims
    )


def _outlying_premiums(warehouse: Warehouse, config: Config, calendar: Calendar, notes: Notes) -> _Rows:
    """Also warns of an exposure that stands apart: it moves trends and relativities, not the loss ratio."""
    first, last = (
        calendar.start(calendar.latest_years(config.filing.experience_years)[0]),
        calendar.valuation.end,
    )
    terms, found = warehouse.read("policy_terms"), {}
    for measure, other in (("premium", "exposure"), ("exposure", "premium")):
        rows = warehouse.rows(
            "quality/largest_policies", measure=measure, first=first, last=last, most=_LARGEST
        )
        apart = _apart(rows, measure, 5, int(terms["rows"].sum()))
        found[measure] = [
            row for row in apart if _is_nines(row[measure]) or not _is_large_account(row, apart, rows, other)
        ]
    whole = earned_between(terms, first, last)["exposure"]
    if found["exposure"] and (share := sum(row["exposure"] for row in found["exposure"]) / whole) > 0.02:
        notes.warn(
            f"{_places(found['exposure'], 'exposure')} far beyond any other row's, and "
            f"{min(share, 1):.0%} of the experience "
            "period's. It moves the pure premium, fitted trends and the relativities. Check it."
        )
    return [row | {"policy": None} for row in found["premium"]]


def _is_large_account(row: dict[str, Any], apart: _Rows, rows: _Rows, other: str) -> bool:
    """It is as large in its other terms, or by the other measure."""
    renewals = {term["effective_date"] for term in apart if term["policy"] == row["policy"]}
    return len(renewals) > 1 or abs(row[other]) > 3 * median(abs(term[other]) for term in rows)


def _places(rows: Sequence[Mapping[str, Any]], column: str) -> str:
    """The start of a sentence on these rows' amounts."""
    shown = [f"{row['source_file']}, line {row['source_line']:,} ({row[column]:,.2f})" for row in rows[:3]]
    more = f" and {len(rows) - 3:,} more" * (len(rows) > 3)
    return f"The {column} at {'; '.join(shown)}{more} is"
