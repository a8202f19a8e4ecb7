"""The released home of the claim counts, and the least that the simulator needs of any other."""

from typing import Protocol

import numpy as np

from ratewright.distributions.counts import Binomial, NegativeBinomial, Poisson, Scale

__all__ = ["Binomial", "Frequency", "NegativeBinomial", "Poisson", "Scale"]


class Frequency(Protocol):
    """What the simulator needs of a claim count."""

    @property
    def mean(self) -> float: ...

    @property
    def variance(self) -> float: ...

    def sample(self, random: np.random.Generator, size: int, scale: Scale = 1.0) -> np.ndarray: ...
