"""A whole policy in one filing."""

import copy
import json
import re
import shutil
import zipfile
from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pypdf
import pytest

import ratewright as rw
from pipelines.cli import main
from pipelines.rerun import rerun
from ratewright.config import load_config
from ratewright.errors import CheckFailedError, ConfigError, InputError
from ratewright.results import merge
from ratewright.trail.derivations import Derivations
from ratewright.trail.paths import numbers
from ratewright.trail.sealing import seal
from ratewright.trail.source_lines import source_lines
from ratewright.trail.walk import walk
from tests.audits import assert_workbook_recalculates, recalculated
from tests.coverages import COMMON, OWN, RATES, all_rows, cars, claims_of, one_claim, rows_of, write_coverages
from tests.support import build, by_year, published, run_book, warned, write_book, write_csv

FIGURES = (
    "experience",
    "indication",
    "development",
    "trend",
    "large_losses",
    "relativities",
    "rate_order",
    "rate_change",
)
SCENARIOS = {
    "low": {"coverages": {"BI": {"trend": {"loss": 0.02}}}},
    "all": {"trend": {"loss": 0.03}},
    "two": {"coverages": {"COLL": False}},
}


def figures(results):
    return dict(numbers({key: results[key] for key in FIGURES}))


@pytest.fixture(scope="module")
def filed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("coverages")
    policies, claims = all_rows()
    policies += [policies[0] | {"coverage": "TOW", "premium": 7}, policies[1] | {"coverage": ""}]
    claims += [one_claim("TOW", paid=40), one_claim("", paid=3), one_claim("COLL", "P4", paid=900)]
    totals = [
        {"measure": "written_premium", "amount": sum(row["premium"] for row in policies), "tolerance": 0.0},
        {"measure": "claim_count", "amount": 63.0, "tolerance": 0.0},
    ]
    more = {"range": {}, "scenarios": SCENARIOS, "quality": {"control_totals": totals}}
    return folder, build(write_coverages(folder, policies, claims, **more), summary=True)


@pytest.mark.parametrize("name", RATES)
def test_each_coverage_equals_a_filing_of_it_alone(filed, tmp_path, name):
    alone = run_book(tmp_path, rows_of(name), claims_of(name), **merge(copy.deepcopy(COMMON), OWN[name]))
    assert figures(filed[1]["coverages"][name]) == pytest.approx(figures(alone), rel=1e-9, abs=1e-12)


def test_a_premium_column_for_each_gives_the_same(filed, tmp_path):
    wide = [
        {key: value or "" for key, value in car.items() if key != "premium"}
        | {"age": car["age"], "BI": 100, "more": car["BI"] - 100}
        for car in cars()
    ]
    columns = {"BI": ["BI", "more"], "PD": "PD", "COLL": "COLL"}
    own = {
        name: OWN[name]
        | {"policies": {"columns": {"premium": columns[name]}}, "claims": {"filter": {"cover": name.lower()}}}
        for name in RATES
    }
    claims = [
        {"cover" if key == "coverage" else key: value for key, value in row.items()} for row in all_rows()[1]
    ]
    results = build(write_coverages(tmp_path, wide, claims, own))
    for name in RATES:
        assert figures(results["coverages"][name]) == pytest.approx(
            figures(filed[1]["coverages"][name]), rel=1e-9, abs=1e-12
        )
    assert results["data"]["policies"]["read"] == results["data"]["policies"]["accepted"] == 250
    assert by_year(results["coverages"]["COLL"], "exposure") == [40] * 5


def test_the_total_is_weighted_by_premium_in_force_and_counts_each_policy_once(filed):
    results, latest = filed[1], pd.DataFrame([car for car in cars() if car["effective_date"].year == 2023])
    weights = latest[list(RATES)].sum() / latest[list(RATES)].sum().sum()
    assert {name: own["weight"] for name, own in results["coverages"].items()} == pytest.approx(
        weights.to_dict()
    )
    for key in ("indicated_change", "credibility_weighted_change"):
        total = sum(weights[name] * own["indication"][key] for name, own in results["coverages"].items())
        assert results["indication"][key] == pytest.approx(total)
    change = results["rate_change"]
    assert (change["policyholders_affected"], change["risks"]) == (40, 50)
    assert sum(row["policies"] for row in change["histogram"]) == 40


