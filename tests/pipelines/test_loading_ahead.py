import sys
import threading

import pytest

from pipelines.loading_ahead import copy_ahead, loading_ahead
from ratewright.config import load_config
from ratewright.errors import InputError
from ratewright.intake.quarters import available_quarters, remembered_quarters
from ratewright.outputs import Folders
from ratewright.periods import Quarter
from tests.support import build, developing_claims, write_book


def test_the_quarters_are_the_same_and_the_interpreter_is_left_as_it_was(tmp_path):
    config = load_config(write_book(tmp_path, claim_rows=developing_claims()))
    interval, threads = sys.getswitchinterval(), set(threading.enumerate())
    assert remembered_quarters(config, around_reading=loading_ahead) == available_quarters(config)
    assert "great_expectations" in sys.modules
    assert sys.getswitchinterval() == interval and set(threading.enumerate()) <= threads


def test_a_fault_in_the_claims_is_still_reported(tmp_path):
    config, interval = load_config(write_book(tmp_path)), sys.getswitchinterval()
    (tmp_path / "claims.csv").write_text("claim_id,policy_id,paid\nC1,P1,5\n")
    with pytest.raises(InputError, match="loss_date"):
        remembered_quarters(config, around_reading=loading_ahead)
    assert sys.getswitchinterval() == interval


def test_the_last_outputs_are_copied_ahead_unless_another_run_has_the_quarter(tmp_path):
    config, executed = write_book(tmp_path), []
    before, folders = build(config, "2023Q4"), Folders.of(tmp_path, "test", Quarter.parse("2023Q4"))
    lock = folders.lock()
    copy_ahead(folders)
    lock.release()
    assert not folders.work.exists()
    copy_ahead(folders)
    assert (folders.work / "warehouse.duckdb").exists()
    assert build(config, "2023Q4", executed=executed) == before and "policies" not in executed
