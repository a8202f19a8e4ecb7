"""Fits the number of claims in a year to past counts of unequal volume."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.optimize import minimize_scalar

from ratewright.distributions.counts import Frequency
from ratewright.distributions.severity import Floats, floats
from ratewright.errors import AssumptionError


@dataclass(frozen=True)
class CountFit:
    frequency: Frequency
    log_likelihood: float
    parameters: int

    @property
    def aic(self) -> float:
        return 2 * self.parameters - 2 * self.log_likelihood


def count_moments(counts: ArrayLike, volumes: ArrayLike) -> tuple[float, float | None]:
    """Σ counts / Σ volumes, and the sample variance of counts / volumes (Parodi, claim counts, question 4).

    >>> count_moments([10, 10], [1.0, 0.5])[1]
    50.0
    """
    seen, volume = floats(counts), floats(volumes)
    return float(seen.sum() / volume.sum()), float(np.var(seen / volume, ddof=1)) if len(seen) > 1 else None


def log_likelihood(frequency: Frequency, counts: Floats, volumes: Floats) -> float:
    """A year's volume scales a Poisson's or negative binomial's mean, and a binomial's number of risks."""
    mean, c = frequency.mean * volumes, frequency.contagion
    if c == 0:
        terms = special.xlogy(counts, mean) - mean
    elif c > 0:
        terms = special.gammaln(counts + 1 / c) - special.gammaln(1 / c) + special.xlogy(counts, c * mean)
        terms -= (counts + 1 / c) * np.log1p(c * mean)
    else:
        risks, chance = -volumes / c, -c * frequency.mean
        terms = special.gammaln(risks + 1) - special.gammaln(risks - counts + 1)
        terms += special.xlogy(counts, chance) + special.xlog1py(risks - counts, -chance)
    return float((terms - special.gammaln(counts + 1)).sum())


def fit_counts(counts: ArrayLike, volumes: ArrayLike, risks: int | None = None) -> dict[str, CountFit]:
    """By maximum likelihood, each family that the counts allow. The Poisson always does.

    The negative binomial needs more scatter than a Poisson's, and the binomial less, or else its number of `risks`.

    >>> list(fit_counts([2, 30, 9, 1], [1, 1, 1, 1]))
    ['poisson', 'negative_binomial']
    """
    seen, volume = floats(counts), floats(volumes)
    if not len(seen) or seen.min() < 0 or volume.min() <= 0:
        raise AssumptionError(
            "A count model needs one year or more, with counts of 0 or more and volumes above 0."
        )
    mean, fewest = float(seen.sum() / volume.sum()), float((seen / volume).max())

    def fit(frequency: Frequency, parameters: int = 2) -> CountFit:
        return CountFit(frequency, log_likelihood(frequency, seen, volume), parameters)

    def at_contagion(log_contagion: float) -> CountFit:
        contagion, level = math.exp(log_contagion), mean
        for _ in range(50):
            weight = 1 / (1 + contagion * level * volume)
            level = float(weight @ seen / (weight @ volume))
        return fit(Frequency(level, contagion))

    fits = {"poisson": fit(Frequency(mean), 1)}
    excess_scatter = float(((seen - mean * volume) ** 2 - seen).sum())
    if len(seen) > 1 and excess_scatter > 0:
        best = minimize_scalar(lambda x: at_contagion(x).aic, bounds=(-16, 6), method="bounded")
        fits["negative_binomial"] = at_contagion(best.x)
    if risks is not None:
        if risks < fewest or risks <= mean:
            raise AssumptionError(
                f"experience_rating.risks is {risks}, but a year shows {fewest:,.1f} claims. Raise it."
            )
        fits["binomial"] = fit(Frequency.binomial(risks, mean / risks), 1)
    elif len(seen) > 1 and excess_scatter < 0 < mean:
        sizes = np.unique(np.ceil(max(fewest, mean + 1e-9) * np.geomspace(1, 1000, 500)))
        fits["binomial"] = min(
            (fit(Frequency.binomial(int(n), mean / n)) for n in sizes), key=lambda f: f.aic
        )
    return fits
