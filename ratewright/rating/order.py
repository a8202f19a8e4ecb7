"""The rate order: the proposed plan, and what it does to the book in force."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from ratewright.classification.design import Term
from ratewright.classification.loads import _column
from ratewright.classification.reversals import _mention_reversals
from ratewright.classification.terms import plain_terms
from ratewright.config import Config
from ratewright.config.classification import CROSS
from ratewright.errors import listing
from ratewright.notes import Notes
from ratewright.rating.bases import _current_bases, _filed, _rebased
from ratewright.rating.constraints import subsidy
from ratewright.rating.derivation import _record_order
from ratewright.rating.dislocation import by_segment, dislocation, histogram
from ratewright.rating.plan import OTHER_LEVEL, Plan
from ratewright.rating.reconciliation import _reconcile
from ratewright.rating.rerated import _Rerated
from ratewright.rating.selection import Selector
from ratewright.rating.weighing import _Basis, _Weighing

_LEAST_PROXY = 0.01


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
    *,
    _basis: _Basis | None = None,
) -> tuple[Plan, dict[str, Any]]:
    """The proposed plan at a base rate of 1, and its part of the results. `classification` is the fitted results.

    Without `_basis` the rules start from the indicated relativities as they are.
    """
    section = config.rating
    assert section
    fitted, exposure = classification["relativities"], cells["exposure"].to_numpy(float)
    terms, units = _proposed_terms(cells, classification, current, config, notes)
    risks, results = named_levels(cells, config), dict[str, Any]()
    premium = current.rates(risks) * exposure if current else None
    indicated = {name: _column(term, fitted[name], "indicated") for name, term in terms.items()}
    costs = start = _rebased(indicated, terms, config.classification)
    if _basis:
        weighing = _Weighing(cells, terms, fitted, start, current, _basis, config)
        costs = {name: own.indicated / own.indicated[own.term.base] for name, own in weighing.factors.items()}
        results["class_credibility"] = weighing.weigh(notes) | {
            "fixed_share": _basis.costs.fixed,
            "reinsurance_share": _basis.costs.reinsurance,
            "factors": weighing.shown(
                cells["premium"].to_numpy(float) if premium is None and "premium" in cells else premium
            ),
        }
        start = {name: own.weighted / own.weighted[own.term.base] for name, own in weighing.factors.items()}
    selector = Selector(terms, exposure, start, section, current, units)
    selected = selector.select(section.factors)
    forbidden = {name for name, rule in section.factors.items() if rule.forbidden}
    tables, shown = {}, {}
    for name, term in terms.items():
        is_filed, rule, unit = (
            forbidden.isdisjoint([name, *name.split(CROSS)]),
            section.factors.get(name),
            units.get(name, 1.0),
        )
        # What is kept keeps all its digits.
        places = (
            12 if rule and rule.fixed == "current" and section.base_levels == "current" else section.decimals
        )
        values = np.maximum(np.round(selected[name] * (unit if is_filed else 1), places), 10.0**-places)
        now = selector.current_relativities(name)
        if is_filed:
            tables[name] = dict(zip(term.levels, values.tolist(), strict=True))
            tables[name] |= _carried_over(
                name, term.levels[term.base], unit, tables[name], every_level, current, places, notes
            )
        shown[name] = {
            level: {
                "selected": values[k],
                "current": None if now is None or np.isnan(now[k]) else now[k] * unit,
            }
            for k, level in enumerate(term.levels)
            if level in fitted[name]
        }
    _mention_reversals(tables, "selected", config, notes)
    stated = {name: rule.combine for name, rule in section.factors.items() if rule.combine}
    now_plan = current or Plan(1.0, {})
    plan = Plan(
        1.0,
        tables,
        {name: stated.get(name) or now_plan.combine.get(name, "multiply") for name in tables},
        now_plan.minimum_premium if section.minimum_premium is None else section.minimum_premium,
        section.additive_limit or now_plan.additive_limit,
        _basis.costs.fee if _basis else now_plan.fee,
    )
    fair = selector.premiums(costs)
    summary: dict[str, Any] = {
        "rules": selector.subsidies(),
        "proposed_subsidy": subsidy(plan.rates(risks) * exposure, fair),
        "current_subsidy": None if premium is None else subsidy(premium, fair),
    }
    for row in (row for row in summary["rules"] if row.get("comes_back", 0) >= _LEAST_PROXY):
        notes.warn(
            f"{row['factor']} is forbidden, but the other factors make up for it, which makes them a "
            f"proxy for it by design: {row['comes_back']:.0%} of its effect comes back. Set "
            f"rating.factors.{row['factor']}.compensate = false to prevent that."
        )
    return plan, results | {"relativities": shown, "rate_order": summary}


def _proposed_terms(
    cells: pd.DataFrame, classification: Mapping[str, Any], current: Plan | None, config: Config, notes: Notes
) -> tuple[dict[str, Term], dict[str, float]]:
    """The terms with the proposed plan's base levels, and the relativity at which each of those is filed."""
    section, fitted_bases = config.rating, classification["classification"]["base_levels"]
    assert section
    terms = plain_terms(cells, config.classification, fitted_bases)
    if not current or section.base_levels == "indicated":
        return terms, {}
    exposure = {
        name: _column(term, classification["relativities"][name], "exposure") for name, term in terms.items()
    }
    if (bases := _current_bases(current, terms, exposure, config.classification)) != fitted_bases:
        terms = plain_terms(cells, config.classification, bases)
    units = {
        name: float(np.nan_to_num(_filed(current, name, term)[term.base], nan=1.0))
        for name, term in terms.items()
    }
    for name, rule in section.factors.items():
        has_moved = bases.get(name) != fitted_bases.get(name) or units[name] != 1
        if (
            has_moved
            and (rule.min or rule.max or rule.selected)
            and not rule.fixed
            and not config.states("rating.base_levels")
        ):
            notes.warn(
                f"The numbers in rating.factors.{name} are taken as filed, on the current plan's base, where "
                f"{terms[name].levels[terms[name].base]} is {units[name]:g}. The indicated "
                "relativities have another base. "
                'State rating.base_levels: "current" if that is meant, or else "indicated".'
            )
    return terms, units


