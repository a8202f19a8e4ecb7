"""`import ratewright as rw`: runs, results and what-ifs."""

import os
import subprocess
import sys
from datetime import date

import numpy as np
import pytest

import ratewright as rw
from pipelines.building import _build
from pipelines.options import Options
from ratewright.engine.scope import Scope
from ratewright.trail.sealing import seal
from tests.support import ROOT, build, developing_claims, write_book

SETTINGS = {"development": {"method": "chain_ladder"}, "classification": {"factors": ["zone"]}, "rating": {}}


def book(folder, **settings):
    return write_book(folder, None, developing_claims(), **(SETTINGS | settings))


def files_in(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def filing(tmp_path_factory):
    filing = rw.Filing(book(tmp_path_factory.mktemp("door")))
    filing.run("2023Q4")
    return filing


@pytest.mark.quick
def test_figures_tables_and_explanations(filing):
    results = filing.run("2023Q4")
    assert results["indication.loss_ratio"] == pytest.approx(0.6) and results["experience[-1].year"] == 2023
    assert results["settings.trend.loss"] == "0" and "trend.loss" in results and "trend.los" not in results
    assert results.table("experience")["year"].tolist() == list(range(2019, 2024))
    assert results.table("relativities").loc[("zone", "B"), "indicated"] == pytest.approx(1)
    assert results.table("relativities.zone").index.tolist() == ["A", "B"]
    assert results.triangle().latest[-1] == 12_000 and "= 0.6" in results.explain("indication.loss_ratio")
    assert results.to_frame().loc["indication.claims", "value"] == 60
    assert results.to_dict() == rw.open_results(str(results.folder)).to_dict()
    assert "-18.8%" in repr(results) and "<table" in results._repr_html_()
    with pytest.raises(KeyError, match="Did you mean 'loss_ratio'"):
        results["indication.los_ratio"]
    with pytest.raises(rw.InputError, match="not a table"):
        results.table("trend.loss")


@pytest.mark.parametrize(
    ("changes", "settings"),
    [
        ({"trend.loss": np.float64(0.04)}, {"trend": {"loss": 0.04}}),
        ({"large_losses.cap": np.int64(1500), "range": {}}, {"large_losses": {"cap": 1500}, "range": {}}),
        (
            {"rating": None, "policies.filter.zone": ("A",)},
            {"rating": None, "policies": {"filter": {"zone": ["A"]}}},
        ),
        (
            {"premium.rate_changes": [{"date": date(2021, 7, 1), "change": 0.1}]},
            {"premium": {"rate_changes": [{"date": date(2021, 7, 1), "change": 0.1}]}},
        ),
    ],
)
def test_a_what_if_equals_a_run_and_writes_nothing(filing, tmp_path, changes, settings):
    before, expected = files_in(filing.path.parent), build(book(tmp_path, **settings), "2023Q4")
    results = filing.what_if(changes, quarter="2023Q4")
    early = dict(results._known.stated)
    assert (
        results["indication"] == expected["indication"] and results["rate_change"] == expected["rate_change"]
    )
    assert results.to_dict() == expected and early.items() <= results._known.stated.items()
    assert files_in(filing.path.parent) == before


@pytest.mark.quick
def test_a_what_if_computes_only_what_it_touches_and_is_asked_for(filing, monkeypatch):
    computed, execute = [], Scope.execute
    monkeypatch.setattr(
        Scope, "execute", lambda scope, stage: computed.append(stage.name) or execute(scope, stage)
    )
    results = filing.what_if({"development.method": "cape_cod", "trend.loss": 0.04}, "2023Q4")
    assert results["indication.indicated_change"] > -0.18 and repr(results) and results.explain("trend.loss")
    assert computed[0] == "development_factors" and computed[-1] == "indication"
    assert results["rate_order.base_rate"] and "rate_order" in computed and "book" not in computed
    with pytest.raises(rw.ConfigError, match=r"what_if: unknown key trend\.los"):
        filing.what_if({"trend.los": 0.04})


def test_what_ifs_before_any_run_share_one_reading_of_the_extracts(tmp_path, monkeypatch):
    computed, execute = [], Scope.execute
    monkeypatch.setattr(
        Scope, "execute", lambda scope, stage: computed.append(stage.name) or execute(scope, stage)
    )
    filing = rw.Filing(book(tmp_path))
    first, second = (filing.what_if({"expenses.ulae": ulae}, "2023Q4") for ulae in (0.1, 0.2))
    assert (first["indication.loss_ratio"], second["indication.loss_ratio"]) == pytest.approx((0.66, 0.72))
    assert computed.count("policy_extract") == 1 and not (tmp_path / "out").exists()
    claims = tmp_path / "claims.csv"
    claims.write_text(claims.read_text().replace("2000.0", "1000.0"))
    with pytest.raises(rw.InputError, match="changed since this what-if began"):
        first["rate_change"]
    assert filing.what_if({}, "2023Q4")["experience.2019.reported_loss"] == 12_000


def test_a_what_if_can_mend_a_filing_that_fails(tmp_path):
    filing = rw.Filing(write_book(tmp_path, development={"method": "chain_ladder"}))
    with pytest.raises(rw.RatewrightError):
        filing.what_if({"trend.loss": 0.1})
    assert filing.what_if({"development.method": "none"})["indication.loss_ratio"] == pytest.approx(0.6)


def test_a_run_ends_at_once_only_if_nothing_at_all_has_changed(tmp_path):
    path, out = write_book(tmp_path), tmp_path / "out/test/2023Q4"

    def is_built(quarter="2023Q4", full=False):
        return _build(path, quarter, Options(full))[1]

    assert is_built() and not is_built()
    for change in (
        lambda: path.write_text(path.read_text() + "# A comment\n"),
        lambda: os.utime(tmp_path / "claims.csv"),
        (out / "memorandum.pdf").unlink,
        lambda: build(path, "2023Q3"),
    ):
        change()
        assert is_built() and not is_built()
    assert is_built(None) and not is_built(None) and is_built(None, full=True)
    seal(out)
    assert is_built(None) and (tmp_path / "out/test/2023Q4_amendment_1").is_dir()


def python(code, *path):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (*path, ROOT)))}
    done = subprocess.run([sys.executable, "-P", "-c", code], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
def test_a_run_with_nothing_to_do_loads_nothing_heavy(filing):
    code = f"""
import sys
from pipelines.cli import main
main(["run", {str(filing.path)!r}, "--quarter", "2023Q4"])
assert not {{"dagster", "great_expectations", "pandas", "duckdb"}} & set(sys.modules)
"""
    assert "Indicated change" in python(code)


@pytest.mark.slow
def test_beside_a_users_own_assets_and_pipelines(tmp_path):
    path = book(tmp_path / "book")
    (tmp_path / "assets").mkdir()
    (tmp_path / "assets/__init__.py").write_text("whose = 'theirs'")
    (tmp_path / "pipelines.py").write_text("whose = 'theirs'")
    code = f"""
import assets
import ratewright as rw
filing = rw.Filing({str(path)!r})
print(filing.run().diff(filing.what_if({{"profit.provision": 0.05}})).loc["Profit", "change"] > 0)
import pipelines, sys
print(pipelines.whose, sys.modules["assets"].whose)
"""
    assert python(code, tmp_path).split() == ["True", "theirs", "theirs"]
