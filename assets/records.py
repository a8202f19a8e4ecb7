"""What each stage left in the warehouse: its record, and the tables that it owns."""

import json
import uuid
from collections.abc import Collection
from pathlib import Path
from typing import Any

from assets.stage import Report
from ratewright.basis import hashes
from ratewright.engine.checks import Finding
from ratewright.files import digest_of
from ratewright.notes import Notes
from ratewright.results import plain
from ratewright.trail.manifest import table_hash
from ratewright.warehouse import Warehouse

_OWNERS, _CODE = "tables by stage", "built by"


class Records:
    def __init__(self, warehouse: Warehouse, stages: Collection[str], work: Path, code: str | None = None):
        """Records that other `code` made are dropped: its stages may have shared out the tables otherwise."""
        self._warehouse, self._work = warehouse, work
        self._texts: dict[str, str] = {}
        self._is_all_owned = False
        if code and warehouse.recall(_CODE) != code:
            with warehouse.transaction():
                warehouse.keep(_OWNERS, None)
                warehouse.keep(_CODE, code)
        owners = warehouse.recall(_OWNERS) or {}
        self._owners: dict[str, list[str]] = {name: own for name, own in owners.items() if name in stages}
        for name in warehouse.documents():
            if name.startswith("stage ") and name.removeprefix("stage ") not in self._owners:
                warehouse.keep(name, None)

    def get(self, name: str) -> Any:
        """A copy, which the reader may alter. None if the stage is not built."""
        if name not in self._texts:
            self._texts[name] = json.dumps(self._warehouse.recall(f"stage {name}"))
        return json.loads(self._texts[name])

    def clear(self, name: str) -> None:
        """Before a stage runs: remove what it, a dead run, or a stage now switched off has left."""
        left = set(self._owners.get(name, ()))
        if name in self._owners:
            self._keep(name, None)
        self._warehouse.drop_temporary()
        unowned = left if self._is_all_owned else self._warehouse.stored().keys() - self._owned()
        for table in unowned:
            self._warehouse.drop(table)
        if unowned:
            # Only then can the new tables take the room of the old.
            self._warehouse.connection.execute("checkpoint")
        self._is_all_owned = False
        self._warehouse.queries.clear()
        self._warehouse.written.clear()

    def add(self, name: str, report: Report, findings: list[Finding], notes: Notes, **more: Any) -> None:
        warehouse, others = self._warehouse, self._owned()
        assert others.isdisjoint(warehouse.written), f"{name} altered {others & warehouse.written}"
        # Intake's queries hold this machine's paths, and cells of the files.
        queries = {key: text for key, text in warehouse.queries.items() if not key.startswith("intake/")}
        own = {table: view for table, view in warehouse.stored().items() if table not in others}
        passed_on = {
            "results": plain(
                {**report.results, **({"selected": notes._selected} if notes._selected else {})}
            ),
            "doubts": plain(notes._doubts),
            "facts": plain(report.facts),
            "findings": plain([finding.to_json() for finding in findings]),
            "supplies": more.pop("supplies"),
            "tables": {table: table_hash(warehouse, table) for table, view in own.items() if not view},
            "views": {table: view for table, view in own.items() if view},
        }
        shown = {
            "data_version": digest_of(passed_on),
            "stamp": uuid.uuid4().hex,
            "shown": plain(report.shown),
            "files": report.files,
            "file_hashes": hashes(self._work, report.files),
            "warnings": notes.warnings,
            "defaults": notes.defaults,
            "read_whole": sorted(notes.read_whole),
            "figures": plain(notes.trail.figures),
            "queries": queries,
            "table": report.table,
            "columns": list(warehouse.columns(report.table)) if report.table else [],
            "key_figures": plain(report.figures),
            "messages": [finding.message() for finding in findings],
        }
        self._keep(name, passed_on | shown | more)
        self._is_all_owned = True

    def _owned(self) -> set[str]:
        return {table for tables in self._owners.values() for table in tables}

    def _keep(self, name: str, record: dict[str, Any] | None) -> None:
        self._owners.pop(name, None)
        if record:
            self._owners[name] = [*record["tables"], *record["views"]]
        with self._warehouse.transaction():
            self._warehouse.keep(f"stage {name}", record)
            self._warehouse.keep(_OWNERS, self._owners)
        self._texts[name] = json.dumps(record)
