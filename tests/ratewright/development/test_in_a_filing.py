import itertools
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from ratewright.config.development import Development
from ratewright.development.backtest import estimates_at, score
from ratewright.development.factors import Averaging, age_to_age
from ratewright.development.triangle import Triangle
from ratewright.errors import RatewrightError
from ratewright.periods import Quarter
from tests.support import (
    build,
    by_year,
    claim,
    developing_claims,
    plain_claims,
    policy,
    run_book,
    warned,
    write_book,
)

LADDER = {"method": "chain_ladder"}


def aging_claims(first=2019):
    """A claim of 2,000 each month, reported at a fifth of that more with each quarter of its age."""
    rows = []
    for year, month in ((year, month) for year in range(first, 2024) for month in range(1, 13)):
        day = date(year, month, 15)
        start = Quarter.containing(day).index
        for index in range(start, Quarter.parse("2023Q4").index + 1):
            rows.append(
                claim(str(day), "P1", day, 400 * min(index - start + 1, 5), valuation_date=Quarter(index).end)
            )
    return rows


@pytest.mark.parametrize("quarter", ["2023Q1", "2023Q2", "2023Q3", "2023Q4"])
@pytest.mark.parametrize(("month", "grain"), [(None, "annual"), (12, "annual"), (6, "quarterly")])
def test_a_steady_book_gives_its_loss_ratio_at_any_valuation(tmp_path, quarter, month, grain):
    """Monthly policies earn the same each quarter, so that full and partial years must all show 60%."""
    months = [date(year, m, 1) for year in range(2018, 2025) for m in range(1, 13)]
    policies = [
        {"policy_id": "P1", "effective_date": a, "expiration_date": b, "premium": 10000 / 3}
        for a, b in itertools.pairwise(months)
    ]
    # The book starts where a year does, so that no year of the triangle is cut short at its front.
    start = (
        date(2018, 1, 1) if month == 12 else Quarter(2018 * 4 + ((month or int(quarter[-1]) * 3) // 3)).start
    )
    claims = [row for row in aging_claims(2018) if row["loss_date"] >= start]
    filing = {"experience_years": 3, "year_end_month": month, "policy_term_months": 1}
    results = run_book(
        tmp_path,
        [p for p in policies if p["effective_date"] >= start],
        claims,
        quarter,
        filing=filing,
        development=LADDER | {"grain": grain},
    )
    assert by_year(results, "loss_ratio") == pytest.approx([0.6] * 3)
    assert results["experience"][-1]["age"] == (
        12 if month is None else (3 * int(quarter[-1]) - month - 1) % 12 + 1
    )
    assert np.diff(results["development"]["ages"])[0] == (3 if grain == "quarterly" else 12)


def test_a_run_sees_only_what_was_known_on_its_last_day(tmp_path):
    settings = {
        "development": {"method": None},
        "trend": {"loss": None},
        "large_losses": {"cap": None},
        "classification": {"factors": ["zone"]},
    }
    later = [
        claim("late", "P2", date(2021, 1, 1), 9e5, valuation_date=date(2023, 3, 31)),
        claim("bad", "P2", date(2021, 1, 1), "?", valuation_date=date(2023, 3, 31)),
    ]
    whole = run_book(tmp_path / "a", None, developing_claims() + later, "2022Q3", **settings)
    cut = run_book(
        tmp_path / "b",
        None,
        [r for r in developing_claims() if r["valuation_date"] <= date(2022, 9, 30)],
        "2022Q3",
        **settings,
    )
    for key in (
        "experience",
        "development",
        "trend",
        "large_losses",
        "relativities",
        "indication",
        "warnings",
    ):
        assert whole[key] == cut[key]


def test_given_factors_develop_only_the_part_of_a_year_that_has_passed(tmp_path):
    section = LADDER | {"ages": [6, 18], "age_to_age": [3.0]}
    results = run_book(tmp_path, quarter="2023Q2", filing={"year_end_month": 12}, development=section)
    assert by_year(results, "ultimate_loss")[-2:] == pytest.approx([24000, 12000 * 1.5])
    with pytest.raises(RatewrightError, match="no development factor at 6"):
        run_book(
            tmp_path,
            quarter="2023Q2",
            filing={"year_end_month": 12},
            development=LADDER | {"age_to_age": [2.0]},
        )


@pytest.mark.parametrize(
    ("origin", "losses"),
    [
        ("accident", [24000, 24000, 24500]),
        ("policy", [24000, 24500, 24000]),
        ("report", [23000, 25000, 24500]),
    ],
)
def test_accident_policy_and_report_years(tmp_path, origin, losses):
    policies = [policy(f"P{n}", y) for y in range(2019, 2024) for n in range(40)]
    policies.append(
        {
            "policy_id": "mid",
            "effective_date": date(2022, 7, 2),
            "expiration_date": date(2023, 7, 2),
            "premium": 730,
        }
    )
    claims = [row | {"report_date": row["loss_date"]} for row in plain_claims()]
    claims[35] |= {"paid": 1000}
    claims += [
        claim("slow", "P1", date(2021, 12, 1), 1000, report_date=date(2022, 1, 9)),
        claim("x", "mid", date(2023, 2, 1), 500, report_date=date(2023, 2, 1)),
    ]
    results = run_book(tmp_path, policies, claims, filing={"origin": origin})
    assert by_year(results, "reported_loss")[2:] == losses
    assert by_year(results, "earned_premium")[3] == pytest.approx(40730 if origin == "policy" else 40366)
    assert results["experience"][3]["accident_date"] == ("2023-01-01" if origin == "policy" else "2022-07-01")


def test_each_method_and_a_blend_by_year(tmp_path):
    rows = [
        r | {"paid": 2 * r["paid"], "case_reserve": 2 * r["case_reserve"]}
        if r["loss_date"].year == 2023
        else r
        for r in developing_claims()
    ]
    weights = [
        {"method": "chain_ladder", "basis": "incurred", "weight": 1.0, "years": [2023]},
        {"method": "bornhuetter_ferguson", "basis": "paid", "weight": 3.0, "years": [2023]},
    ]
    results = run_book(tmp_path, None, rows, summary=True, development=LADDER | {"weights": weights})
    latest = results["development"]["ultimates"][-1]
    assert latest["incurred_chain_ladder"] == pytest.approx(48000)
    assert latest["paid_bornhuetter_ferguson"] == pytest.approx(12000 + 0.75 * 24000)
    assert latest["incurred_cape_cod"] == pytest.approx(24000 + 0.5 * 115200 / 4.3)
    assert by_year(results, "ultimate_loss")[-2:] == pytest.approx([24000, 0.25 * 48000 + 0.75 * 30000])
    selected = run_book(
        tmp_path, None, rows, development={"method": "bornhuetter_ferguson", "expected_loss_ratio": 0.5}
    )
    assert by_year(selected, "ultimate_loss")[-1] == pytest.approx(24000 + 0.5 * 20000)


@pytest.mark.parametrize("method", ["bornhuetter_ferguson", "cape_cod", None])
def test_the_expected_loss_ratio_allows_for_trend(tmp_path, method):
    grown = lambda row, key: {key: row[key] * 1.1 ** (row["loss_date"].year - 2019)}  # noqa: E731
    rows = [row | grown(row, "paid") | grown(row, "case_reserve") for row in developing_claims()]
    results = run_book(tmp_path, None, rows, development={"method": method}, trend={"loss": None})
    assert results["trend"]["loss"] == pytest.approx(0.1)
    assert by_year(results, "ultimate_loss")[-1] == pytest.approx(24000 * 1.1**4, rel=1e-4)


def test_overrides_exclusions_and_tails_show_beside_what_was_indicated(tmp_path):
    section = LADDER | {
        "overrides": [{"age": 12, "factor": 1.5, "reason": "Faster reserving"}],
        "exclude": [{"year": 2020, "age": 24, "reason": "System change"}],
        "tail": 1.15,
        "limited_tail": {"reference_tail": 1.1, "excess_ratio": 0.05, "excess_tail": 1.6},
    }
    results = run_book(
        tmp_path, None, developing_claims(paid_shares=(0.25, 0.5, 0.92)), summary=True, development=section
    )
    incurred, paid = (results["development"]["patterns"][basis] for basis in ("incurred", "paid"))
    assert (incurred["indicated"][0], incurred["age_to_age"][0], incurred["used"][1][1]) == (1.6, 1.5, False)
    assert (incurred["tail"], paid["tail"]) == pytest.approx((1.123300971, 1.220979316))
    assert by_year(results, "ultimate_loss")[-1] == pytest.approx(12000 * 1.5 * 1.25 * 1.123300971)
    page = (tmp_path / "out/test/2023Q4/summary.html").read_text(encoding="utf-8")
    assert "Faster reserving" in page and "System change" in page and ">1.250</a></s>" in page


def test_a_fitted_tail_reaches_the_ultimates(tmp_path):
    shares = np.cumprod([0.5, 1.4, 1.2, 1.1, 1.05])
    rows = developing_claims(shares, shares / 2)
    assert warned(run_book(tmp_path, None, rows, development=LADDER), "there is no tail")
    results = run_book(tmp_path, None, rows, development=LADDER | {"tail": "exponential"})
    assert results["experience"][0]["incurred_cdf"] == pytest.approx(
        np.prod(1 + 0.025 * 0.5 ** np.arange(100))
    )


def test_a_history_that_starts_late_leaves_holes_not_zeros(tmp_path):
    rows = [row for row in developing_claims() if row["valuation_date"] >= date(2022, 1, 1)]
    results = run_book(tmp_path, None, rows, development=LADDER)
    assert results["development"]["patterns"]["incurred"]["triangle"]["values"][0] == [
        None,
        None,
        None,
        24000,
        24000,
    ]
    assert results["indication"]["loss_ratio"] == pytest.approx(0.6)


def test_valuations_on_the_last_working_day_stand_for_the_quarter(tmp_path):
    rows = [row | {"valuation_date": row["valuation_date"] - timedelta(2)} for row in developing_claims()]
    assert run_book(tmp_path, None, rows, development=LADDER)["indication"]["loss_ratio"] == pytest.approx(
        0.6
    )


def test_steps_from_zero_count_only_if_asked():
    triangle = Triangle.from_rows({1: [0, 50], 2: [100, 150]})
    assert (age_to_age(triangle)[0], age_to_age(triangle, Averaging(with_zeros=True))[0]) == (1.5, 2.0)


@pytest.mark.parametrize(
    ("rows", "settings", "message"),
    [
        (plain_claims, {"development": LADDER}, "one snapshot.*age_to_age"),
        (
            lambda: [r for r in developing_claims() if r["valuation_date"] > date(2023, 6, 1)],
            {"development": LADDER},
            "too thin",
        ),
        (
            lambda: developing_claims((1,), (1,)),
            {"development": LADDER | {"tail": "inverse_power"}},
            "two factors above 1",
        ),
        (
            developing_claims,
            {"development": LADDER | {"overrides": [{"age": 13, "factor": 1.0, "reason": "x"}]}},
            "They start at 12, 24",
        ),
        (
            lambda: developing_claims(paid_shares=(0, 0.5, 1)),
            {"development": LADDER | {"basis": "paid"}},
            "no positive factor from 12",
        ),
    ],
)
def test_too_little_for_a_method_names_what_to_supply(tmp_path, rows, settings, message):
    with pytest.raises(RatewrightError, match=message):
        run_book(tmp_path, None, rows(), **settings)


def test_the_backtest_cannot_see_the_future():
    rows = {1: [50, 80, 100], 2: [50, 90, 100], 3: [60, 99], 4: [10]}
    changed = rows | {2: [50, 90, 777], 3: [60, 555]}
    premium = pd.Series(100.0, [1, 2, 3, 4])
    first, second = (
        estimates_at({"paid": Triangle.from_rows(r)}, premium, 3, 12, Development()) for r in (rows, changed)
    )
    assert first == second
    assert first["paid_chain_ladder"] == pytest.approx(60 * 1.7 * 1.25)
    assert first["average"] == pytest.approx(
        (first["paid_chain_ladder"] + first["paid_bornhuetter_ferguson"]) / 2
    )


def test_scores_are_those_of_waceks_exhibit_4():
    """Wacek (2007), "A Test of Clinical Judgment vs. Statistical Prediction": errors at twelve months, in points."""
    errors = {
        "paid chain ladder": [11.6, 11.2, 4.2, -0.2, -1.8, 1.8, 2.7],
        "average": [3.3, 1.1, -2.2, -4.9, -6.8, -2.5, 3.7],
        "booked": [0.2, -4.1, -5.9, -9.2, -13.8, -10.4, -4.2],
    }
    rows = [
        {"age": 12, "year": y, "method": m, "error": e / 100}
        for m, own in errors.items()
        for y, e in enumerate(own)
    ]
    scores = score(pd.DataFrame(rows))
    np.testing.assert_allclose(scores["mean_error"], [0.042, -0.012, -0.068], atol=5e-4)
    np.testing.assert_allclose(scores["sum_of_squares"], [0.0290, 0.0107, 0.0452], atol=2e-4)


def test_past_selections_are_tested_beside_the_methods(tmp_path):
    optimistic = LADDER | {"overrides": [{"age": 12, "factor": 1.2, "reason": "Hope"}]}
    build(write_book(tmp_path, None, developing_claims(), development=optimistic), "2021Q4")
    (tmp_path / "booked.csv").write_text("year,age,ultimate\n2022,12,22000\n")
    results = run_book(
        tmp_path,
        None,
        developing_claims(),
        summary=True,
        development=LADDER,
        backtest={"filed": "out/test/*/results.json", "selections": "booked.csv"},
    )
    errors = {
        (row["year"], row["method"]): row["error"]
        for row in results["backtest"]["errors"]
        if row["age"] == 12
    }
    assert (errors[2021, "selected"], errors[2022, "selected"]) == pytest.approx((-0.15, -0.05))
    assert errors[2021, "average"] == pytest.approx(0, abs=1e-12)


def test_a_study_without_enough_data_is_left_out_by_name(tmp_path):
    results = run_book(tmp_path, summary=True, variability={}, backtest={}, loss_ratio_path={})
    for name in ("variability", "backtest", "loss_ratio_path"):
        assert name not in results and warned(results, f"{name} is left out. [{name}] needs the")
