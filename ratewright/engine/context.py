"""What a stage is given while it runs."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from ratewright.config import Config
from ratewright.engine.records import Records
from ratewright.engine.stage import Stage
from ratewright.engine.typed import _part
from ratewright.notes import Notes
from ratewright.periods import Calendar, Quarter, RatePeriod
from ratewright.warehouse import Warehouse

_Result = TypeVar("_Result")


class _Reader:
    """Reads the calendar of a config, and the typed results of some stages."""

    config: Config
    quarter: Quarter
    notes: Notes
    stages: Mapping[str, Stage]
    _records: Records

    @property
    def calendar(self) -> Calendar:
        return self.config.filing.calendar(self.quarter)

    @property
    def period(self) -> RatePeriod:
        return self.config.filing.rate_period(self.quarter)

    def every(self, kind: type[_Result]) -> list[_Result]:
        """Return a copy of each result of this type, in the order of the stages."""
        records = (self._records._peek(name) for name, stage in self.stages.items() if kind in stage.gives)
        return [
            json.loads(json.dumps(part)) for record in records if record and (part := _part(record, kind))
        ]

    def find(self, kind: type[_Result]) -> _Result | None:
        """Return the last result of this type, or None if no stage gave one."""
        return next(reversed(self.every(kind)), None)

    def get(self, kind: type[_Result]) -> _Result:
        """Return the result of this type, which some stage must have given."""
        part = self.find(kind)
        assert part is not None, f"no ancestor gives {kind.__name__}"
        return part

    def record(self, name: str) -> dict[str, Any]:
        """Return a copy of all that a stage left, for those that gather findings, derivations or files."""
        record: dict[str, Any] = self._records.get(name if name in self.stages else "")
        return record


@dataclass
class Context(_Reader):
    """A stage's view of its scope: the config keys that it declares, and its ancestors' tables and results."""

    config: Config
    quarter: Quarter
    notes: Notes
    stages: Mapping[str, Stage]
    """Its ancestors."""
    _records: Records
    warehouse: Warehouse
    folder: Path
    """For the files that it reports."""
    prior_warehouse: Callable[[], Path]
