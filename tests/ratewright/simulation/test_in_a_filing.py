"""`[simulation]` alone, on the paper's cases, and in a filing whose claims are known."""

import shutil
from datetime import date

import pytest

from ratewright.config import config_from, load_config
from ratewright.errors import ConfigError, InputError
from ratewright.exhibits import all_exhibits
from ratewright.notes import Notes
from ratewright.simulation.book import read_reserve_years, read_segments
from tests.support import ROOT, YEARS, build, claim, run_book

CONSTANT = {"distribution": "constant", "mean": 1}


@pytest.fixture(scope="module")
def paper(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper") / "example"
    shutil.copytree(ROOT / "examples/simulation", folder, ignore=shutil.ignore_patterns("out"))
    path = folder / "filing.toml"
    path.write_text(path.read_text().replace("trials = 10000", "trials = 2000"))
    return build(path, summary=True)["simulation"]


def test_the_standard_for_a_cv_of_three(paper):
    found = paper["full_credibility"]
    assert found["normal_standard"] == pytest.approx(10_822, abs=1)
    assert found["standard"]["value"] == pytest.approx(10_822, rel=0.12)


def test_table_5_in_its_broad_findings(paper):
    options = paper["solidity"]["options"]
    failures, calls = ([row[key]["value"] for row in options] for key in ("failure", "call"))
    # The paper has 50 trials an option: 190 calls and 32 failures in 600.
    assert (sum(calls) / 12, sum(failures) / 12) == pytest.approx((190 / 600, 32 / 600), rel=0.35)
    assert all(half > full for half, full in zip(failures[::2], failures[1::2], strict=True))
    assert failures[0] > failures[4] > failures[8]
    assert options[0]["growth"]["median"]["value"] > options[2]["growth"]["median"]["value"]


def test_table_7_within_the_error_of_its_50_trials(paper):
    prices = paper["new_exposure"]["prices"]
    assert [row["pure_premium"]["value"] for row in prices] == pytest.approx([9.75, 15.72, 7.30], rel=0.07)
    assert [row["cautious_pure_premium"]["value"] for row in prices] == pytest.approx(
        [12.31, 20, 9.13], rel=0.07
    )


def test_appendices_d_and_e(paper):
    added = paper["reserves"]["added"]
    assert (added["lower"]["value"], added["upper"]["value"]) == pytest.approx(
        (-2_768_500, 3_101_500), rel=0.06
    )
    assert paper["buhlmann"]["k"] == pytest.approx(50)
    assert paper["buhlmann"]["observed"]["bayesian_frequency"] == pytest.approx(0.2108226, abs=1e-7)


@pytest.fixture(scope="module")
def filing(tmp_path_factory):
    """Each year: six claims of 1,000, three of 9,000 that are capped at 4,000, and three without cost. Half is paid."""
    sizes = [1000, 9000, 1000, 0] * 3
    claims = [
        claim(f"C{year}-{n}", f"P{n}", date(year, n + 1, 28), size / 2, case_reserve=size / 2)
        for year in YEARS
        for n, size in enumerate(sizes)
    ]
    studies = {
        "trials": 4000,
        "full_credibility": {"tolerance": 0.1, "use_in_indication": True, "claims": [100]},
        "charges": {"limits": [4000]},
        "reserves": {},
        "segments": {},
    }
    return run_book(
        tmp_path_factory.mktemp("filing"),
        None,
        claims,
        large_losses={"cap": 4000},
        classification={"factors": ["zone"]},
        simulation=studies,
    )


def test_the_books_standard_enters_the_indication_in_its_own_count_of_claims(filing):
    found = filing["simulation"]["full_credibility"]
    # E[X²] / E[X]² over the nine claims with a cost is 6 / 2².
    assert found["normal_standard"] == pytest.approx(270.554 * 1.5, rel=1e-5)
    assert abs(found["standard"]["value"] - 405.8) < 4 * found["standard"]["error"]
    assert filing["indication"]["credibility"] == pytest.approx((45 / found["standard"]["value"]) ** 0.5)


def test_the_other_studies_take_the_books_claims(filing):
    found = filing["simulation"]
    assert found["charges"]["expected_loss"] == pytest.approx(33_000)
    assert found["charges"]["limited"][0]["excess_ratio"] == pytest.approx(15 / 33)
    assert found["reserves"]["reserve"] == pytest.approx(5 * 3000)
    assert [row["claims"] for row in found["reserves"]["years"]] == pytest.approx([9] * 5)
    assert [row["observed"] for row in found["segments"][0]["segments"]] == pytest.approx(
        [300, 600], rel=1e-3
    )
    assert "Insurance charges" in [exhibit.title for exhibit in all_exhibits(filing)]


@pytest.mark.parametrize(
    ("section", "words"),
    [
        ({}, "has no study"),
        ({"full_credibility": {}}, "full_credibility needs severity"),
        ({"charges": {"severity": CONSTANT}}, "charges needs frequency"),
        ({"solidity": {"members": 1, "capital": 1, "severity": CONSTANT}}, "solidity needs frequency, or"),
        ({"segments": {}}, "segments needs file"),
        ({"buhlmann": {"frequencies": [1, 2], "probabilities": [0.5, 0.6], "exposure": 1}}, "must sum to 1"),
    ],
)
def test_a_study_names_what_it_lacks(section, words, tmp_path):
    with pytest.raises(ConfigError, match=words):
        config_from({"simulation": section}, tmp_path / "filing.toml")


def test_bad_rows_are_named(tmp_path):
    shutil.copy(ROOT / "examples/simulation/filing.toml", tmp_path)
    (tmp_path / "fleets.csv").write_text("segment,year,exposure,loss\na,2020,1,5\na,2021,0,5\n")
    (tmp_path / "reserve_years.csv").write_text("year,expected_loss,age\n2020,5,-1\n")
    config = load_config(tmp_path / "filing.toml")
    with pytest.raises(InputError, match="line 3: a loss has no exposure"):
        read_segments(config, config.simulation.segments.file, None, Notes())
    with pytest.raises(InputError, match="line 2: age is negative"):
        read_reserve_years(config, config.simulation.reserves, None, Notes())


def test_a_segment_spelt_two_ways_is_mentioned(tmp_path):
    rows = "".join(f"{name},{2018 + n},1,5\n" for n, name in enumerate(["Buses", "BUSES.", "A+", "A-"]))
    (tmp_path / "fleets.csv").write_text("segment,year,exposure,loss\n" + rows)
    config = config_from({"simulation": {"segments": {"file": "fleets.csv"}}}, tmp_path / "filing.toml")
    read_segments(config, config.simulation.segments.file, None, notes := Notes())
    assert ["(Buses / BUSES.)" in warning for warning in notes.warnings] == [True]
