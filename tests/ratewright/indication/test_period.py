"""Which premium and losses count: where the losses start, excluded dates, years without weight, and late valuations."""

from datetime import date

import pytest

from ratewright.errors import ConfigError
from ratewright.periods import Quarter
from tests.audits import assert_lines_add_up, book, summed
from tests.books import simulate
from tests.support import (
    YEARS,
    by_year,
    claim,
    developing_claims,
    plain_claims,
    plain_policies,
    policy,
    published,
    table,
    warned,
)

COVID = {"start": date(2020, 4, 1), "end": date(2020, 9, 30), "reason": "Lockdown"}


def older_policies():
    return [
        policy(f"P{n}", year, zone="AB"[n % 2]) for year in range(2014, 2019) for n in range(40)
    ] + plain_policies()


@pytest.mark.parametrize(
    "method", ["chain_ladder", "bornhuetter_ferguson", "cape_cod", "generalised_cape_cod"]
)
def test_years_before_the_claims_are_not_free_of_losses(tmp_path, method):
    settings = {"development": {"method": method}, "backtest": {"ages": [12]}}
    results = book(tmp_path / "old", older_policies(), developing_claims(), **settings)
    assert by_year(results, "loss_ratio") == pytest.approx([0.6] * 5)
    assert results["backtest"] == book(tmp_path / "new", None, developing_claims(), **settings)["backtest"]
    assert results["catastrophes"]["years"] == 5 and not warned(results, "next to no claims")
    assert "filing.losses_from = 2019-01-01 (where the losses start)" in results["defaults_used"]


def test_nor_are_those_of_which_only_a_late_claim_is_left(tmp_path):
    rows = [*plain_claims(), claim("old", "P1", date(2016, 5, 5), 2000)]
    results = book(tmp_path, older_policies(), rows, filing={"experience_years": 8})
    assert by_year(results, "loss_ratio") == pytest.approx([0.6] * 5)
    assert (
        warned(results, "next to no claims from 2016-01-01 until 2019-01-01")
        and len(results["warnings"]) == 1
    )


def test_claims_that_start_within_a_year_take_only_their_own_premium(tmp_path):
    rows = [row for row in plain_claims() if row["loss_date"] > date(2019, 7, 1)]
    results = book(tmp_path, older_policies(), rows)
    assert by_year(results, "earned_premium")[0] == pytest.approx(40_000 * 184 / 365)
    assert by_year(results, "accident_date")[0] == "2019-10-01"


def test_the_earlier_default_can_be_stated(tmp_path):
    results = book(tmp_path, older_policies(), filing={"experience_years": 6, "losses_from": "first_premium"})
    assert by_year(results, "loss_ratio")[0] == 0 and warned(results, "months_without_claims")


@pytest.mark.parametrize("seed", range(6))
def test_a_thin_or_seasonal_book_keeps_its_first_months(tmp_path, seed):
    results = simulate("snapshot", 25 * 3 ** (seed % 3), seed, 0.1, 1.0, 1.0).run(tmp_path)
    assert not any("losses_from" in entry for entry in results["defaults_used"])


def test_summed_years_before_the_losses(tmp_path):
    rows = [{"year": year, "earned_premium": 1000, "reported_loss": 750 * (year > 2020)} for year in YEARS]
    results = summed(tmp_path, rows, filing={"year_weights": [0, 0, 1, 1, 1]})
    assert by_year(results, "year") == [2021, 2022, 2023] and results["indication"][
        "indicated_change"
    ] == pytest.approx(0)


def growing(odd=2020):
    """4% a year and alike in both zones, but for one year in which zone B has ten times its share."""
    return [
        row
        | {
            "paid": 2000
            * 1.04 ** (row["loss_date"].year - 2019)
            * (10 if row["loss_date"].year == odd and n % 2 else 1)
        }
        for n, row in enumerate(plain_claims())
    ]


@pytest.mark.parametrize(
    "filing",
    [
        {"year_weights": [1, 0, 1, 1, 1]},
        {"year_weights": {2019: 1, 2020: 0, 2021: 1, 2022: 1, 2023: 1}},
        {"exclude": [COVID | {"start": date(2020, 1, 1), "end": date(2020, 12, 31)}]},
    ],
)
@pytest.mark.parametrize("method", ["annual", "rolling"])
def test_a_year_without_weight_leaves_the_trend_and_the_models(tmp_path, filing, method):
    trend = {"loss": None, "method": method, "credibility": 1.0}
    results = book(
        tmp_path, None, growing(), filing=filing, trend=trend, classification={"factors": ["zone"]}
    )
    assert results["trend"]["loss"] == pytest.approx(0.04, abs=1e-9 if method == "annual" else 1e-3)
    assert [level["indicated"] for level in results["relativities"]["zone"].values()] == pytest.approx([1, 1])
    assert by_year(results, "weight")[1] == 0 and results["indication"]["claims"] == 48


