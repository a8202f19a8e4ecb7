"""One run of one filing and quarter: its lock, its work folder and its warehouse."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import duckdb

from ratewright.config import Config
from ratewright.engine.basis import Inputs
from ratewright.engine.context import Context
from ratewright.engine.records import Records
from ratewright.engine.scope import Scope
from ratewright.engine.stage import Stage
from ratewright.errors import (
    InputError,
    PassingError,
    RatewrightError,
    listing,
)
from ratewright.outputs import WAREHOUSE, Folders
from ratewright.warehouse import Warehouse


class _Run(Scope):
    """The scope of the filing itself. It holds the quarter's lock from when it is made until it is closed."""

    def __init__(
        self,
        graph: Mapping[str, Stage],
        context: type[Context],
        config: Config,
        folders: Folders,
        from_scratch: bool,
        threads: int | None,
        memory_limit: str | None,
        timeout: float,
    ):
        super().__init__(graph, context, config, folders.quarter, folders.work, memory_limit)
        self.folders, self._from_scratch, self._threads = folders, from_scratch, threads
        self._lock = folders.lock(timeout)
        try:
            # After the wait, in which the files may have changed.
            self.inputs = Inputs(config, folders.quarter)
        except BaseException:
            self._lock.release()
            raise

    @cached_property
    def warehouse(self) -> Warehouse:  # type: ignore[override]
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
    def _records(self) -> Records:  # type: ignore[override]
        return Records(self.warehouse, self.stages, self.folders.work, self.inputs.code)

    @property
    def is_open(self) -> bool:  # type: ignore[override]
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


def _marks(files: dict[str, list[Any]]) -> dict[str, object]:
    return {name: mark for own in files.values() for name, mark in own}
