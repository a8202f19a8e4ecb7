"""Python imports on one core, and takes seconds over it. Meanwhile DuckDB can read on the others."""

import importlib
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

SWITCH_SECONDS = 0.0002
"""A thread that reads a file asks for the interpreter after every block, and waits this long each time."""


@contextmanager
def loading_ahead() -> Iterator[None]:
    """Import what a run needs while the body, which must have made its own imports, waits for DuckDB."""
    thread, usual = threading.Thread(target=_load, daemon=True), sys.getswitchinterval()
    sys.setswitchinterval(SWITCH_SECONDS)
    thread.start()
    try:
        yield
    finally:
        thread.join()
        sys.setswitchinterval(usual)


def _load() -> None:
    # The run imports these again, and reports any that fails.
    with suppress(Exception):
        importlib.import_module("pipelines.running")
        importlib.import_module("assets").all_stages()
        importlib.import_module("ratewright.quality.judging").prepare_to_judge()
        importlib.import_module("ratewright.exhibits.charts")
