"""Finds which keys of the config a calculation reads. The tests check the stages' declarations with it."""

from abc import ABCMeta
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pydantic import BaseModel

from ratewright.config import Config
from ratewright.config.keys import _STATED, EVERYTHING, _Model
from ratewright.config.keys import covers as covers
from ratewright.config.keys import seen as seen

_AS_A_WHOLE = ("__dict__", "model_dump", "model_dump_json", "model_copy")


@contextmanager
def watched(config: Config, read: set[str]) -> Iterator[Config]:
    """A copy of the config that adds what is read of it to `read`: `section`, `section.key` or `section.*`.

    >>> config, read = Config.model_validate({"filing": {"name": "a"}, "experience": {"path": "b"}}), set()
    >>> with watched(config, read) as copy:
    ...     _ = copy.trend.loss
    >>> sorted(read)
    ['trend', 'trend.loss']
    """
    sections = {
        name: _heard(value, f"{name}.", read) for name, value in config if isinstance(value, BaseModel)
    }
    copy = config.model_copy(update=sections)
    object.__setattr__(copy, "__pydantic_fields_set__", set(config.model_fields_set))
    yield _heard(copy, "", read)


def _heard(model: _Model, prefix: str, read: set[str]) -> _Model:
    copy, kind = model.model_copy(), type(model)
    marks = {name: name for name in kind.model_fields} | {"__pydantic_fields_set__": _STATED}
    marks |= dict.fromkeys(_AS_A_WHOLE, EVERYTHING)

    def hear(self: object, name: str) -> Any:
        if name in marks and self is copy:
            read.add(prefix + marks[name])
        return object.__getattribute__(self, name)

    # Pydantic would build the schema of a subclass anew, so this one is made without its metaclass's help.
    members = {"__getattribute__": hear, "__slots__": (), "__module__": kind.__module__}
    object.__setattr__(copy, "__class__", ABCMeta.__new__(type(kind), kind.__name__, (kind,), members))
    return copy
