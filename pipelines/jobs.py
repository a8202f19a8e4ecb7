"""The Dagster definitions of one filing or several."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress

import dagster as dg

from assets import all_stages
from assets.graph import RESOURCE, as_asset
from pipelines.resources import Observer, filings_resource
from ratewright import __version__
from ratewright.config import Config
from ratewright.errors import InputError
from ratewright.intake.files import find_files
from ratewright.periods import Quarter
from ratewright.trail.manifest import code_digest, data_patterns
from ratewright.trail.stored import digest_of

JOB = "rate_filing"


def build_definitions(
    configs: Mapping[str, Callable[[], Config]], quarters: Sequence[Quarter], observer: Observer | None = None
) -> dg.Definitions:
    """Assets partitioned by quarter, and also by filing if there are several.

    `configs` maps each filing's name to a function that loads it, so that a run sees the latest edits.
    """
    partitions: dg.PartitionsDefinition = dg.StaticPartitionsDefinition(
        [str(quarter) for quarter in quarters]
    )
    if len(configs) > 1:
        filings = dg.StaticPartitionsDefinition(list(configs))
        partitions = dg.MultiPartitionsDefinition({"filing": filings, "quarter": partitions})
    loaded = [load() for load in configs.values()]
    stages = {name: stage for name, stage in all_stages().items() if any(map(stage.when, loaded))}
    version = _code_version(loaded)
    return dg.Definitions(
        assets=[as_asset(stage, stages, partitions, version) for stage in stages.values()],
        jobs=[
            dg.define_asset_job(
                JOB, description="From the extracts to the published filing, for one quarter."
            )
        ],
        resources={RESOURCE: filings_resource(configs, observer)},
        # DuckDB allows one writing process, and Great Expectations takes seconds to import.
        executor=dg.in_process_executor,
    )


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
