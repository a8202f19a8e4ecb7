"""Serves the Dagster UI on loopback."""

import json
import os
import socket
import sqlite3
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

import sqlalchemy

from pipelines.automation import QUARTERS
from pipelines.definitions import FILINGS_VARIABLE, _with_history, home_of, quarters_of
from pipelines.history import INSTANCE_SETTINGS as INSTANCE_SETTINGS
from pipelines.history import _home, _note_served, _opened
from pipelines.notices import webhook_of
from ratewright.config.portfolio import Portfolio, load_portfolio
from ratewright.errors import RatewrightError

HOST = "127.0.0.1"
_SERVER = f"{__package__}.server"


def serve(configs: Sequence[str], port: int) -> int:
    paths = [Path(config).absolute() for config in configs]
    # Here a fault in a config is a message; in the server it would be a traceback in a browser.
    _with_history(paths)
    with socket.socket() as probe:
        # On Windows this would let it bind to a port that is in use.
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, os.name == "posix")
        try:
            probe.bind((HOST, port))
        except (OSError, OverflowError):
            raise RatewrightError(
                f"Port {port} is in use or not allowed. Choose another with --port."
            ) from None
    home = prepare_instance(paths)
    location = {
        "module_name": f"{__package__}.definitions",
        "attribute": "defs",
        "location_name": "ratewright",
    }
    (home / "workspace.yaml").write_text(json.dumps({"load_from": [{"python_module": location}]}))
    environment = os.environ | {
        "DAGSTER_HOME": str(home),
        "DAGSTER_DISABLE_TELEMETRY": "1",
        "PYTHONWARNINGS": "ignore:Function `dev_command` is superseded",
        FILINGS_VARIABLE: os.pathsep.join(map(str, paths)),
    }
    print(f"The Dagster UI is starting at http://{HOST}:{port}. Press Ctrl-C to stop it.", flush=True)
    command = [
        sys.executable,
        "-m",
        _SERVER,
        "dev",
        "--host",
        HOST,
        "--port",
        str(port),
        "--log-level",
        "warning",
    ]
    # Dagster imports from its working directory, where a user may have an `assets` or `pipelines` of their own.
    os.chdir(home)
    if os.name == "posix":
        os.execve(sys.executable, command, environment)
    return subprocess.call(command, env=environment)


def prepare_instance(paths: list[Path]) -> Path:
    """Dagster's folder, with the quarters that the data reaches."""
    if notice := (load_portfolio(home_of(paths)) or Portfolio()).notice:
        webhook_of(notice)
    home, quarters = _home(paths), quarters_of(paths)
    try:
        with _opened(home) as instance:
            # Dagster keeps them in the order of their adding, and a backfill follows it.
            known = instance.get_dynamic_partitions(QUARTERS)
            if known != (wanted := sorted({*known, *map(str, quarters)})):
                for quarter in known:
                    instance.delete_dynamic_partition(QUARTERS, quarter)
                instance.add_dynamic_partitions(QUARTERS, wanted)
    except (sqlalchemy.exc.DatabaseError, sqlite3.DatabaseError):
        raise RatewrightError(
            f"Dagster's history in {home} is damaged. Move that folder away to start anew: no filing needs it."
        ) from None
    _note_served(paths)
    return home
