"""Dagster's history of a config: where it is, its settings, and opening it for a run that the UI did not start."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import dagster as dg
import sqlalchemy
from dagster._core.storage.event_log import SqliteEventLogStorage
from filelock import FileLock

from pipelines.batch import LOCAL_RUNS, shared_home
from pipelines.definitions import home_of
from ratewright.config.portfolio import Portfolio, load_portfolio
from ratewright.outputs import read_note, write_atomically, write_note

INSTANCE_SETTINGS = "telemetry:\n  enabled: false\nnux:\n  enabled: false\n"
_UNATTENDED = """\
run_retries:
  enabled: true
  max_retries: {retries}
  retry_on_asset_or_op_failure: false
# A run that died with the machine would keep its place in the queue for ever.
run_monitoring:
  enabled: true
  max_runtime_seconds: 14400
concurrency:
  runs:
    max_concurrent_runs: {runs}
"""


def _home(paths: list[Path]) -> Path:
    """Dagster's folder, with its settings. Only a cluster uses the user's own, whose storage the workers share."""
    folder = home_of(paths)
    portfolio = load_portfolio(folder) or Portfolio()
    home = shared_home() if portfolio.cluster else folder / "out" / ".dagster"
    settings, ours = home / "dagster.yaml", INSTANCE_SETTINGS + _UNATTENDED
    # A file that the user has edited stays as it is.
    pattern = re.sub(r"\\{\w+\\}", "[0-9]+", re.escape(ours))
    text = settings.read_text("utf-8") if settings.exists() else INSTANCE_SETTINGS
    if text == INSTANCE_SETTINGS or re.fullmatch(pattern, text):
        runs = portfolio.machine.runs or min(os.cpu_count() or 1, LOCAL_RUNS)
        write_atomically(settings, ours.format(runs=runs, retries=portfolio.retries.count))
    return home


def _served_note(path: Path) -> Path:
    return (path if path.is_dir() else path.parent) / "out" / ".dagster" / "served.json"


def _note_served(paths: list[Path]) -> None:
    """Filings of several folders that are shown together share the first's history, until one is shown alone."""
    for path in paths:
        write_note(_served_note(path), list(map(str, paths)))


def _served_with(config: Path) -> list[Path]:
    paths = [Path(text) for text in read_note(_served_note(config)) or ()]
    is_here = any(_served_note(path) == _served_note(config) for path in paths)
    return paths if is_here and all(path.exists() for path in paths) else [config]


@contextmanager
def _opened(home: Path) -> Iterator[dg.DagsterInstance]:
    # The first to open it makes its tables.
    with FileLock(home / "opening.lock"):
        instance = dg.DagsterInstance.from_config(str(home))
        storage: Any = instance.event_log_storage
    engines: dict[str, sqlalchemy.Engine] = {}

    @contextmanager
    def connect(shard: str) -> Iterator[sqlalchemy.Connection]:
        """Dagster makes an engine for each event, and waits for the disk, which together take ten times as long."""
        with storage._db_lock:
            if shard not in engines:
                engine = sqlalchemy.create_engine(
                    storage.conn_string_for_shard(shard), connect_args={"timeout": 30}
                )
                sqlalchemy.event.listen(
                    engine, "connect", lambda own, _: own.execute("pragma synchronous = normal")
                )
                if shard not in storage._initialized_dbs:
                    storage._initdb(engine)
                engines[shard] = engine
            with engines[shard].begin() as connection:
                yield connection

    if isinstance(storage, SqliteEventLogStorage):
        vars(storage)["_connect"] = connect
    try:
        with instance:
            yield instance
    finally:
        for engine in engines.values():
            engine.dispose()
