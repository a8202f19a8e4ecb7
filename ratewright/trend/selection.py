"""Selects the loss and premium trends, and turns them into each year's factors."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from ratewright.config import Config
from ratewright.errors import AssumptionError, listing
from ratewright.notes import Notes
from ratewright.periods import Quarter, RatePeriod, in_months, years_between
from ratewright.trend.comparison import ModelComparison, compare_models, exponential_fits, fit_window
from ratewright.trend.exponential import FEWEST_POINTS
from ratewright.trend.kalman import Array
from ratewright.trend.models import TrendModel
from ratewright.trend.series import Series

DOUBTFUL_RATE = 0.15
DOUBTFUL_ERROR = 0.04
USELESS_ERROR = 0.10
"""A fitted trend with a larger standard error is noise, which years of compounding would magnify."""
_REMEDY = "Give trend.loss, or a longer series in trend.series."


@dataclass(frozen=True)
class Indicated:
    """A fitted trend. `rate` is None if the data gave none."""

    method: str
    rate: float | None = None
    standard_error: float | None = None
    model: TrendModel | None = None


def trend_factors(
    dates: Sequence[date], future: date, rate: float, projected_rate: float | None = None
) -> Array:
    """(1 + rate) to the power of the years from each date to the future one.

    With a projected rate the trend has two steps, which meet at the last of the dates.

    >>> trend_factors([date(2020, 1, 1)], date(2024, 1, 1), 0.1).round(6).tolist()
    [1.4641]
    """
    to_latest = np.array([years_between(day, dates[-1]) for day in dates])
    onward = rate if projected_rate is None else projected_rate
    return (1 + rate) ** to_latest * (1 + onward) ** years_between(dates[-1], future)


def select_trend(
    years: pd.DataFrame,
    annual: Series,
    finest: Series,
    config: Config,
    quarter: Quarter,
    period: RatePeriod,
    notes: Notes,
) -> tuple[dict[str, Any], pd.DataFrame]:
    """The trend section of the results, and the factors by year.

    `annual` is the book's own years. `finest` is its quarters if it has them, or the series of `trend.series`.
    """
    section = config.trend
    future = in_months(period.average_accident_date) / 12
    comparison = compare_models(finest, config, quarter, notes) if section.needs_models else ModelComparison()
    loss = _indicated_loss(finest if section.series else annual, finest, comparison, config, future, notes)
    premium = _exponential("annual", annual, "average_premium", config)
    loss_rate = _select("trend.loss", section.selected_loss, loss, notes)
    premium_rate = _select("premium.trend", config.premium.trend, premium, notes)

    accident, written = list(years["accident_date"]), list(years["written_date"])
    loss_factor = trend_factors(accident, period.average_accident_date, loss_rate, section.projected_loss)
    if loss.model and section.selected_loss is None and loss_rate == loss.rate:
        past = np.array([loss.model.growth_to(in_months(day) / 12)[0] for day in accident])
        onward = (
            loss.model.growth_to(future)[0] - past[-1]
            if section.projected_loss is None
            else np.log(loss_factor[-1])
        )
        loss_factor = np.exp(past[-1] - past + onward)
    premium_factor = trend_factors(
        written, period.average_written_date, premium_rate, config.premium.projected_trend
    )
    if config.premium.step_one == "latest_average" and "exposure" in years:
        average = (years["on_level_premium"] / years["exposure"]).to_numpy()
        premium_factor = average[-1] / average * premium_factor[-1]

    factors = pd.DataFrame(
        {
            "year": years["year"],
            "loss_trend_years": [years_between(day, period.average_accident_date) for day in accident],
            "loss_trend_factor": loss_factor,
            "premium_trend_years": [years_between(day, period.average_written_date) for day in written],
            "premium_trend_factor": premium_factor,
        }
    )
    results = {
        "loss": loss_rate,
        "premium": premium_rate,
        "projected_loss": loss_rate if section.projected_loss is None else section.projected_loss,
        "projected_premium": premium_rate
        if config.premium.projected_trend is None
        else config.premium.projected_trend,
        "indicated": {
            name: {"method": fit.method, "rate": fit.rate, "standard_error": fit.standard_error}
            for name, fit in (("loss", loss), ("premium", premium))
        },
        "periods_per_year": finest.per_year,
        "series": finest.rolled(),
        "exponential_fits": exponential_fits(finest),
    }
    return results | _model_results(comparison, future, section.confidence, notes), factors


def _exponential(method: str, series: Series, ratio: str, config: Config) -> Indicated:
    years = config.trend.window_years or max(config.filing.experience_years, FEWEST_POINTS)
    try:
        fit = fit_window(series, ratio, (years - 1) * series.per_year + 1)
    except AssumptionError:
        return Indicated(method)
    return Indicated(method, fit.rate, fit.standard_error)


def _indicated_loss(
    annual: Series, finest: Series, comparison: ModelComparison, config: Config, future: float, notes: Notes
) -> Indicated:
    section = config.trend
    method: str | None = section.method
    if method == "best":
        method = comparison.best("pure_premium")
        if method is None:
            why = next(iter(comparison.refusals.values()))
            raise AssumptionError(f'trend.method = "best" has no models to compare: {why}. {_REMEDY}')
        method = method if method != "exponential" else "rolling" if finest.per_year == 4 else "annual"
    if method == "rolling" and finest.per_year != 4:
        raise AssumptionError(
            'trend.method = "rolling" needs quarters: claims with loss dates and quarterly valuations, or a '
            'quarterly trend.series. Otherwise use "annual".'
        )
    if method in ("annual", "rolling"):
        series = annual if method == "annual" else finest
        found = _exponential(method, series, "pure_premium", config)
        if section.selected_loss is None:
            if found.rate is None and "method" in section.model_fields_set:
                raise AssumptionError(
                    f"The {method} trend needs {FEWEST_POINTS} points with losses. {_REMEDY}"
                )
            window = series.last(section.window_years or config.filing.experience_years)
            empty = window.periods["label"][window.values("pure_premium") <= 0]
            if found.rate is not None and series.per_year == 1 and len(empty):
                notes.warn(
                    f"The loss trend leaves out {listing(empty)}, with no losses to take a logarithm of. {_REMEDY}"
                )
        return found
    assert method
    if (model := comparison.models.get(("pure_premium", method))) is None:
        raise AssumptionError(
            f'trend.method = "{method}" cannot be fitted: {comparison.refusals[method]}. {_REMEDY}'
        )
    summary = model.summary(future, section.confidence)
    return Indicated(method, summary["rate"], summary["standard_error"], model)


def _select(key: str, given: float | None, indicated: Indicated, notes: Notes) -> float:
    if given is not None:
        return given
    if indicated.rate is None:
        notes.default(key, 0.0, "too few years to fit")
        notes.warn(
            f"No trend is applied for {key}: a fit needs {FEWEST_POINTS} full years above zero. Give {key}."
        )
        return 0.0
    if (indicated.standard_error or 0) > USELESS_ERROR:
        notes.default(key, 0.0, "the fit is too uncertain")
        notes.warn(
            f"No trend is applied for {key}: the fitted {indicated.rate:+.1%} a year has a standard error of "
            f"{indicated.standard_error:.1%}. Give {key}."
        )
        return 0.0
    notes.default(key, float(indicated.rate), f"fitted, {indicated.method}")
    if abs(indicated.rate) > DOUBTFUL_RATE or (indicated.standard_error or 0) > DOUBTFUL_ERROR:
        notes.warn(
            f"The fitted {key} of {indicated.rate:+.1%} a year, with a standard error of "
            f"{indicated.standard_error:.1%}, is a doubtful basis for rates. Consider selecting {key}."
        )
    return float(indicated.rate)


def _model_results(
    comparison: ModelComparison, future: float, confidence: float, notes: Notes
) -> dict[str, Any]:
    if comparison.refusals:
        name, why = next(iter(comparison.refusals.items()))
        notes.warn(
            f"Not every trend model could be fitted and compared ({name}: {why}). Supply a longer trend.series."
        )
    if not comparison.models:
        return {}
    rows = [
        {"series": ratio} | model.summary(future, confidence)
        for (ratio, _), model in comparison.models.items()
    ]
    best = {ratio: comparison.best(ratio) for ratio in comparison.holdout}
    return {"models": rows, "confidence": confidence, "holdout": comparison.holdout, "best": best}
