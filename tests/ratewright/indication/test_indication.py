from datetime import date

import pytest

from ratewright.errors import RatewrightError
from tests.support import by_year, claim, plain_claims, plain_policies, run_book, warned


def test_the_whole_formula_by_hand(tmp_path):
    results = run_book(
        tmp_path,
        filing={"effective_date": date(2024, 7, 1)},
        premium={"trend": 0.01, "rate_changes": [{"date": date(2018, 1, 1), "change": 0.2}]},
        trend={"loss": 0.04},
        large_losses={"cap": 1500, "excess_load": 1.1},
        expenses={"ulae": 0.04},
        profit={"provision": 0.05},
        credibility={"full_standard": 240, "residual_indication": 0.02},
    )
    losses = (
        sum(18000 * 1.04 ** ((date(2025, 7, 1) - date(y, 7, 1)).days / 365.25) for y in range(2019, 2024))
        * 1.1
        * 1.04
    )
    premium = sum(
        40000 * 1.01 ** ((date(2025, 1, 1) - date(y, 1, 1)).days / 365.25) for y in range(2019, 2024)
    )
    change = (losses / premium + 0.05) / 0.75 - 1
    complement = 1.02 * (1.04 / 1.01) ** ((date(2024, 7, 1) - date(2018, 1, 1)).days / 365.25) - 1
    found = results["indication"]
    assert (found["loss_ratio"], found["indicated_change"], found["credibility"]) == pytest.approx(
        (losses / premium, change, 0.5)
    )
    assert found["credibility_weighted_change"] == pytest.approx((change + complement) / 2)
    assert (found["pure_premium"]["loss_cost"], found["pure_premium"]["indicated_change"]) == pytest.approx(
        (losses / 200, change)
    )


@pytest.mark.parametrize("weights", [[0.0, 1.0, 3.0], {"2021": 0.0, "2022": 1.0, "2023": 3.0}])
def test_year_weights(tmp_path, weights):
    rows = [*plain_claims(), claim("x", "P1", date(2023, 5, 1), 8000)]
    found = run_book(tmp_path, None, rows, filing={"experience_years": 3, "year_weights": weights})[
        "indication"
    ]
    assert (found["loss_ratio"], found["claims"]) == pytest.approx((0.75, 25))
    assert found["pure_premium"]["indicated_change"] == pytest.approx(found["indicated_change"])
    with pytest.raises(RatewrightError, match="one weight for each of 2019"):
        run_book(tmp_path, filing={"year_weights": weights})


def test_a_year_without_premium_is_left_out_with_a_warning(tmp_path):
    policies = [
        row | {"premium": 0} if row["effective_date"].year == 2021 else row for row in plain_policies()
    ]
    results = run_book(tmp_path, policies, summary=True, trend={"loss": None})
    assert by_year(results, "year") == [2019, 2020, 2022, 2023]
    assert warned(results, "No premium is earned in 2021") and warned(results, "claims of 2021 are left out")
    with pytest.raises(RatewrightError, match="No premium is earned from"):
        run_book(tmp_path, quarter="2031Q4")


def test_a_book_without_losses_has_an_indication_of_its_complement(tmp_path):
    rows = [row | {"paid": 0} for row in plain_claims()]
    settings = {
        "claims": {"zero_claims": "exclude"},
        "trend": {"loss": None},
        "large_losses": {"cap": None},
        "credibility": {"complement": 0.03},
    }
    results = run_book(tmp_path, None, rows, summary=True, classification={"factors": ["zone"]}, **settings)
    assert results["indication"]["credibility_weighted_change"] == 0.03
    assert warned(results, "no relativities")


def test_the_range_of_a_poisson_book(tmp_path):
    """Sixty equal claims have a relative error of 1/√60, and the slope of five such years one of 1/√120."""
    found = run_book(tmp_path, range={"trials": 100_000})["range"]
    ratios = {
        row["source"]: (row["upper"] - row["lower"]) * 0.8 / 0.6 / (2 * 1.645) for row in found["sources"]
    }
    assert ratios["process"] == pytest.approx(60**-0.5, rel=0.08)
    assert ratios["trend"] == pytest.approx(4 * 120**-0.5, rel=0.12)
    assert ratios["development"] == ratios["large_losses"] == 0
    assert found["sources"][0]["source"] == "trend"
