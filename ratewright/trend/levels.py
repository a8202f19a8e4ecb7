"""Known changes of level, taken out before a trend is fitted: benefits, and an exposure base that inflates."""

from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from ratewright.config import Config
from ratewright.exclusions import _Exclusions
from ratewright.notes import Notes
from ratewright.periods import Quarter, RatePeriod, add_months, in_months, years_between
from ratewright.premium.on_level import RateHistory
from ratewright.trend.series import Series


class _Benefits:
    """Benefit levels. The new rates' is the average over their policies, so a coming change counts in part."""

    def __init__(self, config: Config, period: RatePeriod):
        changes = config.trend.benefit_changes
        self.history = RateHistory.of(
            ((c.date, c.change) for c in changes),
            ((c.date, c.change) for c in changes if c.applies_to == "accidents"),
        )
        self.changes = sorted(changes, key=lambda change: (change.date, change.change))
        self.term, self.by_policy = period.term_months, config.filing.origin == "policy"
        writing = (
            period.effective_date,
            add_months(period.effective_date, period.months_in_effect) - timedelta(1),
        )
        self.future = self.history._average_level([writing], self.term, of_written=True)

    def level(self, spans: list[tuple[date, date]]) -> float:
        return (
            self.history._average_level(spans, self.term, of_written=self.by_policy) if spans else self.future
        )

    def to_json(self) -> dict[str, Any]:
        rows = [
            c.model_dump() | {"level": level}
            for c, level in zip(self.changes, self.history.levels[1:], strict=True)
        ]
        return {"changes": rows, "future_level": self.future}


def _level_factors(
    years: pd.DataFrame, config: Config, period: RatePeriod, left: _Exclusions, notes: Notes
) -> dict[str, Any]:
    """By year, as `Terms`: `benefit_factor` and `exposure_trend_factor` with their steps, where the config has them."""
    trail, columns = notes.trail, dict[str, Any]()
    if config.trend.benefit_changes:
        benefits, settings = _Benefits(config, period), ["trend.benefit_changes"]
        future = trail.note(
            "trend.benefits.future_level",
            benefits.future,
            "The average over the new rates' policies.",
            settings=settings,
        )
        levels = [benefits.level(left.spans(year)) for year in years["year"]]
        columns["benefit_level"] = trail.note_yearly(
            years,
            "benefit_level",
            levels,
            "The year's average, for policies written evenly.",
            settings=settings,
        )
        columns["benefit_factor"] = trail.derive_yearly(
            years, "benefit_factor", future / columns["benefit_level"]
        )
    if config.exposure.trend is not None:
        rate = trail.setting("trend.exposure", config.exposure.trend, "exposure.trend")
        spans = [years_between(day, period.average_accident_date) for day in years["accident_date"]]
        lengths = trail.note_yearly(
            years,
            "exposure_trend_years",
            spans,
            "From the year's average accident date to that of the new rates.",
        )
        columns["exposure_trend_factor"] = trail.derive_yearly(
            years, "exposure_trend_factor", (1 + rate) ** lengths
        )
    return columns


def _restated(
    series: Series, config: Config, period: RatePeriod, left: _Exclusions, *, is_by_premium: bool
) -> Series:
    """The book's own series at the new rates' level of benefits and of exposure.

    Where premium stands in for exposure, its own stated trend is taken out of it, so that it is not counted twice.
    """
    periods, ahead = series.periods.copy(), in_months(period.average_accident_date) / 12 - series.times
    if config.trend.benefit_changes:
        benefits = _Benefits(config, period)
        if series.per_year == 1:
            spans = [left.spans(int(label)) for label in periods["label"]]
        else:
            spans = [[(quarter.start, quarter.end)] for quarter in map(Quarter.parse, periods["label"])]
        periods["loss"] *= benefits.future / np.array([benefits.level(own) for own in spans])
    if config.exposure.trend:
        periods[["exposure", "premium"]] = periods[["exposure", "premium"]].mul(
            (1 + config.exposure.trend) ** ahead, axis=0
        )
    if is_by_premium and config.premium.trend and config.trend.without_exposure == "gross" and len(periods):
        periods["exposure"] *= (1 + config.premium.trend) ** (ahead - ahead[-1])
    return replace(series, periods=periods)
