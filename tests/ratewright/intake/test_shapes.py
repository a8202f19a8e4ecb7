"""The same book, in each of the shapes that insurers keep it, gives the same figures."""

from datetime import date, timedelta
from itertools import groupby

import pytest

from ratewright.errors import CheckFailedError, RatewrightError
from tests.support import (
    YEARS,
    build,
    by_year,
    claim,
    developing_claims,
    failed_rules,
    plain_claims,
    plain_policies,
    policy,
    run_book,
    table,
    warned,
    write_book,
    write_csv,
)

LADDER = {"method": "chain_ladder"}


def steps(rows):
    """Each claim's rows that differ from the one before, with that one."""
    for _, history in groupby(rows, lambda row: row["claim_id"]):
        before = {"paid": 0, "case_reserve": 0}
        for row in history:
            if (row["paid"], row["case_reserve"]) != (before["paid"], before["case_reserve"]):
                yield row, before
            before = row


def assert_develops_to_sixty_percent(results):
    assert results["quarter"] == "2023Q4"
    assert by_year(results, "reported_loss") == [24000, 24000, 24000, 19200, 12000]
    assert results["development"]["age_to_age"] == pytest.approx([1.6, 1.25, 1, 1])
    assert results["development"]["patterns"]["paid"]["age_to_age"] == pytest.approx([2, 2, 1, 1])
    assert by_year(results, "claim_count") == [12] * 5
    assert results["indication"]["loss_ratio"] == pytest.approx(0.6)


def test_full_snapshots(tmp_path):
    assert_develops_to_sixty_percent(run_book(tmp_path, None, developing_claims(), development=LADDER))


def test_claims_listed_only_when_they_change(tmp_path):
    rows = [row for row, _ in steps(developing_claims())]
    assert_develops_to_sixty_percent(run_book(tmp_path, None, rows[::-1], development=LADDER))


def test_incurred_in_place_of_case_reserves(tmp_path):
    rows = [row | {"incurred": row["paid"] + row.pop("case_reserve")} for row in developing_claims()]
    rows = [{key: value for key, value in row.items() if key != "case_reserve"} for row in rows]
    assert_develops_to_sixty_percent(run_book(tmp_path, None, rows, development=LADDER))


@pytest.mark.parametrize("reserve", ["change", "balance"])
def test_transactions(tmp_path, reserve):
    rows = []
    for row, before in steps(developing_claims()):
        day = {"valuation_date": max(row["valuation_date"] - timedelta(2), row["loss_date"])}
        case = row["case_reserve"] - before["case_reserve"] * (reserve == "change")
        rows += [
            row | day | {"paid": "", "case_reserve": case},
            row | day | {"paid": row["paid"] - before["paid"], "case_reserve": ""},
        ]
    settings = {"shape": "transactions", "case_reserve_is": reserve}
    assert_develops_to_sixty_percent(run_book(tmp_path, None, rows, development=LADDER, claims=settings))


def test_payments_taken_for_snapshots_are_stopped(tmp_path):
    rows = [row | {"paid": 900 / (n % 3 + 1)} for n, row in enumerate(developing_claims())]
    with pytest.raises(CheckFailedError, match=r'claims\.shape = "transactions"'):
        run_book(tmp_path, None, rows, development=LADDER)


def test_snapshots_without_ids_are_stopped(tmp_path):
    with pytest.raises(CheckFailedError, match="Map claim_id"):
        run_book(
            tmp_path, None, developing_claims(), development=LADDER, claims={"columns": {"claim_id": ""}}
        )


def test_one_snapshot_file_per_quarter(tmp_path):
    config = write_book(tmp_path, development=LADDER, claims={"path": "runs/*.csv"})
    for day, rows in groupby(
        sorted(developing_claims(), key=lambda r: r["valuation_date"]), lambda r: r["valuation_date"]
    ):
        undated = [{key: value for key, value in row.items() if key != "valuation_date"} for row in rows]
        write_csv(tmp_path / "runs" / f"claims_{day.year}Q{day.month // 3}.csv", undated)
    assert_develops_to_sixty_percent(build(config))


