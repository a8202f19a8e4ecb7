"""Finds input files, tells their kind from their first bytes, and unpacks them within limits."""

import glob
import gzip
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Literal

from ratewright.errors import InputError, suggestion
from ratewright.intake import limits
from ratewright.periods import Quarter
from ratewright.trail.stored import sha256_of

CHUNK_BYTES = 8 << 20
DAMAGED_ARCHIVE = (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile, RuntimeError, ValueError)
_GZIP, _ZIP, _OLD_EXCEL, _PARQUET = b"\x1f\x8b", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"
Kind = Literal["text", "parquet", "excel"]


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
        if (folder / pattern).is_file():
            return [InputFile(folder / pattern, pattern)]
        if (folder / pattern).is_dir():
            raise InputError(f'{key}: {pattern!r} is a folder. Name its files, such as "{pattern}/*.csv".')
        matches = sorted(glob.glob(pattern, root_dir=folder, recursive=True))  # noqa: PTH207
    except (OSError, ValueError) as error:
        raise InputError(f"{key}: cannot look for {pattern[:200]!r}: {error}. Check the path.") from None
    # Excel leaves "~$name" lock files beside open workbooks.
    names = [name for name in matches if (folder / name).is_file() and not Path(name).name.startswith("~$")]
    if not names:
        parent = (folder / pattern).parent
        near = suggestion(Path(pattern).name, (p.name for p in parent.glob("*")))
        raise InputError(f"{key}: no file {pattern!r} found. Paths start from {folder}.{near}")
    if len(names) > limits.MAX_FILES:
        raise InputError(f"{key}: {len(names):,} files match; the limit is {limits.MAX_FILES:,}. Merge some.")
    return [InputFile(folder / name, name) for name in names]


def unpack(file: InputFile, scratch: Path) -> tuple[Kind, Path]:
    """The file's kind, and a path from which it can be read directly."""
    try:
        path = file.path
        if _head(path).startswith(_GZIP):
            with gzip.open(path) as packed:
                path = _copy_within_limits(packed, file, scratch / "unpacked")  # type: ignore[arg-type]
        head = _head(path)
        if head.startswith(_ZIP):
            return _unzip(path, file, scratch)
    except DAMAGED_ARCHIVE as error:
        raise InputError(
            f"{file.name} is damaged, cut short or encrypted ({error}). Export it again."
        ) from None
    except PermissionError:
        raise InputError(f"{file.name} may not be read. Close it elsewhere, or get access to it.") from None
    if head.startswith(_OLD_EXCEL):
        return "excel", path
    return ("parquet" if head.startswith(_PARQUET) else "text"), path


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(8)


def _unzip(path: Path, file: InputFile, scratch: Path) -> tuple[Kind, Path]:
    with zipfile.ZipFile(path) as archive:
        members = [m for m in archive.infolist() if not m.is_dir() and "__MACOSX" not in m.filename]
        if any(m.filename.startswith("xl/") or m.filename == "content.xml" for m in members):
            _refuse_past(limits.MAX_WORKBOOK_BYTES, sum(member.file_size for member in members), file)
            return "excel", path
        if len(members) != 1:
            raise InputError(f"{file.name} is an archive of {len(members)} files. Unzip it, and name them.")
        with archive.open(members[0]) as packed:
            path = _copy_within_limits(packed, file, scratch / "unzipped")
    return ("parquet" if _head(path).startswith(_PARQUET) else "text"), path


def _copy_within_limits(packed: IO[bytes], file: InputFile, target: Path) -> Path:
    with target.open("wb") as unpacked:
        while chunk := packed.read(CHUNK_BYTES):
            unpacked.write(chunk)
            _refuse_past(limits.MAX_UNPACKED_BYTES, unpacked.tell(), file)
    return target


def _refuse_past(most: int, unpacked: int, file: InputFile) -> None:
    by_ratio = max(limits.RATIO_JUDGED_FROM_BYTES, limits.MAX_PACKING_RATIO * file.path.stat().st_size)
    if unpacked > min(most, by_ratio):
        raise InputError(
            f"{file.name} unpacks to more than {min(most, by_ratio) / 1e6:,.0f} MB, the limit for a packed "
            "file of its size and kind. If it really is an extract, save it as plain CSV or Parquet."
        )
