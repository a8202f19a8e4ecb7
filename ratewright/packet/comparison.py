"""What changed since a sealed filing: the walk of the indication, and the methods and assumptions that differ."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ratewright.errors import InputError, listing
from ratewright.exhibits.model import Results
from ratewright.exhibits.settings import _OF_THE_DOCUMENTS
from ratewright.files import sha256_of
from ratewright.notes import Notes
from ratewright.outputs import SEAL
from ratewright.trail.derivations import Derivations
from ratewright.trail.earlier import _LAST, _open_sealed
from ratewright.trail.stored import trusting
from ratewright.trail.walk import walk

_OF_ITS_QUARTER = re.compile(
    r"((coverages|parts)\.[^.]+\.)*(selected\.\w+(?=\.years)|premium\.development|rating\.change|filing\.selected_change)"
)
"""Selections that hold for one valuation only."""


def _compare_with(kind: str, folder: Path, now: Derivations, notes: Notes) -> dict[str, Any]:
    """Its part of the results. A filing that cannot be compared with is warned of, and stops nothing."""
    try:
        with trusting(folder):
            then = _open_sealed(folder)
            if kind == _LAST and then.results["quarter"] >= now.results["quarter"]:
                raise InputError("It is not of an earlier quarter. Check filing.last_filing.")
            steps, filed = walk(then, now), then.results
            stated = filed["settings"].keys() | now.results["settings"].keys()
            changes = [row for row in _changes(steps, filed, now.results) if _bears(row["key"])]
            selected = filed["rate_change"]["selected_change"]
    except InputError as error:
        notes.warn(f"This filing is not compared with that of {folder.name}. {error}")
        return {}
    if kind == _LAST and (stale := list(dict.fromkeys(_carried_over(filed, now.results)))):
        notes.warn(
            f"These selections were made for the filing of {filed['quarter']}, and are unchanged although the "
            f"valuation has moved: {listing(stale)}. Select them anew, or remove them."
        )
    amendment = f", amendment {filed['amendment']}" if filed.get("amendment") else ""
    comparison = {key: steps[key] for key in ("from", "to", "change", "steps")} | {
        "name": f"the filing of {filed['quarter']}{amendment}",
        "folder": folder.name,
        "seal": sha256_of(folder / SEAL),
        "selected_change": selected,
        "stated": [row for row in changes if row["key"] in stated],
        "derived": [row for row in changes if row["key"] not in stated],
    }
    if "coverages" in steps:
        comparison["coverages"] = {
            name: {key: own[key] for key in ("from", "to", "steps")}
            for name, own in steps["coverages"].items()
        }
    return {kind: comparison}


def _bears(key: str) -> bool:
    return not (key.startswith("scenarios.") or _OF_THE_DOCUMENTS.match(key))


def _changes(steps: Results, then: Results, now: Results) -> Iterator[dict[str, Any]]:
    """The filing's, and then the defaults that each coverage worked out for itself."""
    yield from steps["assumptions"]
    common = {row["key"] for row in steps["assumptions"]}
    for name, own in steps.get("coverages", {}).items():
        stated = {key for run in (then, now) for key in run["coverages"][name]["settings"]}
        for row in own["assumptions"]:
            if row["key"] not in stated | common:
                yield row | {"key": f"coverages.{name}.{row['key']}"}


def _carried_over(then: Results, now: Results) -> Iterator[str]:
    """One that has `as_of` is looked after by `dated_selections`."""
    has_moved = then["period"]["year_end_month"] != now["period"]["year_end_month"]
    for key, text in now["settings"].items():
        if then["settings"].get(key) == text:
            if (found := _OF_ITS_QUARTER.match(key)) and f"{found[0]}.as_of" not in now["settings"]:
                yield found[0]
            elif (key.endswith("development.weights") and "years = " in text) or (
                has_moved
                and key.endswith("development.exclude")
                and text.count("as_of = ") < text.count("year = ")
            ):
                yield key
