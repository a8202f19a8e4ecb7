"""Reads `filing.toml`, and words what is wrong with it."""

import re
import tomllib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from ratewright.encoding import decode
from ratewright.errors import ConfigError, suggestion

Model = TypeVar("Model", bound=BaseModel)
MAX_CONFIG_BYTES = 5_000_000


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_CONFIG_BYTES + 1)
    except OSError as error:
        raise ConfigError(f"{path}: {error.strerror}. Give the path of a filing.toml.") from None
    if len(content) > MAX_CONFIG_BYTES:
        raise ConfigError(f"{path} is too large to be a config. Give the path of a filing.toml.")
    text = decode(content, str(path)).replace("\r\n", "\n").replace("\r", "\n")
    # Word processors put no-break spaces around the equals sign.
    return re.sub(r"(?m)^[^\"'#\n]*", lambda found: found[0].replace("\u00a0", " "), text)


def parse_toml(text: str, path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = "Text goes in straight quotes, dates are written 2011-07-01, and numbers 0.05 or 250000."
        if "\\" in text:
            hint += " Write paths with / or in 'single quotes'."
        raise ConfigError(f"{path} is not valid TOML: {error}. {hint}") from None


def validate(model: type[Model], content: dict[str, Any], path: Path | str, _context: object = None) -> Model:
    try:
        return model.model_validate(content, context=_context)
    except ValidationError as error:
        problems: dict[str, str] = {}
        for detail in error.errors():
            key, problem = _word(model, dict(detail))
            # A value that fits neither side of a union fails twice: keep the side that got further.
            if key not in problems or not detail["type"].endswith("_type"):
                problems[key] = problem
        raise ConfigError("\n".join(f"{path}: {problem}" for problem in problems.values())) from None


def models_in(annotation: object) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from models_in(argument)


def dotted_keys(model: type[BaseModel], prefix: str = "") -> Iterator[str]:
    for name, field in model.model_fields.items():
        yield prefix + name
        for inner in models_in(field.annotation):
            yield from dotted_keys(inner, f"{prefix}{name}.")


def _word(model: type[BaseModel], detail: dict[str, Any]) -> tuple[str, str]:
    location = [part for part in detail["loc"] if not _names_a_type(part)]
    key = _dotted(location)
    if detail["type"] == "extra_forbidden":
        return key, f"unknown key {key}.{_nearest_key(model, location)}"
    if detail["type"] == "missing":
        return key, f"{key} is missing. Add it."
    if detail["type"] == "value_error":
        message = detail["msg"].removeprefix("Value error, ")
        return key, (f"{key}: " if key else "") + message + ("" if message[-1] in ".?" else ".")
    is_fraction = detail["type"] in ("less_than", "greater_than") and abs(detail["input"]) >= 1
    hint = (
        " Rates and shares are fractions: 5% is 0.05."
        if is_fraction and "than 0" not in detail["msg"]
        else ""
    )
    message = detail["msg"].replace("Input should be", "it must be")
    if detail["type"] in ("model_type", "dict_type"):
        message = "it must be a table"
    return key, f"{key} = {str(detail['input'])[:80]!r} is not allowed: {message}.{hint}"


def _names_a_type(part: str | int) -> bool:
    return isinstance(part, str) and ("[" in part or part in ("float", "int", "str", "constrained-float"))


def _dotted(location: Sequence[str | int]) -> str:
    return "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in location).lstrip(".")


def _nearest_key(model: type[BaseModel], location: Sequence[str | int]) -> str:
    *parents, word = (part for part in location if isinstance(part, str))
    keys = list(dotted_keys(model))
    siblings = [key.rpartition(".")[2] for key in keys if key.split(".")[:-1] == parents]
    elsewhere = [key for key in keys if key.rpartition(".")[2] == word]
    if elsewhere and not suggestion(word, siblings):
        return f" Did you mean {elsewhere[0]!r}?"
    return suggestion(word, siblings) or (f" Known here: {', '.join(siblings)}." if siblings else "")