def test_files_split_by_accident_year_are_not_taken_for_snapshots(tmp_path):
    config = write_book(tmp_path, claims={"path": "parts/*.csv"})
    for year, rows in groupby(plain_claims(), lambda row: row["loss_date"].year):
        write_csv(tmp_path / "parts" / f"claims_{year}Q4.csv", list(rows))
    assert by_year(build(config), "reported_loss") == [24000] * 5


def test_a_path_with_the_quarter_picks_the_latest_file(tmp_path):
    config = write_book(tmp_path, claims={"path": "claims_{quarter}.csv"})
    write_csv(tmp_path / "claims_2022Q4.csv", plain_claims()[:48])
    write_csv(tmp_path / "claims_2023Q4.csv", plain_claims())
    assert build(config)["data"]["claims"]["read"] == 60
    assert build(config, "2022Q4")["data"]["claims"]["read"] == 48


def test_reopening_recoveries_expenses_and_perils(tmp_path):
    def row(year, peril, paid, case, **more):
        return claim(
            "X",
            "P1",
            date(2021, 5, 1),
            paid,
            valuation_date=date(year, 12, 31),
            peril=peril,
            case_reserve=case,
            **more,
        )

    extra = [
        row(2021, "glass", 100, 0),
        row(2021, "injury", 500, 0, status="closed"),
        row(2022, "injury", 500, 4000, status="reopened", alae=30),
        row(2023, "injury", 3500, 0, alae=70, recovery=1000),
    ]
    results = run_book(
        tmp_path, None, developing_claims() + extra, development=LADDER, large_losses={"cap": 2500}
    )
    triangle = results["development"]["patterns"]["incurred"]["triangle"]["values"]
    assert triangle[2][:3] == [12000 + 600, 19200 + 2500, 24000 + 2500]
    assert by_year(results, "reported_loss")[2] == 24000 + 100 + 3500 + 70 - 1000
    assert by_year(results, "claim_count")[2] == 13
    assert {p["peril"]: p["incurred"] for p in results["data"]["claims"]["perils"]}["injury"] == 2570


@pytest.mark.parametrize(("choice", "count"), [("include", 13), ("exclude", 12)])
def test_claims_that_close_for_nothing(tmp_path, choice, count):
    nil = [
        claim("N", "P1", date(2021, 5, 1), 0, valuation_date=date(y, 12, 31), case_reserve=c)
        for y, c in ((2021, 300), (2022, 0))
    ]
    results = run_book(
        tmp_path, None, developing_claims() + nil, development=LADDER, claims={"zero_claims": choice}
    )
    assert results["development"]["patterns"]["count"]["triangle"]["values"][2][:2] == [13, count]
    assert by_year(results, "claim_count")[2] == count


def test_a_claim_takes_the_term_in_force_on_its_day(tmp_path):
    policies = [*plain_policies(), policy("X", 2021, zone="old"), policy("X", 2022, zone="new")]
    claims = [
        *plain_claims(),
        claim("last", "X", date(2021, 12, 31), 1),
        claim("first", "X", date(2022, 1, 1), 1),
    ]
    results = run_book(tmp_path, policies, claims, classification={"factors": ["zone"]})
    zones = table(tmp_path, results, "claims").set_index("claim_key")["factor_1"]
    assert (zones["last"], zones["first"]) == ("old", "new")


def test_ids_match_without_leading_zeros_only_where_that_is_unambiguous(tmp_path):
    policies = [*plain_policies(), policy("0012", 2021), policy("07", 2021), policy("007", 2021)]
    claims = [*plain_claims(), claim("a", "12", date(2021, 6, 1), 5), claim("b", "7", date(2021, 6, 1), 9)]
    results = run_book(tmp_path, policies, claims)
    assert failed_rules(results) == {"policy_id_respelled": 1, "no_policy": 1}
    assert by_year(results, "reported_loss")[2] == 24005


def transaction(day, kind, premium, zone=""):
    return policy("X", 2021, premium, transaction_date=day, transaction_type=kind, zone=zone)


