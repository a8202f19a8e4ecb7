"""The Dagster definitions of one filing or several."""

import re
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace

import dagster as dg

from assets import all_stages
from assets.graph import RESOURCE, _as_assets
from assets.observing import _source_specs
from assets.scopes import _stages_of, _switched_on
from pipelines.automation import (
    NOTICE_TAG,
    QUARTERS,
    Automation,
    _notice_sensor,
    _signal_sensor,
    extract_sensor,
    failure_sensor,
    partition_key,
    quarterly_schedule,
)
from pipelines.changes import _change_sensor
from pipelines.options import Options
from pipelines.resources import Observer, filings_resource
from ratewright import __version__
from ratewright.config import Config
from ratewright.config.portfolio import Portfolio
from ratewright.engine.graph import _union
from ratewright.engine.sources import _sources
from ratewright.engine.stage import Stage
from ratewright.errors import ConfigError, RatewrightError
from ratewright.periods import Quarter
from ratewright.trail.manifest import code_digest

JOB = "rate_filing"
_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}
FILINGS_VARIABLE = "RATEWRIGHT_FILINGS"


def build_definitions(
    configs: Mapping[str, Callable[[], Config]],
    quarters: Sequence[Quarter],
    observer: Observer | None = None,
    options: Options | None = None,
    portfolio: Portfolio | None = None,
    _automated: Collection[str] | None = None,
) -> dg.Definitions:
    """Assets partitioned by quarter, and also by filing if there are several.

    `configs` maps each filing's name to a function that loads it, so that a run sees the latest edits.
    With a schedule or a sensor in `portfolio`, the quarters are not these but those in Dagster's storage.
    So they are with `_automated`, the filings that the schedule and the sensor may run.
    """
    portfolio, options = portfolio or Portfolio(), options or Options()
    grows = portfolio.schedule or portfolio.sensor or _automated is not None
    fixed = None if grows else [str(quarter) for quarter in sorted(set(quarters))]
    partitions: dg.PartitionsDefinition = (
        dg.DynamicPartitionsDefinition(name=QUARTERS)
        if fixed is None
        else dg.StaticPartitionsDefinition(fixed)
    )
    if len(configs) > 1:
        for name in configs:
            if re.search(r"[,\[\]]|\.\.\.", name):
                raise ConfigError(f"filing.name {name!r}: Dagster allows no , [ ] or ... here. Rename it.")
        filings = dg.StaticPartitionsDefinition(list(configs))
        partitions = dg.MultiPartitionsDefinition({"filing": filings, "quarter": partitions})
    loaded = _loadable(configs)
    graphs = list(_graphs(loaded))
    stages = _union([graph for graph, _ in graphs])
    version, sources = f"{__version__}+{code_digest()[:10]}", _sources(graphs)
    automation = Automation(JOB, configs, fixed, portfolio, options, _automated)
    observed = sorted({source for own in sources.values() for source in own})

    def build_first(instance: dg.DagsterInstance, name: str, quarter: Quarter) -> None:
        own = Observer()
        quietly = replace(options, full=False, after_run=None)
        others = build_definitions(
            configs,
            [*quarters, quarter],
            own,
            quietly,
            portfolio.model_copy(update={"cluster": None}),
            _automated,
        )
        _execute(others, instance, partition_key(name, quarter, configs), quarter, own)

    # The daemon starts a run again if its process died, but not if a step found a fault.
    retries = {
        "dagster/max_retries": str(options.retries.count),
        "dagster/retry_on_asset_or_op_failure": "false",
        "dagster/retry_strategy": "ALL_STEPS",
    }
    return dg.Definitions(
        assets=[
            _as_assets("filing", list(stages.values()), stages, partitions, version, sources),
            *_source_specs(observed, partitions),
        ],
        jobs=[
            dg.define_asset_job(
                JOB,
                description="From the extracts to the published filing, for one quarter.",
                run_tags=retries,
            )
        ],
        schedules=[quarterly_schedule(automation)],
        sensors=[
            extract_sensor(automation),
            failure_sensor(automation),
            _notice_sensor(automation),
            _signal_sensor(automation),
            _change_sensor(automation, observed, stages),
        ],
        resources={RESOURCE: filings_resource(configs, observer, options, build_first)},
        executor=_executor(portfolio),
    )


def _graphs(configs: Sequence[Config]) -> Iterator[tuple[dict[str, Stage], Config]]:
    """A fault in how a filing divides its extracts is left to its own run."""
    for config in configs:
        try:
            yield _stages_of(all_stages(), config), config
        except ConfigError:
            yield _switched_on(all_stages(), config), config


def _execute(
    definitions: dg.Definitions, instance: dg.DagsterInstance, key: str, quarter: Quarter, observer: Observer
) -> None:
    """Run one partition in this process, and raise what stopped it."""
    instance.add_dynamic_partitions(QUARTERS, [str(quarter)])
    # This process reports the outcome, so the daemon is neither to try again nor to give a notice.
    tags = {
        "dagster/max_retries": "0",
        NOTICE_TAG: "false",
        ".dagster/repository": "__repository__@ratewright",
    }
    with warnings.catch_warnings():
        # Dagster cannot close its own event loop within a notebook's.
        warnings.filterwarnings("ignore", "coroutine 'BaseEventLoop.shutdown_asyncgens'")
        result = definitions.resolve_job_def(JOB).execute_in_process(
            _QUIET, instance, partition_key=key, raise_on_error=False, tags=tags
        )
    if observer.errors:
        error = observer.errors[0]
        raise KeyboardInterrupt if isinstance(error, dg.DagsterExecutionInterruptedError) else error
    if not result.success:
        causes = [event.message or "" for event in result.all_events if event.is_failure]
        raise RatewrightError("The run did not finish. " + " ".join(causes))


def _executor(portfolio: Portfolio) -> dg.ExecutorDefinition:
    if portfolio.cluster:
        from pipelines.cluster import cluster_executor

        return cluster_executor(portfolio.cluster)
    # DuckDB allows one writing process, and Great Expectations takes seconds to import.
    return dg.in_process_executor


def _loadable(configs: Mapping[str, Callable[[], Config]]) -> list[Config]:
    """A config that cannot be read fails its own runs. Only if none can is there no graph."""
    loaded, errors = [], []
    for load in configs.values():
        try:
            loaded.append(load())
        except ConfigError as error:
            errors.append(error)
    if not loaded:
        raise errors[0]
    return loaded