def _carried_over(
    name: str,
    base: str,
    filed_at: float,
    rated: Mapping[str, float],
    every_level: Mapping[str, Sequence[str]],
    current: Plan | None,
    decimals: int,
    notes: Notes,
) -> dict[str, float]:
    """Levels with no exposure in the experience period keep their current relativity, or take 1."""
    table = current.relativities.get(name, {}) if current else {}
    unit = table.get(base, table.get(OTHER_LEVEL, 1.0)) / filed_at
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
    plan: Plan,
    book: pd.DataFrame,
    current: Plan | None,
    change: float,
    config: Config,
    notes: Notes,
    *,
    _indication: Mapping[str, Any] | None = None,
    _valuation: date = date.max,
) -> tuple[Plan, dict[str, Any]]:
    """Set the base rate. `book` has a row per risk in force: its levels, `policy` number, `exposure` and `premium`."""
    section = config.rating
    assert section
    risks = named_levels(book, config)
    rerated = _Rerated.of(book, risks, current, plan, section)
    if not rerated.is_rated.all():
        notes.warn(
            f"Policies in force without a premium ({(~rerated.is_rated).sum():,}) are left out of the re-rating."
        )
    rerating, charged = rerated.policies, rerated.policies.current
    base_rate = rerating.base_rate_for(change)
    proposed, uncapped = rerating.premiums(base_rate), rerating.uncapped(base_rate)
    structure = rerating.units + plan.fee / base_rate
    summary = dislocation(charged, proposed) | {
        "selected_change": change,
        "base_rate": base_rate,
        "current_base_rate": current.base_rate if current else None,
        "off_balance": base_rate / (current.base_rate * (1 + change)) if current else None,
        "minimum_premium": plan.minimum_premium,
        "policies_at_minimum": int((base_rate * rerating.units < plan.minimum_premium).sum()),
        "policies_capped": int((proposed != uncapped).sum()),
        "premium_withheld_by_caps": float((uncapped - proposed).sum()),
        "segments": by_segment(risks, *rerated.by_risk(base_rate)),
        "current_against_proposed": histogram(
            charged / (structure * charged.sum() / structure.sum()) - 1, charged
        ),
    }
    if plan.fee or (current and current.fee):
        summary |= {"fee": plan.fee, "current_fee": current.fee if current else None}
    if current and _indication:
        billed = np.bincount(rerated.policy, book["premium"]).astype(float)[rerated.is_rated]
        summary["reconciliation"] = _reconcile(charged, billed, _indication, config, _valuation, notes)
    _record_order(notes.trail, summary, config, float(rerating.units.sum()))
    return replace(plan, base_rate=base_rate), summary
