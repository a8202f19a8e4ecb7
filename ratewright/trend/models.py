"""State-space trend models of a series, their forecasts, and the holdout that compares them.

As in Evans and Schmid, the local level and structural models describe logarithmic growth.
The local linear and smooth trend models describe the logarithm itself.
"""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ratewright.errors import AssumptionError, listing
from ratewright.trend.diagnostics import diagnose
from ratewright.trend.kalman import Array, Form, StateSpaceFit, Variances, fit_state_space
from ratewright.trend.series import Series

FORMS: dict[str, Form] = {
    "local_level": "local_level",
    "structural": "local_level",
    "local_linear": "local_linear",
    "smooth_trend": "smooth_trend",
    "exponential": "local_linear",
}


@dataclass(frozen=True, eq=False)
class Regressors:
    """Yearly changes in outside variables, indexed by calendar year."""

    table: pd.DataFrame
    varying: bool = False
    has_slope: bool = False
    """The growth that they leave unexplained is a local linear trend (the paper's 2.1.15 and 2.1.16)."""

    def at(self, times: Array, per_year: int) -> Array:
        years = np.floor(times).astype(int)
        if missing := sorted(set(years) - set(self.table.index)):
            raise AssumptionError(
                f"trend.regressors has no row for {listing(missing)}; it needs forecasts too"
            )
        return self.table.loc[years].to_numpy(float) / per_year


@dataclass(frozen=True, eq=False)
class TrendModel:
    name: str
    series: Series
    logs: Array
    fit: StateSpaceFit
    regressors: Regressors | None

    @property
    def is_of_growth(self) -> bool:
        return FORMS[self.name] == "local_level"

    def _future(self, steps: int) -> Array:
        return self.series.times[-1] + np.arange(1, steps + 1) / self.series.per_year

    def _smoothed_logs(self) -> Array:
        """The trend through the data, without its season, and zero at the last point."""
        level = self.fit.smoothed[:, 0]
        if self.is_of_growth:
            if self.regressors:
                outside = self.regressors.at(self.series.times[1:], self.series.per_year)
                coefficients = self.fit.smoothed[:, self.fit.structure.trend_states :]
                level = level + (outside * coefficients[:, : outside.shape[1]]).sum(axis=1)
            level = np.r_[0.0, np.cumsum(level)]
        return level - level[-1]

    def growth_to(self, time: float) -> tuple[float, float]:
        """Logarithmic growth from the last point to a time, and its standard error.

        Whole periods count fully and the last in part (section 3). A time in the past reads the smoothed trend.
        """
        periods = (time - self.series.times[-1]) * self.series.per_year
        if periods <= 0:
            logs = self._smoothed_logs()
            before_start = min(time - self.series.times[0], 0) * (logs[1] - logs[0]) * self.series.per_year
            return float(np.interp(time, self.series.times, logs) + before_start), 0.0
        steps = int(np.ceil(periods))
        weights = np.minimum(periods - np.arange(steps), 1.0)
        if self.is_of_growth:
            columns = _columns(self._future(steps), self.series.per_year, self.regressors, seasons=False)
            mean, covariance = self.fit.forecast(steps, columns)
            return float(weights @ mean), float(np.sqrt(weights @ covariance @ weights))
        variances, slope_variance = self.fit.variances, self.fit.smoothed_covariance[-1, 1, 1]
        later = np.cumsum(weights[::-1])[:-1]
        variance = (
            periods**2 * slope_variance
            + (weights**2).sum() * variances.level
            + (later**2).sum() * variances.slope
        )
        return float(periods * self.fit.final_state[1]), float(np.sqrt(max(variance, 0)))

    def forecast_logs(self, steps: int) -> Array:
        """The next observations, season and all."""
        mean, _ = self.fit.forecast(
            steps, _columns(self._future(steps), self.series.per_year, self.regressors)
        )
        return self.logs[-1] + np.cumsum(mean) if self.is_of_growth else mean

    def summary(self, to_time: float, confidence: float) -> dict[str, Any]:
        years = max(to_time - self.series.times[-1], 1.0)
        growth, error = self.growth_to(self.series.times[-1] + years)
        spread = ndtri((1 + confidence) / 2) * error
        names = list(self.regressors.table) if self.regressors else []
        state, state_error = self.fit.final_state, self.fit.smoothed_error[-1]
        return {
            "model": self.name,
            "rate": np.expm1(growth / years),
            "standard_error": error / years,
            "years": years,
            "factor": np.exp(growth),
            "lower": np.exp(growth - spread),
            "upper": np.exp(growth + spread),
            "variances": asdict(self.fit.variances),
            "q_ratio": self.fit.q_ratio,
            "log_likelihood": self.fit.log_likelihood,
            "coefficients": [
                {"regressor": name, "coefficient": state[k], "standard_error": state_error[k]}
                for k, name in enumerate(names, self.fit.structure.trend_states)
            ],
            "diagnostics": asdict(diagnose(self.fit.standardised_errors)),
        }


