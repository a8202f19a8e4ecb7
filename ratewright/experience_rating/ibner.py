"""IBNER: how the estimates of open claims move until they are settled (Parodi, IBNER, questions 1 and 2)."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ratewright.distributions.severity import Floats, floats

Average = Literal["weighted", "straight", "median"]


def development_pairs(history: pd.DataFrame) -> pd.DataFrame:
    """Each open claim's estimate beside the next year's. `history` has the columns of the history file."""
    later = history.assign(development_year=history["development_year"] - 1)
    both = history.merge(later, on=["claim_id", "development_year"], suffixes=("", "_next"))
    both = both[(both["outstanding"] > 0) & (both["incurred"] > 0)]
    return pd.DataFrame(
        {
            "development_year": both["development_year"],
            "before": both["incurred"],
            "after": both["incurred_next"],
            "stays_open": both["outstanding_next"] > 0,
        }
    )


def ibner_factors(pairs: pd.DataFrame, average: Average = "weighted") -> pd.DataFrame:
    """By development year, the three averages of the next year's step, and the factor to settlement.

        to settlement(d) = step(d) × (1 − open(d) + open(d) × to settlement(d + 1))

    where open(d) is the share of the amount that is still open after the step: claims that close stop moving.

    >>> pairs = pd.DataFrame({"development_year": [1, 1, 2], "before": [50, 50, 100], "after": [100, 100, 120]})
    >>> ibner_factors(pairs.assign(stays_open=[True, False, False]))["to_settlement"].round(6).tolist()
    [2.2, 1.2]
    """
    rows, onward = [], 1.0
    for year in range(int(pairs["development_year"].max()) if len(pairs) else 0, 0, -1):
        here = pairs[pairs["development_year"] == year]
        steps, after = here["after"] / here["before"], here["after"].sum()
        row = {"claims": len(here), "weighted": 1.0, "straight": 1.0, "median": 1.0, "stays_open": 1.0}
        if len(here):
            row |= {
                "weighted": after / here["before"].sum(),
                "straight": steps.mean(),
                "median": steps.median(),
            }
            row["stays_open"] = here["after"][here["stays_open"]].sum() / after if after else 0.0
        onward = row[average] * (1 + row["stays_open"] * (onward - 1))
        rows.append({"development_year": year, **row, "to_settlement": onward})
    return pd.DataFrame(rows[::-1])


def developed(
    amounts: ArrayLike, open_amounts: ArrayLike, development_years: ArrayLike, to_settlement: Sequence[float]
) -> Floats:
    """Only open claims move. The year of report is development year 1, and after the last factor none moves.

    >>> developed([7000, 25_000], [7000, 0], [1, 1], [2.44]).tolist()
    [17080.0, 25000.0]
    """
    factors = np.append(floats(to_settlement), 1.0)
    place = np.clip(np.asarray(development_years, int) - 1, 0, len(factors) - 1)
    return floats(amounts) + floats(open_amounts) * (factors[place] - 1)
