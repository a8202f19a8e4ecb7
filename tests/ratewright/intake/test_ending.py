"""Where the data ends."""

import random
from datetime import date, timedelta

import pytest

from ratewright.config import load_config
from ratewright.errors import InputError
from ratewright.intake.quarters import available_quarters
from ratewright.periods import Quarter, add_months
from tests.ratewright.intake.test_reader import read
from tests.support import (
    by_year,
    claim,
    developing_claims,
    failed_rules,
    plain_claims,
    plain_policies,
    policy,
    run_book,
    warned,
    write_book,
)


def default_quarter(folder, days, shape):
    rows = [
        claim(f"C{n}", "P1", day, 1) | ({"valuation_date": day} if shape else {})
        for n, day in enumerate(days)
    ]
    return available_quarters(load_config(write_book(folder, None, rows, claims={"shape": shape})))[-1]


@pytest.mark.parametrize("shape", [None, "transactions"])
@pytest.mark.parametrize(
    ("months", "last", "expected"),
    [
        (1, date(2023, 11, 30), "2023Q3"),
        (1, date(2023, 5, 31), "2023Q1"),
        (1, date(2023, 12, 31), "2023Q4"),
        (3, date(2023, 12, 31), "2023Q4"),
        (6, date(2023, 6, 30), "2023Q2"),
        (12, date(2023, 6, 30), "2023Q2"),
        (12, date(2023, 12, 31), "2023Q4"),
    ],
)
def test_month_ends_reach_no_further_than_the_last(tmp_path, months, last, expected, shape):
    days = [add_months(last + timedelta(1), -months * back) - timedelta(1) for back in range(12)]
    assert str(default_quarter(tmp_path, days, shape)) == expected


@pytest.mark.parametrize("seed", range(20))
def test_no_rhythm_of_transactions_runs_into_a_quarter_without_any(tmp_path, seed):
    pick = random.Random(seed)
    last, step = (
        date(2023, 1, 1) + timedelta(pick.randrange(365)),
        pick.choice([1, 7, 14, 30, 45, 91, 182, 365]),
    )
    days = [
        last - timedelta(step * back + pick.randrange(3) * bool(back)) for back in range(max(40, 200 // step))
    ]
    found = default_quarter(tmp_path, days, "transactions")
    assert Quarter.containing(last).shifted(-1) <= found <= Quarter.containing(last)
    assert (found.end - last).days <= max(step + 2, 7)


def test_a_hole_in_the_data_does_not_stretch_its_end(tmp_path):
    days = [date(2023, 10, 20) - timedelta(back + 85 * (back > 20)) for back in range(400)]
    assert str(default_quarter(tmp_path, days, "transactions")) == "2023Q3"


def test_a_gap_is_named_by_its_months_and_a_season_is_not_one(tmp_path):
    gap = [row for row in plain_claims() if not date(2022, 1, 1) <= row["loss_date"] < date(2022, 10, 1)]
    assert warned(run_book(tmp_path, None, gap), "claims of January 2022 to September 2022")
    summers = [
        row | {"claim_id": f"{row['claim_id']}-{n}", "paid": 200}
        for row in plain_claims()
        for n in range(20)
        if 5 < row["loss_date"].month < 9
    ]
    assert not failed_rules(run_book(tmp_path, None, summers, quarter="2023Q3"))


def test_far_future_dates_are_quarantined_whatever_their_share(tmp_path):
    rows = [
        row | {"valuation_date": date(2099 if n % 3 else 2023, 12, 31)}
        for n, row in enumerate(plain_claims())
    ]
    lenient = {"max_quarantined_rows": 1.0, "max_quarantined_money": 1.0}
    for stated in ({}, {"as_of": date(2023, 12, 31)}):
        results = run_book(
            tmp_path, [*plain_policies(), policy("X", 2099)], rows, quality=lenient, claims=stated
        )
        assert (results["quarter"], results["data"]["claims"]["quarantined"]) == ("2023Q4", 40)
        assert results["data"]["policies"]["quarantined"] == 1


@pytest.mark.parametrize("spelling", ["%Y%m", "%Y-%m", "%m/%Y", "%b %Y"])
def test_a_valuation_written_as_a_month_is_its_last_day(tmp_path, spelling):
    rows = [row | {"valuation_date": row["valuation_date"].strftime(spelling)} for row in developing_claims()]
    results = run_book(tmp_path, None, rows, development={"method": "chain_ladder"})
    assert by_year(results, "ultimate_loss") == pytest.approx([24000] * 5) and not results["warnings"]


WHOLE = "policy_id,start_date,premium\n" + "".join(f"P{n:03},2020-01-01,{1000 + n}.50\n" for n in range(40))


@pytest.mark.parametrize("cut", range(1, 23))
def test_a_file_cut_anywhere_in_a_row_is_noticed(tmp_path, cut):
    try:
        said = read(tmp_path, WHOLE[: -cut - 1]).attrs["warnings"][0]
    except InputError as error:
        said = str(error)
    assert "line 41" in said and "cut short" in said


@pytest.mark.parametrize("ending", ["", "\nEOF", "\nTotal,,40800.00", "\n(40 rows affected)", "\n\x1a"])
def test_a_whole_file_without_a_last_line_break_is_not(tmp_path, ending):
    assert read(tmp_path, WHOLE[:-1] + ending).attrs["warnings"] == []


def test_a_file_of_a_spreadsheets_greatest_length_is_mentioned(tmp_path):
    text = "policy_id,start_date,premium\n" + "P1,2020-01-01,1\n" * 65_535
    assert "the most that a spreadsheet holds" in read(tmp_path, text).attrs["warnings"][0]
