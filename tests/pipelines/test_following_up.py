"""From a sealed filing: an objection, an amendment, and the next quarter."""

import json
import shutil
import tomllib
from datetime import date

import pytest

import ratewright as rw
from pipelines.cli import main
from ratewright.trail.sealing import seal
from tests.audits import audited
from tests.coverages import write_coverages
from tests.support import build, developing_claims, text_of, warned, write_book, write_csv

CONFIG = """# Our filing.
[filing]
name = "test"
effective_date = 2023-01-01     # new rates start

[policies]
path = "policies.csv"

[claims]
path = "claims.csv"

[premium]
trend = 0.0
rate_changes = [
    { date = 2020-01-01, change = 0.05 },   # the first
]
on_level = "policy_dates"

[large_losses]
cap = 1e9

[development]
method = "chain_ladder"
exclude = [{ year = 2020, age = 12, reason = "An odd year" }]

[trend]
loss = 0.0

[expenses]
variable = 0.2

[classification]
factors = ["zone"]

[rating]
change = 0.04

[memorandum]
tracking_number = "A-1"
opinion = "Fair."

[scenarios.secret]
trend.loss = 0.09

[reasons]
"rating.change" = "Competition"
"""
OBJECTION = """[objection]
date = 2023-03-02
[scenarios.redo]
question = "Redo it with 4% trend and without 2020."
answer = "We *disagree* #set page(width: 1pt)."
trend.loss = 0.04
filing.exclude = [{ start = 2020-01-01, end = 2020-12-31, reason = "As asked" }]
[scenarios.wider]
question = "Use the wider book's trend."
trend = { loss = false, series = "wider.csv" }
[scenarios.who]
question = "Who is your auditor?"
answer = "We have none."
"""


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sealed")
    write_book(folder, None, developing_claims()).write_text(CONFIG)
    build(folder / "filing.toml", "2022Q4")
    seal(folder / "out/test/2022Q4")
    return folder


@pytest.fixture
def sealed(original, tmp_path):
    return shutil.copytree(original, tmp_path / "book") / "out/test/2022Q4"


def test_a_response_is_of_the_sealed_filing_whatever_the_config_says_now(sealed, capsys):
    home = sealed.parents[2]
    write_csv(
        home / "letters/wider.csv",
        [{"year": year, "pure_premium": 1.03 ** (year - 2015)} for year in range(2015, 2023)],
    )
    (home / "letters/march.toml").write_text(OBJECTION)
    changes = tomllib.loads(OBJECTION)["scenarios"]["redo"]
    expected = rw.Filing(home / "filing.toml").what_if(
        {key: changes[key] for key in ("trend", "filing")}, "2022Q4"
    )
    (home / "filing.toml").write_text(CONFIG.replace("variable = 0.2", "variable = 0.3"))
    assert main(["respond", str(sealed), str(home / "letters/march.toml")]) == 0
    assert "wider: " in (printed := capsys.readouterr().out) and printed.count("marked as a draft") == 1
    target = sealed.with_name("2022Q4_response_march")
    redo, _, who = json.loads((target / "response.json").read_text())["items"]
    change = expected["indication.credibility_weighted_change"]
    assert redo["indication"]["credibility_weighted_change"] == pytest.approx(change, rel=1e-12)
    assert redo["walk"]["from"]["change"] + sum(
        step["change"] for step in redo["walk"]["steps"]
    ) == pytest.approx(change)
    assert [row["key"] for row in redo["changes"]] == ["filing.exclude", "trend.loss"] and not who[
        "changed_exhibits"
    ]
    headings = " ".join(redo["changed_exhibits"])
    assert "Exhibit 2: Loss ratio indication" in headings and "New exhibit: Selections" in headings
    assert "Incurred development" not in headings and "Large losses" not in headings
    assert rw.open_results(target / "wider")["trend.loss"] == pytest.approx(0.03)
    text = text_of(target / "response.pdf")
    assert "without 2020. We disagree #set page(width: 1pt)." in text and "Objection of 2023-03-02" in text
    assert (
        not any(b"secret" in file.read_bytes() for file in target.rglob("*.json"))
        and main(["verify", str(sealed)]) == 0
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[scenarios.a]\ntrend.loss = 0.04", "give the regulator's question"),
        ('[scenarios.a]\nquestion = "?"\ntrend.los = 0.04', "Did you mean 'loss'"),
        ('[scenarios.a]\nquestion = "?"\ntrend.series = "absent.csv"', "no file 'absent.csv'"),
    ],
)
def test_a_faulty_objection_writes_nothing(sealed, tmp_path, capsys, text, message):
    (tmp_path / "letter.toml").write_text(text)
    assert main(["respond", str(sealed), str(tmp_path / "letter.toml")]) == 2
    assert message in capsys.readouterr().err and not list(sealed.parent.glob("*response*"))


