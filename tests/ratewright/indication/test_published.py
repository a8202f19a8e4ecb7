"""The appendices of Werner and Modlin's Basic Ratemaking, and a Texas filing, from their published inputs."""

import csv
import shutil

import numpy as np
import pytest

from tests.audits import assert_workbook_recalculates, audited
from tests.support import ROOT, SHARED, by_year, needs_shared, published


def example(name, folder, edit=lambda text: text, summary=False):
    shutil.copytree(
        ROOT / "examples" / name, folder, ignore=shutil.ignore_patterns("out"), dirs_exist_ok=True
    )
    config = folder / "filing.toml"
    config.write_text(edit(config.read_text()))
    results = audited(config, summary=summary)
    assert results["warnings"] == []
    return results


def to_places(expected, places):
    """The sources round between their steps, so the last place may be off by one."""
    return pytest.approx(expected, abs=1.01 * 10**-places)


def test_appendix_a(tmp_path):
    results = example("auto-damage", tmp_path)
    found = results["indication"]
    assert (results["quarter"], by_year(results, "age")) == ("2016Q1", [63, 51, 39, 27, 15])
    # The book rounds the rate level to four places after each of six changes, and both factors rest on it.
    on_level = [1.2161, 1.2176, 1.1311, 1.0892, 1.0991]
    assert by_year(results, "on_level_factor") == pytest.approx(on_level, abs=6 * 0.00005)
    to_written = [1.1342, 1.1116, 1.0879, 1.0663, 1.0452]
    assert by_year(results, "premium_trend_factor") == pytest.approx(to_written, abs=6 * 0.00005)
    # It also rounds the link ratios before it multiplies them.
    rounded = np.round(results["development"]["age_to_age"][::-1], 4)
    assert np.cumprod(rounded)[-4:].round(4).tolist() == [0.9799, 1.0003, 1.0282, 1.0966]
    assert by_year(results, "loss_trend_factor") == to_places([0.9912, 0.9962, 1.0012, 1.0062, 1.0113], 4)
    names = [
        "fixed_expense",
        "variable_expense",
        "loss_ratio",
        "indicated_change",
        "credibility",
        "complement",
    ]
    assert [round(found[name], 3) for name in names] == [0.113, 0.17, 0.619, -0.062, 1, 0.062]


def test_appendix_b(tmp_path):
    results = example("homeowners", tmp_path)
    found, pure = results["indication"], results["indication"]["pure_premium"]
    assert found["indicated_change"] is None and found["indicated_credibility"] == pytest.approx(
        (683 / 1082) ** 0.5
    )
    assert [pure["without_catastrophes"], pure["credibility_weighted"], pure["catastrophes"]] == to_places(
        [469.88, 493.63, 103.68], 2
    )
    amounts = [found["reinsurance_per_exposure"], found["fixed_per_exposure"]]
    assert amounts == to_places([15.68, 77.83], 2)
    # The book rounds four amounts to whole cents on the way.
    assert pure["indicated_premium"] == pytest.approx(850.76, abs=4 * 0.005 / 0.812)


def test_appendix_c(tmp_path):
    found = example("malpractice", tmp_path)["indication"]
    assert round(found["full_standard"]) == 683
    names = "loss_ratio", "indicated_change", "credibility_weighted_change"
    assert [found[name] for name in names] == to_places([1.085, 0.543, 0.416], 3)


def test_the_texas_filing(tmp_path):
    results = example("texas-commercial-auto", tmp_path)
    found = results["indication"]
    assert by_year(results, "age") == [66, 54, 42, 30, 18, 6]
    assert by_year(results, "loss_ratio") == to_places([0.692, 0.619, 0.776, 1.289, 1.210, 1.152], 3)
    assert [found["loss_ratio"], found["permissible_loss_ratio"]] == to_places([1.217, 0.563], 3)
    assert found["indicated_change"] == to_places(1.162, 3)
    assert [round(results["multiplier"][name], 3) for name in ("permissible_ratio", "multiplier")] == [
        0.581,
        2.002,
    ]


@needs_shared
def test_the_texas_filings_ultimates_by_each_method(tmp_path):
    results = example("texas-commercial-auto", tmp_path)
    with (SHARED / "cases/texas-commercial-auto/experience.csv").open() as file:
        filed = list(csv.DictReader(file))
    columns = {
        "incurred_chain_ladder": "incurred_chain_ladder",
        "paid_chain_ladder": "paid_chain_ladder",
        "incurred_bornhuetter_ferguson": "incurred_bf",
        "ultimate_loss": "selected_capped_ultimate",
    }
    for ours, theirs in columns.items():
        pairs = zip(results["development"]["ultimates"], by_year(results, "loss_trend_factor"), strict=True)
        assert [row[ours] * trend for row, trend in pairs] == pytest.approx(
            [float(row[theirs]) for row in filed], rel=1e-3
        )


@pytest.mark.parametrize("name", ["auto-damage", "homeowners", "texas-commercial-auto"])
def test_their_workbooks_are_live(tmp_path, name):
    assert_workbook_recalculates(published(tmp_path, example(name, tmp_path, summary=True)), tmp_path, 50)
