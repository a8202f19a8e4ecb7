"""Serves the Dagster UI on loopback."""

import json
import os
import socket
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from pipelines.definitions import FILINGS_VARIABLE, definitions_for
from ratewright.errors import RatewrightError

HOST = "127.0.0.1"
INSTANCE_SETTINGS = "telemetry:\n  enabled: false\nnux:\n  enabled: false\n"


def serve(configs: Sequence[str], port: int) -> int:
    paths = [Path(config).absolute() for config in configs]
    # Here a fault in a config is a message; in the server it would be a traceback in a browser.
    definitions_for(paths)
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((HOST, port))
        except (OSError, OverflowError):
            raise RatewrightError(
                f"Port {port} is in use or not allowed. Choose another with --port."
            ) from None
    home = paths[0].parent / "out" / ".dagster"
    home.mkdir(parents=True, exist_ok=True)
    if not (home / "dagster.yaml").exists():
        (home / "dagster.yaml").write_text(INSTANCE_SETTINGS)
    location = {"module_name": "pipelines.definitions", "attribute": "defs", "location_name": "ratewright"}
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
        "dagster",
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
