import random
from datetime import date, timedelta

import numpy as np
import pytest

from ratewright.periods import add_months, in_months
from ratewright.premium.on_level import RateHistory
from tests.support import by_year, claim, plain_policies, policy, run_book, warned


def test_textbook_parallelogram():
    history = RateHistory.of([(date(2020, 7, 1), 0.10)])
    year = lambda y, term: history.parallelogram_factor(date(y, 1, 1), date(y, 12, 31), term)  # noqa: E731
    assert [year(y, 12) for y in (2019, 2020, 2021, 2022)] == pytest.approx(
        [1.1, 1.1 / 1.0125, 1.1 / 1.0875, 1]
    )
    assert year(2020, 6) == pytest.approx(1.1 / 1.025)
    assert year(2020, 0) == pytest.approx(1.1 / 1.05)


@pytest.mark.parametrize("seed", range(12))
def test_the_parallelogram_equals_a_fine_grid_of_policies(seed):
    pick = random.Random(seed)
    term, first = pick.choice([1, 6, 12, 18, 36]), add_months(date(2020, 1, 1), 3 * pick.randrange(4))
    last = add_months(first, pick.choice([3, 6, 12])) - timedelta(1)
    changes = [
        (date(2018, 1, 1) + timedelta(pick.randrange(1400)), pick.uniform(-0.2, 0.3)) for _ in range(5)
    ]
    start, end = in_months(first), in_months(last + timedelta(1))
    written = np.linspace(start - term, end, 400_001)
    earned = np.clip(np.minimum(written + term, end) - np.maximum(written, start), 0, None)
    level = np.prod([np.where(written >= in_months(day), 1 + change, 1) for day, change in changes], axis=0)
    expected = np.prod([1 + change for _, change in changes]) / np.average(level, weights=earned)
    assert RateHistory.of(changes).parallelogram_factor(first, last, term) == pytest.approx(
        expected, rel=1e-5
    )


@pytest.mark.parametrize(
    ("quarter", "month"),
    [("2021Q1", None), ("2021Q2", None), ("2021Q3", None), ("2021Q4", None), ("2021Q2", 12), ("2021Q4", 3)],
)
def test_earning_equals_counting_the_days(tmp_path, quarter, month):
    pick = random.Random(quarter)
    starts = [
        date(2020, 2, 29),
        date(2020, 2, 28),
        *(date(2017, 6, 1) + timedelta(pick.randrange(1800)) for _ in range(150)),
    ]
    rows = [
        {
            "policy_id": n,
            "effective_date": day,
            "expiration_date": day + timedelta(pick.choice([1, 182, 365, 366, 1096])),
            "premium": pick.randrange(1, 900),
            "exposure": 2,
        }
        for n, day in enumerate(starts)
    ]
    settings = {
        "filing": {"experience_years": 3, "year_end_month": month},
        "claims": {"as_of": date(2022, 1, 1)},
    }
    results = run_book(tmp_path, rows, [claim("c", 0, starts[0], 5)], quarter, **settings)
    assert results["experience"][-1]["end"] == results["period"]["valuation_date"]
    for year in results["experience"]:
        premium = exposure = 0
        for row in rows:
            days = (row["expiration_date"] - row["effective_date"]).days
            inside = sum(
                year["start"] <= str(row["effective_date"] + timedelta(n)) <= year["end"] for n in range(days)
            )
            premium, exposure = premium + row["premium"] * inside / days, exposure + 2 * inside / days
        assert (year["earned_premium"], year["exposure"]) == pytest.approx((premium, exposure), rel=1e-12)


def test_a_common_renewal_date_is_not_even_writing(tmp_path):
    changes = [{"date": date(2022, 7, 1), "change": 0.1}, {"date": date(2030, 1, 1), "change": 0.5}]
    even = run_book(tmp_path, premium={"rate_changes": changes})
    assert by_year(even, "on_level_factor")[-2:] == pytest.approx([1.1 / 1.0125, 1.1 / 1.0875])
    assert warned(even, "not written evenly") and warned(even, "2030-01-01 are left out")
    exact = run_book(
        tmp_path, premium={"rate_changes": changes, "on_level": "policy_dates", "development": {"2023": 1.02}}
    )
    assert by_year(exact, "on_level_premium") == pytest.approx([44000] * 4 + [40800])


def test_average_dates_from_the_policies(tmp_path):
    rows = [*plain_policies(), policy("big", 2023, 40000, exposure=40) | {"effective_date": date(2023, 7, 2)}]
    rows = [{"exposure": 1} | row for row in rows]
    assert warned(run_book(tmp_path, rows), "Exposure in 2023 is centred")
    latest = run_book(tmp_path, rows, trend={"average_dates": "policy_dates"})["experience"][-1]
    assert (latest["accident_date"], latest["written_date"]) == ("2023-08-17", "2023-04-02")
