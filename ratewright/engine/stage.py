"""A stage: one asset's work, with what it reads and gives, declared without reference to a particular filing."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from inspect import cleandoc
from typing import Any

from ratewright.config import Config
from ratewright.config.keys import EVERYTHING
from ratewright.engine.checks import Finding
from ratewright.trail.places import _Place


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
    settles: Mapping[str, Any] = field(default_factory=dict)
    """Sections or keys of the config, which the later stages of its scope see in place of the stated ones."""


@dataclass(frozen=True)
class Stage:
    """One node of the graph. `stage` declares it."""

    name: str
    description: str
    group: str
    compute: Callable[[Any], Report]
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
    takes: tuple[str | type, ...] = ()
    """The config keys that it lets another stage derive, and its hooks: the types of result that any stage may
    give it. It comes after each stage that supplies or gives one."""
    reads: str | Callable[[Config], str] | None = None
    """Its config keys, with spaces between: `section.key`, `section.*`, or `section` for whether that is there.

    It sees only these and those that it takes. One that declares none is given the whole run, and rests
    on the whole config.
    """
    tables: tuple[str, ...] = ()
    """The tables and views that it may make. It reads only these and its ancestors'."""
    gives: tuple[type, ...] = ()
    """The types of its results, by which later stages ask for them."""
    queries_of: tuple[str, ...] = ()
    """The ancestors whose queries the trail shows before its own."""
    uses_prior: bool = False
    """It compares the data with the prior quarter's warehouse."""
    uses_last_filing: bool = False
    """It compares with a sealed filing."""
    _place: _Place = ()
    """Its scope within the filing."""
    _config: Config | None = field(default=None, compare=False, repr=False)
    """That scope's config, where it is not the file's."""

    @property
    def _bare_name(self) -> str:
        return self.name.rpartition("/")[2]

    def after(self, deps: tuple[str, ...]) -> "Stage":
        return replace(self, deps=deps)

    def _keys(self, config: Config) -> set[str]:
        if self.reads is None:
            return {EVERYTHING}
        declared = self.reads if isinstance(self.reads, str) else self.reads(self._config or config)
        return {*declared.split(), *self.supplies, *(key for key in self.takes if isinstance(key, str))}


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
    takes: Sequence[str | type] = (),
    reads: str | Callable[[Config], str] | None = None,
    tables: Sequence[str] = (),
    gives: Sequence[type] = (),
    queries_of: Sequence[str] = (),
    uses_prior: bool = False,
    uses_last_filing: bool = False,
) -> Callable[[Callable[[Any], Report]], Stage]:
    """Declare a stage. The function's name is the asset key, and its docstring the description in the UI."""

    def declare(compute: Callable[[Any], Report]) -> Stage:
        return Stage(
            compute.__name__,
            " ".join(cleandoc(compute.__doc__ or "").split()),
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
            reads,
            tuple(tables),
            tuple(gives),
            tuple(queries_of),
            uses_prior,
            uses_last_filing,
        )

    return declare
