"""Materialises a filing's graph, in this process or on a cluster."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import dagster as dg

from assets.stage import Report, Stage
from pipelines.automation import NOTICE_TAG, QUARTERS, cause_of, partition_key
from pipelines.jobs import JOB, build_definitions
from pipelines.options import Options
from pipelines.resources import FULL_TAG, MEMORY_TAG, TERMINATED, THREADS_TAG, Observer
from ratewright.config import Config, load_config
from ratewright.errors import CheckFailedError, RatewrightError
from ratewright.intake.quarters import remembered_quarters
from ratewright.outputs import Folders
from ratewright.periods import Quarter
from ratewright.portfolio.members import members

QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def run_filing(
    path: str | Path,
    quarter: str | None = None,
    on_stage: Callable[[Stage, Report], None] = lambda *_: None,
    *,
    options: Options | None = None,
) -> Path:
    """Build and publish one quarter, by default the latest complete one, and return its output folder.

    Stages that are current are not built again, unless `options` say so.
    """
    config, options = load_config(path), options or Options()
    limit = options.machine.memory_limit
    chosen = Quarter.parse(quarter) if quarter else remembered_quarters(config, memory_limit=limit)[-1]
    return _materialise(config, chosen, not quarter, on_stage, options)


def _materialise(
    config: Config,
    chosen: Quarter,
    is_default: bool,
    on_stage: Callable[[Stage, Report], None],
    options: Options,
) -> Path:
    options = replace(options, folders={config.filing.name: config.folder})
    observer = Observer(on_stage, default_quarter=is_default, wants_metadata=False)
    job = build_definitions(
        {config.filing.name: lambda: config}, [chosen], observer, options
    ).resolve_job_def(JOB)
    with dg.DagsterInstance.ephemeral(settings={"telemetry": {"enabled": False}}) as instance:
        result = job.execute_in_process(QUIET, instance, partition_key=str(chosen), raise_on_error=False)
    if observer.errors:
        error = observer.errors[0]
        raise KeyboardInterrupt if isinstance(error, dg.DagsterExecutionInterruptedError) else error
    if not result.success:
        causes = [event.message or "" for event in result.all_events if event.is_failure]
        raise RatewrightError("The run did not finish. " + " ".join(causes))
    return Folders.of(config.folder, config.filing.name, chosen).published


def run_on_cluster(home: Path, folder: Path, name: str, quarter: Quarter, options: Options) -> None:
    """Build one filing of a portfolio that has `[cluster]`. The run enters the history of Dagster's `home`."""
    job = dg.build_reconstructable_job(
        f"{__package__}.definitions",
        "job_for",
        reconstructable_args=(str(folder),),
        reconstructor_working_directory=str(home),
    )
    asked = {
        FULL_TAG: options.full and "true",
        THREADS_TAG: options.machine.threads,
        MEMORY_TAG: options.machine.memory_limit,
    }
    tags = {tag: str(value) for tag, value in asked.items() if value}
    tags["dagster/partition"] = partition_key(name, quarter, members(folder))
    with dg.DagsterInstance.from_config(str(home)) as instance:
        instance.add_dynamic_partitions(QUARTERS, [str(quarter)])
        # This process waits for the outcome and gives the notice, so the daemon is to do neither again.
        tags |= {"dagster/max_retries": "0", NOTICE_TAG: "false"}
        with dg.execute_job(job, instance, run_config=QUIET, tags=tags) as result:
            if result.dagster_run.status == dg.DagsterRunStatus.CANCELED:
                raise RatewrightError(TERMINATED)
            if not result.success:
                cause = cause_of(
                    result.get_step_failure_events(),
                    result.get_run_failure_event(),
                    Folders.of(folder, name, quarter),
                )
                raise (CheckFailedError if "A blocking check failed" in cause else RatewrightError)(cause)