def rerated(folder, results):
    """Each policy's premium now, and by the files of proposed rates."""
    latest = pd.DataFrame([car for car in cars() if car["effective_date"].year == 2023])
    latest["age"], proposed = np.where(latest["age"] < 5, "under 5", "5 and over"), 0
    for name in RATES:
        plan = pd.read_csv(published(folder, results) / f"proposed_rates_{name}.csv")
        rate = plan["relativity"][0] * (latest[name] > 0)
        for factor, own in plan[1:].groupby("factor"):
            rate *= latest[factor].map(own.set_index("level")["relativity"])
        proposed += rate
    return (
        amounts.groupby(latest["policy_id"]).sum() for amounts in (latest[list(RATES)].sum(axis=1), proposed)
    )


def test_caps_hold_for_the_policy_and_each_coverage_still_gets_its_change(filed, tmp_path):
    now, proposed = rerated(*filed)
    ends = [filed[1]["rate_change"][key] for key in ("smallest_change", "largest_change")]
    assert [(proposed / now - 1).min(), (proposed / now - 1).max()] == pytest.approx(ends)
    selected = {"BI": 0.2, "PD": -0.05, "COLL": 0.0}
    own = {name: OWN[name] | {"rating": {"change": change}} for name, change in selected.items()}
    results = build(write_coverages(tmp_path, coverages=own, rating={"max_increase": 0.09}))
    change, (now, proposed) = results["rate_change"], rerated(tmp_path, results)
    assert (
        change["largest_change"] == pytest.approx(0.09)
        and change["policies_capped"] == (proposed > 1.09 * now).sum() > 0
    )
    assert change["uncapped"]["largest_change"] == pytest.approx((proposed / now - 1).max())
    assert np.minimum(proposed, 1.09 * now).sum() / now.sum() - 1 == pytest.approx(
        change["selected_change"], abs=1e-6
    )
    achieved = {name: own["achieved_change"] for name, own in change["by_coverage"].items()}
    assert achieved == pytest.approx(selected, abs=1e-6)


def test_a_selected_change_needs_no_factors_and_caps_that_cannot_be_made_up_say_so(tmp_path):
    own = {
        "BI": {"rating": {"change": 0.3}},
        "PD": {"filing": {"selected_change": 0.1}},
        "COLL": {"rating": {"change": 0.0}},
    }
    results = build(
        write_coverages(tmp_path, coverages=own, classification={}, rating={"max_increase": 0.05})
    )
    assert [own["rate_change"]["selected_change"] for own in results["coverages"].values()] == [0.3, 0.1, 0.0]
    assert results["rate_change"]["achieved_change"] == pytest.approx(0.05) and warned(
        results, "is not made up"
    )
    assert results["rate_change"]["uncapped"]["smallest_change"] == pytest.approx(0.21 / 1.3)


def test_every_row_is_in_the_ledger_once(filed):
    folder, results = filed
    for extract, other, blank in (("policies", 7, 600), ("claims", 40, 903)):
        ledger, lines = results["data"][extract], len(pd.read_csv(folder / f"{extract}.csv"))
        assert ledger["read"] == lines == ledger["accepted"] + ledger["quarantined"] + ledger["filtered_out"]
        assert ledger["other_coverages"] == [{"coverage": "TOW", "rows": 1, "amount": other}]
        assert (ledger["amount"]["filtered_out"], ledger["amount"]["quarantined"]) == (other, blank)
        assert warned(results, f"The {extract} have coverages that the config does not name: TOW")
    rules = pd.read_csv(published(folder, results) / "quarantine.csv")["rules"]
    assert sorted(rules) == ["coverage_lacking", "no_coverage", "no_coverage"]
    assert warned(results, "COLL: claims: 1 row quarantined: the claim's risk lacks its coverage")
    assert sum("policies: 1 row quarantined" in warning for warning in results["warnings"]) == 1


