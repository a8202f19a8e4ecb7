"""Where a coverage or a part stands: in the results, the trail, the graph and the warehouse."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from ratewright.slugs import _slug
from ratewright.trail.formula import Formula

_Place = tuple[str, ...]
"""Its path in the results, such as ("coverages", "BI", "parts", "defence"). The filing's own is empty."""


def _prefix(place: _Place) -> str:
    return "".join(f"{step}." for step in place)


def _label(place: _Place) -> str:
    return ", ".join(place[1::2])


def _stage_name(place: _Place, name: str) -> str:
    return "/".join([*map(_slug, place[1::2]), name])


def _schemas(place: _Place) -> tuple[str, ...]:
    """Its own, and then those of the scopes that it is in.

    >>> _schemas(("coverages", "Med Pay", "parts", "fees"))
    ('coverage_Med_Pay_part_fees', 'coverage_Med_Pay')
    """
    own = "_".join(f"{kind[:-1]}_{_slug(name)}" for kind, name in zip(place[::2], place[1::2], strict=True))
    return (own, *_schemas(place[:-2])) if place else ()


def _is_within(place: _Place, outer: _Place) -> bool:
    return place[: len(outer)] == outer


def _place_of(path: str) -> _Place:
    """
    >>> _place_of("coverages.BI.trend.loss"), _place_of("trend.loss")
    (('coverages', 'BI'), ())
    """
    match = re.match(r"(coverages\.[^.]+\.)?(parts\.[^.]+\.)?", path)
    return tuple(match[0].split(".")[:-1]) if match else ()


def _part_at(results: Mapping[str, Any], place: _Place) -> Any:
    return _part_at(results[place[0]], place[1:]) if place else results


def _places_in(results: Mapping[str, Any], place: _Place = ()) -> Iterator[tuple[_Place, Mapping[str, Any]]]:
    """The filing, and each coverage and part, with its results."""
    yield place, results
    for kind in ("coverages", "parts"):
        for name, own in results.get(kind, {}).items():
            yield from _places_in(own, (*place, kind, name))


def _moved(formula: Formula, move: Callable[[str], str]) -> Formula:
    if isinstance(formula, list):
        return [formula[0], *(_moved(part, move) for part in formula[1:])]
    return move(formula) if isinstance(formula, str) else formula


def _moved_entry(entry: Mapping[str, Any], move: Callable[[str], str]) -> dict[str, Any]:
    """A figure of the trail, with each path that it names moved."""
    moved = dict(entry)
    if "formula" in entry:
        moved["formula"] = _moved(entry["formula"], move)
    if "inputs" in entry:
        moved["inputs"] = list(map(move, entry["inputs"]))
    return moved
