import pytest

from ratewright import outputs
from ratewright.errors import RatewrightError
from ratewright.outputs import Folders
from ratewright.periods import Quarter


def publish(folders, text):
    lock = folders.lock()
    folders.prepare(from_scratch=True)
    (folders.work / "results.json").write_text(text)
    folders.publish(["results.json"])
    lock.release()


@pytest.fixture
def folders(tmp_path):
    found = Folders.of(tmp_path, "name", Quarter.parse("2020Q1"))
    publish(found, "first")
    return found


@pytest.mark.parametrize("can_swap", [True, False])
def test_publishing_replaces_our_files_and_keeps_the_users(folders, monkeypatch, can_swap):
    if not can_swap:
        monkeypatch.setattr(outputs, "_exchange", lambda *_: False)
    (folders.published / "notes.txt").write_text("mine")
    (folders.published / "quarantine.csv").write_text("stale")
    publish(folders, "second")
    assert {path.name: path.read_text() for path in folders.published.iterdir()} == {
        "results.json": "second",
        "notes.txt": "mine",
    }


def test_a_death_between_two_renames_is_mended(folders):
    folders.published.rename(folders.beside_work("old"))
    folders.prepare(from_scratch=True)
    assert (folders.published / "results.json").read_text() == "first"


def test_one_run_at_a_time(folders):
    held = folders.lock()
    with pytest.raises(RatewrightError, match="Another run"):
        folders.lock()
    held.release()
    folders.lock().release()


def test_a_link_that_a_swap_left_behind_blocks_no_run(folders, tmp_path):
    (tmp_path / "kept").mkdir()
    folders.beside_work("new").symlink_to(tmp_path / "kept")
    publish(folders, "second")
    assert (folders.published / "results.json").read_text() == "second" and (tmp_path / "kept").is_dir()
