"""`[scenarios.NAME]`, and how an overlay is laid over a config."""

import re
from collections.abc import Iterator, Mapping
from pathlib import PurePath
from typing import Annotated, Any, Self

from pydantic import AfterValidator, ConfigDict, model_validator

from ratewright.config.base import Day, Label, Section, option
from ratewright.config.portfolio import _over


class _Scenario(Section):
    """An alternative beside the filing, as `[scenarios.NAME]`. Its other keys are those that it changes."""

    model_config = ConfigDict(extra="allow")

    description: str = option("", "What it supposes, for its exhibit.")
    in_packet: bool = option(
        False, "Shows it to the regulator, in the memorandum, the workbook and the packet."
    )
    question: str = option("", "The regulator's question, for [`ratewright respond`](objections.md).")
    answer: str = option("", "The actuary's answer to it, in Markdown.")

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if not (self.model_extra or self.question):
            raise ValueError("it changes nothing. Give it a value, such as trend.loss = 0.02")
        return self


def _is_a_name(name: str) -> str:
    if not re.fullmatch(r"\w([\w %+-]{0,58}[\w%+])?", name):
        raise ValueError(
            "a name is part of its figures' paths: use up to 60 letters, digits, spaces, _, + or -"
        )
    return name


_Name = Annotated[str, AfterValidator(_is_a_name)]


class _Objection(Section):
    """The regulator's letter."""

    date: Day | None = option(None, "Its date.")
    reference: Label | None = option(None, "Its number, or whom it is from.")


class _Objections(Section):
    """The whole of the file that `ratewright respond` reads."""

    objection: _Objection = _Objection()
    scenarios: dict[_Name, _Scenario] = option(
        {}, "Each question, with what it asks to change.", max_length=50
    )


def _laid_over(content: Mapping[str, Any], overlay: Mapping[str, Any]) -> dict[str, Any]:
    """Tables merge key by key, and `false` removes a key. A reason goes with the value that it was given for."""
    content, overlay = _as_typed(content), _as_typed(overlay)
    changed = [key for key, _ in _flatten({name: own for name, own in overlay.items() if name != "reasons"})]
    if "reasons" in content:
        content["reasons"] = {
            about: why
            for about, why in content["reasons"].items()
            if not about.startswith("scenarios.")
            and not any(f"{about}.".startswith(f"{key}.") or key.startswith(f"{about}.") for key in changed)
        }
    return _over(content, overlay)


def _as_typed(value: Any) -> Any:
    """In the types that TOML has."""
    if isinstance(value, Mapping):
        return {str(key): _as_typed(item) for key, item in value.items()}
    if isinstance(value, PurePath):
        return value.as_posix()
    if hasattr(value, "tolist"):
        return value.tolist()
    return [_as_typed(item) for item in value] if isinstance(value, list | tuple) else value


def _nested(values: Mapping[str, Any]) -> dict[str, Any]:
    """The overlay that sets these dotted keys.

    >>> _nested({"trend.loss": 0.04, "trend.credibility": False})
    {'trend': {'loss': 0.04, 'credibility': False}}
    """
    overlay: dict[str, Any] = {}
    for key, value in values.items():
        *tables, name = str(key).split(".")
        table = overlay
        for part in tables:
            table[part] = table = dict(table[part]) if isinstance(table.get(part), Mapping) else {}
        table[name] = value
    return overlay


def _flatten(table: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
