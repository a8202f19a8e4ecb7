"""The true parameters of the synthetic motor book."""

from dataclasses import dataclass
from datetime import date

from ratewright.periods import Quarter, RatePeriod

FIRST_YEAR, YEARS = 2018, 8
VALUATION = Quarter.parse(f"{FIRST_YEAR + YEARS - 1}Q4")
RATE_PERIOD = RatePeriod(date(FIRST_YEAR + YEARS, 7, 1), months_in_effect=12, term_months=12)
BASE_DATE = date(FIRST_YEAR, 1, 1)

GROWTH, LAPSE_RATE = 0.04, 0.15
BASE_PREMIUM, PREMIUM_TREND = 745.0, 0.01
RATE_CHANGES = (
    (date(2020, 4, 1), 0.04),
    (date(2022, 1, 1), 0.03),
    (date(2023, 7, 1), 0.06),
    (date(2025, 3, 1), 0.04),
)

BASE_FREQUENCY, FREQUENCY_TREND, SEVERITY_TREND = 0.115, -0.01, 0.05
NO_PAYMENT_SHARE, ALAE_RATIO = 0.08, 0.05
BODY_MEAN, BODY_SIGMA = 3000.0, 0.9
LARGE_SHARE, LARGE_FROM, LARGE_ALPHA = 0.02, 20_000.0, 2.1
"""Injury claims are Pareto. Class severity acts on their number, so that capping leaves relativities alone."""
MEAN_SEVERITY = BODY_MEAN + LARGE_SHARE * LARGE_FROM * LARGE_ALPHA / (LARGE_ALPHA - 1)

HAIL_DATE, HAIL_TERRITORY, HAIL_FREQUENCY = date(2023, 6, 14), "Plains", 0.12
CATASTROPHE_LOAD = 0.015
VARIABLE, FIXED, ULAE, PROFIT = 0.18, 0.06, 0.05, 0.05


@dataclass(frozen=True)
class Level:
    share: float
    frequency: float
    severity: float
    rated: float
    """The relativity in the current rates."""


@dataclass(frozen=True)
class Factor:
    loading: float
    """On a hidden trait that all factors share, which correlates them. The levels run from low to high in it."""
    levels: dict[str, Level]


FACTORS = {
    "territory": Factor(
        0.6,
        {
            "Hills": Level(0.12, 0.75, 1.10, 0.90),
            "Plains": Level(0.20, 0.85, 1.05, 0.95),
            "Suburbs": Level(0.36, 1.00, 1.00, 1.00),
            "Coast": Level(0.14, 1.10, 1.05, 1.10),
            "City": Level(0.18, 1.45, 0.95, 1.25),
        },
    ),
    "vehicle_class": Factor(
        0.5,
        {
            "Pickup": Level(0.15, 0.90, 1.15, 1.00),
            "SUV": Level(0.24, 0.95, 1.15, 1.05),
            "Sedan": Level(0.35, 1.00, 1.00, 1.00),
            "Compact": Level(0.19, 1.05, 0.85, 0.95),
            "Sports": Level(0.07, 1.25, 1.35, 1.45),
        },
    ),
    "driver_age": Factor(
        0.6,
        {
            "65 and over": Level(0.15, 0.95, 0.95, 0.95),
            "50 to 64": Level(0.24, 0.85, 1.00, 0.90),
            "35 to 49": Level(0.33, 1.00, 1.00, 1.00),
            "25 to 34": Level(0.18, 1.20, 1.05, 1.20),
            "17 to 24": Level(0.10, 1.75, 1.10, 1.65),
        },
    ),
    "vehicle_use": Factor(
        0.3,
        {
            "Pleasure": Level(0.35, 0.88, 1.00, 0.92),
            "Commute": Level(0.53, 1.00, 1.00, 1.00),
            "Business": Level(0.12, 1.20, 1.05, 1.15),
        },
    ),
}
