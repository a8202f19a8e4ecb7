"""The released home of the parametric distributions, and the least that the simulator needs of any other."""

from typing import Protocol

import numpy as np

from ratewright.distributions.parametric import (
    Exponential,
    Gamma,
    GeneralisedPareto,
    Lognormal,
    Pareto,
    Weibull,
)
from ratewright.distributions.severity import Distribution, Order

__all__ = [
    "Distribution",
    "Exponential",
    "Gamma",
    "GeneralisedPareto",
    "Lognormal",
    "Order",
    "Pareto",
    "Severity",
    "Weibull",
]


class Severity(Protocol):
    """What the simulator needs of a claim size. An infinite mean is `math.inf`."""

    @property
    def mean(self) -> float: ...

    def sample(self, random: np.random.Generator, size: int) -> np.ndarray: ...
