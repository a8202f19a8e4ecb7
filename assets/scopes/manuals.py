"""The stages of a filing that has a rate manual. They are of the whole filing, as a manual rates whole policies."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import asdict, replace
from typing import Any

from typing_extensions import TypedDict

from assets import classification, rating
from assets.indication import _Indication
from assets.premium import _Extended, _levels
from assets.scopes.variants import _variant
from assets.stage import _PERIOD, Report, Stage, StageRun, stage
from ratewright.classification.cells import read_coded
from ratewright.config import Config
from ratewright.config.manual import _KEY
from ratewright.engine.typed import result
from ratewright.intake.division import _Division, _with_given
from ratewright.rating.derivation import _record_order
from ratewright.rating.manual_balance import _Balance
from ratewright.rating.manual_book import _DIFFERENCES, _Book, _implied_relativities, _reconcile_manual
from ratewright.rating.manual_files import _current_manual, _with_new_tables
from ratewright.rating.manual_order import _changed_tables, _described, _order_of
from ratewright.rating.manual_revision import _revised, _Revision
from ratewright.rating.manual_samples import _made_up, _of_file
from ratewright.rating.order import named_levels
from ratewright.rating.plan import Plan
from ratewright.trail.places import _Place, _stage_name

_BOTH = f"{_KEY} rating.new_tables"


@result("facts")
class _Usage(TypedDict):
    usage: list[dict[str, Any]]
    """What each marked step gives each level of its factor."""


@result("facts")
class _Totals(TypedDict):
    totals: list[dict[str, float]]


@result("facts.target")
class _Target(TypedDict):
    change: float
    max_increase: float | None
    max_decrease: float | None
    minimum_premium: float | None
    fee: float | None
    fixed_expenses: float | None
    """The share of today's premium that the fee is to collect."""
    relativities: dict[str, dict[str, float]] | None
    decimals: int


@result("facts.proposed")
class _Proposed(TypedDict):
    cells: dict[str, dict[str, Any]]
    by_scope: list[dict[str, Any]]
    by_policy: dict[str, Any]


def _book(run: StageRun) -> _Book:
    given = run.config._given["manual"]
    return _Book(_current_manual(run.config), given["coverages"], given["factors"], given["columns"])


@contextmanager
def _in_scope(run: StageRun, name: str | None) -> Iterator[StageRun]:
    with run._visiting(("coverages", name)) if name else nullcontext(run) as own:
        yield own


_ROWS = f"{_KEY} classification.factors exposure.unit filing.policy_term_months policies.risk policies.shape"


@stage("rating", reads=_KEY)
def current_manual(run: StageRun) -> Report:
    """The rate manual that is in effect, read and checked."""
    manual = _current_manual(run.config, run.notes)
    _book(run)
    return Report(
        {"manual": _described(manual)},
        {"steps": len(manual.content.steps), "tables": len(manual.content.tables)},
    )


@stage("premium", ["current_manual"], reads=_ROWS, tables=["rated_terms"], gives=[_Usage, _Extended])
def rated_history(run: StageRun) -> Report:
    """Every year's policies under the current manual: the relativities that it gives them, and any on-level premium."""
    book, extends = _book(run), run.config._given["manual"]["extends"]
    for scope, name in enumerate(book.scopes):
        with _in_scope(run, name) as own:
            book.add_rows(run.warehouse, scope, own.config)
    facts = {
        "usage": book.rate_history(run.warehouse, run.notes, extends=extends),
        "extended": {"scopes": book.scopes, "factors": book.factors},
    }
    return Report(
        figures={"rows": run.warehouse.count("book_rows")},
        table="rated_terms" if extends else None,
        facts=facts,
    )


@stage("rating", ["rated_history"], reads=_ROWS, tables=["rated_book"], gives=[_Totals])
def rated_book(run: StageRun) -> Report:
    """The risks in force, with their premium for one term as charged and by the current manual."""
    book = _book(run)
    for scope, name in enumerate(book.scopes):
        with _in_scope(run, name) as own:
            book.add_rows(run.warehouse, scope, own.config, valuation=run.quarter.end, **_levels(own))
    totals = book.rate_in_force(run.warehouse, run.notes)
    return Report(
        figures={"premium": sum(own["premium"] for own in totals)},
        table="rated_book",
        facts={"totals": totals},
    )


