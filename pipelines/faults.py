"""Turns the failures of the machine into errors that a user can act on, and tells which may pass."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager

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
        if _mentions(error, _FULL) or "No usable temporary directory" in str(error):
            raise RatewrightError(
                f"The disk is full ({_first_line(error)}). Free some space and run again. "
                "The last published outputs are unchanged."
            ) from error
        is_io = isinstance(error, duckdb.IOException | duckdb.FatalException | duckdb.TransactionException)
        kind = PassingError if _mentions(error, _PASSING) else RatewrightError
        if isinstance(error, OSError):
            place = f"{error.filename}: " if error.filename else ""
            raise kind(
                f"{place}{error.strerror or error}. Check the path, its permissions and the free space."
            ) from error
        if isinstance(error, duckdb.OutOfMemoryException | MemoryError):
            raise RatewrightError(
                "There is not enough memory, or disk to spill to. Free some, or raise --memory-limit, and run again."
            ) from error
        if is_io:
            raise kind(
                f"The warehouse cannot be written: {error}. Check the free space and run again."
            ) from error
        raise


def _mentions(error: Exception, codes: list[int]) -> bool:
    return any(os.strerror(code) in str(error) for code in codes)


def _first_line(error: Exception) -> str:
    return str(error).partition("\n")[0][:300]
