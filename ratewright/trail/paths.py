"""Dotted paths into `results.json`. A list of years is addressed by year, any other by position."""

import re
from collections.abc import Iterator
from typing import Any


class LocatedFloat(float):
    path: str


class LocatedInt(int):
    path: str


def children(value: Any) -> dict[str, Any]:
    if isinstance(value, dict):
        return value
    years = [item.get("year") if isinstance(item, dict) else None for item in value]
    is_by_year = all(isinstance(year, int) for year in years) and len(set(years)) == len(years)
    return dict(zip(map(str, years if is_by_year else range(len(value))), value, strict=True))


def numbers(value: Any, path: str = "") -> Iterator[tuple[str, float]]:
    """Every number with its path.

    >>> dict(numbers({"experience": [{"year": 2020, "loss": 5.0}], "ages": [12], "name": "x"}))
    {'experience.2020.year': 2020, 'experience.2020.loss': 5.0, 'ages.0': 12}
    """
    if isinstance(value, dict | list):
        for key, item in children(value).items():
            yield from numbers(item, f"{path}.{key}" if path else key)
    elif isinstance(value, int | float) and not isinstance(value, bool):
        yield path, value


def located(value: Any, path: str = "") -> Any:
    """A copy whose numbers know their paths, so that an exhibit made from it knows where each cell came from."""
    if isinstance(value, dict | list):
        items = {
            key: located(item, f"{path}.{key}" if path else key) for key, item in children(value).items()
        }
        return items if isinstance(value, dict) else list(items.values())
    if isinstance(value, int | float) and not isinstance(value, bool):
        number = LocatedFloat(value) if isinstance(value, float) else LocatedInt(value)
        number.path = path
        return number
    return value


def path_of(value: object) -> str | None:
    return getattr(value, "path", None)


def canonical(results: Any, typed: str) -> str:
    """A path as a user may type it, with positions turned into years.

    >>> canonical({"experience": [{"year": 2020}, {"year": 2021}]}, "experience[-1].exposure")
    'experience.2021.exposure'
    """
    parts, node = re.sub(r"\[(-?\d+)\]", r".\1", typed.strip()).split("."), results
    for place, part in enumerate(parts):
        items = children(node) if isinstance(node, dict | list) else {}
        is_position = isinstance(node, list) and part not in items and re.fullmatch(r"-?[0-9]{1,9}", part)
        if is_position and -len(items) <= int(part) < len(items):
            parts[place] = list(items)[int(part)]
        node = items.get(parts[place])
    return ".".join(parts)
