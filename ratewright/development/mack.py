"""Mack's (1993) standard errors of the chain ladder, and a bootstrap of the same model."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ratewright.development.factors import Averaging, plain_pattern
from ratewright.display import _Tabular
from ratewright.errors import AssumptionError
from ratewright.triangle import Array, Triangle

LastSigma = Literal["log_linear", "mack"]


@dataclass(frozen=True, eq=False)
class Mack(_Tabular):
    """Mack's (1993) model gives the chain ladder's ultimates with their standard errors.

    Var(C(k+1) | C(k)) = σ(k)² |C(k)|^power: power 1 for volume averages, 2 for simple ones."""

    triangle: Triangle
    ldf: Array
    sigma: Array
    factor_error: Array
    power: int
    used: NDArray[np.bool_]

    @property
    def ultimate(self) -> Array:
        return self.projected[:, -1]

    @property
    def is_future(self) -> NDArray[np.bool_]:
        """The steps that each origin has yet to take."""
        return np.arange(len(self.ldf)) >= self.triangle.latest_columns[:, None]

    @property
    def projected(self) -> Array:
        """The latest amount of each origin up to its age, and its projection after."""
        growth = np.cumprod(np.where(self.is_future, self.ldf, 1.0), axis=1)
        return self.triangle.latest[:, None] * np.c_[np.ones(len(growth)), growth]

    def _parts(self) -> tuple[Array, Array]:
        """By origin and step: the process variance, and the signed parameter error, that reach ultimate."""
        later = np.cumprod([1.0, *self.ldf[:0:-1]])[::-1]
        start = np.where(self.is_future, self.projected[:, :-1], 0.0)
        return self.sigma**2 * np.abs(start) ** self.power * later**2, start * self.factor_error * later

    @property
    def process_error(self) -> Array:
        return np.sqrt(self._parts()[0].sum(axis=1))

    @property
    def parameter_error(self) -> Array:
        return np.sqrt((self._parts()[1] ** 2).sum(axis=1))

    @property
    def standard_error(self) -> Array:
        return np.hypot(self.process_error, self.parameter_error)

    @property
    def total_standard_error(self) -> float:
        """Origins share their factors, so their parameter errors add before they are squared."""
        process, parameter = self._parts()
        return float(np.sqrt(process.sum() + (parameter.sum(axis=0) ** 2).sum()))

    def to_frame(self) -> pd.DataFrame:
        """Return each origin's latest amount, its ultimate, and the standard error of that."""
        columns = {
            "latest": self.triangle.latest,
            "ultimate": self.ultimate,
            "standard_error": self.standard_error,
        }
        return pd.DataFrame(columns, pd.Index(self.triangle.origins, name="origin"))

    def __repr__(self) -> str:
        return self._as_text()

    @property
    def weights(self) -> Array:
        return _weights(self.triangle, self.used, self.power)

    @property
    def residuals(self) -> Array:
        """Standardised link ratios. NaN where one is unused, or alone at its age."""
        with np.errstate(divide="ignore", invalid="ignore"):
            scaled = (self.triangle.link_ratios - self.ldf) * np.sqrt(self.weights) / self.sigma
        return np.where(self.used & (self.used.sum(axis=0) > 1) & (self.sigma > 1e-9), scaled, np.nan)


def fit_mack(
    triangle: Triangle, averaging: Averaging | None = None, last_sigma: LastSigma = "log_linear"
) -> Mack:
    """Return Mack's model of a triangle.

    It estimates σ(k)² = Σ weight × (ratio − factor)² / (n − 1), and extends it to ages with a single ratio.

    >>> rows = {1: [100, 150, 170, 175], 2: [110, 180, 200], 3: [120, 170], 4: [130]}
    >>> round(fit_mack(Triangle.from_rows(rows)).total_standard_error, 1)
    19.4
    """
    averaging = averaging or Averaging()
    power = 1 if averaging.average == "volume" else 2
    ldf = np.array(plain_pattern(triangle, averaging).ldf)
    used = averaging.used(triangle) & ~np.isnan(triangle.link_ratios)
    weights, count = _weights(triangle, used, power), used.sum(axis=0)
    if not (count > 1).any():
        raise AssumptionError(
            "The triangle is too thin for standard errors: no age has two link ratios. "
            "Supply three years or more of history, or development.triangle."
        )
    squares = (weights * np.where(used, triangle.link_ratios - ldf, 0.0) ** 2).sum(axis=0)
    sigma = _extend(np.sqrt(squares / np.where(count > 1, count - 1, np.nan)), last_sigma)
    total = weights.sum(axis=0)
    return Mack(triangle, ldf, sigma, sigma / np.sqrt(np.where(total > 0, total, np.inf)), power, used)


def _weights(triangle: Triangle, used: NDArray[np.bool_], power: int) -> Array:
    return np.where(used, np.abs(triangle.values[:, :-1]) ** (2 - power), 0.0)


def _extend(sigma: Array, rule: LastSigma) -> Array:
    known, sigma = np.flatnonzero(sigma > 1e-9), sigma.copy()
    for k in np.flatnonzero(np.isnan(sigma)):
        if rule == "mack" and k >= 2:
            before, last = sigma[k - 2 : k]
            sigma[k] = min(last**2 / before, before, last) if before > 0 else 0.0
        elif len(known) >= 2:
            sigma[k] = np.exp(np.polyval(np.polyfit(known, np.log(sigma[known]), 1), k))
        else:
            sigma[k] = sigma[known[0]] if len(known) else 0.0
    return sigma


def bootstrap(mack: Mack, trials: int, random: np.random.Generator) -> Array:
    """Simulated ultimates, trials by origins.

    Each trial redraws the link ratios from the standardised residuals, refits the factors, and runs
    every origin forward with gamma noise. Unlike the over-dispersed Poisson bootstrap it needs
    no increments, so it takes holes and falling amounts as they come.
    """
    count = mack.used.sum(axis=0)
    pool = (mack.residuals * np.sqrt(count / np.maximum(count - 1, 1)))[~np.isnan(mack.residuals)]
    pool = (pool - pool.mean()) / pool.std() if len(pool) > 1 else np.zeros(1)
    amounts = np.tile(mack.triangle.latest, (trials, 1))
    for k, weights in enumerate(mack.weights.T):
        own = weights[weights > 0]
        shift = random.choice(pool, (trials, len(own))) @ np.sqrt(own) / max(own.sum(), 1e-300)
        going = mack.is_future[:, k]
        mean = amounts[:, going] * (mack.ldf[k] + mack.sigma[k] * shift)[:, None]
        variance = mack.sigma[k] ** 2 * np.abs(amounts[:, going]) ** mack.power
        noisy = (variance > 1e-24 * mean**2) & (mean != 0)
        size = np.abs(mean[noisy])
        mean[noisy] = np.sign(mean[noisy]) * random.gamma(size**2 / variance[noisy], variance[noisy] / size)
        amounts[:, going] = mean
    return amounts
