"""Increased limit factors: ILF(x) = E[min(X, x)] / E[min(X, basic limit)] (Parodi, ILFs, question 3)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ratewright.distributions.severity import Floats, Severity, floats
from ratewright.errors import AssumptionError

_FILED_ROUNDING = 0.005
"""Steps that are priced from different claims seldom bend exactly. A kink that two decimals hide is not reported."""


def limit_factors(severity: Severity, limits: ArrayLike, basic_limit: float) -> Floats:
    """The factors of a ground-up claim-size distribution.

    >>> from ratewright.distributions.parametric import ParetoTail
    >>> limit_factors(ParetoTail(0, 0.5, 100), [200, 600], basic_limit=200).tolist()
    [1.0, 1.5]
    """
    return severity.limited_mean(limits) / severity.limited_mean(basic_limit)


def inconsistencies(limits: ArrayLike, factors: ArrayLike, rounding: float = 0.0) -> list[tuple[float, str]]:
    """The limits at which a table cannot come from any claims, and why.

    The slope between limits is in proportion to the chance of a claim that large, so it can be neither
    negative nor steeper than the one before. Each factor may be out by `rounding`.

    >>> inconsistencies([1, 2, 3], [1.0, 1.2, 1.5])
    [(3.0, 'costs more for each unit of cover than the limit below')]
    """
    edges = np.append(0.0, floats(limits))
    slopes = np.diff(np.append(0.0, floats(factors))) / np.diff(edges)
    slack = (2 * rounding + 1e-12 * np.abs(floats(factors)).max()) / np.diff(edges)
    found = []
    for place, slope in enumerate(slopes):
        if slope < -slack[place]:
            found.append((float(edges[place + 1]), "costs less than the limit below"))
        elif place and slope - slack[place] > max(slopes[place - 1] + slack[place - 1], 0):
            found.append((float(edges[place + 1]), "costs more for each unit of cover than the limit below"))
    return found


@dataclass(frozen=True, eq=False)
class FactorTable:
    """Factors by ascending limit, joined by straight lines from the origin, which keeps a consistent table so."""

    limits: Floats
    factors: Floats

    def __post_init__(self) -> None:
        if not (np.diff(np.append(0.0, self.limits)) > 0).all() or not (self.factors > 0).all():
            raise AssumptionError("A table of factors needs rising limits and factors, all above 0.")

    def __call__(self, limits: ArrayLike) -> Floats:
        if (highest := floats(limits).max(initial=0.0)) > self.limits[-1] * (1 + 1e-9):
            raise AssumptionError(
                f"The table of limit factors ends at {self.limits[-1]:,.10g}, and {highest:,.10g} is needed. Extend it."
            )
        return np.interp(floats(limits), np.append(0.0, self.limits), np.append(0.0, self.factors))

    def inflated(self, inflation: float) -> "FactorTable":
        """After all claims grow alike: E[min(kX, x)] = k E[min(X, x / k)]. The units stay the old table's.

        >>> table = FactorTable(floats([100, 200]), floats([1.0, 1.5]))
        >>> table.inflated(1.0)([200, 400]).tolist()
        [2.0, 3.0]
        """
        return FactorTable(self.limits * (1 + inflation), self.factors * (1 + inflation))


def power_curve(limits: ArrayLike, basic_limit: float, doubling: float) -> Floats:
    """Riebesell's factors, which rise by `doubling` each time that the limit doubles.

    >>> power_curve([1, 4], basic_limit=1, doubling=0.2).round(6).tolist()
    [1.0, 1.44]
    """
    if not 0 < doubling < 1:
        raise AssumptionError(
            f"Doubling a limit must add between 0 and 100% to its cost, not {doubling:.0%}."
        )
    return (floats(limits) / basic_limit) ** math.log2(1 + doubling)
