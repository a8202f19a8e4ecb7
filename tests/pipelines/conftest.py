import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest
from dagster._core.storage.defs_state.base import set_defs_state_storage

from pipelines import processes
from tests.pipelines.harness import HOST, free_port, warm_processes


@pytest.fixture(autouse=True)
def no_proxy_for_loopback(monkeypatch):
    monkeypatch.setenv("no_proxy", f"{HOST},localhost")


@pytest.fixture(autouse=True)
def no_instance_outlives_its_test():
    """Dagster keeps the instance that was last entered, and fails on it once it is gone."""
    with set_defs_state_storage(None):
        yield


@pytest.fixture
def warm(monkeypatch):
    """The runs of a folder start without the seconds of imports."""
    if os.name == "posix":
        monkeypatch.setattr(processes, "START_METHOD", warm_processes().get_start_method())


@pytest.fixture(scope="module")
def postgres():
    """The port of a PostgreSQL of its own, which lets in `dagster` without a password."""
    found = shutil.which("pg_ctl") or max(Path("/usr/lib/postgresql").glob("*/bin/pg_ctl"), default=None)
    if not found:
        if os.environ.get("CI"):
            pytest.fail("CI must have PostgreSQL")
        pytest.skip("needs PostgreSQL's pg_ctl on the PATH or in /usr/lib/postgresql")
    # It refuses to run as root, and pytest's folders are closed to others.
    user, port = "nobody" if os.geteuid() == 0 else None, free_port()
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)

        def control(*arguments):
            subprocess.run([found, "-s", "-D", "data", *arguments], cwd=folder, user=user, check=True)

        control("init", "-o", "--username dagster --auth trust --no-sync --no-locale --encoding UTF8")
        control("start", "-t", "300", "-l", "log", "-o", f"-F -h {HOST} -p {port} -k ''")
        try:
            yield port
        finally:
            control("stop", "-m", "immediate")
