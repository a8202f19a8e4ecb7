"""What `dagster dev` and `ratewright ui` load.

The filings are the configs in `RATEWRIGHT_FILINGS`, separated as in `PATH`. Without it they are
`filing.toml` in the working directory, or else the demo, which is written to `demo/` if it is not there.
"""

import os
from functools import partial
from pathlib import Path

import dagster as dg

from pipelines.jobs import build_definitions
from ratewright.config import load_config
from ratewright.demo import write_demo
from ratewright.errors import ConfigError
from ratewright.intake.quarters import available_quarters

FILINGS_VARIABLE = "RATEWRIGHT_FILINGS"


def definitions_for(paths: list[Path]) -> dg.Definitions:
    names = [load_config(path).filing.name for path in paths]
    if len(set(names)) < len(names):
        raise ConfigError(f"Two of the filings have the same filing.name: {', '.join(names)}. Rename one.")
    quarters = sorted({quarter for path in paths for quarter in available_quarters(load_config(path))})
    return build_definitions(
        {name: partial(load_config, path) for name, path in zip(names, paths, strict=True)}, quarters
    )


@dg.definitions
def defs() -> dg.Definitions:
    paths = [Path(text).absolute() for text in os.environ.get(FILINGS_VARIABLE, "").split(os.pathsep) if text]
    if not paths:
        own, demo = Path("filing.toml").absolute(), Path("demo", "filing.toml").absolute()
        paths = [own if own.exists() else demo if demo.exists() else write_demo(demo.parent)]
    return definitions_for(paths)