def fit_trend_model(
    series: Series, ratio: str, name: str, regressors: Regressors | None = None
) -> TrendModel:
    """Fit one of `FORMS`. A quarterly series also gets a fixed seasonal pattern."""
    values = np.where(series._left_out, np.nan, series.values(ratio))
    if (values <= 0).any():
        raise AssumptionError(
            f"{ratio} is zero or negative in {listing(series.periods['label'][values <= 0])}"
        )
    if len(values) < 2:
        raise AssumptionError(f"the series has {len(values)} points")
    logs, form = np.log(values), FORMS[name]
    regressors = regressors if name == "structural" else None
    y, times = (np.diff(logs), series.times[1:]) if form == "local_level" else (logs, series.times)
    fit = fit_state_space(
        y,
        "local_linear" if regressors and regressors.has_slope else form,
        _columns(times, series.per_year, regressors),
        Variances(noise=1.0) if name == "exponential" else None,
        varying=regressors.table.shape[1] if regressors and regressors.varying else 0,
    )
    return TrendModel(name, series, logs, fit, regressors)


def holdout_error(
    series: Series, ratio: str, name: str, years: int, window_years: int, regressors: Regressors | None = None
) -> float:
    """Root mean squared error, in logarithms, of forecasts of the last years from the rest.

    `last_growth` is the paper's benchmark: the latest year's growth carries on.
    """
    steps, values = years * series.per_year, np.where(series._left_out, np.nan, series.values(ratio))
    if len(values) < steps + 2 * series.per_year or (values <= 0).any():
        raise AssumptionError(f"the holdout needs {years + 2} years, all above zero")
    logs, earlier = np.log(values), series.without_last(steps)
    if name == "last_growth":
        last, before = (
            logs[-steps - series.per_year : -steps],
            logs[-steps - 2 * series.per_year : -steps - series.per_year],
        )
        forecast = np.concatenate([last + ahead * (last - before).mean() for ahead in range(1, years + 1)])
    else:
        earlier = earlier.last(window_years * series.per_year) if name == "exponential" else earlier
        forecast = fit_trend_model(earlier, ratio, name, regressors).forecast_logs(steps)
    if np.isnan(errors := forecast - logs[-steps:]).all():
        raise AssumptionError("the holdout, or the periods just before it, are left out")
    return float(np.sqrt(np.nanmean(errors**2)))


def _columns(times: Array, per_year: int, regressors: Regressors | None, seasons: bool = True) -> Array:
    """The regressors, then contrasts that make the seasonal effects sum to zero over a year."""
    season = np.eye(per_year)[np.floor(times * per_year + 1e-6).astype(int) % per_year]
    contrasts = (season[:, 1:] - season[:, :1]) * seasons
    return np.c_[regressors.at(times, per_year), contrasts] if regressors else contrasts
