"""Every method's ultimates side by side, and the selected blend."""

from collections.abc import Mapping
from typing import Any, get_args

import numpy as np
import pandas as pd

from ratewright.config.development import SIMULATED, Development, Method
from ratewright.development import ultimates
from ratewright.errors import AssumptionError, ConfigError
from ratewright.trail.recording import Term, Terms, Trail, year_path, yearly
from ratewright.triangle import Array

GENERALISED_DECAY = 0.5
"""Chosen on Schedule P accident years 1988 to 1997; docs/benchmarks.md has the test on later years."""
LATEST_COLUMN = {"incurred": "capped_loss", "paid": "capped_paid"}


def estimate(
    method: str, latest: Array, cdf: Array, premium: Array, section: Development, used: Array | None = None
) -> Array:
    """Ultimates by one method. `premium` is scaled so that one loss ratio is expected of every year.

    Only the years that are `used` show that ratio.
    """
    if method == "chain_ladder":
        return ultimates.chain_ladder(latest, cdf)
    if method == "bornhuetter_ferguson":
        ratio = section.expected_loss_ratio or ultimates.prior_years_loss_ratios(
            latest, cdf, premium, used=used
        )
    else:
        decay = section.decay or (1.0 if method == "cape_cod" else GENERALISED_DECAY)
        ratio = ultimates.cape_cod_loss_ratios(latest, cdf, premium, decay, used)
    return ultimates.bornhuetter_ferguson(latest, cdf, premium * ratio)


def premium_at_one_loss_ratio(years: pd.DataFrame) -> Array:
    """On-level premium, adjusted for trend so that every year expects the latest year's loss ratio."""
    return _premium_at_one_loss_ratio(years).astype(float)


def _premium_at_one_loss_ratio(years: pd.DataFrame) -> Terms:
    net = yearly(years, "premium_trend_factor") / yearly(years, "loss_trend_factor")
    volume = "on_level_premium" if years["on_level_premium"].any() else "exposure"
    return np.asarray(yearly(years, volume) * net / net[-1])


def select_ultimates(
    years: pd.DataFrame,
    section: Development,
    trail: Trail | None = None,
    simulated: Mapping[int, float] | None = None,
) -> pd.DataFrame:
    """A column `<basis>_<method>` for each estimate that the data allows, and `ultimate_loss`.

    `simulated` is the claim simulation's capped ultimates by year, which become a column of its name.
    """
    trail = trail or Trail()
    premium = trail.derive_yearly(years, "premium_at_one_loss_ratio", _premium_at_one_loss_ratio(years))
    if section.expected_loss_ratio:
        key = "development.expected_loss_ratio"
        ratio = trail.setting(key, section.expected_loss_ratio, key)
        if section.expected_at == "new_rates":
            ratio *= yearly(years, "premium_trend_factor")[-1] / yearly(years, "loss_trend_factor")[-1]
        section = section.model_copy(update={"expected_loss_ratio": ratio})
    used = years["in_fits"].to_numpy() if "in_fits" in years and years["in_fits"].any() else None
    stems = [f"development.ultimates.{year}" for year in years["year"]]
    estimates: dict[str, list[Any]] = {}
    if simulated is not None:
        estimates[SIMULATED] = [
            trail.derive(f"{stem}.{SIMULATED}", simulated_term(year, simulated[year]))
            for stem, year in zip(stems, years["year"], strict=True)
        ]
    for basis, column in LATEST_COLUMN.items():
        if column in years and f"{basis}_cdf" in years and not section.only_simulates:
            for method in get_args(Method):
                found: Terms = estimate(
                    method, yearly(years, column), yearly(years, f"{basis}_cdf"), premium, section, used
                )
                estimates[f"{basis}_{method}"] = [
                    trail.derive(f"{stem}.{basis}_{method}", term)
                    for stem, term in zip(stems, found, strict=True)
                ]
    selected: list[Any] = []
    for position, year in enumerate(years["year"]):
        weights = weights_of(year, section)
        if missing := [name for name in weights if name not in estimates]:
            raise AssumptionError(
                f"{missing[0]} needs paid losses, which the data lacks. Map paid, or use incurred."
            )
        blend: Any = sum(weight * estimates[name][position] for name, weight in weights.items())
        selected.append(trail.derive(year_path(year, "ultimate_loss"), blend))
        trail.figures[year_path(year, "ultimate_loss")]["settings"] = [
            "development.method",
            "development.weights",
        ]
        trail.derive(f"{stems[position]}.ultimate_loss", selected[-1])
    columns = estimates | {"ultimate_loss": selected}
    return years[["year"]].assign(
        **{name: np.array(terms, object).astype(float) for name, terms in columns.items()}
    )


def simulated_term(year: int, value: float, name: str = "capped_ultimate") -> Term:
    return Term(float(value), f"{SIMULATED}.years.{year}.{name}")


def _name(method: str, basis: str | None) -> str:
    return method if method == SIMULATED else f"{basis}_{'chain_ladder' if method == 'none' else method}"


def weights_of(year: int, section: Development) -> dict[str, float]:
    """The weight of each `<basis>_<method>` in a year's selected ultimate."""
    entries = [w for w in section.weights if year in w.years] or [w for w in section.weights if not w.years]
    if not entries:
        return {_name(section.method, section.basis): 1.0}
    total = sum(entry.weight for entry in entries)
    if not total:
        raise ConfigError(f"development.weights are all zero for {year}. Give some method a weight.")
    weights: dict[str, float] = {}
    for entry in entries:
        name = _name(entry.method, entry.basis)
        weights[name] = weights.get(name, 0.0) + entry.weight / total
    return weights
