"""Adds up the parts of the losses, each of which is developed, trended and brought to benefit level by itself."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ratewright.errors import AssumptionError
from ratewright.trail.recording import Term, Terms, Trail, year_path, yearly


@dataclass(frozen=True)
class _Parts:
    years: Mapping[str, pd.DataFrame]
    """Each part's, with its losses, factors and ultimates."""

    def __post_init__(self) -> None:
        if len({tuple(own["year"]) for own in self.years.values()}) > 1:
            raise AssumptionError("The parts do not have the same years. Give each a row for every year.")

    def total(self, column: str) -> Terms:
        terms = [
            [
                Term(float(value), f"parts.{name}.{year_path(year, column)}")
                for year, value in zip(own["year"], own[column], strict=True)
            ]
            for name, own in self.years.items()
        ]
        return np.array(terms, object).sum(axis=0)

    def development(self, years: pd.DataFrame, lag: Any, trail: Trail) -> dict[str, Any]:
        """The factors to ultimate that the parts imply. `lag` is how much more slowly uncapped losses emerge."""
        ultimate = trail.derive_yearly(years, "ultimate_loss", self.total("ultimate_loss"))
        columns = {}
        for basis, latest in (("incurred", "capped_loss"), ("paid", "capped_paid")):
            if latest in years:
                ratios = [
                    own / known if known.value > 0 else Term(1.0, 1.0)
                    for own, known in zip(ultimate, yearly(years, latest), strict=True)
                ]
                columns[f"{basis}_cdf"] = trail.derive_yearly(years, f"{basis}_cdf", ratios)
        how = "The uncapped triangle's factor to ultimate over the capped one's; 1 without claim histories."
        uncapped = columns["incurred_cdf"] * trail.note_yearly(years, "uncapped_lag", lag, how)
        columns["uncapped_cdf"] = trail.derive_yearly(years, "uncapped_cdf", uncapped)
        return {name: terms.astype(float) for name, terms in columns.items()}

    def trend_factors(self, years: pd.DataFrame, trail: Trail) -> Any:
        """Trended over ultimate losses. A year without any has the mean of the parts' factors."""
        ultimate, trended, factors = map(self.total, ("ultimate_loss", "trended_loss", "loss_trend_factor"))
        ratios = [
            after / before if before.value > 0 else factor / len(self.years)
            for before, after, factor in zip(ultimate, trended, factors, strict=True)
        ]
        return trail.derive_yearly(years, "loss_trend_factor", ratios).astype(float)

    def mean_trend(self, rates: Mapping[str, Term]) -> Term:
        """By each part's trended losses of the latest years."""
        weights = {
            name: float(own["trended_loss"].tail(5).clip(lower=0).sum()) for name, own in self.years.items()
        }
        whole = sum(weights.values())
        mean: Any = sum(
            rate * (weights[name] / whole if whole else 1 / len(rates)) for name, rate in rates.items()
        )
        return Term(mean.value, mean.formula)


def _summed_losses(parts: Mapping[str, pd.DataFrame], trail: Trail, *, counts_add: bool) -> pd.DataFrame:
    """Of summed experience. Parts in columns of one row are of the same claims, so their counts do not add."""
    whole, first = _Parts(parts), next(iter(parts.values()))
    years = first[["year"]].copy()
    for column in (name for name in first.columns.drop("year") if all(name in own for own in parts.values())):
        if "claim" in column and not counts_add:
            most = np.max([own[column] for own in parts.values()], axis=0)
            years[column] = trail.note_yearly(years, column, most, "The most that any part has.").astype(
                float
            )
        else:
            years[column] = trail.derive_yearly(years, column, whole.total(column)).astype(float)
    return years
