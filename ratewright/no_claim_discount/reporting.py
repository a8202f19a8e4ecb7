"""The smallest claim worth reporting, and what is reported above it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from ratewright.distributions.parametric import Lognormal
from ratewright.errors import AssumptionError
from ratewright.no_claim_discount.scale import Array, Scale


def smallest_claims(
    scale: Scale, base_premium: float, horizon_years: int, discount_rate: float = 0.0
) -> Array:
    """The premium that one claim costs in each state, if no other follows (Toydemir, section 3.2.2).

    It is Σ (premium after a claim − premium after none) / (1 + rate)^t over renewals t = 1 to the horizon.

    >>> scale = Scale.from_table("three", "ABC", [100, 80, 60], "A", ["BA", "CA", "CB"])
    >>> smallest_claims(scale, 850, horizon_years=2).round().tolist()
    [340.0, 510.0, 170.0]
    """
    clean, claimed = scale.moves[:, 0], scale.moves[:, 1]
    cost = np.zeros(len(clean))
    for year in range(1, horizon_years + 1):
        cost += (scale.relativities[claimed] - scale.relativities[clean]) / (1 + discount_rate) ** year
        clean, claimed = scale.moves[clean, 0], scale.moves[claimed, 0]
    return np.maximum(base_premium * cost, 0)


@dataclass(frozen=True)
class Damage:
    """The lognormal size of an accident, reported or not (section 3.2.1).

    >>> damage = Damage(mean=2000, standard_deviation=4000)
    >>> round(damage.curve.mu, 3), round(damage.curve.sigma**2, 2)
    (6.796, 1.61)
    """

    mean: float
    standard_deviation: float

    def __post_init__(self) -> None:
        if not (self.mean > 0 and self.standard_deviation > 0):
            raise AssumptionError("The size of an accident needs a mean and a standard deviation above zero.")

    @property
    def curve(self) -> Lognormal:
        return Lognormal.from_moments(self.mean, self.standard_deviation / self.mean)

    def above(self, thresholds: Array) -> tuple[Array, Array]:
        """The share of accidents above each threshold, and their cost per accident of any size."""
        with np.errstate(divide="ignore"):
            z = (self.curve.mu - np.log(thresholds)) / self.curve.sigma
        return ndtr(z), self.mean * ndtr(z + self.curve.sigma)


@dataclass(frozen=True)
class Behaviour:
    """How policyholders weigh a claim against their discount. With no horizon they report everything."""

    horizon_years: int = 0
    discount_rate: float = 0.0
    horizon_grows: bool = False
    """In year t of a projection they look only t years ahead, as in the thesis's program."""

    def horizon_in(self, year: int) -> int:
        return min(year, self.horizon_years) if self.horizon_grows else self.horizon_years
