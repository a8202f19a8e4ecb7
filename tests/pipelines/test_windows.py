"""Windows' behaviour, injected. None of this has run there."""

import errno
import glob
import io
import json
import ntpath
import os
import sys
from pathlib import Path
from types import SimpleNamespace

import duckdb
import pytest

from pipelines.cli import main
from pipelines.faults import explained
from pipelines.rerun import rerun
from ratewright import windows
from ratewright.config import load_config
from ratewright.config.portfolio import Sensor
from ratewright.drafting import write_draft
from ratewright.errors import ConfigError, PassingError, RatewrightError
from ratewright.outputs import Folders
from ratewright.periods import Quarter
from ratewright.portfolio.arrivals import Arrival, Watch
from tests.pipelines.harness import (
    DEFAULTS,
    change_for,
    digest,
    write_experience,
    write_portfolio,
    write_toml,
)
from tests.support import ROOT, build, write_book


@pytest.fixture
def on_windows(monkeypatch):
    """Where st_ctime is the time of creation."""
    real = Path.stat

    def stat(path, **how):
        status = real(path, **how)
        return SimpleNamespace(
            **{name: getattr(status, name) for name in dir(status) if name[:3] == "st_"} | {"st_ctime_ns": 1}
        )

    monkeypatch.setattr(windows, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(Path, "stat", stat)


def windows_error(kind, number, text, path=None):
    error = kind(errno.EACCES if kind is PermissionError else errno.EINVAL, text, path)
    error.winerror = number
    return error


def copy_over(path, loss):
    before = os.stat(path)  # noqa: PTH116
    os.utime(write_experience(path, loss), ns=(before.st_atime_ns, before.st_mtime_ns))


def test_an_open_workbook_is_named_and_the_finished_build_is_kept(tmp_path, on_windows, monkeypatch):
    config = write_portfolio(tmp_path, {"wi": 600}) / "wi.toml"
    build(config, summary=True)
    out, rename = tmp_path / "out/wi/2023Q4", Path.rename
    (out / "notes.txt").write_text("mine")
    before = digest(out)

    def refuse(path, target):
        if path in (out, out / "exhibits.xlsx"):
            raise windows_error(PermissionError, 5, "Access is denied", str(path))
        return rename(path, target)

    write_experience(tmp_path / "wi.csv", 700)
    with (
        monkeypatch.context() as patch,
        pytest.raises(PassingError, match=r"^exhibits.xlsx is open in another"),
    ):
        patch.setattr(Path, "rename", refuse)
        build(config, summary=True)
    assert digest(out) == before and (out.parent / ".work/2023Q4/memorandum.pdf").exists()
    executed = []
    assert build(config, executed=executed)["indication"]["indicated_change"] == pytest.approx(
        change_for(700)
    )
    assert "indication" not in executed and (out / "notes.txt").read_text() == "mine"


def test_a_copy_that_keeps_the_size_and_every_time_is_seen(tmp_path, on_windows):
    config = write_portfolio(tmp_path, {"wi": 600}) / "wi.toml"
    build(config)
    (tmp_path / "ready").touch()
    watch = Watch(Sensor(settle_seconds=0, ready_file="ready"), {})
    assert watch.look(load_config(config), 2e9) == "nothing is new"
    copy_over(tmp_path / "wi.csv", 700)
    assert "older than the data" in watch.look(load_config(config), 2e9)
    os.utime(tmp_path / "ready", (2e9, 2e9))
    assert isinstance(watch.look(load_config(config), 2e9), Arrival)
    assert build(config, executed=[])["indication"]["indicated_change"] == pytest.approx(change_for(700))


@pytest.mark.parametrize(
    ("error", "may_pass", "says"),
    [
        (
            windows_error(OSError, 64, "Der angegebene Netzwerkname ist nicht mehr verfügbar"),
            True,
            "network drive",
        ),
        (
            duckdb.IOException("Could not write file: The semaphore timeout period has expired."),
            True,
            "network drive",
        ),
        (windows_error(PermissionError, 32, "…", "exhibits.xlsx"), True, "exhibits.xlsx: .* open in another"),
        (
            duckdb.IOException("Cannot open file: it is being used by another process."),
            True,
            "open in another",
        ),
        (Exception(PermissionError(errno.EACCES, "Permission denied", "quarantine.xlsx")), False, "close it"),
        (windows_error(OSError, 112, "Espace insuffisant sur le disque"), False, "The disk is full"),
        (
            duckdb.IOException("Could not write file: There is not enough space on the disk."),
            False,
            "disk is full",
        ),
        (
            FileNotFoundError(errno.ENOENT, "No such file or directory", "C:\\" + 300 * "x"),
            False,
            "259 characters",
        ),
    ],
)
def test_its_errors_are_understood(on_windows, error, may_pass, says):
    with pytest.raises(RatewrightError, match=says) as caught, explained():
        raise error
    assert isinstance(caught.value, PassingError) == may_pass


@pytest.mark.parametrize("name", ["WI: auto", "a?", 'the "old" book', "CON", "lpt1.x", "Acme Inc.", "wi "])
def test_a_name_that_is_no_folders_there(tmp_path, name, request):
    config = write_toml(
        tmp_path / "filing.toml", DEFAULTS | {"filing": {"name": name}, "experience": {"path": "a"}}
    )
    assert load_config(config).filing.name == name
    request.getfixturevalue("on_windows")
    with pytest.raises(ConfigError, match=r"filing\.name.*Windows allows no folder"):
        load_config(config)


def test_a_path_that_will_be_too_long_is_refused_at_the_start(tmp_path, on_windows, monkeypatch):
    folders, mkdir = Folders.of(tmp_path, "w" * (215 - len(str(tmp_path))), Quarter.parse("2023Q4")), os.mkdir
    folders.lock().release()

    def limited(path, *how):
        if len(str(path)) > 259:
            raise windows_error(OSError, 206, "The filename or extension is too long")
        mkdir(path, *how)

    monkeypatch.setattr(os, "mkdir", limited)
    with pytest.raises(RatewrightError, match="LongPathsEnabled"):
        folders.lock()


def test_a_manifest_has_no_backslashes_and_one_that_has_is_rerun(tmp_path, on_windows, monkeypatch):
    write_experience(tmp_path / "data/wi/a.csv")
    config = write_toml(
        tmp_path / "filing.toml",
        DEFAULTS | {"filing": {"name": "wi", "year_end_month": 12}, "experience": {"path": "data\\*\\*.csv"}},
    )
    with monkeypatch.context() as patch:
        find = glob.glob
        patch.setattr(
            glob, "glob", lambda *what, **how: [name.replace("/", "\\") for name in find(*what, **how)]
        )
        build(config)
    manifest = tmp_path / "out/wi/2023Q4/manifest.json"
    assert [entry["name"] for entry in json.loads(manifest.read_text())["inputs"]] == ["data/wi/a.csv"]
    monkeypatch.undo()
    manifest.write_text(manifest.read_text().replace("data/wi/a.csv", r"data\\wi\\a.csv"))
    assert rerun(manifest.parent).faults == []


def test_init_with_its_output_on_another_drive(tmp_path, monkeypatch):
    write_book(tmp_path / "c")
    monkeypatch.chdir(tmp_path / "c")
    with monkeypatch.context() as patch:
        patch.setattr(os.path, "relpath", lambda path, start: ntpath.relpath(f"C:\\{path}", "D:\\filings"))
        write_draft("policies.csv", "claims.csv", tmp_path / "d/filing.toml")
    assert load_config(tmp_path / "d/filing.toml").policies.path == (tmp_path / "c/policies.csv").as_posix()


def test_output_that_is_redirected_in_cp1252_can_be_read(tmp_path, monkeypatch):
    build(write_portfolio(tmp_path, {"wi": 600}) / "wi.toml")
    for name in ("stdout", "stderr"):
        monkeypatch.setattr(sys, name, io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True))
    assert main(["explain", str(tmp_path / "out/wi/2023Q4"), "indication.indicated_change"]) == 0
    assert main(["run", str(tmp_path / "Łódź − é.toml")]) == 2
    out, error = (stream.buffer.getvalue().decode("cp1252") for stream in (sys.stdout, sys.stderr))
    assert "(1 - " in out and "\\u" not in out and "\\u0141ód\\u017a - é.toml" in error


def test_the_readme_gives_the_commands_for_windows():
    readme = (ROOT / "README.md").read_text()
    assert (
        "py bootstrap.py" in readme
        and ".venv\\Scripts\\activate" in readme
        and "not been run on Windows" in readme
    )
