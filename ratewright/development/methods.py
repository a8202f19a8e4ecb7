"""Every method's ultimates side by side, and the selected blend."""

from typing import get_args

import numpy as np
import pandas as pd

from ratewright.config.development import Development, Method
from ratewright.development import ultimates
from ratewright.development.triangle import Array
from ratewright.errors import AssumptionError, ConfigError

GENERALISED_DECAY = 0.5
"""Chosen on Schedule P accident years 1988 to 1997; docs/benchmarks.md has the test on later years."""
LATEST_COLUMN = {"incurred": "capped_loss", "paid": "capped_paid"}


def estimate(method: str, latest: Array, cdf: Array, premium: Array, section: Development) -> Array:
    """Ultimates by one method. `premium` is scaled so that one loss ratio is expected of every year."""
    if method == "chain_ladder":
        return ultimates.chain_ladder(latest, cdf)
    if method == "bornhuetter_ferguson":
        ratio = section.expected_loss_ratio or ultimates.prior_years_loss_ratios(latest, cdf, premium)
        return ultimates.bornhuetter_ferguson(latest, cdf, ratio * premium)
    usual = 1.0 if method == "cape_cod" else GENERALISED_DECAY
    return ultimates.cape_cod(latest, cdf, premium, section.decay or usual)


def premium_at_one_loss_ratio(years: pd.DataFrame) -> Array:
    """On-level premium, adjusted for trend so that every year expects the latest year's loss ratio."""
    net = (years["premium_trend_factor"] / years["loss_trend_factor"]).to_numpy()
    return years["on_level_premium"].to_numpy() * net / net[-1]


def select_ultimates(years: pd.DataFrame, section: Development) -> pd.DataFrame:
    """A column `<basis>_<method>` for each estimate that the data allows, and `ultimate_loss`."""
    premium = premium_at_one_loss_ratio(years)
    table = years[["year"]].copy()
    for basis, column in LATEST_COLUMN.items():
        if column in years and f"{basis}_cdf" in years:
            latest, cdf = years[column].to_numpy(float), years[f"{basis}_cdf"].to_numpy(float)
            for method in get_args(Method):
                table[f"{basis}_{method}"] = estimate(method, latest, cdf, premium, section)
    selected = []
    for position, year in enumerate(years["year"]):
        weights = weights_of(year, section)
        if missing := [name for name in weights if name not in table]:
            raise AssumptionError(
                f"{missing[0]} needs paid losses, which the data lacks. Map paid, or use incurred."
            )
        selected.append(np.dot(table[list(weights)].iloc[position], list(weights.values())))
    return table.assign(ultimate_loss=selected)


def weights_of(year: int, section: Development) -> dict[str, float]:
    """The weight of each `<basis>_<method>` in a year's selected ultimate."""
    entries = [w for w in section.weights if year in w.years] or [w for w in section.weights if not w.years]
    if not entries:
        return {f"{section.basis}_{'chain_ladder' if section.method == 'none' else section.method}": 1.0}
    total = sum(entry.weight for entry in entries)
    if not total:
        raise ConfigError(f"development.weights are all zero for {year}. Give some method a weight.")
    weights: dict[str, float] = {}
    for entry in entries:
        name = f"{entry.basis}_{entry.method}"
        weights[name] = weights.get(name, 0.0) + entry.weight / total
    return weights
