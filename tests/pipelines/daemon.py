"""Sets and reads the state of Dagster's daemon."""

import time
from datetime import UTC, datetime

import dagster as dg
from dagster._core.definitions.run_request import InstigatorType
from dagster._core.definitions.run_status_sensor_definition import RunStatusSensorCursor
from dagster._core.execution.backfill import BulkActionStatus, PartitionBackfill
from dagster._core.remote_origin import (
    RegisteredCodeLocationOrigin,
    RemoteInstigatorOrigin,
    RemotePartitionSetOrigin,
    RemoteRepositoryOrigin,
)
from dagster._core.scheduler.instigation import (
    InstigatorState,
    InstigatorStatus,
    ScheduleInstigatorData,
    SensorInstigatorData,
)

from pipelines.automation import QUARTERS, cron_lines
from ratewright.config.portfolio import Schedule

REPOSITORY = RemoteRepositoryOrigin(RegisteredCodeLocationOrigin("ratewright"), "__repository__")


SCHEDULE = {"time_zone": "Pacific/Auckland", "lag_days": 20, "time": "07:30"}


def start_schedule_a_quarter_ago(instance):
    """As if the daemon had been down since then, so that a tick is due."""
    data = ScheduleInstigatorData(cron_lines(Schedule(**SCHEDULE)), time.time() - 100 * 86_400)
    origin = RemoteInstigatorOrigin(REPOSITORY, "quarterly")
    instance.add_instigator_state(
        InstigatorState(origin, InstigatorType.SCHEDULE, InstigatorStatus.RUNNING, data)
    )


def watch_failures_from_the_start(instance):
    """A new sensor for failures passes over those before its first tick, and the overdue run could be one."""
    cursor = RunStatusSensorCursor(record_id=-1, update_timestamp=datetime.now(UTC).isoformat()).to_json()
    origin = RemoteInstigatorOrigin(REPOSITORY, "failure_notice")
    instance.add_instigator_state(
        InstigatorState(
            origin, InstigatorType.SENSOR, InstigatorStatus.RUNNING, SensorInstigatorData(cursor=cursor)
        )
    )


def ask_for_a_backfill(instance, *quarters):
    instance.add_dynamic_partitions(QUARTERS, list(quarters))
    instance.add_backfill(
        PartitionBackfill(
            "earlier",
            BulkActionStatus.REQUESTED,
            from_failure=False,
            tags={},
            backfill_timestamp=time.time(),
            partition_set_origin=RemotePartitionSetOrigin(
                repository_origin=REPOSITORY, partition_set_name="rate_filing_partition_set"
            ),
            partition_names=list(quarters),
        )
    )


def ticks(instance, name):
    """Newest first."""
    states = [state for state in instance.all_instigator_state() if state.instigator_name == name]
    return [tick for s in states for tick in instance.get_ticks(s.instigator_origin_id, s.selector_id)]


def history(folder):
    return dg.DagsterInstance.from_config(str(folder / "out/.dagster"))


def checks(instance, asset, check):
    """The last outcome in each partition."""
    records = instance.event_log_storage.get_asset_check_execution_history(
        dg.AssetCheckKey(dg.AssetKey.from_user_string(asset), check), 100
    )
    return {
        record.partition: record.evaluation
        for record in reversed(records)
        if record.status.value != "PLANNED"
    }


def stale(instance):
    names = ("aggregate_experience", "trend", "indication", "published_filing")
    return {
        (name, key)
        for name in names
        for key, check in checks(instance, name, "up_to_date").items()
        if not check.passed
    }
