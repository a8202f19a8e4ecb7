"""A team's own Great Expectations suites, and the run's checks in its formats."""

from typing import Any

from typing_extensions import TypedDict

from assets.run import Run
from assets.stage import Report, StageRun, _ClaimExtract, _PolicyExtract, stage
from ratewright.config import Config
from ratewright.engine.typed import result
from ratewright.errors import InputError
from ratewright.files import find_files
from ratewright.quality.data_docs import _as_expectations, _write_data_docs
from ratewright.quality.suite_file import _read_suite
from ratewright.quality.suite_findings import _as_validated, _suite_findings, _suite_rows
from ratewright.quality.suite_running import _run_suite
from ratewright.quality.suite_table import _SuiteTable


@result("facts")
class _Validated(TypedDict):
    suites: dict[str, list[dict[str, Any]]]


def _has_suites(config: Config) -> bool:
    return bool((section := config.great_expectations) and (section.policies or section.claims))


@stage(
    "quality",
    ["policy_extract", "claim_extract"],
    when=_has_suites,
    reads="great_expectations.* policies.* claims.*",
    gives=[_Validated],
    checks={
        "policies_suite": "Your own suite holds on the policy extract.",
        "claims_suite": "Your own suite holds on the claim extract.",
    },
)
def team_suites(run: StageRun) -> Report:
    """Your own Great Expectations suites, run on the extracts as they were sent, within the filing's filter."""
    config, section = run.config, run.config.great_expectations
    assert section
    findings, rows, suites = [], [], {}
    for extract, stored, kind in (
        ("policies", "policy_rows", _PolicyExtract),
        ("claims", "claim_rows", _ClaimExtract),
    ):
        if not (suite := getattr(section, extract)):
            continue
        file, *more = find_files(config.folder, suite.path, f"great_expectations.{extract}", run.quarter)
        if more:
            raise InputError(
                f"great_expectations.{extract}: {suite.path!r} matches several files. Name one suite."
            )
        source, expectations = getattr(config, extract), _read_suite(file)
        files = find_files(config.folder, source.path, f"{extract}.path", run.quarter)
        titles = [title for title in run.get(kind)["columns"].values() if title]
        table = _SuiteTable(run.warehouse, files, source, extract, stored, titles)
        judged = list(zip(expectations, _run_suite(table, expectations), strict=True))
        findings += _suite_findings(extract, file.name, judged, section.critical)
        rows += _suite_rows(extract, judged)
        suites[f"your_{extract}_suite"] = _as_validated(judged)
    figures = {"expectations": len(rows), "failed": sum(not row["passed"] for row in rows)}
    return Report({"great_expectations": rows}, figures, findings=findings, facts={"suites": suites})


@stage("outputs", ["results"], when=lambda config: config.great_expectations)
def data_docs(run: Run) -> Report:
    """`great_expectations/`: each asset's checks as a suite with its results, and Data Docs that open offline."""
    suites = dict(validated["suites"]) if (validated := run.find(_Validated)) else {}
    for name in run.ancestors(run.stages["data_docs"]):
        if name != "team_suites" and (record := run.record(name))["findings"]:
            suites[name.replace("/", "_")] = _as_expectations(record["findings"], record["messages"])
    files = _write_data_docs(run.folders.work, f"{run.stated.filing.name} {run.quarter}", suites)
    return Report(figures={"suites": len(suites)}, files=files)
