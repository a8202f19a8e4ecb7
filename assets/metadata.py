"""What the Dagster UI shows of a stage: its figures, its table, its links and the outcomes of its checks."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import quote

import dagster as dg
import pandas as pd

from assets.lineage import column_sources
from assets.run import Run
from assets.stage import Report, Stage
from ratewright.exhibits.model import show
from ratewright.results import plain
from ratewright.trail.places import _schemas

_PREVIEW_ROWS = 12
_UP_TO_DATE = "up_to_date"
_key = dg.AssetKey.from_user_string
"""A stage of a coverage or a part has their names before its own, with slashes."""
_LINKS = {
    "Report": "summary.html",
    "Memorandum": "memorandum.pdf",
    "Forms": "forms.pdf",
    "Workbook": "exhibits.xlsx",
    "Data Docs": "great_expectations/data_docs/index.html",
}


def _link(run: Run, path: Path) -> dg.MetadataValue:
    """`ratewright ui` serves a config's `out` folder at this address."""
    return dg.MetadataValue.url(f"/out/{quote(path.relative_to(run.folders.filing.parent).as_posix())}")


def _headline(run: Run, results: Mapping[str, Any]) -> dict[str, str]:
    """An asset's overview shows its latest partition without naming it."""
    indication = results.get("indication", {})
    labels = {
        "indicated_change": "Indicated change",
        "credibility_weighted_change": "Credibility-weighted change",
    }
    changes = {
        label: show(indication[key], "change")
        for key, label in labels.items()
        if indication.get(key) is not None
    }
    return changes | {"Filing": f"{run.stated.filing.name}, {run.quarter}"}


def _of_the_filing(run: Run, results: Mapping[str, Any]) -> dict[str, Any]:
    out = run.folders.published
    links = {label: _link(run, out / name) for label, name in _LINKS.items() if (out / name).exists()}
    if (overview := run.folders.filing.with_name("overview.html")).exists() or run.stated._merged is not None:
        links["Overview"] = _link(run, overview)
    coverages = {
        f"{name}, indicated": show(own["indication"]["indicated_change"], "change")
        for name, own in results.get("coverages", {}).items()
    }
    return _headline(run, results) | links | coverages


def _metadata(run: Run, stage: Stage, report: Report) -> dict[str, Any]:
    metadata = _headline(run, report.results) | {
        name: _figure(value) for name, value in report.figures.items()
    }
    if report.is_reused:
        metadata["note"] = "Nothing that it rests on has changed, so it was not computed again."
    if report.table:
        run.warehouse._enter(_schemas(stage._place))
        columns = run.warehouse.columns(report.table)
        sources = column_sources(run, stage, list(columns))
        lineage = [(column, ", ".join(map(".".join, own))) for column, own in sources.items()]
        metadata |= {
            "dagster/table_name": report.table,
            "dagster/row_count": run.warehouse.count(report.table),
            "dagster/column_schema": dg.TableSchema(
                [dg.TableColumn(name, kind) for name, kind in columns.items()]
            ),
            "dagster/column_lineage": dg.TableColumnLineage(
                {
                    column: [dg.TableColumnDep(_key(asset), name) for asset, name in own]
                    for column, own in sources.items()
                }
            ),
            # Open-source Dagster stores the lineage above, but has no screen for it.
            "column lineage": _table(pd.DataFrame(lineage, columns=["column", "comes from"])),
            "preview": _table(run.warehouse.read(report.table, _PREVIEW_ROWS)),
        }
    if run.notes.warnings:
        metadata["warnings"] = dg.MetadataValue.json(run.notes.warnings)
    return metadata


def _evaluations(
    stage: Stage, findings: list[dict[str, Any]], partition: str, links: Mapping[str, Any]
) -> list[dg.AssetCheckEvaluation]:
    """Each of its checks, for one filing and quarter. Only what stops the run is an error."""
    evaluations = []
    for check in stage.checks:
        own = [finding for finding in findings if finding["check"] == check]
        failed = [finding for finding in own if not finding["passed"]]
        table = pd.DataFrame(own, columns=["subject", "rule", "severity", "observed", "passed"])
        blocks = any(finding["severity"] == "block" for finding in failed)
        evaluations.append(
            dg.AssetCheckEvaluation(
                _key(stage.name),
                check,
                passed=not failed,
                severity=dg.AssetCheckSeverity["ERROR" if blocks else "WARN"],
                description="\n".join(finding["message"] for finding in failed)
                or (None if own else "Nothing to test."),
                metadata={
                    "expectations": len(own),
                    "failed": len(failed),
                    "results": _table(table),
                    **(links if failed else {}),
                },
                partition=partition,
            )
        )
    return evaluations


def _freshness(name: str, partition: str, changes: str | None = None) -> dg.AssetCheckEvaluation:
    return dg.AssetCheckEvaluation(
        _key(name),
        _UP_TO_DATE,
        passed=changes is None,
        severity=dg.AssetCheckSeverity.WARN,
        description=changes,
        partition=partition,
    )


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
