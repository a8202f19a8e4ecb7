"""Whether a triangle behaves as the chain ladder assumes."""

from dataclasses import dataclass
from math import comb

import numpy as np
import pandas as pd

from ratewright.development.mack import Mack
from ratewright.triangle import Triangle


@dataclass(frozen=True)
class CalendarTest:
    statistic: float
    expected: float
    variance: float

    @property
    def has_effect(self) -> bool:
        """Whether the statistic lies more than two standard deviations from its mean."""
        return abs(self.statistic - self.expected) > 2 * self.variance**0.5


def calendar_year_test(triangle: Triangle) -> CalendarTest:
    """Mack's (1994) test of whether whole diagonals run high or low.

    Each link ratio is above or below its age's median. Without a calendar effect the two kinds mix
    at random on each diagonal, and the count of the rarer kind has a known mean and variance.
    """
    ratios = pd.DataFrame(triangle.link_ratios)
    side = np.sign(ratios - ratios.median()).to_numpy()
    diagonals = triangle.valuations[:, 1:]
    statistic = expected = variance = 0.0
    for diagonal in np.unique(diagonals):
        high, low = (int((side[diagonals == diagonal] == sign).sum()) for sign in (1, -1))
        if (n := high + low) > 1:
            term = comb(n - 1, (n - 1) // 2) * n / 2**n
            mean = n / 2 - term
            statistic, expected = statistic + min(high, low), expected + mean
            variance += n * (n - 1) / 4 - term * (n - 1) + mean - mean**2
    return CalendarTest(statistic, expected, variance)


def residual_table(mack: Mack) -> pd.DataFrame:
    """Each standardised residual with its origin, its starting age, and the year in which its step ended."""
    rows, columns = np.nonzero(~np.isnan(mack.residuals))
    return pd.DataFrame(
        {
            "origin": np.array(mack.triangle.origins)[rows],
            "age": np.array(mack.triangle.ages)[columns],
            "calendar_year": (mack.triangle.valuations[rows, columns + 1] - 1) // 12,
            "residual": mack.residuals[rows, columns],
        }
    )
