"""The rate order: the proposed plan, and what it does to the book in force."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ratewright.classification.design import Array
from ratewright.classification.terms import plain_terms
from ratewright.config import Config
from ratewright.config.classification import CROSS
from ratewright.errors import AssumptionError, listing
from ratewright.notes import Notes
from ratewright.rating.balance import Rerating
from ratewright.rating.constraints import subsidy
from ratewright.rating.dislocation import by_segment, dislocation, histogram
from ratewright.rating.plan import OTHER_LEVEL, Plan
from ratewright.rating.selection import Selector


def named_levels(frame: pd.DataFrame, config: Config) -> pd.DataFrame:
    """The factor columns under the factors' own names."""
    return pd.DataFrame(
        {name: frame[column] for name, column in config.classification.factor_columns.items()}
    )


def select_plan(
    cells: pd.DataFrame,
    every_level: Mapping[str, Sequence[str]],
    classification: Mapping[str, Any],
    current: Plan | None,
    config: Config,
    notes: Notes,
) -> tuple[Plan, dict[str, Any]]:
    """The proposed plan at a base rate of 1, and its part of the results. `classification` is the fitted results."""
    section = config.rating
    assert section
    fitted = classification["relativities"]
    terms = plain_terms(cells, config.classification, classification["classification"]["base_levels"])
    indicated = {
        name: np.array([fitted[name].get(level, {"indicated": 1.0})["indicated"] for level in term.levels])
        for name, term in terms.items()
    }
    selector = Selector(terms, cells["exposure"].to_numpy(float), indicated, section, current)
    selected = selector.select(section.factors)
    forbidden = {name for name, rule in section.factors.items() if rule.forbidden}
    tables, shown = {}, {}
    for name, term in terms.items():
        values = np.maximum(np.round(selected[name], section.decimals), 10.0**-section.decimals)
        now = selector.current_relativities(name)
        if forbidden.isdisjoint([name, *name.split(CROSS)]):
            tables[name] = dict(zip(term.levels, values.tolist(), strict=True))
            tables[name] |= _carried_over(
                name, term.levels[term.base], tables[name], every_level, current, section.decimals, notes
            )
        shown[name] = {
            level: {"selected": values[k], "current": None if now is None or np.isnan(now[k]) else now[k]}
            for k, level in enumerate(term.levels)
            if level in fitted[name]
        }
    stated = {name: rule.combine for name, rule in section.factors.items() if rule.combine}
    now_plan = current or Plan(1.0, {})
    plan = Plan(
        1.0,
        tables,
        {name: stated.get(name) or now_plan.combine.get(name, "multiply") for name in tables},
        now_plan.minimum_premium if section.minimum_premium is None else section.minimum_premium,
        section.additive_limit or now_plan.additive_limit,
    )
    fair, risks = selector.premiums(indicated), named_levels(cells, config)
    summary = {
        "rules": selector.subsidies(),
        "proposed_subsidy": subsidy(plan.rates(risks) * selector.exposure, fair),
        "current_subsidy": subsidy(current.rates(risks) * selector.exposure, fair) if current else None,
    }
    return plan, {"relativities": shown, "rate_order": summary}


def _carried_over(
    name: str,
    base: str,
    rated: Mapping[str, float],
    every_level: Mapping[str, Sequence[str]],
    current: Plan | None,
    decimals: int,
    notes: Notes,
) -> dict[str, float]:
    """Levels with no exposure in the experience period keep their current relativity, or take 1."""
    table = current.relativities.get(name, {}) if current else {}
    unit = table.get(base, table.get(OTHER_LEVEL, 1.0))
    known = {OTHER_LEVEL: 1.0} if CROSS in name and name not in every_level else {}
    known |= {level: table.get(OTHER_LEVEL, unit) / unit for level in every_level.get(name, [])}
    known |= {level: value / unit for level, value in table.items()}
    carried = {level: round(value, decimals) for level, value in known.items() if level not in rated}
    if named := [level for level in carried if level != OTHER_LEVEL]:
        notes.warn(
            f"Levels of {name} with no recent exposure ({listing(named)}) keep their current relativity, or take 1."
        )
    return carried


def balance_plan(
    plan: Plan, book: pd.DataFrame, current: Plan | None, change: float, config: Config, notes: Notes
) -> tuple[Plan, dict[str, Any]]:
    """Set the base rate. `book` has a row per risk in force: its levels, `policy` number, `exposure` and `premium`."""
    section = config.rating
    assert section
    risks, policy, exposure = (
        named_levels(book, config),
        book["policy"].to_numpy(),
        book["exposure"].to_numpy(float),
    )
    units = plan.rates(risks) * exposure
    now = current.rates(risks) * exposure if current else book["premium"].to_numpy(float)
    policy_now, policy_units = (np.bincount(policy, amounts).astype(float) for amounts in (now, units))
    if not (is_rated := policy_now > 0).any():
        raise AssumptionError(
            "No policy with a premium is in force on the valuation date, so there is no book to re-rate."
        )
    if not is_rated.all():
        notes.warn(
            f"Policies in force without a premium ({(~is_rated).sum():,}) are left out of the re-rating."
        )
    charged = np.maximum(policy_now, current.minimum_premium if current else 0.0)[is_rated]
    rerating = Rerating(
        charged, policy_units[is_rated], plan.minimum_premium, section.max_increase, section.max_decrease
    )
    base_rate = rerating.base_rate_for(change)
    proposed, uncapped = rerating.premiums(base_rate), rerating.uncapped(base_rate)

    def by_risk(premiums: Array, shares: Array, wholes: Array) -> Array:
        scale = np.zeros(len(wholes))
        scale[is_rated] = premiums / wholes[is_rated]
        return np.asarray(shares * scale[policy])

    summary = dislocation(charged, proposed) | {
        "selected_change": change,
        "base_rate": base_rate,
        "current_base_rate": current.base_rate if current else None,
        "off_balance": base_rate / (current.base_rate * (1 + change)) if current else None,
        "minimum_premium": plan.minimum_premium,
        "policies_at_minimum": int((base_rate * rerating.units < plan.minimum_premium).sum()),
        "policies_capped": int((proposed != uncapped).sum()),
        "premium_withheld_by_caps": float((uncapped - proposed).sum()),
        "segments": by_segment(
            risks, by_risk(charged, now, policy_now), by_risk(proposed, units, policy_units)
        ),
        "current_against_proposed": histogram(
            charged / (rerating.units * charged.sum() / rerating.units.sum()) - 1, charged
        ),
    }
    return replace(plan, base_rate=base_rate), summary
