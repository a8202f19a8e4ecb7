"""Whether a load falls on some levels of a factor by more than chance, and how far that can be believed."""

from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc, xlogy

from ratewright.classification.design import Array, Codes

_CHANCE = 0.01
"""Of a false finding, over all the factors that are tried."""
_TRIALS = 4000
_LARGEST = 100
_FEWEST_YEARS = 3


@dataclass(frozen=True, eq=False)
class _Concentration:
    """By level: its share of the load if that is spread flat, the share that was seen, and the weight of the second."""

    expected: Array
    observed: Array
    credibility: Array
    p_value: float

    @property
    def shares(self) -> Array:
        blend = self.credibility * self.observed + (1 - self.credibility) * self.expected
        return np.asarray(blend / blend.sum())

    @property
    def strength(self) -> float:
        """The share of the load that moves."""
        return float(np.abs(self.shares - self.expected).sum() / 2)


def _credibilities(deviations: Array, variances: Array) -> Array:
    """Bühlmann's, with the variance between levels by the moments of DerSimonian and Laird.

    >>> _credibilities(np.array([-1.0, 1.0]), np.ones(2)).tolist()
    [0.5, 0.5]
    """
    weights = 1 / variances
    spare = weights.sum() - weights @ weights / weights.sum()
    between = max(weights @ deviations**2 - (len(weights) - 1), 0) / spare if spare > 0 else 0.0
    return np.asarray(between / (between + variances))


def _of_claims(codes: Codes, amounts: Array, expected: Array, random: np.random.Generator) -> _Concentration:
    """Of independent claims. Their sizes are too skew for a χ² test, so they are dealt to the levels at random."""
    size, weights = len(expected), amounts / amounts.sum()
    observed, squares = np.bincount(codes, weights, size).astype(float), float(weights @ weights)
    credibility = _credibilities(observed / expected - 1, squares / expected)
    if not credibility.any():
        return _Concentration(expected, observed, credibility, 1.0)

    def divergence(shares: Array) -> Array:
        return np.asarray(xlogy(shares, shares / expected).sum(axis=-1))

    ranked = np.sort(weights)[::-1]
    large, small = ranked[:_LARGEST], ranked[_LARGEST:]
    seen, beyond, done = divergence(observed) - 1e-12, 0, 0
    # Most factors show nothing, which a few trials settle.
    while done < _TRIALS and beyond < 20:
        places = random.choice(size, (100, len(large)), p=expected) + size * np.arange(100)[:, None]
        dealt = np.bincount(places.ravel(), np.tile(large, 100), 100 * size).reshape(100, size).astype(float)
        if len(small):
            alike = round(small.sum() ** 2 / (small @ small))
            dealt += random.multinomial(alike, expected, 100) * (small.sum() / alike)
        beyond, done = beyond + int((divergence(dealt) >= seen).sum()), done + 100
    return _Concentration(expected, observed, credibility, beyond / done)


def _of_years(amounts: Array, expected: Array) -> _Concentration:
    """Of catastrophes by year and level. One event strikes many policies at once, so only years are independent."""
    totals = amounts.sum(axis=1)
    shares, weights = (
        amounts[totals > 0] / totals[totals > 0, None],
        totals[totals > 0] / totals[totals > 0].sum(),
    )
    observed, years = weights @ shares, len(weights)
    if years < _FEWEST_YEARS:
        return _Concentration(expected, observed, np.zeros(len(expected)), 1.0)
    # The error of the weighted mean is that of one year's shares, which every year shows alike whatever its size.
    scatter = (shares - shares.mean(axis=0)) / np.sqrt(expected)
    products = scatter @ scatter.T
    noise, signal = (
        np.trace(products) / (years - 1) * (weights @ weights),
        ((observed - expected) ** 2 / expected).sum(),
    )
    if signal <= max(noise, 1e-12):
        return _Concentration(expected, observed, np.zeros(len(expected)), 1.0)
    dimensions = np.trace(products) ** 2 / (products**2).sum() if noise > 1e-18 else 1.0
    chance = float(fdtrc(dimensions, dimensions * (years - 1), signal / max(noise, 1e-18)))
    return _Concentration(expected, observed, np.full(len(expected), 1 - noise / signal), chance)
