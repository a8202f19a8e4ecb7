"""The book under the current manual: past years' premium, the relativities it implies, its reconciliation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ratewright.config import Config
from ratewright.config.manual import _KEY, _Step
from ratewright.errors import ConfigError, InputError, listing, suggestion
from ratewright.manual.algorithm import _Algorithm, _Premiums
from ratewright.manual.nodes import _has_groups, _Node
from ratewright.manual.steps import _Layout
from ratewright.notes import Notes
from ratewright.quality.placing import _risk_columns
from ratewright.rating.plan import OTHER_LEVEL
from ratewright.spreadsheets import write_table
from ratewright.warehouse import Warehouse

_MOST_UNPRICED = 0.05
_DIFFERENCES = "premium_differences"


@dataclass(frozen=True)
class _Book:
    """How a filing's rows meet its manual. A scope is a coverage of the filing, or the filing itself."""

    algorithm: _Algorithm
    coverages: Sequence[str]
    factors: Sequence[str]
    """Of any scope. Their levels are in `level_0`, …"""
    columns: Mapping[str, str]
    """Where each input is stored."""

    def __post_init__(self) -> None:
        known, name = self.algorithm.content.manual.coverages, self.algorithm.name
        for coverage in (coverage for coverage in self.coverages if coverage not in known):
            raise ConfigError(
                f"{name} has no coverage {coverage}.{suggestion(coverage, known)} Give "
                "manual.coverages the filing's names."
            )

    @property
    def scopes(self) -> list[str | None]:
        return [*self.coverages] or [None]

    @property
    def layout(self) -> _Layout:
        by_coverage = bool(self.coverages or self.algorithm.content.manual.coverage_column)
        return _Layout(by_coverage, by_coverage, True)

    @property
    def premiums(self) -> _Premiums:
        return self.algorithm.premiums(self.layout)

    def add_rows(self, warehouse: Warehouse, scope: int, config: Config, **in_force: Any) -> None:
        """To `book_rows`, those of the scope that the warehouse is in."""
        assert config.policies
        content, own = self.algorithm.content, config.classification.factor_columns
        inputs = {name: f"input_{place}" for place, name in enumerate(content.inputs)}
        values: dict[str, Any] = {
            "scope": scope,
            "extract": "all_policy_rows" if self.coverages else "policy_rows",
            "columns": {inputs.get(name, "coverage_name"): column for name, column in self.columns.items()},
            "inputs": list(inputs.values()),
            "levels": {f"level_{place}": own.get(name) for place, name in enumerate(self.factors)},
            "coverage": content.manual.coverages.index(self.coverages[scope]) if self.coverages else None,
            "coverages": content.manual.coverages,
            "risks": _risk_columns(config),
            "is_wide": "premium" in config._given or not self.layout.by_coverage,
            "transactions": config.policies.shape == "transactions",
            "term_months": config.filing.policy_term_months,
            "unit": float(config.exposure.unit),
            "valuation": None,
        } | in_force
        with warehouse.joins_as_written():
            if scope:
                warehouse.append("book_rows", "manual/book_rows", **values)
            else:
                warehouse.create("book_rows", "manual/book_rows", kind="temp table", **values)

    def rate_history(self, warehouse: Warehouse, notes: Notes, *, extends: bool) -> list[dict[str, Any]]:
        """Make `rated_terms` if it `extends` exposures. Returns what each marked step gives each level."""
        premiums, graph, outputs, steps = (
            self.premiums,
            self.premiums.graph,
            dict[str, _Node](),
            dict[str, _Step](),
        )
        for step in (step for step in self.algorithm.content.steps if step.factor in self.factors):
            for at in premiums.places(step):
                found, name = premiums.found(step.name, at), f"step_{len(steps)}"
                # A step that is not for a coverage or a peril says nothing of its relativities.
                is_read = (
                    graph.node("not", "condition", graph.node("blank", "condition", found.cell))
                    if step.only
                    else premiums.has(at.coverage)
                )
                outputs |= {
                    name: graph.either(is_read, found.value, graph.nothing("number")),
                    f"{name}_cell": found.cell,
                    f"{name}_on": found.on,
                }
                steps[name] = step
        if extends or _has_groups(outputs.values()):
            warehouse.create("history", "manual/history", kind="temp table", is_cut=extends)
        else:
            warehouse.create("history", "manual/alike", kind="temp table")
        if extends:
            unpriced = premiums.price(warehouse, "history", outputs | {"premium": premiums.pro_rata()})
            self._mention(
                warehouse,
                "history",
                unpriced,
                "They are brought to the current level by premium.rate_changes.",
                notes,
            )
            warehouse.create("rated_terms", "manual/extended")
        elif outputs:
            premiums.store(warehouse, "priced", "history", outputs)
        return [
            row | {"step": step.name, "factor": step.factor}
            for name, step in steps.items()
            for row in warehouse.rows(
                "manual/usage", name=name, level=f"level_{self.factors.index(str(step.factor))}"
            )
        ]

    def rate_in_force(self, warehouse: Warehouse, notes: Notes) -> list[dict[str, Any]]:
        """Make `rated_book`. Returns each scope's totals; `fees` is how often its expense fee is charged."""
        premiums, graph = self.premiums, self.premiums.graph
        warehouse.create("in_force", "manual/in_force", kind="temp table")
        fee, fees, zero = graph.constant(0), graph.constant(0), graph.constant(0)
        for step in self.algorithm.content.with_role("expense_fee"):
            for at in premiums.places(step):
                found = premiums.found(step.name, at)
                share = (
                    premiums.share(at.level)
                    if at.level in ("risk", "policy")
                    else graph.either(premiums.has(at.coverage), graph.constant(1), zero)
                )
                is_spared = graph.node("blank", "condition", found.cell)
                fee = graph.arithmetic(
                    "+", fee, graph.either(is_spared, zero, graph.arithmetic("*", found.value, share))
                )
                fees = graph.arithmetic("+", fees, graph.either(is_spared, zero, share))
        unpriced = premiums.price(
            warehouse, "in_force", {"premium": premiums.pro_rata(), "fee": fee, "fees": fees}
        )
        self._mention(
            warehouse,
            "in_force",
            unpriced,
            f"Their policies are left out of the re-rating, and listed in {_DIFFERENCES}.csv.",
            notes,
        )
        warehouse.create("rated_book", "manual/current")
        totals = {row.pop("scope"): row for row in warehouse.rows("manual/totals")}
        for place, name in enumerate(self.scopes):
            if not totals.get(place, {}).get("premium"):
                raise InputError(
                    f"{self.algorithm.name} gives no premium to the policies in "
                    f"force{f' for {name}' if name else ''}, so there is no book to re-rate. Check --quarter."
                )
        return list(totals.values())

    def _mention(
        self, warehouse: Warehouse, rows: str, unpriced: int, consequence: str, notes: Notes
    ) -> None:
        if unpriced:
            whose, every = "in force" if rows == "in_force" else "of all years", warehouse.count(rows)
            message = f"{self.algorithm.name} cannot price {unpriced:,} of {every:,} policy rows {whose}: "
            message += f"{_reasons(warehouse, rows)}."
            if unpriced > _MOST_UNPRICED * every:
                raise InputError(f"{message} Add what it lacks, or mend the extract.")
            notes.warn(f"{message} {consequence}")


