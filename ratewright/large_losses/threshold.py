"""The cap: its size, and its value in each past year."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np

from ratewright.errors import AssumptionError


def derive_threshold(premium: float, share: float = 0.01, round_to: float | None = None) -> float:
    """A share of the experience period's on-level premium less expenses, rounded (Daley, 2.4.2).

    At 1%, no single claim can move the indication by much more than a point.

    >>> derive_threshold(488_388_264, round_to=1_000_000)
    5000000.0
    """
    exact = premium * share
    if exact <= 0:
        raise AssumptionError(
            "No premium is left after expenses to derive a cap from. Give large_losses.cap."
        )
    step = round_to or 10.0 ** (math.floor(math.log10(exact)) - 1)
    return float(max(math.floor(exact / step + 0.5), 1) * step)


@dataclass(frozen=True)
class CostIndex:
    """A wage or price index. Each value stands at 1 July; growth between and beyond them is geometric."""

    years: tuple[int, ...]
    values: tuple[float, ...]

    @classmethod
    def of(cls, by_year: Mapping[int, float], decimals: int | None = None) -> "CostIndex":
        """`decimals` rounds the change from each year to the next."""
        years = sorted(by_year)
        values = np.array([by_year[year] for year in years], float)
        if len(years) < 2 or (values <= 0).any():
            raise AssumptionError("large_losses.index needs two years or more, each with a value above 0.")
        if decimals is not None:
            values = np.cumprod([1.0, *np.round(values[1:] / values[:-1], decimals)])
        return cls(tuple(years), tuple(values.tolist()))

    @classmethod
    def at_rate(cls, rate: float) -> "CostIndex":
        return cls((2000, 2001), (1.0, 1.0 + rate))

    def at(self, day: date) -> float:
        start = day.year - (day < date(day.year, 7, 1))
        position = start + (day - date(start, 7, 1)) / (date(start + 1, 7, 1) - date(start, 7, 1))
        first = int(np.clip(np.searchsorted(self.years, position) - 1, 0, len(self.years) - 2))
        (year, next_year), (value, next_value) = self.years[first : first + 2], self.values[first : first + 2]
        return value * (next_value / value) ** ((position - year) / (next_year - year))


def detrend(threshold: float, base_date: date, index: CostIndex, midpoint: date) -> float:
    """The threshold in the money of an accident year's midpoint (Daley, 2.5.1).

    A cap that follows inflation removes the same share of every year's losses.

    >>> round(detrend(1040, date(2021, 7, 1), CostIndex.at_rate(0.04), date(2020, 7, 1)), 6)
    1000.0
    """
    return threshold * index.at(midpoint) / index.at(base_date)


def policy_year_threshold(accident_year: float, next_accident_year: float, share_in_next: float) -> float:
    """The two accident years' thresholds, weighted by where the policy year earns."""
    return (1 - share_in_next) * accident_year + share_in_next * next_accident_year
