"""The schedule, the sensor and the notice under the real Dagster daemon, started as in a checkout."""

import os
import signal
import sys
import time
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import dagster as dg
import pytest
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
from pipelines.ui import prepare_instance
from ratewright.config.portfolio import Schedule
from ratewright.outputs import Folders
from ratewright.periods import Quarter
from tests.pipelines.harness import (
    DEFAULTS,
    change_for,
    needs_posix,
    overview_of,
    results_of,
    started,
    wait_for,
    webhook,
    write_experience,
    write_portfolio,
)
from tests.support import ROOT

pytestmark = needs_posix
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


def ask_for_a_backfill(instance, quarter):
    instance.add_dynamic_partitions(QUARTERS, [quarter])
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
            partition_names=[quarter],
        )
    )


def process_of_the_backfill(instance):
    for run in instance.get_runs(dg.RunsFilter.for_backfill("earlier")):
        for entry in instance.all_logs(run.run_id, of_type=dg.DagsterEventType.STEP_START):
            return entry.dagster_event.pid
    return None


def ticks(instance, name):
    """Newest first."""
    states = [state for state in instance.all_instigator_state() if state.instigator_name == name]
    return [tick for s in states for tick in instance.get_ticks(s.instigator_origin_id, s.selector_id)]


def test_the_schedule_the_sensor_the_notice_and_a_backfill(tmp_path, monkeypatch):
    """The file of 2023Q4 arrives, and comes again. That of the scheduled quarter is late.

    The first run of a backfill of 2022Q4 is killed while it waits for the quarter's lock.
    """

    def send():
        write_experience(tmp_path / "wi_2023Q4.csv", 900)
        (tmp_path / "2023Q4.ready").touch()
        return time.time()

    def skipped_since(moment):
        found = ticks(instance, "new_extracts")
        return [tick.skip_reason for tick in found if tick.timestamp > moment and tick.skip_reason]

    sensor = {"interval_seconds": 5, "settle_seconds": 0, "ready_file": "{quarter}.ready"}
    defaults = DEFAULTS | {"experience": {"path": "{filing}_{quarter}.csv"}}
    notice = {"webhook_variable": "HOOK"}
    write_portfolio(
        tmp_path, {"wi": 600}, defaults, schedule=SCHEDULE, sensor=sensor, notice=notice, machine={"runs": 2}
    )
    command = [sys.executable, "-m", "dagster._daemon", "run", "-w", "workspace.yaml"]
    with ExitStack() as stack:
        url, posted = stack.enter_context(webhook())
        monkeypatch.setenv("HOOK", url)
        home = prepare_instance([tmp_path])
        instance = stack.enter_context(dg.DagsterInstance.from_config(str(home)))
        start_schedule_a_quarter_ago(instance)
        watch_failures_from_the_start(instance)
        stack.enter_context(started(command, ROOT, DAGSTER_HOME=str(home), RATEWRIGHT_FILINGS=str(tmp_path)))
        assert wait_for(lambda: skipped_since(0))[0] == "wi: a file is missing"
        write_experience(tmp_path / "wi_2022Q4.csv", 700)
        lock = Folders.of(tmp_path, "wi", Quarter.parse("2022Q4")).lock()
        ask_for_a_backfill(instance, "2022Q4")
        send()
        wait_for(lambda: (tmp_path / "out/wi/2023Q4").exists())
        sent_again = send()
        assert wait_for(lambda: skipped_since(sent_again))[0] == "wi: nothing is new"
        os.kill(wait_for(lambda: process_of_the_backfill(instance)), signal.SIGKILL)
        lock.release()
        wait_for(lambda: (tmp_path / "out/wi/2022Q4").exists())
        wait_for(lambda: posted and all(run.is_finished for run in instance.get_runs()))
        runs, (tick,) = instance.get_runs(), ticks(instance, "quarterly")

    due = datetime.fromtimestamp(tick.timestamp, ZoneInfo("Pacific/Auckland"))
    closed = Quarter.containing(due.date()).shifted(-1)
    assert (due.date(), f"{due:%H:%M}") == (closed.end + timedelta(20), "07:30")
    outcomes = sorted((run.tags["dagster/partition"], run.status.value) for run in runs)
    assert outcomes == [
        ("2022Q4", "FAILURE"),
        ("2022Q4", "SUCCESS"),
        ("2023Q4", "SUCCESS"),
        (str(closed), "FAILURE"),
    ]
    earlier = results_of(tmp_path, "wi", "2022Q4")
    assert earlier["indication"]["indicated_change"] == pytest.approx(change_for(700))
    assert results_of(tmp_path, "wi")["indication"]["indicated_change"] == pytest.approx(change_for(900))
    assert [(notice["filing"], notice["quarter"]) for notice in posted] == [("wi", str(closed))]
    assert posted[0]["cause"].startswith(f"experience.path: no file 'wi_{closed}.csv'")
    assert overview_of(tmp_path)["wi"]["error"] == posted[0]["cause"]
