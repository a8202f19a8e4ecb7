"""Builds triangles from the changes in losses."""

from collections.abc import Callable
from functools import cache

import numpy as np
import pandas as pd

from ratewright.periods import Calendar, Quarter
from ratewright.triangle import Array as Array
from ratewright.triangle import Triangle as Triangle


def build_triangle(
    changes: pd.DataFrame,
    measure: str,
    first_quarters: dict[int, int],
    quarters_each: int,
    valuation: Quarter,
    months_between: int,
    is_known: Callable[[Quarter], bool],
) -> Triangle:
    """Accumulate changes by `origin_quarter` and `valuation_quarter` into a triangle.

    Each origin spans `quarters_each` quarters from its entry in `first_quarters`. Valuations step back
    from the latest, so that the last diagonal is the valuation date in whichever quarter that falls.
    """
    origin, when = changes["origin_quarter"].to_numpy(), changes["valuation_quarter"].to_numpy()
    amounts = changes[measure].to_numpy(float)
    cells, is_known = [], cache(is_known)
    for name, first in first_quarters.items():
        own = (origin >= first) & (origin < first + quarters_each)
        steps = np.bincount(when[own] - first, amounts[own], minlength=valuation.index - first + 1)
        totals = np.round(np.cumsum(steps), 6)
        for index in range(valuation.index, first - 1, -months_between // 3):
            if index == valuation.index or is_known(Quarter(index)):
                cells.append((name, 3 * (index - first + 1), float(totals[index - first])))
    return Triangle.from_cells(pd.DataFrame(cells, columns=["origin", "age", "value"]))


def yearly_triangle(
    changes: pd.DataFrame,
    measure: str,
    calendar: Calendar,
    first_year: int,
    months_between: int,
    is_known: Callable[[Quarter], bool],
    quarters_each: int = 4,
) -> Triangle:
    """The triangle of the calendar's years, or of the first few quarters of each."""
    firsts = {
        year: calendar.first_quarter(year).index for year in range(first_year, calendar.latest_year + 1)
    }
    return build_triangle(
        changes, measure, firsts, quarters_each, calendar.valuation, months_between, is_known
    )
