"""Runs the filings of a folder side by side. One that fails, or takes its process down, does not stop the others."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from pipelines.building import _build
from pipelines.notices import TIMEOUT, send_notice, webhook_of
from pipelines.options import Options
from pipelines.outbox import _Outbox
from pipelines.processes import Processes
from ratewright.config import load_config
from ratewright.config.portfolio import Machine, Portfolio, load_portfolio
from ratewright.errors import RatewrightError
from ratewright.intake.quarters import quarters_to_run
from ratewright.outputs import Folders
from ratewright.periods import Quarter
from ratewright.portfolio.members import choose, complement_chain, members
from ratewright.portfolio.overview import note_undated_failure, write_overview

LOCAL_RUNS, CLUSTER_RUNS = 4, 8


@dataclass(frozen=True)
class Ran:
    """How one filing and quarter went."""

    filing: str
    quarter: Quarter | None
    error: str | None = None
    exit_code: int = 0
    seconds: float = 0.0


def run_folder(
    folder: str | Path,
    quarter: str | None = None,
    *,
    first: str | None = None,
    only: Sequence[str] = (),
    full: bool = False,
    machine: Machine | None = None,
    on_ran: Callable[[Ran], None] = lambda _: None,
) -> list[Ran]:
    """Build each filing's quarter, or with `first` every quarter from that one on, and write the overview."""
    folder = Path(folder).absolute()
    portfolio, filings = load_portfolio(folder) or Portfolio(), members(folder)
    chosen = choose(filings, only)
    span = [Quarter.parse(text) if text else None for text in (first, quarter)]
    if portfolio.notice:
        webhook_of(portfolio.notice)
    build = partial(_run_on_cluster, shared_home()) if portfolio.cluster else _run_here
    machine = portfolio.machine.model_copy(update=machine.model_dump(exclude_none=True) if machine else {})
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    runs = machine.runs or (CLUSTER_RUNS if portfolio.cluster else min(cores, LOCAL_RUNS))
    done: list[Ran] = []
    processes, pool = Processes(portfolio.retries.count), ThreadPoolExecutor(runs)

    def run_all(name: str, threads: int) -> None:
        # This machine's cores say nothing of a worker's.
        own = machine if portfolio.cluster else machine.model_copy(update={"threads": threads})
        options = Options(full, own, portfolio.retries, {name: folder})
        for ran in _run_quarters(name, chosen[name], span, options, build, processes):
            done.append(ran)
            on_ran(ran)
            if ran.error and portfolio.notice:
                try:
                    send_notice(portfolio.notice, name, str(ran.quarter or "") or None, ran.error)
                except RatewrightError as error:
                    on_ran(replace(ran, error=str(error)))
            elif portfolio.notice and ran.quarter:
                outbox = _Outbox.of(portfolio.notice, folder)
                outbox.add_signals(Folders.of(folder, name, ran.quarter))
                for fault in outbox.send(TIMEOUT)[1]:
                    on_ran(replace(ran, error=fault))

    try:
        for wave in _waves(chosen):
            threads = machine.threads or max(cores // min(runs, len(wave)), 1)
            list(pool.map(run_all, wave, [threads] * len(wave)))
        processes.finish()
    finally:
        processes.stop()
        pool.shutdown(cancel_futures=True)
    write_overview(folder, filings, span[1])
    return sorted(done, key=lambda ran: (ran.filing, str(ran.quarter)))


def shared_home() -> Path:
    home = os.environ.get("DAGSTER_HOME")
    if not home or not Path(home, "dagster.yaml").is_file():
        raise RatewrightError(
            "[cluster] needs DAGSTER_HOME: a folder that the workers share, whose dagster.yaml names the database."
        )
    return Path(home).absolute()


def _waves(filings: dict[str, Path]) -> list[list[str]]:
    """A filing comes after the one that gives its complement."""
    depths = dict.fromkeys(filings, 0)
    for name, path in filings.items():
        with suppress(RatewrightError):
            depths[name] = len(complement_chain(load_config(path)))
    return [[name for name in filings if depths[name] == depth] for depth in sorted(set(depths.values()))]


def _run_quarters(
    name: str,
    path: Path,
    span: list[Quarter | None],
    options: Options,
    build: Callable[[str, Path, Quarter, bool, Options], None],
    processes: Processes,
) -> Iterator[Ran]:
    """In order, because each quarter's data is compared with the last one's."""
    try:
        quarters = processes.call(_quarters, path, options.machine.memory_limit, *span)
    except RatewrightError as error:
        note_undated_failure(path.parent, name, str(error))
        yield Ran(name, None, str(error), error.exit_code)
        return
    note_undated_failure(path.parent, name, None)
    for quarter in quarters:
        started = time.perf_counter()
        try:
            processes.call(build, name, path, quarter, span == [None, None], options)
            ran = Ran(name, quarter)
        except RatewrightError as error:
            Folders.of(path.parent, name, quarter).note_failure(str(error))
            ran = Ran(name, quarter, str(error), error.exit_code)
        yield replace(ran, seconds=time.perf_counter() - started)


def _quarters(
    path: Path, memory_limit: str | None, first: Quarter | None, last: Quarter | None
) -> list[Quarter]:
    return quarters_to_run(load_config(path), first, last, memory_limit=memory_limit)


def _run_here(name: str, path: Path, quarter: Quarter, is_default: bool, options: Options) -> None:
    _build(path, None if is_default else str(quarter), options)


def _run_on_cluster(
    home: Path, name: str, path: Path, quarter: Quarter, is_default: bool, options: Options
) -> None:
    from pipelines.running import run_on_cluster

    run_on_cluster(home, path.parent, name, quarter, options)
