"""Makes Dagster assets and asset checks of the stages."""

from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import dagster as dg
import pandas as pd

from assets.lineage import column_sources
from assets.run import Run
from assets.stage import Report, Stage
from ratewright.files import digest_of
from ratewright.notes import Notes
from ratewright.results import plain
from ratewright.trail.recording import Trail

PREVIEW_ROWS = 12
RESOURCE = "filings"


def as_asset(
    stage: Stage,
    in_graph: Collection[str],
    partitions: dg.PartitionsDefinition,
    code_version: str | None = None,
) -> dg.AssetsDefinition:
    """The resource `filings` opens the run that a partition stands for, and turns faults into failures."""

    @dg.asset(
        name=stage.name,
        description=stage.description,
        group_name=stage.group,
        deps=[dep for dep in stage.deps if dep in in_graph],
        partitions_def=partitions,
        required_resource_keys={RESOURCE},
        kinds={"duckdb"},
        code_version=code_version,
        output_required=False,
        check_specs=[
            dg.AssetCheckSpec(name, asset=stage.name, description=description, blocking=True)
            for name, description in stage.checks.items()
        ],
    )
    def compute(context: dg.AssetExecutionContext) -> Iterator[dg.MaterializeResult]:
        filings = getattr(context.resources, RESOURCE)
        run, outcome = filings.build(context, stage)
        if outcome is None:
            skipped = {"note": "This filing does not use it."}
            yield dg.MaterializeResult(metadata=skipped, check_results=_check_results(stage, []))
            return
        with filings.reported(context):
            # The last stage closes the warehouse, and one that is blocked leaves no record.
            record: Any = run.record(stage.name) if run.is_open else None
            if outcome.findings is None:
                run.notes = Notes(record["warnings"], trail=Trail(record["figures"]))
                findings = [
                    f | {"message": m} for f, m in zip(record["findings"], record["messages"], strict=True)
                ]
            else:
                findings = [f.to_json() | {"message": f.message()} for f in outcome.findings]
            metadata = _metadata(run, stage, outcome.report) if filings.wants_metadata else {}
            if outcome.upstream:
                metadata["built first"] = ", ".join(outcome.upstream)
                context.log.warning(
                    f"These were missing or stale, and were built first: {metadata['built first']}."
                )
            for name in set(outcome.upstream).intersection(in_graph):
                note = {"note": f"It was missing or stale when {stage.name} was asked for."}
                context.log_event(
                    dg.AssetMaterialization(name, metadata=note, partition=context.partition_key)
                )
        version = (
            dg.DataVersion(digest_of(record["data_version"], record["file_hashes"])[:16]) if record else None
        )
        yield dg.MaterializeResult(
            metadata=metadata, check_results=_check_results(stage, findings), data_version=version
        )

    return compute


def _check_results(stage: Stage, findings: list[dict[str, Any]]) -> list[dg.AssetCheckResult]:
    results = []
    for check in stage.checks:
        own = [finding for finding in findings if finding["check"] == check]
        failed = [finding for finding in own if not finding["passed"]]
        table = pd.DataFrame(own, columns=["subject", "rule", "severity", "observed", "passed"])
        results.append(
            dg.AssetCheckResult(
                check_name=check,
                passed=not failed,
                severity=dg.AssetCheckSeverity.ERROR
                if any(finding["severity"] == "block" for finding in failed)
                else dg.AssetCheckSeverity.WARN,
                description="\n".join(finding["message"] for finding in failed)
                or (None if own else "Nothing to test."),
                metadata={"expectations": len(own), "failed": len(failed), "results": _table(table)},
            )
        )
    return results


def _metadata(run: Run, stage: Stage, report: Report) -> dict[str, Any]:
    metadata = {name: _figure(value) for name, value in report.figures.items()}
    if report.is_reused:
        metadata["note"] = "Nothing that it rests on has changed, so it was not computed again."
    if report.table:
        columns = run.warehouse.columns(report.table)
        metadata |= {
            "dagster/table_name": report.table,
            "dagster/row_count": run.warehouse.count(report.table),
            "dagster/column_schema": dg.TableSchema(
                [dg.TableColumn(name, kind) for name, kind in columns.items()]
            ),
            "dagster/column_lineage": dg.TableColumnLineage(
                {
                    column: [dg.TableColumnDep(dg.AssetKey(asset), name) for asset, name in sources]
                    for column, sources in column_sources(run, stage, list(columns)).items()
                }
            ),
            "preview": _table(run.warehouse.read(report.table, PREVIEW_ROWS)),
        }
    if run.notes.warnings:
        metadata["warnings"] = dg.MetadataValue.json(run.notes.warnings)
    return metadata


def _figure(value: object) -> object:
    figure = value if isinstance(value, Path) else plain(value)
    return round(figure, 2 if abs(figure) >= 100 else 6) if isinstance(figure, float) else figure


def _table(frame: pd.DataFrame) -> dg.MetadataValue:
    """A table value, not Markdown, so that users' text stays text."""

    def cell(value: object) -> str | float | bool | None:
        if pd.isna(value):
            return None
        return (
            round(value, 4) if isinstance(value, float) else value if isinstance(value, bool) else str(value)
        )

    records = [
        dg.TableRecord({name: cell(value) for name, value in row.items()}) for row in frame.to_dict("records")
    ]
    return dg.MetadataValue.table(
        records, schema=dg.TableSchema([dg.TableColumn(str(name)) for name in frame])
    )
