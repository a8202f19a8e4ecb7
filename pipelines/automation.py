"""The quarterly schedule, the sensor for new extracts, and the notice of a failure."""

import json
import re
import time
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import dagster as dg

from pipelines.notices import send_notice
from pipelines.options import Options
from pipelines.resources import filing_and_quarter
from ratewright.config import Config
from ratewright.config.portfolio import Portfolio, Schedule, Sensor
from ratewright.errors import RatewrightError
from ratewright.intake.quarters import last_ended
from ratewright.outputs import Folders
from ratewright.periods import Quarter
from ratewright.portfolio.arrivals import Arrival, Watch

QUARTERS = "ratewright_quarters"
"""The partitions of unattended filings, which gain each quarter as it comes."""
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

    def request(
        self, instance: Callable[[], dg.DagsterInstance], name: str, quarter: Quarter, key: str
    ) -> dg.RunRequest | None:
        if self.quarters is None:
            instance().add_dynamic_partitions(QUARTERS, [str(quarter)])
        elif str(quarter) not in self.quarters:
            return None
        return dg.RunRequest(
            f"{name}|{quarter}|{key}", partition_key=partition_key(name, quarter, self.configs)
        )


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
            for name in automation.configs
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
        for name, load in automation.configs.items():
            if time.time() - started > SECONDS_PER_TICK:
                reasons["there was no time left to look"].append(name)
                continue
            try:
                found, fault = watch.look(load(), time.time()), None
            except (RatewrightError, OSError) as error:
                found = fault = str(error)
            if watch.is_to_be_told(name, fault, time.time()):
                _tell(context, automation, name, f"New extracts will start no run. {fault}")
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


def _tell(context: dg.SensorEvaluationContext, automation: Automation, name: str, cause: str) -> None:
    """A webhook that is down must not keep the other filings from starting."""
    if automation.options.after_run:
        automation.options.after_run()
    if automation.portfolio.notice:
        try:
            send_notice(automation.portfolio.notice, name, None, cause)
        except RatewrightError as error:
            context.log.error(str(error))


def _unknown(quarter: Quarter, section: str) -> str:
    return f"{quarter} is not a partition. Reload the definitions, or put [{section}] in portfolio.toml."


def failure_sensor(automation: Automation) -> dg.SensorDefinition:
    portfolio, options = automation.portfolio, automation.options
    is_on = portfolio.notice or portfolio.schedule or portfolio.sensor

    @dg.run_failure_sensor(
        name="failure_notice",
        minimum_interval_seconds=min((portfolio.sensor or Sensor()).interval_seconds, 30),
        default_status=dg.DefaultSensorStatus["RUNNING" if is_on else "STOPPED"],
        description="Puts a run that has failed for good on the overview, and posts it to the webhook.",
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
        if portfolio.notice:
            send_notice(portfolio.notice, name, str(quarter), cause, run.run_id)

    return failure_notice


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
