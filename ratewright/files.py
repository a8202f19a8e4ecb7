"""Finds input files, and tells when one has changed."""

import glob
import hashlib
import json
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ratewright.errors import InputError, suggestion
from ratewright.periods import Quarter
from ratewright.windows import _content_mark, _is_windows

MAX_FILES = 1_000
_GZIP, _ZIP, _OLD_EXCEL, _PARQUET = b"\x1f\x8b", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def digest_of(*values: object) -> str:
    return hashlib.sha256(json.dumps(values, default=str).encode()).hexdigest()


def stamp_of(path: Path) -> list[int] | None:
    """Changes when a file is written, even by a copy that keeps its size and date. None if there is no file."""
    try:
        status = path.stat()
    except (FileNotFoundError, NotADirectoryError):
        return None
    stamp = [status.st_size, status.st_mtime_ns, status.st_ctime_ns]
    if _is_windows():
        # There the last of these is the time of creation, which such a copy keeps too.
        with suppress(OSError):
            stamp.append(_content_mark(path, status.st_size))
    return stamp


@dataclass(frozen=True)
class InputFile:
    path: Path
    name: str
    """The path as the config spells it, which is what messages and outputs show."""

    def signature(self) -> tuple[str, int, int]:
        """Changes when the file is written."""
        status = self.path.stat()
        return self.name, status.st_size, status.st_mtime_ns

    def sha256(self) -> str:
        return sha256_of(self.path)

    def is_plain_text(self) -> bool:
        """Neither packed, nor a workbook, nor Parquet."""
        try:
            return not _head(self.path).startswith((_GZIP, _ZIP, _OLD_EXCEL, _PARQUET))
        except PermissionError:
            return False


def find_files(folder: Path, pattern: str, key: str, quarter: Quarter | None = None) -> list[InputFile]:
    """The files that a path or glob of the config names, in order of name."""
    pattern = pattern.replace("{quarter}", str(quarter)) if quarter else pattern
    try:
        # A config that was written on Windows runs anywhere, and a manifest spells its files in one way.
        if "\\" in pattern and (_is_windows() or not glob.glob(pattern, root_dir=folder)):  # noqa: PTH207
            pattern = pattern.replace("\\", "/")
        if (folder / pattern).is_file():
            return [InputFile(folder / pattern, pattern)]
        if (folder / pattern).is_dir():
            raise InputError(f'{key}: {pattern!r} is a folder. Name its files, such as "{pattern}/*.csv".')
        matches = sorted(glob.glob(pattern, root_dir=folder, recursive=True))  # noqa: PTH207
    except (OSError, ValueError) as error:
        raise InputError(f"{key}: cannot look for {pattern[:200]!r}: {error}. Check the path.") from None
    if _is_windows():
        matches = sorted(name.replace("\\", "/") for name in matches)
    # Excel leaves "~$name" lock files beside open workbooks.
    names = [name for name in matches if (folder / name).is_file() and not Path(name).name.startswith("~$")]
    if not names:
        parent = (folder / pattern).parent
        near = suggestion(Path(pattern).name, (p.name for p in parent.glob("*")))
        raise InputError(f"{key}: no file {pattern!r} found. Paths start from {folder}.{near}")
    if len(names) > MAX_FILES:
        raise InputError(f"{key}: {len(names):,} files match; the limit is {MAX_FILES:,}. Merge some.")
    return [InputFile(folder / name, name) for name in names]


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(8)


_INSTALLED_QUERIES = Path(__file__).parent / "queries"


QUERIES = _INSTALLED_QUERIES if _INSTALLED_QUERIES.is_dir() else Path(__file__).parents[1] / "sql"
