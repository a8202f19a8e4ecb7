"""Tails that cannot be trusted, and yearly selections."""

import numpy as np
import pytest

from ratewright.development.tail import fit_tail
from ratewright.errors import AssumptionError, ConfigError
from tests.audits import book, summed
from tests.support import YEARS, by_year, developing_claims, warned


def with_factors(folder, factors, **development):
    rows = [{"year": year, "earned_premium": 1000, "reported_loss": 100, "claim_count": 50} for year in YEARS]
    return summed(
        folder, rows, development={"method": "chain_ladder", "age_to_age": list(factors)} | development
    )


def power(slope):
    return (1 + 0.3 * np.arange(1, 7) ** slope).tolist()


@pytest.mark.parametrize("slope", [-0.6, -0.99])
def test_a_tail_without_a_limit_needs_its_end_stated(tmp_path, slope):
    with pytest.raises(AssumptionError, match="tail has no limit"):
        with_factors(tmp_path, power(slope), tail="inverse_power")
    results = with_factors(tmp_path, power(slope), tail="inverse_power", tail_years=2)
    assert results["development"]["tail"] == pytest.approx((1 + 0.3 * 7**slope) * (1 + 0.3 * 8**slope))


@pytest.mark.parametrize(("slope", "is_slow"), [(-1.2, True), (-2.5, False)])
def test_one_that_is_mostly_far_off_is_named(tmp_path, slope, is_slow):
    assert warned(with_factors(tmp_path, power(slope), tail="inverse_power"), "dies away slowly") == is_slow


@pytest.mark.parametrize("position", [2, 5, 6])
def test_a_factor_next_to_one_does_not_set_the_curve(tmp_path, position):
    factors = (1 + 0.8 / 2 ** np.arange(7)).tolist()
    clean = with_factors(tmp_path, factors, tail="exponential")
    assert clean["warnings"] == []
    factors[position] = 1.00002
    results = with_factors(tmp_path, factors, tail="exponential")
    assert results["development"]["tail"] == pytest.approx(clean["development"]["tail"])
    assert warned(results, f"leaves out the factor from {12 * position + 12} months")
    kept = with_factors(tmp_path, factors, tail="exponential", tail_fit_without=[])
    assert kept["development"]["tail"] == pytest.approx(fit_tail(factors, "exponential").tail)


@pytest.mark.parametrize(
    ("factors", "finding"),
    [
        ([1.8, 1.4, 1.2, 1.1, 1.3], "hangs on the factor from 60 months"),
        ([1.8, 1.4], "rests on two factors"),
        ([1.8, 1.6, 1.45, 0.99, 1.0], "the last factors are 1 or less"),
    ],
)
def test_a_tail_that_hangs_on_little(tmp_path, factors, finding):
    assert warned(with_factors(tmp_path, factors, tail="exponential"), finding)


@pytest.mark.parametrize(
    ("name", "value", "indicated", "loss_ratio"),
    [
        ("on_level_factor", 1.2, 1, 0.5),
        ("premium_trend_factor", 1.5, 1, 0.4),
        ("loss_trend_factor", 1.1, 1, 0.66),
        ("incurred_cdf", 1.5, 1.25, 0.72),
        ("paid_cdf", 3, 2, 0.6),
        ("ultimate_loss", 30_000, 24_000, 0.75),
    ],
)
def test_any_yearly_figure_can_be_selected(tmp_path, name, value, indicated, loss_ratio):
    selected = {name: {"years": {2022: value}, "reason": "Judgment"}}
    results = book(
        tmp_path, None, developing_claims(), development={"method": "chain_ladder"}, selected=selected
    )
    assert by_year(results, "loss_ratio") == pytest.approx([0.6, 0.6, 0.6, loss_ratio, 0.6])
    rows = [{"year": 2022, "indicated": pytest.approx(indicated), "selected": value}]
    assert results["selected"] == {name: {"reason": "Judgment", "years": rows}}


def test_a_selection_needs_its_reason_and_a_year_of_the_experience(tmp_path):
    with pytest.raises(ConfigError, match=r"selected.on_level_factor.reason is missing"):
        book(tmp_path, selected={"on_level_factor": {"years": {2022: 1.1}}})
    with pytest.raises(ConfigError, match="names 2012, but the experience has 2019"):
        book(tmp_path, selected={"on_level_factor": {"years": {2012: 1.1}, "reason": "?"}})
