"""Losses that are capped as one claim, and projected apart."""

from datetime import date

import pytest

from ratewright.config import load_config
from ratewright.errors import ConfigError
from ratewright.trail.derivations import Derivations
from ratewright.trail.source_lines import source_lines
from ratewright.trail.walk import walk
from tests.support import (
    YEARS,
    build,
    by_year,
    claim,
    developing_claims,
    plain_claims,
    published,
    run_book,
    write_book,
    write_csv,
)

OWN = {
    "indemnity": {"trend": {"loss": 0.02, "benefit_changes": [{"date": date(2022, 1, 1), "change": 0.1}]}},
    "medical": {"trend": {"loss": 0.07}, "development": {"tail": 1.05}},
}
PARTS = {name: own | {"claims": {"filter": {"benefit": name}}} for name, own in OWN.items()}
SHARES = {"indemnity": ((0.5, 0.8, 1.0), (0.25, 0.5, 1.0)), "medical": ((0.2, 0.4, 0.5), (0.2, 0.3, 0.5))}


def rows_of(name):
    return [row | {"benefit": name} for row in developing_claims(*SHARES[name])]


@pytest.fixture(scope="module")
def filed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("parts")
    return folder, run_book(
        folder,
        None,
        rows_of("indemnity") + rows_of("medical"),
        summary=True,
        development={"method": "chain_ladder"},
        parts=PARTS,
    )


def test_each_part_equals_a_filing_of_it_alone_and_they_add_up_against_one_premium(filed, tmp_path):
    results, ratio = filed[1], 0
    for name, own in OWN.items():
        alone = run_book(
            tmp_path / name,
            None,
            rows_of(name),
            **own | {"development": {"method": "chain_ladder"} | own.get("development", {})},
        )
        for key in ("capped_loss", "ultimate_loss", "trended_loss", "claim_count"):
            assert by_year(results["parts"][name], key) == pytest.approx(by_year(alone, key))
        assert results["parts"][name]["development"]["age_to_age"] == pytest.approx(
            alone["development"]["age_to_age"]
        )
        ratio += alone["indication"]["loss_ratio"]
    assert results["indication"]["loss_ratio"] == pytest.approx(ratio)
    assert results["indication"]["claims"] == 60 and 0.02 < results["trend"]["loss"] < 0.07


def test_the_trail_and_the_walk_go_through_the_parts(filed, tmp_path):
    derivations = Derivations.open(published(*filed))
    claims, parts = (
        rows_of("indemnity") + rows_of("medical"),
        PARTS | {"medical": PARTS["medical"] | {"trend": {"loss": 0.04}}},
    )
    other = run_book(tmp_path, None, claims, development={"method": "chain_ladder"}, parts=parts)
    changed = derivations.recalculated(
        {f"parts.medical.trend.{key}": 0.04 for key in ("loss", "projected_loss")}
    )
    assert changed("indication.indicated_change") == pytest.approx(other["indication"]["indicated_change"])
    steps = walk(derivations, Derivations.open(published(tmp_path, other)))
    assert {step["step"]: step["change"] for step in steps["steps"] if step["change"]} == {
        "Trend": pytest.approx(steps["change"])
    }


def test_a_claim_is_capped_whole_and_its_payments_use_the_cap_first(tmp_path):
    def large(name, **benefits):
        return [
            claim(name, "P20", date(2023, 3, 1), paid, case_reserve=case, benefit=benefit)
            for benefit, (paid, case) in benefits.items()
        ]

    claims = [row | {"benefit": "indemnity", "case_reserve": 0} for row in plain_claims()]
    claims += large("A", indemnity=(9000, 0), medical=(3000, 5000)) + large(
        "B", indemnity=(1000, 9000), medical=(3000, 3000)
    )
    parts = {"indemnity": PARTS["indemnity"], "medical": {}}
    results = run_book(tmp_path, None, claims, large_losses={"cap": 8000}, parts=parts)
    capped = [results["parts"][name]["experience"][-1]["capped_loss"] for name in parts]
    assert (
        capped == pytest.approx([24_000 + 6000 + 4000, 2000 + 4000])
        and by_year(results, "capped_loss")[-1] == 40_000
    )
    out, figure = published(tmp_path, results), "parts.medical.experience.2023.capped_loss"
    assert [row[-1] for row in source_lines(out, Derivations.open(out), figure)] == pytest.approx(
        [2000, 4000]
    )


def test_loss_and_defence_costs(tmp_path):
    claims = [row | {"alae": 500 * (number % 2)} for number, row in enumerate(plain_claims())]
    parts = {"loss": {}, "defence": {"amount": "alae", "trend": {"loss": 0.1}}}
    results = run_book(tmp_path, None, claims, large_losses=None, limits={"basic": 1500}, parts=parts)
    assert by_year(results["parts"]["loss"], "trended_loss") == [18_000] * 5
    defence = results["parts"]["defence"]
    assert (by_year(defence, "capped_loss"), by_year(defence, "claim_count")) == ([3000] * 5, [6] * 5)
    assert by_year(results, "trended_loss") == pytest.approx(
        [18_000 + loss for loss in by_year(defence, "trended_loss")]
    )


def test_parts_in_the_columns_of_summed_experience(tmp_path):
    rows = [
        {"year": year, "earned_premium": 1000, "lost_time": 400, "care": 200, "claim_count": 50}
        for year in YEARS
    ]
    write_csv(tmp_path / "years.csv", rows)
    parts = {
        "indemnity": {"experience": {"columns": {"reported_loss": "lost_time"}}},
        "medical": {
            "experience": {"columns": {"reported_loss": "care"}},
            "development": {"method": "chain_ladder", "age_to_age": [1.5]},
        },
    }
    data = {"policies": None, "claims": None, "large_losses": None, "experience": {"path": "years.csv"}}
    results = build(write_book(tmp_path, **data, parts=parts), summary=True)
    assert (
        by_year(results, "ultimate_loss") == pytest.approx([600] * 4 + [700])
        and results["indication"]["claims"] == 250
    )


@pytest.mark.parametrize(
    ("parts", "says"),
    [
        ({"indemnity": PARTS["indemnity"]}, r"No part takes the loss of medical \(50,400\)"),
        (
            PARTS | {"both": {"claims": {"filter": {"benefit": ["medical", "other"]}}}},
            "medical, both all take the loss",
        ),
    ],
)
def test_every_amount_is_in_one_part(tmp_path, parts, says):
    with pytest.raises(ConfigError, match=says):
        run_book(
            tmp_path,
            None,
            rows_of("indemnity") + rows_of("medical"),
            development={"method": "chain_ladder"},
            parts=parts,
        )


@pytest.mark.parametrize(
    ("settings", "says"),
    [
        ({"parts": {"a": {"large_losses": {"cap": 5.0}}}}, "parts share one premium and one cap"),
        ({"development": {"method": "bornhuetter_ferguson", "expected_loss_ratio": 0.6}}, "is of all losses"),
        ({"selected": {"ultimate_loss": {"years": {2023: 5.0}, "reason": "Why"}}}, "Select it for a part"),
    ],
)
def test_what_is_of_all_losses_reaches_no_part(tmp_path, settings, says):
    with pytest.raises(ConfigError, match=says):
        load_config(write_book(tmp_path, **{"parts": PARTS} | settings))
