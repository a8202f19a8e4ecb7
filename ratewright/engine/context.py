"""What a stage is given while it runs."""

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self, TypeVar

from ratewright.config import Config
from ratewright.engine.nesting import _as_seen_from
from ratewright.engine.records import Records
from ratewright.engine.stage import Stage
from ratewright.engine.typed import _part
from ratewright.notes import Notes
from ratewright.periods import Calendar, Quarter, RatePeriod
from ratewright.results import merge
from ratewright.trail.places import _is_within, _Place, _schemas
from ratewright.warehouse import Warehouse

_Result = TypeVar("_Result")


class _Reader:
    """Reads the calendar of a config, and the typed results of some stages."""

    config: Config
    quarter: Quarter
    notes: Notes
    stages: Mapping[str, Stage]
    _records: Records
    _place: _Place = ()

    @property
    def calendar(self) -> Calendar:
        return self.config.filing.calendar(self.quarter)

    @property
    def period(self) -> RatePeriod:
        return self.config.filing.rate_period(self.quarter)

    def every(self, kind: type[_Result]) -> list[_Result]:
        """Return a copy of each result of this type, in the order of the stages."""
        givers = (s for s in self.stages.values() if kind in s.gives and _is_within(self._place, s._place))
        records = (self._records._peek(stage.name) for stage in givers)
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
        record: dict[str, Any] = self._records.get(self.stages[name].name if name in self.stages else "")
        return record


@dataclass
class Context(_Reader):
    """A stage's view of its scope: the config keys that it declares, and its ancestors' tables and results."""

    config: Config
    quarter: Quarter
    notes: Notes
    stages: Mapping[str, Stage]
    """Its ancestors, by their names as its scope has them."""
    _records: Records
    warehouse: Warehouse
    folder: Path
    """For the files that it reports."""
    prior_warehouse: Callable[[], Path]
    _ancestors: Mapping[str, Stage] = field(default_factory=dict)
    """Those of every scope, by their full names."""
    _place: _Place = ()
    _sealed: Callable[[], Mapping[str, Path]] = dict

    @staticmethod
    def _stages(graph: Mapping[str, Stage], config: Config) -> dict[str, Stage]:
        """Those that a config switches on."""
        return {name: stage for name, stage in graph.items() if stage.when(config)}

    def _gathered(self) -> list[dict[str, Any]]:
        """A copy of each ancestor's record, with those of inner scopes under their paths."""
        records = {stage.name: self._records.get(stage.name) for stage in self.stages.values()}
        return list(_as_seen_from(self._place, records, self._ancestors).values())

    def _results_at(self, place: _Place) -> dict[str, Any]:
        """What the ancestors in another scope have given."""
        results: dict[str, Any] = {}
        for name in (name for name, stage in self._ancestors.items() if stage._place == place):
            merge(results, json.loads(json.dumps(self._records._peek(name)["results"])))
        return results

    @contextmanager
    def _visiting(self, place: _Place) -> Iterator[Self]:
        """Another scope's config, typed results and tables, to read."""
        warehouse, upstream = self.warehouse, self.warehouse._upstream
        config = next(s._config for s in reversed(list(self._ancestors.values())) if s._place == place)
        assert config
        warehouse._enter(_schemas(place))
        warehouse._upstream = _tables_seen(place, self._ancestors, self._records)
        try:
            yield replace(self, config=config, stages=_seen(place, self._ancestors), _place=place)
        finally:
            warehouse._enter(_schemas(self._place))
            warehouse._upstream = upstream


def _seen(place: _Place, stages: Mapping[str, Stage]) -> dict[str, Stage]:
    """Those of a scope, of the scopes that it is in, and of those in it. A bare name is the innermost's."""
    outer = {name: stage for name, stage in stages.items() if _is_within(place, stage._place)}
    nearest = {
        stage._bare_name: name for name, stage in sorted(outer.items(), key=lambda pair: len(pair[1]._place))
    }
    return {
        stage._bare_name if nearest.get(stage._bare_name) == name else f"/{name}": stage
        for name, stage in stages.items()
        if name in outer or _is_within(stage._place, place)
    }


def _tables_seen(place: _Place, stages: Mapping[str, Stage], records: Records) -> set[str]:
    names = (name for name, stage in stages.items() if _is_within(place, stage._place))
    return {table.rpartition(".")[2] for table in records._tables(names)}
