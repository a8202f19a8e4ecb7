"""After each fault the last good outputs and every seal are whole, and the next run gives the right figures."""

import errno
import os
import signal
import sys
from itertools import count
from pathlib import Path

import pytest

from assets import all_stages
from assets.run import Run
from pipelines.cli import main
from pipelines.faults import explained
from pipelines.resources import Options
from pipelines.running import run_filing
from ratewright import outputs
from ratewright.config import load_config
from ratewright.config.portfolio import Retries
from ratewright.errors import InputError, PassingError, RatewrightError
from ratewright.outputs import WAREHOUSE, Folders
from ratewright.periods import Quarter
from ratewright.results import load_results
from ratewright.trail.sealing import seal
from ratewright.trail.stored import sha256_of
from ratewright.trail.verifying import verify
from tests.pipelines.harness import (
    die,
    die_in,
    digest,
    in_a_process,
    needs_posix,
    warm_processes,
    write_experience,
    write_portfolio,
)
from tests.support import build, plain_claims, write_book, write_csv

pytestmark = needs_posix
QUARTER = Quarter.parse("2023Q4")


class Filing:
    """A sealed quarter, with an amendment beside it that a run will replace."""

    def __init__(self, config):
        self.config = config
        self.folders = Folders.of(config.parent, load_config(config).filing.name, QUARTER)
        build(config)
        self.sealed = self.folders.published
        self.seal = seal(self.sealed).digest
        build(config, executed=[])
        (self.folders.published / "notes.txt").write_text("mine")

    def outputs(self):
        assert verify(self.sealed).faults == [] and sha256_of(self.sealed / "seal.json") == self.seal
        return digest(self.folders.published)


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    return Filing(write_book(tmp_path_factory.mktemp("book"), classification={"factors": ["zone"]}))


@pytest.fixture(scope="module")
def summed(tmp_path_factory):
    return Filing(write_portfolio(tmp_path_factory.mktemp("summed"), {"wi": 600}) / "wi.toml")


def set_claims(book, paid):
    write_csv(book.config.with_name("claims.csv"), [row | {"paid": paid} for row in plain_claims()])


def loss_ratio(filing):
    return load_results(filing.folders.published)["indication"]["loss_ratio"]


def build_until_killed(config, stage):
    die_in(stage)
    run = Run(load_config(config), QUARTER, from_scratch=False)
    for name in run.stages:
        # The outputs would be made anew each time. Those of the last killed run serve as well.
        if not run.is_current(name):
            run.execute_or_refuse(run.stages[name])


def test_a_kill_in_each_stage(book):
    """Each run takes up what the last killed one left, and gets one stage further."""
    set_claims(book, 2000)
    book.folders.prepare(from_scratch=True)
    before, config = book.outputs(), load_config(book.config)
    stages = [name for name, stage in all_stages().items() if stage.when(config)]
    assert stages.pop() == "published_filing" and len(stages) > 25
    for stage in stages:
        assert in_a_process(build_until_killed, book.config, stage) == -signal.SIGKILL, stage
        assert book.outputs() == before, stage
    resumed = build(book.config, executed=(executed := []))
    assert "claims" not in executed and resumed["indication"]["loss_ratio"] == pytest.approx(0.6)
    assert resumed.pop("amends")["change"] == 0
    assert resumed | {"amendment": 0} == load_results(book.sealed)


def publish_until_killed(folders, text, can_swap, step):
    """Dies just before the `step`th thing that publishing does to a file, as Python's audit events tell them."""
    steps = count()
    if not can_swap:
        outputs._exchange = lambda *_: False
    folders.prepare(from_scratch=False)
    for name in (WAREHOUSE, "results.json"):
        (folders.work / name).write_text(text)

    def watch(event, _):
        if event.startswith(("os.", "shutil.", "open")) and next(steps) == step:
            die()

    sys.addaudithook(watch)
    folders.publish(["results.json"])
    folders.note_success(text)
    os._exit(0)


@pytest.mark.parametrize("can_swap", [True, False])
def test_a_kill_between_any_two_steps_of_publishing(tmp_path, can_swap):
    def state(text):
        return {WAREHOUSE: text, "results.json": text, "notes.txt": "mine"}

    seen = set()
    for step in count():
        folders = Folders.of(tmp_path, str(step), QUARTER)
        folders.published.mkdir(parents=True)
        for name, text in state("old").items():
            (folders.published / name).write_text(text)
        folders.note_success("old")
        if in_a_process(publish_until_killed, folders, "new", can_swap, step) == 0:
            break
        # Where folders cannot be swapped, the old one waits in .work for an instant, and the next run puts it back.
        assert folders.published.exists() or (not can_swap and folders.beside_work("old").exists())
        folders.prepare(from_scratch=False)
        found = {path.name: path.read_text() for path in folders.published.iterdir()}
        assert found in (state("old"), state("new")) and folders.built_from in (None, found[WAREHOUSE])
        seen.add(found[WAREHOUSE])
        for name in (WAREHOUSE, "results.json"):
            (folders.work / name).write_text("next")
        folders.publish(["results.json"])
        assert {path.name: path.read_text() for path in folders.published.iterdir()} == state("next")
    assert seen == {"old", "new"} and step > 10


def build_with_files_up_to(config, size, pipe):
    import resource

    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
    try:
        with explained():
            build(config, executed=[])
        pipe.send("done")
    except Exception as error:
        pipe.send(error)


