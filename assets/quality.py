"""Screening the data, and the statement of its quality."""

from typing import Any

from assets.run import Run
from assets.stage import Report, _has_claims, has_extracts, stage
from ratewright.exclusions import _Exclusions
from ratewright.quality import quarantine
from ratewright.quality.deductibles import _mention_gross_amounts
from ratewright.quality.drift import drift_findings
from ratewright.quality.excluded import _excluded_periods, _refuse_parts_of_years
from ratewright.quality.first_losses import _start_of_claims
from ratewright.quality.months import _monthly_findings
from ratewright.quality.outliers import _outlying_premiums
from ratewright.quality.placing import _suggest_risk
from ratewright.quality.profile import profile_columns, scores
from ratewright.quality.reasonableness import (
    _mention_unmatched_scope,
    benchmark_findings,
    control_total_findings,
    timeliness_finding,
)
from ratewright.quality.screening import Screened, screen_claims, screen_policies

_ROW_CHECKS = {
    "validity": "Rows line up with the header, and their dates, numbers and ids can be read.",
    "completeness": "Ids, dates, amounts and rating factors are filled in.",
    "uniqueness": "No row is a copy of another, or contradicts it.",
    "consistency": "Dates come in their order, amounts agree, and claims have a policy in force.",
    "reasonableness": "Terms and amounts are of a believable size and sign.",
    "quarantined_share": "Few enough rows, and little enough money, are set aside.",
    "expectations": "The rules in quality.expectations hold.",
}


def _report(run: Run, extracts: list[str], screened: Screened) -> Report:
    quarantine.collect(run.warehouse, extracts[-1], run.config)
    quarantine.write_files(run.warehouse, extracts, run.folders.work)
    figures = {name: screened.ledger[name] for name in ("read", "accepted", "quarantined", "filtered_out")}
    return Report(
        {"data": {extracts[-1]: screened.ledger}},
        figures,
        extracts[-1],
        screened.findings,
        # The policies' files are for a run that they block. Otherwise the claims write them again.
        files=("quarantine.csv", "quarantine.xlsx") if "claims" in extracts else (),
    )


@stage(
    "quality",
    ["policy_extract"],
    when=has_extracts,
    checks=_ROW_CHECKS | {"timeliness": "No row is dated in the far future."},
    lineage={"written_date": ["policy_extract.effective_date"]},
)
def policies(run: Run) -> Report:
    """The policy terms that the filing uses. Rows that break a rule are quarantined, with the reason."""
    columns = run.columns_of("policy_extract")
    if "year" in columns and run.calendar.year_end_month != 12:
        run.notes.warn(
            "The policies have a year but no dates; each is taken to run from January to December."
        )
    return _report(
        run, ["policies"], screen_policies(run.warehouse, run.config, run.quarter.end, columns, run.notes)
    )


@stage(
    "quality",
    ["claim_extract", "policies"],
    when=_has_claims,
    checks=_ROW_CHECKS
    | {"timeliness": "Claims are reported in time, and no row is dated in the far future."},
    lineage={
        "claim_key": ["claim_extract.claim_id"],
        "paid": [f"claim_extract.{name}" for name in ("paid", "alae", "recovery")],
        "incurred": [f"claim_extract.{name}" for name in ("paid", "alae", "recovery", "case_reserve")],
        "policy_row_id": ["policies.row_id"],
    },
)
def claims(run: Run) -> Report:
    """One row per claim as it stood at the quarter's end, matched to the term in force on its loss date."""
    screened = screen_claims(
        run.warehouse, run.config, run.quarter.end, run.columns_of("claim_extract"), run.coverage
    )
    if not run.config.has_extracts:
        return _report(run, ["claims"], screened)
    if any(f.observed and f.rule.name in ("risk_unknown", "risk_may_be_filtered") for f in screened.findings):
        unused = (run.record(name)["facts"]["unused"] for name in ("policy_extract", "claim_extract"))
        _suggest_risk(run.config, next(unused), next(unused), run.notes)
    return _report(run, ["policies", "claims"], screened)


@stage(
    "quality",
    ["policies", "claims", "aggregate_experience"],
    when=_has_claims,
    checks={
        "validity": "What is marked as a catastrophe looks like one.",
        "completeness": "No run of months lacks its claims.",
        "reasonableness": "Each year's ratios lie in their benchmark ranges.",
        "timeliness": "The claims reach the valuation date.",
        "reconciliation": "The data agrees with the ledger's control totals.",
        "drift": "The mix, the levels and the history are as they were a quarter ago.",
    },
)
def book(run: Run) -> Report:
    """The two extracts tested together: against benchmarks, the ledger, the calendar and the prior quarter."""
    warehouse, config = run.warehouse, run.config
    controls, totals = control_total_findings(warehouse, config, run.quarter)
    prior = run.prior_warehouse()
    columns = run.columns_of("claim_extract")
    drift, has_prior = drift_findings(warehouse, config, run.quarter, run.coverage, columns, prior, run.notes)
    timely = timeliness_finding(warehouse, config, run.calendar, run.coverage)
    if "year" in columns or config._is_one_file or not config.has_extracts:
        _refuse_parts_of_years(config, run.calendar)
    start = _start_of_claims(warehouse, config, run.calendar, columns, run.notes)
    exclusions = _Exclusions.of(config.filing, run.calendar, start)
    monthly = _monthly_findings(warehouse, config, run.coverage, columns, exclusions)
    findings = [
        *benchmark_findings(warehouse, config, run.calendar, exclusions),
        timely,
        *controls,
        *drift,
        *monthly,
    ]
    if "deductible_text" in columns:
        _mention_gross_amounts(warehouse, run.notes)
    _mention_unmatched_scope(warehouse, config, run.calendar, run.coverage, columns, run.notes)
    outlying = _outlying_premiums(warehouse, config, run.calendar, run.notes) if config.has_extracts else []
    results: dict[str, Any] = {"quality": {"control_totals": totals, "compared_with_prior_run": has_prior}}
    if config.filing.exclude:
        results["excluded"] = _excluded_periods(warehouse, config)
    facts = {"outlying": outlying, "losses_from": start}
    return Report(results, {"tests": len(findings)}, "mix_in_force", findings, facts=facts)


@stage("quality", ["policies", "claims", "book"], when=_has_claims)
def data_quality(run: Run) -> Report:
    """A score for each dimension of quality, their weighted index, and a profile of each column."""
    findings = [
        finding
        for name in ("policies", "claims", "book")
        if name in run.stages
        for finding in run.record(name)["findings"]
    ]
    scored = scores(findings, run.config.quality.weights)
    results = scored | {"findings": findings, "profiles": profile_columns(run.warehouse)}
    figures = {name: entry["score"] for name, entry in scored["dimensions"].items()}
    return Report({"quality": results}, {"index": scored["index"]} | figures)
