"""A claim stays one claim over time, and different claims stay apart."""

from datetime import date

import pytest

from tests.support import (
    by_year,
    claim,
    developing_claims,
    failed_rules,
    plain_claims,
    run_book,
    table,
    warned,
)

LADDER = {"method": "chain_ladder"}


def yearly():
    return [row | {"peril": "fire"} for row in developing_claims() if row["valuation_date"].month == 12]


def row(year, peril, paid, case=0, name="X", **more):
    return claim(
        name,
        "P20",
        date(2020, 5, 1),
        paid,
        valuation_date=date(year, 12, 31),
        peril=peril,
        case_reserve=case,
        **more,
    )


def perils(results):
    return {
        entry["peril"]: entry["incurred"]
        for entry in results["data"]["claims"]["perils"]
        if entry["peril"] != "fire"
    }


@pytest.mark.parametrize(
    ("history", "expected"),
    [
        ({2020: {"a": 100}, 2021: {"b": 300}, 2022: {"b": 300}, 2023: {"c": 500}}, {"c": 500}),
        ({2020: {"a": 100}, 2021: {"b": 100}, 2022: {"a": 100}, 2023: {"a": 500}}, {"a": 500}),
        (
            {2020: {"a": 100}, 2021: {"a": 200}, 2022: {"b": 300, "c": 200}, 2023: {"b": 300, "c": 200}},
            {"b": 300, "c": 200},
        ),
        (
            {2020: {"a": 100, "b": 50}, 2021: {"a": 100, "b": 50}, 2022: {"c": 400}, 2023: {"c": 500}},
            {"c": 500},
        ),
        (
            {
                2020: {"a": 100, "b": 50},
                2021: {"a": 100, "c": 60},
                2022: {"a": 440, "c": 60},
                2023: {"a": 440, "c": 60},
            },
            {"a": 440, "c": 60},
        ),
    ],
)
def test_recoded_split_and_merged_perils_move_their_amounts(tmp_path, history, expected):
    rows = [row(year, peril, paid) for year, parts in history.items() for peril, paid in parts.items()]
    total = {"measure": "incurred_loss", "year": 2020, "amount": 24500, "tolerance": 0}
    results = run_book(
        tmp_path, None, yearly() + rows, development=LADDER, quality={"control_totals": [total]}
    )
    triangle = results["development"]["patterns"]["incurred"]["triangle"]["values"][1]
    assert triangle[:4] == [
        base + sum(parts.values())
        for base, parts in zip([12000, 19200, 24000, 24000], history.values(), strict=True)
    ]
    assert perils(results) == expected and set(failed_rules(results)) == {"peril_recoded"}
    assert table(tmp_path, results, "claim_changes")["row_id"].is_unique


def changes_only():
    return [
        r | {"valuation_date": date(r["loss_date"].year, 12, 31), "peril": "fire", "case_reserve": 0}
        for r in plain_claims()
    ]


@pytest.mark.parametrize(
    ("later", "stated", "loss", "rule"),
    [
        (100, None, 100, "peril_recoded"),
        (40, None, 140, None),
        (500, None, 600, "peril_in_doubt"),
        (500, "label", 500, None),
        (100, "part", 200, None),
    ],
)
def test_a_new_peril_where_claims_are_listed_only_when_they_change(tmp_path, later, stated, loss, rule):
    rows = [*changes_only(), row(2020, "a", 100), row(2022, "b", later)]
    results = run_book(tmp_path, None, rows, claims={"peril_is": stated})
    assert by_year(results, "reported_loss")[1] == 24000 + loss
    assert list(failed_rules(results)) == [rule] * bool(rule)


@pytest.mark.parametrize(
    "names",
    [("X-007", "x7", "X-007", "X 7"), ("A", "A", "B", "B"), ("A", "B", "C", "D"), ("A", "B", "A", "A")],
)
def test_a_claim_under_other_ids_is_one_claim(tmp_path, names):
    rows = [row(2020 + age, "fire", 100 * age + 100, name=name) for age, name in enumerate(names)]
    results = run_book(tmp_path, None, yearly() + rows)
    assert (by_year(results, "reported_loss")[1], by_year(results, "claim_count")[1]) == (24400, 13)
    assert set(failed_rules(results)) == {"claim_id_respelled"}
    apart = run_book(tmp_path, None, yearly() + rows, claims={"respelled_ids": "apart"})
    assert by_year(apart, "claim_count")[1] == 12 + len(set(names))


def test_a_second_claimant_is_a_second_claim(tmp_path):
    first, second = (
        [row(year, "fire", 100, name=name) for year in range(start, 2024)]
        for name, start in (("A", 2020), ("B", 2022))
    )
    for rows in (yearly() + first + second, [*changes_only(), first[0], second[0]]):
        results = run_book(tmp_path, None, rows)
        assert by_year(results, "claim_count")[1] == 14 and not failed_rules(results)


def test_a_claim_whose_policy_and_date_are_corrected_is_one_claim(tmp_path):
    rows = [
        row(year, "fire", 100) | ({"policy_id": "P21", "loss_date": date(2020, 5, 2)} if year > 2021 else {})
        for year in range(2020, 2024)
    ]
    results = run_book(tmp_path, None, yearly() + rows)
    assert by_year(results, "reported_loss")[1] == 24100 and not failed_rules(results)


@pytest.mark.parametrize("quarter", ["2023Q4", "2022Q4"])
def test_the_ledger_counts_a_claims_money_once(tmp_path, quarter):
    ghost = [row(year, "fire", year - 2000) | {"policy_id": "ghost"} for year in range(2020, 2024)]
    results = run_book(tmp_path, None, yearly() + ghost, quarter=quarter)
    money, latest = results["data"]["claims"]["amount"], int(quarter[:4]) - 2000
    assert money["quarantined"] == latest and warned(results, f"Amount {latest}.00.")
    assert money["accepted"] - money["accepted_after_valuation"] == sum(by_year(results, "reported_loss"))
    assert money["accepted_after_valuation"] == (12000 if quarter == "2022Q4" else 0)
