"""Keeps the statuses that Dagster shows true, where its own bookkeeping would not."""

import json
from collections import defaultdict
from collections.abc import Iterable

import dagster as dg
import sqlalchemy
from dagster._core.events import AssetMaterializationPlannedData
from dagster._core.storage.event_log import SqlEventLogStorage
from dagster._core.storage.event_log.schema import AssetCheckExecutionsTable

_NO_RUN = ""


def _unplan_assets(context: dg.AssetExecutionContext, names: Iterable[str]) -> None:
    """Dagster shows as failed whatever a failed run was the last to plan. These are planned again, by no run."""
    for name in names:
        plan = AssetMaterializationPlannedData(dg.AssetKey.from_user_string(name), context.partition_key)
        event = dg.DagsterEvent("ASSET_MATERIALIZATION_PLANNED", context.job_name, event_specific_data=plan)
        context.instance.report_dagster_event(event, _NO_RUN)


def _unplan_checks(context: dg.AssetExecutionContext) -> None:
    """A check that was never reached keeps its last outcome."""
    _forget_checks(context.instance, run_id=context.run.run_id, execution_status="PLANNED")


def _failing_elsewhere(instance: dg.DagsterInstance, partition: str) -> dict[tuple[str, str], list[str]]:
    """By asset and check, the other partitions whose last outcome failed. An asset's page shows only the latest."""
    failing, row = defaultdict(list), AssetCheckExecutionsTable.c
    latest = sqlalchemy.select(sqlalchemy.func.max(row.id)).where(row.execution_status != "PLANNED")
    query = sqlalchemy.select(row.asset_key, row.check_name, row.partition).where(
        row.id.in_(latest.group_by(row.asset_key, row.check_name, row.partition)),
        row.execution_status == "FAILED",
        row.partition != partition,
    )
    if isinstance(storage := instance.event_log_storage, SqlEventLogStorage):
        with storage.index_connection() as connection:
            for asset, check, other in sorted(map(tuple, connection.execute(query).fetchall())):
                failing["/".join(json.loads(asset)), check].append(other)
    return failing


def _report_check(instance: dg.DagsterInstance, check: dg.AssetCheckEvaluation) -> None:
    """Outside a run. Dagster has room for one such outcome of a check in a partition, so the last one goes."""
    key = check.asset_key.to_string()
    _forget_checks(
        instance, run_id=_NO_RUN, asset_key=key, check_name=check.check_name, partition=check.partition
    )
    instance.report_runless_asset_event(check)


def _forget_checks(instance: dg.DagsterInstance, **which: object) -> None:
    if isinstance(storage := instance.event_log_storage, SqlEventLogStorage):
        with storage.index_connection() as connection:
            connection.execute(AssetCheckExecutionsTable.delete().filter_by(**which))
