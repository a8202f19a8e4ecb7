"""The quarterly schedule, the sensor for new extracts, and the notice of a failure."""

import json
import re
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import dagster as dg

from pipelines.options import Options
from pipelines.outbox import _Outbox
from pipelines.resources import _QUARTERS, filing_and_quarter
from ratewright.config import Config
from ratewright.config.portfolio import Portfolio, Schedule, Sensor
from ratewright.errors import RatewrightError
from ratewright.intake.quarters import last_ended
from ratewright.outputs import Folders
from ratewright.periods import Quarter
from ratewright.portfolio.arrivals import Arrival, Watch

QUARTERS = _QUARTERS
"""The partitions in the UI, which gain each quarter as it comes."""
NOTICE_TAG = "ratewright/notice"
SECONDS_PER_TICK = 25
"""Dagster gives a sensor a minute. Filings that are not reached are looked at in the next tick."""


@dataclass(frozen=True)
class Automation:
    job: str
    configs: Mapping[str, Callable[[], Config]]
    quarters: list[str] | None
    """The fixed partitions. None if they grow."""
    portfolio: Portfolio
    options: Options
    _chosen: Collection[str] | None = None
    """Those of `configs` that it runs. By default all."""

    @property
    def _filings(self) -> list[str]:
        return [name for name in self.configs if self._chosen is None or name in self._chosen]

    @property
    def _outbox(self) -> _Outbox | None:
        folder = next(iter(self.options.folders.values()), Path.cwd())
        return _Outbox.of(notice, folder) if (notice := self.portfolio.notice) else None

    def request(
        self, instance: Callable[[], dg.DagsterInstance], name: str, quarter: Quarter, key: str
    ) -> dg.RunRequest | None:
        """The run adds a quarter that is new. With its tag given, Dagster does not look for the partition first."""
        if self.quarters is not None and str(quarter) not in self.quarters:
            return None
        partition = partition_key(name, quarter, self.configs)
        tags = {"dagster/partition": str(partition)}
        if len(self.configs) > 1:
            tags |= {"dagster/partition/filing": name, "dagster/partition/quarter": str(quarter)}
        return dg.RunRequest(f"{name}|{quarter}|{key}", tags=tags, partition_key=partition)


def partition_key(name: str, quarter: Quarter, names: Mapping[str, object]) -> str:
    return dg.MultiPartitionKey({"filing": name, "quarter": str(quarter)}) if len(names) > 1 else str(quarter)


def cron_lines(schedule: Schedule) -> list[str]:
    """The days are those of a year that is not a leap year.

    >>> cron_lines(Schedule(lag_days=15))
    ['0 6 15 1,4,7,10 *']
    """
    months = defaultdict(list)
    for number in range(4):
        day = Quarter.parse("2025Q1").shifted(number).end + timedelta(schedule.lag_days)
        months[day.day].append(day.month)
    clock = f"{schedule.time.minute} {schedule.time.hour}"
    return [f"{clock} {day} {','.join(map(str, sorted(own)))} *" for day, own in sorted(months.items())]


def closed_quarter(day: date, lag_days: int) -> Quarter:
    """The latest quarter whose books are closed on a day."""
    return last_ended(day - timedelta(lag_days))


def quarterly_schedule(automation: Automation) -> dg.ScheduleDefinition:
    settings = automation.portfolio.schedule or Schedule()

    @dg.schedule(
        name="quarterly",
        job_name=automation.job,
        cron_schedule=cron_lines(settings),
        execution_timezone=settings.time_zone,
        default_status=dg.DefaultScheduleStatus["RUNNING" if automation.portfolio.schedule else "STOPPED"],
        description=f"Runs every filing {settings.lag_days} days after each quarter's end.",
    )
    def quarterly(context: dg.ScheduleEvaluationContext) -> list[dg.RunRequest] | dg.SkipReason:
        quarter = closed_quarter(context.scheduled_execution_time.date(), settings.lag_days)
        requests = [
            automation.request(lambda: context.instance, name, quarter, "scheduled")
            for name in automation._filings
        ]
        return [request for request in requests if request] or dg.SkipReason(_unknown(quarter, "schedule"))

    return quarterly


