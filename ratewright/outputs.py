"""Where a run works, and how its outputs replace the last good ones in one step."""

import ctypes
import os
import shutil
from collections.abc import Collection
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from ratewright.errors import RatewrightError
from ratewright.periods import Quarter
from ratewright.trail.stored import SEAL

WAREHOUSE = "warehouse.duckdb"
PRODUCTS = (
    WAREHOUSE,
    "results.json",
    "summary.html",
    "memorandum.pdf",
    "exhibits.xlsx",
    "trail.json",
    "manifest.json",
    "filing_as_run.toml",
    "quarantine.csv",
    "quarantine.xlsx",
    "proposed_rates.csv",
    "proposed_rates.xlsx",
)
WITH_ROWS = (WAREHOUSE, "quarantine.csv", "quarantine.xlsx")
"""The products that hold policyholder-level rows."""
_AT_CWD, _RENAME_EXCHANGE = -100, 2


@dataclass(frozen=True)
class Folders:
    """`out/<filing>/<quarter>` is published. `out/<filing>/.work/<quarter>` is where the next one is built."""

    filing: Path
    quarter: Quarter

    @classmethod
    def of(cls, config_folder: Path, name: str, quarter: Quarter) -> "Folders":
        return cls(config_folder / "out" / name, quarter)

    @property
    def amendment(self) -> int:
        """How many times the quarter has been sealed."""
        return next(number for number in count() if not (self._version(number) / SEAL).exists())

    @property
    def published(self) -> Path:
        """Where a run publishes. A sealed quarter is never overwritten: an amendment stands beside it."""
        return self._version(self.amendment)

    @property
    def latest(self) -> Path:
        """The quarter's newest outputs, sealed or not."""
        return self.published if self.published.exists() else self._version(max(self.amendment - 1, 0))

    def _version(self, amendment: int) -> Path:
        return self.filing / (f"{self.quarter}_amendment_{amendment}" if amendment else str(self.quarter))

    @property
    def work(self) -> Path:
        return self.filing / ".work" / str(self.quarter)

    def beside_work(self, suffix: str) -> Path:
        return self.work.with_suffix(f".{suffix}")

    def lock(self) -> FileLock:
        """Take the quarter for one run. The system releases the lock if the process dies."""
        self.work.parent.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.beside_work("lock"), thread_local=False)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            raise RatewrightError(
                f"Another run is building {self.filing.name} {self.quarter}. Wait for it, then run again."
            ) from None
        return lock

    def prepare(self, *, from_scratch: bool) -> None:
        """Make the work folder ready. A run of some assets only starts from what was last built."""
        retired = self.beside_work("old")
        if retired.exists() and not self.published.exists():
            retired.rename(self.published)
        for leftover in (retired, self.beside_work("new"), *([self.work] if from_scratch else [])):
            if leftover.exists():
                shutil.rmtree(leftover)
        if not self.work.exists():
            staging = self.beside_work("new")
            staging.mkdir()
            for name in () if from_scratch else PRODUCTS:
                if (self.latest / name).exists():
                    shutil.copyfile(self.latest / name, staging / name)
            staging.rename(self.work)

    def publish(self, files: Collection[str]) -> None:
        """Swap in the warehouse and these files of the work folder. The user's own files stay."""
        staging = self.beside_work("new")
        self.work.rename(staging)
        for name in PRODUCTS:
            if name != WAREHOUSE and name not in files:
                (staging / name).unlink(missing_ok=True)
            elif (staging / name).exists():
                with (staging / name).open("rb+") as file:
                    os.fsync(file.fileno())
        if not self.published.exists():
            staging.rename(self.published)
            return
        shutil.copytree(
            self.published,
            staging,
            symlinks=True,
            dirs_exist_ok=True,
            ignore=lambda folder, _: PRODUCTS if Path(folder) == self.published else (),
        )
        if not _exchange(staging, self.published):
            # Two renames leave a gap, which `prepare` mends if the process dies in it.
            retired = self.published.rename(self.beside_work("old"))
            staging.rename(self.published)
            staging = retired
        shutil.rmtree(staging, ignore_errors=True)


def _exchange(first: Path, second: Path) -> bool:
    """Swap two folders atomically, where the system can."""
    try:
        swap = ctypes.CDLL(None).renameat2
    except (OSError, AttributeError, TypeError):
        return False
    return bool(swap(_AT_CWD, os.fsencode(first), _AT_CWD, os.fsencode(second), _RENAME_EXCHANGE) == 0)
