"""A filing under a rate manual: its premium, its reconciliation, and the manual that it proposes."""

import json
import shutil
from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pypdf import PdfReader

import ratewright as rw
from pipelines.rerun import rerun
from ratewright.trail.sealing import seal
from tests.coverages import RATES, all_rows, cars, write_coverages
from tests.manuals import rows, write_manual
from tests.support import YEARS, build, by_year, plain_claims, policy, published, warned, write_book

MANUAL = {"current_manual": "manual/manual.toml"}
ZONES = {"keys": ["zone"], "rows": rows("zone,factor", ("A", "1.00"), ("B", "1.25"), ("=C", "2.00"))}
CURVE = {"curve": "amount", "rows": rows("amount,factor", (100, 1), (200, 1.5), ("Each additional 100", 0.4))}
HOME = [
    {"name": "base_rate", "value": 800, "role": "base_rate"},
    {"name": "zone_factor", "table": "zones", "by": "zone", "factor": "zone"},
    {"name": "size_factor", "table": "sizes", "by": "size", "factor": "size"},
    {"name": "risk_premium", "formula": "base_rate * zone_factor * size_factor", "round": 0.01},
    {"name": "minimum", "for": "policy", "value": 850, "role": "minimum_premium"},
    {"name": "fee", "for": "policy", "value": 20, "role": "expense_fee"},
    {"name": "premium", "for": "policy", "formula": "max(sum(risk_premium), minimum) + fee"},
]


def homes():
    own = [policy(f"P{n}", year, zone="AB"[n % 2], size=100 + 5 * n) for year in YEARS for n in range(40)]
    for row in own:
        curve = np.interp(row["size"], [100, 200, 300], [1, 1.5, 1.9])
        row["premium"] = round(max(800 * {"A": 1, "B": 1.25}[row["zone"]] * curve, 850) + 20, 2)
    return own


def home_filing(folder, policy_rows=None, steps=HOME, rating=None, **settings):
    write_manual(
        folder / "manual",
        steps,
        {"zone": "text", "size": "number"},
        {"zones": ZONES, "sizes": CURVE},
        policy="policy_id",
    )
    factors = {"classification": {"factors": ["zone", "size"], "bands": {"size": [150, 200]}}}
    claims = [
        row | {"policy_id": f"P{n * 7 % 40}", "paid": 3000 + 50 * (n % 9)}
        for n, row in enumerate(plain_claims())
    ]
    return write_book(
        folder, policy_rows or homes(), claims, rating=MANUAL | (rating or {}), **factors | settings
    )


def rerated(out, risks):
    return rw.Manual(out / "proposed_manual" / "manual.toml").rate(pd.DataFrame(risks))


def test_the_proposed_manual_gives_the_selected_change_and_is_next_quarters_current_one(tmp_path):
    rating = {
        "change": 0.08,
        "fee": "fixed_expenses",
        "minimum_premium": 1000.0,
        "factors": {"zone": {"selected": {"B": 1.1}, "reason": "x"}},
    }
    results = build(home_filing(tmp_path, rating=rating, model_review={}), summary=True)
    out, in_force = published(tmp_path, results), homes()[-40:]
    rated, charged = rerated(out, in_force), sum(row["premium"] for row in in_force)
    assert rated["premium"].sum() / charged - 1 == pytest.approx(0.08, abs=2e-5)
    assert rated["premium"].sum() == pytest.approx(results["rate_order"]["proposed_premium"])
    assert (rated["premium"] / rated["premium (given)"]).max() - 1 == pytest.approx(
        results["rate_change"]["largest_change"]
    )
    changes = {
        table["table"]: {cell["row"]: cell["proposed"] for cell in table["cells"]}
        for table in results["manual"]["changes"]
    }
    assert changes["zones"] == {"B": 1.1}
    assert changes["fee"] == {"": round(0.05 * charged / 40 / 0.8)}
    assert changes["minimum"] == {"": 1000}
    assert results["manual"]["passes"] <= 6
    assert results["manual"]["reconciliation"]["policies_that_differ"] == 0
    assert pd.read_csv(out / "proposed_manual" / "sizes.csv")["amount"].tolist() == [
        "100",
        "200",
        "Each additional 100",
    ]
    sample = results["manual"]["samples"][0]
    risk = {"policy_id": "S"} | {own["input"]: own["value"] for own in sample["inputs"]}
    assert rerated(out, [risk])["premium"][0] == sample["proposed"]
    clean, marked = (
        " ".join(page.extract_text() for page in PdfReader(out / f"manual_pages{end}.pdf").pages)
        for end in ("", "_marked")
    )
    assert ("1.100" in clean, "1.25" in clean, "1.25 1.100" in marked) == (True, False, True)
    cells = {
        cell.value: cell
        for row in openpyxl.load_workbook(out / "manual_pages_marked.xlsx")["1 Zones"]
        for cell in row
    }
    assert ("1.25  1.100" in cells, cells["=C"].data_type) == (True, "s")

    seal(out)
    withheld = json.loads((out / "seal.json").read_text())["withheld"]
    assert {"manual_pages.pdf", "proposed_manual/zones.csv"}.isdisjoint(withheld)
    assert [name for name in withheld if "sealed_inputs" in name or "differences" in name] == [
        "premium_differences.csv",
        "premium_differences.xlsx",
    ]
    shutil.rmtree(tmp_path / "manual")
    assert rerun(out).faults == []

    config = home_filing(
        tmp_path / "next",
        rating={"current_manual": str(out / "proposed_manual" / "manual.toml")},
        premium={"on_level": "extension"},
    )
    following = rw.Filing(config).what_if({}, "2023Q4")
    assert following["experience.2023.on_level_premium"] == pytest.approx(rated["premium"].sum())


