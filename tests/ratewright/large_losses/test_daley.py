"""Daley (2007): appendix A, section 2.5, and appendix B."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from ratewright.development.tail import limited_tail
from ratewright.errors import AssumptionError
from ratewright.large_losses.capping import cap_components
from ratewright.large_losses.catastrophes import analyse_curve, provision_per_exposure
from ratewright.large_losses.excess import (
    ParetoTail,
    excess_load,
    fit_pareto_tail,
    spread_excess,
    table_excess_ratio,
)
from ratewright.large_losses.threshold import CostIndex, derive_threshold, detrend, policy_year_threshold
from tests.support import SHARED, case, needs_shared

PAPER = "daley-large-losses-and-catastrophes"
CURVE = pd.DataFrame(
    {"event_loss": [1e6, 1e7, 1e8, 1e9], "exceedance_probability": [0.181269, 0.095163, 0.00995, 0.001998]}
)


def test_thresholds_round_to_the_nearest_million():
    assert (
        derive_threshold(247_605_878 + 240_782_386, round_to=1e6)
        == derive_threshold(525e6, round_to=1e6)
        == 5e6
    )
    assert derive_threshold(83_434_812) == 830_000


@needs_shared
def test_appendix_a_thresholds():
    wages = pd.read_csv(SHARED / "cases" / PAPER / "wage_index.csv").set_index("calendar_year").iloc[:, 0]
    index = CostIndex.of(wages.to_dict(), decimals=3)
    accident = {year: detrend(5e6, date(2005, 8, 13), index, date(year, 7, 1)) for year in range(1984, 2006)}
    assert {str(y): v for y, v in accident.items()} == pytest.approx(
        case(PAPER, "accident_year_thresholds")["threshold"], abs=2
    )
    policy = {str(y): policy_year_threshold(accident[y], accident[y + 1], 0.376) for y in range(1984, 2003)}
    assert policy == pytest.approx(case(PAPER, "policy_year_thresholds")["threshold"], abs=2)


def test_illustrations_1_and_2():
    parts = pd.DataFrame(
        {"loss": [1, 1, 2, 2], "cap": 1.0, "paid": [0.4, 4.8, 0.1, 0.3], "case_reserve": [0.6, 2.2, 0.8, 6.8]}
    )
    capped = cap_components(parts)
    assert capped["capped_paid"].tolist() == pytest.approx([0.077, 0.923, 0.1, 0.3], abs=5e-4)
    assert capped["capped_case"].tolist() == pytest.approx([0, 0, 0.063, 0.537], abs=5e-4)


def test_capped_components_always_add_up_to_the_capped_loss():
    random = np.random.default_rng(0)
    amounts = random.exponential(40, (2, 600)) * (random.random((2, 600)) < 0.7)
    capped = cap_components(
        pd.DataFrame(
            {"loss": np.arange(600) // 3, "cap": 100.0, "paid": amounts[0], "case_reserve": amounts[1]}
        )
    )
    sums = capped.groupby("loss").sum()
    np.testing.assert_allclose(sums["capped_paid"], sums["paid"].clip(upper=100))
    np.testing.assert_allclose(
        sums["capped_paid"] + sums["capped_case"], (sums["paid"] + sums["case_reserve"]).clip(upper=100)
    )


def test_limited_tail():
    assert [limited_tail(tail, 1.1, 0.05, 1.6) for tail in (1.15, 1.03, 1.0, 0.99)] == pytest.approx(
        [1.123300971, 1.024660194, 1, 0.99]
    )


def test_hazard_groups_are_weighted_by_expected_losses():
    ratio = table_excess_ratio(
        {"a": [(1e6, 0.01)], "b": [(1e6, 0.02)], "c": [(1e6, 0.04)]}, {"a": 50, "b": 30, "c": 20}, 1e6
    )
    assert 9_810_000 * excess_load(ratio) == pytest.approx(10e6)
    with pytest.raises(AssumptionError, match="Extend the table"):
        table_excess_ratio({"": [(1e6, 0.01)]}, {}, 2e6)


def test_tables_b1_and_b2():
    curve = analyse_curve(CURVE, 50e6)
    assert curve["return_period"].tolist() == pytest.approx([500, 100, 10, 5], rel=1e-4)
    assert curve["severity_cdf"].tolist() == pytest.approx([1, 0.99, 0.95, 0.5], rel=1e-4)
    assert curve["severity_probability"].tolist() == pytest.approx([0.01, 0.04, 0.45, 0.5], rel=1e-4)
    totals = curve[["expected_ground_up", "expected_excess", "expected_provided"]].sum()
    assert totals.tolist() == pytest.approx([3.8e6, 2.3e6, 2.8e6], rel=1e-4)
    assert provision_per_exposure([totals.iloc[2] / (1e6 * 40_000 / 100)], 1, 3) == 0.007
    assert analyse_curve(CURVE, 1e8)["expected_provided"].sum() == pytest.approx(2e6, rel=1e-4)


@pytest.mark.parametrize("shape", [-0.3, 0.0, 0.4, 1.0, 1.3])
def test_the_tail_layer_is_the_integral_of_its_survival(shape):
    area, _ = integrate.quad(stats.genpareto(shape, 100, 50).sf, 150, 900, points=[266])
    assert ParetoTail(100, 7, shape, 50).expected_excess(150, 900) == pytest.approx(7 * area)


def test_the_tail_fit_recovers_a_pareto():
    tail = fit_pareto_tail(1e4 * (1 + np.random.default_rng(0).pareto(2.5, 20_000)), 1e4)
    assert (tail.shape, tail.scale) == pytest.approx((0.4, 4000), rel=0.06)
    with pytest.raises(AssumptionError, match="largest_loss"):
        ParetoTail(1, 30, 1.2, 1).expected_excess(5)


def test_excess_is_spread_by_sum_insured():
    """Huang and Query, 3b, which gives no formula."""
    assert (np.array([90e3, 230e3]) + spread_excess(100e3, [60e6, 40e6])).tolist() == [150e3, 270e3]
