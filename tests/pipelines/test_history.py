"""What Dagster's history holds after runs from the command line and Python, and after an edit."""

import errno
import json
import os
import sqlite3
from datetime import UTC, datetime

import dagster as dg
import pytest
from dagster._core.storage.partition_status_cache import get_and_update_asset_status_cache_value

import ratewright as rw
from pipelines.automation import QUARTERS
from pipelines.cli import main
from pipelines.definitions import _with_history
from pipelines.jobs import JOB
from pipelines.running import QUIET
from pipelines.ui import prepare_instance
from ratewright.outputs import Folders
from tests.coverages import write_coverages
from tests.pipelines.daemon import ask_for_a_backfill, checks, history, stale
from tests.pipelines.harness import overview_of, results_of, write_experience, write_portfolio, write_toml
from tests.support import plain_policies, write_book

pytestmark = pytest.mark.filterwarnings("ignore:Non-compliant tag keys")


def latest(instance, asset, partition):
    wanted = dg.AssetRecordsFilter(dg.AssetKey.from_user_string(asset), asset_partitions=[partition])
    return instance.fetch_materializations(wanted, 1).records[0].asset_materialization


def look_for_changes(folder, instance, cursor=None):
    repository = _with_history([folder]).get_repository_def()
    with dg.build_sensor_context(instance=instance, repository_def=repository, cursor=cursor) as context:
        return repository.get_sensor_def("changes").evaluate_tick(context)


def test_every_run_is_in_one_history_and_an_edit_shows_for_its_filing_alone(tmp_path, warm):
    write_portfolio(tmp_path, {"ia": 600, "wi": 600})
    assert main(["run", str(tmp_path)]) == 0
    write_experience(tmp_path / "wi.csv", 950)
    assert main(["run", str(tmp_path / "wi.toml")]) == main(["run", str(tmp_path / "wi.toml")]) == 0
    write_experience(tmp_path / "ia.csv", 450)
    rw.Filing(tmp_path / "ia.toml").run()
    with history(tmp_path) as instance:
        runs = [(run.tags["dagster/partition"], run.tags["indicated_change"]) for run in instance.get_runs()]
        assert runs[:2] == [("ia|2023Q4", "-37.5%"), ("wi|2023Q4", "+25.0%")]
        assert len(runs) == 4
        top = next(iter(latest(instance, "published_filing", "wi|2023Q4").metadata.items()))
        assert (top[0], top[1].value) == ("Indicated change", runs[1][1])
        quiet = look_for_changes(tmp_path, instance)
        assert not quiet.asset_events and not stale(instance)
        write_toml(tmp_path / "wi.toml", {"trend": {"loss": 0.04}})
        edited = look_for_changes(tmp_path, instance, quiet.cursor)
        assert [(event.asset_key.path, event.partition) for event in edited.asset_events] == [
            (["assumptions", "trend"], "wi|2023Q4")
        ]
        assert stale(instance) == {
            (name, "wi|2023Q4") for name in ("trend", "indication", "published_filing")
        }
        assert (
            "trend.loss was 0 and is 0.04" in checks(instance, "trend", "up_to_date")["wi|2023Q4"].description
        )
        assert not look_for_changes(tmp_path, instance, edited.cursor).asset_events
        write_toml(tmp_path / "wi.toml", {})
        look_for_changes(tmp_path, instance, edited.cursor)
        assert not stale(instance)


def test_a_blocked_run_marks_the_asset_at_fault_and_no_other_filing_or_asset(tmp_path):
    bad = [row | {"policy_id": "x", "premium": "?"} for row in plain_policies()[:30]]
    write_book(tmp_path, plain_policies() + bad, filing={"name": "bad"}).rename(tmp_path / "bad.toml")
    write_book(tmp_path / "good", plain_policies() + bad[:1])
    paths = {name: {"path": f"good/{name}.csv"} for name in ("policies", "claims")}
    write_toml(
        tmp_path / "good.toml", {"filing": {"name": "good"}, "development": {"method": "none"}, **paths}
    )
    assert [main(["run", str(tmp_path / f"{name}.toml")]) for name in ("bad", "bad", "good")] == [1, 1, 0]
    with history(tmp_path) as instance:
        shares, validity = (
            checks(instance, "policies", check) for check in ("quarantined_share", "validity")
        )
        assert (shares["bad|2023Q4"].passed, shares["bad|2023Q4"].severity.value) == (False, "ERROR")
        assert shares["good|2023Q4"].passed and validity["good|2023Q4"].severity.value == "WARN"
        assert shares["good|2023Q4"].metadata["Also see"].value == "It fails for bad|2023Q4."
        assert (tmp_path / shares["bad|2023Q4"].metadata["Quarantined rows"].value.lstrip("/")).is_file()
        graph, failed = _with_history([tmp_path / "bad.toml"]).resolve_asset_graph(), []
        with dg.partition_loading_context(dynamic_partitions_store=instance):
            for key in graph.materializable_asset_keys:
                partitions = graph.get(key).partitions_def
                status = get_and_update_asset_status_cache_value(instance, key, partitions)
                if status and status.deserialize_failed_partition_subsets(partitions):
                    failed.append(key.path[0])
        assert failed == ["policies"]
        of_claims = instance.event_log_storage.get_asset_check_execution_history(
            dg.AssetCheckKey(dg.AssetKey("claims"), "validity"), 9
        )
        assert [record.partition for record in of_claims] == ["good|2023Q4"]
        (entry,) = instance.all_logs(instance.get_runs()[1].run_id, dg.DagsterEventType.STEP_FAILURE)
    error = entry.dagster_event.step_failure_data.error
    assert "A blocking check failed" in error.message and not error.stack and not error.cause


