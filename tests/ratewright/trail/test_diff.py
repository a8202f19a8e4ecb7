import json

import pytest

from pipelines.cli import main
from ratewright.results import merge
from ratewright.trail.derivations import Derivations
from ratewright.trail.walk import walk
from tests.support import developing_claims, published, run_book

CHANGES = {
    "New experience": {"premium": {"rate_changes": [{"date": "2024-01-01", "change": 0.1}]}},
    "Development": {"development": {"tail": 1.1}},
    "Trend": {"trend": {"loss": 0.05}, "premium": {"trend": 0.02}},
    "Large losses and catastrophes": {"catastrophes": {"load": 0.1}},
    "Expenses": {"expenses": {"ulae": 0.1, "fixed": 0.1}},
    "Profit": {"profit": {"provision": 0.1}},
    "Credibility": {"credibility": {"full_standard": 200}},
}


def run(folder, *changes, quarter=None):
    settings = {"development": {"method": "cape_cod"}, "credibility": {"complement": 0.0}}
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