def test_policies_that_differ_or_cannot_be_priced_are_listed(tmp_path):
    policies = homes()
    policies[-1]["premium"] += 0.01
    policies[-2]["zone"] = "D"
    results = build(home_filing(tmp_path, policies, classification={}, premium={"on_level": "extension"}))
    listed = pd.read_csv(published(tmp_path, results) / "premium_differences.csv").set_index("policy_id")
    assert (listed["difference"]["P39"], listed["line"]["P39"]) == (0.01, 201)
    assert listed["not_priced"].dropna().to_dict() == {"P38": "the table zones has no row for zone = D"}
    assert warned(results, "1 of the 39 policies in force")
    assert warned(results, "cannot price 1 of 40 policy rows in force")
    assert by_year(results, "on_level_premium") == pytest.approx(
        [sum(row["premium"] for row in homes()[:40])] * 5
    )


def test_extension_charges_a_fee_and_a_minimum_once_while_risks_come_and_go(tmp_path):
    policies = [row | {"home": 1} for row in homes()]
    added = {"home": 2, "effective_date": date(2022, 10, 20), "size": 100, "zone": "A", "premium": 1}
    policies.append(policy("P0", 2022) | added)
    config = home_filing(tmp_path, policies, classification={}, premium={"on_level": "extension"})
    results = rw.Filing(config).what_if({"policies.risk": ["home"]}, "2023Q4")
    assert results["experience.2022.on_level_premium"] - results[
        "experience.2021.on_level_premium"
    ] == pytest.approx(0.2 * (1600 - 850), rel=1e-3)


AUTO = [
    {"name": "base_rate", "table": "rates", "by": "coverage", "role": "base_rate"},
    {"name": "zone_factor", "table": "zones", "by": "zone", "column": "{coverage}", "factor": "zone"},
    {"name": "coverage_premium", "formula": "base_rate * zone_factor", "round": 0.01},
    {"name": "fee", "for": "risk", "value": 0, "role": "expense_fee"},
    {"name": "premium", "for": "policy", "formula": "sum(coverage_premium) + sum(fee)"},
]


