"""Finds the values of a config that are outside the plausible range which their key declares."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any, get_args

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from ratewright.config import Config
from ratewright.config.base import Year, _Usual
from ratewright.errors import listing, show_setting
from ratewright.periods import years_between

_LARGEST, _SMALLEST = 1e12, 1e-6
_YEAR = FieldInfo.from_annotation(Year)


def _usual(field: FieldInfo) -> _Usual | None:
    """The key's own range, or else its type's. The years that are a table's keys have theirs apart."""
    return next(_declared([*field.metadata[::-1], field.annotation]), None)


def _declared(marks: Any) -> Iterator[_Usual]:
    for mark in marks:
        if isinstance(mark, _Usual):
            yield mark
        else:
            arguments = get_args(mark)
            yield from _declared(arguments[1:] if getattr(mark, "__origin__", None) is dict else arguments)


def _stated(section: BaseModel, prefix: str = "") -> Iterator[tuple[str, Any, FieldInfo]]:
    """Each number and date that the file states, with its dotted key and that key's declaration."""
    for name, field in type(section).model_fields.items():
        if name in section.model_fields_set:
            if isinstance(table := getattr(section, name), dict):
                yield from ((prefix + name, year, _YEAR) for year in table if isinstance(year, int))
            for key, value in _leaves(prefix + name, getattr(section, name)):
                if isinstance(value, BaseModel):
                    yield from _stated(value, f"{key}.")
                elif type(value) in (int, float, date):
                    yield key, value, field


def _leaves(key: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _leaves(f"{key}.{name}", item)
    elif isinstance(value, list):
        for item in value:
            yield from _leaves(key, item)
    else:
        yield key, value


def _has_reason(key: str, reasons: Mapping[str, str]) -> bool:
    """A reason for a list or a table holds for all in it. One for a whole section does not."""
    return any(
        "." in about and why.strip() and f"{key}.".startswith(f"{about}.") for about, why in reasons.items()
    )


def _implausible(config: Config, valuation: date) -> list[str]:
    """A warning for each key that is outside its range and has no reason."""
    outside: dict[tuple[str, str], list[str]] = {}
    for key, value, field in _stated(config):
        if (usual := _usual(field)) is None or _has_reason(key, config.reasons):
            continue
        if type(value) is float:
            place, span = value, f"of {usual.low:g} to {usual.high:g}. {_scale(usual)}"
        else:
            place = years_between(valuation, value) if isinstance(value, date) else value - valuation.year
            span = f"of {usual.low:+g} to {usual.high:+g} years from the valuation, {valuation}. Check its digits."
        if not usual.low <= place <= usual.high:
            outside.setdefault((key, span), []).append(show_setting(value))
    return [
        f"{key} = {listing(values, 3)} is outside its plausible range {span} If it is meant, give its "
        "reason in [reasons]."
        for (key, span), values in outside.items()
    ]


def _scale(usual: _Usual) -> str:
    if 0.5 <= usual.low <= 1 < usual.high:
        return "It is a factor: 1.05 adds 5%."
    return "It is a fraction: 0.05 is +5%." if usual.high <= 3 else "Check its scale."


def _suspect_values(config: Config, valuation: date) -> list[str]:
    """The settings to blame if a calculation breaks down: implausible ones, reason or not, and extreme amounts."""
    unexcused = config.model_copy(update={"reasons": {}})
    extreme = [
        f"{key} = {show_setting(value)[:30]} is extreme."
        for key, value, _ in _stated(config)
        if not isinstance(value, date)
        and value
        and not _SMALLEST < abs(value) < _LARGEST
        and key != "filing.seed"
    ]
    return [
        warning.partition(" If it is meant")[0] for warning in _implausible(unexcused, valuation)
    ] + extreme
