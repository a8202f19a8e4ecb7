"""What `dagster dev` and `ratewright ui` load.

The filings are the configs and folders in `RATEWRIGHT_FILINGS`, separated as in `PATH`. Without it they are
the portfolio or the `filing.toml` in the working directory, or else the demo, which is written to `demo/`
if it is not there.
"""

import os
from collections.abc import Collection
from contextlib import suppress
from datetime import date
from functools import partial
from pathlib import Path

import dagster as dg

from pipelines.jobs import FILINGS_VARIABLE, JOB, build_definitions
from pipelines.options import Options
from ratewright.config import load_config, read_content
from ratewright.config.portfolio import Portfolio, load_portfolio
from ratewright.demo import write_demo
from ratewright.errors import RatewrightError
from ratewright.intake.quarters import last_ended, remembered_quarters
from ratewright.periods import Quarter
from ratewright.portfolio.members import by_name, members
from ratewright.portfolio.overview import refresh_overview


def home_of(paths: list[Path]) -> Path:
    """The folder whose `portfolio.toml` says how the filings are run."""
    return paths[0] if paths[0].is_dir() else paths[0].parent


def filings_in(paths: list[Path]) -> dict[str, Path]:
    return by_name(file for path in paths for file in (members(path).values() if path.is_dir() else [path]))


def quarters_of(paths: list[Path]) -> list[Quarter]:
    """A fault in a config that was named is raised. One in a folder is left to its own run."""
    quarters: set[Quarter] = set()
    for path in filings_in(paths).values():
        with suppress(*[RatewrightError] * (path not in paths)):
            quarters.update(remembered_quarters(load_config(path)))
    return sorted(quarters) or [last_ended(date.today())]


def definitions_for(paths: list[Path]) -> dg.Definitions:
    """Of configs, and of folders of them."""
    return _definitions(paths, filings_in(paths), None)


def _in_history(paths: list[Path]) -> dict[str, Path]:
    """These filings and those beside them. All share one history, and so need the same partitions."""
    named = filings_in(paths)
    beside: dict[str, Path] = {}
    for folder in dict.fromkeys(path.parent for path in paths if not path.is_dir()):
        is_portfolio = load_portfolio(folder) is not None
        with suppress(RatewrightError):
            beside |= {
                name: path for name, path in members(folder).items() if is_portfolio or _is_config(path)
            }
    return dict(sorted((beside | named).items()))


def _is_config(path: Path) -> bool:
    with suppress(RatewrightError):
        return "filing" in read_content(path) or bool(load_config(path))
    return False


def _with_history(paths: list[Path]) -> dg.Definitions:
    return _definitions(paths, _in_history(paths), filings_in(paths))


def _definitions(
    paths: list[Path], filings: dict[str, Path], automated: Collection[str] | None
) -> dg.Definitions:
    home = home_of(paths)
    stated = load_portfolio(home)
    portfolio = stated or Portfolio()
    options = Options(
        machine=portfolio.machine,
        retries=portfolio.retries,
        folders={name: path.parent for name, path in filings.items()},
        after_run=partial(refresh_overview, home) if stated or paths[0].is_dir() else None,
    )
    quarters = [] if portfolio.schedule or portfolio.sensor or automated else quarters_of(paths)
    configs = {name: partial(load_config, path) for name, path in filings.items()}
    return build_definitions(configs, quarters, None, options, portfolio, automated)


def job_for(folder: str) -> dg.JobDefinition:
    """What a worker loads for a run that the command line started."""
    return _with_history([Path(folder)]).resolve_job_def(JOB)


@dg.definitions
def defs() -> dg.Definitions:
    paths = [Path(text).absolute() for text in os.environ.get(FILINGS_VARIABLE, "").split(os.pathsep) if text]
    if not paths and load_portfolio(Path.cwd()):
        paths = [Path.cwd()]
    if not paths:
        own, demo = Path("filing.toml").absolute(), Path("demo", "filing.toml").absolute()
        paths = [own if own.exists() else demo if demo.exists() else write_demo(demo.parent)]
    return _with_history(paths)
