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
from ratewright.trail.recording import Term, Trail, combine, yearly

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
    trail, indicated = notes.trail, None
    if not config.limits and (base_premium > 0 or section.cap is None):
        indicated = _indicated_cap(
            config, base_premium if config._has_premium else max(losses, 1), high_claim, in_filing, trail
        )
    cap = config.limits.basic if config.limits else section.cap or indicated
    assert cap
    if section.cap is None and not config.limits:
        notes.default(
            "large_losses.cap", cap, f"derived from {'premium' if config._has_premium else 'losses'}"
        )

    key, given = ("limits.basic", cap) if config.limits else ("large_losses.cap", section.cap)
    selected = trail.selection("large_losses.cap", cap, key, given, "large_losses.indicated_cap")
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
        level, value = value / cap, max(value, section.floor or 0)
        _record_year(trail, year, selected, value, level, frozen.get(year), base_date, section.floor)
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


def _indicated_cap(
    config: Config, base: float, high_claim: float, years: pd.DataFrame, trail: Trail
) -> float:
    section, stem = config.large_losses, "large_losses"
    if config._has_premium:
        # As they were when the cap was set: the indication's own may be derived from later stages.
        left = trail.note(
            f"{stem}.share_for_losses",
            1 - config.expenses.variable - config.expenses.fixed - config.profit.provision,
            "What expenses and profit leave of the premium.",
            settings=["expenses.variable", "expenses.fixed", "profit.provision"],
        )
        how = "The experience period's on-level premium, less expenses and profit."
        whole = trail.restate(
            f"{stem}.premium_less_expenses", base, yearly(years, "on_level_premium").sum() * left, how
        )
    else:
        whole = trail.note(
            f"{stem}.losses",
            base,
            "The experience period's losses, which stand in for premium.",
            _of_book=True,
        )
    share = trail.setting(f"{stem}.share_of_premium", section.share_of_premium, f"{stem}.share_of_premium")
    trail.derive(f"{stem}.unrounded_cap", whole * share)
    rounded = trail.note(
        f"{stem}.rounded_cap",
        derive_threshold(base, section.share_of_premium, section.round_to),
        "Rounded to two digits, or as stated.",
        inputs=[f"{stem}.unrounded_cap"],
        settings=[f"{stem}.round_to"],
    )
    how = "The 99th percentile of the claims." if section.floor is None else "An assumption."
    floor = trail.note(
        f"{stem}.floor",
        high_claim if section.floor is None else section.floor,
        how,
        settings=[f"{stem}.floor"],
        _of_book=section.floor is None,
    )
    return trail.derive(f"{stem}.indicated_cap", combine("max", rounded, floor)).value


def _record_year(
    trail: Trail,
    year: int,
    cap: Term,
    value: float,
    level: float,
    frozen: float | None,
    base: date,
    floor: float | None,
) -> None:
    stem, keys = f"large_losses.years.{year}", ["large_losses.index", "large_losses.index_rate"]
    index = trail.note(
        f"{stem}.cost_level", level, f"The year's level of costs, over that of {base}.", settings=keys
    )
    term = combine("max", cap * index, floor) if floor else cap * index
    indicated = trail.restate(f"{stem}.indicated_cap", value, term, "The cap in the year's own money.")
    if frozen is None:
        trail.derive(f"{stem}.cap", indicated)
    else:
        keys = ["large_losses.frozen", "large_losses.frozen_from"]
        trail.note(
            f"{stem}.cap", frozen, "As it was filed before.", inputs=[indicated.formula], settings=keys
        )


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
