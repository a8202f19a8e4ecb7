"""Small portfolios, servers on loopback, and ways to make a run die."""

import hashlib
import json
import multiprocessing
import os
import signal
import socket
import subprocess
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import psutil
import pytest

from assets.records import Records
from tests.support import YEARS, to_toml, write_csv

HOST = "127.0.0.1"
needs_posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and POSIX signals")

# Summed experience has the shortest graph that ends in an indication.
DEFAULTS = {
    "experience": {"path": "{filing}.csv"},
    "filing": {"year_end_month": 12},
    "premium": {"trend": 0.0},
    "development": {"method": "none"},
    "trend": {"loss": 0.0},
    "expenses": {"variable": 0.2, "fixed": 0.05},
    "credibility": {"full_standard": 400, "complement": 0.0},
}


def write_toml(path, sections):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join(f"{name} = {to_toml(keys)}\n" for name, keys in sections.items()))
    return path


def write_experience(path, loss=600):
    """Premium of 1,000 and 20 claims a year: five years have a credibility of a half."""
    rows = [{"year": y, "earned_premium": 1000, "reported_loss": loss, "claim_count": 20} for y in YEARS]
    return write_csv(path, rows)


def change_for(loss, variable=0.2):
    return (loss / 1000 + 0.05) / (1 - variable) - 1


def write_portfolio(folder, losses, defaults=DEFAULTS, **sections):
    """A filing with an empty config for each name in `losses`."""
    write_toml(folder / "portfolio.toml", {"defaults": defaults, **sections})
    for name, loss in losses.items():
        write_toml(folder / f"{name}.toml", {})
        write_experience(folder / f"{name}.csv", loss)
    return folder


def results_of(folder, name, quarter="2023Q4"):
    return json.loads((folder / "out" / name / quarter / "results.json").read_text())


def overview_of(folder):
    return {row["filing"]: row for row in json.loads((folder / "out/overview.json").read_text())["filings"]}


def digest(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): hashlib.sha256(path.read_bytes()).hexdigest() for path in files}


def wait_for(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with suppress(OSError):
            if found := condition():
                return found
        time.sleep(0.5)
    pytest.fail("timed out")


def free_port():
    with socket.create_server((HOST, 0)) as free:
        return free.getsockname()[1]


@contextmanager
def started(command, folder, **environment):
    """A server, which is ended with all that it has started."""
    server = subprocess.Popen(list(map(str, command)), cwd=folder, env=os.environ | environment)
    try:
        yield server
    finally:
        if server.poll() is None:
            own = psutil.Process(server.pid)
            for process in [own, *own.children(recursive=True)]:
                with suppress(psutil.NoSuchProcess):
                    process.kill()
        server.wait()


@contextmanager
def webhook(*statuses, seconds=0):
    """Yields a URL and the bodies posted to it. It answers with these statuses, and then with 200."""
    posted, answers = [], list(statuses)

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            posted.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            time.sleep(seconds)
            self.send_response(answers.pop(0) if answers else 200)
            self.send_header("Location", "/elsewhere")
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer((HOST, 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield f"http://{HOST}:{server.server_port}/secret-path", posted
        finally:
            server.shutdown()


def warm_processes():
    """Forks of one process that has done the imports. A fork of pytest's could inherit a held lock."""
    if os.name != "posix":
        pytest.skip("needs fork")
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["tests.pipelines.preloaded"])
    return context


def in_a_process(function, *arguments):
    process = warm_processes().Process(target=function, args=arguments)
    process.start()
    process.join()
    return process.exitcode


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def die_in(stage, once=None):
    """Have this process killed when a stage has written its tables and files, but not yet its record.

    With a path for `once`, only the first process that gets there dies, and it leaves its id in that file.
    """
    add = Records.add

    def add_or_die(self, name, *arguments, **more):
        if name == stage and not (once and Path(once).exists()):
            if once:
                Path(once).write_text(str(os.getpid()))
            die()
        add(self, name, *arguments, **more)

    Records.add = add_or_die
