"""Python imports on one core, and takes seconds over it. Meanwhile the others can read and copy files."""

import importlib
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from ratewright.errors import PassingError
from ratewright.outputs import Folders

SWITCH_SECONDS = 0.0002
"""A thread that reads a file asks for the interpreter after every block, and waits this long each time."""


@contextmanager
def loading_ahead(*, with_checks: bool = True) -> Iterator[None]:
    """Import what a run needs while the body, which must have made its own imports, waits for DuckDB or the disk."""
    thread, usual = threading.Thread(target=_load, args=(with_checks,), daemon=True), sys.getswitchinterval()
    sys.setswitchinterval(SWITCH_SECONDS)
    thread.start()
    try:
        yield
    finally:
        thread.join()
        sys.setswitchinterval(usual)


def copy_ahead(folders: Folders) -> None:
    """Copy the last outputs to the work folder, as the run otherwise would. Any fault is the run's to report."""
    if not folders.built_from:
        return
    with loading_ahead(with_checks=False), suppress(PassingError, OSError):
        lock = folders.lock()
        try:
            folders.prepare(from_scratch=False)
        finally:
            lock.release()


def _load(with_checks: bool) -> None:
    # The run imports these again, and reports any that fails.
    with suppress(Exception):
        from assets import all_stages
        from ratewright.engine.checks import prepare_to_judge

        importlib.import_module(f"{__package__}.running")
        all_stages()
        importlib.import_module("ratewright.exhibits.charts")
        if with_checks:
            prepare_to_judge()
