"""Mixed Poisson models of a policy's claims (Toydemir, section 1.3).

Each policyholder's claims are Poisson. The models differ in how the frequency varies between policyholders.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy  # It loads `stats`, which is slow, when first used.
from numpy.typing import ArrayLike

from ratewright.distributions.counts import Counts
from ratewright.errors import AssumptionError
from ratewright.no_claim_discount.scale import Array

NODES = 240
_NEGLIGIBLE = 1e-13


@dataclass(frozen=True, eq=False)
class Risks:
    """A portfolio as yearly frequencies and their shares: exactly, or as a quadrature of a continuous mixture."""

    frequencies: Array
    shares: Array

    @property
    def mean(self) -> float:
        return float(self.shares @ self.frequencies)

    def scaled(self, factor: float) -> Risks:
        return Risks(self.frequencies * factor, self.shares)


class _OfAYear(Counts):
    """A model of one policy is also a count of the common family: that of its claims in a year."""

    @property
    def variance(self) -> float:
        return self.mean + self.contagion * self.mean**2


@dataclass(frozen=True)
class Poisson(_OfAYear):
    """One frequency for all (section 1.3.1).

    >>> Poisson(0.2).probabilities(1).round(4).tolist()
    [[0.8187, 0.1637]]
    """

    frequency: float
    contagion = 0.0

    @property
    def mean(self) -> float:
        return self.frequency

    def __post_init__(self) -> None:
        _need_positive(self)

    def probabilities(self, most: int, exposure: ArrayLike = 1.0) -> Array:
        """The chance of 0 to `most` claims: a row for each exposure, in years."""
        return _poisson(most, self.frequency * _column(exposure))

    def risks(self) -> Risks:
        return Risks(np.array([self.frequency]), np.ones(1))


@dataclass(frozen=True)
class NegativeBinomial(_OfAYear):
    """Gamma frequencies of shape a and rate τ: mean a/τ, variance (a/τ)(1 + 1/τ) (section 1.3.2).

    >>> round(NegativeBinomial(a=1.6, tau=16).risks().mean, 6)
    0.1
    """

    a: float
    tau: float

    @property
    def mean(self) -> float:
        return self.a / self.tau

    @property
    def contagion(self) -> float:
        return 1 / self.a

    def __post_init__(self) -> None:
        _need_positive(self)

    def probabilities(self, most: int, exposure: ArrayLike = 1.0) -> Array:
        chance = self.tau / (self.tau + _column(exposure))
        return np.asarray(scipy.stats.nbinom.pmf(np.arange(most + 1), self.a, chance))

    def risks(self) -> Risks:
        return _quadrature(
            scipy.stats.gamma(self.a, scale=1 / self.tau).logpdf, self.a / self.tau, 1 / self.a
        )


@dataclass(frozen=True)
class PoissonInverseGaussian:
    """Inverse Gaussian frequencies: mean g, variance g(1 + h), by the recursion 1.37 to 1.39 (section 1.3.3).

    >>> PoissonInverseGaussian(g=0.1, h=0.06).probabilities(2).round(4).tolist()
    [[0.9074, 0.0857, 0.0063]]
    """

    g: float
    h: float

    def __post_init__(self) -> None:
        _need_positive(self)

    def probabilities(self, most: int, exposure: ArrayLike = 1.0) -> Array:
        years = _column(exposure)
        g, h = self.g * years, self.h * years
        root = np.sqrt(1 + 2 * h)
        p = [np.exp(-2 * g / (1 + root))]
        p.append(g * p[0] / root)
        for k in range(2, most + 1):
            p.append((h * (k - 1) * (2 * k - 3) * p[-1] + g**2 * p[-2]) / (root**2 * k * (k - 1)))
        return np.hstack(p[: most + 1])

    def risks(self) -> Risks:
        spread = self.h / self.g
        return _quadrature(scipy.stats.invgauss(spread, scale=self.g / spread).logpdf, self.g, spread)


@dataclass(frozen=True)
class GoodRiskBadRisk:
    """Two kinds of driver (section 1.3.4).

    >>> round(GoodRiskBadRisk(good_share=0.9, good_frequency=0.08, bad_frequency=0.3).risks().mean, 3)
    0.102
    """

    good_share: float
    good_frequency: float
    bad_frequency: float

    def __post_init__(self) -> None:
        _need_positive(self)
        if self.good_share >= 1:
            raise AssumptionError(f"good_share must be below 1, not {self.good_share}.")

    def probabilities(self, most: int, exposure: ArrayLike = 1.0) -> Array:
        good, bad = (_poisson(most, f * _column(exposure)) for f in (self.good_frequency, self.bad_frequency))
        return self.good_share * good + (1 - self.good_share) * bad

    def risks(self) -> Risks:
        shares = np.array([self.good_share, 1 - self.good_share])
        return Risks(np.array([self.good_frequency, self.bad_frequency]), shares)


CountModel = Poisson | NegativeBinomial | PoissonInverseGaussian | GoodRiskBadRisk
MODELS: dict[str, Callable[..., CountModel]] = {
    "poisson": Poisson,
    "negative_binomial": NegativeBinomial,
    "poisson_inverse_gaussian": PoissonInverseGaussian,
    "good_risk_bad_risk": GoodRiskBadRisk,
}


def _need_positive(model: Any) -> None:
    for name, value in vars(model).items():
        if not 0 < value < np.inf:
            raise AssumptionError(f"{name} must be above zero, not {value:.4g}.")


def _column(exposure: ArrayLike) -> Array:
    return np.asarray(exposure, float).reshape(-1, 1)


def _poisson(most: int, means: Array) -> Array:
    return np.asarray(scipy.stats.poisson.pmf(np.arange(most + 1), means))


def _quadrature(log_density: Callable[[Array], Array], mean: float, squared_cv: float) -> Risks:
    """The trapezoid rule in the log of the frequency, which converges exponentially.

    A long scale's distribution turns sharply at one frequency, which Gauss's few wide nodes would miss.
    """
    reach = 12 * np.sqrt(squared_cv)
    search = np.linspace(-min(3 * reach, 14), np.log1p(reach + 60 * squared_cv), 4000)
    mass = log_density(mean * np.exp(search)) + search
    kept = search[mass > mass.max() + np.log(_NEGLIGIBLE)]
    logs, step = np.linspace(kept[0], kept[-1], NODES, retstep=True)
    frequencies = mean * np.exp(logs)
    shares = np.exp(log_density(frequencies)) * frequencies * step
    # Those below the first node never claim, near enough.
    shares[0] = max(1 - shares[1:].sum(), _NEGLIGIBLE)
    return Risks(frequencies, shares / shares.sum())
