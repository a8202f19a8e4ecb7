"""Where a run works, and how its outputs replace the last good ones in one step."""

import ctypes
import json
import os
import re
import shutil
import uuid
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ratewright.errors import PassingError, RatewrightError, listing
from ratewright.files import stamp_of
from ratewright.periods import Quarter
from ratewright.slugs import _slug
from ratewright.windows import _LONG_PATHS, _LONGEST_PATH, _held_open, _is_windows

if TYPE_CHECKING:
    from filelock import FileLock

WAREHOUSE, SEAL = "warehouse.duckdb", "seal.json"
_SCENARIOS, _PACKET_COPIES = "scenarios.json", "without_scenarios.zip"
"""No packet has these."""
_GREAT_EXPECTATIONS = "great_expectations"
"""A folder. It quotes cells of the extracts, so no packet has it either."""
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
    _SCENARIOS,
    _PACKET_COPIES,
)
WITH_ROWS = (WAREHOUSE, "quarantine.csv", "quarantine.xlsx")
"""The products that hold policyholder-level rows."""
_LOG = f"{WAREHOUSE}.wal"
_AT_CWD, _RENAME_EXCHANGE = -100, 2
_ROOM_FOR_NAMES = 50
"""Below the work folder, for DuckDB's temporary files."""


def _rates_stem(coverage: str = "") -> str:
    """The name of the proposed rates' files, without its ending. A filing without coverages has one pair."""
    return f"proposed_rates_{_slug(coverage)}" if coverage else "proposed_rates"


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

    @property
    def _sealed(self) -> Path | None:
        """The newest of them that is sealed."""
        return self._version(seals - 1) if (seals := self.amendment) else None

    def _version(self, amendment: int) -> Path:
        return self.filing / (f"{self.quarter}_amendment_{amendment}" if amendment else str(self.quarter))

    @property
    def work(self) -> Path:
        return self.filing / ".work" / str(self.quarter)

    def beside_work(self, suffix: str) -> Path:
        return self.work.with_suffix(f".{suffix}")

    def lock(self, patience: float = 0) -> "FileLock":
        """Take the quarter for one run. The system releases the lock if the process dies."""
        from filelock import FileLock, Timeout

        self._refuse_long_path()
        self.work.parent.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.beside_work("lock"), thread_local=False)
        try:
            lock.acquire(timeout=patience)
        except Timeout:
            raise PassingError(
                f"Another run is building {self.filing.name} {self.quarter}. Wait for it, then run again."
            ) from None
        return lock

    def _refuse_long_path(self) -> None:
        """Now, and not when a file cannot be found half-way through the run."""
        longest = self.beside_work("x" * _ROOM_FOR_NAMES).absolute()
        if _is_windows() and len(str(longest)) > _LONGEST_PATH:
            try:
                longest.mkdir(parents=True, exist_ok=True)
                longest.rmdir()
            except OSError:
                raise RatewrightError(
                    f"The files under {self.filing} cannot be written: {_LONG_PATHS}"
                ) from None

    @property
    def built_from(self) -> str | None:
        """The digest of the inputs of the latest outputs. None if their warehouse is not as the run left it."""
        return self._built().get("inputs")

    def _built(self) -> dict[str, Any]:
        note = read_note(self.beside_work("built"))
        return note if note and note["warehouse"] == self._warehouse_stamp() else {}

    @property
    def failure(self) -> str | None:
        """Why the quarter's last run failed, if it did."""
        message: str | None = read_note(self.beside_work("failed"))
        return message

    def note_success(self, inputs: str, **more: object) -> None:
        write_note(
            self.beside_work("built"), {"inputs": inputs, "warehouse": self._warehouse_stamp(), **more}
        )
        for note in (self.beside_work("failed"), undated_failure(self.filing)):
            note.unlink(missing_ok=True)

    def note_failure(self, message: str) -> None:
        write_note(self.beside_work("failed"), message)

    def _warehouse_stamp(self) -> list[int]:
        """Without the time of the last change of mode, which sealing moves."""
        return (stamp_of(self.latest / WAREHOUSE) or [])[:2]

    def prepare(self, *, from_scratch: bool) -> None:
        """Make the work folder ready. Unless `from_scratch`, it starts from what was last built."""
        if self.published.is_symlink() and not self.published.resolve().parent.is_dir():
            raise RatewrightError(
                f"{self.published} is a link to {self.published.readlink()}, which is not there. "
                "Restore that folder, or remove the link."
            )
        target, arriving, retired = self._places()
        if retired.exists() and not target.exists():
            retired.rename(target)
        for leftover in (
            retired,
            arriving,
            *map(self.beside_work, ("new", "spill")),
            *[self.work] * from_scratch,
        ):
            if leftover.is_symlink():
                leftover.unlink()
            elif leftover.exists():
                shutil.rmtree(leftover)
        if not self.work.exists():
            staging = self.beside_work("new")
            staging.mkdir()
            for name in _products_in(self.latest) if not from_scratch and self.built_from else ():
                (staging / name).parent.mkdir(parents=True, exist_ok=True)
                # What is missing, or is held by another program, is made again.
                with suppress(FileNotFoundError, PermissionError):
                    _flush(shutil.copyfile(self.latest / name, staging / name))
            staging.rename(self.work)

    def publish(self, files: Collection[str]) -> None:
        """Swap in the warehouse and these files of the work folder. The user's own files stay."""
        if (self.work / _LOG).exists():
            # DuckDB says nothing when it closes without having moved its log into the file.
            raise RatewrightError(
                "The warehouse could not be written whole: the disk is full or failing. Free some space and run "
                "again. The last published outputs are unchanged."
            )
        staging, made = self.beside_work("new"), {WAREHOUSE, *(Path(name).parts[0] for name in files)}
        for path in self.work.iterdir():
            if path.name in made:
                for file in path.rglob("*.*") if path.is_dir() else [path]:
                    _flush(file)
            elif path.is_dir():
                shutil.rmtree(path)
            else:
                path.unlink()
        target, arriving, retired = self._places()
        try:
            self.work.rename(staging)
            if arriving != staging:
                shutil.move(staging, arriving)
            _swap(arriving, target, retired, made)
        except OSError as error:
            if retired.exists() and not target.exists():
                retired.rename(target)
            if not self.work.exists():
                shutil.move(staging if staging.exists() else arriving, self.work)
            held = [*_held_open(target), *_held_open(self.work)]
            if not (held or (_is_windows() and isinstance(error, PermissionError))):
                raise
            what = listing((path.name for path in held), 4) or "A file, or the folder itself,"
            raise PassingError(
                f"{what} is open in another program, so {held[0].parent if held else target} cannot be replaced. "
                f"Close it and run again. The finished build is kept in {self.work}, and is not computed again."
            ) from None

    def _places(self) -> tuple[Path, Path, Path]:
        """The published folder, and where its successor and its predecessor wait during the swap.

        A quarter's folder may be a link, even to another disk. The link stays, and what it leads to is replaced.
        """
        if not self.published.is_symlink():
            return self.published, self.beside_work("new"), self.beside_work("old")
        target = self.published.resolve()
        new, old = (target.with_name(f".{target.name}.ratewright-{age}") for age in ("new", "old"))
        return target, new, old


