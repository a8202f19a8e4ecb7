"""Brings the years together into the indicated change."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ratewright.config import Config
from ratewright.errors import AssumptionError, ConfigError, listing
from ratewright.exclusions import _Exclusions, _without
from ratewright.indication import formulas
from ratewright.indication.credibility import _credibility, _default_complement, _trended_present_rate
from ratewright.indication.provisions import _amounts, _exposure, _fixed_share, _Steps, _variable_and_profit
from ratewright.notes import Notes
from ratewright.periods import Calendar, RatePeriod
from ratewright.trail.recording import Term, Terms, Trail, yearly


@dataclass(frozen=True)
class _Inputs:
    """What the last steps need beside the experience."""

    latest_months: float = 12
    lae: Term | None = None
    """The part of the variable expense that is for loss adjustment."""
    catastrophes: Mapping[str, Any] = field(default_factory=dict)


def experience_period(
    years: pd.DataFrame,
    config: Config,
    calendar: Calendar,
    notes: Notes,
    exclusions: _Exclusions | None = None,
) -> pd.DataFrame:
    """The filing's years among those that have premium."""
    wanted = calendar.latest_years(config.filing.experience_years)
    found = years[years["year"].isin(wanted)].reset_index(drop=True)
    if found.empty:
        raise AssumptionError(
            f"No premium is earned from {calendar.start(wanted[0])} to {calendar.valuation.end}. "
            "Check --quarter, filing.experience_years and the premium column."
        )
    left = exclusions or _Exclusions.of(config.filing, calendar)
    if missing := [
        y for y in wanted if y not in set(found["year"]) and left.spans(y) and y not in left.whole_years
    ]:
        notes.warn(
            f"No premium is earned in {listing(missing)}; the indication rests on {listing(found['year'], 50)}."
        )
    return found


def load_experience(
    years: pd.DataFrame,
    excess_load: float,
    catastrophes: Mapping[str, Any],
    config: Config,
    trail: Trail | None = None,
    unreported: Mapping[int, Term] | None = None,
) -> pd.DataFrame:
    """Add the trended and loaded losses, the trended premium, the loss ratio and the weight of each year.

    `unreported` is what a special line adds to a year's ultimate loss, for claims that development misses.
    """
    trail = trail or Trail()
    named = partial(trail.derive_yearly, years)
    ultimate = yearly(years, "ultimate_loss")
    if unreported:
        added = named("unreported_adjustment", [unreported.get(y, Term(0.0, 0.0)) for y in years["year"]])
        ultimate, years = ultimate + added, years.assign(unreported_adjustment=added.astype(float))
    trended = named("trended_loss", ultimate * yearly(years, "loss_trend_factor"))
    loaded = (
        trended
        * Term(excess_load, "large_losses.excess_load")
        * (1 + Term(catastrophes["load"], "catastrophes.load"))
        * (1 + _Steps(trail, {}).setting("ulae", config.expenses.ulae, "expenses.ulae"))
    )
    for name, line in config._lines.items():
        for key in line._load_keys:
            if load := getattr(line, key):
                loaded = loaded * (1 + Term(load, f"{name}.{key}"))
    if catastrophes["per_exposure"]:
        loaded = loaded + Term(catastrophes["per_exposure"], "catastrophes.per_exposure") * _exposure(years)
    loaded = named("loaded_loss", loaded)
    if not config._has_premium:
        exposure = _exposure(years)
        weights = _weights(years, exposure, config, trail)
        columns = {
            "trended_loss": trended,
            "loaded_loss": loaded,
            "pure_premium": named("pure_premium", loaded / exposure),
            "weight": named("weight", weights / weights.sum()),
        }
        return years.assign(**{name: terms.astype(float) for name, terms in columns.items()})
    premium = named(
        "trended_premium", yearly(years, "on_level_premium") * yearly(years, "premium_trend_factor")
    )
    weights = _weights(years, premium, config, trail)
    columns = {
        "trended_loss": trended,
        "loaded_loss": loaded,
        "trended_premium": premium,
        "loss_ratio": named("loss_ratio", loaded / premium),
        "weight": named("weight", weights / weights.sum()),
    }
    return years.assign(**{name: terms.astype(float) for name, terms in columns.items()})


def _weights(years: pd.DataFrame, volume: Terms, config: Config, trail: Trail) -> Terms:
    filing, labels = config.filing, list(years["year"])
    given, excluded = filing.year_weights, [(period.start, period.end) for period in filing.exclude]
    counts = (
        [bool(_without(span, excluded)) for span in zip(years["start"], years["end"], strict=True)]
        if excluded
        else [True] * len(labels)
    )
    if given is not None:
        # The losses may start after the experience period does, so earlier years may have a weight too.
        by_year = (
            given
            if isinstance(given, dict)
            else dict(
                zip(
                    labels
                    if len(given) == len(labels)
                    else range(labels[-1] - len(given) + 1, labels[-1] + 1),
                    given,
                    strict=True,
                )
            )
        )
        if (
            not set(labels)
            <= set(by_year)
            <= set(range(labels[-1] - filing.experience_years + 1, labels[-1] + 1))
        ):
            raise ConfigError(f"filing.year_weights needs one weight for each of {listing(labels, 50)}.")
        if not sum(by_year[year] for year in labels):
            raise ConfigError("filing.year_weights are all zero. Give some year a weight.")
        weights = [by_year[year] for year in labels]
        volume = trail.note_yearly(
            years, "given_weight", weights, "An assumption.", settings=["filing.year_weights"]
        )
    if all(counts):
        return volume
    weighted = volume * trail.note_yearly(
        years, "counts", counts, "0 for a year that is excluded.", settings=["filing.exclude"]
    )
    if not weighted.sum().value:
        raise ConfigError(
            "filing.exclude leaves no year with weight. Check its dates, or lengthen filing.experience_years."
        )
    return np.asarray(weighted)


