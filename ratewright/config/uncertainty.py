"""Sections that switch on the studies of how far the estimates can move."""

from typing import Literal

from ratewright.config.base import Section, option
from ratewright.config.development import Basis, _Age
from ratewright.config.extracts import SmallFile


class Simulated(Section):
    trials: int = option(10_000, "Simulated outcomes.", ge=100, le=1_000_000)
    confidence: float = option(0.9, "Coverage of the intervals.", gt=0, lt=1, usual=(0.5, 0.9999))


class Variability(Simulated):
    """Switches on Mack standard errors, a bootstrap and the triangle's diagnostics."""

    last_sigma: Literal["log_linear", "mack"] = option(
        "log_linear", "How an age with one ratio gets its variance."
    )


class LossRatioPath(Simulated):
    """Switches on the distribution of future loss ratio estimates."""

    basis: Basis = option("paid", "The triangle. The model's independence suits paid losses best.")
    horizon_years: int = option(1, "The nearer horizon; the other is ultimate.", ge=1, le=50)


class Backtest(Section):
    """Switches on the test of each method, and of past selections, against what emerged."""

    ages: list[_Age] = option([12, 24, 36], "Ages, in months, at which estimates are tested.", min_length=1)
    selections: SmallFile | None = option(
        None, "Past selected capped ultimates: a file of `year`, `age` and `ultimate`.", public=True
    )
    filed: str | None = option(None, "Or a glob of filed `results.json` files to take them from.")


class IndicationRange(Simulated):
    """Switches on an interval around the indicated change."""

    trend_correlation: float = option(
        0.5, "Between two coverages' errors in trend, for the range of their total.", ge=0, le=1, usual=(0, 1)
    )
    development_correlation: float = option(0.25, "The same in development.", ge=0, le=1, usual=(0, 1))
