"""Greatest-accuracy credibility: Bühlmann's for a given prior, and Bühlmann-Straub's estimated from segments."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import gammaln, logsumexp, softmax

from ratewright.distributions.requirements import require_positive, require_shares
from ratewright.errors import AssumptionError

MOST_OUTCOMES = 100_000


class PoissonPrior:
    """Exposures that share one unknown Poisson frequency: Arata (PCAS LXVIII, 1981), Appendix E.

    Z = n / (n + K), with K the mean of the process variance over the variance of the hypothetical means.

    >>> prior = PoissonPrior([0.15, 0.2, 0.25, 0.3, 0.35], [0.2] * 5, exposure=100)
    >>> round(prior.k), round(prior.credibility, 2), round(prior.posterior_claims(20).item(), 5)
    (50, 0.67, 21.08226)
    """

    def __init__(self, frequencies: ArrayLike, probabilities: ArrayLike, exposure: float) -> None:
        require_positive("The exposure", exposure)
        rates, chances = np.asarray(frequencies, float), require_shares("probabilities", probabilities)
        if rates.shape != chances.shape or not (np.isfinite(rates) & (rates > 0)).all():
            raise AssumptionError("Give one frequency above zero for each probability.")
        if not np.ptp(rates[chances > 0]):
            raise AssumptionError(
                "The prior allows only one frequency, so no experience can move it. Widen it."
            )
        self.frequency = float(chances @ rates)
        self.between = float(chances @ (rates - self.frequency) ** 2)
        self.k = self.frequency / self.between
        self.credibility = exposure / (exposure + self.k)
        self.expected_claims = self.frequency * exposure
        self._means, self._chances = rates[chances > 0] * exposure, chances[chances > 0]

    def _log_joint(self, claims: ArrayLike) -> np.ndarray:
        d = np.atleast_1d(np.asarray(claims, float))[:, None]
        return np.asarray(np.log(self._chances) + d * np.log(self._means) - self._means - gammaln(d + 1))

    def probability(self, claims: ArrayLike) -> np.ndarray:
        return np.asarray(np.exp(logsumexp(self._log_joint(claims), axis=1)))

    def posterior_claims(self, claims: ArrayLike) -> np.ndarray:
        """The Bayesian mean E(H | d) of the expected claims."""
        return np.asarray(softmax(self._log_joint(claims), axis=1) @ self._means)

    def linear_claims(self, claims: ArrayLike, weight: float | None = None) -> np.ndarray:
        """Z d + (1 − Z) E(H)."""
        z = self.credibility if weight is None else weight
        return np.asarray(z * np.asarray(claims, float) + (1 - z) * self.expected_claims)

    def outcomes(self, fewest: float = 0, most: float = math.inf) -> np.ndarray:
        """The counts in a range that have any real chance."""
        low, high = self._means.min(), self._means.max()
        first, last = max(fewest, low - 9 * low**0.5, 0), min(most, high + 9 * high**0.5 + 20)
        if last - first < 1:
            raise AssumptionError(
                f"outcomes from {fewest:g} to {most:g} hold under two possible counts. Widen them."
            )
        if last - first > MOST_OUTCOMES:
            raise AssumptionError(f"The prior spans over {MOST_OUTCOMES:,} claim counts. Check its exposure.")
        return np.arange(math.ceil(first), math.floor(last) + 1)

    def squared_errors(self, weights: ArrayLike, outcomes: np.ndarray) -> list[float]:
        """M(z) = Σ Pr(d) × (E(H | d) − z d − (1 − z) E(H))², for each weight z."""
        chances, best = self.probability(outcomes), self.posterior_claims(outcomes)
        return [
            float(chances @ (best - self.linear_claims(outcomes, z)) ** 2) for z in np.atleast_1d(weights)
        ]

    def best_weight(self, outcomes: np.ndarray) -> float:
        """The z in [0, 1] with the least M(z). Over all outcomes it is Bühlmann's."""
        chances, gaps = softmax(logsumexp(self._log_joint(outcomes), axis=1)), outcomes - self.expected_claims
        moves = self.posterior_claims(outcomes) - self.expected_claims
        return float(np.clip((chances @ (gaps * moves)) / (chances @ gaps**2), 0, 1))


@dataclass(frozen=True, eq=False)
class SegmentCredibility:
    collective: float
    """The credibility-weighted mean, with which the estimates balance to the losses."""
    within: float
    between: float
    """Zero if the segments differ no more than chance explains."""
    segments: pd.DataFrame
    """`segment`, `exposure`, `observed`, `credibility`, `estimate` and its `standard_error`."""

    @property
    def k(self) -> float | None:
        return self.within / self.between if self.between else None


def buhlmann_straub(experience: pd.DataFrame) -> SegmentCredibility:
    """Credibility-weighted pure premiums, from a row per `segment` and year with `exposure` and `loss`.

    With weights w, pure premiums X, and I segments of nᵢ years (Bühlmann and Straub's unbiased estimators):
    within = Σ w (X − Xᵢ)² / Σ (nᵢ − 1); between = (Σ wᵢ (Xᵢ − X̄)² − (I − 1) within) / (W − Σ wᵢ² / W);
    Zᵢ = wᵢ / (wᵢ + within / between).

    >>> rows = pd.DataFrame({"segment": list("aaabbb"), "exposure": 1.0, "loss": [3, 5, 7, 6, 12, 9]})
    >>> buhlmann_straub(rows).segments["estimate"].round(3).tolist()
    [5.542, 8.458]
    """
    rows = experience[experience["exposure"] > 0]
    if len(rows) < len(experience) and experience["loss"][~(experience["exposure"] > 0)].any():
        raise AssumptionError("Bühlmann-Straub credibility cannot use a loss that has no exposure.")
    codes, names = pd.factorize(rows["segment"], sort=True)
    if len(names) < 2 or len(rows) == len(names):
        raise AssumptionError("Bühlmann-Straub credibility needs two segments, and two years of one of them.")
    exposure, loss = (rows[name].to_numpy(float) for name in ("exposure", "loss"))
    weights = np.bincount(codes, exposure)
    observed, whole = np.bincount(codes, loss) / weights, weights.sum()
    overall = loss.sum() / whole
    within = exposure @ (loss / exposure - observed[codes]) ** 2 / (len(rows) - len(names))
    spread = weights @ (observed - overall) ** 2 - (len(names) - 1) * within
    between = max(spread / (whole - weights @ weights / whole), 0.0)
    if between:
        z = weights / (weights + within / between)
        collective, variance = z @ observed / z.sum(), between * (1 - z) * (1 + (1 - z) / z.sum())
    else:
        z, collective, variance = np.zeros(len(names)), overall, np.full(len(names), within / whole)
    table = {
        "segment": list(names),
        "exposure": weights,
        "observed": observed,
        "credibility": z,
        "estimate": z * observed + (1 - z) * collective,
        "standard_error": np.sqrt(variance),
    }
    return SegmentCredibility(float(collective), float(within), float(between), pd.DataFrame(table))
