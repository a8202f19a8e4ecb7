import json

import pytest

from pipelines.cli import main
from ratewright.results import merge
from ratewright.trail.derivations import Derivations
from ratewright.trail.walk import walk
from tests.support import developing_claims, published, run_book

CHANGES = {
    "New experience": {"premium": {"rate_changes": [{"date": "2023-07-01", "change": 0.1}]}},
    "Development": {"development": {"tail": 1.1}},
    "Trend": {"trend": {"loss": 0.05}, "premium": {"trend": 0.02}},
    "Large losses and catastrophes": {"catastrophes": {"load": 0.1}, "large_losses": {"excess_load": 1.2}},
    "Expenses": {"expenses": {"ulae": 0.1, "fixed_per_exposure": 30, "fixed": None}},
    "Profit": {"profit": {"provision": 0.1}},
    "Credibility": {"credibility": {"full_standard": 200}},
}


def run(folder, *changes, quarter=None):
    settings = {"development": {"method": "cape_cod"}, "large_losses": {"cap": 1900, "excess_load": 1.05}}
    for change in changes:
        merge(settings, json.loads(json.dumps(change)))
    return published(folder, run_book(folder, None, developing_claims(), quarter, **settings))


@pytest.fixture(scope="module")
def base(tmp_path_factory):
    return run(tmp_path_factory.mktemp("base"))


@pytest.mark.parametrize("step", CHANGES)
def test_one_change_moves_one_step(base, tmp_path, step):
    found = walk(Derivations.open(base), Derivations.open(run(tmp_path, CHANGES[step])))
    assert [row["step"] for row in found["steps"] if abs(row["change"]) > 1e-12] == [step]


def test_each_running_total_is_that_of_a_real_run(base, tmp_path):
    changes = list(CHANGES.values())
    runs = [Derivations.open(run(tmp_path / str(n), *changes[: n + 1])) for n in range(len(changes))]
    assert [row["running"] for row in walk(Derivations.open(base), runs[-1])["steps"]] == pytest.approx(
        [own.values["indication.credibility_weighted_change"] for own in runs], abs=1e-12
    )


def test_a_steady_book_does_not_move_in_a_year_or_with_fewer_years(base, tmp_path):
    earlier = run(tmp_path / "a", {"development": {"method": "chain_ladder"}}, quarter="2022Q4")
    for other in (earlier, run(tmp_path / "b", {"filing": {"experience_years": 3}})):
        for pair in ((base, other), (other, base)):
            steps = walk(*map(Derivations.open, pair))["steps"]
            assert [row["step"] for row in steps if abs(row["change"]) > 1e-12] == ["Credibility"]


def test_all_at_once_across_quarters(base, tmp_path, capfd):
    other, page = (
        run(tmp_path, *CHANGES.values(), {"reasons": {"trend.loss": "<b>why"}}, quarter="2023Q2"),
        tmp_path / "w.html",
    )
    assert main(["diff", str(base), str(other), "--json", "--html", str(page)]) == 0
    found = json.loads(capfd.readouterr().out)
    first, second = (
        Derivations.open(out).values["indication.credibility_weighted_change"] for out in (base, other)
    )
    assert sum(row["change"] for row in found["steps"]) == pytest.approx(second - first, abs=1e-15)
    assert {"key": "trend.loss", "from": "0", "to": "0.05", "reason": "<b>why"} in found["assumptions"]
    assert "<svg" in page.read_text() and "<b>why" not in page.read_text()
    assert main(["diff", str(base), str(other)]) == 0
    assert "trend.loss: from 0 to 0.05" in capfd.readouterr().out
