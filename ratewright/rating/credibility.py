"""The credibility of each level of a factor, against its complement."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, softmax

from ratewright.classification.design import Array

_SPREADS = np.geomspace(0.005, 3, 60)
_PRIOR_WIDTH = 0.7
"""The logarithm of the spread has this standard deviation: within a factor of four of the usual one, 19 times in 20."""
_USUAL_SIZE_CLAIMS = 4
"""The book's mean size counts as so many claims in a level's."""


@dataclass(frozen=True, eq=False)
class _Evidence:
    """What the claims say of each level. `ratios` is its experience over its complement, to a common scale."""

    ratios: Array
    expected: Array
    """Its capped losses if the complement were right."""
    claims: Array
    loss: Array
    squares: Array

    def information(self) -> Array:
        """1 / the variance of each ratio under the complement: the claims expected, over 1 + CV² of their sizes."""
        seen = self.claims > 0
        sizes = (self.loss + _USUAL_SIZE_CLAIMS * self.loss.sum() / self.claims.sum()) / (
            self.claims + _USUAL_SIZE_CLAIMS
        )
        spread = (self.squares[seen] * (self.claims[seen] / self.loss[seen]) ** 2).sum() / self.claims.sum()
        return np.asarray(self.expected / sizes / max(spread, 1))


def _buhlmann(
    evidence: _Evidence, information: Array, votes: Array, usual_spread: float
) -> tuple[Array, float]:
    """Each level's credibility, and the mean of the ratios that the complement is scaled by.

    Z = n / (n + 1 / τ²), where τ is the spread of the true ratios. A few levels cannot show τ, so Z is averaged over
    its posterior, under a gamma law for the ratios and a lognormal prior around `usual_spread`. Levels that share
    their parameters share one of the `votes` on it.
    """
    ratios, size = evidence.ratios, 1 / _SPREADS[:, None] ** 2
    weights = information / (information + size)
    means = (weights * votes) @ ratios / (weights @ votes)
    seen, expected = information * ratios, information * means[:, None]
    # One huge claim is one observation, however many usual ones it would pay for.
    own = np.divide(
        evidence.loss**2,
        evidence.squares,
        out=np.full(len(seen), np.inf),
        where=(evidence.squares > 0) & (votes == 1),
    )
    scale = np.minimum(1, own / np.maximum(seen, 1e-300))
    seen, expected = seen * scale, np.maximum(expected * scale, 1e-300)
    likelihood = (
        gammaln(seen + size)
        - gammaln(size)
        + seen * np.log(expected / (expected + size))
        - size * np.log1p(expected / size)
    )
    # The last term allows for the mean's being estimated.
    logs = (
        likelihood @ votes
        - np.log(_SPREADS / usual_spread) ** 2 / (2 * _PRIOR_WIDTH**2)
        - np.log((weights * size) @ votes) / 2
    )
    posterior = softmax(logs)
    return posterior @ weights, float(posterior @ means)
