"""Parametric distributions of the size of a claim, with their limited moments in closed form.

They call `scipy.special` themselves: a grid or a fit makes thousands of small calls, and `scipy.stats` takes
several times as long over each.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ratewright.distributions.requirements import require_positive
from ratewright.distributions.severity import Floats, Order, Severity, _finite, _Restated, floats
from ratewright.errors import AssumptionError


def _at_limit(limit: float, order: int, survival: float) -> float:
    return limit**order * survival if survival > 0 else 0.0


@dataclass(frozen=True)
class Lognormal(Severity):
    """A lognormal claim size has a logarithm that is normal, with mean `mu` and standard deviation `sigma`.

    >>> round(Lognormal.from_moments(mean=5000, cv=3).limited_moment(25_000))
    3954
    """

    mu: float
    sigma: float

    def __post_init__(self) -> None:
        require_positive("The lognormal sigma", self.sigma)
        if not (self.sigma < 20 and abs(self.mu) + self.sigma**2 < 300):
            raise AssumptionError(
                f"A lognormal with mu {self.mu:g} and sigma {self.sigma:g} is beyond any amount. "
                "They are the mean and standard deviation of the logarithm."
            )

    @classmethod
    def from_moments(cls, mean: float, cv: float) -> Self:
        require_positive("The lognormal mean", mean)
        require_positive("The lognormal cv", cv)
        spread = math.log1p(cv * cv)
        return cls(math.log(mean) - spread / 2, math.sqrt(spread))

    def sample(self, random: np.random.Generator, size: int) -> np.ndarray:
        # Faster than `random.lognormal`, which takes one exponential at a time.
        values = random.standard_normal(size)
        values *= self.sigma
        values += self.mu
        return np.exp(values, out=values)

    def limited_moment(self, limit: float, order: Order = 1) -> float:
        z = (math.log(limit) - self.mu) / self.sigma if limit > 0 else -math.inf
        whole = math.exp(order * self.mu + (order * self.sigma) ** 2 / 2)
        return float(whole * special.ndtr(z - order * self.sigma) + _at_limit(limit, order, special.ndtr(-z)))

    def _z(self, x: ArrayLike) -> Floats:
        with np.errstate(divide="ignore"):
            return (np.log(floats(x)) - self.mu) / self.sigma

    def sf(self, x: ArrayLike) -> Floats:
        return special.ndtr(-self._z(x))

    def isf(self, chance: ArrayLike) -> Floats:
        return np.exp(self.mu - self.sigma * special.ndtri(chance))

    def beyond(self, x: ArrayLike) -> Floats:
        z = self._z(x)
        mean = math.exp(self.mu + self.sigma**2 / 2)
        return mean * special.ndtr(self.sigma - z) - _finite(x) * special.ndtr(-z)

    def log_density(self, x: Floats) -> Floats:
        return -(self._z(x) ** 2) / 2 - np.log(x * self.sigma * math.sqrt(2 * math.pi))


@dataclass(frozen=True)
class Gamma(Severity):
    """A gamma claim size has the mean shape × scale, and the coefficient of variation 1 / √shape."""

    shape: float
    scale: float

    def __post_init__(self) -> None:
        require_positive("The gamma shape", self.shape)
        require_positive("The gamma scale", self.scale)

    @classmethod
    def from_moments(cls, mean: float, cv: float) -> Self:
        require_positive("The gamma mean", mean)
        require_positive("The gamma cv", cv)
        return cls(1 / cv**2, mean * cv**2)

    def sample(self, random: np.random.Generator, size: int) -> np.ndarray:
        return random.gamma(self.shape, self.scale, size)

    def limited_moment(self, limit: float, order: Order = 1) -> float:
        x = limit / self.scale
        whole = self.scale**order * special.poch(self.shape, order)
        below = whole * special.gammainc(self.shape + order, x)
        return float(below + _at_limit(limit, order, special.gammaincc(self.shape, x)))

    def sf(self, x: ArrayLike) -> Floats:
        return special.gammaincc(self.shape, floats(x) / self.scale)

    def isf(self, chance: ArrayLike) -> Floats:
        return self.scale * special.gammainccinv(self.shape, chance)

    def beyond(self, x: ArrayLike) -> Floats:
        above = special.gammaincc(self.shape + 1, floats(x) / self.scale)
        return self.shape * self.scale * above - _finite(x) * self.sf(x)

    def draw(self, random: np.random.Generator, size: int, above: float = 0.0) -> Floats:
        # The inverse is some fifty times slower than a direct draw, so those are sifted first.
        kept = random.gamma(self.shape, self.scale, int(size / max(float(self.sf(above)), 0.05)))
        kept = kept[kept > above][:size]
        return np.append(kept, super().draw(random, size - len(kept), above))

    def log_density(self, x: Floats) -> Floats:
        return self.shape * np.log(x / self.scale) - x / self.scale - np.log(x) - math.lgamma(self.shape)


@dataclass(frozen=True)
class Weibull(Severity):
    """A Weibull claim size exceeds x with the chance exp(−(x / scale) ** shape)."""

    shape: float
    scale: float

    def __post_init__(self) -> None:
        require_positive("The Weibull shape", self.shape)
        require_positive("The Weibull scale", self.scale)

    def sample(self, random: np.random.Generator, size: int) -> np.ndarray:
        return self.scale * random.standard_exponential(size) ** (1 / self.shape)

    def limited_moment(self, limit: float, order: Order = 1) -> float:
        with np.errstate(over="ignore"):
            x, a = np.power(limit / self.scale, self.shape), 1 + order / self.shape
        below = self.scale**order * special.gamma(a) * special.gammainc(a, x)
        return float(below + _at_limit(limit, order, math.exp(-x)))

    def _hazard(self, x: ArrayLike) -> Floats:
        with np.errstate(over="ignore"):
            return (floats(x) / self.scale) ** self.shape

    def sf(self, x: ArrayLike) -> Floats:
        return np.exp(-self._hazard(x))

    def isf(self, chance: ArrayLike) -> Floats:
        with np.errstate(divide="ignore"):
            return self.scale * np.abs(np.log(floats(chance))) ** (1 / self.shape)

    def beyond(self, x: ArrayLike) -> Floats:
        mean, hazard = self.scale * math.gamma(1 + 1 / self.shape), self._hazard(x)
        # A steep curve's hazard underflows long before x is negligible.
        return np.where(hazard < 1e-100, mean - floats(x), mean * special.gammaincc(1 / self.shape, hazard))

    def log_density(self, x: Floats) -> Floats:
        return self.shape * np.log(x / self.scale) - self._hazard(x) + np.log(self.shape / x)


@dataclass(frozen=True)
class GeneralisedPareto(Severity):
    """A generalised Pareto claim size describes the claims above a high threshold.

    P(X > x) = (1 + shape × (x − threshold) / scale) ** (−1 / shape). From shape 1 the mean is infinite.

    >>> GeneralisedPareto(shape=0.5, scale=100, threshold=1000).mean
    1200.0
    """

    shape: float
    scale: float
    threshold: float = 0.0

    def __post_init__(self) -> None:
        if not math.isfinite(self.shape):
            raise AssumptionError(f"The generalised Pareto shape must be a number, got {self.shape}.")
        require_positive("The generalised Pareto scale", self.scale)
        require_positive("The generalised Pareto threshold", self.threshold, or_zero=True)

    def sample(self, random: np.random.Generator, size: int) -> np.ndarray:
        hazard = random.standard_exponential(size)
        # A draw that overflows is still right once it is limited.
        with np.errstate(over="ignore"):
            excess = np.expm1(self.shape * hazard) / self.shape if self.shape else hazard
            return self.threshold + self.scale * excess

    def limited_moment(self, limit: float, order: Order = 1) -> float:
        if limit <= self.threshold:
            return limit**order
        if limit == math.inf and order * self.shape >= 1:
            return math.inf
        first, second = self._excess_moments(limit - self.threshold)
        return (
            self.threshold + first if order == 1 else self.threshold * (self.threshold + 2 * first) + second
        )

    def _excess_moments(self, width: float) -> tuple[float, float]:
        if abs(self.shape) < 1e-8:
            excess = Exponential(self.scale)
            return excess.limited_moment(width), excess.limited_moment(width, 2)
        step = self.shape * width / self.scale
        hazard = math.log1p(step) / self.shape if step > -1 else math.inf
        # The integrals of exp(rate × t) from 0 to the cumulative hazard at the limit.
        one, two = (math.expm1(r * hazard) / r if r else hazard for r in (self.shape - 1, 2 * self.shape - 1))
        return self.scale * one, 2 * self.scale**2 * (two - one) / self.shape

    def _hazard(self, x: ArrayLike) -> Floats:
        y = np.maximum(floats(x) - self.threshold, 0) / self.scale
        with np.errstate(divide="ignore"):
            return np.log1p(np.maximum(self.shape * y, -1)) / self.shape if self.shape else y

    def sf(self, x: ArrayLike) -> Floats:
        return np.exp(-self._hazard(x))

    def isf(self, chance: ArrayLike) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            hazard = -np.log(floats(chance))
            y = np.expm1(self.shape * hazard) / self.shape if self.shape else hazard
        return self.threshold + self.scale * y

    def beyond(self, x: ArrayLike) -> Floats:
        hazard, rest = self._hazard(x), 1 - self.shape
        above = -hazard if -1e-8 < rest <= 0 else np.exp(-rest * hazard) / rest
        return np.maximum(self.threshold - floats(x), 0) + self.scale * above

    def log_density(self, x: Floats) -> Floats:
        return -(1 + self.shape) * self._hazard(x) - math.log(self.scale)

    @property
    def tail_index(self) -> float:
        return 1 / self.shape if self.shape > 0 else math.inf


@dataclass(frozen=True)
class Exponential(_Restated):
    """P(X > x) = exp(−x / scale). The scale is the mean."""

    scale: float

    def __post_init__(self) -> None:
        require_positive("The exponential mean", self.scale)

    def sample(self, random: np.random.Generator, size: int) -> np.ndarray:
        return random.exponential(self.scale, size)

    def limited_moment(self, limit: float, order: Order = 1) -> float:
        return Gamma(1, self.scale).limited_moment(limit, order)

    @cached_property
    def _general(self) -> GeneralisedPareto:
        return GeneralisedPareto(0.0, self.scale)


@dataclass(frozen=True)
class Pareto(_Restated):
    """A single-parameter Pareto claim size starts at its threshold, and has a heavy tail.

    P(X > x) = (threshold / x) ** shape. Up to shape 1 the mean is infinite.

    The two-parameter Pareto (Lomax) is `GeneralisedPareto(1 / shape, scale / shape)`.

    >>> round(Pareto(shape=1.25, threshold=25_000).mean)
    125000
    """

    shape: float
    threshold: float

    def __post_init__(self) -> None:
        require_positive("The Pareto shape", self.shape)
        require_positive("The Pareto threshold", self.threshold)

    @cached_property
    def _general(self) -> GeneralisedPareto:
        return GeneralisedPareto(1 / self.shape, self.threshold / self.shape, self.threshold)


class ParetoTail(GeneralisedPareto):
    """The generalised Pareto distribution, with its threshold given first.

    >>> round(float(ParetoTail(threshold=0, shape=0.5, scale=100).between(200, 600)), 6)
    50.0
    """

    def __init__(self, threshold: float, shape: float, scale: float):
        super().__init__(shape, scale, threshold)
