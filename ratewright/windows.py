"""Where Windows differs. It has been tested by injecting this behaviour, and has not run there."""

import re
import sys
import zlib
from pathlib import Path

_LONGEST_PATH = 259
_LONG_PATHS = (
    f"Windows allows {_LONGEST_PATH} characters in a path. Move the folder nearer to the drive's root, shorten "
    "filing.name, or have long paths switched on (LongPathsEnabled)."
)
_SHARING = {32: "being used by another process", 33: "locked a portion of the file"}
_NETWORK = {
    51: "Windows cannot find the network path",
    53: "The network path was not found",
    54: "The network is busy",
    55: "network resource or device is no longer available",
    59: "An unexpected network error occurred",
    64: "The specified network name is no longer available",
    121: "The semaphore timeout period has expired",
    1117: "because of an I/O device error",
    1231: "The network location cannot be reached",
}
_DISK_FULL = {
    39: "The disk is full",
    112: "There is not enough space on the disk",
    1295: "storage quota was exceeded",
}
"""By their numbers, which Python gives, each with its English text, which is all that DuckDB gives."""
_DEVICES = re.compile(r"(?i)(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³]) *(\..*)?")
_BLOCKS, _BLOCK_BYTES = 1024, 65_536


def _is_windows() -> bool:
    return sys.platform == "win32"


def _is_one_of(error: BaseException, kinds: dict[int, str]) -> bool:
    return getattr(error, "winerror", None) in kinds or any(text in str(error) for text in kinds.values())


def _name_fault(name: str) -> str | None:
    """Why Windows allows no folder of this name.

    >>> _name_fault("WI: auto"), _name_fault("aux"), _name_fault("wi-auto")
    ('it has :', 'it is the name of a device', None)
    """
    if mark := re.search(r'[<>:"?*]', name):
        return f"it has {mark[0]}"
    if name.endswith((".", " ")):
        return "it ends in a dot or a space"
    return "it is the name of a device" if _DEVICES.fullmatch(name) else None


def _content_mark(path: Path, size: int) -> int:
    """A checksum of a file: of all of it up to 64 MB, and beyond that of so much, evenly spread."""
    mark, step = 0, max(_BLOCK_BYTES, -(-size // _BLOCKS))
    with path.open("rb") as file:
        for start in range(0, size, step):
            file.seek(start)
            mark = zlib.crc32(file.read(_BLOCK_BYTES), mark)
    return mark


def _held_open(folder: Path) -> list[Path]:
    """The files that another program has open, which Windows lets nobody rename."""
    held = []
    for path in sorted(folder.rglob("*")):
        try:
            if path.is_file() and not path.name.startswith("~$"):
                path.rename(path)
        except OSError:
            held.append(path)
    # Office leaves a note beside a file that it has open.
    return held or [note.with_name(note.name[2:]) for note in sorted(folder.glob("~$*"))]
