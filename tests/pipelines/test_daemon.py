"""The schedule, the sensor and the notice under the real Dagster daemon, started as in a checkout."""

import os
import signal
import sys
import time
from contextlib import ExitStack
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import dagster as dg
import pytest

from pipelines.ui import prepare_instance
from ratewright.outputs import Folders
from ratewright.periods import Quarter
from tests.pipelines.daemon import (
    SCHEDULE,
    ask_for_a_backfill,
    start_schedule_a_quarter_ago,
    ticks,
    watch_failures_from_the_start,
)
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


def process_of_the_backfill(instance):
    for run in instance.get_runs(dg.RunsFilter.for_backfill("earlier")):
        for entry in instance.all_logs(run.run_id, of_type=dg.DagsterEventType.STEP_START):
            return entry.dagster_event.pid
    return None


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