@pytest.mark.parametrize("typed", [True, False])
def test_endorsement_cancellation_and_reinstatement(tmp_path, typed):
    rows = [
        row | {"transaction_date": row["effective_date"], "transaction_type": "New"}
        for row in plain_policies()
    ]
    rows += [
        transaction(date(2021, 1, 1), "New", 365, "A"),
        transaction(date(2021, 4, 11), "Endorsement", 265, "B"),  # 100 days in: a dollar a day more
        transaction(date(2021, 7, 20), "Cancellation", -330),  # 200 days in
        transaction(date(2021, 10, 28), "Reinstatement", 130),  # 300 days in
    ]
    days = {"early": date(2021, 2, 1), "lapsed": date(2021, 8, 1), "late": date(2021, 12, 1)}
    claims = [*plain_claims(), *(claim(name, "X", day, 1) for name, day in days.items())]
    settings = {"shape": "transactions", "columns": {} if typed else {"transaction_type": ""}}
    results = run_book(tmp_path, rows, claims, policies=settings, classification={"factors": ["zone"]})
    assert by_year(results, "earned_premium")[2] == pytest.approx(40000 + 100 + 200 + 130)
    assert by_year(results, "exposure")[2] == pytest.approx(40 + 265 / 365)
    assert failed_rules(results)["loss_outside_term"] == 1
    zones = table(tmp_path, results, "claims").set_index("claim_key")["factor_1"]
    assert (zones["early"], zones["late"]) == ("A", "B")


def test_a_short_rate_cancellation_earns_its_penalty_and_a_late_booking_waits(tmp_path):
    rows = [
        row | {"transaction_date": row["effective_date"], "transaction_type": "New"}
        for row in plain_policies()
    ]
    rows += [
        transaction(date(2021, 1, 1), "New", 365),
        transaction(date(2021, 7, 20), "Cancel", -150) | {"booking_date": date(2022, 2, 1)},
    ]
    config = write_book(tmp_path, rows, policies={"shape": "transactions"})
    assert by_year(build(config, "2021Q4"), "earned_premium")[-1] == pytest.approx(40365)
    now = build(config)
    assert by_year(now, "earned_premium")[2] == pytest.approx(40215)
    assert by_year(now, "exposure")[2] == pytest.approx(40 + 200 / 365)


def test_a_filter_serves_one_state_from_a_shared_extract(tmp_path):
    policies = [row | {"State": "WI" if row["zone"] == "A" else "MN"} for row in plain_policies()]
    results = run_book(tmp_path, policies, policies={"filter": {"state": "wi"}})
    assert by_year(results, "earned_premium") == [20000] * 5
    assert by_year(results, "reported_loss") == [12000] * 5
    assert [results["data"][name]["filtered_out"] for name in ("policies", "claims")] == [100, 30]
    assert not failed_rules(results)
    with pytest.raises(RatewrightError, match="keeps no row"):
        run_book(tmp_path, policies, policies={"filter": {"State": ["XX"]}})


def test_years_and_one_hot_columns_stand_in_for_dates_and_levels(tmp_path):
    policies = [
        {"id": n, "Year": y, "premium": 1000, "Is A": 1 - n % 2, "Is B": n % 2}
        for y in YEARS
        for n in range(40)
    ]
    policies[-1]["Is A"] = 1
    claims = [{"policy_id": n, "year": y, "incurred": 2000 + n} for y in YEARS for n in range(12)]
    settings = {"columns": {"policy_id": "id"}, "one_hot": {"zone": ["Is A", "Is B"]}}
    results = run_book(tmp_path, policies, claims, policies=settings, classification={"factors": ["zone"]})
    assert results["quarter"] == "2023Q4"
    assert set(results["relativities"]["zone"]) == {"Is A", "Is B"}
    assert warned(results, "zone = Is A and Is B")
    with pytest.raises(RatewrightError, match="no loss date"):
        build(tmp_path / "filing.toml", "2023Q2")


def test_a_look_alike_column_is_not_ignored_in_silence(tmp_path):
    results = run_book(tmp_path, None, [row | {"Outstanding": 5} for row in plain_claims()])
    assert warned(results, "'Outstanding' of the claims looks like case_reserve")


def test_inclusive_expiration_dates(tmp_path):
    policies = [row | {"expiration_date": row["expiration_date"] - timedelta(1)} for row in plain_policies()]
    assert "inclusive_expiration" in failed_rules(run_book(tmp_path, policies))
    assert (
        by_year(run_book(tmp_path, policies, policies={"expiration_inclusive": True}), "exposure") == [40] * 5
    )
