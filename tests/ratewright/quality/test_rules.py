import csv
import random
from contextlib import closing
from datetime import date, timedelta
from decimal import Decimal
from types import SimpleNamespace

import openpyxl
import pytest

from assets.run import Run
from ratewright.config import load_config
from ratewright.engine import checks
from ratewright.errors import CheckFailedError, ConfigError
from ratewright.periods import Quarter
from ratewright.quality.judging import Finding, judge
from ratewright.quality.rules import CLAIM_RULES, POLICY_RULES
from tests.support import (
    by_year,
    claim,
    developing_claims,
    failed_rules,
    plain_claims,
    plain_policies,
    policy,
    published,
    run_book,
    table,
    warned,
    write_book,
)

LENIENT = {"max_quarantined_rows": 1.0, "max_quarantined_money": 1.0}
DAY, END = date(2021, 6, 1), date(2021, 12, 31)


def test_a_clean_book_breaks_no_rule_and_scores_one(tmp_path):
    results = run_book(tmp_path)
    assert not failed_rules(results) and not results["warnings"]
    assert results["quality"]["index"] == 1


def test_each_policy_rule_catches_its_row_and_no_other(tmp_path):
    bad = {
        "unreadable_value": policy("a", 2021, "n/a", zone="A"),
        "missing_value": policy("", 2021, zone="A"),
        "duplicate_row": plain_policies()[0],
        "overlapping_terms": plain_policies()[1] | {"effective_date": date(2019, 7, 1)},
        "missing_factor": policy("b", 2021),
        "term_not_positive": policy("c", 2021, zone="A") | {"expiration_date": date(2020, 1, 1)},
        "term_too_long": policy("d", 2021, zone="A") | {"expiration_date": date(2099, 1, 1)},
        "negative_premium": policy("e", 2021, -5, zone="A"),
        "zero_premium": policy("f", 2021, 0, zone="A"),
    }
    results = run_book(tmp_path, plain_policies() + list(bad.values()), classification={"factors": ["zone"]})
    assert failed_rules(results) == dict.fromkeys(bad, 1)
    lines = table(tmp_path, results, "policy_flags").merge(table(tmp_path, results, "policy_rows"))
    assert lines.sort_values("source_line")["rule"].tolist() == list(bad)
    assert results["data"]["policies"]["quarantined"] == sum(
        r.name in bad and r.severity != "warn" for r in POLICY_RULES
    )
    assert by_year(results, "earned_premium") == pytest.approx([41000, 40000, 41000, 40000, 40000])


def test_overlaps_are_those_that_comparing_every_pair_finds(tmp_path):
    """Two terms to a policy, which often touch, at both ends of the dates that intake takes."""
    pick, rows, expected = random.Random(0), [], set()
    for number in range(300):
        origin = pick.choice([date(1901, 1, 1), date(1989, 9, 10), date(2021, 1, 1)])
        starts = sorted(origin + timedelta(days) for days in pick.sample(range(12), 2))
        ends = [
            pick.choice([start + timedelta(pick.randrange(1, 7))] * 9 + [date(2150, 12, 31)])
            for start in starts
        ]
        rows += [
            policy(f"R{number}", 2021, zone="A") | {"effective_date": start, "expiration_date": end}
            for start, end in zip(starts, ends, strict=True)
        ]
        if starts[1] < ends[0]:
            expected.add((f"R{number}", starts[1]))
    pick.shuffle(rows)
    lenient = LENIENT | {"severity": {"term_too_long": "warn"}}
    config = load_config(write_book(tmp_path, plain_policies() + rows, quality=lenient))
    with closing(Run(config, Quarter.parse("2023Q4"), from_scratch=True)) as run:
        run.build("policies")
        flags = run.warehouse.read("policy_flags").merge(run.warehouse.read("policy_rows"))
    found = flags[flags["rule"] == "overlapping_terms"]
    assert set(zip(found["policy_id"], found["effective_date"], strict=True)) == expected
    assert 50 < len(expected) < 250


