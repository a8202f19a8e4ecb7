"""Records what a trend was fitted to, and lays the fitted and selected curves through those points."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ratewright.config import Config
from ratewright.development.methods import LATEST_COLUMN
from ratewright.errors import AssumptionError
from ratewright.trail.recording import Term, Trail, _joined, year_path
from ratewright.trend.comparison import fit_window
from ratewright.trend.series import RATIOS, Series


def _points_of(series: Series, ratio: str, count: int) -> pd.DataFrame:
    """The `label`, `time` and `value` of the twelve-month points that `fit_window` uses, by their place in `rolled`."""
    periods, each = series.periods.reset_index(drop=True), series.per_year
    points = pd.DataFrame(
        {
            "label": periods["label"].iloc[each - 1 :].to_numpy(),
            "time": periods["time"].rolling(each).mean().iloc[each - 1 :].to_numpy(),
            "value": series.rolled()[ratio],
        }
    )
    is_out = np.convolve(series._left_out, np.ones(each), "valid") > 0
    return points[(points["value"] > 0) & ~is_out & (points.index >= len(points) - count)]


def _record_fit(
    trail: Trail,
    name: str,
    rate: float | None,
    error: float | None,
    points: pd.DataFrame | None,
    method: str,
    years: pd.DataFrame,
    config: Config,
) -> None:
    """Least squares on the logarithms make 1 + rate a product of the points, each to the power of its weight."""
    stem, keys = (
        f"trend.indicated.{name}",
        ["trend.method", "trend.window_years", "trend.series", "trend.data"],
    )
    if rate is None:
        return
    if points is None:
        trail.note(
            f"{stem}.rate",
            rate,
            f"The forecast of the {method.replace('_', ' ')} model.",
            settings=keys,
            _of_book=True,
        )
        return
    centred = (points["time"] - points["time"].mean()).to_numpy()
    powers, rows = [Term(1.0, 1.0)], {str(row["year"]): row for row in years.to_dict("records")}
    for label, value, weight in zip(
        points["label"], points["value"], centred / (centred @ centred), strict=True
    ):
        path, what = (
            f"{stem}.points.{label}",
            {"loss": "Developed capped losses", "premium": "On-level premium"}[name],
        )
        how = f"{what} per exposure in the twelve months to {label}, after any restatement for benefits or inflation."
        if name == "loss" and (config.trend.series or config.trend.data != "accident"):
            point = trail.note(
                path,
                value,
                f"The series' value for the twelve months to {label}.",
                settings=keys,
                _of_book=not config.trend.series,
            )
        elif label in rows:
            point = trail.restate(path, value, _of_year(rows[label], name, config), how)
        else:
            point = trail.note(path, value, how, settings=keys, _of_book=True)
        powers.append(point ** float(weight))
    how = "An exponential curve by least squares. Each exponent is (t − mean t) / Σ (t − mean t)², with t in years."
    trail.restate(f"{stem}.rate", rate, _joined("*", powers) - 1, how, _within=1e-12)
    if error is not None:
        trail.note(
            f"{stem}.standard_error",
            error,
            "From the scatter of the points about the curve.",
            inputs=[f"{stem}.rate"],
        )


def _of_year(row: Mapping[str, Any], name: str, config: Config) -> Term:
    def term(column: str) -> Term:
        return Term(float(row[column]), year_path(row["year"], column))

    basis, volume = config.development.basis, term("exposure" if "exposure" in row else "on_level_premium")
    amount: Term = (
        term("on_level_premium") if name == "premium" else term(LATEST_COLUMN[basis]) * term(f"{basis}_cdf")
    )
    ratio: Term = amount / volume
    return ratio


def _curves(
    series: Series, years: int, rates: Mapping[str, tuple[float | None, float | None]]
) -> dict[str, dict[str, Any]]:
    """By ratio, the `fitted` and `selected` rates, each with its value at every point of `rolled` in the fit's window.

    Both pass through the centre of the points. A ratio for which no fit is given has its own.
    """
    count, curves = (years - 1) * series.per_year + 1, {}
    times = series.periods["time"].rolling(series.per_year).mean().to_numpy()[series.per_year - 1 :]
    for ratio in filter(series.has, RATIOS if len(times) else ()):
        points, (fitted, selected) = _points_of(series, ratio, count), rates[ratio]
        if fitted is None:
            with suppress(AssumptionError):
                fitted = fit_window(series, ratio, count).rate
        if len(points):
            centre, ahead = np.exp(np.log(points["value"]).mean()), times - points["time"].mean()
            curves[ratio] = {
                kind: {
                    "rate": rate,
                    "values": [
                        centre * (1 + rate) ** t if k >= points.index[0] else None
                        for k, t in enumerate(ahead)
                    ],
                }
                for kind, rate in (("fitted", fitted), ("selected", selected))
                if rate is not None
            }
    return curves
