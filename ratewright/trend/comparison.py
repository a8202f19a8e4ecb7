"""Fits every trend that the series allows, for the exhibit and for selection."""

from contextlib import suppress
from dataclasses import asdict, dataclass, field
from typing import Any

from ratewright.config import Config
from ratewright.errors import AssumptionError
from ratewright.intake.fields import Field
from ratewright.intake.small_tables import read_small_table
from ratewright.notes import Notes
from ratewright.periods import Quarter
from ratewright.trend.exponential import ExponentialFit, fit_exponential, fit_rolling
from ratewright.trend.models import Regressors, TrendModel, fit_trend_model, holdout_error
from ratewright.trend.series import RATIOS, Series

WINDOW_POINTS = {4: (24, 20, 16, 12, 8), 1: (10, 7, 5, 3)}
"""By periods a year: the rolling twelve-month points in each fit that is shown."""
LOSS_RATIOS = ("frequency", "severity", "pure_premium")


def fit_window(series: Series, ratio: str, points: int) -> ExponentialFit:
    """The exponential fit to the last twelve-month points."""
    window = series.last(points + series.per_year - 1)
    if series.per_year == 4:
        return fit_rolling(*window.parts(ratio), window._left_out)
    values = window.values(ratio)
    used = (values > 0) & ~window._left_out
    return fit_exponential(window.times[used], values[used])


def exponential_fits(series: Series) -> list[dict[str, Any]]:
    available = len(series.periods) - series.per_year + 1
    rows = []
    for points in [available, *(points for points in WINDOW_POINTS[series.per_year] if points < available)]:
        row: dict[str, Any] = {}
        for ratio in filter(series.has, RATIOS):
            with suppress(AssumptionError):
                row[ratio] = asdict(fit_window(series, ratio, points))
        rows += [{"points": points} | row] if row else []
    return rows


@dataclass
class ModelComparison:
    """State-space models by ratio and name, their holdout errors, and why any could not be fitted."""

    models: dict[tuple[str, str], TrendModel] = field(default_factory=dict)
    holdout: dict[str, dict[str, float]] = field(default_factory=dict)
    refusals: dict[str, str] = field(default_factory=dict)

    def best(self, ratio: str) -> str | None:
        """The model to trust, if there was a contest. Of those within 1% of the smallest error, the simplest."""
        errors = {name: error for name, error in self.holdout.get(ratio, {}).items() if name != "last_growth"}
        return (
            next(n for n in errors if errors[n] <= 1.01 * min(errors.values())) if len(errors) > 1 else None
        )


def compare_models(series: Series, config: Config, quarter: Quarter, notes: Notes) -> ModelComparison:
    section = config.trend
    regressors = _regressors(config, quarter, notes)
    window = section.window_years or config.filing.experience_years
    names = ["local_level", "smooth_trend", "local_linear", *(["structural"] if regressors else [])]
    found = ModelComparison()
    for ratio in filter(series.has, LOSS_RATIOS):
        for name in ["exponential", "last_growth", *names]:
            try:
                if name in names:
                    found.models[ratio, name] = fit_trend_model(series, ratio, name, regressors)
                error = holdout_error(series, ratio, name, section.holdout_years, window, regressors)
                found.holdout.setdefault(ratio, {})[name] = error
            except AssumptionError as refusal:
                found.refusals[name] = str(refusal)
    return found


def _regressors(config: Config, quarter: Quarter, notes: Notes) -> Regressors | None:
    section = config.trend
    if not section.regressors:
        return None
    columns = {f"regressor_{number}": name for number, name in enumerate(section.regressor_columns)}
    fields = [
        Field("year", "year", True),
        *(Field(name, "number", True, stored_as=at) for at, name in columns.items()),
    ]
    rows = read_small_table(
        config.folder, section.regressors, fields, "trend.regressors", quarter, notes, ["year"]
    )
    return Regressors(
        rows.set_index("year")[list(columns)].rename(columns=columns),
        section.varying_coefficients,
        section.structural_slope,
    )
