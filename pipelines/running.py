"""Materialises a filing's graph in this process."""

from collections.abc import Callable
from pathlib import Path

import dagster as dg

from assets.stage import Report, Stage
from pipelines.jobs import JOB, build_definitions
from pipelines.resources import Observer
from ratewright.config import load_config
from ratewright.errors import RatewrightError
from ratewright.intake.quarters import available_quarters
from ratewright.outputs import Folders
from ratewright.periods import Quarter

QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def run_filing(
    path: str | Path, quarter: str | None = None, on_stage: Callable[[Stage, Report], None] = lambda *_: None
) -> Path:
    """Build and publish one quarter, by default the latest complete one, and return its output folder."""
    config = load_config(path)
    chosen = Quarter.parse(quarter) if quarter else available_quarters(config)[-1]
    observer = Observer(on_stage, default_quarter=not quarter)
    job = build_definitions({config.filing.name: lambda: config}, [chosen], observer).resolve_job_def(JOB)
    with dg.DagsterInstance.ephemeral(settings={"telemetry": {"enabled": False}}) as instance:
        result = job.execute_in_process(QUIET, instance, partition_key=str(chosen), raise_on_error=False)
    if observer.errors:
        error = observer.errors[0]
        raise KeyboardInterrupt if isinstance(error, dg.DagsterExecutionInterruptedError) else error
    if not result.success:
        causes = [event.message or "" for event in result.all_events if event.is_failure]
        raise RatewrightError("The run did not finish. " + " ".join(causes))
    return Folders.of(config.folder, config.filing.name, chosen).published
