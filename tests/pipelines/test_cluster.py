"""A real Dask scheduler, two worker processes and a real PostgreSQL, all on loopback."""

import importlib
import json
import os
import shutil
import socket
from contextlib import ExitStack
from types import SimpleNamespace

import dagster as dg
import distributed
import pytest

from assets.records import Records
from pipelines.cli import main
from tests.pipelines.harness import (
    DEFAULTS,
    HOST,
    die_in,
    free_port,
    needs_posix,
    overview_of,
    results_of,
    warm_processes,
    write_portfolio,
    write_toml,
)
from tests.support import build, write_book

pytestmark = needs_posix


def write_home(home, storage):
    home.mkdir()
    (home / "dagster.yaml").write_text(json.dumps({"telemetry": {"enabled": False}} | storage))
    return home


def dask(folder, command, *arguments):
    """`dask scheduler` or `dask worker`, in a process that need not import Ratewright again."""
    os.chdir(folder)
    importlib.import_module(f"distributed.cli.dask_{command}").main(list(map(str, arguments)))


@pytest.fixture(scope="module")
def cluster(postgres, tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("cluster"), free_port()
    url = f"postgresql+psycopg2://dagster@{HOST}:{postgres}/postgres"
    home = write_home(folder / "home", {"storage": {"postgres": {"postgres_url": url}}})
    address = f"tcp://{HOST}:{port}"
    quiet = ["--host", HOST, "--no-dashboard", "--dashboard-address", f"{HOST}:0"]
    worker = ["worker", address, "--nthreads", 1, "--memory-limit", 0, "--no-nanny", *quiet]
    with ExitStack() as stack:
        for command in (["scheduler", "--port", port, *quiet], worker, worker):
            process = warm_processes().Process(target=dask, args=(folder, *command))
            process.start()
            stack.callback(process.join)
            stack.callback(process.kill)
        client = stack.enter_context(distributed.Client(address, timeout=300, set_as_default=False))
        client.wait_for_workers(2, timeout=300)
        instance = stack.enter_context(dg.DagsterInstance.from_config(str(home)))
        yield SimpleNamespace(address=address, home=home, client=client, instance=instance)


@pytest.fixture
def home(cluster, monkeypatch):
    monkeypatch.setenv("DAGSTER_HOME", str(cluster.home))


def test_figures_equal_the_local_runs_although_a_worker_is_killed(cluster, home, warm, tmp_path, capfd):
    folder, shared = tmp_path / "filings", {k: v for k, v in DEFAULTS.items() if k != "experience"}
    write_portfolio(folder, {}, shared, cluster={"scheduler": cluster.address})
    write_toml(folder / "broken.toml", {"experience": {"path": "absent.csv"}})
    write_book(folder, classification={"factors": ["zone"]})
    local = shutil.copytree(folder, tmp_path / "local")
    cluster.client.run(die_in, "capped_losses", str(tmp_path / "killed"))

    assert main(["run", str(folder), "--only", "test", "--quarter", "2023Q4", "--threads", "1"]) == 0

    assert (tmp_path / "killed").exists() and len(cluster.client.nthreads()) == 1
    assert results_of(folder, "test") == build(local / "filing.toml", "2023Q4")
    assert overview_of(folder)["test"]["status"] == "current"

    assert main(["run", str(folder), "--only", "broken", "--quarter", "2023Q4"]) == 2
    assert "failed. experience.path: no file 'absent.csv'" in capfd.readouterr().err
    runs = {run.tags["dagster/partition"]: run for run in cluster.instance.get_runs(limit=2)}
    assert {key: run.status.value for key, run in runs.items()} == {
        "test|2023Q4": "SUCCESS",
        "broken|2023Q4": "FAILURE",
    }
    manifest = json.loads((folder / "out/test/2023Q4/manifest.json").read_text())
    assert (manifest["dagster_run_id"], manifest["threads"]) == (runs["test|2023Q4"].run_id, 1)
    assert "Postgres" in type(cluster.instance.run_storage).__name__
    made = cluster.instance.get_materialized_partitions(dg.AssetKey("published_filing"))
    assert made == {"test|2023Q4"}


def terminate_after(stage, folder, home):
    """On a worker: mark a run of this folder as the UI's Terminate does, when the stage is built."""
    add = Records.add

    def add_and_terminate(self, name, *arguments, **more):
        add(self, name, *arguments, **more)
        if name == stage and self._work.is_relative_to(folder):
            with dg.DagsterInstance.from_config(home) as instance:
                instance.report_run_canceling(instance.get_runs(limit=1)[0])

    Records.add = add_and_terminate


def test_a_worker_stops_a_run_that_is_terminated(cluster, home, warm, tmp_path, capfd):
    write_portfolio(tmp_path, {"wi": 600}, cluster={"scheduler": cluster.address})
    cluster.client.run(terminate_after, "trend", str(tmp_path), str(cluster.home))
    assert main(["run", str(tmp_path)]) == 2
    assert "The run was terminated" in capfd.readouterr().err
    assert not (tmp_path / "out/wi/2023Q4").exists()


def test_a_cluster_needs_a_shared_home(tmp_path, monkeypatch, capfd):
    monkeypatch.delenv("DAGSTER_HOME", raising=False)
    write_portfolio(tmp_path, {"wi": 600}, cluster={"scheduler": f"tcp://{HOST}:{free_port()}"})
    assert main(["run", str(tmp_path)]) == 2
    assert capfd.readouterr().err.startswith("Error: [cluster] needs DAGSTER_HOME")


def test_a_scheduler_that_is_down(home, warm, tmp_path, capfd):
    with socket.socket() as closed:
        closed.bind((HOST, 0))
        address = f"tcp://{HOST}:{closed.getsockname()[1]}"
        write_portfolio(tmp_path, {"wi": 600}, cluster={"scheduler": address, "wait_seconds": 0.2})
        assert main(["run", str(tmp_path)]) == 2
    assert f"did not finish. The cluster at {address} has no scheduler" in capfd.readouterr().err
