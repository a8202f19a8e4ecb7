"""A scope: one config's stages, records and tables. It decides what must be computed, and computes it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import duckdb

from ratewright.config import Config
from ratewright.config.keys import _narrowed
from ratewright.config.ranges import _suspect_values
from ratewright.engine.basis import Inputs, _prior_mark, _prior_warehouse, hashes
from ratewright.engine.checks import Finding, judge
from ratewright.engine.context import Context, _Reader, _seen, _tables_seen
from ratewright.engine.graph import _ancestors
from ratewright.engine.stage import Report, Stage
from ratewright.engine.typed import _check
from ratewright.errors import (
    AssumptionError,
    CheckFailedError,
    ConfigError,
    RatewrightError,
)
from ratewright.notes import Notes
from ratewright.periods import Quarter
from ratewright.results import plain
from ratewright.trail.earlier import _digests, _sealed_before
from ratewright.trail.paths import numbers
from ratewright.trail.places import _is_within, _label, _Place, _schemas
from ratewright.trail.recording import Trail
from ratewright.warehouse import MEMORY_LIMIT, Warehouse

PRIOR_WAREHOUSE, _SEALS = "prior warehouse", "seals"
_BREAKDOWNS = (ArithmeticError, ValueError, LookupError, duckdb.DataError)
"""How a calculation fails on numbers far outside those that it was written for."""


class Scope(_Reader):
    """A filing's own run is one. So is each overlay on it, which shares the stages that its changes do not touch."""

    warehouse: Warehouse
    inputs: Inputs
    is_open = True
    _at: _Place = ()
    """The scope of the stage that ran last."""

    def __init__(
        self,
        graph: Mapping[str, Stage],
        context: type[Context],
        config: Config,
        quarter: Quarter,
        work: Path,
        memory_limit: str | None = None,
    ):
        """`graph` has every stage, in order. Each is given a `context`, and writes its files to `work`."""
        self._graph, self._context, self._work, self._memory_limit = graph, context, work, memory_limit
        self.config, self.quarter = config, quarter
        self.stated = config
        """As the file has it. While a stage runs, `config` also has the values that earlier stages derived."""
        self.stages = context._stages(graph, config)
        self._inputs: dict[int, Inputs] = {}
        self.notes = Notes()
        self._versions: dict[str, dict[str, Any] | None] = {}
        self._others: dict[str, object] = {}
        self._lineage = {name: _ancestors(self.stages, stage) for name, stage in self.stages.items()}

    def ancestors(self, stage: Stage) -> list[str]:
        return list(self._lineage.get(stage.name) or _ancestors(self.stages, stage))

    def is_current(self, name: str) -> bool:
        """Whether a stage was built, by this code, from the settings, files and upstream figures of today."""
        if name not in self._versions:
            stage, record, self._versions[name] = self.stages[name], self._records._peek(name), None
            if record and all(map(self.is_current, self._lineage[name])):
                others = {key: self._mark(key) for key in record["basis"]["others"]}
                if self._basis(stage, others) == record["basis"] and self._has_files(record):
                    self._versions[name] = {key: record[key] for key in ("stamp", "data_version")}
        return self._versions[name] is not None

    def _basis(self, stage: Stage, others: Mapping[str, object]) -> dict[str, Any]:
        keys = stage._keys(self.stated)
        return self._inputs_of(stage).basis(
            _narrowed(self._with_supplies(stage), keys), keys, self._upstream(stage), others
        )

    def _inputs_of(self, stage: Stage) -> Inputs:
        if stage._config is None:
            return self.inputs
        if id(stage._config) not in self._inputs:
            self._inputs[id(stage._config)] = Inputs(stage._config, self.quarter)
        return self._inputs[id(stage._config)]

    def _has_files(self, record: Mapping[str, Any]) -> bool:
        return bool(hashes(self._work, record["files"]) == record["file_hashes"])

    def behind(self, stage: Stage) -> Iterator[Stage]:
        """Each ancestor that is not current. Execute one before asking for the next: it may leave that one current."""
        return (self.stages[name] for name in self.ancestors(stage) if not self.is_current(name))

    def can_reuse(self, stage: Stage) -> bool:
        """The outputs are always made anew: they state the amendment, the run and the time."""
        return stage.group != "outputs" and self.is_current(stage.name)

    def build(self, through: str = "published_filing") -> None:
        """Bring a stage up to date, and all that it rests on."""
        for name in (*self.ancestors(self.stages[through]), through):
            if not self.can_reuse(self.stages[name]):
                self.execute_or_refuse(self.stages[name])

    def execute_or_refuse(self, stage: Stage) -> Report:
        report, findings = self.execute(stage)
        if any(finding.blocks for finding in findings):
            raise self.refusal(findings)
        return report

    def execute(self, stage: Stage) -> tuple[Report, list[Finding]]:
        """Compute a stage and judge its findings. Only a stage that passes counts as built."""
        self._at = stage._place
        try:
            return self._execute(stage)
        except RatewrightError as error:
            if not stage._place:
                raise
            raise type(error)(f"{'.'.join(stage._place)}: {error}") from None
        except duckdb.OutOfMemoryException:
            if self._memory_limit or not self.is_open:
                raise
        # No limit was asked for, and the small one that a run starts with will not do.
        self._memory_limit = MEMORY_LIMIT
        self.warehouse.limit_memory(MEMORY_LIMIT)
        return self._execute(stage)

    def _execute(self, stage: Stage) -> tuple[Report, list[Finding]]:
        if stale := [other.name for other in self.behind(stage)]:
            raise RatewrightError(
                f"{stage.name} needs {', '.join(stale)}, which for {self.quarter} is missing, failed a check, or is "
                "older than its inputs. Materialise the upstream assets too."
            )
        self.notes = Notes(trail=Trail(supplied={row["key"]: row["figure"] for row in self.supplied(stage)}))
        self._records.clear(stage.name)
        self.warehouse._enter(_schemas(stage._place), writes=True)
        self._versions = {
            name: version
            for name, version in self._versions.items()
            if name != stage.name and stage.name not in self._lineage[name]
        }
        report, supplies = self._compute(stage)
        findings = judge(stage.name, report.findings)
        for finding in findings:
            if not finding.passed:
                self.notes.warn(finding.message())
        if self.is_open and not any(finding.blocks for finding in findings):
            undeclared = self.warehouse._made.keys() - stage.tables
            assert stage.reads is None or not undeclared, f"{stage.name} does not declare {undeclared}"
            basis = self._basis(stage, self._others)
            self._records.add(stage.name, report, findings, self.notes, supplies=supplies, basis=basis)
            _check(self._records._peek(stage.name), stage.gives)
        return report, findings

    def _compute(self, stage: Stage) -> tuple[Report, list[dict[str, Any]]]:
        try:
            with self._given_to(stage) as given:
                report = stage.compute(given)
            return report, self._accepted_supplies(stage, report)
        except _BREAKDOWNS as error:
            if not isinstance(error, RatewrightError) and (
                suspects := _suspect_values(stage._config or self.stated, self.quarter.end)
            ):
                raise ConfigError(
                    f"{stage.name} cannot be computed with these settings. {' '.join(suspects)}"
                ) from error
            if not (stage.is_study and isinstance(error, AssumptionError)):
                raise
            self.notes.warn(f"{stage._bare_name} is left out. {error}")
            self.notes.trail.figures.clear()
            return Report(), []

    @contextmanager
    def _given_to(self, stage: Stage) -> Iterator[_Reader]:
        """A view of what the stage declares, or for one that declares nothing, the whole scope."""
        warehouse, ancestors = self.warehouse, {name: self.stages[name] for name in self.ancestors(stage)}
        self.config, self._others = self._with_supplies(stage), {}
        try:
            if stage.reads is None:
                yield self
            else:
                warehouse._upstream = _tables_seen(stage._place, ancestors, self._records)
                yield self._context(
                    _narrowed(self.config, stage._keys(self.stated)),
                    self.quarter,
                    self.notes,
                    _seen(stage._place, ancestors),
                    self._records,
                    warehouse,
                    self._work,
                    self.prior_warehouse,
                    ancestors,
                    stage._place,
                    self._sealed,
                )
        finally:
            self.config, warehouse._upstream = self.stated, None

    def _upstream(self, stage: Stage) -> dict[str, str]:
        """A stage that was built again with the same outcome leaves later ones current. Not so the outputs,
        which also show its warnings and derivations."""
        key = "stamp" if stage.group == "outputs" else "data_version"
        return {name: (self._versions[name] or {})[key] for name in self.ancestors(stage)}

    def _with_supplies(self, stage: Stage) -> Config:
        config = stage._config or self.stated
        for name in self.ancestors(stage):
            if self.stages[name]._place == stage._place and (
                sections := self._records._peek(name)["settles"]
            ):
                config = config._with_sections(sections)
        return config._with_derived({row["key"]: row["value"] for row in self.supplied(stage)})

    def supplied(self, stage: Stage) -> list[dict[str, Any]]:
        """The config keys that a stage's ancestors derived."""
        givers = (self.stages[name] for name in self.ancestors(stage) if self.stages[name].supplies)
        names = [giver.name for giver in givers if _is_within(stage._place, giver._place)]
        return [dict(row) for name in names for row in self._records._peek(name)["supplies"]]

    def _accepted_supplies(self, stage: Stage, report: Report) -> list[dict[str, Any]]:
        """A value that the file states is the actuary's selection, and stands."""
        values, accepted = dict(numbers(plain(report.results))) if report.supplies else {}, []
        for key, figure in report.supplies.items():
            assert key in stage.supplies, f"{stage.name} does not declare that it supplies {key}"
            if (stage._config or self.stated).states(key):
                self.notes.warn(
                    f"{key} is stated, and is used in place of {figure} ({values[figure]:.6g}). "
                    f"Remove {key} to use that."
                )
            else:
                accepted.append({"key": key, "value": float(values[figure]), "figure": figure})
        return accepted

    def refusal(self, findings: list[Finding]) -> CheckFailedError:
        """The error for findings that block, with the failed checks that explain them."""
        causes = [f for f in findings if not f.passed and f.rule.severity == "quarantine"]
        lines = [f.message() for f in [*(f for f in findings if f.blocks), *causes]]
        if any(f.share for f in findings if f.rule.severity != "warn"):
            lines.append(f"The rows are listed in {self._work / 'quarantine.xlsx'} and quarantine.csv.")
        where = f" It is of {_label(self._at)}." if self._at else ""
        return CheckFailedError(
            f"A blocking check failed.{where}\n" + "\n".join(f"- {line}" for line in lines)
        )

    def prior_warehouse(self) -> Path:
        """The prior quarter's, which need not exist. The stage that asks is built again when it changes."""
        path = _prior_warehouse(self.stated, self.quarter)
        self._others[PRIOR_WAREHOUSE] = self._mark(PRIOR_WAREHOUSE)
        return path

    @cached_property
    def _seals(self) -> dict[str, Path]:
        """A rerun sets those that the filing had."""
        return _sealed_before(self.stated, self.quarter)

    def _sealed(self) -> dict[str, Path]:
        """The folders of the last filing and of the one that is amended. The stage that asks rests on their seals."""
        self._others[_SEALS] = self._mark(_SEALS)
        return self._seals

    def _mark(self, other: str) -> object:
        return _digests(self._seals) if other == _SEALS else _prior_mark(self.stated, self.quarter)
