"""Wacek (2007), "The Path of the Ultimate Loss Ratio Estimate": exhibits 2 to 12."""

import numpy as np
import pandas as pd
import pytest

from ratewright.development.path import fit_lognormal
from ratewright.development.triangle import Triangle
from tests.support import SHARED, build, case, needs_shared, write_config

PAPER = "wacek-loss-ratio-path"
pytestmark = needs_shared


@pytest.fixture(scope="module")
def paper():
    cells = pd.read_csv(SHARED / "cases" / PAPER / "paid_triangle.csv").set_axis(
        ["origin", "age", "value"], axis=1
    )
    premium = pd.read_csv(SHARED / "cases" / PAPER / "earned_premium.csv")["earned_premium"].to_numpy(float)
    triangle = Triangle.from_cells(cells)
    return fit_lognormal(triangle, premium), triangle.latest[-1] / premium[-1]


def test_parameters(paper):
    expected = case(PAPER, "lognormal-parameters-unrounded")
    np.testing.assert_allclose([paper[0].mu, paper[0].sigma], [expected["mu"], expected["sigma"]], atol=1e-6)


@pytest.mark.parametrize(
    ("distribution", "name"),
    [("lognormal", "factor-intervals-lognormal"), ("log_t", "factor-intervals-log-t")],
)
def test_factor_intervals(paper, distribution, name):
    bounds = paper[0].factors(1, 9, np.array([[0.025], [0.975]]), distribution)
    np.testing.assert_allclose(bounds, [case(PAPER, name)["lower"], case(PAPER, name)["upper"]], atol=5.5e-4)


def test_longer_horizons(paper):
    model, ratio = paper
    expected = case(PAPER, "multi-year-horizon")
    found = [model.chain_ladder_interval(ratio, 1, horizon, 0.95) for horizon in (1, 2, 3, 9)]
    np.testing.assert_allclose(np.transpose(found), [expected["lower"], expected["upper"]], atol=2e-6)


def test_the_single_trial_of_exhibit_11(paper):
    """The exhibit multiplies rounded figures, which lifts its 65.6% above the unrounded 65.52%."""
    model, ratio = paper
    uniforms = np.array([[0.116, 0.396, 0.131, 0.128, 0.899, 0.484, 0.084, 0.074, 0.561]])
    np.testing.assert_allclose(
        np.ravel(model.future_estimates(ratio, 1, 1, uniforms, "log_t")), [0.651, 0.656], atol=1e-3
    )


def test_simulated_paths_spread_as_the_closed_form_says(paper):
    model, ratio = paper
    random = np.random.default_rng(0)
    paths = np.array([model.sample_path(ratio, 1, random) for _ in range(3000)])
    for horizon in (1, 9):
        expected = model.chain_ladder_interval(ratio, 1, horizon, 0.95)
        np.testing.assert_allclose(np.quantile(paths[:, 0, horizon], [0.025, 0.975]), expected, atol=2e-3)
    np.testing.assert_allclose(paths[:, 0, -1], paths[:, 1, -1])


def test_a_filing_on_the_papers_files_gives_its_exhibits(tmp_path):
    folder = SHARED / "cases" / PAPER
    settings = {
        "filing": {"name": "path"},
        "experience": {"path": str(folder / "earned_premium.csv"), "columns": {"year": "accident_year"}},
        "development": {
            "basis": "paid",
            "average": "simple",
            "method": "chain_ladder",
            "triangle": str(folder / "paid_triangle.csv"),
        },
        "loss_ratio_path": {"confidence": 0.95, "trials": 100_000},
    }
    results = build(write_config(tmp_path, settings), summary=True)
    np.testing.assert_allclose(
        results["development"]["age_to_age"], case(PAPER, "simple-average-factors")["age_to_age"], atol=5.5e-4
    )
    years = results["loss_ratio_path"]["years"]
    np.testing.assert_allclose(
        [row["estimate"] for row in years],
        [*case(PAPER, "ultimate-loss-ratios")["ultimate"], 0.723],
        atol=5.5e-4,
    )
    for key, name, prefix, tolerance in [
        ("horizon_lognormal_chain_ladder", "one-year-chain-ladder", "", 5.5e-4),
        ("ultimate_lognormal_chain_ladder", "ultimate-horizon", "", 5.5e-4),
        ("horizon_lognormal_bornhuetter_ferguson", "one-year-bornhuetter-ferguson", "", 2e-3),
        ("horizon_log_t_chain_ladder", "loss-ratio-intervals-log-t", "one_year_cl_", 2e-3),
        ("horizon_log_t_bornhuetter_ferguson", "loss-ratio-intervals-log-t", "one_year_bf_", 2e-3),
        ("ultimate_log_t_chain_ladder", "loss-ratio-intervals-log-t", "ultimate_", 2e-3),
    ]:
        expected = np.transpose([case(PAPER, name)[prefix + end] for end in ("lower", "upper")])
        np.testing.assert_allclose(
            [row[key] for row in years[: len(expected)]], expected, atol=tolerance, err_msg=key
        )