@stage("rating", ["rated_book"], reads=f"{_KEY} reasons")
def premium_reconciliation(run: StageRun) -> Report:
    """The premium charged against the current manual's, policy by policy, with a list of those that differ."""
    book = _book(run)
    since = book.algorithm.content.manual.effective_date
    found = _reconcile_manual(
        run.warehouse, since, run.folder, run.notes, has_reason=_KEY in run.config.reasons
    )
    if book.coverages:
        found["by_coverage"] = {
            name: {
                "rated_premium": own["premium"],
                "charged_premium": own["charged"],
                "gap": own["charged"] / own["premium"] - 1,
            }
            for name, own in zip(book.coverages, run.get(_Totals)["totals"], strict=True)
        }
    figures = {name.replace("_", " "): found[name] for name in ("policies_compared", "policies_that_differ")}
    return Report(
        {"manual": {"reconciliation": found}}, figures, files=[f"{_DIFFERENCES}.csv", f"{_DIFFERENCES}.xlsx"]
    )


def _scope(run: StageRun) -> int:
    return run.get(_Extended)["scopes"].index(run.config._given.get("coverage"))


def _implied_plan(run: StageRun) -> Report:
    """The relativities that the current manual gives the levels of each factor, against which new ones are weighed."""
    scope, config = _scope(run), run.config
    total = run.get(_Totals)["totals"][scope]
    plan = Plan(
        1.0,
        _implied_relativities(run.get(_Usage)["usage"], scope, _current_manual(config)),
        fee=total["fee"] / total["policies"],
    )
    plan = replace(plan, base_rate=_plan_rate(run, plan, total["premium"] - total["fee"]))
    return Report(figures={"factors": len(plan.relativities)}, facts={"plan": asdict(plan)})


def _plan_rate(run: StageRun, plan: Plan, premium: float) -> float:
    """The base rate at which a plan gives the book in force that premium."""
    book = read_coded(run.warehouse, "book_in_force", run.config.classification.factor_columns.values())
    return float(
        premium * plan.base_rate / (plan.rates(named_levels(book, run.config)) * book["exposure"]).sum()
    )


@stage(
    "rating",
    ["indication", "selected_relativities"],
    reads="rating.* filing.selected_change",
    gives=[_Target],
)
def rate_targets(run: StageRun) -> Report:
    """What the proposed manual is to give: the change, relativities, caps, and any new fee or minimum."""
    section, plan = run.config.rating, run.find(rating._SelectedPlan)
    indication: Mapping[str, Any] = run.get(_Indication)
    assert section
    fixed = max(indication["fixed_expense"] - indication.get("reinsurance", 0.0), 0.0)
    target = section.model_dump(include={"max_increase", "max_decrease", "minimum_premium", "decimals"}) | {
        "change": rating._selected_change(run),
        "fee": None if isinstance(section.fee, str) else section.fee,
        "fixed_expenses": fixed / (1 - indication["variable_expense"] - indication["profit"])
        if isinstance(section.fee, str)
        else None,
        "relativities": plan and plan["plan"]["relativities"],
    }
    return Report(figures={"change": target["change"]}, facts={"target": target})


@stage(
    "rating",
    ["rated_book"],
    reads=f"{_BOTH} rating.max_increase rating.max_decrease rating.minimum_premium",
    tables=["proposed_book"],
    gives=[_Proposed],
)
def proposed_manual(run: StageRun) -> Report:
    """The current manual with new tables and fees, and the base rates that give the selected changes."""
    book, totals, section, targets = _book(run), run.get(_Totals)["totals"], run.config.rating, []
    assert section
    for name in book.scopes:
        with _in_scope(run, name) as own:
            targets.append(own.get(_Target))
    revision = _Revision(book, _with_new_tables(run.config, run.quarter, run.notes), targets, run.notes)
    revision.put_relativities(run.get(_Usage)["usage"], [own["premium"] for own in totals])
    revision.put_expense_fee(totals)
    revision.put_amounts("expense_fee", [own["fee"] for own in targets], "rating.fee")
    minimums = [
        section.minimum_premium if own["minimum_premium"] is None else own["minimum_premium"]
        for own in targets
    ]
    revision.put_amounts("minimum_premium", minimums, "rating.minimum_premium")
    balance = _Balance(run.warehouse, revision, section if book.coverages else None)
    final = balance.solve(run.notes)
    run.warehouse.store("proposed_book", balance.by_row(final))
    policies, ones = balance.as_rated(final.by_policy)
    by_scope = [
        {
            "achieved_change": change,
            "base_rate": revision.base_rate(final.manual, scope),
            "current_base_rate": revision.base_rate(book.algorithm, scope)
            if not section.new_tables
            else None,
        }
        for scope, change in enumerate(final.changes)
    ]
    fees = [
        {
            "coverage": name,
            "share": target["fixed_expenses"],
            "needed": target["fixed_expenses"] * own["premium"],
        }
        | own
        for name, target, own in zip(book.scopes, targets, totals, strict=True)
        if target["fixed_expenses"] is not None
    ]
    results: dict[str, Any] = {
        "changes": _changed_tables(book.algorithm, final.manual),
        "passes": len(balance.passes),
        "expense_fee": fees,
    }
    facts = {"cells": final.cells, "by_scope": by_scope, "by_policy": policies.summary(ones)}
    return Report(
        {"manual": results},
        {"tables changed": len(results["changes"]), "re-ratings": len(balance.passes)},
        facts={"proposed": facts},
    )


