"""A stage: one asset's work, declared without reference to a particular filing."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from inspect import cleandoc
from typing import TYPE_CHECKING, Any

from ratewright.config import Config
from ratewright.engine.checks import Finding

if TYPE_CHECKING:
    from assets.run import Run

_EXPENSES = ("expenses.variable", "expenses.fixed", "expenses.ulae")
"""What a stage that reads the expense provisions `takes`."""


@dataclass(frozen=True)
class Report:
    """What a stage hands back. Its tables are already in the warehouse."""

    results: Mapping[str, Any] = field(default_factory=dict)
    """Its part of `results.json`."""
    figures: Mapping[str, Any] = field(default_factory=dict)
    """Key figures, for the UI and the progress line."""
    table: str | None = None
    """The table whose size, schema and head the UI shows."""
    findings: Sequence[Finding] = ()
    """Measurements for its checks to judge."""
    facts: Mapping[str, Any] = field(default_factory=dict)
    """What later stages need to know, but the results need not show."""
    files: Sequence[str] = ()
    """What it wrote to the work folder. Files that no stage claims are not published."""
    supplies: Mapping[str, str] = field(default_factory=dict)
    """Config keys that it derives for later stages, each with the dotted path of the figure in its results."""
    shown: Mapping[str, Any] = field(default_factory=dict)
    """More of `results.json`, which later stages do not see, so that a change in it does not rebuild them."""
    is_reused: bool = False
    """Nothing that the stage rests on had changed, so it was not computed again."""


@dataclass(frozen=True)
class Stage:
    name: str
    description: str
    group: str
    compute: Callable[[Run], Report]
    deps: tuple[str, ...]
    """Stages that a filing does not switch on drop out of its graph, and out of these."""
    when: Callable[[Config], object]
    checks: Mapping[str, str]
    gathers: bool
    is_study: bool
    """A study that the data is too thin for is left out with a warning. The filing stands without it."""
    lineage: Mapping[str, Sequence[str]]
    """The `asset.column`s behind those of its columns that are neither copied nor derived in the trail."""
    supplies: tuple[str, ...] = ()
    """The config keys that it can derive."""
    takes: tuple[str, ...] = ()
    """The config keys that it lets another stage derive. It comes after any stage that supplies one."""

    def after(self, deps: tuple[str, ...]) -> Stage:
        return replace(self, deps=deps)


def stage(
    group: str,
    deps: Sequence[str] = (),
    *,
    when: Callable[[Config], object] = lambda _: True,
    checks: Mapping[str, str] | None = None,
    gathers: bool = False,
    is_study: bool = False,
    lineage: Mapping[str, Sequence[str]] | None = None,
    supplies: Sequence[str] = (),
    takes: Sequence[str] = (),
) -> Callable[[Callable[[Run], Report]], Stage]:
    """Declare a stage. The function's name is the asset key, and its docstring the description in the UI."""

    def declare(compute: Callable[[Run], Report]) -> Stage:
        description = " ".join(cleandoc(compute.__doc__ or "").split())
        return Stage(
            compute.__name__,
            description,
            group,
            compute,
            tuple(deps),
            when,
            checks or {},
            gathers,
            is_study,
            lineage or {},
            tuple(supplies),
            tuple(takes),
        )

    return declare


def has_extracts(config: Config) -> bool:
    return config.has_extracts


def _has_claims(config: Config) -> bool:
    return config.claims is not None


def has_experience(config: Config) -> bool:
    return config.has_experience
