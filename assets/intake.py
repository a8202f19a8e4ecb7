"""Reading the data."""

from dataclasses import asdict
from typing import Any, NotRequired

from typing_extensions import TypedDict

from assets.stage import (
    _CALENDAR,
    _SHAPE,
    _YEARS,
    Report,
    StageRun,
    _ClaimExtract,
    _has_claims,
    _keys_of_lines,
    _PolicyExtract,
    _Start,
    has_extracts,
    stage,
)
from ratewright.config import Config
from ratewright.engine.typed import result
from ratewright.errors import ConfigError
from ratewright.intake.coverage import check_valuation, find_coverage
from ratewright.intake.experience_file import _as_terms, latest_quarter, losses_by_year, read_experience
from ratewright.intake.extracts import read_claims, read_policies
from ratewright.intake.reader import TableRead
from ratewright.intake.shared import copy_claims, copy_policies, is_shared
from ratewright.quality.excluded import _excluded_periods, _refuse_parts_of_years
from ratewright.quality.first_losses import _start_of_sums
from ratewright.trail.sums import record_supplied

_COLUMNS = (
    f"{_SHAPE} {_keys_of_lines('_extract_keys')} quality.expectations limits.factors model_review.columns "
    "fairness.columns classification.factors claims.amounts"
)
"""The keys that say which columns are read, beyond the canonical ones."""
_OF_POLICIES = f"{_COLUMNS} policies.* classification.bands claims.as_of"


@result("results.large_losses")
class _Caps(TypedDict):
    cap: float | None
    years: NotRequired[list[dict[str, Any]]]


def _of_claims(config: Config) -> str:
    """The claims rest on the policy files too if the two are one file, or if they follow their policies."""
    is_tied = config._is_one_file or is_shared(config, "claims")
    policies = _OF_POLICIES if is_tied else "policies.risk policies.year policies.shared policies.one_hot"
    return f"{_COLUMNS} {_CALENDAR} claims.* catastrophes.events {policies}"


def _report(extract: str, table: str, read: TableRead, **facts: object) -> Report:
    files = [asdict(file) for file in read.files]
    return Report(
        results={
            "inputs": {extract: [{key: file[key] for key in ("name", "sha256", "rows")} for file in files]}
        },
        figures={"files": len(files), "rows read": sum(file["rows"] for file in files)},
        table=table,
        facts={"columns": read.titles, "unused": read.unused, "files": files, **facts},
    )


@stage(
    "intake",
    when=has_extracts,
    reads=_OF_POLICIES,
    tables=["policy_rows", "policy_rows_elsewhere"],
    gives=[_PolicyExtract],
)
def policy_extract(run: StageRun) -> Report:
    """Every row of the policy files in canonical columns, with the file and line that it came from."""
    read = copy_policies if is_shared(run.config, "policies") else read_policies
    return _report("policies", "policy_rows", read(run.warehouse, run.config, run.quarter, run.notes))


@stage(
    "intake",
    when=_has_claims,
    reads=_of_claims,
    tables=["claim_rows", "claim_rows_elsewhere"],
    gives=[_ClaimExtract],
)
def claim_extract(run: StageRun) -> Report:
    """Every row of the claim files in canonical columns, with the file and line that it came from."""
    assert run.config.claims
    if is_shared(run.config, "claims"):
        read, coverage = copy_claims(run.warehouse, run.config, run.quarter, run.notes)
    else:
        read = read_claims(run.warehouse, run.config, run.quarter, run.notes)
        coverage = find_coverage(run.warehouse, run.config.claims, set(read.titles))
    check_valuation(coverage, run.calendar, set(read.titles), run.notes)
    return _report("claims", "claim_rows", read, coverage=coverage.to_json())


@stage(
    "intake",
    when=lambda config: config.experience,
    reads=f"{_YEARS} experience.* filing.losses_from development.basis development.method development.triangle "
    "exposure.unit large_losses.cap limits.basic selected.*",
    tables=["experience_rows", "earned_by_year", "policy_terms", "losses_by_year"],
    gives=[_Start, _Caps],
)
def aggregate_experience(run: StageRun) -> Report:
    """Premium and losses that were supplied already summed by year."""
    rows = read_experience(run.config, run.quarter, run.notes)
    if run.calendar.year_end_month != 12 and not run.config.filing.year_end_month:
        raise ConfigError(
            f"For {run.quarter}, say in which month the experience's years end: filing.year_end_month."
        )
    known = rows[rows["year"] <= run.calendar.latest_year]
    premium = known.filter(["year", "exposure", "earned_premium"])
    run.warehouse.store("experience_rows", rows)
    run.warehouse.store("earned_by_year", premium.rename(columns={"earned_premium": "premium"}))
    results: dict[str, Any] = {"data": {"experience": {"read": len(rows)}}}
    if run.config.claims:
        run.warehouse.store("policy_terms", _as_terms(known, run.calendar, run.notes))
        record_supplied(run.notes.trail, premium)
        return Report(results, {"years": len(known)}, "experience_rows")
    _refuse_parts_of_years(run.config, run.calendar)
    losses = losses_by_year(known, run.config, run.calendar, run.notes)
    start = _start_of_sums(losses.combine_first(premium), run.config, run.calendar, run.notes)
    if run.config.filing.exclude:
        results["excluded"] = _excluded_periods(None, run.config)
    if run.quarter < latest_quarter(rows, run.config).shifted(-3) and "reported_loss" in rows:
        run.notes.warn(
            f"The experience runs past {run.quarter}, so its losses are at later values than were known then."
        )
    run.warehouse.store("losses_by_year", losses)
    record_supplied(run.notes.trail, losses.combine_first(premium))
    results["large_losses"] = {
        "cap": run.config.limits.basic if run.config.limits else run.config.large_losses.cap
    }
    return Report(results, {"years": len(losses)}, "experience_rows", facts={"losses_from": start})
