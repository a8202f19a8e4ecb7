"""A book's quarters as each stood at every valuation, beside what the last filing assumed of them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from ratewright.periods import Calendar, Quarter, in_months
from ratewright.trend.credibility import _slope_error
from ratewright.trend.exponential import FEWEST_POINTS, fit_exponential
from ratewright.triangle import Array


@dataclass(frozen=True)
class _Path:
    """A measure as the filing projects it: its level at a time, and its growth before and after that."""

    level: float
    time: float
    before: float
    after: float
    error: float = 0.0
    """Of the yearly growth, where that was fitted."""

    def at(self, times: Array) -> Array:
        ahead = np.asarray(times) - self.time
        return np.asarray(self.level * np.where(ahead < 0, 1 + self.before, 1 + self.after) ** ahead)

    def over(self, other: "_Path", error: float) -> "_Path":
        rates = (
            (1 + mine) / (1 + theirs) - 1
            for mine, theirs in ((self.before, other.before), (self.after, other.after))
        )
        return _Path(self.level / other.level, self.time, next(rates), next(rates), error)


@dataclass(frozen=True)
class _Filed:
    """The results of the last filing, or of one of its coverages."""

    results: Mapping[str, Any]

    @cached_property
    def calendar(self) -> Calendar:
        return Calendar(Quarter.parse(self.results["quarter"]), self.results["period"]["year_end_month"])

    @cached_property
    def years(self) -> pd.DataFrame:
        """Those that have weight, each at its `time`."""
        years = pd.DataFrame(self.results["experience"])
        years["time"] = [in_months(date.fromisoformat(day)) / 12 for day in years["accident_date"]]
        return years[(years["weight"] > 0) & (years["exposure"] > 0)]

    def _path(self, amounts: pd.Series, before: float, after: float, error: float) -> _Path:
        """Through the filing's weighted mean of the years' amounts per exposure."""
        latest = in_months(date.fromisoformat(self.results["experience"][-1]["accident_date"])) / 12
        growth = _Path(1.0, latest, before, after).at(self.years["time"])
        level = np.average(amounts / self.years["exposure"] / growth, weights=self.years["weight"])
        return _Path(float(level), latest, before, after, error)

    def _error(self, name: str, key: str) -> float:
        """A trend that was selected is what the filing expects, right or wrong. One that was fitted has an error."""
        scopes = (self.results, *self.results.get("parts", {}).values())
        fit = self.results["trend"]["indicated"][name]
        is_fitted = any(entry.startswith(f"{key} = ") for own in scopes for entry in own["defaults_used"])
        return float(fit.get("error") or fit["standard_error"] or 0) * is_fitted

    @cached_property
    def pure_premium(self) -> _Path:
        """At a benefit level of 1, and per unit of exposure as the data has it, which may inflate."""
        trend, years = self.results["trend"], self.years
        before, after = (
            (1 + trend[key]) / (1 + trend.get("exposure", 0)) - 1 for key in ("loss", "projected_loss")
        )
        benefits = years.get("benefit_level", 1.0)
        return self._path(years["ultimate_loss"] / benefits, before, after, self._error("loss", "trend.loss"))

    @cached_property
    def average_premium(self) -> _Path:
        rates = self.results["trend"]["premium"], self.results["trend"]["projected_premium"]
        return self._path(self.years["on_level_premium"], *rates, self._error("premium", "premium.trend"))

    @cached_property
    def frequency(self) -> _Path:
        """Its trend is the selected one, or else the fit to the filing's years."""
        years, stated = self.years, self.results["settings"].get("trend.frequency")
        counts = years["claim_count"] * years.get("count_cdf", 1.0)
        rate, error, has = 0.0, 0.0, counts > 0
        if stated is not None:
            rate = (1 + float(stated)) / (1 + self.results["trend"].get("exposure", 0)) - 1
        elif has.sum() >= FEWEST_POINTS:
            fit = fit_exponential(years["time"][has], (counts / years["exposure"])[has])
            rate, error = fit.rate, _slope_error(years["time"][has], fit.standard_error, 1 / counts[has])
        return self._path(counts, rate, rate, error)


@dataclass(frozen=True, eq=False)
class _History:
    """Each array has an entry for each quarter from the book's first to the valuation."""

    first: int
    """The index of that first quarter."""
    exposure: Array
    premium: Array
    """At any one rate level, which cancels out."""
    benefits: Array
    losses: Array
    """Capped and without catastrophes, by quarter of origin and quarter of valuation."""
    counts: Array
    is_known: Any
    is_used: Any
    """Whether a quarter has exposure, and is not excluded."""
    lag: float
    """Years from the middle of a quarter to its average accident."""

    @classmethod
    def of(
        cls,
        quarters: pd.DataFrame,
        changes: pd.DataFrame,
        valuation: Quarter,
        is_known: Callable[[Quarter], bool],
        *,
        is_final: bool = False,
        lag: float = 0.0,
    ) -> Self:
        """`quarters` has `exposure`, `on_level_premium`, `benefits` and `is_left_out` by `quarter`.

        With `is_final` the losses do not develop, and so stand at every valuation as they do at the last.
        """
        first = int(quarters["quarter"].min())
        span = range(first, valuation.index + 1)
        table = quarters.set_index("quarter").reindex(span)
        own = changes[changes["origin_quarter"].between(first, valuation.index)]
        origin = own["origin_quarter"].to_numpy() - first
        when = origin if is_final else own["valuation_quarter"].to_numpy() - first

        def running(measure: str) -> Array:
            steps = np.zeros((len(span), len(span)))
            np.add.at(steps, (origin, when), own[measure].to_numpy(float))
            return steps.cumsum(axis=1)

        return cls(
            first,
            table["exposure"].fillna(0).to_numpy(),
            table["on_level_premium"].fillna(0).to_numpy(),
            table["benefits"].fillna(1).to_numpy(),
            running("incurred"),
            running("count"),
            np.array([is_final or index == valuation.index or is_known(Quarter(index)) for index in span]),
            (
                (table["exposure"] > 0) & (table["on_level_premium"] > 0) & table["is_left_out"].eq(False)
            ).to_numpy(),
            lag,
        )

    @property
    def now(self) -> int:
        return len(self.exposure) - 1

    @property
    def times(self) -> Array:
        return (self.first + np.arange(len(self.exposure)) + 0.5) / 4 + self.lag

    def in_filing(self, filed: _Filed) -> Any:
        """Whether each quarter is in a year to which the filing gave weight."""
        indexes = self.first + np.arange(len(self.exposure))
        is_weighted = np.isin(filed.calendar.year_of(indexes), filed.years["year"])  # type: ignore[arg-type]
        return self.is_used & is_weighted & (indexes <= filed.calendar.valuation.index)
