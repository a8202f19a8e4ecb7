"""Limited-fluctuation credibility by simulation: Arata (PCAS LXVIII, 1981), section I."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri

from ratewright.distributions.counts import NegativeBinomial, Poisson
from ratewright.distributions.severity import Distribution
from ratewright.errors import AssumptionError
from ratewright.simulation import estimates
from ratewright.simulation.collective import Risk, simulate
from ratewright.simulation.distributions import require_finite_mean
from ratewright.simulation.estimates import Estimate

GROWTH = 1.15
MOST_CLAIMS = 2e9
"""Over all trials of one search."""


def _totals(
    severity: Distribution, claims: float, variance_to_mean: float, trials: int, seed: int, name: str
) -> np.ndarray:
    counts = Poisson(claims) if variance_to_mean == 1 else NegativeBinomial(claims, claims * variance_to_mean)
    return simulate(Risk(counts, severity, name=name), trials, seed).total


def normal_standard(cv: float, probability: float, tolerance: float, variance_to_mean: float = 1.0) -> float:
    """(z / tolerance)² × (variance / mean of the count + cv² of a claim).

    >>> round(normal_standard(cv=0, probability=0.9, tolerance=0.05))
    1082
    """
    return float((ndtri((1 + probability) / 2) / tolerance) ** 2 * (variance_to_mean + cv**2))


def simulated_standard(
    severity: Distribution,
    probability: float,
    tolerance: float,
    trials: int,
    seed: int,
    variance_to_mean: float = 1.0,
) -> Estimate:
    """The expected claims at which losses fall within `tolerance` of their mean with `probability`.

    Each trial's book grows step by step, keeping its claims, until that quantile of |loss / expected − 1| is
    inside the tolerance. The answer is read between the last two steps, on logarithmic scales.

    >>> from ratewright.distributions.parametric import Exponential
    >>> round(simulated_standard(Exponential(100), 0.9, 0.1, trials=5000, seed=1).value, -2)
    500.0
    """
    require_finite_mean("The severity of the standard", severity)
    if not (severity.mean > 0 and 0 < probability < 1 and 0 < tolerance < 1):
        raise AssumptionError(
            "A standard needs claims with a cost, and a probability and tolerance in (0, 1)."
        )
    # Well short of the standard for claims of one size, which is the least there is.
    claims = added = normal_standard(0, probability, tolerance) / 8
    totals, sizes, widths = np.zeros(trials), list[float](), list[float]()
    while True:
        totals += _totals(
            severity, added, variance_to_mean, trials, seed, f"step {len(sizes)} of the standard"
        )
        width = estimates.quantile(np.abs(totals / (claims * severity.mean) - 1), probability)
        sizes.append(math.log(claims))
        widths.append(math.log(max(width.value, 1e-12)))
        if width.value <= tolerance and len(sizes) > 1:
            break
        # The width falls no faster than 1 / √claims.
        if (at_least := claims * (width.value / tolerance) ** 2) * trials > MOST_CLAIMS:
            raise AssumptionError(
                f"Full credibility takes {at_least:,.0f} claims or more, too many to simulate {trials:,} times. "
                "Limit the claims' size, widen the tolerance, or ask for fewer trials."
            )
        added = claims * (GROWTH - 1)
        claims += added
    found = np.interp(math.log(tolerance), [widths[-1], widths[-2]], [sizes[-1], sizes[-2]])
    slope = min(max(-np.polyfit(sizes[-10:], widths[-10:], 1)[0], 0.05), 0.5)
    return Estimate(math.exp(found), math.exp(found) * width.error / tolerance / float(slope))


def loss_bounds(
    severity: Distribution,
    claims: float,
    ranges: Sequence[float],
    trials: int,
    seed: int,
    variance_to_mean: float = 1.0,
) -> list[dict[str, Any]]:
    """Bounds on loss / expected − 1, beside the normal approximation where the variance is finite (Tables 1 to 3)."""
    totals = _totals(severity, claims, variance_to_mean, trials, seed, f"a book of {claims:,.0f} claims")
    errors = totals / (claims * severity.mean) - 1
    spread = math.sqrt((variance_to_mean + severity.cv**2) / claims)
    return [
        {"claims": claims}
        | estimates.bounds(errors, coverage)
        | {"normal": float(ndtri((1 + coverage) / 2)) * spread if math.isfinite(spread) else None}
        for coverage in ranges
    ]
