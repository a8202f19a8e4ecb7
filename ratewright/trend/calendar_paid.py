"""A trend series of each calendar period's payments and closed claims.

It needs no development factors, but sets payments against their own period's exposure, and not their accidents'.
"""

import numpy as np
import pandas as pd

from ratewright.errors import AssumptionError
from ratewright.exclusions import _Exclusions
from ratewright.intake.coverage import Coverage
from ratewright.notes import Notes
from ratewright.periods import Quarter
from ratewright.trend.exponential import FEWEST_POINTS
from ratewright.trend.series import Series, _quarters_left_out

_RUN_IN = 0.97
"""A period counts once the data's accidents reach back far enough to give this share of its payments."""
_UNEVEN_GROWTH = 0.01


def _calendar_series(
    quarters: pd.DataFrame,
    changes: pd.DataFrame,
    closed: pd.DataFrame,
    coverage: Coverage,
    left: _Exclusions,
    notes: Notes,
) -> tuple[Series, Series]:
    """By year, and by quarter if the claims are valued so often. `changes` has the payments."""
    calendar, indexes = left.calendar, quarters["quarter"]
    paid = changes.groupby("valuation_quarter")["paid"].sum()
    table = quarters[["exposure"]].assign(
        premium=quarters["on_level_premium"],
        loss=indexes.map(paid).fillna(0.0),
        count=indexes.map(closed.set_index("quarter")["claims"]).fillna(0.0),
        time=(indexes + 0.5) / 4,
        is_left_out=_quarters_left_out(indexes, left),
    )
    shares = _shares_by_lag(changes, calendar.valuation)
    first = max(
        changes["origin_quarter"].min() + np.argmax(shares.cumsum() >= _RUN_IN),
        Quarter.containing(coverage.first).index + 1,
    )
    table = table[indexes >= first]
    years = table.groupby(indexes.map(calendar.year_of))
    annual = years.sum().assign(time=years["time"].mean(), is_left_out=years["is_left_out"].any())[
        years.size() == 4
    ]
    if len(annual) < FEWEST_POINTS:
        raise AssumptionError(
            f'trend.data = "calendar_paid" needs {FEWEST_POINTS} years from {Quarter(int(first))} on, '
            "since earlier ones lack "
            'the payments on older accidents. Give a longer history of claims, or use "accident".'
        )
    _mention_growth(quarters, shares, table.index, notes)
    annual = annual.assign(label=annual.index.astype(str), variance=1 / annual["count"].clip(lower=1))
    by_year = Series(annual.reset_index(drop=True), 1)
    if not all(coverage.knows(Quarter(index).end) for index in indexes[table.index]):
        return by_year, by_year
    return by_year, Series(table.assign(label=quarters["name"]).reset_index(drop=True), 4)


def _shares_by_lag(changes: pd.DataFrame, valuation: Quarter) -> np.ndarray:
    """Of payments, by quarters from the accident, on the older half of the accidents."""
    old = changes[changes["origin_quarter"] <= (changes["origin_quarter"].min() + valuation.index) / 2]
    amounts = np.bincount(old["valuation_quarter"] - old["origin_quarter"], old["paid"], minlength=1)
    if not amounts.sum() > 0:
        raise AssumptionError(
            'trend.data = "calendar_paid" needs payments, and the claims have none. Map paid.'
        )
    return np.asarray(amounts / amounts.sum())


def _mention_growth(quarters: pd.DataFrame, shares: np.ndarray, rows: pd.Index, notes: Notes) -> None:
    """Steady growth leaves the trend alone. A change in it moves the ratio of paying exposure to earned exposure."""
    paying = np.convolve(quarters["exposure"], shares)[: len(quarters)]
    own = quarters.assign(ratio=paying / quarters["exposure"]).loc[rows]
    own = own[(own["ratio"] > 0) & np.isfinite(own["ratio"])]
    if abs(drift := 4 * np.polyfit(own["quarter"], np.log(own["ratio"]), 1)[0]) > _UNEVEN_GROWTH:
        notes.warn(
            "The book has not grown evenly, which by itself moves calendar-period payments per "
            f"exposure by {drift:+.1%} "
            'a year. Allow for that in trend.loss, or set trend.data = "accident".'
        )