def test_a_disk_that_fills_at_any_size(book):
    set_claims(book, 1000)
    before, (ours, theirs) = book.outputs(), warm_processes().Pipe()
    whole = (book.folders.published / WAREHOUSE).stat().st_size
    # The last outputs cannot be copied; then, from nothing, the log of the warehouse cannot grow.
    for size in (whole // 2, 0, 5000, 30_000, 100_000):
        assert in_a_process(build_with_files_up_to, book.config, size, theirs) == 0
        error = ours.recv()
        assert isinstance(error, RatewrightError) and "disk is full" in str(error), (size, error)
        assert book.outputs() == before
        if size == whole // 2:
            book.folders.prepare(from_scratch=True)
    assert build(book.config, executed=[])["indication"]["loss_ratio"] == pytest.approx(0.3)


def test_a_warehouse_whose_log_does_not_fit_into_it_is_not_published(summed):
    """The log is small enough to write, and DuckDB closes without a word."""
    write_experience(summed.config.with_suffix(".csv"), 750)
    before, (ours, theirs) = summed.outputs(), warm_processes().Pipe()
    summed.folders.prepare(from_scratch=True)
    assert in_a_process(build_with_files_up_to, summed.config, 500_000, theirs) == 0
    assert "could not be written whole" in str(ours.recv()) and summed.outputs() == before
    assert build(summed.config, executed=[])["indication"]["loss_ratio"] == pytest.approx(0.75)
    assert not list(summed.folders.published.glob("*.wal"))


# XlsxWriter leaves its archive open when it cannot write.
@pytest.mark.filterwarnings("ignore:Exception ignored in.*ZipFile")
@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_no_space_for_an_exhibit(summed):
    write_experience(summed.config.with_suffix(".csv"), 700)
    before = summed.outputs()
    for name in ("results.json", "summary.html", "exhibits.xlsx", "memorandum.pdf"):
        summed.folders.prepare(from_scratch=False)
        (summed.folders.work / name).unlink(missing_ok=True)
        (summed.folders.work / name).symlink_to("/dev/full")
        with pytest.raises(RatewrightError, match=r"The disk is full.*No space left"), explained():
            build(summed.config, summary=True, executed=[])
        (summed.folders.work / name).unlink()
        assert summed.outputs() == before
    assert build(summed.config, executed=[])["indication"]["loss_ratio"] == pytest.approx(0.7)


def test_two_runs_of_one_filing_at_once(summed, capfd):
    write_experience(summed.config.with_suffix(".csv"), 800)
    before, second = summed.outputs(), []

    def start_another(stage, _):
        if stage.name == "trend":
            second.append(in_a_process(exit_of_run, summed.config, summed.config.with_name("stderr")))
            assert summed.outputs() == before and summed.folders.failure is None

    run_filing(summed.config, on_stage=start_another)
    assert second == [2] and loss_ratio(summed) == pytest.approx(0.8)
    assert (
        summed.config.with_name("stderr").read_text().startswith("Error: Another run is building wi 2023Q4.")
    )
    assert summed.outputs()["notes.txt"] == before["notes.txt"]


def exit_of_run(config, stderr):
    with stderr.open("w") as sys.stderr:
        code = main(["run", str(config)])
    os._exit(code)


def test_a_run_that_waited_for_another_reads_the_files_as_they_then_are(summed, monkeypatch):
    lock = Folders.lock

    def lock_after_a_change(folders, patience):
        write_experience(summed.config.with_suffix(".csv"), 650)
        return lock(folders, patience)

    monkeypatch.setattr(Folders, "lock", lock_after_a_change)
    assert build(summed.config, executed=[])["indication"]["loss_ratio"] == pytest.approx(0.65)


@pytest.mark.parametrize(
    ("before_stage", "spoil"),
    [
        ("indication", lambda path: write_experience(path, 500)),
        ("aggregate_experience", lambda path: path.write_text("year,earned_prem")),
        ("aggregate_experience", Path.unlink),
    ],
    ids=["replaced", "half written", "removed"],
)
def test_an_extract_that_changes_during_a_run(summed, monkeypatch, before_stage, spoil):
    path, execute = write_experience(summed.config.with_suffix(".csv"), 550), Run.execute

    def meddle(run, stage):
        if stage.name == before_stage:
            spoil(path)
        return execute(run, stage)

    before = summed.outputs()
    with monkeypatch.context() as patch, pytest.raises(InputError, match="changed during the run") as caught:
        patch.setattr(Run, "execute", meddle)
        run_filing(summed.config, options=Options(retries=Retries(wait_seconds=0.0)))
    assert "wi.csv" in str(caught.value) and summed.outputs() == before
    write_experience(path, 500)
    assert build(summed.config, executed=[])["indication"]["loss_ratio"] == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("code", "times", "attempts", "error"),
    [(errno.ESTALE, 2, 3, None), (errno.EIO, 9, 3, PassingError), (errno.EACCES, 9, 1, RatewrightError)],
)
def test_only_a_passing_fault_is_tried_again(summed, monkeypatch, code, times, attempts, error):
    write_experience(summed.config.with_suffix(".csv"), 900)
    execute, tried = Run.execute, []

    def falter(run, stage):
        if stage.name == "aggregate_experience":
            tried.append(stage.name)
            if len(tried) <= times:
                raise OSError(code, os.strerror(code), "wi.csv")
        return execute(run, stage)

    monkeypatch.setattr(Run, "execute", falter)
    options = Options(retries=Retries(count=2, wait_seconds=0.0))
    if error:
        with pytest.raises(error, match=f"wi.csv: {os.strerror(code)}"):
            run_filing(summed.config, options=options)
    else:
        run_filing(summed.config, options=options)
        assert loss_ratio(summed) == pytest.approx(0.9)
    assert len(tried) == attempts and bool(summed.folders.failure) == bool(error)