def test_unless_the_config_keeps_it_in(tmp_path):
    filing = {"year_weights": [1, 0, 1, 1, 1], "unweighted_years": "fit"}
    results = book(
        tmp_path, None, growing(), filing=filing, trend={"loss": None}, classification={"factors": ["zone"]}
    )
    assert (
        results["trend"]["indicated"]["loss"]["rate"] < 0
        and results["relativities"]["zone"]["B"]["indicated"] > 1.2
    )


@pytest.mark.parametrize("method", ["bornhuetter_ferguson", "cape_cod"])
def test_nor_does_it_set_the_expected_loss_ratio(tmp_path, method):
    rows = [
        row | {k: 3 * row[k] for k in ("paid", "case_reserve") if row["loss_date"].year == 2020}
        for row in developing_claims()
    ]
    results = book(
        tmp_path, None, rows, filing={"year_weights": [1, 0, 1, 1, 1]}, development={"method": method}
    )
    assert results["indication"]["loss_ratio"] == pytest.approx(0.6)


def test_excluded_dates_take_their_premium_and_their_claims(tmp_path):
    rows = [
        row
        for row in plain_claims()
        if not COVID["start"] <= row["loss_date"] <= COVID["end"] or row["loss_date"].month == 5
    ]
    changes = [{"date": date(2020, 7, 1), "change": 0.1, "in_force": True}]
    settings = {
        "premium": {"rate_changes": changes},
        "classification": {"factors": ["zone"], "compare_families": True},
    }
    results = book(tmp_path, None, rows, filing={"exclude": [COVID]}, **settings)
    year = results["experience"][1]
    assert (year["earned_premium"], year["reported_loss"]) == pytest.approx((20_000, 12_000))
    assert year["on_level_factor"] == pytest.approx(1.1 / 1.05) and year["accident_date"] == "2020-07-01"
    assert [(row["premium"], row["claims"], row["reason"]) for row in results["excluded"]] == [
        (pytest.approx(20_000), 1, "Lockdown")
    ]
    cells = table(tmp_path, results, "rating_cells").query("year == 2020")
    assert (cells["exposure"].sum(), cells["claims"].sum()) == pytest.approx((20, 6))
    assert not warned(results, "months_without_claims")
    assert_lines_add_up(published(tmp_path, results), "indication.indicated_change")


def test_of_policy_years_they_are_dates_of_writing(tmp_path):
    filing = {"origin": "policy", "exclude": [COVID | {"start": date(2020, 1, 1), "end": date(2020, 1, 31)}]}
    results = book(tmp_path, filing=filing, classification={"factors": ["zone"]})
    assert by_year(results, "year") == [2019, 2021, 2022, 2023] and results["indication"][
        "loss_ratio"
    ] == pytest.approx(0.6)
    assert table(tmp_path, results, "rating_cells")["exposure"].sum() == pytest.approx(160)


def test_summed_years_cannot_be_split(tmp_path):
    rows = [{"year": year, "earned_premium": 1000, "reported_loss": 750} for year in YEARS]
    with pytest.raises(ConfigError, match="Exclude whole years"):
        summed(tmp_path, rows, filing={"exclude": [COVID]})


@pytest.mark.parametrize(("filing", "end"), [({}, "2023-09-30"), ({"year_end_month": 12}, "2022-12-31")])
def test_losses_valued_after_the_period_ends(tmp_path, filing, end):
    filing = filing | {"lag_months": 3, "experience_years": 3}
    results = book(
        tmp_path,
        None,
        developing_claims(),
        filing=filing,
        development={"method": "chain_ladder"},
        trend={"loss": None},
    )
    lag = 3 if end > "2023" else 12
    assert (by_year(results, "end")[-1], by_year(results, "age")) == (end, [36 + lag, 24 + lag, 12 + lag])
    assert by_year(results, "earned_premium") == pytest.approx([40_000] * 3, rel=1e-3)
    if lag == 12:
        assert by_year(results, "ultimate_loss") == pytest.approx([24_000] * 3)
    assert results["trend"]["series"][-1]["period"] == str(Quarter.containing(date.fromisoformat(end)))


def monthly_terms():
    """Policies of 1,200 start each month, and each has a settled claim of 75 in every month of its cover."""
    starts = [date(year, month, 1) for year in YEARS for month in range(1, 13)]
    policies = [
        policy(f"P{day}", 2000, 1200)
        | {"effective_date": day, "expiration_date": day.replace(year=day.year + 1)}
        for day in starts
    ]
    return policies, [
        claim(f"C{day}-{lost}", f"P{day}", lost.replace(day=15), 75)
        for n, day in enumerate(starts)
        for lost in starts[n : n + 12]
    ]


def test_unexpired_terms_of_a_policy_year_will_have_losses(tmp_path):
    results = book(tmp_path, *monthly_terms(), "2023Q4", filing={"origin": "policy"})
    assert by_year(results, "loss_ratio") == pytest.approx([0.75] * 5, abs=0.005)


def test_accident_year_factors_are_too_small_for_them(tmp_path):
    development = {"method": "chain_ladder", "age_to_age": [1.1, 1.0]}
    assert warned(
        book(tmp_path, *monthly_terms(), "2023Q4", filing={"origin": "policy"}, development=development),
        "unexpired",
    )
