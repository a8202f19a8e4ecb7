"""Reads the `results.json` of earlier filings."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from ratewright.encoding import decode
from ratewright.errors import InputError
from ratewright.files import InputFile, find_files
from ratewright.periods import Quarter

Found = TypeVar("Found")


def earlier_filings(
    folder: Path, pattern: str, key: str, before: Quarter
) -> list[tuple[InputFile, dict[str, Any]]]:
    """The filing of each earlier quarter, oldest first. An amendment stands in for what it amends."""
    found = []
    for file in find_files(folder, pattern, key):
        with _as_results(file, key):
            results = json.loads(decode(file.path.read_bytes(), file.name))
            if (quarter := Quarter.parse(results["quarter"])) < before:
                found.append(
                    (quarter, int(results.get("amendment", 0)), str(results.get("filing")), file, results)
                )
    latest = {
        (quarter, name): (file, results)
        for quarter, _, name, file, results in sorted(found, key=lambda entry: entry[:2])
    }
    return list(latest.values())


def filing_at(folder: Path, pattern: str, key: str, quarter: Quarter) -> tuple[InputFile, dict[str, Any]]:
    """Another filing of the same quarter, as last amended."""
    try:
        found = earlier_filings(folder, pattern.replace("{quarter}", str(quarter)), key, quarter.shifted(1))
    except InputError as error:
        raise InputError(f"{error} Run that filing for {quarter} first.") from None
    found = [(file, results) for file, results in found if results["quarter"] == str(quarter)]
    if len(found) != 1:
        raise InputError(
            f"{key}: {pattern!r} must name the results of one filing for {quarter}, not of {len(found)}."
        )
    with _as_results(found[0][0], key):
        float(found[0][1]["indication"]["credibility_weighted_change"])
    return found[0]


def read_filed(
    folder: Path, pattern: str, key: str, before: Quarter, take: Callable[[dict[str, Any]], Found]
) -> list[Found]:
    """What `take` finds in each filing for an earlier quarter, oldest first."""
    found = []
    for file, results in earlier_filings(folder, pattern, key, before):
        with _as_results(file, key):
            found.append(take(results))
    return found


@contextmanager
def _as_results(file: InputFile, key: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{key}: {file.name} is not the results.json of a filing. Check the path.") from None
