"""Scopes whose config differs from a filing's in some values: scenarios and what-ifs."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import duckdb

from ratewright.config import Config
from ratewright.config.portfolio import Machine
from ratewright.engine.basis import Inputs
from ratewright.engine.context import Context
from ratewright.engine.records import Records, _stored_records
from ratewright.engine.scope import Scope
from ratewright.engine.stage import Stage
from ratewright.files import digest_of
from ratewright.periods import Quarter
from ratewright.trail.manifest import versions
from ratewright.warehouse import Warehouse, literal


class _Overlay(Scope):
    """Starts from the records and tables of another scope. What it computes is its own, and is not stored."""

    @classmethod
    @contextmanager
    def over(cls, under: Scope, config: Config, database: str | None = None) -> Iterator["_Overlay"]:
        """The tables of `under` are in its warehouse, or in the `database` that is attached to that."""
        with (
            tempfile.TemporaryDirectory(prefix="ratewright-") as work,
            under.warehouse._overlay(database) as own,
        ):
            scope = cls(under._graph, under._context, config, under.quarter, Path(work), under._memory_limit)
            scope.warehouse, scope.inputs = own, Inputs(config, under.quarter)
            if config.filing.last_filing == under.stated.filing.last_filing:
                scope._seals = under._seals
            scope._records = Records(own, scope.stages, Path(work), _inherited=under._records._texts)
            yield scope

    @classmethod
    @contextmanager
    def over_file(
        cls,
        graph: Mapping[str, Stage],
        context: type[Context],
        config: Config,
        quarter: Quarter,
        path: Path,
        machine: Machine,
    ) -> Iterator["_Overlay"]:
        """Over a warehouse that a run has closed. If it cannot be opened, the overlay computes everything."""
        with (
            tempfile.TemporaryDirectory(prefix="ratewright-") as work,
            Warehouse(
                spill=Path(work), threads=machine.threads, memory_limit=machine.memory_limit
            ) as warehouse,
        ):
            under, database = Scope(graph, context, config, quarter, Path(work), machine.memory_limit), None
            with suppress(duckdb.Error):
                warehouse.connection.execute(f"attach {literal(path)} as filed (read_only)")
                database = "filed"
            records = _stored_records(warehouse._texts(database or "main"), digest_of(versions()))
            under.warehouse, under._records = (
                warehouse,
                Records(warehouse, records, Path(work), _inherited=records),
            )
            with cls.over(under, config, database) as scope:
                yield scope

    def _has_files(self, record: Mapping[str, Any]) -> bool:
        """It publishes nothing, so it needs no files."""
        return True
