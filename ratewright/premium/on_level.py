"""Brings past premium to the current rate level."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ratewright.display import _Tabular
from ratewright.periods import in_months


@dataclass(frozen=True)
class RateHistory(_Tabular):
    """A rate history lists the changes, each for the policies written from its date. The first level is 1.

    Those in `in_force` are among them, and apply from their date to every policy. Benefit levels work alike.
    """

    changes: tuple[tuple[date, float], ...]
    in_force: tuple[tuple[date, float], ...] = ()

    @classmethod
    def of(
        cls, changes: Iterable[tuple[date, float]], in_force: Iterable[tuple[date, float]] = ()
    ) -> "RateHistory":
        return cls(tuple(sorted(changes)), tuple(sorted(in_force)))

    def _apart(self) -> tuple["RateHistory", "RateHistory"]:
        """The changes at renewal, and those in force. A policy's level is the product of the two."""
        at_renewal = Counter(self.changes) - Counter(self.in_force)
        return RateHistory.of(at_renewal.elements()), RateHistory(self.in_force)

    @property
    def levels(self) -> NDArray[np.float64]:
        """The level before any change, and after each."""
        return np.cumprod([1.0, *(1 + change for _, change in self.changes)], dtype=np.float64)

    @property
    def current_level(self) -> float:
        return float(self.levels[-1])

    def to_frame(self) -> pd.DataFrame:
        """Return each change with its date, and the rate level after it."""
        return pd.DataFrame(self.changes, columns=["date", "change"]).assign(level=self.levels[1:])

    def factor_when_written(self, day_numbers: NDArray[np.int64]) -> NDArray[np.float64]:
        """The on-level factor of policies written on these days (as `date.toordinal` numbers them)."""
        changed = np.array([day.toordinal() for day, _ in self.changes], dtype=np.int64)
        return self.current_level / self.levels[np.searchsorted(changed, day_numbers, side="right")]

    def _factor_of_terms(
        self, written: NDArray[np.int64], start: NDArray[np.int64], end: NDArray[np.int64]
    ) -> NDArray[np.float64]:
        """The same of terms whose premium has its share of any change that came while they were in force."""
        at_renewal, in_force = self._apart()
        level = np.ones(len(written))
        for (day, _), (before, after) in zip(in_force.changes, pairwise(in_force.levels), strict=True):
            level += (after - before) * np.clip((end - day.toordinal()) / (end - start), 0, 1)
        return at_renewal.factor_when_written(written) * in_force.current_level / level

    def parallelogram_factor(self, first: date, last: date, term_months: float) -> float:
        """Current level over the average level earned from `first` to `last`, if policies are written evenly.

        At time t the share of earning that comes from policies written since d is (t − d) / term,
        held between 0 and 1. Its integral over the period is exact for any term and any changes.
        A term of 0 gives the average level written, as policy years need.

        >>> history = RateHistory.of([(date(2009, 7, 1), 0.05)])
        >>> round(history.parallelogram_factor(date(2009, 1, 1), date(2009, 12, 31), 12), 6)  # 1.05 / 1.00625
        1.043478
        """
        return self.current_level / self._average_level([(first, last)], term_months)

    def _average_level(
        self, spans: Iterable[tuple[date, date]], term: float, *, of_written: bool = False
    ) -> float:
        """Of what is earned in these spans; or, with `of_written`, of the policies written in them."""
        at_renewal, in_force = self._apart()
        steps, ramps = (at_renewal, in_force) if of_written else (in_force, at_renewal)
        shift, total, length = term * of_written, 0.0, 0.0
        for first, last in spans:
            ends = in_months(first), in_months(last + timedelta(1))
            edges = {*ends, *(at for day, _ in steps.changes if ends[0] < (at := in_months(day)) < ends[1])}
            for start, end in pairwise(sorted(edges)):
                total += (
                    (end - start) * steps._mean(start, end, 0) * ramps._mean(start + shift, end + shift, term)
                )
                length += end - start
        return total / length

    def _mean(self, start: float, end: float, term: float) -> float:
        """The mean level, if each change takes `term` months to come in."""
        average = 1.0
        for (day, _), (before, after) in zip(self.changes, pairwise(self.levels), strict=True):
            at = in_months(day)
            area = _area_since(end - at, term) - _area_since(start - at, term)
            average += (after - before) * area / (end - start)
        return float(average)


def _area_since(months: float, term: float) -> float:
    if months <= 0:
        return 0.0
    return months**2 / (2 * term) if months < term else months - term / 2