def _reasons(warehouse: Warehouse, rows: str) -> str:
    return "; ".join(
        f"{row['reason']} ({row['rows']:,}, first at line {row['line']:,})"
        for row in warehouse.rows("manual/reasons", rows=rows)
    )


def _implied_relativities(
    usage: Sequence[Mapping[str, Any]], scope: int, algorithm: _Algorithm
) -> dict[str, dict[str, float]]:
    """Each level's mean value of its factor's step. Base rates by level are taken over that of the largest."""
    rows, relativities = pd.DataFrame([row for row in usage if row["scope"] == scope]), {}
    of_base_rates = {step.name for step in algorithm.content.with_role("base_rate")}
    for factor, own in rows.groupby("factor", sort=False) if len(rows) else ():
        if (own["value"] <= 0).any():
            raise ConfigError(
                f"{algorithm.name}: step {own['step'].iloc[0]} is not above zero for {factor} = "
                f"{listing(own['level'][own['value'] <= 0])}. A step with a factor must be a multiplier."
            )
        weights = own.groupby("level")["weight"].sum()
        means = (own["value"] * own["weight"]).groupby(own["level"]).sum() / weights
        means /= means[weights.idxmax()] if of_base_rates & set(own["step"]) else 1
        values = means.to_dict() | {OTHER_LEVEL: np.average(means, weights=weights)}
        relativities[str(factor)] = {level: float(f"{value:.12g}") for level, value in values.items()}
    return relativities


def _reconcile_manual(
    warehouse: Warehouse, since: date | None, folder: Path, notes: Notes, *, has_reason: bool
) -> dict[str, Any]:
    """Policy by policy, to the cent, for those that were written under it. Writes those that differ."""
    warehouse.create("compared", "manual/differences", kind="temp table", since=since or date.min)
    policies = warehouse.read("compared")
    listed = policies[policies.pop("differs")]
    rows = listed.astype(object).where(listed.notna(), None).itertuples(index=False)
    write_table(folder / _DIFFERENCES, list(listed), rows, widths=(16, 24, 10, 16, 16, 12, 60))
    totals, apart = pd.DataFrame(warehouse.rows("manual/totals")).sum(), listed["difference"].dropna()
    found = {
        "rated_premium": totals["premium"],
        "charged_premium": totals["charged"],
        "gap": totals["charged"] / totals["premium"] - 1,
        "policies_compared": int(policies["rated_premium"].count()),
        "policies_that_differ": len(apart),
        "overcharged": apart.clip(lower=0).sum(),
        "undercharged": abs(apart.clip(upper=0).sum()),
        "policies_not_priced": len(listed) - len(apart),
    }
    remedy = f"Or give a reason for {_KEY} in [reasons]."
    if len(apart) and not has_reason:
        usual = apart.mode().iloc[0]
        cause = (
            f" Most of them pay {abs(usual):,.2f} {'more' if usual > 0 else 'less'}, as a fee would explain."
            * bool((apart == usual).mean() > 0.5 and len(apart) > 2)
        )
        notes.warn(
            f"{len(apart):,} of the {found['policies_compared']:,} policies in force that were "
            "written under the current manual were "
            f"not charged what it gives: {found['overcharged']:,.2f} more and "
            f"{found['undercharged']:,.2f} less in all.{cause} They are "
            f"listed in {_DIFFERENCES}.csv. Add what the manual lacks, or set manual.effective_date. {remedy}"
        )
    elif abs(found["gap"]) > 0.01 and not has_reason:
        notes.warn(
            "The premium charged to the book in force, at the current rate level, is "
            f"{found['gap']:+.1%} from what the current manual gives it. Check premium.rate_changes. {remedy}"
        )
    return found
