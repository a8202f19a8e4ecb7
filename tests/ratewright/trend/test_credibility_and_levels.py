"""A fitted trend's credibility, known changes of level, and calendar-period data."""

from datetime import date, timedelta

import numpy as np
import pytest

from ratewright.errors import AssumptionError
from ratewright.premium.on_level import RateHistory
from ratewright.trend.credibility import _slope_error, _trend_credibility
from ratewright.trend.exponential import fit_exponential
from tests.audits import book, summed
from tests.support import (
    YEARS,
    by_year,
    claim,
    developing_claims,
    plain_claims,
    plain_policies,
    policy,
    warned,
    write_csv,
)

FITTED = {"loss": None}


def years(losses, claims=2000, **more):
    return [
        {"year": year, "earned_premium": 1e6, "exposure": 1000, "claim_count": claims, "reported_loss": loss}
        | more
        for year, loss in zip(YEARS, losses, strict=True)
    ]


@pytest.mark.parametrize("known", ["sizes", "counts", "nothing"])
def test_trendless_books_of_220_claims_a_year_seldom_get_a_trend(known):
    random, raw, weighted = np.random.default_rng(0), [], []
    for _ in range(1000):
        claims = [random.lognormal(0, 1.25, count) for count in random.poisson(220, 5)]
        fit, counts = (
            fit_exponential(YEARS, [own.sum() for own in claims]),
            np.array([len(own) for own in claims]),
        )
        spread = np.mean([(own**2).mean() / own.mean() ** 2 for own in claims])
        variances = {"sizes": spread / counts, "counts": 1 / counts, "nothing": None}[known]
        error = _slope_error(YEARS, fit.standard_error, variances, are_least=known == "counts")
        raw.append(fit.rate)
        weighted.append(fit.rate * _trend_credibility(error, 0.04))
    assert np.mean(np.abs(raw) > 0.05) > 0.25 and np.mean(np.abs(weighted) > 0.05) < 0.05


def noisy():
    counts = dict(zip(YEARS, [9, 11, 10, 14, 16], strict=True))
    return [
        claim(f"C{y}-{n}", f"P{n}", date(y, n % 12 + 1, 9), 2500) for y in YEARS for n in range(counts[y])
    ]


def test_the_complement_does_not_compound_the_books_own_noise(tmp_path):
    premium = {"rate_changes": [{"date": date(2016, 1, 1), "change": 0.03}]}
    results = book(tmp_path, None, noisy(), trend=FITTED, premium=premium)
    fit = results["trend"]["indicated"]["loss"]
    error = np.sqrt((4 / 9 + 1 / 11 + 1 / 14 + 4 / 16) / 100)
    assert (fit["error"], fit["credibility"]) == pytest.approx((error, 0.04 / 1.959964 / error))
    assert results["trend"]["loss"] == pytest.approx(fit["credibility"] * fit["rate"]) and fit["rate"] > 0.14
    assert 0 < results["indication"]["complement"] < 0.07 and warned(
        results, "With the whole fit the indicated change would be"
    )
    earlier = book(tmp_path, None, noisy(), trend=FITTED | {"credibility": "all_or_none"}, premium=premium)
    assert earlier["trend"]["loss"] == fit["rate"] and warned(earlier, "With a complement of no change")


@pytest.mark.parametrize("stated", [{"complement": 0.05}, {"complement_series": "wider.csv"}])
def test_the_rest_of_the_weight_goes_to_a_stated_or_a_wider_trend(tmp_path, stated):
    write_csv(
        tmp_path / "wider.csv",
        [
            {"year": y, "exposure": 10, "paid_loss": 500 * 1.05 ** (y - 2019), "closed_claims": 2}
            for y in YEARS
        ],
    )
    results = book(tmp_path, None, noisy(), trend=FITTED | stated)
    fit = results["trend"]["indicated"]["loss"]
    assert results["trend"]["loss"] == pytest.approx(0.05 + fit["credibility"] * (fit["rate"] - 0.05))
    assert not warned(results, "trend")


@pytest.mark.parametrize("rate", [0.04, -0.02])
def test_without_exposure_premium_trend_counts_once(tmp_path, rate):
    rows = [
        {"year": y, "earned_premium": 1e6 * (1 + rate) ** n, "reported_loss": 75e4 * (1 + rate) ** n}
        for n, y in enumerate(YEARS)
    ]
    for stated in (rate, None):
        results = summed(tmp_path, rows, trend=FITTED, premium={"trend": stated})
        assert results["indication"]["indicated_change"] == pytest.approx(0, abs=1e-3)
        assert results["trend"]["loss"] == pytest.approx(stated or 0, abs=1e-9)
    assert warned(
        summed(tmp_path, rows, trend={"loss": 0.04}, premium={"trend": None}), "none offsets the loss trend"
    )


@pytest.mark.parametrize(
    ("applies_to", "levels"), [("accidents", [1, 1, 1.1, 1.2, 1.2]), ("policies", [1, 1, 1.025, 1.175, 1.2])]
)
def test_benefit_changes_restate_losses_and_are_no_trend(tmp_path, applies_to, levels):
    changes = [{"date": date(2021, 7, 1), "change": 0.2, "applies_to": applies_to}]
    results = summed(
        tmp_path, years([5e5 * level for level in levels]), trend=FITTED | {"benefit_changes": changes}
    )
    assert results["trend"]["loss"] == pytest.approx(0, abs=1e-9)
    assert by_year(results, "loss_ratio") == pytest.approx([0.6] * 5)


