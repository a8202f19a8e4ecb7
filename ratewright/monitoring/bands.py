"""How far chance alone moves a measure."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

_LOOKS = 2.75
"""Four looks at growing data raise as many false alarms as so many independent ones (Pocock, 1977)."""
_SHARES = {"trend": 0.45, "emergence": 0.11, "frequency": 0.11, "severity": 0.11, "loss_ratio": 0.11}
_SHARES |= {"mix": 0.055, "rate_change": 0.055}
"""Of the false alarms that are allowed. A change of trend matters most, and shows last."""
_LOOKS_AT_TREND = 1.55
"""It is judged from the third quarter on."""
_NORMAL = 1e6


@dataclass(frozen=True)
class _Reading:
    """A measure as it was expected and as it came, with the band outside which it is a signal."""

    measure: str
    expected: float
    actual: float
    lower: float
    upper: float
    of: str = ""
    """For the mix, the factor and its level."""

    @property
    def is_signal(self) -> bool:
        return not self.lower <= self.actual <= self.upper


def _quantile(measure: str, false_alarms: float, degrees: float = _NORMAL, tests: int = 1) -> float:
    """The half-width of a band in standard errors, if the measure takes so many `tests` at each look."""
    looks = _LOOKS_AT_TREND if measure == "trend" else _LOOKS
    return float(-stdtrit(min(degrees, _NORMAL), false_alarms * _SHARES[measure] / looks / tests / 2))


def _widening(dispersion: float, degrees: float) -> tuple[float, float]:
    """The factor on a variance where history scatters more than chance would, and the degrees of freedom of that.

    Only the excess is estimated, so by Satterthwaite's rule a slight one costs hardly any.

    >>> _widening(0.8, 16), _widening(2.0, 16)
    ((1.0, 1000000.0), (2.0, 64.0))
    """
    if not dispersion > 1 or degrees < 1:
        return 1.0, _NORMAL
    return dispersion, degrees * (dispersion / (dispersion - 1)) ** 2


def _band_of_ratio(variance: float, quantile: float) -> tuple[float, float]:
    """Around 1, for a ratio as skewed as a sum of losses, whose cube root is about normal (Wilson and Hilferty)."""
    centre, half = 1 - variance / 9, quantile * np.sqrt(variance) / 3
    return float(max(centre - half, 0) ** 3), float((centre + half) ** 3)
