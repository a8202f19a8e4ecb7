"""Notices that wait to be posted. Each is a file, which is renamed before it is sent, and so is sent only once."""

import json
import time
import uuid
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from pipelines.notices import _post, _UnsentError
from ratewright.config.portfolio import Notice
from ratewright.outputs import write_atomically

_GIVE_UP_SECONDS = 86_400
_KEPT_SECONDS = 90 * 86_400


@dataclass(frozen=True)
class _Outbox:
    notice: Notice
    folder: Path

    def add(self, filing: str, quarter: str | None, cause: str, run_id: str | None) -> None:
        """A run has one notice, however often it is reported."""
        name = run_id or uuid.uuid4().hex
        if not any(self.folder.glob(f"{name}.*")):
            write_atomically(self.folder / f"{name}.waiting", json.dumps([filing, quarter, cause, run_id]))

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
