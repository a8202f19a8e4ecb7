"""Materialises a filing's graph, in this process or on a cluster."""

import sqlite3
import sys
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

import dagster as dg
import sqlalchemy

from assets.stage import Report, Stage
from pipelines.automation import NOTICE_TAG, QUARTERS, cause_of, partition_key
from pipelines.definitions import _in_history
from pipelines.history import _home, _opened, _served_with
from pipelines.jobs import _QUIET, _execute, build_definitions
from pipelines.options import Options
from pipelines.printing import printable
from pipelines.resources import FULL_TAG, MEMORY_TAG, TERMINATED, THREADS_TAG, Observer
from ratewright.config import Config, load_config
from ratewright.errors import CheckFailedError, RatewrightError
from ratewright.intake.quarters import remembered_quarters
from ratewright.outputs import Folders
from ratewright.periods import Quarter
from ratewright.portfolio.members import members

QUIET = _QUIET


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
    return _materialise(Path(path), config, chosen, not quarter, on_stage, options)


def _materialise(
    path: Path,
    config: Config,
    quarter: Quarter,
    is_default: bool,
    on_stage: Callable[[Stage, Report], None],
    options: Options,
) -> Path:
    """The run enters the config's history, under the partition and in the graph that the UI has for it."""
    name, observer = config.filing.name, Observer(on_stage, default_quarter=is_default)

    def execute(instance: dg.DagsterInstance, filings: Mapping[str, Path]) -> None:
        configs = {other: partial(load_config, file) for other, file in filings.items()} | {
            name: lambda: config
        }
        own = replace(options, folders={other: file.parent for other, file in filings.items()})
        definitions = build_definitions(configs, [], observer, own, _automated=())
        _execute(definitions, instance, partition_key(name, quarter, configs), quarter, observer)

    path = path.absolute()
    try:
        paths = _served_with(path)
        with _opened(_home(paths)) as instance:
            execute(instance, _in_history(paths) | {name: path})
    except Exception as error:
        if error in observer.errors and not _is_of_history(error):
            raise
        observer.errors.clear()
        cause = str(error).strip().partition("\n")[0][:200]
        print(
            printable(f"Warning: this run is not in Dagster's history, which cannot be used ({cause})."),
            file=sys.stderr,
        )
        with dg.DagsterInstance.ephemeral(settings={"telemetry": {"enabled": False}}) as instance:
            execute(instance, {name: path})
    return Folders.of(config.folder, name, quarter).published


def _is_of_history(error: BaseException | None) -> bool:
    """Ratewright itself has no other use for these."""
    return isinstance(error, sqlalchemy.exc.SQLAlchemyError | sqlite3.Error)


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
