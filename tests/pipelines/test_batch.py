"""`ratewright run FOLDER`."""

import json
import os
from pathlib import Path

import dagster as dg
import psutil
import pytest

from pipelines.cli import main
from pipelines.definitions import definitions_for
from pipelines.jobs import JOB
from pipelines.processes import Processes
from pipelines.running import QUIET
from ratewright.errors import RatewrightError
from tests.pipelines.harness import (
    change_for,
    die,
    needs_posix,
    overview_of,
    webhook,
    write_experience,
    write_portfolio,
    write_toml,
)

FROM_WIDE = {"credibility": {"complement": False, "complement_from": "wide"}}


def test_a_backfill_in_which_some_filings_fail(tmp_path, warm, capfd):
    with webhook() as (url, posted):
        write_portfolio(tmp_path, {"wide": 900, "ia": 600, "mn": 600, "nd": 600}, notice={"webhook": url})
        write_toml(tmp_path / "ia.toml", FROM_WIDE | {"expenses": {"variable": 0.25}})
        (tmp_path / "mn.toml").write_text("[expenses\n")
        (tmp_path / "nd.csv").unlink()
        assert main(["run", str(tmp_path), "--from", "2022Q4", "--runs", "2", "--json"]) == 2
    out, err = capfd.readouterr()
    assert "2 of 6 runs failed" in err and "Traceback" not in err
    rows = {row["filing"]: row for row in json.loads(out)["filings"]}
    assert [(name, row["status"]) for name, row in rows.items()] == [
        ("mn", "failed"),
        ("nd", "failed"),
        ("ia", "current"),
        ("wide", "current"),
    ]
    assert "not valid TOML" in rows["mn"]["error"] and "no file 'nd.csv'" in rows["nd"]["error"]
    assert sorted(notice["filing"] for notice in posted) == ["mn", "nd"]

    def weighted(years):
        credibility = (20 * years / 400) ** 0.5
        return credibility * change_for(600, 0.25) + (1 - credibility) * credibility * change_for(900)

    assert rows["ia"]["indicated_change"] == pytest.approx(change_for(600, 0.25))
    assert rows["ia"]["credibility_weighted_change"] == pytest.approx(weighted(5))
    assert rows["ia"]["movement"] == pytest.approx(weighted(5) - weighted(4))

    assert main(["overview", str(tmp_path)]) == 0
    assert f"{100 * (weighted(5) - weighted(4)):+.1f} points" in capfd.readouterr().out

    # Any asset of the state first brings the countrywide filing up to date.
    write_experience(tmp_path / "wide.csv", 700)
    job = definitions_for([tmp_path]).resolve_job_def(JOB)
    picked = [dg.AssetKey("countrywide_indication")]
    result = job.execute_in_process(QUIET, partition_key="ia|2023Q4", asset_selection=picked)
    (made,) = result.get_asset_materialization_events()
    assert made.materialization.metadata["change"].value == pytest.approx(change_for(700) / 2, abs=1e-6)
    assert [overview_of(tmp_path)[name]["status"] for name in ("wide", "ia")] == ["current", "out of date"]


def test_a_state_fails_with_the_cause_that_stops_its_complement(tmp_path, capfd):
    write_portfolio(tmp_path, {"wide": 900, "ia": 600})
    write_toml(tmp_path / "ia.toml", FROM_WIDE)
    (tmp_path / "wide.csv").unlink()
    assert main(["run", str(tmp_path / "ia.toml")]) == 2
    assert "ia draws on wide, which cannot be built." in capfd.readouterr().err
    assert "no file 'wide.csv'" in overview_of(tmp_path)["ia"]["error"]


def test_an_unknown_filing_is_named(tmp_path, capfd):
    assert main(["run", str(write_portfolio(tmp_path, {"wisconsin": 600})), "--only", "wisconson"]) == 2
    assert "Did you mean 'wisconsin'?" in capfd.readouterr().err


def die_unless(marker):
    if not marker.exists():
        marker.touch()
        die()
    return os.getpid()


@needs_posix
def test_a_killed_process_is_replaced_a_few_times(tmp_path, warm):
    processes = Processes(retries=1)
    try:
        assert processes.call(die_unless, tmp_path / "died") == processes.call(os.getpid) != os.getpid()
        with pytest.raises(RatewrightError, match="was killed, perhaps for want of memory"):
            processes.call(die)
        with pytest.raises(RatewrightError, match=r"(?s)A fault in Ratewright.*ValueError"):
            processes.call(int, "x")
        with pytest.raises(RatewrightError, match="absent: No such file"):
            processes.call(Path.read_text, tmp_path / "absent")
    finally:
        processes.stop()


def test_a_process_starts_as_it_does_for_users_and_ends_by_itself():
    processes = Processes(retries=0)
    pid = processes.call(os.getpid)
    assert psutil.pid_exists(pid)
    processes.finish()
    assert not psutil.pid_exists(pid)
    processes.stop()
    with pytest.raises(KeyboardInterrupt):
        processes.call(os.getpid)
