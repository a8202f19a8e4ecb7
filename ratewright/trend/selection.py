"""Selects the loss and premium trends."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ratewright.config import Config
from ratewright.errors import AssumptionError, listing
from ratewright.exclusions import _Exclusions
from ratewright.notes import Notes
from ratewright.periods import Quarter, RatePeriod, in_months
from ratewright.trail.recording import Term
from ratewright.trend.comparison import ModelComparison, compare_models, exponential_fits, fit_window
from ratewright.trend.credibility import _slope_error, _trend_credibility
from ratewright.trend.derivation import _curves, _points_of, _record_fit
from ratewright.trend.exponential import FEWEST_POINTS
from ratewright.trend.factors import _Path, _rates, _yearly_factors
from ratewright.trend.factors import trend_factors as trend_factors
from ratewright.trend.levels import _restated
from ratewright.trend.models import TrendModel
from ratewright.trend.series import Series, series_from_file

DOUBTFUL_RATE = 0.15
DOUBTFUL_ERROR = 0.04
USELESS_ERROR = 0.10
"""A fitted trend with a larger standard error is noise, which years of compounding would magnify."""
_HARDLY_CREDIBLE = 0.75
_REMEDY = "Give trend.loss, or a longer series in trend.series."


@dataclass(frozen=True)
class Indicated:
    """A fitted trend. `rate` is None if the data gave none."""

    method: str
    rate: float | None = None
    standard_error: float | None = None
    model: TrendModel | None = None
    _points: pd.DataFrame | None = field(default=None, compare=False, repr=False)
    """What an exponential curve was fitted to."""


def select_trend(
    years: pd.DataFrame,
    annual: Series,
    finest: Series,
    config: Config,
    quarter: Quarter,
    period: RatePeriod,
    notes: Notes,
    *,
    exclusions: _Exclusions | None = None,
    written: Mapping[str, Any] | None = None,
) -> tuple[dict[str, Any], pd.DataFrame]:
    """The trend section of the results, and the factors by year.

    `annual` is the book's own years. `finest` is its quarters if it has them, or the series of `trend.series`.
    `written` is the book's latest written `average` premium with its `date`.
    """
    section, left = config.trend, exclusions or _Exclusions.of(config.filing, config.filing.calendar(quarter))
    future = in_months(period.average_accident_date) / 12
    annual = _restated(annual, config, period, left, is_by_premium="exposure" not in years)
    if not section.series:
        finest = _restated(finest, config, period, left, is_by_premium="exposure" not in years)
    comparison = compare_models(finest, config, quarter, notes) if section.needs_models else ModelComparison()
    loss = _indicated_loss(finest if section.series else annual, finest, comparison, config, future, notes)
    premium = _exponential("annual", annual, "average_premium", config)
    premium_rate = _premium_rate(premium, years, config, notes)
    weighing: dict[str, Any] = {}
    if section.selected_loss is not None or section.credibility == "all_or_none":
        loss_rate = _select("trend.loss", section.selected_loss, loss, notes)
    else:
        error = _honest_error(
            loss, finest if section.series else annual, config, has_sizes="capped_squares" in years
        )
        is_replaced = config.selected.covers(
            "loss_trend_factor", years["year"].tail(config.filing.experience_years)
        )
        weighing = _weigh(
            loss,
            error,
            _complement(premium_rate, config, left, notes),
            config,
            notes,
            is_replaced=is_replaced,
        )
        loss_rate = weighing["weighted"]
    loss_rates = _rates(
        notes.trail,
        "loss",
        loss_rate,
        section.selected_loss,
        section.projected_loss,
        "weighted" if weighing else "rate",
    )
    premium_rates = _rates(
        notes.trail, "premium", premium_rate, config.premium.trend, config.premium.projected_trend, "rate"
    )
    path = None
    if loss.model and section.selected_loss is None and (weighing or loss_rate == loss.rate):
        path = _Path(loss.method, loss.model, loss.rate or 0.0, weighing.get("credibility", 1.0))
    factors, shown = _yearly_factors(
        years, loss_rates, premium_rates, path, written, config, period, left, notes
    )
    if section.selected_loss is None and not section.series:
        _doubt_flat_cap(years, annual, loss_rate, weighing.get("credibility", 1.0), config, notes)
    for name, fit in (("loss", loss), ("premium", premium)):
        _record_fit(notes.trail, name, fit.rate, fit.standard_error, fit._points, fit.method, years, config)
    rates = {
        "pure_premium": (loss.rate, loss_rate),
        "average_premium": (premium.rate, premium_rate),
        "frequency": (None, section.frequency),
        "severity": (None, section.severity),
    }
    results = {
        "loss": loss_rate,
        "premium": premium_rate,
        "projected_loss": loss_rates[1].value,
        "projected_premium": premium_rates[1].value,
        "indicated": {
            name: {"method": fit.method, "rate": fit.rate, "standard_error": fit.standard_error} | more
            for name, fit, more in (("loss", loss, weighing), ("premium", premium, {}))
        },
        "data": "supplied" if section.series else section.data,
        "periods_per_year": finest.per_year,
        "series": finest.rolled(),
        "curves": _curves(finest, _window_years(config), rates),
        "left_out": list(finest.periods["label"][finest._left_out]),
        "exponential_fits": exponential_fits(finest),
    }
    return results | shown | _model_results(comparison, future, section.confidence, notes), factors


def _compare_alone(
    years: pd.DataFrame, finest: Series, config: Config, period: RatePeriod, left: _Exclusions, notes: Notes
) -> dict[str, Any]:
    """What `compare_models` adds to the results of `select_trend`, where no selection rests on it."""
    if not config.trend.series:
        finest = _restated(finest, config, period, left, is_by_premium="exposure" not in years)
    comparison = compare_models(finest, config, left.calendar.valuation, notes)
    return _model_results(
        comparison, in_months(period.average_accident_date) / 12, config.trend.confidence, notes
    )


def _premium_rate(fit: Indicated, years: pd.DataFrame, config: Config, notes: Notes) -> float:
    if config.premium.trend is not None or "exposure" in years:
        return _select("premium.trend", config.premium.trend, fit, notes)
    notes.default("premium.trend", 0.0, "there is no exposure to fit it by")
    is_own_fit = config.trend.selected_loss is None and not config.trend.series
    if not (
        is_own_fit
        or config.trend.selected_loss == 0
        or config.selected.covers("premium_trend_factor", years["year"])
    ):
        notes.warn(
            "There is no exposure, so no premium trend can be fitted, and none offsets the loss trend. Give "
            "premium.trend, which is 0 if the loss trend is net of it."
        )
    return 0.0


def _honest_error(fit: Indicated, annual: Series, config: Config, *, has_sizes: bool) -> float | None:
    """A few yearly points hardly show their own error. Quarters and the models' likelihoods do."""
    if fit.rate is None or fit.standard_error is None or fit.method != "annual" or annual.per_year != 1:
        return fit.standard_error
    window = annual.last(_window_years(config))
    used = window.periods[(window.values("pure_premium") > 0) & ~window._left_out]
    are_least = not has_sizes or config.trend.data == "calendar_paid"
    return _slope_error(used["time"], fit.standard_error, used.get("variance"), are_least=are_least)