def test_an_amendment_says_what_changed_and_why_and_can_be_rerun(sealed, capsys):
    config = sealed.parents[2] / "filing.toml"
    config.write_text(
        CONFIG.replace("loss = 0.0\n", "loss = 0.04\n") + '"trend.loss" = "As the department asked"\n'
    )
    build(config, "2022Q4")
    amendment = sealed.with_name("2022Q4_amendment_1")
    assert main(["seal", str(amendment), "--check"]) == 1 and not (amendment / "seal.json").exists()
    assert "does not say why" in (printed := capsys.readouterr().out) and "expenses.variable" in printed
    config.write_text(
        config.read_text().replace("[memorandum]", '[memorandum]\namendment = "It answers the letter."')
    )
    results = build(config, "2022Q4", summary=True)
    assert [step["step"] for step in results["amends"]["steps"] if step["change"]] == ["Trend"]
    text = text_of(amendment / "memorandum.pdf")
    assert "Loss trend 0% 4% As the department asked It answers the letter." in text and "secret" not in text
    assert main(["seal", str(amendment)]) == main(["verify", str(amendment), "--rerun"]) == 0
    assert "is not checked" not in capsys.readouterr().out
    assert main(["roll", str(sealed)]) == 2 and "was amended" in capsys.readouterr().err
    sealed.chmod(0o700)
    sealed.rename(sealed.with_name("moved"))
    assert main(["verify", str(amendment), "--rerun"]) == 0
    assert "comparison with 2022Q4 is not checked" in capsys.readouterr().out


def test_rolled_forward_it_runs_and_is_compared_with_the_filing(sealed, capsys):
    config = sealed.parents[2] / "filing.toml"
    assert warned(
        build(config, "2023Q1"),
        "unchanged although the valuation has moved: development.exclude, rating.change",
    )
    assert main(["roll", str(sealed)]) == 0
    text, printed = config.read_text(), capsys.readouterr().out
    content = tomllib.loads(text)
    assert all(comment in text for comment in ("# Our filing.", "# new rates start", "# the first"))
    assert content["filing"]["effective_date"] == date(2023, 4, 1) and content["reasons"] == {}
    assert content["premium"]["rate_changes"][1:] == [{"date": date(2023, 1, 1), "change": 0.04}]
    assert content["memorandum"]["revisions"][-1]["tracking_number"] == "A-1" and content[
        "memorandum"
    ].keys() == {"revisions"}
    assert (
        content["development"]["exclude"][0]["as_of"] == "2022Q4"
        and "To review:" in printed
        and "trend.loss" in printed
    )
    assert (sealed.with_name("2022Q4_rolled") / "filing.toml").read_text() == CONFIG
    results, filed = audited(config, "2023Q1"), json.loads((sealed / "results.json").read_text())
    assert results["rate_order"]["current_base_rate"] == filed["rate_order"]["base_rate"]
    compared = results["since_last_filing"]
    assert compared["from"]["change"] == filed["indication"]["credibility_weighted_change"]
    assert compared["steps"][-1]["running"] == pytest.approx(
        results["indication"]["credibility_weighted_change"]
    )
    assert "premium.rate_changes" in [
        row["key"] for row in compared["stated"]
    ] and "secret" not in json.dumps(compared)
    assert results["monitoring"]["since"] == "2022Q4" and not warned(results, "unchanged although")
    assert main(["roll", str(sealed)]) == 2 and config.read_text() == text
    assert "seems to be rolled forward" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--approved", "2%"], "cannot become the current ones"),
        (["--approved", "4"], "write the change as 4.5%"),
        (["--approved", "BI=4%"], "no coverage 'BI'"),
        (["--effective", "1/2/23"], "write the date"),
        (["--quarter", "2022Q4"], "must be after 2022Q4"),
    ],
)
def test_a_roll_that_is_refused_changes_nothing(sealed, capsys, flags, message):
    assert main(["roll", str(sealed), *flags]) == 2 and message in capsys.readouterr().err
    assert (sealed.parents[2] / "filing.toml").read_text() == CONFIG and not (
        sealed.parents[2] / "rates"
    ).exists()


def test_a_filing_that_was_not_approved_leaves_the_rates(sealed):
    assert main(["roll", str(sealed), "--approved", "0", "--quarter", "2023Q4"]) == 0
    content = tomllib.loads((sealed.parents[2] / "filing.toml").read_text())
    assert (len(content["premium"]["rate_changes"]), content["rating"]) == (1, {})
    assert content["filing"]["effective_date"] == date(2024, 1, 1)


def test_each_coverage_gets_its_own_change_and_plan(tmp_path):
    config = write_coverages(
        tmp_path,
        filing={
            "effective_date": date(2023, 1, 1),
            "year_weights": {y: y - 2018 for y in range(2019, 2023)},
            "experience_years": 4,
        },
    )
    filed = build(config, "2022Q4")
    seal(tmp_path / "out/test/2022Q4")
    assert (
        main(["roll", str(tmp_path / "out/test/2022Q4"), "--quarter", "2023Q4", "--effective", "2023-02-01"])
        == 0
    )
    results = audited(config, "2023Q4")
    for name, own in results["coverages"].items():
        last = own["premium"]["rate_changes"][-1]
        assert (last["date"], last["change"]) == (
            "2023-02-01",
            round(filed["coverages"][name]["rate_change"]["selected_change"], 4),
        )
        assert (
            own["rate_order"]["current_base_rate"] == filed["rate_change"]["by_coverage"][name]["base_rate"]
        )
        assert [row["weight"] for row in own["experience"]] == pytest.approx([0.1, 0.2, 0.3, 0.4])
        assert "emergence" in [row["measure"] for row in own["monitoring"]["readings"]]
    assert results["since_last_filing"]["coverages"].keys() == results["coverages"].keys()


def test_a_filing_that_was_altered_is_not_compared_with(sealed):
    (sealed / "results.json").chmod(0o600)
    (sealed / "results.json").write_text((sealed / "results.json").read_text() + " ")
    results = build(sealed.parents[2] / "filing.toml", "2023Q4")
    assert "since_last_filing" not in results and warned(results, "has changed since it was sealed")
    assert main(["roll", str(sealed)]) == 1
