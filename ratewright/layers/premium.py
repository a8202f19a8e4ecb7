"""The sums that a layer's price is judged by.

The formulas take plain numbers, or the trail's terms.
"""

from typing import Any

from ratewright.errors import AssumptionError
from ratewright.experience_rating.loading import technical_premium as technical_premium


def net_cost_of_reinsurance(premium: Any, expected_recoveries: Any, reinstatement_premium: Any = 0.0) -> Any:
    """Premium, with the expected reinstatement premium as a share of it, less expected recoveries.

    >>> net_cost_of_reinsurance(800e3, 550e3)
    250000.0
    """
    return premium * (1 + reinstatement_premium) - expected_recoveries


def annual_premium(on_level: float, months: float, trend_factor: float, growth: float = 1.0) -> float:
    """A whole year's premium at current rates, from so many months of it, for an exposure `growth` times as large.

    >>> annual_premium(500, months=6, trend_factor=1.5)
    1500.0
    """
    return float(on_level * 12 / months * trend_factor * growth)


def experience_credibility(standard_error: float, exposure_deviation: float) -> float:
    """The weight of experience against exposure rating: Z = σ²(exposure) / (σ²(exposure) + se²) (chapter 25).

    >>> round(experience_credibility(30_000, 70_000), 3)
    0.845
    """
    if not (standard_error >= 0 and exposure_deviation >= 0):
        raise AssumptionError("A standard error or deviation must be 0 or more.")
    both = exposure_deviation**2 + standard_error**2
    return exposure_deviation**2 / both if both else 0.5


def total_cost_of_risk(premium: Any, mean_retained: Any, bad_year: Any, cost_of_capital: Any) -> Any:
    """Premium + mean retained loss + cost of capital × (retained loss in a bad year − its mean).

    The bad year is the percentile at the insured's risk acceptance level (total cost of risk, question 2).

    >>> total_cost_of_risk(500e3, 1602e3, 2766e3, 0.12)
    2241680.0
    """
    capital = bad_year - mean_retained
    # A rare loss can have its percentile below its mean; that frees no capital.
    return premium + mean_retained + (cost_of_capital * capital if float(capital) > 0 else 0.0)
