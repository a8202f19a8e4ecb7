"""Policy forms from extracts: a book that can be worked by hand, and the demo's known truth."""

import csv
import json
from contextlib import closing
from datetime import date

import numpy as np
import pytest

from assets.run import Run
from ratewright.claims_made.cover import Exposure
from ratewright.claims_made.fitting import fit_lags
from ratewright.config import load_config
from ratewright.config.claims_made import ClaimsMade
from ratewright.demo.claims_made import write_demo
from ratewright.errors import AssumptionError, ConfigError
from ratewright.exhibits import all_exhibits
from ratewright.periods import Quarter
from tests.audits import audited
from tests.support import build, by_year, claim, policy, published, run_book, table, warned, write_book

SECTION = {
    "lag": {"yearly": [0.2, 0.5, 0.3]},
    "acceleration": 0.25,
    "frequency": 2.0,
    "frequency_trend": 0.0,
    "retirement_load": 0.05,
}


def terms(name, form, years=(2021, 2022, 2023), **more):
    return [
        policy(name, year, **{"form": form, "retroactive_date": date(2021, 1, 1)} | more) for year in years
    ]


def notice(name, policy_id, lost, reported, asserted="", paid=100):
    dates = {"report_date": reported and date(*reported), "assertion_date": asserted and date(*asserted)}
    return claim(name, policy_id, date(*lost), paid, **dates)


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    """One insured on each form since 2021, one who bought a tail after a year, and a row for each rule."""
    folder = tmp_path_factory.mktemp("small")
    policies = [
        *terms("made", "Claims-Made"),
        *terms("hybrid", "hybrid", relativity=2),
        *terms("occurs", "OCC", retroactive_date=""),
        *terms("left", "", [2021]),
        *terms("left", "ERP", [2022], retroactive_date=""),
        *terms("odd", "umbrella", [2021]),
        *terms("backwards", "hybrid", [2021], retroactive_date=date(2022, 1, 1)),
        *terms("free", "hybrid", [2021], relativity=0),
    ]
    claims = [
        notice("by report", "made", (2021, 3, 1), (2022, 6, 1), (2022, 6, 1), 100),
        notice("by notice", "hybrid", (2021, 3, 1), (2021, 4, 1), (2023, 6, 1), 200),
        notice("by loss", "occurs", (2021, 3, 1), (2023, 6, 1), (2023, 6, 1), 400),
        notice("by sale", "left", (2021, 3, 1), (2023, 6, 1), (2023, 6, 1), 800),
        notice("incident", "hybrid", (2023, 3, 1), (2023, 3, 1), paid=0),
        notice("early report", "made", (2022, 3, 1), (2022, 2, 1), (2022, 6, 1)),
        notice("early suit", "made", (2022, 3, 1), (2022, 4, 1), (2022, 2, 1)),
        notice("prior act", "made", (2020, 3, 1), (2022, 4, 1), (2022, 4, 1)),
        notice("unreported", "made", (2022, 3, 1), ""),
        notice("in the tail", "left", (2022, 3, 1), (2022, 4, 1), (2022, 4, 1)),
    ]
    quality = {"max_quarantined_rows": 1, "max_quarantined_money": 1}
    return folder, run_book(folder, policies, claims, "2023Q4", claims_made=SECTION, quality=quality)


def test_bad_rows_are_quarantined_with_their_reason(small):
    with (published(*small) / "quarantine.csv").open(encoding="utf-8-sig") as file:
        found = {row["claim_id"] or row["policy_id"]: row["rules"] for row in csv.DictReader(file)}
    assert found == {
        "odd": "unknown_policy_form",
        "backwards": "retroactive_after_expiry",
        "free": "relativity_not_positive",
        "early report": "report_before_loss",
        "early suit": "assertion_before_loss",
        "prior act": "loss_before_retroactive_date",
        "unreported": "missing_report_date",
        "in the tail": "not_covered_by_form",
    }


def test_each_form_attaches_its_claims_and_earns_its_step(small):
    _, results = small
    assert by_year(results, "reported_loss") == [200 + 400, 100 + 800, 0]
    assert by_year(results, "earned_premium") == pytest.approx([4000, 4000, 3000])
    made, hybrid, left = [0.2, 0.7, 1], [0.4, 0.775, 1], [0.2, 0.8, 0]
    expected = [a + 2 * b + 1 + c for a, b, c in zip(made, hybrid, left, strict=True)]
    assert by_year(results, "exposure") == pytest.approx(expected)


def test_unasserted_claims_and_free_tails_reach_the_indication(small):
    _, results = small
    book = results["claims_made"]["book"]
    waiting = 2.0 * (0.3 + 0.8)
    assert book["rbna_claims"] == pytest.approx(2 * 0.25 * waiting)
    assert book["ibnr_claims"] == pytest.approx(waiting)
    assert book["tail_claims"] == pytest.approx((1 + 2 * 0.75) * waiting)
    added = [1.5 * 2.0 * share * 1500 / 4 for share in (0, 0.3, 0.8)]
    assert by_year(results, "unreported_adjustment") == pytest.approx(added)
    assert results["indication"]["loss_ratio"] == pytest.approx((1500 + sum(added)) * 1.05 / 11_000)
    assert warned(results, "claims_made.severity.mean")


