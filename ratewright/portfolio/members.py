"""Which filings a folder holds."""

import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from ratewright.config import Config, load_config, read_content
from ratewright.config.filing import Filing
from ratewright.config.portfolio import PORTFOLIO, load_portfolio
from ratewright.engine.basis import Inputs
from ratewright.errors import ConfigError, RatewrightError, suggestion
from ratewright.outputs import Folders
from ratewright.periods import Quarter
from ratewright.trail.stored import SEAL

_NOT_FILINGS = ("pyproject.toml",)


def members(folder: Path) -> dict[str, Path]:
    """Each `*.toml` by its filing's name. One that cannot be read goes by its file's, so that it can fail by itself."""
    left_out = (*_NOT_FILINGS, *[PORTFOLIO] * (load_portfolio(folder) is not None))
    paths = [p for p in sorted(folder.glob("*.toml")) if p.name not in left_out and p.name[0] not in ".~"]
    if not paths:
        raise ConfigError(
            f"{folder} holds no filing. Give a filing.toml, or a folder with a .toml for each filing."
        )
    return by_name(paths)


def by_name(paths: Iterable[Path]) -> dict[str, Path]:
    found: dict[str, Path] = {}
    for path in paths:
        name = _name_of(path)
        # Some file systems would give the two one output folder.
        if twin := next((found[other] for other in found if other.casefold() == name.casefold()), None):
            raise ConfigError(
                f"Two of the filings have the same filing.name, {name}: {twin} and {path}. Rename one."
            )
        found[name] = path
    return found


def _name_of(path: Path) -> str:
    with suppress(RatewrightError):
        return load_config(path).filing.name
    with suppress(RatewrightError, LookupError, TypeError, ValueError):
        return Filing(name=read_content(path)["filing"]["name"]).name
    # It names a partition and a folder.
    return re.sub(r"[^\w -]", "_", path.stem)


def choose(found: dict[str, Path], names: Iterable[str]) -> dict[str, Path]:
    for name in names:
        if name not in found:
            raise ConfigError(f"There is no filing {name!r} in the folder.{suggestion(name, found)}")
    return {name: found[name] for name in names} or found


def complement_source(config: Config) -> Config | None:
    """The filing in the same portfolio from which this one takes its complement."""
    name = config.credibility.complement_from
    if not name or name.endswith(".json") or load_portfolio(config.folder) is None:
        return None
    guess = config.folder / f"{name}.toml"
    found = {name: guess} if guess.is_file() and _name_of(guess) == name else members(config.folder)
    if name not in found:
        raise ConfigError(
            f"credibility.complement_from: there is no filing {name!r} in {config.folder}.{suggestion(name, found)}"
        )
    return load_config(found[name])


def complement_chain(config: Config) -> list[Config]:
    """The filings that must be built before this one, the widest first."""
    chain = [config]
    while source := complement_source(chain[0]):
        names = [link.filing.name for link in chain]
        if source.filing.name in names:
            circle = " ← ".join([source.filing.name, *names])
            raise ConfigError(
                f"credibility.complement_from goes round in a circle: {circle}. Remove it from one."
            )
        chain.insert(0, source)
    return chain[:-1]


def stands(config: Config, quarter: Quarter) -> bool:
    """Whether a quarter's latest outputs are sealed, or were built from today's code, config and files."""
    folders = Folders.of(config.folder, config.filing.name, quarter)
    return (folders.latest / SEAL).exists() or folders.built_from == Inputs(config, quarter).digest
