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
from ratewright.trail.recording import Term, Terms, Trail, yearly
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
    spans = np.array([years_between(day, future) for day in dates])
    return _two_steps(spans, rate, rate if projected_rate is None else projected_rate)


def _two_steps(spans: Terms, rate: Any, onward: Any) -> Terms:
    return np.asarray((1 + rate) ** (spans - spans[-1]) * (1 + onward) ** spans[-1])


def _rates(
    trail: Trail, name: str, rate: float, given: float | None, projected: float | None
) -> tuple[Term, Term]:
    """The rates up to the latest year and after it."""
    keys = {"loss": ["trend.loss", "trend.frequency", "trend.severity"], "premium": ["premium.trend"]}[name]
    how = "Left to the default." if given is None else "Selected."
    past = trail.note(f"trend.{name}", rate, how, inputs=[f"trend.indicated.{name}.rate"], settings=keys)
    if projected is None:
        return past, trail.derive(f"trend.projected_{name}", past)
    key = "trend.projected_loss" if name == "loss" else "premium.projected_trend"
    return past, trail.setting(f"trend.projected_{name}", projected, key)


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

    trail = notes.trail
    loss_rates = _rates(trail, "loss", loss_rate, section.selected_loss, section.projected_loss)
    premium_rates = _rates(
        trail, "premium", premium_rate, config.premium.trend, config.premium.projected_trend
    )
    loss_years, premium_years = (
        trail.note_yearly(
            years,
            f"{name}_trend_years",
            [years_between(day, future_day) for day in years[f"{kind}_date"]],
            f"From the year's average {kind} date to that of the new rates, {future_day}.",
            settings=["filing.effective_date", "filing.rates_in_effect_months", "filing.policy_term_months"],
        )
        for name, kind, future_day in (
            ("loss", "accident", period.average_accident_date),
            ("premium", "written", period.average_written_date),
        )
    )
    loss_factor = _two_steps(loss_years, *loss_rates)
    if loss.model and section.selected_loss is None and loss_rate == loss.rate:
        past = np.array([loss.model.growth_to(in_months(day) / 12)[0] for day in years["accident_date"]])
        onward = (
            loss.model.growth_to(future)[0] - past[-1]
            if section.projected_loss is None
            else np.log(float(loss_factor[-1]))
        )
        # As a departure from the even rate, so that the factors still follow a reviewer's change of that rate.
        departure = np.exp(past[-1] - past + onward) / loss_factor.astype(float)
        how = f"The path of the {loss.method.replace('_', ' ')} model, over that of an even rate."
        loss_factor = loss_factor * trail.note_yearly(
            years, "loss_trend_path", departure, how, settings=["trend.method"]
        )
    premium_factor = _two_steps(premium_years, *premium_rates)
    if config.premium.step_one == "latest_average" and "exposure" in years:
        average = yearly(years, "on_level_premium") / yearly(years, "exposure")
        premium_factor = average[-1] / average * premium_factor[-1]

    columns = {
        "loss_trend_years": loss_years,
        "loss_trend_factor": trail.derive_yearly(years, "loss_trend_factor", loss_factor),
        "premium_trend_years": premium_years,
        "premium_trend_factor": trail.derive_yearly(years, "premium_trend_factor", premium_factor),
    }
    factors = years[["year"]].assign(**{name: terms.astype(float) for name, terms in columns.items()})
    results = {
        "loss": loss_rate,
        "premium": premium_rate,
        "projected_loss": loss_rates[1].value,
        "projected_premium": premium_rates[1].value,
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
