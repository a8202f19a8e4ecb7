"""When a policy's premium, losses and expenses are booked and paid."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ratewright.development.payout import shares_by_period as shares_by_period
from ratewright.errors import AssumptionError

Array = NDArray[np.float64]
SUM_TOLERANCE = 1e-6
MAX_PERIODS = 480


def checked_shares(name: str, shares: ArrayLike) -> Array:
    """Shares that sum to one. A negative one is a recovery."""
    values = np.asarray(shares, float)
    if values.ndim != 1 or not abs(values.sum() - 1) <= SUM_TOLERANCE:
        raise AssumptionError(
            f"The pattern {name} sums to {values.sum():.7g}, not 1. "
            "Give the share that falls at inception and in each period, not the share to date."
        )
    return values / values.sum()


def regrouped(shares: ArrayLike, step_months: float, period_months: int) -> Array:
    """A pattern given in steps of one length, in periods of another."""
    to_date = np.cumsum(shares)
    return shares_by_period(step_months * np.arange(len(to_date)), to_date, period_months)


def present_value(flows: Array, rate: float) -> float:
    """At inception, of flows at inception and at each period's end. `rate` is per period.

    >>> round(present_value(np.array([0, 0.25, 0.5, 0.25]), 0.06), 4)
    0.8908
    """
    return float(flows @ (1 + rate) ** -np.arange(len(flows), dtype=float))


def still_to_come(flows: Array, rate: float = 0.0) -> Array:
    """At each period's end, the present value of the flows after it."""
    discount = (1 + rate) ** -np.arange(len(flows), dtype=float)
    from_then = np.cumsum((flows * discount)[::-1])[::-1]
    return np.append(from_then[1:], 0.0) / discount


@dataclass(frozen=True)
class Patterns:
    """Each is the share at inception, then in each period. Cash moves at a period's end."""

    paid_loss: Sequence[float] | Array
    earned_premium: Sequence[float] | Array = (0.0, 1.0)
    """GAAP expenses follow it too."""
    paid_premium: Sequence[float] | Array = (1.0,)
    incurred_loss: Sequence[float] | Array | None = None
    """Without it, losses are incurred as premium is earned."""
    statutory_expense: Sequence[float] | Array | None = None
    """Without it, variable expense is incurred at inception, and fixed expense as premium is earned."""
    paid_expense: Sequence[float] | Array | None = None
    """Without it, expenses are paid as they are incurred."""

    def aligned(self) -> dict[str, Array]:
        """The patterns that are given, checked, and all running to the last period with any flow."""
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        shares = {
            name: np.trim_zeros(checked_shares(name, pattern), "b")
            for name, pattern in given.items()
            if pattern is not None
        }
        for name in ("earned_premium", "incurred_loss", "paid_loss"):
            if name in shares and shares[name][0]:
                raise AssumptionError(
                    f"The pattern {name} has {shares[name][0]:.4g} at inception, before any cover is given. "
                    "Start it with 0: the second share is the first period's."
                )
        length = max(map(len, shares.values()))
        if length - 1 > MAX_PERIODS:
            raise AssumptionError(
                f"The patterns run for {length - 1:,} periods; the limit is {MAX_PERIODS}. Use longer periods."
            )
        return {name: np.concatenate([part, np.zeros(length - len(part))]) for name, part in shares.items()}
