"""Brings the years together into the indicated change."""

from collections.abc import Mapping
from datetime import date
from functools import partial
from typing import Any

import pandas as pd

from ratewright.config import Config
from ratewright.errors import AssumptionError, ConfigError, listing
from ratewright.indication import formulas
from ratewright.notes import Notes
from ratewright.periods import Calendar, RatePeriod, years_between
from ratewright.trail.recording import Term, Terms, Trail, yearly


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
        * (1 + trail.setting("indication.ulae", config.expenses.ulae, "expenses.ulae"))
    )
    if config.claims_made and config.claims_made.retirement_load:
        loaded = loaded * (1 + Term(config.claims_made.retirement_load, "claims_made.retirement_load"))
    if catastrophes["per_exposure"]:
        loaded = loaded + Term(catastrophes["per_exposure"], "catastrophes.per_exposure") * yearly(
            years, "exposure"
        )
    loaded = named("loaded_loss", loaded)
    if not config._has_premium:
        exposure = yearly(years, "exposure")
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


def _weights(years: pd.DataFrame, premium: Terms, config: Config, trail: Trail) -> Terms:
    given, labels = config.filing.year_weights, list(years["year"])
    if given is None:
        return premium
    if len(given) != len(labels) or (isinstance(given, dict) and set(given) != set(labels)):
        raise ConfigError(f"filing.year_weights needs one weight for each of {listing(labels, 50)}.")
    weights = [given[year] for year in labels] if isinstance(given, dict) else given
    if not sum(weights):
        raise ConfigError("filing.year_weights are all zero. Give some year a weight.")
    return trail.note_yearly(
        years, "given_weight", weights, "An assumption.", settings=["filing.year_weights"]
    )


def indicate(
    experience: pd.DataFrame,
    trend: Mapping[str, Any],
    last_change: date | None,
    config: Config,
    period: RatePeriod,
    notes: Notes,
) -> dict[str, Any]:
    """The loss-ratio and pure-premium indications, and the credibility-weighted change."""
    trail = notes.trail
    fixed_parts, variable, profit = _provisions(config, notes)
    fixed = fixed_parts["fixed_expense"]
    loss_ratio = trail.derive(
        "indication.loss_ratio", yearly(experience, "weight") @ yearly(experience, "loss_ratio")
    )
    change = trail.derive(
        "indication.indicated_change", formulas.loss_ratio_indication(loss_ratio, fixed, variable, profit)
    )
    claims, credibility = _credibility(experience, config, notes)
    complement = _complement(trend, last_change, config, period, notes)
    weighted = credibility * change + (1 - credibility) * complement["complement"]
    found: dict[str, Any] = {
        "loss_ratio": loss_ratio.value,
        **{name: term.value for name, term in fixed_parts.items()},
        "variable_expense": variable.value,
        "ulae": config.expenses.ulae,
        "profit": profit.value,
        "indicated_change": change.value,
        "claims": claims,
        "full_standard": config.credibility.full_standard,
        "credibility": credibility.value,
        **{name: term.value for name, term in complement.items()},
        "credibility_weighted_change": trail.derive("indication.credibility_weighted_change", weighted).value,
    }
    if "exposure" in experience:
        found["pure_premium"] = _pure_premium(experience, fixed, variable, profit, trail)
    return found


def _indicate_without_premium(experience: pd.DataFrame, config: Config, notes: Notes) -> dict[str, Any]:
    """The pure premium and the average premium that it needs. With no current rates there is no change."""
    trail, stem = notes.trail, "indication.pure_premium"
    fixed_parts, variable, profit = _provisions(config, notes)
    shares = fixed_parts | {"variable_expense": variable, "profit": profit}
    pure = trail.derive(
        f"{stem}.loss_cost", yearly(experience, "weight") @ yearly(experience, "pure_premium")
    )
    # Fixed expenses are stated as a share of premium, and the only premium here is the indicated one.
    loads = shares["fixed_expense"] + shares["variable_expense"]
    needed = formulas.pure_premium_indication(pure, Term(0.0, 0.0), loads, shares["profit"])
    claims, credibility = _credibility(experience, config, notes)
    return {
        **dict.fromkeys(("loss_ratio", "indicated_change", "credibility_weighted_change")),
        **{name: term.value for name, term in shares.items()},
        "ulae": config.expenses.ulae,
        "claims": claims,
        "full_standard": config.credibility.full_standard,
        "credibility": credibility.value,
        "pure_premium": {
            "loss_cost": pure.value,
            "indicated_premium": trail.derive(f"{stem}.indicated_premium", needed).value,
        },
    }