def test_each_claim_rule_catches_its_row_and_no_other(tmp_path):
    def row(name, policy_id="P1", day=DAY, paid=1, **more):
        return claim(name, policy_id, day, paid, **{"valuation_date": END, "case_reserve": 0} | more)

    bad = {
        "unreadable_value": row("a", paid="x"),
        "missing_value": row("b", day=""),
        "duplicate_row": developing_claims()[0],
        "no_policy": row("c", "nobody"),
        "loss_outside_term": row("d", day=date(2018, 12, 31)),
        "policy_quarantined": row("e", "broken"),
        "valuation_before_loss": row("f", day=date(2022, 1, 5)),
        "report_before_loss": row("g", report_date=date(2021, 5, 1)),
        "late_report": row(
            "h", day=date(2019, 1, 2), report_date=date(2023, 12, 1), valuation_date=date(2023, 12, 31)
        ),
        "incurred_mismatch": row("i", incurred=50),
        "closed_with_reserve": row("j", status="Closed", case_reserve=5),
        "blank_paid": row("o", paid="", case_reserve=4),
        "negative_loss": row("k", paid=-3),
        "date_beyond_extract": row("l", valuation_date=date(2091, 12, 31)),
    }
    pairs = {"conflicting_rows": [row("m"), row("m", paid=2)], "shared_claim_id": [row("n"), row("n", "P2")]}
    rows = [*developing_claims(), *bad.values(), *(r for pair in pairs.values() for r in pair)]
    results = run_book(tmp_path, [*plain_policies(), policy("broken", 2021, "?")], rows, quality=LENIENT)
    found = {
        f["rule"]: f["observed"]
        for f in results["quality"]["findings"]
        if f["subject"] == "claims" and not f["passed"]
    }
    assert found == dict.fromkeys(bad, 1) | dict.fromkeys(pairs, 2)
    assert results["data"]["claims"]["quarantined"] == 2 + sum(
        r.name in bad and r.severity != "warn" for r in CLAIM_RULES
    )
    assert results["quarter"] == "2023Q4"


@pytest.mark.parametrize("seed", range(3))
def test_the_ledger_balances_in_rows_and_to_the_cent(tmp_path, seed):
    pick = random.Random(seed)
    rows = [
        r | {"premium": Decimal(pick.randrange(-500, 10**7)) / 100, "state": pick.choice("XXXY")}
        for r in plain_policies()
    ]
    for row in pick.sample(rows, 9):
        row["effective_date"] = "soon"
    ledger = run_book(tmp_path, rows, quarter="2022Q4", quality=LENIENT, policies={"filter": {"state": "X"}})[
        "data"
    ]["policies"]
    parts = ("accepted", "quarantined", "filtered_out")
    assert ledger["read"] == len(rows) == sum(ledger[part] for part in parts)
    money = {name: Decimal(str(amount)) for name, amount in ledger["amount"].items()}
    assert money["read"] == sum(row["premium"] for row in rows) == sum(money[part] for part in parts)
    assert money["filtered_out"] == sum(row["premium"] for row in rows if row["state"] == "Y")
    assert ledger["quarantined"] > 0 < ledger["accepted_after_valuation"]


@pytest.mark.parametrize(("choice", "loss", "quarantined"), [("quarantine", 24000, 1), ("keep", 24050, 0)])
def test_a_claim_without_a_policy_is_shown_whatever_its_fate(tmp_path, choice, loss, quarantined):
    rows = [*plain_claims(), claim("X", "ghost", DAY, 50)]
    results = run_book(
        tmp_path, None, rows, summary=True, claims={"unmatched": choice}, classification={"factors": ["zone"]}
    )
    assert by_year(results, "reported_loss")[2] == loss
    assert results["data"]["claims"]["quarantined"] == quarantined
    assert results["data"]["claims"]["unmatched"]["largest"][0]["source_line"] == 62
    assert results["classification"]["claims"] == 60
    assert list(table(tmp_path, results, "unmatched_claims")["policy_id"]) == ["ghost"]
    page = (published(tmp_path, results) / "summary.html").read_text(encoding="utf-8")
    assert "Claims with no policy in force: 1, costing 50.00" in page


@pytest.mark.parametrize(
    ("count", "amount", "key"), [(4, 1, "max_quarantined_rows"), (1, 9000, "max_quarantined_money")]
)
def test_too_much_in_quarantine_blocks(tmp_path, count, amount, key):
    rows = [*plain_claims(), *(claim(f"X{n}", "ghost", DAY, amount) for n in range(count))]
    with pytest.raises(CheckFailedError, match=f"(?s)quality.{key}.*claims.csv, line 62.*quarantine.xlsx"):
        run_book(tmp_path, None, rows)
    assert "ghost" in (tmp_path / "out/test/.work/2023Q4/quarantine.csv").read_text(encoding="utf-8")


def test_a_severity_can_be_changed_within_reason(tmp_path):
    rows = [*plain_policies(), plain_policies()[0]]
    assert (
        by_year(run_book(tmp_path, rows, quality={"severity": {"duplicate_row": "warn"}}), "earned_premium")[
            0
        ]
        == 41000
    )
    with pytest.raises(CheckFailedError, match="line 202"):
        run_book(tmp_path, rows, quality={"severity": {"duplicate_row": "block"}})
    with pytest.raises(ConfigError, match="cannot be 'warn'"):
        run_book(tmp_path, quality={"severity": {"unreadable_value": "warn"}})
    with pytest.raises(ConfigError, match="Did you mean 'duplicate_row'"):
        run_book(tmp_path, quality={"severity": {"duplicate_rows": "warn"}})


