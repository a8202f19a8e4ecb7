"""Claim-size distributions of listed amounts."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ratewright.distributions.requirements import require_positive, require_shares
from ratewright.distributions.severity import Floats, Order, Severity, _finite, _Restated, floats
from ratewright.errors import AssumptionError

_SLOTS = 2**15


@dataclass(frozen=True, eq=False)
class Discrete(Severity):
    """Claims of listed sizes, in ascending order.

    >>> float(Discrete.of([100, 300]).limited_mean(200))
    150.0
    """

    amounts: Floats
    chances: Floats

    @classmethod
    def of(cls, amounts: ArrayLike, weights: ArrayLike | None = None) -> "Discrete":
        sizes, place = np.unique(floats(amounts), return_inverse=True)
        totals = np.bincount(place, None if weights is None else floats(weights), len(sizes))
        if not totals.sum() > 0 or sizes[0] < 0 or totals.min() < 0:
            raise AssumptionError("A claim-size distribution needs some claims, and none below 0.")
        return cls(sizes[totals > 0], totals[totals > 0] / totals.sum())

    @cached_property
    def _from_each(self) -> tuple[Floats, Floats]:
        """The chance, and the expected amount, of each size and all larger ones."""
        chance, amount = (np.cumsum(part[::-1])[::-1] for part in (self.chances, self.chances * self.amounts))
        return np.append(chance, 0.0), np.append(amount, 0.0)

    def sf(self, x: ArrayLike) -> Floats:
        return self._from_each[0][np.searchsorted(self.amounts, floats(x), "right")]

    def isf(self, chance: ArrayLike) -> Floats:
        return self.amounts[np.searchsorted(-self._from_each[0][1:], -floats(chance))]

    def beyond(self, x: ArrayLike) -> Floats:
        place = np.searchsorted(self.amounts, floats(x), "right")
        return self._from_each[1][place] - _finite(x) * self._from_each[0][place]

    def limited_square(self, limit: float = math.inf) -> float:
        return float(self.chances @ np.minimum(self.amounts, limit) ** 2)


@dataclass(frozen=True)
class Constant(_Restated):
    """Every claim costs the same."""

    amount: float

    def __post_init__(self) -> None:
        require_positive("A constant amount", self.amount, or_zero=True)

    def sample(self, random: np.random.Generator, size: int) -> np.ndarray:
        return np.full(size, float(self.amount))

    def limited_moment(self, limit: float, order: Order = 1) -> float:
        return float(min(self.amount, limit)) ** order

    @cached_property
    def _general(self) -> Discrete:
        return Discrete.of([self.amount])


class Empirical(_Restated):
    """An empirical claim size takes given amounts, equally likely or with given probabilities.

    >>> Empirical([100, 1000], [0.9, 0.1]).mean
    190.0
    """

    def __init__(self, values: ArrayLike, probabilities: ArrayLike | None = None) -> None:
        self.values = np.array(values, dtype=float)
        if self.values.ndim != 1 or not self.values.size:
            raise AssumptionError("An empirical distribution needs a list of at least one value.")
        if not (np.isfinite(self.values) & (self.values >= 0)).all():
            raise AssumptionError("The values of an empirical distribution must be numbers, none negative.")
        self.probabilities = None if probabilities is None else require_shares("probabilities", probabilities)
        if self.probabilities is not None and len(self.probabilities) != len(self.values):
            raise AssumptionError(f"There are {len(self.values)} values: give as many probabilities.")
        self._edges = None if self.probabilities is None else np.cumsum(self.probabilities)[:-1]

    def sample(self, random: np.random.Generator, size: int) -> np.ndarray:
        if self._edges is None:
            return self.values[random.integers(0, len(self.values), size)]
        uniform = random.random(size)
        slot = (uniform * _SLOTS).astype(np.intp)
        chosen = self._guide[slot]
        # Most slots hold one value; only draws in the others need the slow search.
        unsure = np.flatnonzero(chosen != self._guide[slot + 1])
        chosen[unsure] = np.searchsorted(self._edges, uniform[unsure], side="right")
        return self.values[chosen]

    @cached_property
    def _guide(self) -> np.ndarray:
        assert self._edges is not None
        return np.searchsorted(self._edges, np.arange(_SLOTS + 1) / _SLOTS, side="right")

    def limited_moment(self, limit: float, order: Order = 1) -> float:
        return float(np.average(np.minimum(self.values, limit) ** order, weights=self.probabilities))

    @cached_property
    def _general(self) -> Discrete:
        return Discrete.of(self.values, self.probabilities)
