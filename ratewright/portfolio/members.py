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
    return _named_beside(config, "credibility.complement_from", config.credibility.complement_from)


def _named_beside(config: Config, key: str, name: str | None) -> Config | None:
    if not name or name.endswith(".json") or load_portfolio(config.folder) is None:
        return None
    guess = config.folder / f"{name}.toml"
    found = {name: guess} if guess.is_file() and _name_of(guess) == name else members(config.folder)
    if name not in found:
        raise ConfigError(f"{key}: there is no filing {name!r} in {config.folder}.{suggestion(name, found)}")
    return load_config(found[name])


def _drawn_on(config: Config) -> dict[str | None, str]:
    """The filings that it or its coverages take a complement from or borrow from, each with a key that says so."""
    inner = {name: key for _, own in config._scopes() for name, key in _drawn_on(own).items()}
    lenders = {lender.filing: f"borrow.{what}" for what, lender in config.borrow.lenders.items()}
    return inner | lenders | {config.credibility.complement_from: "credibility.complement_from"}


def complement_chain(config: Config) -> list[Config]:
    """The filings that must be built before this one, the widest first."""
    chain: dict[str, Config] = {}

    def add(own: Config, later: list[str]) -> None:
        names = [own.filing.name, *later]
        for name, key in _drawn_on(own).items():
            if name in names and load_portfolio(own.folder) is not None:
                raise ConfigError(
                    f"{key} goes round in a circle: {' ← '.join([name, *names])}. Remove it from one."
                )
            if name not in chain and (source := _named_beside(own, key, name)):
                add(source, names)
                chain[source.filing.name] = source

    add(config, [])
    return list(chain.values())


def stands(config: Config, quarter: Quarter) -> bool:
    """Whether a quarter's latest outputs are sealed, or were built from today's code, config and files."""
    folders = Folders.of(config.folder, config.filing.name, quarter)
    return (folders.latest / SEAL).exists() or folders.built_from == Inputs(config, quarter).digest
