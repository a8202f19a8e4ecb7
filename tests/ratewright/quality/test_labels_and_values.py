import re
from datetime import date

import pytest

from ratewright.errors import CheckFailedError
from tests.support import (
    YEARS,
    by_year,
    claim,
    developing_claims,
    plain_claims,
    plain_policies,
    policy,
    run_book,
    warned,
)


def test_a_code_for_no_catastrophe_blocks_until_it_is_declared(tmp_path):
    rows = [row | {"catastrophe_id": "HAIL" if n < 2 else "Z9"} for n, row in enumerate(plain_claims())]
    with pytest.raises(CheckFailedError, match=r"claims\.no_event"):
        run_book(tmp_path, None, rows, catastrophes={"load": 0.02})
    results = run_book(tmp_path, None, rows, catastrophes={"load": 0.02}, claims={"no_event": "z9"})
    assert by_year(results, "catastrophe_loss") == [4000, 0, 0, 0, 0] and not results["warnings"]


def test_a_storm_that_is_most_of_the_book_is_still_a_storm(tmp_path):
    storm = [
        claim(f"S{n}", f"P{n % 40}", date(2021, 9, 1 + n % 3), 10, catastrophe_id="IDA") for n in range(900)
    ]
    assert not run_book(tmp_path, None, plain_claims() + storm, catastrophes={"load": 0.02})["warnings"]


@pytest.mark.parametrize("label", ["UNKNOWN", "1"])
def test_an_occurrence_id_that_means_nothing_joins_no_claims(tmp_path, label):
    rows = [row | {"occurrence_id": label} for row in plain_claims()]
    rows += [claim(name, f"P{name}", date(2021, 6, 1), 2000, occurrence_id="pile-up") for name in "12"]
    results = run_book(tmp_path, None, rows, large_losses={"cap": 2500, "per": "occurrence"})
    assert by_year(results, "capped_loss") == [24000, 24000, 26500, 24000, 24000]
    assert warned(results, "60 claims have an occurrence_id") == (label == "1")


@pytest.mark.parametrize("shared", [False, True])
def test_a_filter_and_a_file_that_do_not_meet(tmp_path, shared):
    rows = plain_policies()
    rows[-1]["zone"], rows[-2]["zone"] = "", "A."
    said = run_book(tmp_path, rows, policies={"filter": {"zone": ["A", "BB"]}, "shared": shared})["warnings"]
    assert ["zone = 'BB'" in said[0], "1 rows whose zone differs" in said[1], "zone is blank" in said[2]] == [
        True
    ] * 3


def without_it(results):
    (warning,) = (warning for warning in results["warnings"] if "far beyond" in warning)
    return warning, float(re.search(r"it would be ([-+0-9.]+)%", warning)[1]) / 100


def test_an_outlying_premium_is_named_with_what_the_run_gives_without_it(tmp_path):
    odd = policy("X", 2022, 50_000) | {
        "effective_date": date(2022, 7, 1),
        "expiration_date": date(2023, 7, 1),
    }
    warning, change = without_it(run_book(tmp_path, [*plain_policies(), odd]))
    assert "policies.csv, line 202 (50,000.00)" in warning and change == pytest.approx(-0.1875, abs=6e-4)


@pytest.mark.parametrize(("cap", "lasts"), [(1e9, True), (1e9, False), (5000, True), (5000, False)])
def test_so_is_an_outlying_claim_through_the_factors_and_the_excess_load(tmp_path, cap, lasts):
    history = [
        claim(
            "X",
            "P1",
            date(2020, 5, 1),
            0,
            valuation_date=date(year, 12, 31),
            case_reserve=99_999 * (lasts or year == 2020),
        )
        for year in range(2020, 2024)
    ]
    settings = {"development": {"method": "chain_ladder"}, "large_losses": {"cap": cap}}
    warning, change = without_it(run_book(tmp_path, None, developing_claims() + history, **settings))
    assert "claims.csv, line 632 (99,999.00)" in warning
    assert change == pytest.approx(-0.1875, abs=6e-4)


def test_a_large_account_is_not_an_outlier(tmp_path):
    assert not run_book(tmp_path, plain_policies() + [policy("X", year, 50_000) for year in YEARS])[
        "warnings"
    ]


def test_an_outlying_exposure_is_named(tmp_path):
    rows = [row | {"exposure": 365 if n == 100 else 1} for n, row in enumerate(plain_policies())]
    assert warned(run_book(tmp_path, rows), "The exposure at policies.csv, line 102 (365.00)")