def _provisions(config: Config, notes: Notes) -> tuple[dict[str, Term], Term, Term]:
    """The fixed expense with its parts, the variable expense, and profit."""
    trail = notes.trail
    if not config.expenses.model_fields_set - {"reinsurance"}:
        notes.warn(
            "No expenses are given, so the indication provides for none. Fill in [expenses] and [profit]."
        )
    return (
        _fixed_expense(config, trail),
        trail.setting("indication.variable_expense", config.expenses.variable, "expenses.variable"),
        trail.setting("indication.profit", config.profit.provision, "profit.provision"),
    )


def _fixed_expense(config: Config, trail: Trail) -> dict[str, Term]:
    """The net cost of reinsurance does not vary with the rate, so it counts as fixed."""
    section = config.expenses
    if section.reinsurance is None:
        return {"fixed_expense": trail.setting("indication.fixed_expense", section.fixed, "expenses.fixed")}
    own = trail.setting("indication.own_fixed_expense", section.fixed, "expenses.fixed")
    ceded = trail.setting("indication.reinsurance", section.reinsurance, "expenses.reinsurance")
    total = trail.derive("indication.fixed_expense", own + ceded)
    return {"fixed_expense": total, "own_fixed_expense": own, "reinsurance": ceded}


def _credibility(experience: pd.DataFrame, config: Config, notes: Notes) -> tuple[float | None, Term]:
    trail = notes.trail
    if "claim_count" not in experience:
        notes.warn("The experience has no claim_count, so it is given full credibility.")
        return None, trail.note(
            "indication.credibility", 1.0, "Full, because the experience has no claim count."
        )
    standard = trail.setting(
        "indication.full_standard", config.credibility.full_standard, "credibility.full_standard"
    )
    claims = trail.derive(
        "indication.claims", yearly(experience[experience["weight"] > 0], "claim_count").sum()
    )
    return claims.value, trail.derive(
        "indication.credibility", formulas.square_root_credibility(claims, standard)
    )


def _complement(
    trend: Mapping[str, Any], last_change: date | None, config: Config, period: RatePeriod, notes: Notes
) -> dict[str, Term]:
    trail, section = notes.trail, config.credibility
    since = trail.note(
        "indication.complement_years",
        years_between(last_change, period.effective_date) if last_change else 1.0,
        "Years from the last rate change to the new rates; 1 if there was none.",
        settings=["premium.rate_changes", "filing.effective_date"],
    )
    residual = trail.setting(
        "indication.residual_indication", section.residual_indication, "credibility.residual_indication"
    )
    loss, premium = (Term(trend[key], f"trend.{key}") for key in ("projected_loss", "projected_premium"))
    trended = trail.derive(
        "indication.trended_present_rate", formulas.trended_present_rate(loss, premium, since, residual)
    )
    if section.complement is None:
        complement = trail.derive("indication.complement", trended)
        notes.default("credibility.complement", trended.value, "the trended present rate")
    else:
        complement = trail.setting("indication.complement", section.complement, "credibility.complement")
    return {"trended_present_rate": trended, "complement_years": since, "complement": complement}


def _pure_premium(
    experience: pd.DataFrame, fixed: Term, variable: Term, profit: Term, trail: Trail
) -> dict[str, float]:
    """The same weights, carried over to exposures, so that the two methods are a check on each other."""
    scale = yearly(experience, "weight") / yearly(experience, "trended_premium")
    exposure = scale @ yearly(experience, "exposure")
    if not exposure.value > 0:
        raise AssumptionError("The experience period has premium but no exposure. Check the exposure column.")
    found: dict[str, float] = {}

    def named(name: str, term: Term) -> Term:
        found[name] = term.value
        return trail.derive(f"indication.pure_premium.{name}", term)

    pure = named("loss_cost", scale @ yearly(experience, "loaded_loss") / exposure)
    current = named("current_premium", scale @ yearly(experience, "trended_premium") / exposure)
    expense = named("fixed_expense", fixed * current)
    needed = named("indicated_premium", formulas.pure_premium_indication(pure, expense, variable, profit))
    named("indicated_change", needed / current - 1)
    return found
