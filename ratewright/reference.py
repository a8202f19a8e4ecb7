"""Writes docs/config.md from the config models: `python -m ratewright.reference > docs/config.md`."""

import types
from collections.abc import Iterator
from datetime import date, time
from inspect import cleandoc
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from ratewright.config import Config
from ratewright.config.base import _ANY_SCALE
from ratewright.config.extracts import Source
from ratewright.config.loading import models_in
from ratewright.config.portfolio import Portfolio
from ratewright.config.ranges import _usual
from ratewright.errors import show_setting
from ratewright.intake.lines import rules_of_all_lines
from ratewright.quality.rules import _LACKING, _NO_COVERAGE, CLAIM_RULES, POLICY_RULES, TABLE_RULES

_INTRODUCTION = """# `filing.toml`

This page is generated from the config models. Unknown keys are errors. Rates and shares are fractions,
and paths start from the config's folder. An indication needs `filing.name`, and either `[policies]` and
`[claims]`, or `[experience]` with or without `[claims]`. A study needs only its own section.
`[reasons]` maps a dotted key to why its value was selected; the exhibits show it.

A value outside its key's plausible range is used, with a warning unless the key has a reason. The range of a date or
a year is counted from the valuation. A list or a table holds at most 10,000 entries, unless its key has a limit of its
own; `premium.rate_changes` holds 1,000.

## Keys of any file

`[policies]`, `[claims]` and `[experience]` take these.
Other keys of type *file* take a path alone, or a table of these.
"""
_NAMES: dict[Any, str] = {
    str: "text",
    int: "whole number",
    float: "number",
    bool: "true or false",
    date: "date",
    time: "time",
}


def reference() -> str:
    parts = [_INTRODUCTION, _table(Source, ())]
    parts += (
        text for name, field in Config.model_fields.items() for text in _sections(name, field.annotation)
    )
    rules = dict.fromkeys(
        (*POLICY_RULES, *CLAIM_RULES, *TABLE_RULES, _NO_COVERAGE, _LACKING, *rules_of_all_lines())
    )
    rows = [f"| `{rule.name}` | {rule.check} | {rule.severity} | {rule.meaning} |" for rule in rules]
    parts += [
        "## Rules for `quality.severity`\n",
        "| Rule | Check | Default | Finds |\n|---|---|---|---|",
        *rows,
        "\n# `portfolio.toml`\n\nSee [Many filings](portfolio.md) and [Operations](operations.md).\n",
        *(
            text
            for name, field in Portfolio.model_fields.items()
            for text in _sections(name, field.annotation)
        ),
    ]
    return "\n".join(parts)


def _sections(key: str, annotation: object) -> Iterator[str]:
    for model in models_in(annotation):
        if model is not Source:
            is_file = issubclass(model, Source)
            yield f"{'###' if '.' in key else '##'} `{key}`\n\n{cleandoc(model.__doc__ or '')}\n"
            yield _table(model, tuple(Source.model_fields) if is_file else ())
            for name, field in model.model_fields.items():
                yield from _sections(f"{key}.{name}", field.annotation)


def _table(model: type[BaseModel], leave_out: tuple[str, ...]) -> str:
    rows = []
    for name, field in model.model_fields.items():
        if name not in leave_out:
            is_shown = field.default not in (None, {}, [], "") and not isinstance(field.default, BaseModel)
            default = "required" if field.is_required() else f"`{show_setting(field.default)}`" * is_shown
            cells = [f"`{name}`", _type(field.annotation), default, _range(field), field.description or ""]
            rows.append(f"| {' | '.join(cells)} |\n")
    return "| Key | Type | Default | Plausible | Meaning |\n|---|---|---|---|---|\n" * bool(rows) + "".join(
        rows
    )


def _range(field: FieldInfo) -> str:
    if (usual := _usual(field)) is None or usual == _ANY_SCALE:
        return ""
    if "float" in str(field.annotation):
        return f"{usual.low:,.9g} to {usual.high:,.9g}"
    return f"{usual.low:+g} to {usual.high:+g} years"


def _type(annotation: Any) -> str:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _type(arguments[0])
    if origin is Literal:
        return ", ".join(f"`{show_setting(value)}`" for value in arguments)
    if origin in (Union, types.UnionType):
        return " or ".join(_type(argument) for argument in arguments if argument is not type(None))
    if origin is list:
        return "list"
    if isinstance(annotation, type) and issubclass(annotation, Source):
        return "file"
    return _NAMES.get(annotation, "table")


if __name__ == "__main__":
    print(reference())