def _rate_order(run: StageRun) -> Report:
    """What the proposed manual does to the book in force: its change, and its dislocation."""
    scope, config = _scope(run), run.config
    columns = config.classification.factor_columns
    levels = {
        f"level_{run.get(_Extended)['factors'].index(name)}": column for name, column in columns.items()
    }
    book = run.warehouse.frame("manual/own_book", scope=scope, levels=levels)
    run.warehouse.store("rerated_risks", book[["current", "proposed"]])
    order = _order_of(book, named_levels(book, config)) | run.get(_Proposed)["by_scope"][scope]
    order["selected_change"], facts = run.get(_Target)["change"], {}
    if selected := run.find(rating._SelectedPlan):
        facts["plan_rate"] = _plan_rate(
            run, plan := Plan(**selected["plan"]), order["proposed_premium"] - plan.fee * order["policies"]
        )
    _record_order(run.notes.trail, order, config)
    figures = {
        name.replace("_", " "): order[name] for name in ("change", "largest_change", "smallest_change")
    }
    return Report({"rate_order": order}, figures, facts=facts)


def _both_manuals(run: StageRun) -> tuple[_Book, Any]:
    return _book(run), _revised(_with_new_tables(run.config, run.quarter), run.get(_Proposed)["cells"])


@stage("rating", ["proposed_manual"], reads=f"{_BOTH} rating.sample_risks")
def sample_risks(run: StageRun) -> Report:
    """A few risks priced step by step under the current manual and the proposed one."""
    (book, proposed), section = _both_manuals(run), run.config.rating
    if section and section.sample_risks:
        samples = list(_of_file(run.config.folder, section.sample_risks, book.algorithm, proposed, run.notes))
    else:
        samples = list(_made_up(run.warehouse, book, proposed))
    return Report({"manual": {"samples": samples}}, {"risks": len(samples)})


@stage("rating", ["proposed_manual"], reads=f"{_BOTH} {_PERIOD}")
def manual_pages(run: StageRun) -> Report:
    """The proposed manual as files that next quarter reads, and its pages, clean and with the changes marked."""
    from ratewright.manual.writing import _write_manual
    from ratewright.packet.manual_pages import _write_pages

    (book, proposed), day = _both_manuals(run), run.period.effective_date
    files = [
        f"proposed_manual/{name}" for name in _write_manual(proposed, day, run.folder / "proposed_manual")
    ]
    files += _write_pages(book.algorithm, proposed, day, run.folder)
    return Report(figures={"files": len(files)}, files=files)


def _of_a_scope(stages: Mapping[str, Stage], config: Config) -> dict[str, Stage]:
    """A coverage's stages, or those of a filing without coverages, as they are under a manual."""
    own = {name: stage for name, stage in stages.items() if name != "policy_premiums"}
    if config.classification.factors:
        own["current_plan"] = _variant(
            classification.current_plan,
            _implied_plan,
            deps=("/rated_book", "book_in_force"),
            reads=f"{_KEY} classification.factors",
        )
    else:
        del own["selected_relativities"]
    if config.premium.on_level == "extension":
        own["earned_premium"] = own["earned_premium"].after((*own["earned_premium"].deps, "/rated_history"))
    declared = {
        "deps": ("/proposed_manual", "rate_targets", "book_in_force"),
        "tables": ("rerated_risks",),
        "gives": (rating._Order, rating._PlanRate),
    }
    return own | {
        "rate_targets": rate_targets,
        "rate_order": _variant(rating.rate_order, _rate_order, **declared),
    }


def _of_the_filing(config: Config, division: _Division) -> Iterator[Stage]:
    scopes: dict[_Place, Config] = {("coverages", name): own for name, own in division.coverages.items()}
    scopes = scopes or {(): config}
    manual = {
        "coverages": list(division.coverages),
        "factors": list(
            dict.fromkeys(name for own in scopes.values() for name in own.classification.factors)
        ),
        "levels": [own.classification.factors for own in scopes.values()],
        "units": [own.exposure.unit for own in scopes.values()],
        "columns": division.rated,
        "extends": any(own.premium.on_level == "extension" for own in scopes.values()),
    }
    given, after = (
        _with_given(config, manual=manual),
        {"rated_history": "policies", "rated_book": "on_level_premium", "proposed_manual": "rate_targets"},
    )
    for own in (
        current_manual,
        rated_history,
        rated_book,
        premium_reconciliation,
        proposed_manual,
        sample_risks,
        manual_pages,
    ):
        deps = [_stage_name(place, after[own.name]) for place in scopes if own.name in after]
        yield replace(own, deps=(*own.deps, *deps), _config=given)