def _complement(premium_rate: float, config: Config, left: _Exclusions, notes: Notes) -> tuple[float, str]:
    """The rate, and where it is from."""
    section = config.trend
    if section.complement is not None:
        return section.complement, "stated"
    if section.complement_series:
        wider = _exponential(
            "annual",
            series_from_file(config, left.calendar, notes, "complement_series"),
            "pure_premium",
            config,
        )
        if wider.rate is None:
            raise AssumptionError(
                f"trend.complement_series needs {FEWEST_POINTS} years up to the valuation. Extend it."
            )
        return wider.rate, "wider book"
    return premium_rate, "premium trend"


def _weigh(
    fit: Indicated,
    error: float | None,
    complement: tuple[float, str],
    config: Config,
    notes: Notes,
    *,
    is_replaced: bool,
) -> dict[str, Any]:
    """The fitted loss trend's credibility, and its mean with the complement. Selected factors may replace it."""
    section, (other, source), trail, stem = config.trend, complement, notes.trail, "trend.indicated.loss"
    weight = 0.0
    if fit.rate is not None and (
        isinstance(section.credibility, float) or (fit.standard_error or 0) <= USELESS_ERROR
    ):
        weight = (
            section.credibility
            if isinstance(section.credibility, float)
            else _trend_credibility(error or 0, section.tolerance)
        )
    how = "The tolerance over half the fit's 95% interval, at most 1; unless it is stated."
    z = trail.note(
        f"{stem}.credibility",
        weight,
        how,
        inputs=[f"{stem}.error"],
        settings=["trend.credibility", "trend.tolerance"],
    )
    rest = trail.note(
        f"{stem}.complement",
        other,
        f"The trend's complement: {source}.",
        settings=["trend.complement", "trend.complement_series"],
    )
    weighted = trail.derive(
        f"{stem}.weighted", rest if fit.rate is None else z * Term(fit.rate, f"{stem}.rate") + (1 - z) * rest
    ).value
    remedy = "Give trend.loss, or a wider book's trend in trend.complement."
    is_unsupported = source == "premium trend" and not is_replaced
    if fit.rate is None:
        notes.default("trend.loss", weighted, "too few years to fit")
        if is_unsupported:
            beyond = f" beyond the premium's {other:+.1%}" * bool(round(other, 3))
            notes.warn(
                f"No trend is applied for trend.loss{beyond}: a fit needs {FEWEST_POINTS} full years "
                f"above zero. {remedy}"
            )
    else:
        notes.default(
            "trend.loss",
            weighted,
            f"fitted, {fit.method}" + f", with {weight:.0%} credibility" * (weight < 1),
        )
        if weight < _HARDLY_CREDIBLE and is_unsupported and section.credibility == "standard_error":
            notes._doubt(
                f"The fitted trend.loss of {fit.rate:+.1%} a year has a standard error of {error:.1%}, and so only "
                f"{weight:.0%} credibility. The rest leaves the loss ratio level, which gives {weighted:+.1%}.",
                "With the whole fit",
                {"trend.loss": fit.rate},
                remedy,
                least=0,
            )
        elif abs(weighted) > DOUBTFUL_RATE:
            notes.warn(
                f"The fitted trend.loss of {weighted:+.1%} a year is a doubtful basis for rates. {remedy}"
            )
    return {
        "error": error,
        "credibility": weight,
        "complement": other,
        "complement_from": source,
        "weighted": weighted,
    }


