"""The Dagster UI, served for real and driven in a browser."""

import json
import shutil
import sys
import time
import urllib.request

import dagster as dg
import psutil

from pipelines.automation import QUARTERS
from pipelines.cli import main
from pipelines.ui import prepare_instance
from tests.pipelines.daemon import history, stale
from tests.pipelines.harness import (
    HOST,
    free_port,
    needs_posix,
    results_of,
    started,
    wait_for,
    write_portfolio,
)
from tests.support import ROOT, plain_policies, write_book

STALE = (
    '{ assetNodes(assetKeys: [{path: ["claims"]}, {path: ["trend"]}]) { staleStatus(partition: "2023Q4") } }'
)


def ask(url, query):
    request = urllib.request.Request(
        f"{url}/graphql", json.dumps({"query": query}).encode(), {"Content-Type": "application/json"}
    )
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=120) as response:
        return json.load(response)["data"]


def materialise(page, url, quarter):
    page.goto(f"{url}/locations/ratewright/jobs/rate_filing")
    page.get_by_role("button", name="Materialize all").click()
    page.get_by_text("Select a partition").click()
    page.keyboard.type(quarter)
    page.get_by_text(quarter, exact=True).filter(visible=True).last.click()
    page.get_by_text("Launch runs to materialize").click()
    page.get_by_role("button", name="Launch 1 run").click()


def read(page, address, text):
    """The text of a page, once it has this. An open page keeps the server and the browser busy."""
    page.goto(address)
    page.get_by_text(text).first.wait_for()
    whole = page.inner_text("body")
    page.goto("about:blank")
    return whole


@needs_posix
def test_what_a_user_sees_and_starts_beside_packages_of_their_own(tmp_path, page):
    """The command has run the filing, and then been blocked. The user finds both, edits a trend, and runs it again."""
    config = write_book(
        tmp_path, plain_policies() + [row | {"premium": "?"} for row in plain_policies()[:30]]
    )
    assert main(["run", str(config), "--quarter", "2022Q4"]) == 1
    assert main(["run", str(write_book(tmp_path))]) == 0
    for name in ("assets", "pipelines", "sql"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "__init__.py").write_text("raise SystemExit('the wrong package')")
    port = free_port()
    command = [sys.executable, "-P", "-c", "from pipelines.cli import main; main()", "ui", "filing.toml"]
    with started([*command, "--port", port], tmp_path) as server, history(tmp_path) as instance:
        url, (done, blocked) = f"http://{HOST}:{port}", instance.get_runs()
        wait_for(lambda: ask(url, "{ assetNodes { id } }")["assetNodes"])
        page.set_default_timeout(180_000)
        page.goto(f"{url}/locations/ratewright/schedules/quarterly")
        page.locator("input[type=checkbox]").first.evaluate("switch_ => switch_.click()")
        (state,) = wait_for(
            lambda: [s for s in instance.all_instigator_state() if s.name == "quarterly" and s.is_running]
        )
        # As if that had been a quarter ago, so that a tick is due.
        instance.update_instigator_state(
            state.with_data(state.instigator_data._replace(start_timestamp=time.time() - 100 * 86_400))
        )
        write_book(tmp_path, trend={"loss": 0.04})

        assert "partition: 2022Q4" in read(page, f"{url}/runs", "indicated_change: -18.8%")
        failure = read(page, f"{url}/runs/{blocked.run_id}", "A blocking check failed")
        assert "Stack Trace" not in failure and "Traceback" not in failure
        quarantine = page.request.get(f"{url}/out/test/.work/2022Q4/quarantine.xlsx")
        assert "/out/test/.work/2022Q4/quarantine.xlsx" in failure and quarantine.ok
        assert page.request.get(f"{url}/out/test/2023Q4/warehouse.duckdb").status == 404
        assert "trend.loss_trend_factor" in read(
            page, f"{url}/assets/indication?view=overview", "column lineage"
        )
        page.goto(f"{url}/assets/published_filing?view=overview")
        with page.expect_popup() as report:
            page.get_by_role("link", name="/out/test/2023Q4/summary.html").click()
        report.value.get_by_text("Indicated change").first.wait_for()
        report.value.close()
        wait_for(lambda: stale(instance))
        why = read(page, f"{url}/assets/indication?view=checks", "trend.loss was 0 and is 0.04")
        assert "indication" in why.partition("What rests on that:")[2].partition(".")[0]
        assert ask(url, STALE)["assetNodes"] == [{"staleStatus": status} for status in ("FRESH", "STALE")]

        materialise(page, url, "2023Q4")
        wait_for(lambda: len(instance.get_runs(dg.RunsFilter(tags={"dagster/partition": "2023Q4"}))) == 2)
        page.goto("about:blank")
        wait_for(lambda: len(runs := instance.get_runs()) == 4 and all(run.is_finished for run in runs))
        (scheduled,) = instance.get_runs(dg.RunsFilter(tags={"dagster/schedule_name": "quarterly"}))
        assert scheduled.tags["dagster/partition"] == instance.get_dynamic_partitions(QUARTERS)[-1] > "2023Q4"
        assert not stale(instance) and results_of(tmp_path, "test")["trend"]["loss"] == 0.04
        assert ask(url, STALE)["assetNodes"] == 2 * [{"staleStatus": "FRESH"}] and done.is_success
        assert "telemetry:\n  enabled: false" in ask(url, "{ instance { info } }")["instance"]["info"]
        children = psutil.Process(server.pid).children(recursive=True)
        server.terminate()
        server.wait(120)
        wait_for(lambda: not any(child.is_running() and child.status() != "zombie" for child in children))


def test_a_checkout_sends_no_telemetry(tmp_path):
    """Its workspace.yaml is loaded in the daemon's test."""
    shutil.copy(ROOT / "dagster.yaml", tmp_path)
    with dg.DagsterInstance.from_config(str(tmp_path)) as instance:
        assert not instance.telemetry_enabled


def test_dagsters_settings_follow_the_portfolio_until_the_user_edits_them(tmp_path):
    def settings(runs):
        return (
            prepare_instance([write_portfolio(tmp_path, {"wi": 600}, machine={"runs": runs})])
            / "dagster.yaml"
        )

    assert "max_concurrent_runs: 3" in settings(3).read_text()
    text = settings(5).read_text()
    assert "max_concurrent_runs: 5" in text
    settings(5).write_text(edited := text.replace("14400", "600"))
    assert settings(7).read_text() == edited
