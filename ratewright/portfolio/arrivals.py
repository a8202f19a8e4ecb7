"""Tells when a filing's files have fully arrived, and whether their content is new."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any

from filelock import FileLock

from ratewright.config import Config
from ratewright.config.portfolio import Sensor
from ratewright.errors import InputError, RatewrightError
from ratewright.files import InputFile, digest_of, find_files, stamp_of
from ratewright.intake.quarters import last_ended, remembered_quarters
from ratewright.outputs import Folders, read_note, write_note
from ratewright.periods import Quarter
from ratewright.portfolio.background import _in_time
from ratewright.portfolio.members import complement_chain
from ratewright.trail.manifest import data_patterns
from ratewright.trail.stored import MANIFEST, read_document


@dataclass(frozen=True)
class Arrival:
    quarter: Quarter
    key: str
    """The same whenever this arrival is seen again."""


class Watch:
    """`memory` is what the last look learned, in JSON's types. It is updated in place."""

    def __init__(self, settings: Sensor, memory: dict[str, Any]):
        self._settings = settings
        self._filings: dict[str, dict[str, Any]] = memory.setdefault("filings", {})
        memory.pop("hashes", None)
        self._faults: dict[str, dict[str, Any]] = memory.setdefault("faults", {})

    def is_to_be_told(self, name: str, fault: str | None, now: float) -> bool:
        """True once for each fault that keeps a filing from being looked at, when it has outlasted an edit."""
        if fault is None:
            self._faults.pop(name, None)
            return False
        if self._faults.get(name, {}).get("fault") != fault:
            self._faults[name] = {"fault": fault, "since": now, "is_told": False}
        known = self._faults[name]
        if known["is_told"] or now - known["since"] < self._settings.settle_seconds:
            return False
        known["is_told"] = True
        return True

    def look(self, config: Config, now: float) -> Arrival | str:
        """What to run, or why there is nothing."""
        seen, configs = self._filings.setdefault(config.filing.name, {}), [config, *complement_chain(config)]
        try:
            stamps = digest_of(
                [(file.name, stamp_of(file.path)) for own in configs for file in _files(own, None)]
            )
        except InputError:
            return "a file is missing"
        if stamps != seen.get("stamps"):
            seen |= {"stamps": stamps, "since": now}
        if now - seen["since"] < self._settings.settle_seconds:
            return "the files are still settling"
        today = date.fromtimestamp(now)
        # Files that were ready before their quarter ended become due when it does.
        if seen.get("handled") == (state := [stamps, str(last_ended(today))]):
            return "nothing is new"
        try:
            key = config.folder, config.filing.name, *state
            if not (read := _in_time(key, partial(self._read, configs, today))):
                return "the files are still being read"
            quarter, (own, *wider) = read
        except RatewrightError:
            # The run will fail on it with the full message, and a notice will go out.
            quarter, own, wider = last_ended(today), [[stamps, ""]], []
        if not self._is_marked_ready(config, quarter, seen):
            return "the ready file is missing, or older than the data"
        content, before = digest_of(str(quarter), own, wider), seen.get("content")
        seen |= {"handled": state, "content": content}
        if content == before or (before is None and _was_filed(config, quarter, own)):
            return "nothing is new"
        seen["key"] = digest_of(seen.get("key"), content)[:16]
        return Arrival(quarter, seen["key"])

    def _read(self, configs: list[Config], today: date) -> tuple[Quarter, list[list[list[str]]]]:
        quarter = remembered_quarters(configs[0], today)[-1]
        return quarter, [[[file.name, _hash(file, c)] for file in _files(c, quarter)] for c in configs]

    def _is_marked_ready(self, config: Config, quarter: Quarter, seen: dict[str, Any]) -> bool:
        if not (name := self._settings.ready_file):
            return True
        marker = stamp_of(
            config.folder / name.replace("{filing}", config.filing.name).replace("{quarter}", str(quarter))
        )
        try:
            files = _files(config, quarter, ("policies.", "claims.", "experience."))
        except InputError:
            return False
        extracts = [stamp_of(file.path) for file in files]
        if not marker or not all(stamp and _arrived(marker) >= _arrived(stamp) for stamp in extracts):
            return False
        # On Windows a copy over a file can leave all its times old. A marker speaks for one set of files only.
        if seen.get("marker") != marker:
            seen |= {"marker": marker, "marked": digest_of(extracts)}
        return bool(seen["marked"] == digest_of(extracts))


def _hash(file: InputFile, config: Config) -> str:
    """It is noted beside the outputs, for the filings that share the file and for a sensor that is restarted."""
    path = config.folder / "out" / ".hashes" / digest_of(str(file.path))[:16]
    path.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(path.with_suffix(".lock")):
        if not (note := read_note(path)) or note["stamp"] != stamp_of(file.path):
            write_note(path, note := {"stamp": stamp_of(file.path), "sha256": file.sha256()})
    return str(note["sha256"])


def _files(config: Config, quarter: Quarter | None, keys: tuple[str, ...] = ("",)) -> list[InputFile]:
    return [
        file
        for key, pattern in data_patterns(config)
        if key.startswith(keys)
        for file in find_files(config.folder, pattern.replace("{quarter}", str(quarter or "????Q?")), key)
    ]


def _was_filed(config: Config, quarter: Quarter, hashes: list[list[str]]) -> bool:
    with suppress(InputError):
        manifest = read_document(Folders.of(config.folder, config.filing.name, quarter).latest, MANIFEST)
        filed = [[entry["name"], entry["sha256"]] for entry in manifest["inputs"]]
        return all(entry in filed for entry in hashes)
    return False


def _arrived(stamp: list[int]) -> int:
    """A copy may keep its old time of writing. On Windows the last time is of creation, which a rewrite keeps."""
    return max(stamp[1:3])
