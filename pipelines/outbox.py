"""Notices that wait to be posted. Each is a file, which is renamed before it is sent, and so is sent only once."""

import json
import time
import uuid
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from pipelines.notices import _post, _UnsentError
from ratewright.config.portfolio import Notice
from ratewright.errors import RatewrightError
from ratewright.files import digest_of
from ratewright.monitoring.signals import _readings, _signals
from ratewright.outputs import Folders, write_atomically
from ratewright.results import load_results

_GIVE_UP_SECONDS = 86_400
_KEPT_SECONDS = 90 * 86_400


@dataclass(frozen=True)
class _Outbox:
    notice: Notice
    folder: Path

    @classmethod
    def of(cls, notice: Notice, portfolio: Path) -> Self:
        return cls(notice, portfolio / "out" / ".notices")

    def add(self, filing: str, quarter: str | None, cause: str, run_id: str | None) -> None:
        """A run has one notice, however often it is reported."""
        self._add(run_id or uuid.uuid4().hex, [filing, quarter, cause, run_id])

    def add_signals(self, folders: Folders, run_id: str | None = None) -> None:
        """A quarter has one notice of the same measures, however often it is run."""
        with suppress(RatewrightError):
            results = load_results(folders.latest)
            if signals := _signals(results):
                which = [(row["coverage"], row["measure"]) for row in _readings(results) if row["is_signal"]]
                where = [results["filing"], results["quarter"]]
                cause = "; ".join(signals) + "."
                self._add(
                    digest_of(where, which)[:32], [*where, cause, run_id, "departs from its last filing."]
                )

    def _add(self, name: str, notice: list[str | None]) -> None:
        if not any(self.folder.glob(f"{name}.*")):
            write_atomically(self.folder / f"{name}.waiting", json.dumps(notice))

    def send(self, seconds: float) -> tuple[int, list[str]]:
        """Oldest first, starting none after so long. Returns how many were sent, and why any was not."""
        end, sent, faults = time.monotonic() + seconds, 0, []
        for path in sorted(self.folder.glob("*.waiting"), key=_age, reverse=True):
            if time.monotonic() > end:
                break
            try:
                taken = path.rename(path.with_suffix(".sent"))
            except OSError:
                continue
            try:
                _post(self.notice, *json.loads(taken.read_bytes()))
                sent += 1
            except _UnsentError as error:
                faults.append(str(error))
                if error.may_pass and _age(taken) < _GIVE_UP_SECONDS:
                    taken.rename(path)
                    break
        for path in (path for path in self.folder.glob("*.sent") if _age(path) > _KEPT_SECONDS):
            path.unlink(missing_ok=True)
        return sent, faults


def _age(path: Path) -> float:
    with suppress(OSError):
        return time.time() - path.stat().st_mtime
    return 0.0
