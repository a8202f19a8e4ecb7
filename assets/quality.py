"""Screening the data, and the statement of its quality."""

from typing import Any

from typing_extensions import TypedDict

from assets.intake import _COLUMNS
from assets.stage import (
    _CALENDAR,
    _YEARS,
    Report,
    StageRun,
    _ClaimExtract,
    _has_claims,
    _PolicyExtract,
    _Start,
    has_extracts,
    stage,
)
from ratewright.engine.typed import result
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


_SCREENING = (
    f"{_COLUMNS} {_CALENDAR} policies.one_hot policies.risk policies.shape claims.unmatched claims.unplaced "
    "quality.severity quality.max_quarantined_rows quality.max_quarantined_money"
)


@result("results.data.claims")
class _ClaimLedger(TypedDict):
    perils: list[dict[str, Any]]


@result("facts")
class _OutlyingPremiums(TypedDict):
    outlying: list[dict[str, Any]]


def _report(run: StageRun, extracts: list[str], screened: Screened) -> Report:
    quarantine.collect(run.warehouse, extracts[-1], run.config)
    quarantine.write_files(run.warehouse, extracts, run.folder)
    figures = {name: screened.ledger[name] for name in ("read", "accepted", "quarantined", "filtered_out")}
    return Report(
        {"data": {extracts[-1]: screened.ledger}},
        figures,
        extracts[-1],
        screened.findings,
        # The policies' files are for a run that they block. Otherwise the claims write them again.
        files=("quarantine.csv", "quarantine.xlsx") if "claims" in extracts else (),
    )


def _mention_whole_years(run: StageRun, columns: set[str]) -> None:
    if "year" in columns and run.calendar.year_end_month != 12:
        run.notes.warn(
            "The policies have a year but no dates; each is taken to run from January to December."
        )


@stage(
    "quality",
    ["policy_extract"],
    when=has_extracts,
    reads=f"{_SCREENING} policies.year policies.path exposure.unit filing.policy_term_months quality.impute",
    tables=["policies", "policy_flags", "policy_terms", "policy_transactions", "quarantined_policies"],
    checks=_ROW_CHECKS | {"timeliness": "No row is dated in the far future."},
    lineage={"written_date": ["policy_extract.effective_date"]},
)
def policies(run: StageRun) -> Report:
    """The policy terms that the filing uses. Rows that break a rule are quarantined, with the reason."""
    columns = set(run.get(_PolicyExtract)["columns"])
    _mention_whole_years(run, columns)
    return _report(
        run, ["policies"], screen_policies(run.warehouse, run.config, run.quarter.end, columns, run.notes)
    )


@stage(
    "quality",
    ["claim_extract", "policies"],
    when=_has_claims,
    reads=f"{_SCREENING} policies.filter claims.filter claims.case_reserve_is claims.peril_is "
    "claims.respelled_ids quality.max_report_lag_days",
    tables=[
        "claims",
        "claim_changes",
        "claim_flags",
        "claim_aliases",
        "claim_attachments",
        "quarantined_claims",
        "unmatched_claims",
        "unrated_policies",
    ],
    gives=[_ClaimLedger],
    checks=_ROW_CHECKS
    | {"timeliness": "Claims are reported in time, and no row is dated in the far future."},
    lineage={
        "claim_key": ["claim_extract.claim_id"],
        "paid": [f"claim_extract.{name}" for name in ("paid", "alae", "recovery")],
        "incurred": [f"claim_extract.{name}" for name in ("paid", "alae", "recovery", "case_reserve")],
        "policy_row_id": ["policies.row_id"],
    },
)
def claims(run: StageRun) -> Report:
    """One row per claim as it stood at the quarter's end, matched to the term in force on its loss date."""
    screened = screen_claims(run.warehouse, run.config, run.quarter.end, run._claim_columns, run.coverage)
    if not run.config.has_extracts:
        return _report(run, ["claims"], screened)
    if any(f.observed and f.rule.name in ("risk_unknown", "risk_may_be_filtered") for f in screened.findings):
        _suggest_risk(
            run.config, run.get(_PolicyExtract)["unused"], run.get(_ClaimExtract)["unused"], run.notes
        )
    return _report(run, ["policies", "claims"], screened)


@stage(
    "quality",
    ["policies", "claims", "aggregate_experience"],
    when=_has_claims,
    reads=f"{_YEARS} filing.losses_from policies.filter claims.filter experience.filter claims.as_of "
    "claims.case_reserve_is catastrophes.by_flag classification.factors development.method=none quality.*",
    tables=["mix_in_force"],
    uses_prior=True,
    gives=[_Start, _OutlyingPremiums],
    checks={
        "validity": "What is marked as a catastrophe looks like one.",
        "completeness": "No run of months lacks its claims.",
        "reasonableness": "Each year's ratios lie in their benchmark ranges.",
        "timeliness": "The claims reach the valuation date.",
        "reconciliation": "The data agrees with the ledger's control totals.",
        "drift": "The mix, the levels and the history are as they were a quarter ago.",
    },
)
def book(run: StageRun) -> Report:
    """The two extracts tested together: against benchmarks, the ledger, the calendar and the prior quarter."""
    warehouse, config = run.warehouse, run.config
    controls, totals = control_total_findings(warehouse, config, run.quarter)
    prior = run.prior_warehouse()
    columns = run._claim_columns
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


@stage("quality", ["policies", "claims", "book"], when=_has_claims, reads="quality.weights")
def data_quality(run: StageRun) -> Report:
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