def test_a_block_names_its_coverage_and_leaves_the_rows(tmp_path):
    claims = [row | {"policy_id": "?"} if row["coverage"] == "PD" else row for row in all_rows()[1]]
    with pytest.raises(CheckFailedError, match="It is of PD"):
        build(write_coverages(tmp_path, claim_rows=claims))
    assert len(pd.read_csv(tmp_path / "out/test/.work/2023Q4/quarantine.csv")) == len(claims_of("PD"))


def test_a_thin_coverage_borrows_and_one_without_claims_takes_its_complement(filed, tmp_path):
    lender = {"filing": str(published(*filed) / "results.json")}
    own = OWN | {
        "PD": {"borrow": dict.fromkeys(("development", "trend", "relativities"), "BI")},
        "COLL": {"credibility": {"complement_from": lender["filing"]}, "trend": {"loss": False}},
        "BI": {"borrow": {"development": lender | {"coverage": "PD"}, "trend": lender}},
    }
    results = build(
        write_coverages(tmp_path, claim_rows=claims_of("BI") + claims_of("PD"), coverages=own), summary=True
    )
    bi, damage, collision = (results["coverages"][name] for name in RATES)
    for borrower in (bi, damage):
        assert (borrower["trend"]["loss"], borrower["development"]["tail"]) == (0.06, 1.02)
        assert (
            borrower["development"]["age_to_age"] == filed[1]["coverages"]["PD"]["development"]["age_to_age"]
        )
    assert damage["relativities"]["zone"]["B"]["selected"] == bi["relativities"]["zone"]["B"]["selected"]
    wider = filed[1]["coverages"]["COLL"]["indication"]["credibility_weighted_change"]
    assert (collision["indication"]["credibility"], collision["rate_change"]["selected_change"]) == (0, wider)
    assert warned(results, "COLL: It has no claims at all")


def test_a_change_to_one_coverage_rebuilds_it_alone_and_diff_follows_it(filed, tmp_path):
    first = build(write_coverages(tmp_path))
    before = Derivations.open(published(tmp_path, first))
    own, executed = OWN | {"PD": OWN["PD"] | {"trend": {"loss": 0.05}}}, []
    second = build(write_coverages(tmp_path, coverages=own), executed=executed)
    assert {name.partition("/")[0] for name in executed if "/" in name} == {"PD"}
    assert not {"policies", "claims", "PD/claims", "PD/capped_losses"}.intersection(executed)
    steps = walk(before, Derivations.open(published(tmp_path, second)))
    moved = {step["step"]: step["change"] for step in steps["steps"] if step["change"]}
    assert moved == {"Trend": pytest.approx(steps["change"])} and steps["coverages"]["BI"]["change"] == 0
    what_if = rw.Filing(tmp_path / "filing.toml").what_if({"coverages.PD.trend.loss": 0.0}, quarter="2023Q4")
    assert what_if["indication.indicated_change"] == pytest.approx(first["indication"]["indicated_change"])
    third = build(
        write_coverages(tmp_path, coverages={name: own[name] for name in ("BI", "PD")}), executed=[]
    )
    steps = walk(before, Derivations.open(published(tmp_path, third)))
    assert steps["steps"][-1]["step"] == "Mix of coverages" and steps["steps"][-1]["change"]
    assert steps["steps"][-1]["running"] == pytest.approx(third["indication"]["credibility_weighted_change"])
    assert not (published(tmp_path, third) / "proposed_rates_COLL.csv").exists()
    assert seal(published(tmp_path, third)).packet.exists()


