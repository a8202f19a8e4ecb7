"""Random streams, and work cut into fixed blocks so that no result depends on who runs it.

A block's size and stream follow from the problem alone. Workers and chunks only decide when a block runs.
"""

import hashlib
import os
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar, cast

import numpy as np

from ratewright.errors import AssumptionError

BLOCK_TRIALS = 4096
Result = TypeVar("Result")
Arrays = TypeVar("Arrays", bound=np.ndarray | dict[str, np.ndarray])


def stream(seed: int, *key: str | int) -> np.random.Generator:
    """The generator of one purpose. Different keys give independent streams.

    >>> stream(1, "counts", 0).random() == stream(1, "counts", 0).random() != stream(1, "counts", 1).random()
    True
    """
    parts = [part if isinstance(part, str) else int(part) for part in (seed, *key)]
    digest = hashlib.sha256(ascii(parts).encode()).digest()
    # The bit generator is named because numpy may change its default.
    return np.random.Generator(np.random.PCG64(int.from_bytes(digest, "little")))


def default_workers() -> int:
    """The cores that this process may use, up to eight."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, 8)


def map_blocks(
    work: Callable[[np.random.Generator, int, int], Result],
    items: int,
    seed: int,
    name: str,
    *,
    block: int = BLOCK_TRIALS,
    chunk: int = 1,
    workers: int | None = None,
) -> Iterator[Result]:
    """Yield `work(random, start, stop)` for each block of `items`, in order.

    `block` is part of the model: another size gives other draws. `chunk`, the blocks handed to a thread at
    once, and `workers` change nothing. `work` must draw from `random` alone and alter nothing that is shared.

    >>> list(map_blocks(lambda random, start, stop: (start, stop), 5, 1, "example", block=2))
    [(0, 2), (2, 4), (4, 5)]
    """
    workers = default_workers() if workers is None else workers
    for what, size in (("block", block), ("chunk", chunk), ("workers", workers)):
        if size < 1:
            raise AssumptionError(f"{what} must be at least 1, got {size}.")
    blocks = -(-items // block)

    def run(first: int) -> list[Result]:
        numbers = range(first, min(first + chunk, blocks))
        return [work(stream(seed, name, n), n * block, min((n + 1) * block, items)) for n in numbers]

    if workers == 1 or blocks <= chunk:
        for first in range(0, blocks, chunk):
            yield from run(first)
        return
    # Threads suffice: numpy draws and sums without the interpreter's lock.
    with ThreadPoolExecutor(workers) as pool:
        waiting: deque[Future[list[Result]]] = deque()
        for first in range(0, blocks, chunk):
            waiting.append(pool.submit(run, first))
            if len(waiting) > 2 * workers:
                yield from waiting.popleft().result()
        while waiting:
            yield from waiting.popleft().result()


def run_blocks(
    draw: Callable[[np.random.Generator, int], Arrays],
    trials: int,
    seed: int,
    name: str,
    *,
    block: int = BLOCK_TRIALS,
    chunk: int = 1,
    workers: int | None = None,
) -> Arrays:
    """Join `draw(random, trials in the block)` over all blocks: an array, or a dict of arrays, trials first.

    Choose `block` from the problem, so that one block's arrays are small, and never from the machine.

    >>> def dice(random, size):
    ...     return random.integers(1, 7, size)
    >>> one, two = (run_blocks(dice, 10_000, 1, "dice", workers=n) for n in (1, 2))
    >>> bool((one == two).all())
    True
    """
    require_trials(trials)
    parts: list[Any] = list(
        map_blocks(
            lambda random, start, stop: draw(random, stop - start),
            trials,
            seed,
            name,
            block=block,
            chunk=chunk,
            workers=workers,
        )
    )
    if isinstance(parts[0], Mapping):
        return cast(Arrays, {key: np.concatenate([part[key] for part in parts]) for key in parts[0]})
    return cast(Arrays, np.concatenate(parts))


def require_trials(trials: int) -> None:
    if trials < 1:
        raise AssumptionError(f"trials must be at least 1, got {trials}.")
