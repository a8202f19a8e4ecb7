"""An extract that holds many filings' rows: read once, and kept in `out/.shared` for each to copy its own.

The stored rows are sorted by `part`, the values of the filter's columns. Each claim row also has `home`, the
part of its policy, because claims follow their policies out of a filter.
"""

import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from itertools import product
from pathlib import Path
from typing import Any

import duckdb
from filelock import FileLock

from ratewright.config import Config
from ratewright.config.extracts import Extract
from ratewright.files import digest_of, find_files, stamp_of
from ratewright.intake.conventions import filter_values
from ratewright.intake.coverage import Coverage, find_coverage
from ratewright.intake.extracts import (
    _is_cumulative,
    columns_wanted,
    read_claims,
    read_policies,
    refuse_empty_filter,
)
from ratewright.intake.filters import _mention_filter_misses
from ratewright.intake.reader import FileRead, TableRead
from ratewright.notes import Notes
from ratewright.periods import Quarter
from ratewright.trail.manifest import versions
from ratewright.warehouse import Warehouse, literal

KEPT_DAYS = 7
"""A stored extract that no run has used for this long is removed."""
_NOT_IN_THE_READING = {
    "filter",
    "shared",
    "unmatched",
    "unplaced",
    "respelled_ids",
    "peril_is",
    "zero_claims",
}
# Control characters, which no value of a filter can hold.
_JOINT, _EVERYONE = "\x1f", "\x1e"


def is_shared(config: Config, extract: str) -> bool:
    """Claims are shared whenever policies are: only the whole policy extract tells whose they are."""
    assert config.claims
    if config._is_one_file:
        return False
    return bool(config.policies and config.policies.shared) or (extract == "claims" and config.claims.shared)


def copy_policies(warehouse: Warehouse, config: Config, quarter: Quarter | None, notes: Notes) -> TableRead:
    """Make `policy_rows` of the filing's rows, and `policy_rows_elsewhere`, the totals of the others."""
    assert config.policies
    with _stored(warehouse, config, "policies", quarter) as reading:
        warehouse.create("policy_rows", "intake/shared/own_policies", parts=_parts(config.policies))
        warehouse.create(
            "policy_rows_elsewhere", "intake/shared/elsewhere", rows="policy_rows", cumulative=False
        )
    refuse_empty_filter(warehouse, "policy_rows", config.policies, "policies")
    return _replayed(reading, config.policies, "policies", notes)


def copy_claims(
    warehouse: Warehouse, config: Config, quarter: Quarter | None, notes: Notes
) -> tuple[TableRead, Coverage]:
    """Make `claim_rows` and `claim_rows_elsewhere`. The coverage is that of the whole extract."""
    assert config.claims
    with _stored(warehouse, config, "claims", quarter) as reading:
        parts = _parts(config.claims)
        homes = _parts(config.policies) if config.policies and config.policies.shared else None
        warehouse.create("claim_rows", "intake/shared/own_claims", parts=parts, homes=homes)
        warehouse.create(
            "claim_rows_elsewhere",
            "intake/shared/elsewhere",
            rows="claim_rows",
            cumulative=_is_cumulative(config),
        )
        warehouse.create("in_parts", "intake/shared/in_parts", kind="temp view", parts=parts)
        refuse_empty_filter(warehouse, "in_parts", config.claims, "claims")
        warehouse.drop_temporary()
    return _replayed(reading, config.claims, "claims", notes), Coverage.from_json(reading["coverage"])


def shared_coverage(warehouse: Warehouse, config: Config) -> tuple[set[str], Coverage]:
    """The claim extract's columns and coverage, without copying a row."""
    with _stored(warehouse, config, "claims", None) as reading:
        return set(reading["titles"]), Coverage.from_json(reading["coverage"])


def _parts(source: Extract) -> list[str]:
    return [_EVERYONE, *map(_JOINT.join, product(*map(filter_values, source.filter.values())))]


def _replayed(reading: dict[str, Any], source: Extract, key: str, notes: Notes) -> TableRead:
    for warning in reading["warnings"]:
        notes.warn(warning)
    notes.defaults += reading["defaults"]
    values: list[Counter[str]] = [Counter() for _ in source.filter]
    for part in (part for part in reading["parts"] if part["part"] != _EVERYONE):
        for rows, value in zip(values, part["part"].split(_JOINT), strict=False):
            rows[value] += part["rows"]
    _mention_filter_misses(source, key, values, notes)
    return TableRead(
        [FileRead(**file) for file in reading["files"]], reading["titles"], tuple(reading["unused"])
    )


