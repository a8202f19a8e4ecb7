"""A run after a change rebuilds what rests on it, nothing else, and gives what a full run gives."""

import json
import os
import shutil
from contextlib import closing

import duckdb
import pytest

from assets.run import Run
from ratewright.config import load_config
from ratewright.config.watching import watched
from ratewright.demo import write_demo
from ratewright.exhibits import drawings
from ratewright.periods import Quarter
from ratewright.results import merge
from ratewright.trail.sealing import seal
from ratewright.warehouse import Warehouse
from tests.support import build, developing_claims, plain_policies, write_book, write_config, write_csv

OUTPUTS = {
    "filing_changes",
    "results",
    "trail",
    "summary",
    "workbook",
    "memorandum",
    "manifest",
    "published_filing",
}
INTAKE = {"policy_extract", "claim_extract", "policies", "claims", "book"}
BASE = {
    "filing": {"name": "test"},
    "policies": {"path": "policies.csv"},
    "claims": {"path": "claims.csv"},
    "large_losses": {"cap": 1900},
    "development": {"method": "chain_ladder"},
    "expenses": {"variable": 0.2},
    "classification": {"factors": ["zone"]},
    "rating": {},
}
AFTER_THE_INDICATION = {"indication", "relativities", "selected_relativities", "rate_order", "rate_change"}
CHANGES = [
    ({"expenses": {"variable": 0.25}}, {"loss_cap", "catastrophe_provision", *AFTER_THE_INDICATION}),
    ({"trend": {"loss": 0.07}}, {"trend", "ultimate_losses", *AFTER_THE_INDICATION}),
    ({"reasons": {"trend.loss": "Why not"}}, {"indication"}),
    ({"expenses": {"ulae": 0.0}}, {"loss_cap", "catastrophe_provision", "indication"}),
    ({"range": {}}, {"indication_range"}),
    ({"large_losses": {"cap": 1500}}, None),
    ({"premium": {"rate_changes": [{"date": "2021-07-01", "change": 0.1}]}}, None),
    ({"filing": {"effective_date": "2024-09-01"}, "development": {"tail": 1.05}}, None),
    ({"rating": None}, None),
    ({"rating": {}}, None),
    ({"rating": None, "range": None, "classification": {"factors": []}}, None),
]


def stored(folder):
    """All that a run leaves, but for its time and id."""
    out = folder / "out/test/2023Q4"
    manifest = json.loads((out / "manifest.json").read_text())
    files = {p.name: p.read_text("utf-8") for p in out.iterdir() if p.suffix in (".csv", ".toml")}
    documents = {name: json.loads((out / name).read_text()) for name in ("results.json", "trail.json")}
    with duckdb.connect(str(out / "warehouse.duckdb"), read_only=True) as connection:
        tables = connection.sql("select table_name from information_schema.tables order by 1").fetchall()
    return files, documents, manifest["tables"], tables, sorted(p.name for p in out.iterdir())


def rerun(config):
    executed = []
    results = build(config, "2023Q4", executed=executed)
    return results, set(executed) - OUTPUTS


def test_each_change_gives_what_a_full_run_gives(tmp_path):
    kept, fresh, settings = tmp_path / "kept", tmp_path / "fresh", merge({}, json.loads(json.dumps(BASE)))
    for folder in (kept, fresh):
        write_book(folder, claim_rows=developing_claims())
    rerun(write_config(kept, settings))
    for change, expected in CHANGES:
        merge(settings, change)
        _, executed = rerun(write_config(kept, settings))
        build(write_config(fresh, settings), "2023Q4")
        assert stored(kept) == stored(fresh), change
        assert executed == expected or expected is None, change
        assert executed.isdisjoint(INTAKE) or "classification" in change
    seal(kept / "out/test/2023Q4")


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    rows = [*plain_policies(), plain_policies()[0] | {"premium": "?"}]
    config = write_book(folder, rows)
    write_csv(folder / "claims.csv", [*developing_claims(), developing_claims()[0] | {"paid": "?"}])
    build(config, "2023Q4")
    return config, stored(folder)


def test_a_file_written_again_unchanged_is_read_but_rebuilds_little(first_run):
    config, before = first_run
    os.utime(config.parent / "policies.csv")
    assert rerun(config)[1] == {"policy_extract"} and stored(config.parent) == before


