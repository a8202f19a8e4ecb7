"""Error distributions and links.

A row has a `total` and a `weight`: claims and exposure, loss and claims, or loss and exposure. Its mean is
that of total / weight. The count families follow Ismail and Jemain (2007), section 2, and use their names.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from scipy.special import digamma, gammaln, polygamma, xlogy

from ratewright.classification.design import Array

Link = Literal["log", "identity", "inverse"]


def to_link(link: Link, mean: float) -> float:
    return float(np.log(mean)) if link == "log" else mean if link == "identity" else 1 / mean


def from_link(link: Link, predictor: Array) -> Array:
    return np.exp(predictor) if link == "log" else predictor if link == "identity" else 1 / predictor


def link_slope(link: Link, mean: Array) -> Array:
    """d mean / d predictor."""
    return mean if link == "log" else np.ones_like(mean) if link == "identity" else -(mean**2)


class Family(ABC):
    @abstractmethod
    def variance(self, mean: Array, weight: Array) -> Array:
        """Of total / weight, apart from any dispersion."""

    @abstractmethod
    def kernel(self, total: Array, weight: Array, mean: Array) -> Array:
        """The part of the log likelihood that depends on the mean."""

    def derivatives(self, total: Array, weight: Array, mean: Array, link: Link) -> tuple[Array, Array]:
        """The score and a positive curvature, with respect to the predictor."""
        slope = link_slope(link, mean)
        scaled = slope / self.variance(mean, weight)
        return (total / weight - mean) * scaled, slope * scaled

    def information(self, total: Array, weight: Array, mean: Array, link: Link) -> Array:
        return link_slope(link, mean) ** 2 / self.variance(mean, weight)


@dataclass(frozen=True)
class Tweedie(Family):
    """Variance ∝ mean^power. Sums over cells give the same coefficients and information as the rows that they sum."""

    power: float

    def variance(self, mean: Array, weight: Array) -> Array:
        return mean**self.power / weight

    def kernel(self, total: Array, weight: Array, mean: Array) -> Array:
        def integral(exponent: float) -> Array:
            return np.log(mean) if exponent == 0 else mean if exponent == 1 else mean**exponent / exponent

        return total * integral(1 - self.power) - weight * integral(2 - self.power)

    def derivatives(self, total: Array, weight: Array, mean: Array, link: Link) -> tuple[Array, Array]:
        if link != "log" or self.power > 2:
            return super().derivatives(total, weight, mean, link)
        if self.power == 1:
            expected = weight * mean
            return total - expected, expected
        # The observed curvature is positive here, and Newton's steps converge much faster than Fisher's.
        observed, expected = total * mean ** (1 - self.power), weight * mean ** (2 - self.power)
        return observed - expected, (self.power - 1) * observed + (2 - self.power) * expected


POISSON, GAMMA, INVERSE_GAUSSIAN = Tweedie(1), Tweedie(2), Tweedie(3)


@dataclass(frozen=True)
class CountFamily(Family):
    """An overdispersed count. Its rows must be single policies, or alike in exposure and count."""

    a: float
    poisson_at: ClassVar[float] = 0.0
    is_proportional: ClassVar[bool] = False
    """Whether variance / mean is constant, so that the moment fit has Poisson's coefficients."""

    @abstractmethod
    def spread(self, expected: Array) -> Array | float:
        """Variance over mean."""

    @abstractmethod
    def log_probability(self, count: Array, expected: Array) -> Array: ...

    def variance(self, mean: Array, weight: Array) -> Array:
        return mean * self.spread(mean * weight) / weight

    def kernel(self, total: Array, weight: Array, mean: Array) -> Array:
        return self.log_probability(total, mean * weight)


def poisson_log_probability(count: Array, expected: Array) -> Array:
    return np.asarray(xlogy(count, expected) - expected - gammaln(count + 1))


def _negative_binomial(count: Array, expected: Array, size: Array | float) -> Array:
    combinations = gammaln(count + size) - gammaln(size) - gammaln(count + 1)
    return np.asarray(
        combinations + xlogy(count, expected / (size + expected)) - size * np.log1p(expected / size)
    )


class NegativeBinomial1(CountFamily):
    """Variance μ (1 + a μ)."""

    def spread(self, expected: Array) -> Array:
        return 1 + self.a * expected

    def log_probability(self, count: Array, expected: Array) -> Array:
        return _negative_binomial(count, expected, 1 / self.a)


class GeneralisedPoisson1(CountFamily):
    """Variance μ (1 + a μ)². A negative a is underdispersion."""

    def spread(self, expected: Array) -> Array:
        return (1 + self.a * expected) ** 2

    def log_probability(self, count: Array, expected: Array) -> Array:
        rate, stretch = expected / (1 + self.a * expected), 1 + self.a * count
        return np.asarray(
            xlogy(count, rate) + (count - 1) * np.log(stretch) - rate * stretch - gammaln(count + 1)
        )


class ProportionalFamily(CountFamily):
    """Its likelihood equations are not weighted least squares, so it states its own derivatives."""

    is_proportional = True

    @abstractmethod
    def slopes(self, count: Array, expected: Array) -> tuple[Array, Array]:
        """The first and second derivatives of the log probability in the expected count."""

    def derivatives(self, total: Array, weight: Array, mean: Array, link: Link) -> tuple[Array, Array]:
        score = self.slopes(total, mean * weight)[0] * weight * link_slope(link, mean)
        return score, np.maximum(self.information(total, weight, mean, link), 0)

    def information(self, total: Array, weight: Array, mean: Array, link: Link) -> Array:
        first, second = self.slopes(total, mean * weight)
        return -second * (weight * link_slope(link, mean)) ** 2 - first * weight * mean * (link == "log")


class NegativeBinomial2(ProportionalFamily):
    """Variance μ (1 + a)."""

    def spread(self, expected: Array) -> float:
        return 1 + self.a

    def log_probability(self, count: Array, expected: Array) -> Array:
        return _negative_binomial(count, expected, expected / self.a)

    def slopes(self, count: Array, expected: Array) -> tuple[Array, Array]:
        first, second = np.full(len(count), -np.log1p(self.a)), np.zeros(len(count))
        hit = count > 0
        size = expected[hit] / self.a
        first[hit] += digamma(count[hit] + size) - digamma(size)
        second[hit] = polygamma(1, count[hit] + size) - polygamma(1, size)
        return first / self.a, second / self.a**2


class GeneralisedPoisson2(ProportionalFamily):
    """Variance a² μ."""

    poisson_at = 1.0

    def spread(self, expected: Array) -> float:
        return self.a**2

    def log_probability(self, count: Array, expected: Array) -> Array:
        shifted = expected + (self.a - 1) * count
        return np.asarray(
            np.log(expected)
            + (count - 1) * np.log(shifted)
            - count * np.log(self.a)
            - shifted / self.a
            - gammaln(count + 1)
        )

    def slopes(self, count: Array, expected: Array) -> tuple[Array, Array]:
        shifted = expected + (self.a - 1) * count
        return 1 / expected + (count - 1) / shifted - 1 / self.a, -1 / expected**2 - (count - 1) / shifted**2


COUNT_FAMILIES: dict[str, type[CountFamily]] = {
    "negative_binomial_1": NegativeBinomial1,
    "negative_binomial_2": NegativeBinomial2,
    "generalised_poisson_1": GeneralisedPoisson1,
    "generalised_poisson_2": GeneralisedPoisson2,
}