def test_reserves_without_an_assertion_and_missing_years_are_noticed(tmp_path):
    claims = [
        notice(form, form, (2023, 3, 1), (2023, 4, 1), paid=0) | {"case_reserve": amount}
        for form, amount in (("cm", 700), ("hybrid", 300))
    ]
    policies = [*terms("cm", "cm", exposure=20), *terms("hybrid", "hybrid", exposure=1)]
    results = run_book(tmp_path, policies, claims, "2023Q4", claims_made=SECTION)
    book = results["claims_made"]["book"]
    assert (book["open_claims"], book["case_reserves"], book["incidents"]) == (1, 700, 1)
    assert warned(results, "hold reserves of 300")
    assert warned(results, "claim extract starts later")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"filing": {"origin": "report"}}, "remove filing.origin"),
        ({"claim_simulation": {}}, "Keep one"),
        ({"claims_made": {"open_claims": 3}}, "come from the extracts"),
    ],
)
def test_settings_that_contradict_the_forms_are_refused(settings, message, tmp_path):
    with pytest.raises(ConfigError, match=message):
        load_config(write_book(tmp_path, **{"claims_made": SECTION} | settings))


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    return (
        folder,
        audited(write_demo(folder, 100_000), "2025Q4"),
        json.loads((folder / "truth.json").read_text()),
    )


@pytest.mark.long
def test_the_demo_recovers_the_truth_over_several_seeds(tmp_path):
    """The error of one book's loss ratio has a standard deviation of 2.3% (benchmarks/recovery.py)."""
    errors = []
    for seed in range(8):
        with closing(
            Run(load_config(write_demo(tmp_path, 100_000, seed)), Quarter.parse("2025Q4"), from_scratch=True)
        ) as run:
            run.build("indication")
            found = run.results_of("indication")["indication"]["loss_ratio"]
        errors.append(found / json.loads((tmp_path / "truth.json").read_text())["loss_ratio"] - 1)
    assert abs(np.mean(errors)) < 3 * 0.023 / 8**0.5 and np.std(errors, ddof=1) < 1.6 * 0.023


def test_accident_years_do_not(demo, tmp_path):
    folder, results, truth = demo
    found = results["claims_made"]["indication"]
    assert found["indicated_change"] == pytest.approx(truth["needed_rate_change"], abs=3 * 0.025)
    assert sum(by_year(results, "unreported_adjustment")) < 0
    text = (folder / "filing.toml").read_text().split("\n[claims_made]")[0]
    (tmp_path / "filing.toml").write_text(text.replace('path = "', f'path = "{folder}/'))
    ordinary = build(tmp_path / "filing.toml", "2025Q4")
    assert ordinary["indication"]["loss_ratio"] > 1.25 * truth["loss_ratio"]


def test_the_demo_recovers_its_parameters(demo):
    _, results, truth = demo
    found, errors = results["claims_made"], results["claims_made"]["lag"]["errors"]
    assert found["lag"]["mean_months"] == pytest.approx(
        truth["mean_lag_months"], rel=3 * errors["lag.mean_months"]
    )
    assert found["acceleration"] == pytest.approx(truth["acceleration"], abs=3 * errors["acceleration"])
    assert not warned(results, "claim extract starts later")
    assert max(errors.values()) < 0.02
    assert found["frequency"] == pytest.approx(truth["frequency"], rel=0.04)
    assert found["severity"]["per_claim"] == pytest.approx(truth["cost_per_claim"], rel=0.05)
    assert found["prices"]["hybrid"]["share_insured"][:5] == pytest.approx(truth["share_insured"], abs=0.02)
    for key in ("rbna_claims", "tail_claims"):
        assert found["book"][key] == pytest.approx(truth[key], rel=0.1)
    assert sum(exhibit.title.startswith("Policy forms") for exhibit in all_exhibits(results)) == 5


@pytest.fixture(scope="module")
def fit(demo):
    cover, claims = (table(*demo[:2], f"claims_made_{name}") for name in ("cover", "claims"))
    asserted = claims[claims["is_asserted"]].astype({"lag": int})
    counts = asserted.groupby(["occurred", "lag", "is_late"], as_index=False).size()

    def fitted(since=-600, most=None, **section):
        exposure = Exposure.of(cover[cover["retro"] >= since])
        kept = counts[counts["occurred"] >= since].rename(columns={"size": "claims"})[:most]
        return fit_lags(exposure, kept, claims["is_late"].sum(), ClaimsMade(form="hybrid", **section))[0]

    return fitted


def test_the_papers_two_measures_of_acceleration_agree_with_the_fit(demo, fit):
    found = demo[1]["claims_made"]
    for section in (
        {"first_year_development": found["emergence"][0]["first_year_development"]},
        {"assertion_probability": found["book"]["assertion_probability"]},
    ):
        assert fit(frequency_trend=0.0, **section).acceleration == pytest.approx(
            found["acceleration"], abs=0.003
        )


@pytest.mark.parametrize(
    ("arguments", "key"),
    [
        ({"most": 5}, "lag.mean_months"),
        ({"since": -11, "frequency_trend": 0.0, "acceleration": 0.25}, "lag.mean_months.*lag.cv"),
        ({"since": -11, "lag": {"mean_months": 26, "cv": 0.7}, "acceleration": 0.25}, "frequency_trend"),
        ({"since": -11, "lag": {"mean_months": 26, "cv": 0.7}, "frequency_trend": 0.0}, "acceleration"),
    ],
)
def test_too_little_data_names_the_parameter(fit, arguments, key):
    with pytest.raises(AssumptionError, match=rf"claims_made\.{key}"):
        fit(**arguments)
