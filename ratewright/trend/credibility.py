"""How far a fitted trend can be believed: the square-root rule, applied to the width of its interval."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtri, ndtri, stdtrit

_NORMAL = float(ndtri(0.975))


def _slope_error(
    times: ArrayLike, scatter: float, variances: ArrayLike | None, *, are_least: bool = False
) -> float:
    """The standard error of a slope in logarithms. `scatter` is the regression's own, which a few points hardly show.

    The `variances` of the points follow from their claims. They stand unless the scatter is wider, or so narrow that
    it rules them out. Where they are unknown, or only the least that counts allow, Student's t widens the scatter.
    """
    centred = np.asarray(times, float) - np.mean(np.asarray(times, float))
    degrees = max(len(centred) - 2, 1)
    own = scatter * (stdtrit(degrees, 0.975) / _NORMAL if variances is None or are_least else 1)
    if variances is None:
        return float(own)
    by_chance = np.sqrt(centred**2 @ np.asarray(variances, float)) / (centred @ centred)
    return float(max(own, min(by_chance, scatter * np.sqrt(degrees / chdtri(degrees, 0.999)))))


def _trend_credibility(error: float, tolerance: float) -> float:
    """Full if the 95% interval is within the tolerance.

    >>> round(_trend_credibility(0.05, tolerance=0.04), 3), _trend_credibility(0.02, tolerance=0.04)
    (0.408, 1.0)
    """
    return min(tolerance / (_NORMAL * float(error)), 1.0) if error > 0 else 1.0
