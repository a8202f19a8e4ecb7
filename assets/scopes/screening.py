"""Screening the extracts of several coverages, and the statement of their quality together."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from typing_extensions import TypedDict

from assets import quality
from assets.scopes.variants import _variant
from assets.stage import Report, Stage, StageRun, _PolicyExtract, stage
from ratewright.engine.typed import result
from ratewright.errors import ConfigError
from ratewright.quality import quarantine
from ratewright.quality.coverages import (
    _as_spelled,
    _Census,
    _gather_claims,
    _screen_all_policies,
    _screen_own_policies,
)
from ratewright.quality.profile import scores
from ratewright.quality.reasonableness import control_total_findings
from ratewright.quality.rules import removing, row_rules
from ratewright.quality.screening import Screened, screen_claims
from ratewright.trail.places import _Place


@result("facts.of_policies")
class _PolicySpellings(TypedDict):
    spellings: dict[str, list[str]]
    removing: list[str]


@result("facts.of_claims")
class _ClaimSpellings(TypedDict):
    spellings: dict[str, list[str]]


def _coverages(run: StageRun) -> list[_Place]:
    return list(dict.fromkeys(stage._place for stage in run._ancestors.values() if len(stage._place) == 2))


def _ledger(extract: str, screened: Screened) -> Report:
    figures = {name: screened.ledger[name] for name in ("read", "accepted", "quarantined", "filtered_out")}
    return Report({"data": {extract: screened.ledger}}, figures, extract, screened.findings)


def _all_policies(run: StageRun) -> Report:
    """The policy rows of every coverage. Rows that break a rule are quarantined, with the reason."""
    screened, spellings = _screen_all_policies(run.warehouse, run.config, run.quarter.end, run.notes)
    facts = {"of_policies": {"spellings": spellings, "removing": removing(row_rules("policies", run.config))}}
    return replace(quality._report(run, ["policies"], screened), facts=facts)


policies = _variant(
    quality.policies,
    _all_policies,
    tables=("policies", "policy_flags", "all_policy_rows", "all_policy_flags", "quarantined_policies"),
    gives=(_PolicySpellings,),
)


@stage("quality", ["claim_extract"], reads="", tables=["all_claim_rows"], gives=[_ClaimSpellings])
def claim_coverages(run: StageRun) -> Report:
    """The coverages that the claim rows name. No row may be of two."""
    census = _Census.of(run.warehouse, run.config, "claims")
    run.warehouse._create("all_claim_rows", "view", "from main.claim_rows")
    return Report(
        figures={"values": len(census.groups)}, facts={"of_claims": {"spellings": census.spellings}}
    )


def _own_policies(run: StageRun) -> Report:
    """The accepted policy terms that have premium for this coverage."""
    shared, columns = run.get(_PolicySpellings), set(run.get(_PolicyExtract)["columns"])
    if removing(row_rules("policies", run.config)) != [
        rule for rule in shared["removing"] if rule != "no_coverage"
    ]:
        raise ConfigError(
            "The policy rows are screened once, for all coverages. State their quality.severity for the filing."
        )
    quality._mention_whole_years(run, columns)
    screened = _screen_own_policies(
        run.warehouse, run.config, run.quarter.end, columns, shared["spellings"], run.notes
    )
    return _ledger("policies", screened)


def _own_claims(run: StageRun) -> Report:
    """One row per claim under this coverage as it stood at the quarter's end, matched to its policy's term."""
    warehouse, config = run.warehouse, run.config
    rows = _as_spelled(config._given["claim_rows"], run.get(_ClaimSpellings)["spellings"])
    warehouse.create("claim_rows", "coverages/claim_rows", kind="view", rows=rows)
    screened = screen_claims(warehouse, config, run.quarter.end, run._claim_columns, run.coverage)
    quarantine.collect(warehouse, "claims", config)
    if any(f.rule.severity == "block" and f.observed > f.high for f in screened.findings):
        quarantine.write_files(warehouse, ["policies"] * config.has_extracts + ["claims"], run.folder)
    return _ledger("claims", screened)


def _of_a_coverage(stages: Mapping[str, Stage]) -> dict[str, Stage]:
    own = {}
    for name, compute, shared, rows in (
        ("policies", _own_policies, "/policies", "policy_rows"),
        ("claims", _own_claims, "/claim_coverages", "claim_rows"),
    ):
        if plain := stages.get(name):
            declared = {"tables": (*plain.tables, rows), "reads": f"{plain.reads} classification.bands"}
            own[name] = _variant(plain, compute, deps=(shared, *plain.deps), **declared)
    return own


@stage(
    "quality",
    ["claim_coverages", "policies"],
    reads=f"{quality._SCREENING} quality.control_totals claims.case_reserve_is",
    tables=["claim_flags", "quarantined_claims"],
    checks={name: quality._ROW_CHECKS[name] for name in ("validity", "completeness", "quarantined_share")}
    | {"reconciliation": quality.book.checks["reconciliation"]},
)
def claims(run: StageRun) -> Report:
    """Where every claim row went, whichever coverage took it or none, and the control totals of both extracts."""
    warehouse, config, places = run.warehouse, run.config, _coverages(run)
    ledgers = {place[1]: run._results_at(place)["data"]["claims"] for place in places}
    screened = _gather_claims(warehouse, config, ledgers, run.get(_ClaimSpellings)["spellings"], run.notes)
    quarantine.collect(warehouse, "claims", config)
    for place in places:
        with run._visiting(place):
            warehouse._create("own", "temp table", "from quarantined_claims")
        warehouse.connection.execute("insert into quarantined_claims from own")
    quarantine.write_files(warehouse, ["policies"] * config.has_extracts + ["claims"], run.folder)
    for name, columns in (
        ("claim_aliases", ["spelled", "claim_key"]),
        ("claim_changes", ["row_id", "peril"]),
    ):
        warehouse.create(name, "coverages/no_history", kind="temp table", columns=columns)
    controls, totals = control_total_findings(warehouse, config, run.quarter)
    report = _ledger("claims", Screened(screened.ledger, [*screened.findings, *controls]))
    results = {**report.results, "quality": {"control_totals": totals}}
    return replace(report, results=results, table=None, files=("quarantine.csv", "quarantine.xlsx"))


@stage("quality", ["policies", "claims"], reads="quality.weights")
def data_quality(run: StageRun) -> Report:
    """The tests of every coverage together: each row rule by the share of all rows that break it, and the scores."""
    findings = [
        finding
        for name in ("policies", "claims")
        if name in run.stages
        for finding in run.record(name)["findings"]
    ]
    has_prior, rules = False, dict[str, dict[str, Any]]()
    ledger = run._results_at(())["data"]["claims"]
    for name, own in run.stages.items():
        if own._place and own._bare_name in ("claims", "book"):
            record = run.record(name)
            has_prior |= record["results"].get("quality", {}).get("compared_with_prior_run", False)
            for finding in record["findings"]:
                if finding["share"] is None:
                    findings.append(finding | {"subject": f"{own._place[1]}: {finding['subject']}"})
                else:
                    observed = finding["observed"] + rules.get(finding["rule"], {}).get("observed", 0)
                    share = min(observed / max(ledger["accepted"] + ledger["quarantined"], 1), 1)
                    rules[finding["rule"]] = finding | {
                        "observed": observed,
                        "share": share,
                        "passed": not observed,
                    }
    findings += rules.values()
    scored = scores(findings, run.config.quality.weights)
    results = {
        "findings": findings,
        "profiles": {"numbers": [], "dates": []},
        "compared_with_prior_run": has_prior,
    }
    return Report({"quality": scored | results}, {"index": scored["index"]})
