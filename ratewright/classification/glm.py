"""Log-link GLMs on categorical factors, fitted to rating cells without a design matrix."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_factor, cho_solve

from ratewright.errors import AssumptionError

Array = NDArray[np.float64]
Codes = NDArray[np.intp]

POISSON, GAMMA = 1.0, 2.0
"""The power of the mean to which the variance is proportional."""
TOLERANCE = 1e-10
LONGEST_STEP = 2.0
LARGEST_COEFFICIENT = 30.0


class NotConvergedError(AssumptionError):
    """The likelihood has no maximum, or it was not reached."""


@dataclass(frozen=True, eq=False)
class Design:
    """An intercept and one indicator per level. Each cell has one code per factor."""

    codes: Sequence[Codes]
    sizes: Sequence[int]

    @property
    def starts(self) -> Codes:
        """Where each factor's columns begin, and last the number of columns."""
        return np.cumsum([1, *self.sizes])

    def columns(self, factor: int) -> slice:
        return slice(*self.starts[factor : factor + 2])

    def subset(self, keep: NDArray[np.bool_]) -> "Design":
        return Design([codes[keep] for codes in self.codes], self.sizes)

    def predict(self, coefficients: Array) -> Array:
        """X β."""
        parts = (coefficients[self.columns(k)][codes] for k, codes in enumerate(self.codes))
        return coefficients[0] + np.sum(list(parts), axis=0)

    def totals(self, values: Array) -> Array:
        """Xᵀ v."""
        parts = (np.bincount(codes, values, size) for codes, size in zip(self.codes, self.sizes, strict=True))
        return np.concatenate([[values.sum()], *parts])

    def cross_products(self, weights: Array) -> Array:
        """Xᵀ W X, from one two-way table per pair of factors."""
        totals = self.totals(weights)
        matrix = np.diag(totals)
        matrix[0], matrix[:, 0] = totals, totals
        for a, b in combinations(range(len(self.codes)), 2):
            table = np.bincount(
                self.codes[a] * self.sizes[b] + self.codes[b], weights, self.sizes[a] * self.sizes[b]
            )
            matrix[self.columns(a), self.columns(b)] = table.reshape(self.sizes[a], self.sizes[b])
            matrix[self.columns(b), self.columns(a)] = matrix[self.columns(a), self.columns(b)].T
        return matrix


@dataclass(frozen=True, eq=False)
class GlmFit:
    """Coefficients on the log scale, one per column of the design; 0 where a level is not estimated."""

    coefficients: Array
    unscaled_variances: Array
    """Multiply by the dispersion."""
    estimated: NDArray[np.bool_]
    iterations: int


def fit_glm(
    design: Design,
    totals: Array,
    weights: Array,
    power: float,
    bases: Sequence[int],
    max_iterations: int = 50,
) -> GlmFit:
    """Fit E[total / weight] = exp(X β), with variance ∝ mean^power / weight, by Newton's method.

    For frequency the totals are claims and the weights exposure; for severity, losses and claims.
    Sums over cells give the same coefficients and information as the rows that they sum.
    Base levels, empty levels and levels aliased with earlier ones are held at 0.

    >>> design = Design([np.array([0, 1])], [2])
    >>> fit = fit_glm(design, np.array([10.0, 30.0]), np.array([100.0, 100.0]), POISSON, bases=[0])
    >>> np.exp(fit.coefficients).round(6).tolist()
    [0.1, 1.0, 3.0]
    """
    candidates = design.totals(weights) > 0
    candidates[design.starts[:-1] + np.array(bases, int)] = False
    free = _independent(design.cross_products(np.ones(len(weights))), candidates)
    beta = np.zeros(len(free))
    beta[0] = np.log(totals.sum() / weights.sum())
    for iteration in range(1, max_iterations + 1):
        mean = np.exp(design.predict(beta))
        observed, expected = totals * mean ** (1 - power), weights * mean ** (2 - power)
        curvature = design.cross_products((power - 1) * observed + (2 - power) * expected)
        try:
            step = cho_solve(
                cho_factor(curvature[np.ix_(free, free)]), design.totals(observed - expected)[free]
            )
        except np.linalg.LinAlgError:
            break
        longest = np.abs(step).max()
        if longest < TOLERANCE:
            variances = np.zeros(len(free))
            variances[free] = np.diag(np.linalg.inv(design.cross_products(expected)[np.ix_(free, free)]))
            return GlmFit(beta, variances, free, iteration)
        change = np.zeros(len(free))
        change[free] = step * min(1.0, LONGEST_STEP / longest)
        beta = beta + _damped(design, change, observed, expected, power)
        if np.abs(beta[1:]).max() > LARGEST_COEFFICIENT:
            break
    raise NotConvergedError(f"it did not converge in {iteration} steps")


def _damped(design: Design, change: Array, observed: Array, expected: Array, power: float) -> Array:
    """Halve a step until it raises the quasi-likelihood."""
    shift = design.predict(change)

    def integral(exponent: float, scale: float) -> Array:
        return scale * shift if exponent == 0 else np.expm1(exponent * scale * shift) / exponent

    for scale in 0.5 ** np.arange(20):
        if (
            observed @ integral(1 - power, scale) >= expected @ integral(2 - power, scale)
            or np.abs(change).max() < 1e-4
        ):
            break
    return change * scale


def _independent(products: Array, candidates: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The candidate columns that do not follow from earlier ones, by a Cholesky factorisation that skips them."""
    free = candidates.copy()
    lower = np.zeros_like(products)
    for k in np.flatnonzero(candidates):
        column = products[k:, k] - lower[k:, :k] @ lower[k, :k]
        free[k] = column[0] > 1e-8 * products[k, k]
        if free[k]:
            lower[k:, k] = column / np.sqrt(column[0])
    return free
