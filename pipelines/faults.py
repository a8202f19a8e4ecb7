"""Turns the failures of the machine into errors that a user can act on, and tells which may pass."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager

from ratewright import windows
from ratewright.errors import PassingError, RatewrightError

_PASSING = [
    getattr(errno, name)
    for name in (
        "EAGAIN",
        "EBUSY",
        "EIO",
        "ESTALE",
        "ETIMEDOUT",
        "ECONNRESET",
        "EHOSTDOWN",
        "ENETUNREACH",
        "ENFILE",
    )
    if hasattr(errno, name)
]
"""What a busy machine or a network drive gives now and then."""
_FULL = [getattr(errno, name) for name in ("ENOSPC", "EDQUOT", "EFBIG") if hasattr(errno, name)]


@contextmanager
def explained() -> Iterator[None]:
    try:
        yield
    except (BrokenPipeError, RatewrightError):
        raise
    except Exception as error:
        import duckdb

        # DuckDB and the writers of files give the system's error only as text.
        is_full = _mentions(error, _FULL) or windows._is_one_of(error, windows._DISK_FULL)
        if is_full or "No usable temporary directory" in str(error):
            raise RatewrightError(
                f"The disk is full ({_first_line(error)}). Free some space and run again. "
                "The last published outputs are unchanged."
            ) from error
        is_io = isinstance(error, duckdb.IOException | duckdb.FatalException | duckdb.TransactionException)
        may_pass = _mentions(error, _PASSING) or windows._is_one_of(
            error, windows._NETWORK | windows._SHARING
        )
        kind = PassingError if may_pass else RatewrightError
        # The writer of workbooks wraps the system's error in one of its own.
        if fault := next((own for own in (error, *error.args[:1]) if isinstance(own, OSError)), None):
            place = f"{fault.filename}: " if fault.filename else ""
            remedy = _remedy(fault) or "Check the path, its permissions and the free space."
            raise kind(f"{place}{str(fault.strerror or fault).rstrip('.')}. {remedy}") from error
        if isinstance(error, duckdb.OutOfMemoryException | MemoryError):
            raise RatewrightError(
                "There is not enough memory, or disk to spill to. Free some, or raise --memory-limit, and run again."
            ) from error
        if is_io:
            raise kind(
                f"The warehouse cannot be written: {error}. {_remedy(error) or 'Check the free space and run again.'}"
            ) from error
        raise


def _remedy(error: Exception) -> str | None:
    """For the faults that are usual on Windows. There, opening a file that Excel holds is only "denied"."""
    if windows._is_one_of(error, windows._SHARING):
        return "It is open in another program. Close it and run again."
    if windows._is_one_of(error, windows._NETWORK):
        return "Check the network drive and run again."
    if windows._is_windows() and isinstance(error, PermissionError):
        return "If it is open in another program, close it. Otherwise check its permissions."
    if windows._is_windows() and len(str(getattr(error, "filename", ""))) > windows._LONGEST_PATH - 12:
        return windows._LONG_PATHS
    return None


def _mentions(error: Exception, codes: list[int]) -> bool:
    return any(os.strerror(code) in str(error) for code in codes)


def _first_line(error: Exception) -> str:
    return str(error).partition("\n")[0][:300]
