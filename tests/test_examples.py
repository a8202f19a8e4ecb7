"""The examples that need no outside files give the figures that their comments state."""

import shutil

import pytest

from tests.support import ROOT, build, failed_rules

pytestmark = pytest.mark.quick


def run(name, folder):
    shutil.copytree(ROOT / "examples" / name, folder / name, ignore=shutil.ignore_patterns("out"))
    return build(folder / name / "filing.toml", summary=True)


def test_large_losses(tmp_path):
    results = run("large-losses", tmp_path)
    found = results["large_losses"]
    assert found["cap"] == 5e6
    assert [row["cap"] for row in found["years"]] == pytest.approx([1e6, 4_510_689, 4_600_903], abs=2)
    assert [row["capped_case"] for row in found["components"]] == pytest.approx([63_000, 537_000], abs=500)
    assert results["catastrophes"]["per_exposure"] == 0.007


def test_portfolio(tmp_path):
    folder = shutil.copytree(
        ROOT / "examples/portfolio", tmp_path / "own", ignore=shutil.ignore_patterns("out")
    )
    whole, state = (build(folder / f"{name}.toml", "2025Q4") for name in ("countrywide", "mn"))
    assert failed_rules(state) == {"duplicate_row": 1}
    own, complement = state["indication"], whole["indication"]["credibility_weighted_change"]
    assert own["credibility"] < 1 and own["credibility_weighted_change"] == pytest.approx(
        own["credibility"] * own["indicated_change"] + (1 - own["credibility"]) * complement
    )


@pytest.mark.slow
def test_loss_ratio_path(tmp_path):
    results = run("loss-ratio-path", tmp_path)
    latest = results["loss_ratio_path"]["years"][-2]
    assert [latest["estimate"], *latest["horizon_lognormal_chain_ladder"]] == pytest.approx(
        [0.667, 0.645, 0.688], abs=6e-4
    )
    assert latest["horizon_log_t_chain_ladder"] == pytest.approx([0.640, 0.694], abs=2e-3)
    assert {"variability", "backtest", "range"} <= set(results)


def test_trend_models(tmp_path):
    models = run("trend-models", tmp_path)["trend"]["models"]
    (found,) = next(
        m["coefficients"] for m in models if (m["series"], m["model"]) == ("frequency", "structural")
    )
    assert abs(found["coefficient"] + 0.018) < 3 * found["standard_error"] < 0.01


def test_overdispersion(tmp_path):
    results = run("overdispersion", tmp_path)
    model = results["classification"]["models"][0]
    assert (model["a"], model["coefficients"][0]["estimate"]) == pytest.approx((0.15, -6.45), abs=0.006)
    found = [row["log_likelihood"] for row in results["count_families"] if row["estimation"] == "moments"]
    assert [found[0], found[2]] == pytest.approx([-72.83, -74.22], abs=0.006)


def test_scenarios(tmp_path):
    shutil.copytree(ROOT / "examples/portfolio", tmp_path / "portfolio", ignore=shutil.ignore_patterns("out"))
    results = run("scenarios", tmp_path)
    moved = {
        name: [row["step"] for row in own["walk"] if row["change"]]
        for name, own in results["scenarios"].items()
    }
    assert moved["low_trend"] == ["Trend"] and moved["lower_cap_and_commission"][-1] == "Expenses"
