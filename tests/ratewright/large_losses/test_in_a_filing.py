from datetime import date

import numpy as np
import pytest

from ratewright.errors import RatewrightError
from tests.support import by_year, claim, developing_claims, plain_claims, plain_policies, run_book, warned

DAY = date(2021, 6, 1)


def test_the_derived_load_restores_exactly_what_the_cap_removes(tmp_path):
    results = run_book(
        tmp_path, None, [*plain_claims(), claim("big", "P1", DAY, 30000)], large_losses={"cap": 5000}
    )
    assert by_year(results, "capped_loss")[2] == 29000
    assert results["large_losses"]["excess_load"] == pytest.approx(150000 / 125000)
    assert results["indication"]["loss_ratio"] == pytest.approx(150000 / 200000)


def test_a_derived_cap_is_a_share_of_premium_less_expenses_with_a_floor(tmp_path):
    assert run_book(tmp_path, large_losses={"cap": None})["large_losses"]["cap"] == 2000
    section = {"cap": None, "floor": 0, "round_to": 1000.0, "share_of_premium": 0.03}
    assert run_book(tmp_path, large_losses=section)["large_losses"]["cap"] == 5000


def test_catastrophes_go_first_and_whole_by_flag_or_by_size(tmp_path):
    extra = [
        claim("flagged", "P1", DAY, 10, catastrophe_id="Hail"),
        claim("not flagged", "P1", DAY, 7, catastrophe_id="0"),
        *(claim(f"event{n}", f"P{n}", DAY, 4000, occurrence_id="E") for n in range(3)),
        claim("at the threshold", "P2", DAY, 10000),
    ]
    results = run_book(
        tmp_path, None, plain_claims() + extra, large_losses={"cap": 3000}, catastrophes={"threshold": 10000}
    )
    year = results["experience"][2]
    assert (year["catastrophe_loss"], year["capped_loss"], year["claim_count"]) == (12010, 27007, 14)
    assert results["catastrophes"]["load"] == pytest.approx(12010 / 130007)
    assert results["indication"]["loss_ratio"] == pytest.approx((130007 + 12010) / 200000)
    assert warned(results, "too few for rare events")


@pytest.mark.parametrize(("per", "capped"), [("claim", 6000), ("occurrence", 3000)])
def test_the_cap_per_claim_or_per_occurrence(tmp_path, per, capped):
    extra = [claim(f"x{n}", f"P{n}", DAY, 4000, occurrence_id="E") for n in range(2)]
    results = run_book(tmp_path, None, plain_claims() + extra, large_losses={"cap": 3000, "per": per})
    assert by_year(results, "capped_loss")[2] == 24000 + capped


@pytest.mark.parametrize("seed", range(2))
def test_capped_triangles_equal_capping_every_claim_at_every_valuation(tmp_path, seed):
    random, rows = np.random.default_rng(seed), developing_claims()
    for row in rows:
        row["case_reserve"] = round(float(random.exponential(900)), 2)
    patterns = run_book(
        tmp_path, None, rows, large_losses={"cap": 1500}, development={"method": "chain_ladder"}
    )["development"]["patterns"]
    for basis in ("paid", "incurred"):
        for year, values in zip(range(2019, 2024), patterns[basis]["triangle"]["values"], strict=True):
            for later, value in enumerate(values[: 2024 - year]):
                own = [
                    r
                    for r in rows
                    if r["loss_date"].year == year and r["valuation_date"] == date(year + later, 12, 31)
                ]
                assert value == pytest.approx(
                    sum(min(r["paid"] + r["case_reserve"] * (basis == "incurred"), 1500) for r in own)
                )


def test_caps_follow_the_index_and_stay_once_filed(tmp_path):
    (tmp_path / "wages.csv").write_text(
        "year,index\n" + "".join(f"{2019 + n},{100 * 1.1**n}\n" for n in range(5))
    )
    section = {"cap": 1000, "index": "wages.csv", "base_date": date(2023, 7, 1), "floor": 700.0}
    first = run_book(tmp_path, quarter="2022Q4", large_losses=section)["large_losses"]["years"]
    assert [row["cap"] for row in first] == pytest.approx([700, 1000 / 1.331, 1000 / 1.21, 1000 / 1.1])
    section |= {"cap": 1500, "frozen_from": "out/test/*/results.json", "frozen": {"2019": 650}}
    results = run_book(tmp_path, large_losses=section)
    assert by_year(results, "capped_loss") == pytest.approx(
        [12 * cap for cap in (650, 1000 / 1.331, 1000 / 1.21, 1000 / 1.1, 1500)]
    )


def test_a_policy_year_takes_half_of_each_accident_years_cap(tmp_path):
    section = {"cap": 1000, "index_rate": 0.1, "base_date": date(2023, 7, 1)}
    results = run_book(tmp_path, large_losses=section, filing={"origin": "policy"})
    assert results["large_losses"]["years"][-1]["cap"] == pytest.approx(1050, rel=1e-3)


def test_a_table_and_a_curve_reach_the_indication(tmp_path):
    (tmp_path / "curve.csv").write_text(
        f"event_loss,exceedance_probability\n50000,{1 - np.exp(-0.04)}\n900,0.5\n"
    )
    large = {"cap": 1e4, "excess_table": [{"cap": 1e3, "ratio": 0.3}, {"cap": 1e5, "ratio": 0.1}]}
    results = run_book(
        tmp_path,
        summary=True,
        large_losses=large,
        catastrophes={"curve": "curve.csv", "threshold": 5000},
        expenses={"ulae": 0.1},
    )
    assert results["indication"]["loss_ratio"] == pytest.approx((0.6 * 1.25 + 2000 / 40000) * 1.1)


def test_a_fitted_tail_finds_the_true_excess_ratio(tmp_path):
    sizes = 100 * (1 + np.random.default_rng(1).pareto(3, 20_000))
    rows = [claim(n, "P1", date(2019 + n % 5, 12, 30), round(size, 2)) for n, size in enumerate(sizes)]
    section = {"cap": 400, "excess_method": "fitted_tail"}
    results = run_book(tmp_path, None, rows, summary=True, large_losses=section)
    assert results["large_losses"]["excess_ratios"]["fitted_tail"] == pytest.approx(1 / 48, rel=0.2)
    with pytest.raises(RatewrightError, match="tail_threshold"):
        run_book(tmp_path, large_losses=section)


@pytest.mark.parametrize(
    ("spread", "relativity"),
    [("losses", 1), ("sum_insured", (1 + 0.8) / (1 + 0.2)), ("sum_insured_above_cap", 2)],
)
def test_the_excess_falls_on_the_classes_that_can_have_it(tmp_path, spread, relativity):
    policies = [row | {"sum_insured": 2000 if row["zone"] == "A" else 8000} for row in plain_policies()]
    large = {"cap": 2000, "excess_load": 1.5, "spread": spread}
    results = run_book(tmp_path, policies, large_losses=large, classification={"factors": ["zone"]})
    assert results["relativities"]["zone"]["B"]["indicated"] == pytest.approx(relativity)
