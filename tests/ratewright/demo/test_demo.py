import json
import re
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

from assets.run import Run
from ratewright import demo as generator
from ratewright.config import load_config
from ratewright.demo import write_demo
from ratewright.demo.truth import VALUATION
from ratewright.errors import ConfigError
from ratewright.trail.derivations import Derivations
from tests.support import build, failed_rules, published, write_config


def test_the_pipeline_recovers_the_truth_within_sampling_error(demo):
    folder, results = demo
    truth = json.loads((folder / "truth.json").read_text())
    scores = [
        np.log(found["indicated"] / truth["relativities"][factor][level])
        / (np.log(found["upper"] / found["indicated"]) / 1.96)
        for factor, levels in results["relativities"].items()
        for level, found in levels.items()
        if found["status"] != "base"
    ]
    assert len(scores) == 14 and max(map(abs, scores)) < 4 and np.mean(np.square(scores)) < 3
    fitted = results["trend"]["indicated"]["loss"]
    assert abs(fitted["rate"] - truth["trend"]["loss"]) < 3.5 * fitted["standard_error"] < 0.05
    assert results["trend"]["premium"] == pytest.approx(truth["trend"]["premium"], abs=0.002)
    error = (results["range"]["upper"] - results["range"]["lower"]) / (2 * 1.645)
    assert abs(results["indication"]["indicated_change"] - truth["needed_rate_change"]) < 3 * error < 0.2


@pytest.mark.long
def test_and_without_bias_over_several_seeds(tmp_path):
    """One book's error has a standard deviation of 3.5 points (benchmarks/recovery.py)."""
    errors = []
    for seed in range(8):
        with closing(Run(load_config(write_demo(tmp_path, seed=seed)), VALUATION, from_scratch=True)) as run:
            run.build("indication")
            found = run.results_of("indication")["indication"]["indicated_change"]
        errors.append(found - json.loads((tmp_path / "truth.json").read_text())["needed_rate_change"])
    assert abs(np.mean(errors)) < 3 * 0.035 / 8**0.5 and np.std(errors, ddof=1) < 1.6 * 0.035


def test_the_book_has_what_it_promises(demo):
    folder, results = demo
    assert results["data"]["policies"]["read"] == 100_000
    assert set(failed_rules(results)) == {
        "unreadable_value",
        "term_not_positive",
        "missing_factor",
        "no_policy",
    }
    assert results["catastrophes"]["events"][0]["event"] == "HAIL-2023"
    assert results["large_losses"]["excess_load"] > 1.005 and results["development"]["age_to_age"][0] > 1.1
    assert results["experience"][-1]["exposure"] / results["experience"][0]["exposure"] == pytest.approx(
        1.04**4, rel=0.03
    )
    policies = pd.read_csv(folder / "policies.csv", low_memory=False)
    assert (policies["territory"] == "City").corr(policies["driver_age"] == "17 to 24") > 0.1


def test_a_name_and_two_paths_are_enough(demo, tmp_path):
    settings = {
        "filing": {"name": "least"},
        **{name: {"path": str(demo[0] / f"{name}.csv")} for name in ("policies", "claims")},
    }
    results = build(write_config(tmp_path, settings), summary=True)
    listed = {entry.split(" = ")[0] for entry in results["defaults_used"]}
    assert listed >= {
        "large_losses.cap",
        "large_losses.excess_load",
        "development.method",
        "trend.loss",
        "premium.trend",
        "filing.effective_date",
        "expenses.variable",
        "credibility.complement",
        "catastrophes.load",
    }


@pytest.mark.parametrize(
    "quarter", ["2025Q1", *(pytest.param(own, marks=pytest.mark.long) for own in ("2024Q2", "2023Q3"))]
)
def test_every_study_runs_at_other_valuations_with_a_partial_year(demo, tmp_path, quarter):
    text = (demo[0] / "filing.toml").read_text()
    text = re.sub(r'"(\w+\.csv)"', lambda found: f'"{demo[0].as_posix()}/{found[1]}"', text)
    (tmp_path / "filing.toml").write_text(text.replace("[filing]", "[filing]\nyear_end_month = 12"))
    results = build(tmp_path / "filing.toml", quarter, summary=True)
    truth = json.loads((demo[0] / "truth.json").read_text())
    fitted = results["trend"]["indicated"]["loss"]
    assert abs(fitted["rate"] - truth["trend"]["loss"]) < 3 * fitted["error"]
    # With the true trend in place of the fit, only the other sources of error are left.
    widths = [row["upper"] - row["lower"] for row in results["range"]["sources"] if row["source"] != "trend"]
    value_of = Derivations.open(published(tmp_path, results)).recalculated(
        {"trend.loss": truth["trend"]["loss"]}
    )
    missed = abs(value_of("indication.indicated_change") - truth["needed_rate_change"])
    assert missed < 3 * np.linalg.norm(widths) / (2 * 1.645) < 0.125
    assert {"range", "variability", "backtest", "loss_ratio_path"} <= set(results)


def test_a_seed_fixes_the_book_and_batches_do_not_share_ids(tmp_path, monkeypatch):
    monkeypatch.setattr(generator, "BATCH_ROWS", 1500)
    books = [
        (write_demo(tmp_path / name, 4000, seed).parent / "claims.csv").read_bytes()
        for name, seed in (("a", 1), ("b", 1), ("c", 2))
    ]
    assert books[0] == books[1] != books[2]
    assert set(failed_rules(build(tmp_path / "a/filing.toml"))) <= {
        "unreadable_value",
        "term_not_positive",
        "missing_factor",
        "no_policy",
    }


@pytest.mark.parametrize(
    ("policies", "seed"),
    [
        (generator.FEWEST_POLICIES, 0),
        (generator.FEWEST_POLICIES, 1),
        (1000, 2),
        (5000, 3),
    ],
)
def test_small_books_run(tmp_path, policies, seed):
    assert build(write_demo(tmp_path, policies, seed), summary=True)["quarter"] == "2025Q4"


def test_the_demo_destroys_nothing_of_the_users(tmp_path):
    (tmp_path / "claims.csv").write_text("mine")
    with pytest.raises(ConfigError, match="Choose another folder"):
        write_demo(tmp_path, 1000)
    write_demo(tmp_path / "demo", 1000).write_text("my edits")
    write_demo(tmp_path / "demo", 1000)
    assert (tmp_path / "demo/filing.toml.bak").read_text() == "my edits"
    (tmp_path / "demo/filing.toml").write_text("more edits")
    write_demo(tmp_path / "demo", 1000)
    assert [(tmp_path / f"demo/filing.toml.{end}").read_text() for end in ("bak", "bak2")] == [
        "my edits",
        "more edits",
    ]
    (tmp_path / "demo/policies.csv").write_text("mine")
    with pytest.raises(ConfigError, match=r"its own policies\.csv"):
        write_demo(tmp_path / "demo", 1000)
    # The first release's demos recorded no hashes.
    (tmp_path / "demo/truth.json").write_text('{"made_by": "ratewright demo"}')
    write_demo(tmp_path / "demo", 1000)
    assert (tmp_path / "demo/policies.csv.bak").read_text() == "mine"
