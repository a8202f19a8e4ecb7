import csv
import json
import math
import random
import subprocess
import sys

import pytest

from pipelines.cli import main
from ratewright.trail.derivations import Derivations
from ratewright.trail.formula import evaluate, spell
from ratewright.trail.source_lines import source_lines
from tests.audits import assert_lines_add_up
from tests.support import ROOT, developing_claims, plain_policies, published, run_book


def test_a_spelt_formula_keeps_its_meaning():
    draw = random.Random(0)

    def formula(depth):
        if not depth or draw.random() < 0.2:
            return round(draw.uniform(-3, 3), 3) or 1.0
        return [draw.choice(["+", "-", "*", "/", "min", "max"]), formula(depth - 1), formula(depth - 1)]

    for _ in range(300):
        tree = formula(4)
        text = spell(tree, str, for_sheet=True)
        assert eval(text, {"MIN": min, "MAX": max}) == pytest.approx(evaluate(tree, float), rel=1e-9)


def test_every_figure_has_a_derivation_and_every_formula_gives_its_figure(demo):
    found = Derivations.open(published(*demo))
    every = found.beneath(found.values)
    assert all(step.how or step.formula is not None for step in every)
    formulas = [step for step in every if step.formula is not None]
    assert len(formulas) > 250 and "development.patterns.incurred.indicated.0" in [
        step.path for step in formulas
    ]
    for step in formulas:
        assert evaluate(step.formula, found.values.__getitem__) == pytest.approx(step.value, rel=1e-12)


def test_source_lines_add_up_to_their_figures(demo):
    names = (
        "earned_premium exposure claim_count reported_loss paid_loss capped_loss capped_paid catastrophe_loss"
    )
    averages = [f"development.patterns.{basis}.indicated.0" for basis in ("incurred", "paid")]
    assert_lines_add_up(published(*demo), *(f"experience.2023.{name}" for name in names.split()), *averages)


@pytest.mark.parametrize("filing", [{"origin": "policy"}, {"year_end_month": 12}, {}])
def test_and_in_other_calendars(tmp_path, filing):
    settings = {"development": {"method": "cape_cod"}, "large_losses": {"cap": 1500}, "filing": filing}
    results = run_book(tmp_path, None, developing_claims(), "2023Q2", **settings)
    assert_lines_add_up(published(tmp_path, results), "indication.indicated_change")


def test_explain_goes_down_to_reasons_queries_and_lines(tmp_path, capfd):
    development = {
        "method": "chain_ladder",
        "overrides": [{"age": 12, "factor": 1.5, "reason": "New adjusters"}],
    }
    results = run_book(
        tmp_path, None, developing_claims(), development=development, reasons={"trend.loss": "Flat"}
    )
    out, target = str(published(tmp_path, results)), tmp_path / "lines.csv"
    assert main(["explain", out, "experience[-1].trended_loss", "--sql", "--rows", str(target)]) == 0
    text = capfd.readouterr().out
    assert text.startswith("experience.2023.trended_loss = 22,500\n")
    assert all(
        part in text for part in ("12,000 × 1.875", "New adjusters", "Reason: Flat", "from claim_losses")
    )
    source = (tmp_path / "claims.csv").read_text().splitlines()
    rows = [row for row in csv.DictReader(target.open(encoding="utf-8-sig")) if row["file"] == "claims.csv"]
    assert rows and all(source[int(row["line"]) - 1].startswith(row["id"] + ",") for row in rows)


@pytest.mark.parametrize(
    "figure", ["trend.indicated.loss.rate", "experience.2022.on_level_factor", "rate_order.current_premium"]
)
def test_a_figure_of_the_whole_book_lists_its_lines(whole_book, figure):
    lines = {row[1:3] for row in source_lines(whole_book, Derivations.open(whole_book), figure)}
    assert len(lines) == len(plain_policies()) + len(developing_claims())


@pytest.fixture(scope="module")
def whole_book(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    settings = {
        "premium": {"on_level": "policy_dates", "rate_changes": [{"date": "2022-07-01", "change": 0.1}]},
        "trend": {"method": "rolling"},
        "classification": {"factors": ["zone"]},
        "rating": {},
    }
    return published(folder, run_book(folder, None, developing_claims(), **settings))


def test_explain_needs_no_heavy_import(demo):
    code = (
        "import sys; from pipelines.cli import main; sys.exit(main(sys.argv[1:]) or 'pandas' in sys.modules)"
    )
    command = [
        sys.executable,
        "-c",
        code,
        "explain",
        published(*demo),
        "relativities.territory.City.indicated",
    ]
    assert "classification/cells" in subprocess.check_output(command, cwd=ROOT, text=True)


def test_wrong_figures_and_folders_get_clear_errors(tmp_path, capfd):
    out = published(tmp_path, run_book(tmp_path))

    def refusal(folder, figure="trend.loss"):
        assert main(["explain", str(folder), figure]) == 2
        return capfd.readouterr().err

    assert "Did you mean 'trend.loss'" in refusal(out, "trend.los")
    assert "holds several figures" in refusal(out, "indication")
    assert "not the output of a run" in refusal(tmp_path)
    trail = json.loads((out / "trail.json").read_text())
    for content, cause in [
        ("{", "is damaged"),
        ("[1]", "not Ratewright's"),
        (json.dumps(trail | {"format_version": 99}), "Upgrade"),
        (json.dumps(trail | {"stages": 3}), "is damaged"),
        (json.dumps(trail | {"figures": {"trend.loss": {"value": 0.5}}}), "was edited"),
    ]:
        (out / "trail.json").write_text(content)
        assert cause in refusal(out)


def test_a_figure_that_differs_in_its_last_digit_is_no_edit(tmp_path):
    out = published(tmp_path, results := run_book(tmp_path))
    results["indication"]["loss_ratio"] = math.nextafter(results["indication"]["loss_ratio"], 1)
    (out / "results.json").write_text(json.dumps(results))
    assert Derivations.open(out).values["indication.loss_ratio"] == pytest.approx(0.6)
