"""The auto, home and workers' compensation books, against their truth."""

import json
from importlib import import_module

import numpy as np
import pytest

import ratewright as rw
from tests.support import build, published, text_of

SAYS = {
    "home": "The fixed expenses include 4.0% of premium for the net cost of reinsurance.",
    "workers_comp": "The indemnity losses are restated for 1 change in benefits before they are trended.",
}


@pytest.mark.parametrize(("line", "deviation"), [("auto", 0.041), ("home", 0.032), ("workers_comp", 0.036)])
@pytest.mark.slow
def test_the_indication_recovers_the_truth_over_several_seeds(tmp_path, line, deviation):
    """`deviation` is that of one book's error in benchmarks/coverages.py."""
    errors, seeds = [], 6
    for seed in range(seeds):
        config = import_module(f"ratewright.demo.{line}").write_demo(tmp_path, seed=seed)
        truth, results = (
            json.loads((tmp_path / "truth.json").read_text()),
            rw.Filing(config).what_if({}, "2025Q4"),
        )
        errors.append(results["indication.indicated_change"] - truth["needed_rate_change"])
        for name, own in truth.get("coverages", {}).items():
            assert results[f"coverages.{name}.premium_in_force"] == pytest.approx(
                own["premium_in_force"], rel=0.01
            )
    assert abs(np.mean(errors)) < 3 * deviation / np.sqrt(seeds)


@pytest.mark.parametrize(
    ("line", "has"),
    [
        (
            "auto",
            ["coverages.BI.increased_limits", "coverages.COLL.deductibles", "coverages.UM.borrowed", "range"],
        ),
        ("home", ["parts.water.trend", "class_loads.catastrophes", "indication.reinsurance"]),
        ("workers_comp", ["parts.indemnity.trend.benefits", "multiplier", "class_credibility"]),
    ],
)
def test_a_small_book_has_its_lines_methods_and_packet(tmp_path, line, has):
    results = build(
        import_module(f"ratewright.demo.{line}").write_demo(tmp_path, 8_000), summary=line != "auto"
    )
    assert results["quarter"] == "2025Q4"
    out = published(tmp_path, results)
    figures = rw.open_results(out)
    reconciled = results["manual"]["reconciliation"]
    assert (reconciled["policies_compared"] > 400, reconciled["policies_that_differ"]) == (True, 0)
    assert [path for path in has if path not in figures] == []
    if says := SAYS.get(line):
        assert says in text_of(out / "memorandum.pdf", pages=2)
