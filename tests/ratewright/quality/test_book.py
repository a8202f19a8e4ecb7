"""Tests of the two extracts together, and against the prior quarter."""

from datetime import date, timedelta

import pytest

from ratewright.errors import CheckFailedError, InputError
from tests.support import claim, developing_claims, failed_rules, plain_policies, policy, run_book, warned

ZONE = {"factors": ["zone"]}


def test_control_totals_reconcile_or_block(tmp_path):
    totals = [
        {"measure": "written_premium", "amount": 200000.0},
        {"measure": "written_premium", "year": 2021, "amount": 40100.0},
        {"measure": "policy_rows", "amount": 200},
        {"measure": "claim_count", "amount": 60},
        {"measure": "incurred_loss", "amount": 103200.0},
        {"measure": "paid_loss", "year": 2023, "amount": 6000.0},
        {"measure": "paid_loss", "amount": 1.0, "quarter": "2022Q4"},
    ]
    results = run_book(tmp_path, None, developing_claims(), quality={"control_totals": totals})
    assert [row["difference"] for row in results["quality"]["control_totals"]] == [0, -100, 0, 0, 0, 0]
    with pytest.raises(CheckFailedError, match=r"The data gives 40,000\.00, the ledger 40,100\.00"):
        run_book(tmp_path, quality={"control_totals": [totals[1] | {"tolerance": 0.001}]})


def test_premium_in_the_wrong_unit_fails_its_benchmark(tmp_path):
    results = run_book(tmp_path, [row | {"premium": 1} for row in plain_policies()])
    assert warned(results, "2023 loss ratio") and failed_rules(results) == {"benchmark": 600}


def test_premium_that_earns_after_the_claims_stop_blocks(tmp_path):
    claims = [claim(n, "P1", date(2019, 1, 1) + timedelta(5 * n), 100) for n in range(292)]
    assert run_book(tmp_path, None, claims)["quarter"] == "2022Q4"
    with pytest.raises(CheckFailedError, match="earlier --quarter"):
        run_book(tmp_path, None, claims, quarter="2023Q4")


def test_a_quarter_without_a_valuation_is_refused(tmp_path):
    yearly = [row for row in developing_claims() if row["valuation_date"].month == 12]
    for quarter in ("2023Q2", "2024Q4"):
        with pytest.raises(InputError, match="can be valued at 2023Q4, 2022Q4"):
            run_book(tmp_path, None, yearly, quarter=quarter)


def test_an_unchanged_extract_shows_no_drift(tmp_path):
    run_book(tmp_path, None, developing_claims(), quarter="2023Q3", classification=ZONE)
    results = run_book(tmp_path, None, developing_claims(), classification=ZONE)
    assert results["quality"]["compared_with_prior_run"] and not failed_rules(results)
    assert sum(finding["rule"] == "restated_history" for finding in results["quality"]["findings"]) == 2


def test_recoding_restating_and_dropping_show_against_the_prior_run(tmp_path):
    run_book(tmp_path, None, developing_claims(), quarter="2023Q3", classification=ZONE)
    policies = [row | {"zone": row["zone"].replace("B", "Bee"), "premium": 1100} for row in plain_policies()]
    claims = [row for row in developing_claims() if row["claim_id"] != "C2021-3"]
    results = run_book(tmp_path, policies, claims, classification=ZONE)
    assert set(failed_rules(results)) == {"mix_shift", "new_levels", "vanished_claims", "restated_history"}
    listed = [(row["claim_id"], row["valuation_date"]) for row in developing_claims()]
    last_line = listed.index(("C2021-3", date(2023, 9, 30))) + 2
    assert not warned(results, "C2021-3")
    assert all(
        warned(results, text)
        for text in (
            f"claims.csv, line {last_line}",
            "New: Bee",
            "earned premium to 2023-09-30",
            "incurred loss to",
        )
    )


def test_drift_within_one_extract(tmp_path):
    late = [policy(f"N{n}", 2023, zone="C") | {"effective_date": date(2023, 11, 1)} for n in range(30)]
    claims = [
        r
        for r in developing_claims()
        if (r["claim_id"], r["valuation_date"]) != ("C2023-0", date(2023, 12, 31))
    ]
    results = run_book(tmp_path, plain_policies() + late, claims, classification=ZONE)
    assert set(failed_rules(results)) == {"mix_shift", "new_levels", "vanished_claims"}
