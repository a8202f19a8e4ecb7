"""Shows the records of coverages and parts as an outer scope sees them: under their own paths."""

from collections import defaultdict
from collections.abc import Mapping
from functools import cache, partial, reduce
from typing import Any

from ratewright.engine.stage import Stage
from ratewright.trail.places import _is_within, _label, _moved_entry, _Place, _prefix, _schemas


def _as_seen_from(viewer: _Place, records: Mapping[str, Any], stages: Mapping[str, Stage]) -> dict[str, Any]:
    """A stage names its figures as if its scope were a filing. One that its scope lacks is the outer scope's."""
    recorded, branches = defaultdict[_Place, set[str]](set), defaultdict[_Place, set[str]](set)
    for name, record in records.items():
        recorded[stages[name]._place].update(record["figures"])
        branches[stages[name]._place].update(record["results"])

    @cache
    def located(place: _Place, path: str) -> str:
        if place == viewer or path.startswith("coverages."):
            return path
        is_own = place[-2] == "coverages" or path in recorded[place]
        if is_own or (
            path not in recorded[place[:-2]] and path.partition(".")[0] in {*branches[place], "experience"}
        ):
            return _prefix(place[len(viewer) :]) + path
        return located(place[:-2], path)

    seen = dict(records)
    for name, record in records.items():
        place = stages[name]._place
        if place != viewer and _is_within(place, viewer):
            seen[name] = record | _nested(record, place, place[len(viewer) :], partial(located, place))
    return seen


def _nested(record: Mapping[str, Any], place: _Place, below: _Place, move: Any) -> dict[str, Any]:
    figures = {_prefix(below) + path: _moved_entry(entry, move) for path, entry in record["figures"].items()}
    for entry in figures.values():
        if "rows" in entry:
            entry["rows"] = entry["rows"] | {"schemas": _schemas(place)}
    doubts = [
        doubt
        | {
            "finding": f"{_label(below)}: {doubt['finding']}",
            "changes": {move(path): value for path, value in doubt["changes"].items()},
        }
        for doubt in record["doubts"]
    ]
    parts = {
        key: reduce(lambda inner, step: {step: inner}, below[::-1], record[key])
        for key in ("results", "shown")
    }
    return parts | {"figures": figures, "doubts": doubts}