def extract_sensor(automation: Automation) -> dg.SensorDefinition:
    settings = automation.portfolio.sensor or Sensor()

    @dg.sensor(
        name="new_extracts",
        job_name=automation.job,
        minimum_interval_seconds=settings.interval_seconds,
        default_status=dg.DefaultSensorStatus["RUNNING" if automation.portfolio.sensor else "STOPPED"],
        description="Runs a filing when its files have fully arrived, once for each new content.",
    )
    def new_extracts(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        memory, started = json.loads(context.cursor or "{}"), time.time()
        watch, requests, reasons = Watch(settings, memory), [], defaultdict(list)
        looked = memory.setdefault("looked", {})
        for name in sorted(automation._filings, key=lambda name: looked.get(name, 0)):
            if time.time() - started > SECONDS_PER_TICK:
                reasons["there was no time left to look"].append(name)
                continue
            looked[name] = time.time()
            try:
                found, fault = watch.look(automation.configs[name](), time.time()), None
            except (RatewrightError, OSError) as error:
                found = fault = str(error)
            if watch.is_to_be_told(name, fault, time.time()):
                _tell(automation, name, f"New extracts will start no run. {fault}")
            if not isinstance(found, Arrival):
                reasons[found].append(name)
            elif request := automation.request(lambda: context.instance, name, found.quarter, found.key):
                requests.append(request)
            else:
                reasons[_unknown(found.quarter, "sensor")].append(name)
                del memory["filings"][name]
        skipped = "; ".join(f"{', '.join(names)}: {reason}" for reason, names in reasons.items())
        return dg.SensorResult(requests, skip_reason=None if requests else skipped, cursor=json.dumps(memory))

    return new_extracts


def _tell(automation: Automation, name: str, cause: str) -> None:
    if automation.options.after_run:
        automation.options.after_run()
    if outbox := automation._outbox:
        outbox.add(name, None, cause, None)


def _notice_sensor(automation: Automation) -> dg.SensorDefinition:
    @dg.sensor(
        name="send_notices",
        minimum_interval_seconds=min((automation.portfolio.sensor or Sensor()).interval_seconds, 30),
        default_status=dg.DefaultSensorStatus["RUNNING" if automation.portfolio.notice else "STOPPED"],
        description="Posts each waiting notice to the webhook, once. A slow webhook so holds up no other sensor.",
    )
    def send_notices() -> dg.SkipReason:
        outbox = automation._outbox
        sent, faults = outbox.send(SECONDS_PER_TICK) if outbox else (0, [])
        if faults:
            raise RatewrightError(" ".join(faults))
        return dg.SkipReason(f"Notices sent: {sent}.")

    return send_notices


def _unknown(quarter: Quarter, section: str) -> str:
    return f"{quarter} is not a partition. Reload the definitions, or put [{section}] in portfolio.toml."


def failure_sensor(automation: Automation) -> dg.SensorDefinition:
    portfolio, options = automation.portfolio, automation.options
    is_on = portfolio.notice or portfolio.schedule or portfolio.sensor

    @dg.run_failure_sensor(
        name="failure_notice",
        minimum_interval_seconds=min((portfolio.sensor or Sensor()).interval_seconds, 30),
        default_status=dg.DefaultSensorStatus["RUNNING" if is_on else "STOPPED"],
        description="Puts a run that has failed for good on the overview, and leaves a notice of it to be sent.",
    )
    def failure_notice(context: dg.RunFailureSensorContext) -> None:
        run = context.dagster_run
        is_quiet = run.tags.get("dagster/will_retry") == "true" or run.tags.get(NOTICE_TAG) == "false"
        if is_quiet or not (key := run.tags.get("dagster/partition")):
            return
        name, quarter = filing_and_quarter(key, automation.configs)
        folders = Folders.of(options.folders[name], name, quarter) if name in options.folders else None
        cause = cause_of(context.get_step_failure_events(), context.failure_event, folders)
        if folders and not context.get_step_failure_events():
            folders.note_failure(cause)
            if options.after_run:
                options.after_run()
        if outbox := automation._outbox:
            outbox.add(name, str(quarter), cause, run.run_id)

    return failure_notice


def _signal_sensor(automation: Automation) -> dg.SensorDefinition:
    @dg.run_status_sensor(
        run_status=dg.DagsterRunStatus.SUCCESS,
        name="signal_notice",
        minimum_interval_seconds=min((automation.portfolio.sensor or Sensor()).interval_seconds, 30),
        default_status=dg.DefaultSensorStatus["RUNNING" if automation.portfolio.notice else "STOPPED"],
        description="Leaves a notice to be sent of each run whose monitoring has a signal.",
    )
    def signal_notice(context: dg.RunStatusSensorContext) -> None:
        run, outbox, folders = context.dagster_run, automation._outbox, automation.options.folders
        if outbox and (key := run.tags.get("dagster/partition")):
            name, quarter = filing_and_quarter(key, automation.configs)
            if name in folders:
                outbox.add_signals(Folders.of(folders[name], name, quarter), run.run_id)

    return signal_notice


def cause_of(steps: Sequence[dg.DagsterEvent], failure: dg.DagsterEvent, folders: Folders | None) -> str:
    """In a user's words: the first step that failed, or else what stopped the run."""
    for step in steps[:1]:
        data = step.step_failure_data
        if data.user_failure_data and data.user_failure_data.description:
            return data.user_failure_data.description
        # Of a check that blocks, Dagster gives only the name.
        if folders and folders.failure:
            return folders.failure
        return data.error.message.strip() if data.error else step.message or ""
    error = getattr(failure.event_specific_data, "error", None)
    cause = re.sub(r"^ratewright\.errors\.\w+: ", "", error.message.strip()) if error else failure.message
    return f"The run did not finish. {cause}"
