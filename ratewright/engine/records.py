"""What each stage left in the warehouse: its record, and the tables that it owns."""

import json
import uuid
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

from ratewright.engine.basis import hashes
from ratewright.engine.checks import Finding
from ratewright.engine.stage import Report
from ratewright.files import digest_of
from ratewright.notes import Notes
from ratewright.results import plain
from ratewright.trail.manifest import table_hash
from ratewright.warehouse import Warehouse

_CODE, _STAGE = "built by", "stage "


def _stored_records(documents: Mapping[str, str], code: str | None) -> dict[str, str]:
    """Each stage's, as text. Those of other `code` do not count: its stages may have had other tables."""
    if code and documents.get(_CODE) != json.dumps(code):
        return {}
    return {name.removeprefix(_STAGE): text for name, text in documents.items() if name.startswith(_STAGE)}


class Records:
    """The records of one scope."""

    def __init__(
        self,
        warehouse: Warehouse,
        stages: Collection[str],
        work: Path,
        code: str | None = None,
        _inherited: Mapping[str, str] | None = None,
    ):
        """Records of other `code`, and of stages that are now off, are dropped.

        An overlay starts from the records of the scope beneath it, and stores none.
        """
        self._warehouse, self._work, self._is_stored = warehouse, work, _inherited is None
        documents = warehouse._texts() if _inherited is None else {}
        texts = _stored_records(documents, code) if _inherited is None else _inherited
        self._texts = {name: text for name, text in texts.items() if name in stages}
        self._parsed: dict[str, Any] = {}
        self._is_all_owned = not self._is_stored
        if self._is_stored:
            for name in _stored_records(documents, None).keys() - self._texts.keys():
                warehouse.keep(_STAGE + name, None)
            if not self._texts:
                warehouse.keep(_CODE, code)

    def get(self, name: str) -> Any:
        """A copy, which the reader may alter. None if the stage is not built."""
        return json.loads(self._texts.get(name, "null"))

    def _peek(self, name: str) -> Any:
        """The same, which the reader must not alter."""
        if name not in self._parsed:
            self._parsed[name] = self.get(name)
        return self._parsed[name]

    def _tables(self, names: Iterable[str]) -> set[str]:
        return {table for name in names for kind in ("tables", "views") for table in self._peek(name)[kind]}

    def clear(self, name: str) -> None:
        """Before a stage runs: remove what it, a dead run, or a stage now switched off has left."""
        warehouse, left = self._warehouse, self._tables(self._texts.keys() & {name})
        if self._texts.pop(name, None) and self._is_stored:
            warehouse.keep(_STAGE + name, None)
        self._parsed.pop(name, None)
        warehouse.drop_temporary()
        warehouse._enter(())
        unowned = left if self._is_all_owned else warehouse.stored().keys() - self._tables(self._texts)
        for table in unowned:
            warehouse.drop(table)
        if unowned and self._is_stored:
            # Only then can the new tables take the room of the old.
            warehouse.connection.execute("checkpoint")
        self._is_all_owned = False
        for log in (warehouse.queries, warehouse.written, warehouse._made):
            log.clear()

    def add(self, name: str, report: Report, findings: list[Finding], notes: Notes, **more: Any) -> None:
        warehouse, others = self._warehouse, self._tables(self._texts)
        altered = others.intersection(map(warehouse._full_name, warehouse.written))
        assert not altered, f"{name} altered {altered}"
        # Intake's queries hold this machine's paths, and cells of the files.
        queries = {key: text for key, text in warehouse.queries.items() if not key.startswith("intake/")}
        own = {warehouse._full_name(table): view for table, view in sorted(warehouse._made.items())}
        passed_on = {
            "results": plain(
                {**report.results, **({"selected": notes._selected} if notes._selected else {})}
            ),
            "doubts": plain(notes._doubts),
            "facts": plain(report.facts),
            "findings": plain([finding.to_json() for finding in findings]),
            "supplies": more.pop("supplies"),
            "settles": plain(report.settles),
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
        self._texts[name] = json.dumps(passed_on | shown | more)
        self._parsed.pop(name, None)
        if self._is_stored:
            warehouse._keep_text(_STAGE + name, self._texts[name], is_new=True)
        self._is_all_owned = True
