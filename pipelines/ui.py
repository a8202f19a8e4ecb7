"""Serves the Dagster UI on loopback."""

import json
import os
import re
import socket
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

import dagster as dg

from pipelines.automation import QUARTERS
from pipelines.batch import LOCAL_RUNS, shared_home
from pipelines.definitions import FILINGS_VARIABLE, definitions_for, home_of, quarters_of
from pipelines.notices import webhook_of
from ratewright.config.portfolio import Portfolio, load_portfolio
from ratewright.errors import RatewrightError

HOST = "127.0.0.1"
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


def prepare_instance(paths: list[Path]) -> Path:
    """Dagster's folder. Only a cluster uses the user's own, whose storage the workers share."""
    folder = home_of(paths)
    portfolio = load_portfolio(folder) or Portfolio()
    if portfolio.notice:
        webhook_of(portfolio.notice)
    home = shared_home() if portfolio.cluster else folder / "out" / ".dagster"
    home.mkdir(parents=True, exist_ok=True)
    settings = home / "dagster.yaml"
    ours = INSTANCE_SETTINGS + _UNATTENDED
    # A file that the user has edited stays as it is.
    pattern = re.sub(r"\\{\w+\\}", "[0-9]+", re.escape(ours))
    text = settings.read_text() if settings.exists() else INSTANCE_SETTINGS
    if text == INSTANCE_SETTINGS or re.fullmatch(pattern, text):
        runs = portfolio.machine.runs or min(os.cpu_count() or 1, LOCAL_RUNS)
        settings.write_text(ours.format(runs=runs, retries=portfolio.retries.count))
    if portfolio.schedule or portfolio.sensor:
        with dg.DagsterInstance.from_config(str(home)) as instance:
            instance.add_dynamic_partitions(QUARTERS, [str(quarter) for quarter in quarters_of(paths)])
    return home
