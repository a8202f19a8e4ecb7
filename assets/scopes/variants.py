"""A stage that keeps another's name and declarations, but computes in its own way."""

from collections.abc import Callable
from dataclasses import replace
from inspect import cleandoc
from typing import Any

from ratewright.engine.stage import Report, Stage


def _variant(stage: Stage, compute: Callable[[Any], Report], **declared: Any) -> Stage:
    """Its description is the docstring of `compute`, if that has one."""
    description = " ".join(cleandoc(compute.__doc__ or stage.description).split())
    return replace(stage, compute=compute, description=description, **declared)
