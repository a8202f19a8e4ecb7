"""A range for the rate change that the book really needs.

Each source of error is simulated as a relative error in the years' trended losses:

- process: chance in the losses seen, from the claims' own sizes, widened if the years scatter more than that;
- development: error in the factors, from Mack's parameter variance, shared by the years that use them;
- trend: error in the slope. Where the slope was fitted to these same years, it follows from their errors;
- large losses: chance in the excess from which the load is derived.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import chdtrc

from ratewright.config import Config
from ratewright.development.mack import Mack
from ratewright.errors import AssumptionError
from ratewright.indication.formulas import loss_ratio_indication
from ratewright.notes import Notes
from ratewright.trend.exponential import FEWEST_POINTS
from ratewright.triangle import Array

SCATTER_SIGNIFICANCE = 0.05
FEWEST_DEGREES = 3


@dataclass(frozen=True, eq=False)
class _Errors:
    """Draws of logarithmic errors: trials × years, or one per trial."""

    process: Array
    development: Array
    slope: Array
    excess: Array


def indication_range(
    years: pd.DataFrame,
    experience: pd.DataFrame,
    results: Mapping[str, Any],
    mack: Mack | None,
    config: Config,
    notes: Notes,
) -> dict[str, Any]:
    """The interval, and the interval that each source gives alone. `years` is every year with premium."""
    section = config.range
    assert section
    random = np.random.default_rng(config.filing.seed)
    in_filing = years["year"].isin(experience["year"]).to_numpy()
    recent = years["year"] > years["year"].max() - max(
        config.filing.experience_years, config.trend.window_years or 0
    )
    recent &= years.get("in_fits", True)
    process = _process_errors(years, recent.to_numpy(), section.trials, random)
    development = _development_errors(years, mack, section.trials, random, config, notes)
    errors = _Errors(
        process[:, in_filing],
        development[:, in_filing],
        _slope_errors(years, process + development, results["trend"], config, random, notes),
        _excess_errors(years, results["large_losses"], section.trials, random),
    )
    share = (experience["weight"] * experience["loss_ratio"]).to_numpy()
    sources = {
        "process": errors.process,
        "development": errors.development,
        "trend": np.outer(errors.slope, experience["loss_trend_years"]),
        "large_losses": np.outer(errors.excess, np.ones(len(experience))),
    }
    indication = results["indication"]

    def interval(error: Array) -> dict[str, float]:
        ratios = np.quantile(
            np.exp(np.clip(-error, -50, 50)) @ share,
            [(1 - section.confidence) / 2, (1 + section.confidence) / 2],
        )
        lower, upper = (
            loss_ratio_indication(
                r, indication["fixed_expense"], indication["variable_expense"], indication["profit"]
            )
            for r in ratios
        )
        return {"lower": lower, "upper": upper}

    whole = interval(np.sum(list(sources.values()), axis=0))
    alone: list[dict[str, Any]] = [{"source": name, **interval(error)} for name, error in sources.items()]
    credibility, complement = indication["credibility"], indication["complement"]
    return whole | {
        "confidence": section.confidence,
        "credibility_weighted": {
            end: credibility * value + (1 - credibility) * complement for end, value in whole.items()
        },
        "sources": sorted(alone, key=lambda row: row["lower"] - row["upper"]),
    }


def _process_errors(
    years: pd.DataFrame, recent: NDArray[np.bool_], trials: int, random: np.random.Generator
) -> Array:
    """A compound Poisson total has variance Σ loss². The recent years' scatter may widen it, or stand in for it."""
    expected = (
        years["on_level_premium"] * years["premium_trend_factor"] / years["loss_trend_factor"]
    ).to_numpy()
    level = years["ultimate_loss"][recent].sum() / expected[recent].sum()
    if not level > 0:
        raise AssumptionError("[range] needs losses, and there are none. Remove the section.")
    expected = expected * level
    reported = expected / years["incurred_cdf"].to_numpy()
    has_claims = "capped_squares" in years
    if has_claims:
        # Pooled over the years, at a common cost level: one year's own Σ loss² moves with its total.
        size = (years["capped_squares"] * years["loss_trend_factor"] ** 2).sum() / (
            years["capped_loss"] * years["loss_trend_factor"]
        ).sum()
        variance = size / years["loss_trend_factor"].to_numpy() / reported
    else:
        variance = reported.mean() / reported
    degrees = int(recent.sum()) - 2
    if degrees < 1 and not has_claims:
        raise AssumptionError("[range] needs three years of aggregated experience, or a claim extract.")
    scatter = ((years["capped_loss"].to_numpy() / reported - 1) ** 2 / variance)[recent].sum()
    draws = random.standard_normal((trials, len(years))) * np.sqrt(variance)
    if has_claims and (degrees < 1 or chdtrc(degrees, scatter) > SCATTER_SIGNIFICANCE):
        return draws
    uncertain = max(degrees, FEWEST_DEGREES)
    return draws * np.sqrt(scatter / degrees * uncertain / random.chisquare(uncertain, (trials, 1)))


def _development_errors(
    years: pd.DataFrame,
    mack: Mack | None,
    trials: int,
    random: np.random.Generator,
    config: Config,
    notes: Notes,
) -> Array:
    if mack is None:
        if config.development.method != "none":
            notes.warn(
                "The range leaves out error in the development factors: no triangle is thick enough to show it."
            )
        return np.zeros((trials, len(years)))
    is_ahead = np.array(mack.triangle.ages[:-1])[:, None] >= years["age"].to_numpy()
    return (random.standard_normal((trials, len(mack.ldf))) * mack.factor_error / mack.ldf) @ is_ahead


def _slope_errors(
    years: pd.DataFrame,
    errors: Array,
    trend: Mapping[str, Any],
    config: Config,
    random: np.random.Generator,
    notes: Notes,
) -> Array:
    """A selected trend is taken to be as uncertain as the fitted one."""
    indicated = trend["indicated"]["loss"]
    if indicated["rate"] is None:
        notes.warn("The range leaves out error in the trend: there are too few years to measure it.")
        return np.zeros(len(errors))
    if indicated["method"] != "annual" or config.trend.series or config.trend.data != "accident":
        return random.standard_normal(len(errors)) * indicated["standard_error"]
    span = config.trend.window_years or max(config.filing.experience_years, FEWEST_POINTS)
    full = years["year"][years["age"] >= 12]
    fitted = (
        years["year"].isin(full)
        & (years["year"] > full.max() - span)
        & (years["capped_loss"] > 0)
        & years.get("in_fits", True)
    ).to_numpy()
    centred = years["year"].to_numpy(float)[fitted] - years["year"][fitted].mean()
    return errors[:, fitted] @ centred / (centred @ centred)


def _excess_errors(
    years: pd.DataFrame, large: Mapping[str, Any], trials: int, random: np.random.Generator
) -> Array:
    if "excess_squares" not in years or large["ultimate_uncapped"] <= 0:
        return np.zeros(trials)
    deviation = np.sqrt((years["excess_squares"] * years["uncapped_cdf"] ** 2).sum())
    return random.standard_normal(trials) * deviation / large["ultimate_uncapped"]
