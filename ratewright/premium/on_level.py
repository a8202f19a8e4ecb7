"""Brings past premium to the current rate level."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ratewright.periods import in_months


@dataclass(frozen=True)
class RateHistory:
    """Rate changes, each for the policies written from its date. The level before the first is 1."""

    changes: tuple[tuple[date, float], ...]

    @classmethod
    def of(cls, changes: Iterable[tuple[date, float]]) -> "RateHistory":
        return cls(tuple(sorted(changes)))

    @property
    def levels(self) -> NDArray[np.float64]:
        """The level before any change, and after each."""
        return np.cumprod([1.0, *(1 + change for _, change in self.changes)], dtype=np.float64)

    @property
    def current_level(self) -> float:
        return float(self.levels[-1])

    def factor_when_written(self, day_numbers: NDArray[np.int64]) -> NDArray[np.float64]:
        """The on-level factor of policies written on these days (as `date.toordinal` numbers them)."""
        changed = np.array([day.toordinal() for day, _ in self.changes], dtype=np.int64)
        return self.current_level / self.levels[np.searchsorted(changed, day_numbers, side="right")]

    def parallelogram_factor(self, first: date, last: date, term_months: float) -> float:
        """Current level over the average level earned from `first` to `last`, if policies are written evenly.

        At time t the share of earning that comes from policies written since d is (t − d) / term,
        held between 0 and 1. Its integral over the period is exact for any term and any changes.
        A term of 0 gives the average level written, as policy years need.

        >>> history = RateHistory.of([(date(2009, 7, 1), 0.05)])
        >>> round(history.parallelogram_factor(date(2009, 1, 1), date(2009, 12, 31), 12), 6)  # 1.05 / 1.00625
        1.043478
        """
        start, end = in_months(first), in_months(last + timedelta(1))
        average = 1.0
        for (day, _), (before, after) in zip(self.changes, pairwise(self.levels), strict=True):
            at = in_months(day)
            area = _area_since(end - at, term_months) - _area_since(start - at, term_months)
            average += (after - before) * area / (end - start)
        return float(self.current_level / average)


def _area_since(months: float, term: float) -> float:
    if months <= 0:
        return 0.0
    return months**2 / (2 * term) if months < term else months - term / 2
