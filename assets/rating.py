"""Selected relativities and the rate order."""

from dataclasses import asdict
from typing import Any

import pandas as pd
from typing_extensions import TypedDict

from assets.classification import (
    _MODELS,
    _ORDERED,
    _ClassCatastrophes,
    _current_plan,
    _Models,
    _net_source,
    _offsets,
    _Relativities,
    _selected_terms,
    _volumes,
    cell_source,
)
from assets.indication import _Indication
from assets.premium import _levels
from assets.stage import Report, StageRun, stage
from ratewright.classification.cells import read_coded
from ratewright.engine.typed import result
from ratewright.outputs import _rates_stem
from ratewright.rating.expenses import _costs
from ratewright.rating.order import balance_plan, select_plan
from ratewright.rating.plan import Plan
from ratewright.rating.plan_file import _read_complement, write_plan
from ratewright.rating.weighing import _Basis


@result("facts")
class _SelectedPlan(TypedDict):
    plan: dict[str, Any]
    """The fields of a `Plan`, at a base rate of 1."""


@result("facts")
class _Levels(TypedDict):
    levels: dict[str, list[str]]
    """Of each factor, on any policy."""


@result("results.rate_order")
class _Order(TypedDict):
    change: float
    base_rate: float | None
    """A manual may have several."""


@result("facts")
class _PlanRate(TypedDict):
    plan_rate: float
    """Under a manual, the base rate at which the selected relativities alone give the proposed premium."""


def _base_rate(run: StageRun) -> float:
    """Of the selected plan."""
    return float(
        implied["plan_rate"] if (implied := run.find(_PlanRate)) else run.get(_Order)["base_rate"] or 0
    )


@result("facts")
class _InForce(TypedDict):
    policies: int
    risks: int
    premium: float


@stage(
    "rating",
    ["policies", "on_level_premium"],
    when=lambda config: config.policies and config._has_premium,
    reads="",
    gives=[_InForce],
)
def premium_in_force(run: StageRun) -> Report:
    """The policies and risks in force on the valuation date, and their premium for a year at current rates."""
    totals = run.warehouse.row("rating/in_force_total", valuation=run.quarter.end, **_levels(run))
    return Report(figures=totals, facts=totals)


def _basis(run: StageRun, cells: pd.DataFrame, current: Plan | None) -> _Basis:
    config, indication = run.config, run.get(_Indication)
    assert config.rating
    in_force = run.get(_InForce) if config.rating.fee or (current and current.fee) else None
    catastrophes = run.get(_ClassCatastrophes)["catastrophes"]
    return _Basis(
        _volumes(run),
        _costs(indication, catastrophes, cells, in_force, current, config, run.notes),
        indication["full_standard"],
        _selected_terms(run),
        lambda: _net_source(run).fresh(folds=config.classification.folds),
        _read_complement(config, run.quarter, run.notes),
        _offsets(run).priced,
    )


@stage(
    "rating",
    ["relativities", "premium_in_force", "book_in_force", "current_plan"],
    when=lambda config: config.rating,
    reads=f"{_MODELS} {_ORDERED} rating.* exposure.unit filing.policy_term_months",
    gives=[_SelectedPlan],
)
def selected_relativities(run: StageRun) -> Report:
    """The relativities to file: with fixed costs, weighed by credibility, and then ruled; and each rule's subsidy."""
    config, fitted = run.config, {**run.get(_Relativities), "classification": run.find(_Models)}
    if not fitted["relativities"]:
        run.notes.warn("There is no rate order, because there are no relativities.")
        return Report()
    every_level, current = run.get(_Levels)["levels"], _current_plan(run)
    cells = cell_source(run).read()
    plan, results = select_plan(
        cells, every_level, fitted, current, config, run.notes, _basis=_basis(run, cells, current)
    )
    figures = {"factors": len(plan.relativities), "subsidy": results["rate_order"]["proposed_subsidy"]}
    return Report(results, figures, facts={"plan": asdict(plan)})


@stage(
    "rating",
    ["policies", "on_level_premium"],
    when=lambda config: config.rating,
    reads="classification.factors filing.policy_term_months",
    tables=["book_in_force"],
    gives=[_Levels],
)
def book_in_force(run: StageRun) -> Report:
    """The risks in force on the valuation date, with their premium for one term at the current rate level."""
    run.warehouse.create(
        "book_in_force",
        "rating/in_force",
        factors=list(run.config.classification.factor_columns.values()),
        valuation=run.quarter.end,
        term_months=run.config.filing.policy_term_months,
        **_levels(run),
    )
    levels = {
        name: run.warehouse.frame("rating/levels", column=column)["level"].tolist()
        for name, column in run.config.classification.factor_columns.items()
    }
    return Report(
        figures={"risks": run.warehouse.count("book_in_force")},
        table="book_in_force",
        facts={"levels": levels},
    )


def _selected_change(run: StageRun) -> float:
    assert run.config.rating
    stated = run.config.rating.change
    if (change := run.config.filing.selected_change if stated is None else stated) is None:
        change = run.get(_Indication)["credibility_weighted_change"]
        run.notes.default("rating.change", change, "the credibility-weighted indication")
    return change


@stage(
    "rating",
    ["book_in_force", "selected_relativities", "indication"],
    when=lambda config: config.rating,
    reads="rating.* classification.factors premium.on_level premium.rate_changes filing.selected_change "
    "filing.policy_term_months reasons",
    gives=[_Order],
)
def rate_order(run: StageRun) -> Report:
    """The base rate that gives the book in force the selected change, its dislocation, and the proposed rate tables."""
    config, factors = run.config, list(run.config.classification.factor_columns.values())
    assert config.rating
    if not (selected := run.find(_SelectedPlan)):
        return Report()
    change = _selected_change(run)
    book, current = read_coded(run.warehouse, "book_in_force", factors), _current_plan(run)
    plan, found = balance_plan(
        Plan(**selected["plan"]),
        book,
        current,
        change,
        config,
        run.notes,
        _indication=run.get(_Indication),
        _valuation=run.quarter.end,
    )
    stem = _rates_stem()
    write_plan(plan, run.folder / stem)
    figures = {
        name.replace("_", " "): found[name]
        for name in ("change", "base_rate", "largest_change", "smallest_change")
    }
    return Report({"rate_order": found}, figures, files=(f"{stem}.csv", f"{stem}.xlsx"))
