"""Parts of a config by their keys: `section.key`, `section.*`, or `section` for whether that is there.

With `section.key=text`, a reader sees only whether the key has that value: any other appears as the default.
"""

import re
from collections.abc import Collection
from typing import TypeVar

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from ratewright.config import Config

_Model = TypeVar("_Model", bound=BaseModel)
EVERYTHING = "*"


_STATED = "(stated)"


def seen(config: Config, key: str) -> object:
    """What a reader of that key sees, in JSON's types. Of a section, only whether it is there."""
    section, _, name = key.rpartition(".")
    part = getattr(config, section) if section else config
    if part is None:
        return None
    if name == _STATED:
        return sorted(part.model_fields_set)
    value = part if name == EVERYTHING else getattr(part, name, None)
    if isinstance(value, BaseModel) and not section and name != EVERYTHING:
        return True
    return _as_stated(value)


def _as_stated(value: object) -> object:
    """A default that is typed out is a change, because the results list the defaults used."""
    if isinstance(value, BaseModel):
        return [[name, _as_stated(item)] for name, item in value if name in value.model_fields_set]
    if isinstance(value, dict):
        return [[str(name), _as_stated(item)] for name, item in value.items()]
    if isinstance(value, list | tuple):
        return [_as_stated(item) for item in value]
    return to_jsonable_python(value)


def covers(read: Collection[str], key: str) -> bool:
    """Whether a dotted key of any depth is among what was read."""
    section, name = key.split(".")[:2]
    return not {EVERYTHING, f"{section}.{EVERYTHING}", f"{section}.{name}"}.isdisjoint(read)


def _standing(config: Config, key: str) -> bool | None:
    """Whether the key is stated, or None without its section. Its reader can tell all three apart."""
    section, _, name = key.partition(".")
    part = getattr(config, section, None)
    return None if part is None else name in getattr(part, "model_fields_set", ())


def _narrowed(config: Config, keys: Collection[str]) -> Config:
    """A copy that has only these keys, and with `reasons` those for their sections. To read any other is a fault."""
    if EVERYTHING in keys:
        return config
    wanted: dict[str, set[str]] = {}
    for key in keys:
        section, _, name = key.partition(".")
        wanted.setdefault(section, set()).add(name.partition("=")[0])
    narrowed = _only(config, wanted)
    for section, names in wanted.items():
        if isinstance(part := getattr(config, section), BaseModel) and EVERYTHING not in names:
            vars(narrowed)[section] = _only(part, names)
    for section, name, value in (re.split("[.=]", key) for key in keys if "=" in key):
        if getattr(part := getattr(narrowed, section), name) != value:
            vars(part)[name] = type(part).model_fields[name].default
            part.model_fields_set.discard(name)
    if "reasons" in wanted:
        sections = {section for section, names in wanted.items() if names != {""}}
        vars(narrowed)["reasons"] = {
            k: why for k, why in config.reasons.items() if k.partition(".")[0] in sections
        }
    return narrowed


def _only(model: _Model, names: Collection[str]) -> _Model:
    copy = model.model_copy()
    for name in type(model).model_fields.keys() - names:
        del vars(copy)[name]
    return copy
