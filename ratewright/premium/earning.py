"""Earns premium and exposure to the day."""

from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ratewright.earning import day_numbers as day_numbers
from ratewright.earning import earned_between as earned_between
from ratewright.periods import Calendar, Quarter


def _shares_earned(terms: pd.DataFrame, calendar: Calendar) -> dict[int, float]:
    """Of each policy year's exposure, by the valuation."""
    years = terms["written_date"].map(lambda day: calendar.year_of(Quarter.containing(day).index))
    return {
        int(year): earned_between(own, date.min, calendar.valuation.end)["exposure"] / whole
        for year, own in terms.groupby(years)
        if (whole := own["exposure"].sum()) > 0
    }


def earn_by_quarter(terms: pd.DataFrame, valuation: Quarter, rerated: NDArray[np.float64]) -> pd.DataFrame:
    """What the terms earn in each quarter up to the valuation.

    `rerated` is each term's premium at current rates. `accident_day` and `written_day` are
    day numbers summed with exposure and premium as weights, for exact average dates.
    """
    start, end = day_numbers(terms["effective_date"]), day_numbers(terms["expiration_date"])
    written = day_numbers(terms["written_date"])
    premium, exposure = terms["premium"].to_numpy(), terms["exposure"].to_numpy()
    rows = []
    for index in range(Quarter.containing(terms["effective_date"].min()).index, valuation.index + 1):
        quarter = Quarter(index)
        begins, ends = (
            np.maximum(start, quarter.start.toordinal()),
            np.minimum(end, quarter.end.toordinal() + 1),
        )
        share = np.maximum(ends - begins, 0) / (end - start)
        rows.append(
            _sums(index, share * premium, share * exposure, share * rerated, (begins + ends) / 2, written)
        )
    return pd.DataFrame(rows)


def write_by_quarter(terms: pd.DataFrame, valuation: Quarter, rerated: NDArray[np.float64]) -> pd.DataFrame:
    """The same figures for policy years: each term counts whole in the quarter in which it was written."""
    middle = (day_numbers(terms["effective_date"]) + day_numbers(terms["expiration_date"])) / 2
    written = day_numbers(terms["written_date"])
    quarters = np.array([Quarter.containing(day).index for day in terms["written_date"]])
    premium, exposure = terms["premium"].to_numpy(), terms["exposure"].to_numpy()
    return pd.DataFrame(
        _sums(
            index,
            premium * (quarters == index),
            exposure * (quarters == index),
            rerated * (quarters == index),
            middle,
            written,
        )
        for index in range(quarters.min(), valuation.index + 1)
    )


def sum_by_quarter(earned: pd.DataFrame, valuation: Quarter, rerated: NDArray[np.float64]) -> pd.DataFrame:
    """The same figures from rows that a curve has earned already, each with its `quarter` and `written_date`."""
    quarters, written = earned["quarter"].to_numpy(), day_numbers(earned["written_date"])
    premium, exposure = earned["premium"].to_numpy(), earned["exposure"].to_numpy()
    rows = []
    for index in range(quarters.min(), valuation.index + 1):
        own, quarter = quarters == index, Quarter(index)
        middle = (np.maximum(written[own], quarter.start.toordinal()) + quarter.end.toordinal() + 1) / 2
        rows.append(_sums(index, premium[own], exposure[own], rerated[own], middle, written[own]))
    return pd.DataFrame(rows)


def _sums(
    quarter: int,
    premium: NDArray,
    exposure: NDArray,
    rerated: NDArray,
    accident: NDArray,
    written: NDArray,
) -> dict[str, float]:
    return {
        "quarter": quarter,
        "exposure": exposure.sum(),
        "premium": premium.sum(),
        "rerated_premium": rerated.sum(),
        "accident_day": (exposure * accident).sum(),
        "written_day": (premium * written).sum(),
    }
