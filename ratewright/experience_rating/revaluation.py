"""Brings past claims to the prices, currency and risk profile of the year being priced."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ratewright.distributions.severity import Floats, floats
from ratewright.errors import AssumptionError


@dataclass(frozen=True)
class Inflation:
    """An index by time in years, geometric between its points and growing at `rate` outside them."""

    rate: float = 0.0
    times: Sequence[float] = (0.0,)
    levels: Sequence[float] = (1.0,)

    def __post_init__(self) -> None:
        if min(self.levels) <= 0 or self.rate <= -1 or (np.diff(self.times) <= 0).any():
            raise AssumptionError("An index needs rising dates, values above 0, and a rate above −1.")

    def factor(self, then: ArrayLike, to: float) -> Floats:
        return np.exp(self._log(to) - self._log(then))

    def _log(self, time: ArrayLike) -> Floats:
        outside = floats(time) - np.clip(time, self.times[0], self.times[-1])
        return np.interp(floats(time), self.times, np.log(self.levels)) + outside * np.log1p(self.rate)


def revalue(amounts: ArrayLike, index_then: ArrayLike, index_to: float, exchange_rate: float = 1.0) -> Floats:
    """Inflate in the claim's own currency, then convert at today's rate (Parodi, Freedonia, question 4c).

    The rate at the time of the loss plays no part.

    >>> revalue([99_799], [102], 213, exchange_rate=0.0164).round().tolist()
    [3418.0]
    """
    return floats(amounts) * index_to / floats(index_then) * exchange_rate


def highest_reporting_threshold(attachment: float, inflation: float, years: float) -> float:
    """A listing must reach down to attachment / (1 + r)^T, or old claims that would now attach are missing.

    >>> round(highest_reporting_threshold(1e6, 0.1, 10.5))
    367601
    """
    return float(attachment / (1 + inflation) ** years)


def size_change(times: ArrayLike, changes: Sequence[tuple[float, float]]) -> Floats:
    """The factor on a claim at each time from the (time, change) pairs that came after it."""
    factor = np.ones_like(floats(times))
    for time, change in changes:
        factor *= np.where(floats(times) < time, 1 + change, 1.0)
    return factor


def count_change(start: float, changes: Sequence[tuple[float, float]], length: float = 1.0) -> float:
    """The factor on a year's number of claims: today's claim rate over the year's average rate.

    >>> count_change(2006.75, [(2008.75, -0.2)]), round(count_change(2008.25, [(2008.75, -0.2)]), 4)
    (0.8, 0.8889)
    """
    edges = np.unique(np.clip([start, start + length, *(time for time, _ in changes)], start, start + length))
    return float(length / (np.diff(edges) @ (1 / size_change((edges[:-1] + edges[1:]) / 2, changes))))