def test_the_users_own_expectations(tmp_path):
    rows = [row | {"Age": 40, "Agent": "AB12"} for row in plain_policies()]
    rows[30]["Age"], rows[31]["Agent"], rows[32]["Agent"], rows[33]["zone"] = 140, "12AB", "", "C"
    expectations = [
        {"table": "policies", "column": "Age", "min": 16, "max": 99, "severity": "quarantine"},
        {"table": "policies", "column": "Agent", "pattern": "[A-Z]{2}[0-9]+"},
        {"table": "policies", "column": "Agent", "required": True},
        {"table": "policies", "column": "zone", "values": ["A", "B", "it's"]},
        {"table": "claims", "column": "loss_date", "min": date(2019, 3, 1)},
    ]
    results = run_book(tmp_path, rows, quality={"expectations": expectations})
    assert failed_rules(results) == {f"expectation_{n}": count for n, count in enumerate([1, 1, 1, 1, 2], 1)}
    assert results["data"]["policies"]["quarantined"] == 1
    with pytest.raises(ConfigError, match="not a regular expression"):
        run_book(
            tmp_path, quality={"expectations": [{"table": "policies", "column": "zone", "pattern": "("}]}
        )


@pytest.mark.parametrize(
    ("impute", "level"), [({}, "(missing)"), ({"zone": "most_common"}, "A"), ({"zone": "B"}, "B")]
)
def test_blank_factors_are_filled_in_as_stated_and_logged(tmp_path, impute, level):
    rows = plain_policies()
    rows[1]["zone"] = ""
    results = run_book(tmp_path, rows, quality={"impute": impute}, classification={"factors": ["zone"]})
    assert results["data"]["policies"]["imputed"] == [{"factor": "zone", "rows": 1, "level": level}]
    assert table(tmp_path, results, "policies").set_index("source_line")["factor_1"][3] == level


def test_scores_and_profiles(tmp_path):
    rows = [row | {"premium": 900 + n} for n, row in enumerate(plain_policies())]
    rows[20]["premium"], rows[21]["premium"] = "?", 1e6
    quality = run_book(
        tmp_path, rows, quality={"weights": {"validity": 5}, "benchmarks": {"loss_ratio": [0, 9]}}
    )["quality"]
    assert quality["dimensions"]["validity"]["score"] == pytest.approx(0.995)
    assert quality["index"] == pytest.approx((5 * 0.995 + 5) / 10)
    premium = quality["profiles"]["numbers"][0]
    assert (premium["column"], premium["min"], premium["max"], premium["outliers"]) == (
        "premium",
        900,
        1e6,
        1,
    )


def test_the_quarantine_files_keep_text_as_text(tmp_path):
    ids = ["=1+1", "{=A1}", "007"]
    results = run_book(tmp_path, plain_policies() + [policy(name, 2021, -1) for name in ids])
    sheet = openpyxl.load_workbook(published(tmp_path, results) / "quarantine.xlsx").active
    assert [(cell.value, cell.data_type) for cell in sheet["G"][1:]] == [(name, "s") for name in ids]
    with (published(tmp_path, results) / "quarantine.csv").open(encoding="utf-8-sig") as file:
        first = next(csv.DictReader(file))
    assert (first["line"], first["policy_id"], first["reason"]) == (
        "202",
        "'=1+1",
        "premium or exposure is negative",
    )


def test_levels_that_differ_only_in_case_are_mentioned(tmp_path):
    rows = plain_policies()
    rows[0]["zone"] = "a"
    assert warned(run_book(tmp_path, rows, classification={"factors": ["zone"]}), "A / a")


def test_great_expectations_passes_and_fails_on_the_bounds():
    findings = [Finding(POLICY_RULES[0], "t", value, high=2, low=1) for value in (0.9, 1, 2, 2.1)]
    assert [finding.passed for finding in judge("suite", findings)] == [False, True, True, False]


def test_a_crashed_expectation_is_not_a_finding(monkeypatch):
    gx, batches = checks._great_expectations()
    renamed = SimpleNamespace(
        get_batch=lambda given: batches.get_batch({"dataframe": given["dataframe"].add_prefix("x")})
    )
    monkeypatch.setattr(checks, "_great_expectations", lambda: (gx, renamed))
    with pytest.raises(CheckFailedError, match="says nothing about the data"):
        judge("suite", [Finding(POLICY_RULES[0], "t", 0, high=0)])