def _doubt_flat_cap(
    years: pd.DataFrame, annual: Series, rate: float, credibility: float, config: Config, notes: Notes
) -> None:
    """A loss at the cap cannot grow, so capped severity shows only the other losses' share of the true growth."""
    section = config.large_losses
    if not section.cap or section.index or section.index_rate is not None or "capped_claims" not in years:
        return
    recent, severity = (
        years.tail(_window_years(config)),
        _exponential("annual", annual, "severity", config).rate,
    )
    if severity is None or not recent["capped_loss"].sum() > 0:
        return
    share = min(section.cap * recent["capped_claims"].sum() / recent["capped_loss"].sum(), 0.9)
    damping = credibility * severity * share / (1 - share)
    if damping * (1 - share) > 0.002:
        notes._doubt(
            f"large_losses.cap is the same in every year, and the losses at it are {share:.0%} of the "
            f"capped total. They cannot grow, which damps the fitted trend by about {damping:.1%} a year.",
            "Without that",
            {"trend.loss": (1 + rate) * (1 + damping) - 1},
            "De-trend the cap by large_losses.index_rate, or set that to 0 to keep it flat.",
            least=1,
        )


def _window_years(config: Config) -> int:
    return config.trend.window_years or max(config.filing.experience_years, FEWEST_POINTS)


def _exponential(method: str, series: Series, ratio: str, config: Config) -> Indicated:
    years = _window_years(config)
    try:
        fit = fit_window(series, ratio, points := (years - 1) * series.per_year + 1)
    except AssumptionError:
        return Indicated(method)
    return Indicated(method, fit.rate, fit.standard_error, _points=_points_of(series, ratio, points))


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
            empty = window.periods["label"][(window.values("pure_premium") <= 0) & ~window._left_out]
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