def test_the_countrywide_filing_is_built_first_as_a_run_of_its_own(tmp_path):
    write_portfolio(tmp_path, {"us": 700, "wi": 600})
    write_toml(tmp_path / "wi.toml", {"credibility": {"complement_from": "us"}})
    (tmp_path / "portfolio.toml").write_text(
        (tmp_path / "portfolio.toml").read_text().replace(', "complement" = 0.0', "")
    )
    assert main(["run", str(tmp_path / "wi.toml")]) == 0
    with history(tmp_path) as instance:
        assert {run.tags["dagster/partition"] for run in instance.get_runs()} == {"us|2023Q4", "wi|2023Q4"}
        assert instance.get_materialized_partitions(dg.AssetKey("countrywide_indication")) == {"wi|2023Q4"}
    graph = _with_history([tmp_path]).resolve_asset_graph()
    assert dg.AssetKey("countrywide_filing") in graph.get(dg.AssetKey("countrywide_indication")).parent_keys


@pytest.mark.parametrize("damage", ["history/runs.db", "history/runs/index.db", "dagster.yaml", "a table"])
def test_damaged_history_does_not_stop_a_filing(tmp_path, capsys, damage):
    config = write_portfolio(tmp_path, {"wi": 600}) / "wi.toml"
    (home := tmp_path / "out/.dagster").joinpath("history/runs").mkdir(parents=True)
    if damage == "a table":
        (home / "dagster.yaml").write_text("{}")
        history(tmp_path).dispose()
        with sqlite3.connect(home / "history/runs/index.db") as index:
            index.execute("drop table asset_check_executions")
    else:
        (home / damage).write_bytes(b"\x00: [" * 5000)
    assert main(["run", str(config), "--json"]) == 0
    printed = capsys.readouterr()
    assert "not in Dagster's history" in printed.err and "Traceback" not in printed.err
    assert json.loads(printed.out) == results_of(tmp_path, "wi")


def test_the_schedule_asks_for_a_new_quarter_and_a_dry_run_adds_no_partition(tmp_path):
    repository = _with_history([write_portfolio(tmp_path, {"wi": 600}) / "wi.toml"]).get_repository_def()
    due = datetime(2031, 1, 15, 6, tzinfo=UTC)
    with (
        dg.instance_for_test() as instance,
        dg.build_schedule_context(instance, due, repository_def=repository) as context,
    ):
        (request,) = repository.get_schedule_def("quarterly").evaluate_tick(context).run_requests
        assert request.tags["dagster/partition"] == "2030Q4" and not instance.get_dynamic_partitions(QUARTERS)


def test_a_backfill_builds_the_prior_quarter_first_whichever_run_starts_first(tmp_path):
    config = write_book(tmp_path)
    with dg.DagsterInstance.from_config(str(prepare_instance([config]))) as instance:
        ask_for_a_backfill(instance, "2023Q3", "2023Q4")
        job = _with_history([config]).resolve_job_def(JOB)
        assert job.execute_in_process(
            QUIET, instance, partition_key="2023Q4", tags={"dagster/backfill": "earlier"}
        ).success
        assert instance.get_materialized_partitions(dg.AssetKey("published_filing")) == {"2023Q3", "2023Q4"}
    assert results_of(tmp_path, "test")["quality"]["compared_with_prior_run"]


def test_a_retry_is_dagsters(tmp_path, monkeypatch):
    write_portfolio(tmp_path, {"wi": 600}, retries={"wait_seconds": 0})
    faults, publish = [OSError(errno.ESTALE, os.strerror(errno.ESTALE))], Folders.publish

    def flaky(*arguments):
        if faults:
            raise faults.pop()
        publish(*arguments)

    monkeypatch.setattr(Folders, "publish", flaky)
    with dg.DagsterInstance.from_config(str(prepare_instance([tmp_path]))) as instance:
        result = (
            _with_history([tmp_path])
            .resolve_job_def(JOB)
            .execute_in_process(QUIET, instance, partition_key="2023Q4")
        )
    kinds = [event.event_type_value for event in result.all_events]
    assert result.success and kinds.count("STEP_UP_FOR_RETRY") == kinds.count("STEP_RESTARTED") == 1
    assert len(built := [event.asset_key for event in result.get_asset_materialization_events()]) == len(
        set(built)
    )


def test_each_coverage_is_a_group_and_the_overview_has_its_row(tmp_path, capsys):
    write_toml(tmp_path / "portfolio.toml", {})
    config = write_coverages(tmp_path, coverages={"BI": {}, "PD": {}}, classification={}, rating=None)
    assert main(["run", str(config)]) == 0
    assert "Total" in capsys.readouterr().out.splitlines()[-1]
    graph = _with_history([config]).resolve_asset_graph()
    assert graph.get(dg.AssetKey(["PD", "trend"])).group_name == "PD"
    with history(tmp_path) as instance:
        made = latest(instance, "BI/indication", "2023Q4").metadata
        assert ("BI/trend", "loss_trend_factor") in {
            (dep.asset_key.to_user_string(), dep.column_name)
            for dep in made["dagster/column_lineage"].value.deps_by_column["trended_loss"]
        }
        config.write_text(config.read_text().replace('"PD" = {  }', '"PD" = { trend.loss = 0.1 }'))
        look_for_changes(tmp_path, instance)
        names = ("BI/indication", "PD/indication", "indication")
        assert [checks(instance, name, "up_to_date")["2023Q4"].passed for name in names] == [
            True,
            False,
            False,
        ]
    rows = overview_of(tmp_path)["test"]["coverages"]
    own = results_of(tmp_path, "test")["coverages"]
    assert {row["coverage"]: row["indicated_change"] for row in rows} == {
        n: own[n]["indication"]["indicated_change"] for n in own
    }
