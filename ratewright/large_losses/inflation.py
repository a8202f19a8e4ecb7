"""The rate at which claims grow, by which a derived cap is de-trended."""

from contextlib import suppress

import numpy as np

from ratewright.config import Config
from ratewright.errors import AssumptionError
from ratewright.exclusions import _Exclusions
from ratewright.trend.credibility import _slope_error, _trend_credibility
from ratewright.trend.exponential import FEWEST_POINTS, fit_exponential
from ratewright.warehouse import Warehouse

_FEWEST_CLAIMS = 5
_MOST = 0.2


def _claim_inflation(
    warehouse: Warehouse, config: Config, exclusions: _Exclusions, *, has_history: bool
) -> tuple[float, str]:
    """The rate, and where it is from. The mean logarithm of size needs no cap, and large claims hardly move it."""
    section, calendar = config.trend, exclusions.calendar
    if section.severity is not None:
        return section.severity, "trend.severity"
    prior = section.loss if section.loss is not None else section.complement or 0.0
    years = warehouse.frame("losses/sizes_by_year", has_history=has_history, offset=calendar.offset)
    ages = years["year"].map(calendar.age)
    years = years[
        (ages >= 12) & (years["claims"] >= _FEWEST_CLAIMS) & ~years["year"].isin(exclusions.unfitted)
    ]
    if not has_history and config.development.method != "none" and len(years) > FEWEST_POINTS:
        # In one snapshot the youngest year's claims have yet to grow.
        years = years.iloc[:-1]
    years = years.tail(max(section.window_years or config.filing.experience_years, FEWEST_POINTS))
    with suppress(AssumptionError):
        means = years["logs"] / years["claims"]
        fit = fit_exponential(years["year"], np.exp(means))
        spread = max((years["squares"] - years["logs"] * means).sum() / years["claims"].sum(), 0)
        weight = _trend_credibility(
            _slope_error(years["year"], fit.standard_error, spread / years["claims"]), section.tolerance
        )
        return round(
            float(np.clip(prior + weight * (fit.rate - prior), -_MOST, _MOST)), 4
        ) + 0.0, "the growth of claims"
    return prior, "the loss trend" if prior else "too few claims to show their growth"
