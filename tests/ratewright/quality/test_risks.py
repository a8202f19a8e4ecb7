"""Policies with several risks. Each has a car and a truck, and trucks have twice the claims."""

from datetime import date

import pytest

from tests.support import by_year, claim, failed_rules, policy, run_book, table, warned

KIND = {
    "filing": {"experience_years": 1},
    "classification": {"factors": ["kind"], "base_levels": {"kind": "car"}},
}
RISK = {"risk": ["vehicle_no"]}
KINDS = {1: "car", 2: "truck"}


def fleets():
    return [
        policy(f"P{n}", 2023, 500, vehicle_no=number, kind=kind)
        for n in range(40)
        for number, kind in KINDS.items()
    ]


def claims(prefix="P", count=24):
    return [
        claim(f"{prefix}C{n}", f"{prefix}{n}", date(2023, n % 12 + 1, 28), 1000, vehicle_no=1 + (n % 3 > 0))
        for n in range(count)
    ]


def truck(results):
    return results["relativities"]["kind"]["truck"]["indicated"]


def test_claims_go_to_their_own_risk_and_policies_are_counted_apart(tmp_path):
    results = run_book(tmp_path, fleets(), claims(), policies=RISK, summary=True, **KIND)
    assert truck(results) == pytest.approx(2) and not results["warnings"]
    ledger, change = results["data"]["policies"], results["rate_change"]
    assert (ledger["distinct_policies"], ledger["distinct_risks"]) == (40, 80)
    assert (change["policyholders_affected"], change["risks"]) == (40, 80)


def test_a_risk_of_two_columns_with_other_names_and_spellings(tmp_path):
    policies = [row | {"site": site} for row in fleets() for site in "AB"]
    rows = [
        {k: v for k, v in row.items() if k != "vehicle_no"} | {"Unit": f"0{row['vehicle_no']}", "site": "b"}
        for row in claims()
    ]
    settings = {"policies": {"risk": ["site", "vehicle_no"]}, "claims": {"columns": {"vehicle_no": "Unit"}}}
    results = run_book(tmp_path, policies, rows, **settings, **KIND)
    assert truck(results) == pytest.approx(2) and not results["warnings"]


def test_without_the_key_there_are_no_relativities_and_the_column_is_named(tmp_path):
    results = run_book(tmp_path, fleets(), claims(), **KIND)
    assert results["relativities"] == {} and failed_rules(results)["risk_unknown"] == 24
    assert warned(results, 'policies.risk = ["vehicle_no"]')
    assert results["indication"]["loss_ratio"] == pytest.approx(0.6)
    earlier = run_book(tmp_path, fleets(), claims(), claims={"unplaced": "first_row"}, **KIND)
    assert earlier["relativities"]["kind"]["car"]["claims"] == 24 and warned(earlier, "first row")


@pytest.mark.parametrize("settings", [{}, RISK])
def test_policies_whose_claims_cannot_be_placed_leave_the_models_with_their_exposure(tmp_path, settings):
    """Or else their trucks would dilute the trucks that are insured alone."""
    alone = [
        policy(f"S{n}", 2023, 500, vehicle_no=1, kind=KINDS[1 + (n % 3 > 0 if n < 24 else n % 7 < 2)])
        for n in range(80)
    ]
    rows = [{k: v for k, v in row.items() if k != "vehicle_no"} for row in claims("S") + claims(count=5)]
    only_alone = run_book(tmp_path, alone, rows[:24], **KIND)
    results = run_book(tmp_path, alone + fleets(), rows, policies=settings, **KIND)
    assert truck(results) == pytest.approx(truck(only_alone)) and failed_rules(results)["risk_unknown"] == 5


def test_risks_of_one_class_need_no_telling_apart(tmp_path):
    policies = [row | {"kind": KINDS[1 + (int(row["policy_id"][1:]) % 2)]} for row in fleets()]
    results = run_book(tmp_path, policies, claims(), **KIND)
    assert results["classification"]["claims"] == 24 and "risk_unknown" not in failed_rules(results)


def test_a_blank_or_unknown_risk_counts_overall_only(tmp_path):
    odd = [
        claim(name, "P30", date(2023, 6, 1), 1000, vehicle_no=number)
        for name, number in (("a", ""), ("b", 9))
    ]
    results = run_book(tmp_path, fleets(), claims() + odd, policies=RISK, **KIND)
    assert failed_rules(results) == {"risk_unknown": 1, "no_risk": 1}
    assert by_year(results, "reported_loss") == [26000] and truck(results) == pytest.approx(2)


@pytest.mark.parametrize("shared", [False, True])
def test_claims_follow_their_risk_out_of_a_filter(tmp_path, shared):
    trucks = {"filter": {"kind": "truck"}, "shared": shared}
    results = run_book(tmp_path, fleets(), claims(), policies=RISK | trucks, filing=KIND["filing"])
    assert by_year(results, "reported_loss") == [16000] and not results["warnings"]
    results = run_book(tmp_path, fleets(), claims(), policies=trucks, filing=KIND["filing"])
    assert failed_rules(results) == {"risk_may_be_filtered": 24} and warned(results, "vehicle_no")


def test_premium_transactions_run_by_risk(tmp_path):
    rows = [row | {"transaction_date": row["effective_date"], "transaction_type": "New"} for row in fleets()]
    rows.append(
        rows[-1] | {"transaction_date": date(2023, 1, 1), "transaction_type": "Cancel", "premium": -500}
    )
    results = run_book(tmp_path, rows, claims(), policies=RISK | {"shape": "transactions"}, **KIND)
    assert by_year(results, "exposure") == pytest.approx([79]) and truck(results) == pytest.approx(
        2 * 40 / 39
    )
    assert table(tmp_path, results, "policies").query("policy_id == 'P39' and in_force")[
        "factor_1"
    ].tolist() == ["car"]
    merged = run_book(tmp_path, rows, claims(), policies={"shape": "transactions"}, **KIND)
    assert merged["relativities"] == {} and {"overlapping_terms", "risk_unknown"} <= set(failed_rules(merged))