def test_scenarios_by_coverage_and_in_total(filed):
    results = filed[1]
    low, every, two = (results["scenarios"][name] for name in SCENARIOS)
    moves = {
        name: low["coverages"][name]["indication"]["indicated_change"] - own["indication"]["indicated_change"]
        for name, own in results["coverages"].items()
    }
    assert moves["BI"] < 0 == moves["PD"] == moves["COLL"]
    move = low["indication"]["indicated_change"] - results["indication"]["indicated_change"]
    assert move == pytest.approx(moves["BI"] * results["coverages"]["BI"]["weight"])
    assert (
        two["coverages"]["PD"]["indication"] == results["coverages"]["PD"]["indication"]
        and two["walk"][-1]["change"]
    )
    assert any("does not reach coverages.BI.trend.loss" in warning for warning in every["warnings"])


def test_the_range_of_the_total_lies_between_independence_and_moving_as_one(filed):
    results = filed[1]
    interval, own = results["range"], results["coverages"].values()
    widths = [
        ends["upper"] - ends["lower"]
        for ends in (interval["if_independent"], interval, interval["if_together"])
    ]
    assert widths == sorted(widths)
    for end in ("lower", "upper"):
        assert interval["if_together"][end] == pytest.approx(
            sum(c["weight"] * c["range"][end] for c in own), abs=0.02
        )


def test_the_trail_leads_from_the_total_to_each_coverages_lines(filed, capsys):
    out = published(*filed)
    derivations = Derivations.open(out)
    for path, entry in derivations.recorded.items():
        assert derivations.recalculated({})(path) == pytest.approx(entry["value"], abs=1e-9), path
    for figure in (
        "coverages.BI.experience.2022.capped_loss",
        "coverages.COLL.experience.2021.earned_premium",
        "experience.2022.reported_loss",
    ):
        assert sum(row[-1] for row in source_lines(out, derivations, figure)) == pytest.approx(
            derivations.values[figure]
        )
    fitted = list(source_lines(out, derivations, "coverages.PD.relativities.zone.B.indicated"))
    assert len(fitted) == len(rows_of("PD")) + len(claims_of("PD"))
    assert main(["explain", str(out), "indication.indicated_change"]) == 0
    assert (
        "coverages.BI.trend.loss = 0.06" in (text := capsys.readouterr().out)
        and "| trend.loss = 0.06" in text
    )


def test_one_packet_that_verifies_and_reruns(filed, tmp_path):
    out = published(shutil.copytree(filed[0], tmp_path / "copy"), filed[1])
    text = " ".join(page.extract_text() for page in pypdf.PdfReader(out / "memorandum.pdf").pages)
    assert "Exhibit 1: Summary by coverage" in text and all(
        f"{name}: Loss ratio indication" in text for name in RATES
    )
    with zipfile.ZipFile(seal(out).packet) as packet:
        cited = set(re.findall(r"proposed_rates\w*\.(?:csv|xlsx)", text))
        assert "proposed_rates_BI.csv" in cited and {f"2023Q4/{name}" for name in cited} <= {
            *packet.namelist()
        }
        assert "scenarios" not in json.loads(packet.read("2023Q4/results.json"))
    assert rerun(out).faults == []


def test_the_next_quarter_is_compared_coverage_by_coverage(tmp_path):
    config = write_coverages(tmp_path, coverages={"BI": {}, "PD": {}}, classification={}, rating=None)
    build(config, "2023Q3")
    claims = all_rows()[1]
    write_csv(
        tmp_path / "claims.csv",
        [row for row in claims if (row["claim_id"], row["coverage"]) != ("C2022-3", "PD")],
    )
    results = build(config)
    for rule in ("[restated_history]", "prior quarter's claims"):
        assert {warning[:3] for warning in results["warnings"] if rule in warning} == {"PD:"}


