"""The Dagster UI, served for real and driven in a browser."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager, suppress

import pytest

from ratewright.demo import write_demo
from tests.support import ROOT

pytestmark = pytest.mark.skipif(os.name != "posix", reason="stops the server by its process group")


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with suppress(OSError):
            if found := condition():
                return found
        time.sleep(0.5)
    pytest.fail("timed out")


def ask(url, query):
    request = urllib.request.Request(
        f"{url}/graphql", json.dumps({"query": query}).encode(), {"Content-Type": "application/json"}
    )
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=30) as response:
        return json.load(response)["data"]


@contextmanager
def serving(command, folder, **environment):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    server = subprocess.Popen(
        [*command, "--port", str(port)], cwd=folder, env=os.environ | environment, start_new_session=True
    )
    try:
        url = f"http://127.0.0.1:{port}"
        wait_for(lambda: ask(url, "{ assetNodes { id } }")["assetNodes"])
        yield url
    finally:
        server.send_signal(signal.SIGINT)
        with suppress(subprocess.TimeoutExpired):
            server.wait(30)
        with suppress(ProcessLookupError):
            os.killpg(server.pid, signal.SIGKILL)


def test_the_ui_materialises_the_demo_beside_a_users_own_packages(tmp_path, page):
    write_demo(tmp_path, 20_000)
    for name in ("assets", "pipelines", "sql"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "__init__.py").write_text("raise SystemExit('the wrong package')")
    with serving(
        [sys.executable, "-P", "-c", "from pipelines.cli import main; main()", "ui", "filing.toml"], tmp_path
    ) as url:
        page.set_default_timeout(90_000)
        page.goto(f"{url}/locations/ratewright/jobs/rate_filing")
        page.get_by_role("button", name="Materialize all").click()
        page.get_by_text("Select a partition").click()
        page.keyboard.type("2025Q4")
        page.get_by_text("2025Q4", exact=True).filter(visible=True).last.click()
        page.get_by_text("Launch runs to materialize").click()
        page.get_by_role("button", name="Launch 1 run").click()
        query = "{ runsOrError { ... on Runs { results { status } } } }"
        ended = wait_for(
            lambda: [
                r for r in ask(url, query)["runsOrError"]["results"] if r["status"] in ("SUCCESS", "FAILURE")
            ]
        )
        assert ended == [{"status": "SUCCESS"}]
        page.goto(f"{url}/assets/indication?view=events")
        page.get_by_text("credibility weighted change").first.wait_for()
        assert not ask(url, "{ instance { info } }")["instance"]["info"].count("enabled: true")
    assert (tmp_path / "out/demo-motor/2025Q4/summary.html").exists()


def test_dagster_dev_works_in_a_checkout(tmp_path):
    config = write_demo(tmp_path, 2000)
    with serving([sys.executable, "-m", "dagster", "dev"], ROOT, RATEWRIGHT_FILINGS=str(config)) as url:
        nodes = ask(url, "{ assetNodes { assetKey { path } } }")["assetNodes"]
        assert {"assetKey": {"path": ["indication"]}} in nodes
        assert "telemetry:\n  enabled: false" in ask(url, "{ instance { info } }")["instance"]["info"]
