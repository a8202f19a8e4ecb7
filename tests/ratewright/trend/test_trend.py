from datetime import date

import numpy as np
import pytest
from scipy.stats import linregress

from ratewright.errors import RatewrightError
from ratewright.trend.exponential import fit_exponential, fit_rolling
from tests.support import by_year, plain_claims, plain_policies, run_book, warned, write_csv


def years_to(start, end):
    return (end - start).days / 365.25


def test_the_exponential_fit_equals_scipy():
    values = np.random.default_rng(0).lognormal(0.05 * np.arange(9), 0.1)
    fit, theirs = fit_exponential(range(9), values), linregress(range(9), np.log(values))
    assert (np.log1p(fit.rate), fit.standard_error, fit.r_squared) == pytest.approx(
        (theirs.slope, theirs.stderr, theirs.rvalue**2)
    )


def test_the_rolling_fit_ignores_seasons_and_knows_its_own_error():
    random, quarters = np.random.default_rng(0), np.arange(24)
    mean = 1.06 ** (quarters / 4) * np.array([1.2, 0.9, 0.8, 1.1])[quarters % 4]
    fits = [fit_rolling(mean * random.normal(1, 0.05, 24), np.ones(24)) for _ in range(1500)]
    assert np.mean([fit.rate for fit in fits]) == pytest.approx(0.06, abs=1e-3)
    assert np.mean([fit.standard_error for fit in fits]) == pytest.approx(
        np.std([np.log1p(fit.rate) for fit in fits]), rel=0.08
    )


def test_factors_run_between_average_dates(tmp_path):
    filing = {"effective_date": date(2024, 10, 1), "policy_term_months": 6, "rates_in_effect_months": 24}
    results = run_book(
        tmp_path,
        filing=filing,
        trend={"loss": None, "frequency": -0.02, "severity": 0.05},
        premium={"trend": 0.02},
    )
    assert by_year(results, "loss_trend_factor")[0] == pytest.approx(
        1.029 ** years_to(date(2019, 7, 1), date(2026, 1, 1))
    )
    assert by_year(results, "premium_trend_factor")[0] == pytest.approx(
        1.02 ** years_to(date(2019, 4, 1), date(2025, 10, 1))
    )


def test_two_steps_meet_at_the_latest_year(tmp_path):
    policies = [
        row | {"premium": 1300} if row["effective_date"].year == 2023 else row for row in plain_policies()
    ]
    results = run_book(
        tmp_path,
        policies,
        trend={"loss": 0.1, "projected_loss": 0.02},
        premium={"step_one": "latest_average", "projected_trend": 0.01},
    )
    assert by_year(results, "loss_trend_factor")[0] == pytest.approx(1.1**4 * 1.02 ** (731 / 365.25))
    assert by_year(results, "trended_premium") == pytest.approx([52000 * 1.01 ** (731 / 365.25)] * 5)


@pytest.mark.parametrize(
    "method", ["annual", "rolling", "local_level", "local_linear", "smooth_trend", "best"]
)
def test_every_method_finds_a_steady_trend_through_seasons(tmp_path, method):
    rows = [
        row
        | {
            "paid": 1000
            * (1 + row["loss_date"].month % 5)
            * 1.08 ** (row["loss_date"].year - 2019 + (row["loss_date"].month - 1) // 3 / 4)
        }
        for row in plain_claims()
    ]
    results = run_book(tmp_path, None, rows, trend={"loss": None, "method": method, "holdout_years": 1})
    assert results["trend"]["loss"] == pytest.approx(0.08, abs=1.5e-3)
    assert by_year(results, "loss_trend_factor") == pytest.approx(1.08 ** np.arange(6.0, 1, -1), rel=0.01)


def outside_series(folder, growth):
    years = range(2023 - len(growth), 2024)
    severity = 1000 * np.exp(np.cumsum([0, *growth]))
    write_csv(
        folder / "wider.csv",
        [{"year": y, "frequency": 0.1, "severity": s} for y, s in zip(years, severity, strict=True)],
    )


def test_the_holdout_prefers_the_model_that_sees_a_change(tmp_path):
    outside_series(
        tmp_path, np.r_[np.full(14, 0.01), np.full(5, 0.09)] + np.random.default_rng(0).normal(0, 0.002, 19)
    )
    trend = run_book(
        tmp_path,
        summary=True,
        trend={"loss": None, "method": "best", "series": "wider.csv", "window_years": 10},
    )["trend"]
    assert trend["best"]["pure_premium"] != "exponential"
    assert (
        trend["holdout"]["pure_premium"]["exponential"] > 5 * trend["holdout"]["pure_premium"]["local_level"]
    )
    assert trend["loss"] == pytest.approx(np.expm1(0.09), abs=0.01)


def test_a_structural_model_uses_the_regressors_forecasts(tmp_path):
    random = np.random.default_rng(0)
    change = np.r_[random.standard_normal(19), 2.0, 2.0]
    outside_series(tmp_path, 0.03 - 0.02 * change[:19] + random.normal(0, 0.001, 19))
    rows = [{"year": 2005 + n, "Unemployment": value} for n, value in enumerate(change)]
    section = {
        "loss": None,
        "method": "structural",
        "series": "wider.csv",
        "regressors": "economy.csv",
        "regressor_columns": ["Unemployment"],
    }
    write_csv(tmp_path / "economy.csv", rows)
    results = run_book(tmp_path, summary=True, trend=section)
    assert by_year(results, "loss_trend_factor")[-1] == pytest.approx(np.exp(2 * (0.03 - 0.04)), abs=0.003)
    write_csv(tmp_path / "economy.csv", rows[:-1])
    with pytest.raises(RatewrightError, match="no row for 2025"):
        run_book(tmp_path, trend=section)


def test_short_series_and_zeros_name_what_to_supply(tmp_path):
    short = run_book(tmp_path, quarter="2020Q4", trend={"loss": None})
    assert short["trend"]["loss"] == 0 and warned(short, "Give trend.loss")
    with pytest.raises(RatewrightError, match=r"observations.*trend\.series"):
        run_book(tmp_path, quarter="2020Q4", trend={"loss": None, "method": "local_linear"})
    gap = [row for row in plain_claims() if row["loss_date"].year != 2021]
    assert warned(run_book(tmp_path, None, gap, trend={"loss": None}), "leaves out 2021")
    with pytest.raises(RatewrightError, match=r"zero or negative in 2021Q1.*trend\.series"):
        run_book(tmp_path, None, gap, trend={"loss": None, "method": "local_level"})


def test_a_fit_that_is_only_noise_is_not_applied(tmp_path):
    rows = [
        row | {"paid": [100, 3000, 200, 5000, 4000][row["loss_date"].year - 2019]} for row in plain_claims()
    ]
    results = run_book(tmp_path, None, rows, trend={"loss": None})
    assert results["trend"]["indicated"]["loss"]["rate"] > 1
    assert by_year(results, "loss_trend_factor") == [1] * 5 and warned(results, "Give trend.loss")
