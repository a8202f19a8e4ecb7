"""A generalised Pareto tail, and the diagnostics by which its threshold is chosen."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ratewright.distributions.parametric import ParetoTail
from ratewright.distributions.severity import floats
from ratewright.errors import AssumptionError
from ratewright.experience_rating.sizes import empirical_sizes, fit_sizes, largest_gap
from ratewright.large_losses.excess import FEWEST_FOR_TAIL

TAIL_SHARE, MOST_IN_TAIL = 0.05, 2000
THRESHOLDS_TRIED = 8


@dataclass(frozen=True)
class TailFit:
    tail: ParetoTail
    claims: int
    shape_error: float
    """(1 + shape) / √claims, the large-sample standard error."""
    mean_excess: float
    """Observed. Where the tail fits, it is a straight line in the threshold."""
    largest_gap: float

    @property
    def modified_scale(self) -> float:
        """scale − shape × threshold. Where the tail fits, it and the shape stay level as the threshold rises."""
        return self.tail.scale - self.tail.shape * self.tail.threshold


def fit_tail(amounts: ArrayLike, threshold: float, censored: ArrayLike = False) -> TailFit:
    """By maximum likelihood on the amounts by which claims exceed the threshold.

    >>> claims = ParetoTail(10, 0.5, 7).isf(np.arange(0.5, 2000) / 2000)
    >>> round(fit_tail(claims, 10).tail.shape, 2)
    0.5
    """
    x, is_cut = np.broadcast_arrays(floats(amounts), np.asarray(censored, bool))
    over, is_cut = x[x > threshold] - threshold, is_cut[x > threshold]
    if (known := int((~is_cut).sum())) < FEWEST_FOR_TAIL:
        raise AssumptionError(
            f"A fitted tail needs {FEWEST_FOR_TAIL} claims of known size above {threshold:,.10g}, and there are "
            f"{known}. Lower experience_rating.tail_threshold, or set tail = false."
        )
    fitted, observed = fit_sizes("pareto", over, 0.0, is_cut).distribution, empirical_sizes(over, is_cut)
    assert isinstance(fitted, ParetoTail)
    error = (1 + max(fitted.shape, -0.5)) / math.sqrt(known)
    return TailFit(
        replace(fitted, threshold=threshold), len(over), error, observed.mean, largest_gap(fitted, observed)
    )


def threshold_leaving(known: ArrayLike, claims: int, lowest: float = 0.0) -> float:
    """The highest amount that so many claims exceed, or `lowest` if there is none."""
    ordered = np.sort(floats(known))
    lower = ordered[ordered < ordered[-min(claims, len(ordered))]]
    return float(lower[-1]) if len(lower) else lowest


def default_threshold(known: ArrayLike, lowest: float = 0.0) -> float:
    """Leaves the largest 5% of the claims, from 30 to 2,000, as the filing's own fitted tail does."""
    count = int(np.clip(TAIL_SHARE * np.size(known), FEWEST_FOR_TAIL, MOST_IN_TAIL))
    return threshold_leaving(known, count, lowest)


def threshold_diagnostics(
    amounts: ArrayLike, censored: ArrayLike = False, lowest: float = 0.0
) -> list[TailFit]:
    """The fit above each of several thresholds, from the median claim to the thirtieth largest."""
    x, is_cut = np.broadcast_arrays(floats(amounts), np.asarray(censored, bool))
    known = x[~is_cut]
    most = int(np.clip(len(known) // 2, FEWEST_FOR_TAIL, 5 * MOST_IN_TAIL))
    counts = np.geomspace(most, FEWEST_FOR_TAIL, THRESHOLDS_TRIED).round()
    tried = sorted({threshold_leaving(known, int(count), lowest) for count in counts})
    usable = [
        u for u in tried if (known > u).sum() >= FEWEST_FOR_TAIL and known[known > u].min() < known.max()
    ]
    return [fit_tail(x, threshold, is_cut) for threshold in usable]


def unstable_from(chosen: TailFit, diagnostics: list[TailFit]) -> float | None:
    """The first higher threshold whose shape is more than 2.5 of its standard errors from the chosen one."""
    higher = (fit for fit in diagnostics if fit.tail.threshold > chosen.tail.threshold)
    moved = (fit for fit in higher if abs(fit.tail.shape - chosen.tail.shape) > 2.5 * fit.shape_error)
    return next((fit.tail.threshold for fit in moved), None)
