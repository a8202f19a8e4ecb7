"""What every claim-size distribution offers: moments, draws, and the expected loss between two amounts.

E[min(X, b)] − E[min(X, a)] = ∫ S(x) dx from a to b
"""

import math
from abc import ABC, abstractmethod
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Order = Literal[1, 2]


def floats(values: ArrayLike) -> Floats:
    return np.asarray(values, float)


def _finite(x: ArrayLike) -> Floats:
    """Keeps 0 × ∞ out of the formulas."""
    return np.minimum(floats(x), 1e300)


class Distribution(ABC):
    """A severity whose first two moments are known, with or without a limit."""

    @abstractmethod
    def sample(self, random: np.random.Generator, size: int) -> np.ndarray: ...

    @abstractmethod
    def limited_moment(self, limit: float, order: Order = 1) -> float:
        """E[min(X, limit) ** order]. The limit may be infinite, and so may the moment."""

    @property
    def mean(self) -> float:
        return self.limited_moment(math.inf)

    @property
    def variance(self) -> float:
        second = self.limited_moment(math.inf, 2)
        return max(second - self.mean**2, 0.0) if math.isfinite(second) else math.inf

    @property
    def cv(self) -> float:
        return math.sqrt(self.variance) / self.mean if math.isfinite(self.variance) else math.inf


class Severity(Distribution):
    """The size of one claim, known well enough both to simulate and to put on a grid."""

    @abstractmethod
    def sf(self, x: ArrayLike) -> Floats:
        """The chance that a claim exceeds x."""

    @abstractmethod
    def isf(self, chance: ArrayLike) -> Floats:
        """The smallest amount that is exceeded with no more than this chance."""

    @abstractmethod
    def beyond(self, x: ArrayLike) -> Floats:
        """E[(X − x)+], give or take a constant, so that differences exist even where the mean does not."""

    @property
    def tail_index(self) -> float:
        """Moments of this order and above are infinite."""
        return math.inf

    def draw(self, random: np.random.Generator, size: int, above: float = 0.0) -> Floats:
        """Claims that exceed an amount, as a high layer needs."""
        return self.isf((1 - random.random(size)) * self.sf(above))

    def sample(self, random: np.random.Generator, size: int) -> np.ndarray:
        return self.draw(random, size)

    def limited_moment(self, limit: float, order: Order = 1) -> float:
        return float(self.limited_mean(limit)) if order == 1 else self.limited_square(limit)

    def between(self, lower: ArrayLike, upper: ArrayLike) -> Floats:
        return self.beyond(lower) - self.beyond(upper)

    def limited_mean(self, limit: ArrayLike) -> Floats:
        return self.between(0.0, limit)

    @property
    def largest(self) -> float:
        return float(self.isf(0.0))

    def limited_square(self, limit: float = math.inf) -> float:
        """E[min(X, limit)²] = 2 ∫ x S(x) dx, by Simpson's rule on cells that are each 1% wider than the last."""
        top = min(limit, self.largest)
        if top == 0 or (math.isinf(top) and self.tail_index <= 2):
            return top
        end = top if math.isfinite(top) else float(self.isf(1e-18 * self.sf(0.0)))
        start = 1e-6 * min(end, float(self.isf(0.5 * self.sf(0.0))))
        edges = np.append(0.0, np.geomspace(start, end, int(100 * math.log(end / start)) + 2))
        lower, upper = edges[:-1], edges[1:]
        # By parts, so that the rule integrates a continuous function even where claims have fixed sizes.
        inside = (self.between(lower, upper) + 4 * self.between((lower + upper) / 2, upper)) / 6
        square = 2 * float(lower @ self.between(lower, upper) + (upper - lower) @ inside)
        if math.isinf(top) and math.isfinite(self.tail_index):
            square += 2 * end**2 * float(self.sf(end)) / (self.tail_index - 2)
        return square


class _Restated(Severity):
    """A severity that is a special case of another, with other parameters or a quicker way to sample."""

    @property
    @abstractmethod
    def _general(self) -> Severity: ...

    def sf(self, x: ArrayLike) -> Floats:
        return self._general.sf(x)

    def isf(self, chance: ArrayLike) -> Floats:
        return self._general.isf(chance)

    def beyond(self, x: ArrayLike) -> Floats:
        return self._general.beyond(x)

    def draw(self, random: np.random.Generator, size: int, above: float = 0.0) -> Floats:
        return self._general.draw(random, size, above)

    def sample(self, random: np.random.Generator, size: int) -> np.ndarray:
        return self._general.sample(random, size)

    def limited_moment(self, limit: float, order: Order = 1) -> float:
        return self._general.limited_moment(limit, order)

    def limited_square(self, limit: float = math.inf) -> float:
        return self._general.limited_square(limit)

    @property
    def tail_index(self) -> float:
        return self._general.tail_index