def test_a_coverage_that_is_added_or_dropped_in_the_term_has_exposure_only_while_it_has_premium(tmp_path):
    terms = [car | {"transaction_date": car["effective_date"], "transaction_type": "new"} for car in cars()]
    first, second = (
        term
        for term in terms
        if term["policy_id"] in ("P0", "P1") and term["car"] == 1 and term["effective_date"].year == 2022
    )
    change = {"transaction_date": date(2022, 10, 20), "transaction_type": "endorsement", "BI": 0, "PD": 0}
    terms += [
        first | change | {"COLL": 80},
        second | change | {"COLL": -100, "transaction_date": date(2022, 10, 20)},
    ]
    terms += [terms[-1] | {"policy_id": "P3", "age": 0}]
    own = {name: {"policies": {"columns": {"premium": name}}} for name in ("BI", "COLL")}
    settings = {"policies": {"risk": ["car"], "shape": "transactions"}, "classification": {}, "rating": None}
    results = build(write_coverages(tmp_path, terms, claims_of("BI") + claims_of("COLL"), own, **settings))
    assert by_year(results["coverages"]["BI"], "exposure") == pytest.approx([50] * 5)
    assert by_year(results["coverages"]["COLL"], "exposure") == pytest.approx(
        [40, 40, 40, 40 + 0.2 - 0.4, 40]
    )


def test_summed_experience_by_coverage(tmp_path):
    rows = [
        {"year": year, "coverage": name, "earned_premium": premium, "reported_loss": loss, "claim_count": 500}
        for year in range(2019, 2024)
        for name, premium, loss in (("BI", 3000, 2700), ("PD", 1000, 550))
    ]
    write_csv(tmp_path / "years.csv", rows)
    data = {"policies": None, "claims": None, "large_losses": None, "experience": {"path": "years.csv"}}
    results = build(write_book(tmp_path, **data, coverages={"BI": {}, "PD": {}}), summary=True)
    assert results["indication"]["indicated_change"] == pytest.approx((0.8125 + 0.05) / 0.8 - 1)


@pytest.mark.parametrize(
    ("coverages", "settings", "says"),
    [
        ({"BI": {"trend": {"los": 0.1}}}, {}, "coverages.BI.*Did you mean 'loss'"),
        ({"BI": {"claims": {"path": "other.csv"}}}, {}, "cannot change claims.path"),
        ({"BI": {}, "bi": {}}, {}, "too alike"),
        ({"BI": {"borrow": {"trend": "PDD"}}, "PD": {}}, {}, "no coverage 'PDD'. Did you mean 'PD'"),
        (
            {"BI": {"borrow": {"trend": "PD"}}, "PD": {"borrow": {"development": "BI"}}},
            {},
            "borrow from each other",
        ),
        ({"BI": {}}, {"rating": {"fee": 20.0}}, "charged on every coverage"),
        ({"BI": {}}, {"reasons": {"coverages.BI.trend.los": "Why"}}, "not a key"),
    ],
)
def test_a_config_that_cannot_be_meant_is_refused(tmp_path, coverages, settings, says):
    with pytest.raises(ConfigError, match=says):
        load_config(write_coverages(tmp_path, coverages=coverages, **settings))


@pytest.mark.parametrize(
    ("coverages", "says"),
    [
        (
            {"BI": {}, "PD": {"claims": {"filter": {"coverage": ["BI", "PD"]}}}},
            "BI and PD both take the same claims",
        ),
        ({"BI": {}, "UMM": {}}, "no row of the coverage UMM. They have BI, COLL, PD"),
        ({"BI": {"policies": {"columns": {"premum": "BI"}}}}, "has 'premum'"),
    ],
)
def test_rows_that_would_count_twice_or_never_are_refused(tmp_path, coverages, says):
    with pytest.raises((ConfigError, InputError), match=says):
        build(write_coverages(tmp_path, coverages=coverages))


def test_the_workbook_follows_one_coverages_trend_into_the_total(filed, tmp_path):
    assert_workbook_recalculates(published(*filed), tmp_path, 500)
    book = openpyxl.load_workbook(published(*filed) / "exhibits.xlsx")
    summary = book["Summary"]
    title = next(cell for row in summary.iter_rows() for cell in row if cell.value == "Loss trend, a year")
    assert summary.cell(title.row + 1, 1).value == "BI"
    summary.cell(title.row + 1, title.column).value = 0.02
    again = {row[0].value: row[1].value for row in recalculated(book, tmp_path)["Summary"].iter_rows()}
    assert again["(2) Indicated change"] == pytest.approx(
        filed[1]["scenarios"]["low"]["indication"]["indicated_change"]
    )
