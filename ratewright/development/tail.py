"""Development beyond the triangle's last age."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ratewright.errors import AssumptionError

SMALLEST_GROWTH = 1.00001
_NEXT_TO_ONE, _FAR_BELOW = 1.002, 0.1
Curve = Literal["exponential", "inverse_power"]


@dataclass(frozen=True)
class TailFit:
    curve: Curve
    intercept: float
    slope: float
    r_squared: float
    tail: float


def fit_tail(ldf: Sequence[float], curve: Curve, periods: int = 100, first: int = 0) -> TailFit:
    """Fit ln(f − 1) to a line in k (exponential) or in ln k (inverse power), and extend it by `periods` steps.

    k counts the factors from 1. Only factors above 1, from position `first` on, enter the fit.

    >>> round(fit_tail([1.4, 1.2, 1.1], "exponential").tail, 4)  # 1.05 × 1.025 × 1.0125 × …
    1.1034
    """
    factors = np.asarray(ldf, float)
    steps = np.arange(1.0, len(factors) + periods + 1)
    x = steps if curve == "exponential" else np.log(steps)
    used = np.flatnonzero((factors > SMALLEST_GROWTH) & (np.arange(len(factors)) >= first))
    if len(used) < 2:
        raise AssumptionError(
            f"An {curve} tail needs two factors above 1, and there are {len(used)}. Give development.tail as a number."
        )
    y = np.log(factors[used] - 1)
    slope, intercept = np.polyfit(x[used], y, 1)
    if slope > -1e-9:
        raise AssumptionError(
            f"The factors do not decay, so an {curve} tail has no limit. Give development.tail as a number."
        )
    tail = np.prod(1 + np.exp(intercept + slope * x[len(factors) :]))
    return TailFit(
        curve, float(intercept), float(slope), float(np.corrcoef(x[used], y)[0, 1] ** 2), float(tail)
    )


def _without(ldf: Sequence[float], positions: Collection[int]) -> list[float]:
    """A factor of 1 enters no curve."""
    return [1.0 if position in positions else factor for position, factor in enumerate(ldf)]


def _refits(ldf: Sequence[float], curve: Curve, periods: int, first: int) -> dict[int, TailFit]:
    """The curve without each of its factors in turn, by the factor's position."""
    fits = {}
    for position in range(first, len(ldf)):
        if ldf[position] > SMALLEST_GROWTH:
            with suppress(AssumptionError):
                fits[position] = fit_tail(_without(ldf, [position]), curve, periods, first)
    return fits


def _strays(ldf: Sequence[float], curve: Curve, first: int) -> list[int]:
    """Factors that are next to 1, far below the curve through the others. On a logarithmic scale they would set it.

    >>> _strays([1.8, 1.4, 1.2, 1.00002, 1.05], "exponential", 0)
    [3]
    """
    if sum(factor > SMALLEST_GROWTH for factor in ldf[first:]) < 4:
        return []
    shares = {
        position: (ldf[position] - 1)
        / np.exp(
            fit.intercept + fit.slope * (position + 1 if curve == "exponential" else np.log(position + 1))
        )
        for position, fit in _refits(ldf, curve, 1, first).items()
        if ldf[position] < _NEXT_TO_ONE
    }
    worst = min(shares, key=shares.__getitem__, default=None)
    if worst is None or shares[worst] >= _FAR_BELOW:
        return []
    return sorted([worst, *_strays(_without(ldf, [worst]), curve, first)])


def limited_tail(tail: float, reference_tail: float, excess_ratio: float, excess_tail: float) -> float:
    """A tail for capped losses from one for uncapped losses (Daley, formulas 2.1 to 2.3).

    A wider book's uncapped tail, excess ratio and excess tail give the share of development that is
    below the cap. A tail of 1 or less is left alone.

    >>> round(limited_tail(1.15, reference_tail=1.1, excess_ratio=0.05, excess_tail=1.6), 6)
    1.123301
    """
    reported_below_cap = 1 / reference_tail - excess_ratio / excess_tail
    if reference_tail <= 1 or reported_below_cap <= 0:
        raise AssumptionError(
            "development.limited_tail: reference_tail must exceed 1, and the excess reported "
            "(excess_ratio / excess_tail) must be less than all that is reported (1 / reference_tail)."
        )
    share = ((1 - excess_ratio) / reported_below_cap - 1) / (reference_tail - 1)
    return 1 + share * (tail - 1) if tail > 1 else tail