@pytest.mark.parametrize("is_wide", [False, True])
def test_each_coverage_gets_its_change_under_a_cap_on_the_policy(tmp_path, is_wide):
    tables = {
        "rates": {"keys": ["coverage"], "rows": rows("coverage,rate", *RATES.items())},
        "zones": {"keys": ["zone"], "rows": rows("zone,BI,PD,COLL", ("A", 1, 1, 1), ("B", 1.25, 1.25, 1.25))},
    }
    write_manual(
        tmp_path / "manual",
        AUTO,
        {"zone": "text"},
        tables,
        coverages=list(RATES),
        coverage_column="coverage",
        policy="policy_id",
        risk="car",
    )
    changes = {"BI": 0.12, "PD": -0.03, "COLL": 0.05}
    own = {name: {"rating": {"change": change}} for name, change in changes.items()}
    for name in own if is_wide else ():
        own[name]["policies"] = {"columns": {"premium": name}}
    own["BI"]["rating"]["factors"] = {"zone": {"selected": {"B": 1.5}, "reason": "x"}}
    own["PD"]["classification"] = {"factors": []}
    scenarios = {"more": {"coverages": {"PD": {"rating": {"change": 0.0}}}}}
    config = write_coverages(
        tmp_path,
        cars() if is_wide else None,
        None,
        own,
        rating=MANUAL | {"max_increase": 0.09, "fee": "fixed_expenses"},
        scenarios=scenarios,
    )
    results = build(config, executed=[])
    assert {name: own["rate_order"]["change"] for name, own in results["coverages"].items()} == pytest.approx(
        changes, abs=1e-4
    )
    rated = rerated(
        published(tmp_path, results), [row for row in all_rows()[0] if row["effective_date"].year == 2023]
    )
    policies = rated.groupby("policy_id")[["premium (given)", "premium"]].sum()
    capped = np.minimum(policies["premium"], 1.09 * policies["premium (given)"])
    change = results["rate_change"]
    assert capped.sum() / policies["premium (given)"].sum() - 1 == pytest.approx(change["achieved_change"])
    assert change["achieved_change"] == pytest.approx(change["selected_change"], abs=1e-4)
    assert change["policies_capped"] == (capped < policies["premium"]).sum() > 0
    assert results["manual"]["changes"][-1]["cells"][0]["proposed"] == round(
        0.05 / 0.8 * policies["premium (given)"].sum() / 50
    )
    assert results["scenarios"]["more"]["rate_change"]["selected_change"] > change["selected_change"]
    build(config, executed=(executed := []))
    assert "proposed_manual" not in executed and "manual_pages" not in executed


def test_new_tables_and_sample_risks_are_taken_as_given_and_an_edited_table_is_noticed(tmp_path):
    (tmp_path / "new.csv").write_text("zone;factor\nA;1,0\nB;1,4\nE;3,0\n")
    (tmp_path / "samples.csv").write_text("policy_id,zone,size\nTwo homes,A,100\nTwo homes,B,300\n")
    config = home_filing(
        tmp_path,
        classification={"factors": ["zone"]},
        rating={"new_tables": {"zones": "new.csv"}, "sample_risks": "samples.csv"},
    )
    results = build(config, executed=[])
    cells = results["manual"]["changes"][0]["cells"]
    assert [(cell["row"], cell["current"], cell["proposed"]) for cell in cells] == [
        ("B", 1.25, 1.4),
        ("E", None, 3),
        ("=C", 2, None),
    ]
    (sample,) = results["manual"]["samples"]
    assert (sample["name"], sample["current"]) == ("Two homes", 800 + 1900 + 20)
    assert sample["proposed"] == pytest.approx(
        results["rate_order"]["base_rate"] * (1 + 1.4 * 1.9) + 20, abs=0.01
    )
    (tmp_path / "manual" / "zones.csv").write_text("zone,factor\nA,1\nB,1.3\n")
    assert build(config, executed=[])["manual"]["reconciliation"]["policies_that_differ"] == 20


@pytest.mark.parametrize(
    ("steps", "rating", "message"),
    [
        ([{"name": "base_rate", "value": 800}, *HOME[1:]], {}, 'needs a step with role = "base_rate"'),
        (HOME, {"change": -0.6}, "fees and minimums allow no change of -60"),
        (HOME, {"current_plan": "plan.csv"}, "not both"),
        (
            [*HOME[:2], ("size_factor", "1 / (size - size)"), *HOME[3:]],
            {},
            "cannot price 40 of 40 .* divides by zero",
        ),
    ],
)
def test_a_manual_that_cannot_be_filed_is_refused(tmp_path, steps, rating, message):
    with pytest.raises(rw.RatewrightError, match=message):
        rw.Filing(home_filing(tmp_path, None, steps, rating, classification={})).what_if({}, "2023Q4")[
            "rate_change"
        ]