def test_one_that_comes_during_the_new_rates_counts_in_part(tmp_path):
    """Policies written from July 2024 for a year have half their accidents after July 2025."""
    results = summed(
        tmp_path, years([5e5] * 5), trend={"benefit_changes": [{"date": date(2025, 7, 1), "change": 0.2}]}
    )
    assert by_year(results, "loss_trend_factor") == pytest.approx([1.1] * 5)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("of_written", [False, True])
def test_levels_with_changes_in_force_equal_a_day_by_day_sum(seed, of_written):
    random = np.random.default_rng(seed)
    changes = [
        (date(2020, 1, 1) + timedelta(int(day)), random.uniform(-0.2, 0.3))
        for day in random.integers(900, size=6)
    ]
    history, term = RateHistory.of(changes, changes[:3]), int(random.choice([6, 12]))
    first, lag = np.meshgrid(
        date(2021, 1, 1).toordinal() + np.arange(365) + 0.5, (np.arange(200) + 0.5) / 200 * term * 365 / 12
    )
    written, earned = (first, first + lag) if of_written else (first - lag, first)
    levels = [
        1 + change * ((earned if n < 3 else written) >= day.toordinal())
        for n, (day, change) in enumerate(changes)
    ]
    found = history._average_level([(date(2021, 1, 1), date(2021, 12, 31))], term, of_written=of_written)
    assert found == pytest.approx(np.prod(levels, axis=0).mean(), rel=2e-3)


@pytest.mark.parametrize("on_level", ["parallelogram", "policy_dates"])
def test_a_rate_change_for_policies_in_force(tmp_path, on_level):
    share = 184 / 365
    policies = [
        row | {"premium": 1000 * (1 + 0.2 * share * (row["effective_date"].year == 2023))}
        for row in plain_policies()
    ]
    premium = {
        "on_level": on_level,
        "rate_changes": [{"date": date(2023, 7, 1), "change": 0.2, "in_force": True}],
    }
    results = book(tmp_path, policies, premium=premium)
    assert by_year(results, "on_level_premium") == pytest.approx([48_000] * 5, rel=1e-3)
    assert results["rate_change"]["written_premium"] == pytest.approx(48_000) and results["warnings"] == []


def test_payroll_per_100_with_wage_trend(tmp_path):
    """Wages grow 3%, premium with them, and losses 5%."""
    policies = [
        policy(f"P{n}", y, 1000 * 1.03 ** (y - 2023), exposure=50_000 * 1.03 ** (y - 2023))
        for y in YEARS
        for n in range(40)
    ]
    claims = [row | {"paid": 2000 * 1.05 ** (row["loss_date"].year - 2023)} for row in plain_claims()]
    exposure = {"unit": 100, "name": "payroll", "trend": 0.03}
    results = book(tmp_path, policies, claims, exposure=exposure, trend=FITTED, premium={"trend": None})
    assert (results["trend"]["loss"], results["trend"]["premium"]) == pytest.approx((0.05, 0), abs=1e-9)
    found, net = results["indication"], 1.05 / 1.03
    assert by_year(results, "exposure")[-1] == 20_000 and found["complement"] == pytest.approx(net - 1)
    assert found["loss_ratio"] == pytest.approx(0.6 * net**2, rel=1e-4)
    assert (found["pure_premium"]["current_premium"], found["pure_premium"]["loss_cost"]) == pytest.approx(
        (2, 1.2 * net**2), rel=1e-4
    )


def test_premium_trend_to_the_latest_written_average(tmp_path):
    """Policies renew each July at 4% more. Those of July 2023 are a year and a half before the new rates' average."""
    policies = [
        policy(f"P{n}", y, 1000 * 1.04 ** (y - 2023))
        | {"effective_date": date(y, 7, 1), "expiration_date": date(y + 1, 7, 1)}
        for y in range(2018, 2024)
        for n in range(40)
    ]
    results = book(tmp_path, policies, premium={"step_one": "latest_written", "projected_trend": 0.02})
    assert results["trend"]["latest_written"]["average"] == pytest.approx(1000)
    averages = np.divide(by_year(results, "trended_premium"), by_year(results, "exposure"))
    assert averages == pytest.approx([1000 * 1.02 ** (550 / 365.25)] * 5)


def test_calendar_year_payments_and_closed_claims(tmp_path):
    """Each claim is paid in three calendar years, and claims grow 6% by accident year. Reserves are nonsense."""
    rows = [
        claim(
            f"C{year}-{n}",
            f"P{n}",
            date(year, n + 1, 9),
            2000 * 1.06 ** (year - 2015) * min(later - year + 1, 3) / 3,
        )
        | {
            "valuation_date": date(later, 12, 31),
            "case_reserve": 100 * (later - 2010) ** 2 * (later - year < 2),
        }
        for year in range(2015, 2024)
        for n in range(12)
        for later in range(year, 2024)
    ]
    policies = [policy(f"P{n}", year, 2000) for year in range(2015, 2024) for n in range(40)]
    settings = {"trend": FITTED | {"data": "calendar_paid"}, "development": {"method": "chain_ladder"}}
    trend = book(tmp_path, policies, rows, **settings)["trend"]
    assert trend["loss"] == pytest.approx(0.06) and trend["series"][0]["period"] == "2018"
    assert [row["frequency"] for row in trend["series"]] == pytest.approx([0.3] * 6)
    with pytest.raises(AssumptionError, match="lack the payments on older accidents"):
        book(
            tmp_path,
            None,
            [row for row in developing_claims() if row["valuation_date"].year < 2023],
            **settings,
        )
