"""`manifest.json`: what a run read, what ran, and what it made."""

import platform
from collections.abc import Callable, Iterator
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import BaseModel

from ratewright import __version__
from ratewright.config import Config
from ratewright.config.base import _PUBLIC_FILE
from ratewright.config.extracts import Source
from ratewright.config.manual import _table_patterns
from ratewright.files import QUERIES, InputFile, digest_of, find_files, sha256_of
from ratewright.periods import Quarter
from ratewright.trail.filed_results import earlier_filings, filing_at

if TYPE_CHECKING:
    from ratewright.warehouse import Warehouse

EXTRACT_KEYS = ("policies.path", "claims.path")
"""The large inputs, which are copied under a seal only on request."""
COMPLEMENT_KEY = "credibility.complement_from"
_PACKAGES = (
    "dagster",
    "duckdb",
    "great-expectations",
    "numpy",
    "pandas",
    "python-calamine",
    "scipy",
    "typst",
)


def data_patterns(section: BaseModel, prefix: str = "") -> Iterator[tuple[str, str]]:
    """The key and the path or glob of each data file that a config names."""
    own = {key: source.path for key, source, _ in _sources(section, prefix)}
    if isinstance(section, Config) and section._manual:
        own |= _table_patterns(section.folder, section._manual)
    yield from own.items()
    if isinstance(section, Config):
        yield from _of_overlays(section, lambda config: dict(data_patterns(config)), own).items()


def _of_overlays(
    config: Config, patterns: Callable[[Config], dict[str, str]], own: dict[str, str]
) -> dict[str, str]:
    """The patterns that only a coverage, a part or a scenario has."""
    whole = dict(own)
    for prefix, inner in config._scopes():
        whole |= {
            prefix + key: pattern for key, pattern in patterns(inner).items() if own.get(key) != pattern
        }
    return {key: pattern for key, pattern in whole.items() if key not in own} | {
        f"scenarios.{name}.{key}": pattern
        for name in config.scenarios
        for key, pattern in patterns(config._scenario(name)).items()
        if whole.get(key) != pattern
    }


def _public_keys(config: Config) -> set[str]:
    own = {key for key, _, is_public in _sources(config, "") if is_public}
    own |= dict(_table_patterns(config.folder, config._manual)).keys() if config._manual else set()
    return own | {prefix + key for prefix, inner in config._scopes() for key in _public_keys(inner)}


def _sources(section: BaseModel, prefix: str, is_public: bool = False) -> Iterator[tuple[str, Source, bool]]:
    if isinstance(section, Source):
        yield f"{prefix}path", section, is_public
    for name, value in section:
        for place, item in _members(name, value):
            if isinstance(item, BaseModel):
                is_declared = _PUBLIC_FILE in type(section).model_fields[name].metadata
                yield from _sources(item, f"{prefix}{place}.", is_declared)


def _public_inputs(config: Config, inputs: list[dict[str, str]], read_whole: set[str]) -> list[str]:
    """The hashes of the inputs that may go to the regulator.

    They are other filings' results, and the files of keys that are declared public if nothing in them was left unread.
    """
    keys = _public_keys(config)
    private = {
        entry["sha256"]
        for entry in inputs
        if entry["key"] not in filed_patterns(config)
        and not (entry["key"] in keys and entry["sha256"] in read_whole)
    }
    return sorted({entry["sha256"] for entry in inputs} - private)


def _members(name: str, value: object) -> list[tuple[str, object]]:
    if isinstance(value, list | dict):
        pairs = value.items() if isinstance(value, dict) else enumerate(value)
        return [(f"{name}.{key}", item) for key, item in pairs]
    return [(name, value)]


def filed_patterns(config: Config) -> dict[str, str]:
    """The same for the results of other filings."""
    named = {
        "large_losses.frozen_from": config.large_losses.frozen_from,
        "backtest.filed": config.backtest.filed if config.backtest else None,
        COMPLEMENT_KEY: config.credibility.complement_pattern,
        **{f"borrow.{what}.filing": lender.pattern for what, lender in config.borrow.lenders.items()},
    }
    own = {key: pattern for key, pattern in named.items() if pattern}
    return own | _of_overlays(config, filed_patterns, own)


def input_files(config: Config, quarter: Quarter) -> Iterator[tuple[str, InputFile]]:
    for key, pattern in data_patterns(config):
        yield from ((key, file) for file in find_files(config.folder, pattern, key, quarter))
    for key, pattern in filed_patterns(config).items():
        if key.endswith((COMPLEMENT_KEY, ".filing")):
            yield key, filing_at(config.folder, pattern, key, quarter)[0]
        else:
            yield from ((key, file) for file, _ in earlier_filings(config.folder, pattern, key, quarter))


@cache
def code_digest() -> str:
    """Of the source and queries, so that two builds with one version number can be told apart."""
    library = Path(__file__).parents[1]
    files = [
        *sorted(library.rglob("*.py")),
        *sorted((library.parent / "assets").rglob("*.py")),
        *sorted(file for file in library.rglob("*") if file.suffix in (".csv", ".json", ".toml")),
        *sorted(QUERIES.rglob("*.sql")),
    ]
    return digest_of(*map(sha256_of, files))


@cache
def _installed() -> dict[str, str]:
    return {name: version(name) for name in _PACKAGES}


def versions() -> dict[str, str]:
    ours = {"ratewright": __version__, "code_sha256": code_digest(), "python": platform.python_version()}
    return ours | _installed()


def table_hashes(warehouse: "Warehouse") -> dict[str, dict[str, Any]]:
    """Each table's rows and content hash. Hashes compare only within one version of DuckDB."""
    return {table: table_hash(warehouse, table) for table in warehouse.tables()}


def table_hash(warehouse: "Warehouse", table: str) -> dict[str, Any]:
    location = warehouse._location(table)
    summed, rows = (
        warehouse.row("trail/table_hash", table=location),
        warehouse.connection.sql(f"from {location}"),
    )
    columns = dict(zip(rows.columns, map(str, rows.types), strict=True))
    return {"rows": summed["rows"], "hash": digest_of(columns, summed)}
