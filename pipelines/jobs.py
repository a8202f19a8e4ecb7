"""The Dagster definitions of one filing or several."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress

import dagster as dg

from assets import all_stages
from assets.graph import RESOURCE, as_asset
from pipelines.automation import QUARTERS, Automation, extract_sensor, failure_sensor, quarterly_schedule
from pipelines.options import Options
from pipelines.resources import Observer, filings_resource
from ratewright import __version__
from ratewright.config import Config
from ratewright.config.portfolio import Portfolio
from ratewright.errors import ConfigError, InputError
from ratewright.files import digest_of, find_files
from ratewright.periods import Quarter
from ratewright.trail.manifest import code_digest, data_patterns

JOB = "rate_filing"
FILINGS_VARIABLE = "RATEWRIGHT_FILINGS"


def build_definitions(
    configs: Mapping[str, Callable[[], Config]],
    quarters: Sequence[Quarter],
    observer: Observer | None = None,
    options: Options | None = None,
    portfolio: Portfolio | None = None,
) -> dg.Definitions:
    """Assets partitioned by quarter, and also by filing if there are several.

    `configs` maps each filing's name to a function that loads it, so that a run sees the latest edits.
    With a schedule or a sensor in `portfolio`, the quarters are not these but those in Dagster's storage.
    """
    portfolio, options = portfolio or Portfolio(), options or Options()
    fixed = None if portfolio.schedule or portfolio.sensor else [str(quarter) for quarter in quarters]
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
    stages = {name: stage for name, stage in all_stages().items() if any(map(stage.when, loaded))}
    version, automation = _code_version(loaded), Automation(JOB, configs, fixed, portfolio, options)
    # The daemon starts a run again if its process died, but not if a step found a fault.
    retries = {
        "dagster/max_retries": str(options.retries.count),
        "dagster/retry_on_asset_or_op_failure": "false",
        "dagster/retry_strategy": "ALL_STEPS",
    }
    return dg.Definitions(
        assets=[as_asset(stage, stages, partitions, version) for stage in stages.values()],
        jobs=[
            dg.define_asset_job(
                JOB,
                description="From the extracts to the published filing, for one quarter.",
                run_tags=retries,
            )
        ],
        schedules=[quarterly_schedule(automation)],
        sensors=[extract_sensor(automation), failure_sensor(automation)],
        resources={RESOURCE: filings_resource(configs, observer, options)},
        executor=_executor(portfolio),
    )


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


def _code_version(configs: Sequence[Config]) -> str:
    """Changes with the code, an assumption or an input file, so that the UI shows what was built before as stale."""
    files = []
    for config in configs:
        for key, pattern in data_patterns(config):
            # A missing file is the run's to report.
            with suppress(InputError):
                found = find_files(config.folder, pattern.replace("{quarter}", "????Q?"), key)
                files += [file.signature() for file in found]
    digest = digest_of(code_digest(), [config.model_dump_json() for config in configs], files)
    return f"{__version__}+{digest[:10]}"
