"""One run of one filing and quarter: its warehouse, and the guard against mixing stale tables with fresh."""

from collections.abc import Iterator
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

import duckdb
import pandas as pd

from assets import all_stages
from assets.records import Records
from assets.stage import Report, Stage
from ratewright.basis import Inputs, hashes
from ratewright.config import Config
from ratewright.config.ranges import _suspect_values
from ratewright.config.watching import watched
from ratewright.engine.checks import Finding, judge
from ratewright.errors import (
    AssumptionError,
    CheckFailedError,
    ConfigError,
    InputError,
    PassingError,
    RatewrightError,
    listing,
)
from ratewright.exclusions import _Exclusions
from ratewright.files import stamp_of
from ratewright.intake.coverage import Coverage
from ratewright.notes import Notes
from ratewright.outputs import WAREHOUSE, Folders
from ratewright.periods import Calendar, Quarter, RatePeriod
from ratewright.results import plain
from ratewright.trail.paths import numbers
from ratewright.trail.recording import Trail
from ratewright.warehouse import MEMORY_LIMIT, Warehouse

PRIOR_WAREHOUSE = "prior warehouse"
_BREAKDOWNS = (ArithmeticError, ValueError, LookupError, duckdb.DataError)
"""How a calculation fails on numbers far outside those that it was written for."""


