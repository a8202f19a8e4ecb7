"""Fits claim sizes by maximum likelihood, with truncation from below and censoring from above.

ln L = Σ ln f(x) over known sizes + Σ ln S(x) over censored ones − Σ ln S(truncation point)
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize

from ratewright.distributions.listed import Discrete
from ratewright.distributions.parametric import Gamma, Lognormal, ParetoTail, Weibull
from ratewright.distributions.reshaped import Truncated
from ratewright.distributions.severity import Floats, floats
from ratewright.errors import AssumptionError

Family = Lognormal | Gamma | Weibull | ParetoTail
FEWEST_CLAIMS = 10
GROUPED_FROM = 5000
"""In a larger sample, claims within 0.1% of each other are taken as one size."""

# From two free numbers and a typical claim to a distribution; then the first number's start and bounds.
_FAMILIES: dict[str, tuple[Callable[[float, float, float], Family], float, tuple[float, float]]] = {
    "lognormal": (lambda a, b, unit: Lognormal(math.log(unit) + 2 * b, math.exp(a)), 0.1, (-7, math.log(6))),
    "gamma": (lambda a, b, unit: Gamma(math.exp(a), unit * math.exp(b - a)), 0.1, (-9, 12)),
    "weibull": (lambda a, b, unit: Weibull(math.exp(a), unit * math.exp(b / math.exp(a))), 0.1, (-2.5, 5)),
    "pareto": (lambda a, b, unit: ParetoTail(0.0, a, unit * math.exp(b)), 0.4, (-0.9, 5)),
}
FAMILIES = tuple(_FAMILIES)


@dataclass(frozen=True)
class SizeFit:
    distribution: Family
    """Of all claims, seen or not."""
    log_likelihood: float
    is_at_bound: bool
    """The likelihood was still rising at the edge of the parameters' range."""

    @property
    def aic(self) -> float:
        return 4 - 2 * self.log_likelihood


def fit_sizes(
    family: str, amounts: ArrayLike, truncation: ArrayLike = 0.0, censored: ArrayLike = False
) -> SizeFit:
    """A claim is seen only from its truncation point up. A censored one is at least its amount.

    "pareto" is the generalised Pareto from 0, which above a threshold includes the single-parameter Pareto.

    >>> fit = fit_sizes("lognormal", np.exp([1, 3] * 5))
    >>> round(fit.distribution.mu, 3), round(fit.distribution.sigma, 3)
    (2.0, 1.0)
    """
    x, floor, is_cut = np.broadcast_arrays(floats(amounts), floats(truncation), np.asarray(censored, bool))
    if (~is_cut).sum() < FEWEST_CLAIMS or np.ptp(x[~is_cut]) <= 1e-9 * x.max():
        raise AssumptionError(
            f"A severity fit needs {FEWEST_CLAIMS} claims of known and differing sizes; there are {(~is_cut).sum()}."
        )
    if not ((x > 0) & (x >= floor) & np.isfinite(x)).all():
        raise AssumptionError("A severity fit needs claims above 0, and none below its truncation point.")
    (build, start, bounds), unit = _FAMILIES[family], float(np.median(x))
    (known, known_claims), (cut, cut_claims), (floors, floor_claims) = map(
        _grouped, (x[~is_cut], x[is_cut], floor)
    )

    def misfit(free: Floats) -> float:
        found = build(free[0], free[1], unit)
        with np.errstate(all="ignore"):
            seen = found.sf(floors)
            total = known_claims @ found.log_density(known) + cut_claims @ np.log(found.sf(cut))
            total -= floor_claims @ np.log(seen)
        return float(-total / len(x)) if np.isfinite(total) and seen.min() > 1e-100 else 1e100

    # The second number starts where even the largest claim is likely enough to have a logarithm.
    free = min(
        ([start, level] for level in (0.0, 1.0, 3.0, 6.0, 10.0)), key=lambda guess: misfit(floats(guess))
    )
    options = {"xatol": 1e-6, "fatol": 1e-10, "maxfev": 1500}
    # A second search from a fresh simplex frees one that has collapsed against a bound.
    for _ in range(2):
        simplex = floats(free) - np.array(
            [[0, 0], [0.3 * np.sign(free[0] - np.mean(bounds) or 1), 0], [0, 0.3]]
        )
        best = minimize(
            misfit,
            free,
            method="Nelder-Mead",
            bounds=[bounds, (-25, 25)],
            options=options | {"initial_simplex": simplex},
        )
        free = best.x
    if best.fun >= 1e100:
        raise AssumptionError(f"The {family} cannot be fitted to these claims. Choose another severity.")
    is_at_bound = min(abs(free[0] - end) for end in bounds) < 1e-3
    return SizeFit(build(float(free[0]), float(free[1]), unit), float(-best.fun * len(x)), bool(is_at_bound))


def _grouped(values: Floats) -> tuple[Floats, Floats]:
    sizes, claims = np.unique(values, return_counts=True)
    if len(sizes) <= GROUPED_FROM:
        return sizes, floats(claims)
    place = np.unique(np.round(1000 * np.log(np.maximum(sizes, 1e-300))), return_inverse=True)[1]
    return np.bincount(place, sizes * claims) / np.bincount(place, claims), floats(np.bincount(place, claims))


def empirical_sizes(amounts: ArrayLike, censored: ArrayLike = False) -> Discrete:
    """The Kaplan–Meier estimate. What censoring leaves over goes to the largest amount.

    >>> empirical_sizes([1, 2, 3, 4], [False, True, False, False]).chances.tolist()
    [0.25, 0.375, 0.375]
    """
    x, is_cut = np.broadcast_arrays(floats(amounts), np.asarray(censored, bool))
    sizes, place, claims = np.unique(x, return_inverse=True, return_counts=True)
    surviving = np.cumprod(1 - np.bincount(place, ~is_cut) / np.cumsum(claims[::-1])[::-1])[:-1]
    return Discrete.of(sizes, np.append(1.0, surviving) - np.append(surviving, 0.0))


def largest_gap(fitted: Family, empirical: Discrete, threshold: float = 0.0) -> float:
    """The Kolmogorov–Smirnov distance above the threshold, short of the last size, which may be censored."""
    model, after = Truncated(fitted, threshold).sf(empirical.amounts), empirical.sf(empirical.amounts)
    return float(
        max(np.abs(model - after - empirical.chances).max(), np.abs(model - after)[:-1].max(initial=0))
    )
