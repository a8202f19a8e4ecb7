"""Exports the lines of the source files that a figure rests on."""

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import duckdb

from ratewright.errors import InputError
from ratewright.outputs import WAREHOUSE
from ratewright.spreadsheets import as_inert_text
from ratewright.trail.derivations import Derivations
from ratewright.trail.places import _place_of, _prefix
from ratewright.warehouse import Warehouse, render

HEADER = ("figure", "file", "line", "id", "contribution")
_BATCH = 50_000


def source_lines(folder: Path, derivations: Derivations, figure: str) -> Iterator[tuple[Any, ...]]:
    """Rows under `HEADER`. The contributions to one figure add up to it.

    A figure that no sum of lines leads to, such as a relativity, rests on every accepted line, without shares.
    """
    if not (folder / WAREHOUSE).is_file():
        raise InputError(
            f"{folder} has no {WAREHOUSE}, which holds the lines. Ask the filer for a packet with rows."
        )
    start = derivations.of(derivations.find(figure))
    beneath = [start] if start.rows else derivations.beneath([start.path])
    if lacking := [f.path for f in beneath if derivations.recorded.get(f.path, {}).get("lacks_rows")]:
        raise InputError(
            f"{lacking[0]} is the scenario's own, and its lines are not stored. Run the scenario as a filing."
        )
    wanted = [(found.path, dict(found.rows)) for found in beneath if found.rows]
    if not wanted and any(
        not own.is_recorded or derivations.recorded[own.path].get("of_book") for own in beneath
    ):
        wanted = [(start.path, rows) for rows in _accepted(derivations, _prefix(_place_of(start.path)[:2]))]
    try:
        with Warehouse(folder / WAREHOUSE, read_only=True) as warehouse:
            # The folder may be someone else's, and a view can name any file.
            warehouse.connection.execute("set temp_directory = ''; set enable_external_access = false")
            for path, rows in wanted:
                if (query := rows.pop("query")) not in (
                    "policy_lines",
                    "claim_lines",
                    "part_lines",
                    "experience_lines",
                    "accepted_lines",
                ):
                    raise InputError(f"The trail in {folder} is damaged: it names the query {query!r}.")
                warehouse._enter(tuple(map(str, rows.pop("schemas", ()))))
                cursor = warehouse.connection.execute(render(f"trail/{query}", **rows))
                while batch := cursor.fetchmany(_BATCH):
                    yield from ((path, *row) for row in batch)
    except duckdb.Error as error:
        raise InputError(
            f"{folder / WAREHOUSE} cannot be read: {error}. Restore it, or run the filing again."
        ) from None


def _accepted(derivations: Derivations, scope: str) -> Iterator[dict[str, Any]]:
    """The queries for every line that a coverage uses, or that the filing does."""
    stages = derivations.stages
    query = "accepted_lines" if "claims" in stages else "experience_lines"
    for name, stage in stages.items():
        is_read = name.rpartition("/")[2] == ("book" if "claims" in stages else "aggregate_experience")
        if is_read and (stage.get("scope", "").startswith(scope) or not scope.startswith("coverages.")):
            yield {
                "query": query,
                "year": None,
                "has_policies": "policies" in stages,
                "schemas": stage.get("schemas", ()),
            }


def write_source_lines(folder: Path, derivations: Derivations, figure: str, target: Path) -> int:
    """Returns the number of lines."""
    count, partial = 0, target.with_name(f".{target.name}.part")
    try:
        with partial.open("w", encoding="utf-8-sig", newline="") as file:
            writer = csv.writer(file)
            writer.writerow(HEADER)
            for row in source_lines(folder, derivations, figure):
                writer.writerow(map(as_inert_text, row))
                count += 1
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
    return count
