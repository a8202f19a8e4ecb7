"""Brings the years together into the indicated change."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from ratewright.config import Config
from ratewright.errors import AssumptionError, ConfigError, listing
from ratewright.indication import formulas
from ratewright.notes import Notes
from ratewright.periods import Calendar, RatePeriod, years_between


def experience_period(years: pd.DataFrame, config: Config, calendar: Calendar, notes: Notes) -> pd.DataFrame:
    """The filing's years among those that have premium."""
    wanted = calendar.latest_years(config.filing.experience_years)
    found = years[years["year"].isin(wanted)].reset_index(drop=True)
    if found.empty:
        raise AssumptionError(
            f"No premium is earned from {calendar.start(wanted[0])} to {calendar.valuation.end}. "
            "Check --quarter, filing.experience_years and the premium column."
        )
    if missing := sorted(set(wanted) - set(found["year"])):
        notes.warn(
            f"No premium is earned in {listing(missing)}; the indication rests on {listing(found['year'], 50)}."
        )
    return found


def load_experience(
    years: pd.DataFrame, excess_load: float, catastrophes: Mapping[str, Any], config: Config
) -> pd.DataFrame:
    """Add the trended and loaded losses, the trended premium, the loss ratio and the weight of each year."""
    trended = years["ultimate_loss"] * years["loss_trend_factor"]
    loaded = trended * excess_load * (1 + catastrophes["load"]) * (1 + config.expenses.ulae)
    loaded = loaded + catastrophes["per_exposure"] * years.get("exposure", 0.0)
    premium = years["on_level_premium"] * years["premium_trend_factor"]
    weights = _weights(years["year"], premium, config)
    return years.assign(
        trended_loss=trended,
        loaded_loss=loaded,
        trended_premium=premium,
        loss_ratio=loaded / premium,
        weight=weights / weights.sum(),
    )


def _weights(years: pd.Series, premium: pd.Series, config: Config) -> pd.Series:
    given = config.filing.year_weights
    if given is None:
        return premium
    if len(given) != len(years) or (isinstance(given, dict) and set(given) != set(years)):
        raise ConfigError(f"filing.year_weights needs one weight for each of {listing(years, 50)}.")
    weights = years.map(given) if isinstance(given, dict) else pd.Series(given, years.index)
    if not weights.sum():
        raise ConfigError("filing.year_weights are all zero. Give some year a weight.")
    return weights


def indicate(
    experience: pd.DataFrame,
    trend: Mapping[str, Any],
    last_change: date | None,
    config: Config,
    period: RatePeriod,
    notes: Notes,
) -> dict[str, Any]:
    """The loss-ratio and pure-premium indications, and the credibility-weighted change."""
    expenses, profit = config.expenses, config.profit.provision
    if not expenses.model_fields_set:
        notes.warn(
            "No expenses are given, so the indication provides for none. Fill in [expenses] and [profit]."
        )
    weight = experience["weight"]
    loss_ratio = float(weight @ experience["loss_ratio"])
    change = formulas.loss_ratio_indication(loss_ratio, expenses.fixed, expenses.variable, profit)

    claims, credibility = None, 1.0
    if "claim_count" in experience:
        claims = float(experience["claim_count"][weight > 0].sum())
        credibility = formulas.square_root_credibility(claims, config.credibility.full_standard)
    else:
        notes.warn("The experience has no claim_count, so it is given full credibility.")
    since = years_between(last_change, period.effective_date) if last_change else 1.0
    trended = formulas.trended_present_rate(
        trend["projected_loss"], trend["projected_premium"], since, config.credibility.residual_indication
    )
    complement = config.credibility.complement
    if complement is None:
        complement = trended
        notes.default("credibility.complement", trended, "the trended present rate")
    found = {
        "loss_ratio": loss_ratio,
        "fixed_expense": expenses.fixed,
        "variable_expense": expenses.variable,
        "ulae": expenses.ulae,
        "profit": profit,
        "indicated_change": change,
        "claims": claims,
        "full_standard": config.credibility.full_standard,
        "credibility": credibility,
        "trended_present_rate": trended,
        "complement_years": since,
        "complement": complement,
        "credibility_weighted_change": credibility * change + (1 - credibility) * complement,
    }
    return found | ({"pure_premium": _pure_premium(experience, config)} if "exposure" in experience else {})


def _pure_premium(experience: pd.DataFrame, config: Config) -> dict[str, float]:
    """The same weights, carried over to exposures, so that the two methods are a check on each other."""
    scale = experience["weight"] / experience["trended_premium"]
    exposure = scale @ experience["exposure"]
    if not exposure > 0:
        raise AssumptionError("The experience period has premium but no exposure. Check the exposure column.")
    pure, current = (
        float(np.dot(scale, experience[name]) / exposure) for name in ("loaded_loss", "trended_premium")
    )
    fixed = config.expenses.fixed * current
    needed = formulas.pure_premium_indication(pure, fixed, config.expenses.variable, config.profit.provision)
    return {
        "loss_cost": pure,
        "fixed_expense": fixed,
        "indicated_premium": needed,
        "current_premium": current,
        "indicated_change": needed / current - 1,
    }
