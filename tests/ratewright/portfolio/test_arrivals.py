import json
import time
from datetime import datetime

import pytest

from ratewright.config import load_config
from ratewright.config.portfolio import Sensor
from ratewright.portfolio.arrivals import Arrival, Watch
from ratewright.trail.stored import stamp_of
from tests.pipelines.harness import write_experience, write_portfolio, write_toml
from tests.support import build

NOON = datetime(2024, 2, 1, 12).timestamp()


class Looker:
    """A sensor with a clock of its own, whose memory goes through JSON as Dagster's cursor does."""

    def __init__(self, config, **settings):
        self.config, self.settings, self.cursor, self.now = config, Sensor(**settings), "{}", NOON

    def __call__(self, later=0):
        memory, self.now = json.loads(self.cursor), self.now + later
        found = Watch(self.settings, memory).look(load_config(self.config), self.now)
        self.cursor = json.dumps(memory)
        return found


def next_tick(folder):
    """Files are stamped by a coarse clock."""
    probe = folder / "probe"
    probe.touch()
    before = stamp_of(probe)
    while stamp_of(probe) == before:
        time.sleep(0.002)
        probe.touch()


@pytest.fixture
def send(tmp_path):
    write_portfolio(tmp_path, {"wi": 600})

    def write(loss, name="wi.csv"):
        next_tick(tmp_path)
        write_experience(tmp_path / name, loss)

    return write


def test_a_file_must_stay_the_same_for_a_while(tmp_path, send):
    look = Looker(tmp_path / "wi.toml", settle_seconds=300)
    assert look() == look(299) == "the files are still settling"
    send(700)
    assert look(1) == look(299) == "the files are still settling"
    assert str(look(1).quarter) == "2023Q4"
    (tmp_path / "wi.csv").unlink()
    assert look(1000) == "a file is missing"


def test_once_for_each_content(tmp_path, send):
    look = Looker(tmp_path / "wi.toml", settle_seconds=0)
    keys = [look().key]
    send(600)
    assert look() == look() == "nothing is new"
    # The first content comes back after another has replaced its outputs.
    for loss in (700, 600):
        send(loss)
        keys.append(look().key)
    assert len(set(keys)) == 3


def test_a_tick_that_was_lost_gives_the_same_key_again(tmp_path, send):
    assert (
        Looker(tmp_path / "wi.toml", settle_seconds=0)() == Looker(tmp_path / "wi.toml", settle_seconds=0)()
    )


def test_what_was_filed_before_the_sensor_started_is_not_new(tmp_path, send):
    build(tmp_path / "wi.toml")
    assert Looker(tmp_path / "wi.toml", settle_seconds=0)() == "nothing is new"


def test_the_ready_file_must_come_after_the_data(tmp_path, send):
    look = Looker(tmp_path / "wi.toml", settle_seconds=0, ready_file="{filing}_{quarter}.ready")
    assert "ready file" in look()
    (tmp_path / "wi_2023Q4.ready").touch()
    send(700)
    assert "ready file" in look()
    (tmp_path / "wi_2023Q4.ready").touch()
    assert isinstance(look(), Arrival)


def test_files_named_for_a_quarter_are_due_when_all_have_come_and_it_is_over(tmp_path):
    paths = {key: {"path": f"{key}_{{quarter}}.csv"} for key in ("policies", "claims")}
    look = Looker(write_toml(tmp_path / "wi.toml", {"filing": {"name": "wi"}} | paths), settle_seconds=0)
    found = []
    for name in (
        "policies_2023Q3",
        "claims_2023Q3",
        "policies_2023Q4",
        "claims_2023Q4",
        "policies_2024Q1",
        "claims_2024Q1",
    ):
        (tmp_path / f"{name}.csv").write_text(name)
        found.append(look())
    found.append(look(61 * 86_400))
    quarters = [str(arrival.quarter) if isinstance(arrival, Arrival) else None for arrival in found]
    assert quarters == [None, "2023Q3", None, "2023Q4", None, None, "2024Q1"]


def test_new_countrywide_data_is_new_for_the_state(tmp_path, send):
    write_portfolio(tmp_path, {"wide": 900})
    write_toml(tmp_path / "wi.toml", {"credibility": {"complement": False, "complement_from": "wide"}})
    look = Looker(tmp_path / "wi.toml", settle_seconds=0)
    assert isinstance(look(), Arrival) and look() == "nothing is new"
    send(800, "wide.csv")
    assert isinstance(look(), Arrival)


def test_an_unreadable_file_starts_one_run_so_that_someone_hears_of_it(tmp_path, send):
    (tmp_path / "wi.csv").write_text("no,such\ncolumns,here\n")
    look = Looker(tmp_path / "wi.toml", settle_seconds=0)
    assert isinstance(look(), Arrival) and look() == "nothing is new"


def test_a_fault_is_told_once_when_it_has_lasted_and_again_if_it_comes_back():
    watch = Watch(Sensor(settle_seconds=300), {})
    looks = [("typo", 0), ("other", 200), ("other", 400), ("other", 500), ("other", 900), (None, 950)]
    told = [watch.is_to_be_told("wi", *look) for look in [*looks, ("other", 1000), ("other", 1300)]]
    assert told == [False, False, False, True, False, False, False, True]