def test_a_change_that_keeps_the_files_size_and_date_is_seen(tmp_path):
    config, file = write_book(tmp_path), tmp_path / "claims.csv"
    rerun(config)
    status = file.stat()
    file.write_text(file.read_text().replace(",2000", ",1000"))
    os.utime(file, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert rerun(config)[0]["indication"]["loss_ratio"] == pytest.approx(0.3)


def test_edited_outputs_are_not_built_on(first_run):
    config, before = first_run
    out = config.parent / "out/test/2023Q4"
    (out / "quarantine.csv").write_text("nothing")
    assert rerun(config)[1] == {"claims"} and stored(config.parent) == before
    with duckdb.connect(str(out / "warehouse.duckdb")) as connection:
        connection.execute("update losses_by_year set capped_loss = 0")
    assert rerun(config)[1] >= INTAKE and stored(config.parent) == before


def test_a_warehouse_whose_tables_an_earlier_release_shared_out_otherwise_is_built_on(tmp_path):
    config = write_book(tmp_path, classification={"factors": ["zone"]}, rating={})
    build(config, "2023Q4")
    before, work = stored(tmp_path), tmp_path / "out/test/.work/2023Q4"
    shutil.copytree(tmp_path / "out/test/2023Q4", work)
    with Warehouse(work / "warehouse.duckdb") as warehouse:
        record = warehouse.recall("stage rate_order") | {
            "tables": warehouse.recall("stage book_in_force")["tables"]
        }
        warehouse.keep("stage rate_order", record)
        warehouse.keep("built by", None)
    assert rerun(config)[1] >= INTAKE and stored(tmp_path) == before


def test_only_the_charts_that_changed_are_drawn_again(tmp_path, monkeypatch):
    def page(folder, variable, executed):
        config = write_book(folder, claim_rows=developing_claims(), expenses={"variable": variable}, range={})
        drawn.clear()
        build(config, "2023Q4", summary=True, executed=executed)
        return (folder / "out/test/2023Q4/summary.html").read_text("utf-8"), len(drawn)

    drawn, draw = [], drawings.draw_anew
    monkeypatch.setattr(drawings, "draw_anew", lambda *given: drawn.append(given) or draw(*given))
    _, at_first = page(tmp_path / "kept", 0.2, [])
    changed, again = page(tmp_path / "kept", 0.25, [])
    assert 0 < again < at_first and changed == page(tmp_path / "fresh", 0.25, None)[0]


def test_an_extract_that_is_read_again_takes_the_room_of_the_last(tmp_path):
    config, sizes = write_demo(tmp_path, 250_000), []
    for _ in range(2):
        os.utime(tmp_path / "policies.csv")
        with closing(Run(load_config(config), Quarter.parse("2025Q4"), from_scratch=False)) as run:
            run.build("policy_extract")
        sizes.append((run.folders.work / "warehouse.duckdb").stat().st_size)
    assert sizes[1] < 1.3 * sizes[0]


def test_a_damaged_work_folder_is_started_afresh(first_run):
    config, before = first_run
    work = config.parent / "out/test/.work/2023Q4"
    work.mkdir()
    (work / "warehouse.duckdb").write_bytes(b"cut short" * 2000)
    rerun(config)
    assert stored(config.parent) == before


def test_the_drift_tests_follow_the_prior_quarter(tmp_path):
    config = write_book(tmp_path, claim_rows=developing_claims())
    rerun(config)
    build(config, "2023Q3")
    results, executed = rerun(config)
    assert "book" in executed and "policies" not in executed and results["quality"]["compared_with_prior_run"]
    shutil.rmtree(tmp_path / "out/test/2023Q3")
    assert not rerun(config)[0]["quality"]["compared_with_prior_run"]


@pytest.mark.parametrize(
    ("read", "expected"),
    [
        (lambda config: config.filing.calendar, {"filing"}),
        (lambda config: config.has_extracts, {"policies"}),
        (lambda config: config.expenses.model_dump(), {"expenses.*"}),
        (lambda config: dict(config.expenses), {"expenses.*"}),
        (lambda config: hash(config.profit), {"profit.*"}),
        (lambda config: config.trend.model_copy(), {"trend.*"}),
        (lambda config: config.states("profit.provision"), {"profit.(stated)"}),
        (lambda config: config.model_dump_json(), {"*"}),
    ],
)
def test_every_way_to_read_the_config_is_noticed(tmp_path, read, expected):
    keys = set()
    with watched(load_config(write_book(tmp_path)), keys) as config:
        read(config)
    assert keys >= expected
