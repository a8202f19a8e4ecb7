import sys
import threading

import pytest

from pipelines.loading_ahead import loading_ahead
from ratewright.config import load_config
from ratewright.errors import InputError
from ratewright.intake.quarters import available_quarters, remembered_quarters
from tests.support import developing_claims, write_book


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
