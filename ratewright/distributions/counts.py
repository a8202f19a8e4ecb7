"""The number of claims in a year: Poisson, binomial or negative binomial."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from ratewright.distributions.requirements import require_positive
from ratewright.distributions.severity import Severity
from ratewright.errors import AssumptionError

Scale = float | np.ndarray


class Counts:
    """A count with variance = mean + contagion × mean².

    Contagion is 0 for the Poisson, 1 / r for the negative binomial, and −1 / n for a binomial of n risks.
    It stays the same when only some of the claims are counted.
    """

    if TYPE_CHECKING:

        @property
        def mean(self) -> float: ...

        @property
        def variance(self) -> float: ...

        @property
        def contagion(self) -> float: ...

    @property
    def name(self) -> str:
        return "poisson" if self.contagion == 0 else "binomial" if self.contagion < 0 else "negative_binomial"

    def thinned(self, share: float) -> "Frequency":
        return Frequency(self.mean * share, self.contagion)

    def log_generating(self, z: ArrayLike) -> NDArray[np.inexact]:
        """ln E[z^N]."""
        rise = self.mean * (np.asarray(z) - 1)
        return -special.log1p(-self.contagion * rise) / self.contagion if self.contagion else rise

    @property
    def recursion(self) -> tuple[float, float]:
        """Panjer's a and b, for which P(k) = (a + b / k) P(k − 1)."""
        spread = self.contagion * self.mean
        return spread / (1 + spread), (self.mean - spread) / (1 + spread)

    def sample(self, random: np.random.Generator, size: int, scale: Scale = 1.0) -> np.ndarray:
        """Draw counts. `scale` multiplies the mean, for each trial if it is an array."""
        if self.contagion < 0:
            risks = round(-1 / self.contagion)
            return Binomial(risks, -self.mean * self.contagion).sample(random, size, scale)
        if self.variance > self.mean:
            shape = self.mean**2 / (self.variance - self.mean)
            return random.poisson(random.gamma(shape, self.mean / shape, size) * scale)
        return random.poisson(self.mean * scale, size)


@dataclass(frozen=True)
class Frequency(Counts):
    """Any count of the family, by its mean and contagion.

    >>> counts = Frequency.of_moments(mean=10, variance=30)
    >>> counts.name, counts.contagion, counts.thinned(0.5).variance
    ('negative_binomial', 0.2, 10.0)
    """

    mean: float
    contagion: float = 0.0

    def __post_init__(self) -> None:
        if not self.mean >= 0 or not self.mean * self.contagion > -1:
            raise AssumptionError(
                f"A mean of {self.mean:g} claims is impossible: it must be 0 or more, and a binomial's must be "
                "below its number of risks."
            )
        if self.contagion < 0 and abs(round(-1 / self.contagion) * self.contagion + 1) > 1e-9:
            raise AssumptionError(f"A binomial needs a whole number of risks, not {-1 / self.contagion:g}.")

    @classmethod
    def binomial(cls, risks: int, chance: float) -> "Frequency":
        return cls(risks * chance, -1 / risks)

    @classmethod
    def of_moments(cls, mean: float, variance: float) -> "Frequency":
        """The negative binomial, or the Poisson if the variance is no more than the mean."""
        return cls(mean, (variance - mean) / mean**2 if variance > mean > 0 else 0.0)

    @property
    def variance(self) -> float:
        return self.mean + self.contagion * self.mean**2


@dataclass(frozen=True)
class Poisson(Counts):
    """A Poisson count of claims has a variance equal to its mean."""

    mean: float

    def __post_init__(self) -> None:
        require_positive("The Poisson mean", self.mean, or_zero=True)

    @property
    def variance(self) -> float:
        return self.mean

    @property
    def contagion(self) -> float:
        return 0.0


@dataclass(frozen=True)
class Binomial(Counts):
    """A binomial count has `risks` that each claim at most once. Its variance is mean × (1 − probability)."""

    risks: int
    probability: float

    def __post_init__(self) -> None:
        if not (self.risks >= 0 and float(self.risks).is_integer()):
            raise AssumptionError(f"The binomial's risks must be a whole number, got {self.risks}.")
        if not 0 <= self.probability <= 1:
            raise AssumptionError(f"The binomial probability must lie in [0, 1], got {self.probability:g}.")

    @property
    def mean(self) -> float:
        return self.risks * self.probability

    @property
    def variance(self) -> float:
        return self.mean * (1 - self.probability)

    def sample(self, random: np.random.Generator, size: int, scale: Scale = 1.0) -> np.ndarray:
        if np.max(self.probability * scale) > 1:
            raise AssumptionError("A scaled binomial probability exceeds 1. Use a Poisson frequency.")
        return random.binomial(int(self.risks), self.probability * scale, size)

    @property
    def contagion(self) -> float:
        return -1 / self.risks if self.risks else 0.0


@dataclass(frozen=True)
class NegativeBinomial(Counts):
    """A negative binomial count is a Poisson count whose mean is itself uncertain.

    That mean is gamma with shape mean² / (variance − mean), which the `scale` of a sample leaves alone.

    >>> NegativeBinomial(mean=10, variance=30).shape
    5.0
    """

    mean: float
    variance: float

    def __post_init__(self) -> None:
        require_positive("The negative binomial mean", self.mean)
        if not self.mean < self.variance < np.inf:
            raise AssumptionError(
                f"The negative binomial variance must exceed its mean of {self.mean:g}, got "
                f"{self.variance:g}. Use a Poisson or binomial frequency."
            )

    @property
    def shape(self) -> float:
        return self.mean**2 / (self.variance - self.mean)

    @property
    def contagion(self) -> float:
        return 1 / self.shape


@dataclass(frozen=True)
class LossModel:
    """Of the claims from `threshold` up."""

    frequency: Counts
    severity: Severity
    threshold: float = 0.0
