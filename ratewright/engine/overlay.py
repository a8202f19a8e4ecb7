"""Scopes whose config differs from a filing's in some values: scenarios and what-ifs."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ratewright.config import Config
from ratewright.engine.basis import Inputs
from ratewright.engine.records import Records
from ratewright.engine.scope import Scope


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
            scope._records = Records(own, scope.stages, Path(work), _inherited=under._records._texts)
            yield scope

    def _has_files(self, record: Mapping[str, Any]) -> bool:
        """It publishes nothing, so it needs no files."""
        return True
