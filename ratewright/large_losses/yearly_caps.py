"""Selects each year's cap from the config, the premium and the claims."""

from datetime import date
from typing import Any

import pandas as pd

from ratewright.config import Config
from ratewright.errors import ConfigError
from ratewright.intake.fields import Field
from ratewright.intake.small_tables import read_small_table
from ratewright.large_losses.threshold import CostIndex, derive_threshold, detrend, policy_year_threshold
from ratewright.notes import Notes
from ratewright.periods import Calendar, RatePeriod, add_months, years_between
from ratewright.trail.filed_results import read_filed

_INDEX_FIELDS = (Field("year", "year", True, ("calendar_year",)), Field("index", "number", True))


def select_caps(
    config: Config,
    calendar: Calendar,
    period: RatePeriod,
    premium: pd.DataFrame,
    first_year: int,
    high_claim: float,
    notes: Notes,
    *,
    losses: float = 0.0,
    inflation: float = 0.0,
) -> tuple[dict[str, Any], pd.DataFrame]:
    """The cap at the base date with its derivation, and the cap of each year from `first_year` on.

    `high_claim` is the 99th percentile of claims: a small book's derived cap is not set below it.
    Without premium, the experience period's `losses` stand for the premium that is left for them.
    `inflation` de-trends a cap for which the config has no index.
    """
    section = config.large_losses
    in_filing = premium[premium["year"].isin(calendar.latest_years(config.filing.experience_years))]
    for_losses = 1 - config.expenses.variable - config.expenses.fixed - config.profit.provision
    base_premium = float(in_filing["on_level_premium"].sum()) * max(for_losses, 0)
    indicated = None
    if not config.limits and (base_premium > 0 or section.cap is None):
        indicated = derive_threshold(
            base_premium if config._has_premium else max(losses, 1),
            section.share_of_premium,
            section.round_to,
        )
        indicated = max(indicated, high_claim if section.floor is None else section.floor)
    cap = config.limits.basic if config.limits else section.cap or indicated
    assert cap
    if section.cap is None and not config.limits:
        notes.default(
            "large_losses.cap", cap, f"derived from {'premium' if config._has_premium else 'losses'}"
        )

    base_date = section.base_date or period.average_accident_date
    index = _index(config, calendar, inflation, notes)
    frozen = _frozen(config, calendar)
    accident_dates = dict(zip(premium["year"], premium["accident_date"], strict=True))
    rows = []
    for year in range(first_year, calendar.latest_year + 1):
        middle = add_months(calendar.start(year), 6)
        value = detrend(cap, base_date, index, middle)
        if config.filing.origin == "policy":
            following = detrend(cap, base_date, index, add_months(middle, 12))
            usual: date = add_months(middle, config.filing.policy_term_months // 2)
            value = policy_year_threshold(
                value, following, years_between(middle, accident_dates.get(year, usual))
            )
        value = max(value, section.floor or 0)
        rows.append(
            {"year": year, "indicated_cap": value, "cap": frozen.get(year, value), "frozen": year in frozen}
        )
    summary = {
        "cap": cap,
        "indicated_cap": indicated,
        "premium_less_expenses": base_premium if config._has_premium and not config.limits else None,
        "base_date": base_date,
    }
    return summary | {"per": section.per}, pd.DataFrame(rows)


def _index(config: Config, calendar: Calendar, inflation: float, notes: Notes) -> CostIndex:
    section = config.large_losses
    if not section.index:
        return CostIndex.at_rate(inflation if section.index_rate is None else section.index_rate)
    key = "large_losses.index"
    rows = read_small_table(
        config.folder, section.index, _INDEX_FIELDS, key, calendar.valuation, notes, ["year"]
    )
    years = calendar.latest_years(config.filing.experience_years)
    if rows["year"].min() > years[0] or rows["year"].max() < years[-1] - 1:
        notes.warn(
            f"{key} covers {rows['year'].min()} to {rows['year'].max()}; it is extended at its end rates."
        )
    return CostIndex.of(dict(zip(rows["year"], rows["index"], strict=True)), section.index_decimals)


def _frozen(config: Config, calendar: Calendar) -> dict[int, float]:
    section = config.large_losses

    def filed_caps(results: dict[str, Any]) -> dict[int, float]:
        if (results["period"]["year_end_month"], results["period"]["origin"]) != (
            calendar.year_end_month,
            config.filing.origin,
        ):
            raise ConfigError(
                f"large_losses.frozen_from: the years of the {results['quarter']} filing are not this filing's "
                "years. Give both the same filing.year_end_month and origin."
            )
        return {row["year"]: row["cap"] for row in results["large_losses"]["years"]}

    frozen: dict[int, float] = {}
    if section.frozen_from:
        for caps in read_filed(
            config.folder, section.frozen_from, "large_losses.frozen_from", calendar.valuation, filed_caps
        ):
            frozen |= caps
    return frozen | section.frozen
