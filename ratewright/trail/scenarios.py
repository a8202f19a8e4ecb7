"""A scenario's figures in the filing's results and trail, and those documents without it."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cache
from typing import Any

from ratewright.trail.derivations import Derivations
from ratewright.trail.paths import numbers
from ratewright.trail.places import _moved
from ratewright.trail.walk import walk

_SHOWN = ("indication", "rate_change")


def _compared(name: str, filing: Derivations, own: Derivations) -> tuple[dict[str, Any], dict[str, Any]]:
    """The scenario's part of the results, and the derivations of its figures."""
    shown, steps = {key: own.results[key] for key in _SHOWN}, walk(filing, own)
    if "coverages" in own.results:
        shown["coverages"] = {
            coverage: {key: part[key] for key in _SHOWN}
            for coverage, part in own.results["coverages"].items()
        }
    stated = filing.results["settings"].keys() | own.results["settings"].keys()
    results = shown | {
        "changes": [
            row for row in steps["assumptions"] if row["key"] in stated and not _is_about(row["key"], "")
        ],
        "walk": steps["steps"],
        "warnings": [
            warning for warning in own.results["warnings"] if warning not in filing.results["warnings"]
        ],
    }
    if "coverages" in steps:
        results["walks"] = {coverage: part["steps"] for coverage, part in steps["coverages"].items()}
    return results, _figures(f"scenarios.{name}.", [path for path, _ in numbers(shown)], filing, own)


def _figures(prefix: str, shown: list[str], filing: Derivations, own: Derivations) -> dict[str, Any]:
    """Whatever came about just as in the filing is the filing's figure, and keeps its path."""
    figures: dict[str, Any] = {}

    @cache
    def place(path: str) -> str:
        found = own.of(path)
        inputs = [place(source) for source in found.inputs]
        if path in filing.values and inputs == found.inputs:
            theirs = filing.of(path)
            if replace(theirs, queries=found.queries) == found:
                return path
        entry = {"value": found.value, "how": found.how, "inputs": inputs, "stated": found.settings}
        if found.formula is not None:
            entry["formula"] = _moved(found.formula, place)
        figures[prefix + path] = entry | {"lacks_rows": bool(found.rows) or not found.is_recorded}
        return prefix + path

    for path in shown:
        if place(path) == path:
            figures[prefix + path] = {"value": own.values[path], "formula": path, "how": "As in the filing."}
    return figures


def _is_about(text: str, name: str) -> bool:
    """Whether a key, a path or a warning is that of a scenario, or with "" of any."""
    return text.startswith((f"scenarios.{name}.", f"scenarios.{name}:") if name else "scenarios.") or (
        text == f"scenarios.{name}"
    )


def _kept_back(results: Mapping[str, Any]) -> list[str]:
    """The scenarios that the regulator is not shown."""
    return [name for name, own in results.get("scenarios", {}).items() if not own["in_packet"]]


def _without(names: Collection[str], table: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if not any(_is_about(key, name) for name in names)}


def _as_filed(results: Mapping[str, Any], trail: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The results and the trail without the scenarios that are kept back."""
    names, results, trail = _kept_back(results), dict(results), dict(trail)
    if names:
        results |= {key: _without(names, results[key]) for key in ("settings", "reasons")}
        results["warnings"] = list(_without(names, dict.fromkeys(results["warnings"])))
        results["scenarios"] = {name: own for name, own in results["scenarios"].items() if name not in names}
        trail["figures"] = _without(names, trail["figures"])
        if not results["scenarios"]:
            del results["scenarios"]
            results["reasons"].pop("scenarios", None)
            for key in ("stages", "owners"):
                trail[key] = {name: own for name, own in trail[key].items() if name != "scenarios"}
    return results, trail
