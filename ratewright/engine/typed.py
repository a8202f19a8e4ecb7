"""Typed results: the parts of a stage's report that later stages may rely on."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, TypeVar

from pydantic import TypeAdapter

_Kind = TypeVar("_Kind", bound=type)
_PLACES: dict[type, list[str]] = {}
_adapter: Callable[[type], TypeAdapter[Any]] = cache(TypeAdapter)


def result(place: str) -> Callable[[_Kind], _Kind]:
    """Declare a `TypedDict` to be the type of a part of a report, such as "results.trend" or "facts"."""

    def declare(kind: _Kind) -> _Kind:
        _PLACES[kind] = place.split(".")
        return kind

    return declare


def _part(record: Mapping[str, Any], kind: type) -> Any:
    """None if the stage gave nothing there, as a study that is left out does."""
    part: Any = record
    for key in _PLACES[kind]:
        part = part.get(key) or {}
    return part or None


def _check(record: Mapping[str, Any], kinds: tuple[type, ...]) -> None:
    for kind in kinds:
        if part := _part(record, kind):
            _adapter(kind).validate_python(part)
