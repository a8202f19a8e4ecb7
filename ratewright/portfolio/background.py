"""Lets a sensor, which has a minute for all its filings, leave slow work on one of them for a later tick."""

from collections.abc import Callable, Hashable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

_WAIT_SECONDS: float = 3
_Answer = TypeVar("_Answer")
_pending: dict[Hashable, Future[Any]] = {}


def _in_time(key: Hashable, work: Callable[[], _Answer]) -> _Answer | None:
    """The answer, or None if the work goes on. It is not started again while work of the same key is under way."""
    is_new = key not in _pending
    if is_new:
        pool = ThreadPoolExecutor(1)
        _pending[key] = pool.submit(work)
        pool.shutdown(wait=False)
    try:
        _pending[key].exception(_WAIT_SECONDS if is_new else 0)
    except TimeoutError:
        return None
    answer: _Answer = _pending.pop(key).result()
    return answer
