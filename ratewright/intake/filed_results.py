"""Reads the `results.json` of earlier filings."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from ratewright.errors import InputError
from ratewright.intake.encoding import decode
from ratewright.intake.files import find_files
from ratewright.periods import Quarter

Found = TypeVar("Found")


def read_filed(
    folder: Path, pattern: str, key: str, before: Quarter, take: Callable[[dict[str, Any]], Found]
) -> list[Found]:
    """What `take` finds in each filing for an earlier quarter, oldest first."""
    found = []
    for file in find_files(folder, pattern, key):
        try:
            results = json.loads(decode(file.path.read_bytes(), file.name))
            quarter = Quarter.parse(results["quarter"])
            if quarter < before:
                found.append((quarter, take(results)))
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError(
                f"{key}: {file.name} is not the results.json of a filing. Check the path."
            ) from None
    return [taken for _, taken in sorted(found, key=lambda pair: pair[0])]