class Run:
    """Holds the quarter's lock from when it is made until it is closed."""

    def __init__(
        self,
        config: Config,
        quarter: Quarter,
        *,
        from_scratch: bool,
        default_quarter: bool = False,
        run_id: str | None = None,
        threads: int | None = None,
        memory_limit: str | None = None,
        patience: float = 0,
        _home: Path | None = None,
    ):
        """`patience` is how many seconds to wait for another run of the quarter to end."""
        self.config, self.quarter, self.default_quarter = config, quarter, default_quarter
        self.stated = config
        """As the file has it. While a stage runs, `config` also has the values that earlier stages derived."""
        self.run_id, self._threads, self._memory_limit = run_id, threads, memory_limit
        self.folders = Folders.of(_home or config.folder, config.filing.name, quarter)
        self.stages = {name: stage for name, stage in all_stages().items() if stage.when(config)}
        self.notes = Notes()
        self._lock = self.folders.lock(patience)
        try:
            # After the wait, in which the files may have changed.
            self.inputs = Inputs(config, quarter)
        except BaseException:
            self._lock.release()
            raise
        self._from_scratch = from_scratch
        self._versions: dict[str, dict[str, Any] | None] = {}
        self._others: dict[str, object] = {}
        self._readable: list[str] | None = None

    @property
    def calendar(self) -> Calendar:
        return self.config.filing.calendar(self.quarter)

    @property
    def period(self) -> RatePeriod:
        return self.config.filing.rate_period(self.quarter)

    @property
    def _exclusions(self) -> _Exclusions:
        """For the stages after `book`, which finds where the losses start."""
        start = self.record("book" if self.config.claims else "aggregate_experience")["facts"]["losses_from"]
        return _Exclusions.of(self.config.filing, self.calendar, start and date.fromisoformat(start))

    @cached_property
    def warehouse(self) -> Warehouse:
        try:
            return self._open(self._from_scratch)
        except duckdb.Error:
            # What a dead run left unreadable is only work in progress.
            return self._open(from_scratch=True)

    def _open(self, from_scratch: bool) -> Warehouse:
        if "?" in str(self.folders.work):
            raise RatewrightError(
                f"DuckDB cannot write under {self.folders.filing}, which has a ? in it. Rename the folder or filing."
            )
        self.folders.prepare(from_scratch=from_scratch)
        warehouse = Warehouse(
            self.folders.work / WAREHOUSE,
            spill=self.folders.beside_work("spill"),
            threads=self._threads,
            memory_limit=self._memory_limit,
        )
        warehouse.limit_memory(self._memory_limit)
        return warehouse

    @cached_property
    def _records(self) -> Records:
        return Records(self.warehouse, self.stages, self.folders.work, self.inputs.code)

    @property
    def is_open(self) -> bool:
        return "warehouse" in self.__dict__

    def close_warehouse(self) -> None:
        self.__dict__.pop("_records", None)
        if warehouse := self.__dict__.pop("warehouse", None):
            warehouse.close()

    def close(self) -> None:
        try:
            self.close_warehouse()
        finally:
            self._lock.release()

    def is_current(self, name: str) -> bool:
        """Whether a stage was built, by this code, from the settings, files and upstream figures of today."""
        if name not in self._versions:
            stage, record, self._versions[name] = self.stages[name], self.record(name), None
            if record and all(map(self.is_current, self.ancestors(stage))):
                was = record["basis"]
                others = {key: stamp_of(self._prior_warehouse()) for key in was["others"]}
                now = self.inputs.basis(
                    self._with_supplies(stage), set(was["settings"]), self._upstream(stage), others
                )
                if now == was and hashes(self.folders.work, record["files"]) == record["file_hashes"]:
                    self._versions[name] = {key: record[key] for key in ("stamp", "data_version")}
        return self._versions[name] is not None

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
        try:
            return self._execute(stage)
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
        config, upstream, read = self._with_supplies(stage), self._upstream(stage), set[str]()
        self.notes = Notes(trail=Trail(supplied={row["key"]: row["figure"] for row in self.supplied(stage)}))
        self._records.clear(stage.name)
        self._versions = {
            name: version
            for name, version in self._versions.items()
            if stage.name not in (name, *self.ancestors(self.stages[name]))
        }
        report, supplies = self._compute(stage, config, read)
        findings = judge(stage.name, report.findings)
        for finding in findings:
            if not finding.passed:
                self.notes.warn(finding.message())
        if self.is_open and not any(finding.blocks for finding in findings):
            basis = self.inputs.basis(config, read, upstream, self._others)
            self._records.add(stage.name, report, findings, self.notes, supplies=supplies, basis=basis)
        return report, findings

    def _compute(self, stage: Stage, config: Config, read: set[str]) -> tuple[Report, list[dict[str, Any]]]:
        stated = self.stated
        self._readable, self._others = self.ancestors(stage), {}
        with watched(config, read) as self.config, watched(stated, read) as self.stated:
            try:
                report = stage.compute(self)
                return report, self._accepted_supplies(stage, report)
            except _BREAKDOWNS as error:
                if not isinstance(error, RatewrightError) and (
                    suspects := _suspect_values(stated, self.quarter.end)
                ):
                    raise ConfigError(
                        f"{stage.name} cannot be computed with these settings. {' '.join(suspects)}"
                    ) from error
                if not (stage.is_study and isinstance(error, AssumptionError)):
                    raise
                self.notes.warn(f"{stage.name} is left out. {error}")
                self.notes.trail.figures.clear()
                return Report(), []
            finally:
                self.config, self.stated, self._readable = stated, stated, None

    def _upstream(self, stage: Stage) -> dict[str, str]:
        """A stage that was built again with the same outcome leaves later ones current. Not so the outputs,
        which also show its warnings and derivations."""
        key = "stamp" if stage.group == "outputs" else "data_version"
        return {name: (self._versions[name] or {})[key] for name in self.ancestors(stage)}

    def _with_supplies(self, stage: Stage) -> Config:
        return self.stated.with_values({row["key"]: row["value"] for row in self.supplied(stage)})

    def supplied(self, stage: Stage) -> list[dict[str, Any]]:
        """The config keys that a stage's ancestors derived."""
        names = [name for name in self.ancestors(stage) if self.stages[name].supplies]
        return [row for name in names for row in self.record(name)["supplies"]]

    def _accepted_supplies(self, stage: Stage, report: Report) -> list[dict[str, Any]]:
        """A value that the file states is the actuary's selection, and stands."""
        values, accepted = dict(numbers(plain(report.results))) if report.supplies else {}, []
        for key, figure in report.supplies.items():
            assert key in stage.supplies, f"{stage.name} does not declare that it supplies {key}"
            if self.stated.states(key):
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
            lines.append(
                f"The rows are listed in {self.folders.work / 'quarantine.xlsx'} and quarantine.csv."
            )
        return CheckFailedError("A blocking check failed.\n" + "\n".join(f"- {line}" for line in lines))

    def record(self, name: str) -> dict[str, Any]:
        assert self._readable is None or name in self._readable or name not in self.stages, (
            f"{name} is not upstream"
        )
        record: dict[str, Any] = self._records.get(name)
        return record

    def results_of(self, name: str) -> dict[str, Any]:
        results: dict[str, Any] = self.record(name)["results"]
        return results

    def columns_of(self, extract: str) -> set[str]:
        """The canonical columns that "policy_extract" or "claim_extract" found in its files."""
        return set(self.record(extract)["facts"]["columns"])

    @property
    def coverage(self) -> Coverage:
        return Coverage.from_json(self.record("claim_extract")["facts"]["coverage"])

    def is_known(self, quarter: Quarter) -> bool:
        """Whether the claim extract shows the losses as they stood at a quarter's end."""
        coverage = self.coverage
        return coverage.has_history and coverage.knows(quarter.end)

    def years(self, *tables: str) -> pd.DataFrame:
        """Every year with premium, with its columns from these tables. A year without losses has zeros."""
        years = self.warehouse._read_once("premium_by_year")
        for table in tables:
            years = years.merge(self.warehouse._read_once(table), on="year", how="left").fillna(0)
        return years

    def prior_warehouse(self) -> Path:
        """The prior quarter's, which need not exist. The stage that asks is built again when it changes."""
        path = self._prior_warehouse()
        self._others[PRIOR_WAREHOUSE] = stamp_of(path)
        return path

    def _prior_warehouse(self) -> Path:
        return Folders(self.folders.filing, self.quarter.shifted(-1)).latest / WAREHOUSE

    def refuse_changed_inputs(self) -> None:
        try:
            now = Inputs(self.stated, self.quarter).files
        except InputError as error:
            raise InputError(f"An input file changed during the run: {error}") from None
        before, after = _marks(self.inputs.files), _marks(now)
        if changed := [name for name in before | after if before.get(name) != after.get(name)]:
            # Another filing's results are replaced in one step. An extract may still be half written.
            kind = PassingError if all(name.endswith(".json") for name in changed) else InputError
            raise kind(
                f"{listing(changed)} changed during the run, so nothing was published. Run again when it is complete."
            )

    def ancestors(self, stage: Stage) -> list[str]:
        needed = set(stage.deps)
        for name in reversed(self.stages):
            if name in needed:
                needed.update(self.stages[name].deps)
        return [name for name in self.stages if name in needed]


def _marks(files: dict[str, list[Any]]) -> dict[str, object]:
    return {name: mark for own in files.values() for name, mark in own}
