"""How far a loss ratio estimate can move, in Hayne's lognormal model (Wacek 2007, the loss ratio path).

Step 0 is the loss ratio at the first age; step k is the link ratio from the k-th age. An estimate
moves because the year itself develops, and because older years' development revises the mean
factors that are still ahead of it.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import ndtri, stdtrit

from ratewright.errors import AssumptionError
from ratewright.triangle import Array, Triangle

FEWEST_DEGREES = 3
"""Wacek's floor on the degrees of freedom, below which the t distribution has no variance."""
Distribution = Literal["lognormal", "log_t"]


@dataclass(frozen=True, eq=False)
class LognormalDevelopment:
    mu: Array
    sigma: Array
    count: Array

    @property
    def mean(self) -> Array:
        return np.exp(self.mu + self.sigma**2 / 2)

    def estimate(self, ratio: float, step: int) -> float:
        """Today's estimate for a year whose next step is `step`. A year yet to start has ratio 1 and step 0."""
        return ratio * float(self.mean[step:].prod())

    def ahead(self, step: int, horizon: int) -> tuple[Array, Array, Array]:
        """μ, σ and sample size of the steps from `step` on, as they will be known `horizon` steps from now.

        The year takes the first steps itself. Each later step is a mean factor that gains
        `horizon` observations beside its n: σ √horizon / (n + horizon), with its mean unchanged.
        """
        mu, sigma, count = self.mu[step:], self.sigma[step:], self.count[step:]
        is_own = np.arange(len(mu)) < horizon
        revised = np.where(is_own, sigma, sigma * np.sqrt(horizon) / (count + horizon))
        return mu + (sigma**2 - revised**2) / 2, revised, np.where(is_own, count, count + horizon)

    def chain_ladder_interval(
        self, ratio: float, step: int, horizon: int, level: float
    ) -> tuple[float, float]:
        """The lognormal interval of the chain-ladder estimate, in closed form (section 3.4)."""
        mu, sigma, _ = self.ahead(step, horizon)
        spread = ndtri((1 + level) / 2) * np.sqrt((sigma**2).sum())
        return ratio * float(np.exp(mu.sum() - spread)), ratio * float(np.exp(mu.sum() + spread))

    def factors(self, step: int, horizon: int, uniforms: Array, distribution: Distribution) -> Array:
        """The factors that uniform draws (trials by steps) stand for. Log-t allows for the error in μ and σ."""
        mu, sigma, count = self.ahead(step, horizon)
        if distribution == "lognormal":
            return np.exp(mu + sigma * ndtri(uniforms))
        quantiles = stdtrit(np.maximum(count - 1, FEWEST_DEGREES), uniforms)
        return np.exp(np.clip(mu + sigma * np.sqrt(1 + 1 / count) * quantiles, -50, 50))

    def future_estimates(
        self, ratio: float, step: int, horizon: int, uniforms: Array, distribution: Distribution
    ) -> tuple[Array, Array]:
        """Chain-ladder and Bornhuetter-Ferguson estimates at the horizon, one of each per trial (3.3, 3.4)."""
        factors = self.factors(step, horizon, uniforms, distribution)
        emerged, tail = ratio * factors[:, :horizon].prod(axis=1), factors[:, horizon:].prod(axis=1)
        expected = ratio * self.mean[step : step + horizon].prod()
        return emerged * tail, emerged - expected + expected * tail

    def sample_path(self, ratio: float, step: int, random: np.random.Generator) -> tuple[Array, Array]:
        """One run of both estimates from today to ultimate, revalued at every step (exhibit 8)."""
        mean, count = self.mean.copy(), self.count.copy()
        paths = [(self.estimate(ratio, step),) * 2]
        for now in range(step, len(mean)):
            drawn = random.lognormal(self.mu, self.sigma)
            expected, ratio = ratio * mean[now], ratio * drawn[now]
            mean, count = (mean * count + drawn) / (count + 1), count + 1
            tail = mean[now + 1 :].prod()
            paths.append((ratio * tail, ratio - expected + expected * tail))
        chain_ladder, bornhuetter_ferguson = np.array(paths).T
        return chain_ladder, bornhuetter_ferguson


def fit_lognormal(triangle: Triangle, premium: Array) -> LognormalDevelopment:
    """The mean and standard deviation of each step's logarithms. A step seen once takes the σ before it.

    >>> model = fit_lognormal(Triangle.from_rows({1: [20, 40], 2: [25, 55], 3: [30]}), np.full(3, 100.0))
    >>> round(model.estimate(0.30, step=1), 3)
    0.631
    """
    steps = np.c_[triangle.values[:, 0] / premium, triangle.link_ratios]
    logs = np.log(np.where(steps > 0, steps, np.nan))
    count = (~np.isnan(logs)).sum(axis=0).astype(float)
    if len(count) < 2 or count.min() < 1 or count[:2].min() < 2:
        raise AssumptionError(
            "The loss ratio path needs positive losses at every age, and at the first two ages in two years or "
            "more. Supply a longer history or development.triangle, or remove [loss_ratio_path]."
        )
    mu = np.nanmean(logs, axis=0)
    sigma = np.sqrt(np.nansum((logs - mu) ** 2, axis=0) / np.maximum(count - 1, 1))
    for step in np.flatnonzero(count == 1):
        sigma[step] = sigma[step - 1]
    return LognormalDevelopment(mu, sigma, count)
