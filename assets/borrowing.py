"""What a thin coverage or filing takes from another."""

from dataclasses import asdict, replace
from typing import Any

from assets.classification import _current_plan, _Relativities, cell_source
from assets.rating import _Levels
from assets.stage import Report, StageRun, stage
from ratewright.config import Config
from ratewright.indication.borrowing import _Loan, _of_coverage, _without_claims
from ratewright.rating.order import named_levels
from ratewright.rating.plan import Plan
from ratewright.trail.filed_results import filing_at


def _loan(run: StageRun, what: str) -> _Loan:
    """A part borrows from the lender's part of its name, if the lender has parts."""
    lender, given = run.config.borrow.lenders[what], run.config._given
    name, key = lender.coverage or given.get("coverage"), f"borrow.{what}.filing"
    results: Any
    if lender.pattern:
        whole = filing_at(run.config.folder, lender.pattern, key, run.quarter)[1]
        results = _of_coverage(whole, name, key)
        label = whole["filing"] + f", {name}" * (results is not whole)
    else:
        place, label = ("coverages", str(name)), str(name)
        inner = {s._place[3] for s in run._ancestors.values() if s._place[:3] == (*place, "parts")}
        results = run._results_at(place) | {
            "parts": {own: run._results_at((*place, "parts", own)) for own in inner}
        }
    return _Loan(what, label, results.get("parts", {}).get(given.get("part"), results))


def _may_be_thin(config: Config) -> bool:
    return bool(
        config._given.keys() & {"coverage", "part"} or config.borrow.development or config.borrow.trend
    )


@stage(
    "development",
    ["capped_losses", "aggregate_experience", "dated_selections"],
    when=_may_be_thin,
    reads="borrow.development borrow.trend development.* trend.* parts",
)
def borrowed(run: StageRun) -> Report:
    """The development and trend that are taken from elsewhere, and what stands in for them if there are no claims."""
    # Where there are parts, it is they that borrow.
    wanted = () if run.config.parts else ("development", "trend")
    loans = {what: _loan(run, what) for what in wanted if getattr(run.config.borrow, what)}
    sections = {what: getattr(loan, what)(run.config) for what, loan in loans.items()}
    if not run.warehouse.read("losses_by_year").filter(["reported_loss", "claim_count"]).to_numpy().any():
        sections |= _without_claims(run.config, list(loans), run.notes)
    lenders = {what: loan.lender for what, loan in loans.items()}
    return Report({"borrowed": lenders} if loans else {}, lenders, settles=sections)


def _borrowed_relativities(run: StageRun) -> Report:
    """The relativities of another coverage or filing, for the levels that this one has."""
    loan, cells = _loan(run, "relativities"), cell_source(run).read()
    levels = named_levels(cells, run.config)
    exposure = {
        name: cells["exposure"].groupby(own.array, observed=True).sum().to_dict()
        for name, own in levels.items()
    }
    lent = loan.relativities(exposure, run.notes)
    return Report({"relativities": lent, "borrowed": {"relativities": loan.lender}}, {"from": loan.lender})


def _borrowed_plan(run: StageRun) -> Report:
    """The relativities to file: those that the lender has selected, or else its indicated ones."""
    section, now = run.config.rating, _current_plan(run) or Plan(1.0, {})
    assert section
    lent = run.get(_Relativities)["relativities"]
    tables = {
        name: {level: now.relativities.get(name, {}).get(level, 1.0) for level in levels}
        | {
            level: round(row.get("selected") or row["indicated"], section.decimals)
            for level, row in lent[name].items()
        }
        for name, levels in run.get(_Levels)["levels"].items()
    }
    plan = replace(
        now,
        base_rate=1.0,
        relativities=tables,
        combine=dict.fromkeys(tables, "multiply"),
        minimum_premium=now.minimum_premium if section.minimum_premium is None else section.minimum_premium,
        fee=section.fee if isinstance(section.fee, float) else now.fee,
    )
    shown = {
        name: {
            level: {"selected": tables[name][level], "current": now.relativities.get(name, {}).get(level)}
            for level in levels
        }
        for name, levels in lent.items()
    }
    order: dict[str, Any] = {"rules": [], "proposed_subsidy": None, "current_subsidy": None}
    return Report(
        {"relativities": shown, "rate_order": order}, {"factors": len(tables)}, facts={"plan": asdict(plan)}
    )