def _identity(config: Config, extract: str, quarter: Quarter | None) -> tuple[object, object]:
    """How the files are read, and the state that they are in."""
    source = getattr(config, extract)
    files = find_files(config.folder, source.path, f"{extract}.path", quarter)
    how = [
        source.model_dump(exclude=_NOT_IN_THE_READING),
        list(source.filter),
        repr(columns_wanted(config, extract)),
        [file.name for file in files],
    ]
    state = [stamp_of(file.path) for file in files]
    if extract == "claims" and is_shared(config, "policies"):
        policies = _identity(config, "policies", quarter)
        return [how, policies[0]], [state, policies[1]]
    return how, state


@contextmanager
def _stored(
    warehouse: Warehouse, config: Config, extract: str, quarter: Quarter | None
) -> Iterator[dict[str, Any]]:
    """Attach the stored extract as `shared`, reading the files first if no other run has."""
    how, state = _identity(config, extract, quarter)
    folder, slot = config.folder / "out" / ".shared", f"{extract}-{digest_of(how)[:16]}"
    path = folder / f"{slot}-{digest_of(versions(), state)[:16]}.duckdb"
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / f"{slot}.lock"):
        try:
            _attach(warehouse, path)
        except duckdb.Error:
            _evict(folder, slot)
            store = _store_policies if extract == "policies" else _store_claims
            _write(warehouse, path, folder / f"{slot}.part", lambda whole: store(whole, config, quarter))
            _attach(warehouse, path)
        path.touch()
    try:
        yield warehouse.recall("reading", database="shared")
    finally:
        with suppress(duckdb.Error):
            warehouse.connection.execute("detach shared")


def _attach(warehouse: Warehouse, path: Path) -> None:
    warehouse.connection.execute(f"attach {literal(path)} as shared (read_only)")


def _evict(folder: Path, slot: str) -> None:
    for path in folder.glob("*.duckdb"):
        with suppress(FileNotFoundError):
            if path.name.startswith(slot) or time.time() - path.stat().st_mtime > KEPT_DAYS * 86400:
                path.unlink()


def _write(like: Warehouse, path: Path, partial: Path, fill: Callable[[Warehouse], dict[str, Any]]) -> None:
    """The file gets its name only when it is whole."""

    def clear() -> None:
        for leftover in (partial, Path(f"{partial}.wal")):
            leftover.unlink(missing_ok=True)

    clear()
    try:
        with like.sibling(partial) as whole:
            whole.keep("reading", fill(whole))
            whole.connection.execute("checkpoint")
        partial.replace(path)
    finally:
        clear()


def _store_policies(whole: Warehouse, config: Config, quarter: Quarter | None) -> dict[str, Any]:
    notes = Notes()
    read = read_policies(whole, config, quarter, notes, whole=True)
    whole.create("homes", "intake/shared/homes")
    whole.create("movers", "intake/shared/movers")
    return _reading(whole, "policy_rows", read, notes)


def _reading(
    whole: Warehouse, rows: str, read: TableRead, notes: Notes, cumulative: bool = False
) -> dict[str, Any]:
    whole.create("totals", "intake/shared/totals", rows=rows, cumulative=cumulative)
    parts = whole.rows("intake/shared/parts", rows=rows)
    return asdict(read) | {"warnings": notes.warnings, "defaults": notes.defaults, "parts": parts}


def _store_claims(whole: Warehouse, config: Config, quarter: Quarter | None) -> dict[str, Any]:
    assert config.claims
    notes = Notes()
    read = read_claims(whole, config, quarter, notes, whole=True, kind="temp view")
    if is_shared(config, "policies"):
        with _stored(whole, config, "policies", quarter):
            whole.create("claims", "intake/shared/claims", has_homes=True)
            whole.create("movers", "intake/shared/movers_parts")
    else:
        whole.create("claims", "intake/shared/claims", has_homes=False)
    whole.drop_temporary()
    whole.connection.execute("alter table claims rename to claim_rows")
    coverage = find_coverage(whole, config.claims, set(read.titles)).to_json()
    return _reading(whole, "claim_rows", read, notes, _is_cumulative(config)) | {"coverage": coverage}