def indicate(
    experience: pd.DataFrame,
    trend: Mapping[str, Any],
    last_change: date | None,
    config: Config,
    period: RatePeriod,
    notes: Notes,
    *,
    inputs: _Inputs | None = None,
) -> dict[str, Any]:
    """The loss-ratio and pure-premium indications, and the credibility-weighted change."""
    steps, inputs = _Steps(notes.trail, {}), inputs or _Inputs()
    loss_ratio = steps.derive("loss_ratio", yearly(experience, "weight") @ yearly(experience, "loss_ratio"))
    # The same weights, carried over to exposures, so that the two methods are a check on each other.
    scale = yearly(experience, "weight") / yearly(experience, "trended_premium")
    exposure = scale @ _exposure(experience) if "exposure" in experience else None
    if exposure and not exposure.value > 0:
        raise AssumptionError("The experience period has premium but no exposure. Check the exposure column.")
    amounts = _amounts(experience, inputs.latest_months, config, period, steps)
    fixed = _fixed_share(experience, amounts, exposure or Term(0.0, 0.0), config, steps)
    variable, profit = _variable_and_profit(fixed, inputs.lae, config, steps, notes)
    change = steps.derive(
        "indicated_change", formulas.loss_ratio_indication(loss_ratio, fixed, variable, profit)
    )
    steps.derive("permissible_loss_ratio", 1 - variable - profit - fixed)
    credibility = _credibility(experience, config, steps, notes)
    trended = _trended_present_rate(trend, last_change, config, period, steps)
    pure, complement = _Steps(notes.trail, {}, "indication.pure_premium"), None
    if exposure:
        cost = pure.derive("loss_cost", scale @ yearly(experience, "loaded_loss") / exposure)
        current = pure.derive("current_premium", scale @ yearly(experience, "trended_premium") / exposure)
        expense = pure.derive("fixed_expense", fixed * current)
        needed = pure.derive(
            "indicated_premium", formulas.pure_premium_indication(cost, expense, variable, profit)
        )
        pure.derive("indicated_change", needed / current - 1)
        if config.credibility.pure_premium_complement:
            other = _weigh_pure_premium(cost, credibility, config, inputs, pure)[1]
            complement = steps.derive(
                "complement", formulas.pure_premium_indication(other, expense, variable, profit) / current - 1
            )
    elif config.credibility.pure_premium_complement:
        raise ConfigError("credibility.pure_premium_complement needs exposure, and the experience has none.")
    if config.credibility.complement is not None:
        complement = steps.setting("complement", config.credibility.complement, "credibility.complement")
    complement = complement or _default_complement(trended, last_change, steps, notes)
    steps.derive("credibility_weighted_change", credibility * change + (1 - credibility) * complement)
    found: dict[str, Any] = {"claims": None, "ulae": config.expenses.ulae} | steps.values
    return found | ({"pure_premium": pure.values} if exposure else {})


def _indicate_without_premium(
    experience: pd.DataFrame, config: Config, period: RatePeriod, inputs: _Inputs, notes: Notes
) -> dict[str, Any]:
    """The pure premium and the average premium that it needs. With no current rates there is no change."""
    steps, pure = _Steps(notes.trail, {}), _Steps(notes.trail, {}, "indication.pure_premium")
    amounts = _amounts(experience, inputs.latest_months, config, period, steps)
    fixed = _fixed_share(experience, amounts, None, config, steps)
    variable, profit = _variable_and_profit(fixed, inputs.lae, config, steps, notes)
    cost = pure.derive("loss_cost", yearly(experience, "weight") @ yearly(experience, "pure_premium"))
    credibility = _credibility(experience, config, steps, notes)
    if config.credibility.pure_premium_complement:
        cost = _weigh_pure_premium(cost, credibility, config, inputs, pure)[0]
    elif credibility.value < 1:
        notes.warn(
            f"The pure premium has only {credibility.value:.0%} credibility, and no complement, so it "
            "is used as it stands. Give a wider book's in credibility.pure_premium_complement."
        )
    expense = Term(0.0, 0.0)
    if amounts.keys() & {"fixed", "reinsurance"}:
        expense = pure.derive(
            "fixed_expense", amounts.get("fixed", expense) + amounts.get("reinsurance", expense)
        )
    # The only premium here is the indicated one, so a fixed expense that is stated as a share is of that.
    pure.derive(
        "indicated_premium", formulas.pure_premium_indication(cost, expense, fixed + variable, profit)
    )
    lacking = dict.fromkeys(("loss_ratio", "indicated_change", "credibility_weighted_change", "claims"))
    return lacking | {"ulae": config.expenses.ulae} | steps.values | {"pure_premium": pure.values}


def _weigh_pure_premium(
    cost: Term, credibility: Term, config: Config, inputs: _Inputs, pure: _Steps
) -> tuple[Term, Term]:
    """The weighted loss cost, and that of the complement alone. Catastrophes have their own provision."""
    assert config.credibility.pure_premium_complement
    load, amount = (
        Term(inputs.catastrophes.get(key, 0.0), f"catastrophes.{key}") for key in ("load", "per_exposure")
    )
    own = pure.derive("without_catastrophes", (cost - amount) / (1 + load))
    other = pure.setting(
        "complement", config.credibility.pure_premium_complement, "credibility.pure_premium_complement"
    )
    weighted = pure.derive("credibility_weighted", credibility * own + (1 - credibility) * other)
    return weighted + pure.derive("catastrophes", weighted * load + amount), other * (1 + load) + amount
