"""Turns the failures of the machine into errors that a user can act on."""

from collections.abc import Iterator
from contextlib import contextmanager

from ratewright.errors import RatewrightError


@contextmanager
def explained() -> Iterator[None]:
    import duckdb

    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        raise RatewrightError(
            f"{place}{error.strerror or error}. Check the path, its permissions and the free space."
        ) from error
    except (duckdb.OutOfMemoryException, MemoryError) as error:
        raise RatewrightError(
            "There is not enough memory, or disk to spill to. Free some and run again."
        ) from error
    except (duckdb.IOException, duckdb.FatalException, duckdb.TransactionException) as error:
        raise RatewrightError(
            f"The warehouse cannot be written: {error}. Check the free space and run again."
        ) from error
