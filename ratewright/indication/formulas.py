"""The formulas of the overall indication."""

from typing import TypeVar

from ratewright.errors import AssumptionError
from ratewright.trail.recording import Term, combine

Number = TypeVar("Number", float, Term)


def loss_ratio_indication(loss_ratio: Number, fixed: Number, variable: Number, profit: Number) -> Number:
    """Return the indicated rate change by the loss ratio method.

    It is (loss ratio + fixed expense ratio) / (1 − variable expense ratio − profit) − 1.

    >>> round(loss_ratio_indication(0.775, fixed=0.05, variable=0.20, profit=0.05), 9)
    0.1
    """
    return pure_premium_indication(loss_ratio, fixed, variable, profit) - 1


def pure_premium_indication(
    pure_premium: Number, fixed_expense: Number, variable: Number, profit: Number
) -> Number:
    """The average premium needed: (pure premium + fixed expense per exposure) / (1 − variable − profit)."""
    if float(variable + profit) >= 1:
        raise AssumptionError("Variable expenses and profit leave no premium for losses. Lower them.")
    return (pure_premium + fixed_expense) / (1 - variable - profit)


def square_root_credibility(claims: Number, full_standard: Number) -> Number:
    """√(claims / claims for full credibility), at most 1.

    >>> square_root_credibility(270.5, 1082)
    0.5
    """
    return combine("min", (combine("max", claims, 0) / full_standard) ** 0.5, 1.0)


def trended_present_rate(
    loss_trend: Number, premium_trend: Number, years: Number, residual: Number | float = 0.0
) -> Number:
    """The change that keeps present rates as adequate as they were last found: net trend, and any change not taken.

    >>> round(trended_present_rate(0.05, 0.0, years=2), 6)
    0.1025
    """
    return (1 + residual) * ((1 + loss_trend) / (1 + premium_trend)) ** years - 1
