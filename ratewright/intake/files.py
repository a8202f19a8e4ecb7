"""Finds input files, tells their kind from their first bytes, and unpacks them within limits."""

import gzip
import zipfile
import zlib
from pathlib import Path
from typing import IO, Literal

from ratewright.errors import InputError
from ratewright.files import _GZIP, _OLD_EXCEL, _PARQUET, _ZIP, _head
from ratewright.files import InputFile as InputFile
from ratewright.files import find_files as find_files
from ratewright.intake import limits

CHUNK_BYTES = 8 << 20
DAMAGED_ARCHIVE = (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile, RuntimeError, ValueError)
Kind = Literal["text", "parquet", "excel"]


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
