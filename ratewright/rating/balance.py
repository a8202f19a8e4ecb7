"""Sets the base rate so that the book in force changes by the selected amount."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from ratewright.classification.design import Array
from ratewright.errors import AssumptionError

SIGNIFICANT_DIGITS = 7
"""Of the base rate, so that rounding it moves the book by under a millionth."""


@dataclass(frozen=True, eq=False)
class Rerating:
    """By policy: today's premium, and the proposed premium at a base rate of 1."""

    current: Array
    units: Array
    minimum_premium: float = 0.0
    max_increase: float | None = None
    max_decrease: float | None = None
    fee: float | Array = 0.0
    """Or for each policy, all that does not follow the base rate."""

    def uncapped(self, base_rate: float) -> Array:
        return np.maximum(base_rate * self.units, self.minimum_premium) + self.fee

    def premiums(self, base_rate: float) -> Array:
        """The swing caps come last, and so prevail over the minimum premium (Huang and Query, 2b)."""
        highest = np.inf if self.max_increase is None else self.current * (1 + self.max_increase)
        lowest = 0.0 if self.max_decrease is None else self.current * (1 - self.max_decrease)
        return np.clip(self.uncapped(base_rate), lowest, highest)

    def change(self, base_rate: float) -> float:
        return float(self.premiums(base_rate).sum() / self.current.sum() - 1)

    def base_rate_for(self, change: float) -> float:
        """What the caps withhold from some policies, the rest make up.

        >>> Rerating(np.array([100.0, 100.0]), np.array([1.0, 2.0]), max_increase=0.2).base_rate_for(0.1)
        100.0
        """
        fee = float(np.mean(self.fee))
        plain = float((self.current.sum() * (1 + change) - fee * len(self.current)) / self.units.sum())
        if plain <= 0:
            raise AssumptionError(
                f"The fee of {fee:,.2f} is more than the mean proposed premium. Lower rating.fee."
            )
        if abs(self.change(plain) - change) < 1e-12:
            return _rounded(plain)
        low, high = plain * 1e-6, plain * 1e6
        if not self.change(low) - 1e-9 <= change <= self.change(high) + 1e-9:
            reach = (
                f"below {self.change(low):+.2%}"
                if change < self.change(low)
                else f"above {self.change(high):+.2%}"
            )
            raise AssumptionError(
                f"No base rate gives a change of {change:+.2%}: the caps and the minimum premium allow none {reach}. "
                "Select rating.change, or loosen rating.max_increase, max_decrease or minimum_premium."
            )
        # At a cap's very edge many base rates give the change; aim a hair inside, for the one nearest the plain rate.
        target = float(np.clip(change, self.change(low) + 1e-9, self.change(high) - 1e-9))
        return _rounded(
            brentq(lambda rate: self.change(rate) - target, low, high, xtol=plain * 1e-12, maxiter=500)
        )


def _rounded(rate: float) -> float:
    return float(f"{rate:.{SIGNIFICANT_DIGITS}g}")