def _products_in(folder: Path) -> list[str]:
    """Those that any run may make, and the further ones of the run that made this folder."""
    with suppress(AttributeError, TypeError, KeyError):
        listed = read_note(folder / "manifest.json")["outputs"]
        return sorted(
            {*PRODUCTS, *(name for name in listed if re.fullmatch(r"(\w[^/\\:]*/)*\w[^/\\:]*", name))}
        )
    return list(PRODUCTS)


def _swap(arriving: Path, target: Path, retired: Path, made: Collection[str]) -> None:
    """The user's own files go over to the new folder first."""

    def ours(folder: str, names: list[str]) -> set[str]:
        products = {*made, _LOG} if Path(folder) == target else set()
        return products | {name for name in names if name.startswith("~$")}

    if not target.exists():
        arriving.rename(target)
        return
    made = {*made, *(name.partition("/")[0] for name in _products_in(target))}
    shutil.copytree(target, arriving, symlinks=True, dirs_exist_ok=True, ignore=ours)
    if _exchange(arriving, target):
        retired = arriving
    else:
        # Two renames leave a gap, which `prepare` mends if the process dies in it.
        target.rename(retired)
        arriving.rename(target)
    shutil.rmtree(retired, ignore_errors=True)


def undated_failure(filing: Path) -> Path:
    """The note of a run that failed before its quarter was known."""
    return filing / ".work" / "undated.failed"


def config_folder_of(published: Path) -> Path:
    """The inverse of `Folders.of`."""
    return Path(os.path.normpath(_in_place(published) / "../../.."))


def _in_place(published: Path) -> Path:
    """An output folder's full path. Links are followed, but for those that stand where a run publishes."""
    path = Path(os.path.abspath(published))  # noqa: PTH100
    is_a_runs = (path.parent / ".work").is_dir() and re.match(r"[0-9]{4}Q[1-4]", path.name)
    return path if is_a_runs and path.parent.parent.name == "out" else published.resolve()


def write_atomically(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        partial.write_text(text, encoding="utf-8")
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_note(path: Path, content: object) -> None:
    """A note only saves time or informs, so one that cannot be written or read is none."""
    with suppress(OSError):
        write_atomically(path, json.dumps(content))


def read_note(path: Path) -> Any:
    with suppress(OSError, ValueError):
        return json.loads(path.read_bytes())
    return None


def _flush(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def _exchange(first: Path, second: Path) -> bool:
    """Swap two folders atomically, where the system can."""
    try:
        swap = ctypes.CDLL(None).renameat2
    except (OSError, AttributeError, TypeError):
        return False
    return not _is_windows() and bool(
        swap(_AT_CWD, os.fsencode(first), _AT_CWD, os.fsencode(second), _RENAME_EXCHANGE) == 0
    )
