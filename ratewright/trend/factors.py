"""Turns the selected trends into each year's factors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from ratewright.config import Config
from ratewright.errors import ConfigError
from ratewright.exclusions import _Exclusions
from ratewright.notes import Notes
from ratewright.periods import RatePeriod, in_months, years_between
from ratewright.selections import _select_yearly
from ratewright.trail.recording import Term, Terms, Trail, yearly
from ratewright.trend.kalman import Array
from ratewright.trend.levels import _Benefits, _level_factors
from ratewright.trend.models import TrendModel

_PERIOD = ("filing.effective_date", "filing.rates_in_effect_months", "filing.policy_term_months")


@dataclass(frozen=True)
class _Path:
    """A state-space model, whose smoothed path the past years follow as far as it is credible."""

    method: str
    model: TrendModel
    rate: float
    credibility: float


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
    trail: Trail, name: str, rate: float, given: float | None, projected: float | None, indicated: str
) -> tuple[Term, Term]:
    """The rates up to the latest year and after it."""
    keys = {"loss": ["trend.loss", "trend.frequency", "trend.severity"], "premium": ["premium.trend"]}[name]
    how = "Left to the default." if given is None else "Selected."
    past = trail.note(
        f"trend.{name}", rate, how, inputs=[f"trend.indicated.{name}.{indicated}"], settings=keys
    )
    if projected is None:
        return past, trail.derive(f"trend.projected_{name}", past)
    key = "trend.projected_loss" if name == "loss" else "premium.projected_trend"
    return past, trail.setting(f"trend.projected_{name}", projected, key)


def _yearly_factors(
    years: pd.DataFrame,
    loss_rates: tuple[Term, Term],
    premium_rates: tuple[Term, Term],
    path: _Path | None,
    written: Mapping[str, Any] | None,
    config: Config,
    period: RatePeriod,
    left: _Exclusions,
    notes: Notes,
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The table, and what the results show beside it.

    `loss_trend_factor` and `premium_trend_factor` go the whole way to the new rates: they have any change of benefits
    or of exposure in them.
    """
    trail, shown = notes.trail, dict[str, Any]()
    columns = _level_factors(years, config, period, left, notes)
    for name, kind, future in (
        ("loss", "accident", period.average_accident_date),
        ("premium", "written", period.average_written_date),
    ):
        spans = [years_between(day, future) for day in years[f"{kind}_date"]]
        how = f"From the year's average {kind} date to that of the new rates, {future}."
        columns[f"{name}_trend_years"] = trail.note_yearly(
            years, f"{name}_trend_years", spans, how, settings=_PERIOD
        )
    loss = _two_steps(columns["loss_trend_years"], *loss_rates)
    if path:
        loss = loss * _departures(
            years, path, columns["loss_trend_years"].astype(float), config, period, trail
        )
    premium = _two_steps(columns["premium_trend_years"], *premium_rates)
    if config.premium.step_one != "trend" and "exposure" in years:
        average = yearly(years, "on_level_premium") / yearly(years, "exposure")
        average = columns["average_premium"] = trail.derive_yearly(years, "average_premium", average)
        if config.premium.step_one == "latest_average":
            premium = average[-1] / average * premium[-1]
        else:
            latest, ahead, shown["latest_written"] = _latest_written(written, config, period, left, trail)
            columns["premium_step_one"] = trail.derive_yearly(years, "premium_step_one", latest / average)
            premium = columns["premium_step_one"] * (1 + premium_rates[1]) ** ahead
    elif config.premium.step_one == "latest_written":
        raise ConfigError('premium.step_one = "latest_written" needs exposure, and the experience has none.')
    for name, factor, level in (
        ("loss", loss, "benefit_factor"),
        ("premium", premium, "exposure_trend_factor"),
    ):
        if level in columns:
            columns[f"{name}_trend_alone"] = trail.derive_yearly(years, f"{name}_trend_alone", factor)
        whole = columns[f"{name}_trend_alone"] * columns[level] if level in columns else factor
        trail.derive_yearly(years, f"{name}_trend_factor", whole)
        columns[f"{name}_trend_factor"] = _select_yearly(
            years["year"], f"{name}_trend_factor", config.selected, notes
        )
    if "exposure_trend_factor" in columns:
        shown["exposure"] = config.exposure.trend
        if "exposure" in years:
            restated = yearly(years, "exposure") * columns["exposure_trend_factor"]
            columns["trended_exposure"] = trail.derive_yearly(years, "trended_exposure", restated)
    if config.trend.benefit_changes:
        shown["benefits"] = _Benefits(config, period).to_json()
    return years[["year"]].assign(**{name: terms.astype(float) for name, terms in columns.items()}), shown


def _departures(
    years: pd.DataFrame, path: _Path, spans: Array, config: Config, period: RatePeriod, trail: Trail
) -> Terms:
    """The path over that of its even rate, so that the factors still follow a reviewer's change of that rate."""
    past = np.array([path.model.growth_to(in_months(day) / 12)[0] for day in years["accident_date"]])
    even = np.log1p(path.rate) * spans
    onward = even[-1]
    if config.trend.projected_loss is None:
        onward = path.model.growth_to(in_months(period.average_accident_date) / 12)[0] - past[-1]
    how = f"The path of the {path.method.replace('_', ' ')} model, over that of an even rate."
    departure = np.exp(path.credibility * (past[-1] - past + onward - even))
    return trail.note_yearly(years, "loss_trend_path", departure, how, settings=["trend.method"])


def _latest_written(
    own: Mapping[str, Any] | None, config: Config, period: RatePeriod, left: _Exclusions, trail: Trail
) -> tuple[Term, Term, dict[str, Any]]:
    """The latest written average premium, the years from it to the new rates, and both for the results."""
    section, stem = config.premium, "trend.latest_written"
    if section.latest_written:
        own = {
            "average": section.latest_written,
            "date": left.calendar._last_quarter.shifted(-1).start.isoformat(),
        }
    assert own
    day = section.latest_written_date or date.fromisoformat(own["date"])
    how = "Selected." if section.latest_written else "Of the last twelve months' policies, at current rates."
    average = trail.note(f"{stem}.average", own["average"], how, settings=["premium.latest_written"])
    ahead = trail.note(
        f"{stem}.years",
        years_between(day, period.average_written_date),
        f"From {day} to the new rates' average written date.",
        settings=["premium.latest_written_date", *_PERIOD],
    )
    return average, ahead, {"average": average.value, "date": day, "years": ahead.value}
