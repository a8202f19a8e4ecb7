import hashlib
import json
import socket
import subprocess
import sys

import pytest

from pipelines.cli import main
from pipelines.running import run_filing
from ratewright.errors import InputError
from tests.support import ROOT, plain_claims, plain_policies, write_book, write_csv


def digest(folder):
    return {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in folder.iterdir()}


def test_run_shows_progress_and_ends_with_the_indication(tmp_path, capfd):
    assert main(["run", str(write_book(tmp_path))]) == 0
    out, err = capfd.readouterr()
    assert out.splitlines()[-1].split() == ["Credibility-weighted", "change", "-4.4%"]
    assert "earned_premium" in err and "DEBUG" not in err


def test_json_prints_the_results_alone_with_the_contracts_keys(tmp_path, capfd):
    assert (
        main(
            [
                "run",
                str(write_book(tmp_path, classification={"factors": ["zone"]})),
                "--quarter",
                "2022Q4",
                "--json",
            ]
        )
        == 0
    )
    results = json.loads(capfd.readouterr().out)
    assert results == json.loads((tmp_path / "out/test/2022Q4/results.json").read_text())
    assert (results["format_version"], results["filing"], results["quarter"]) == (1, "test", "2022Q4")
    for section, keys in [
        (results, "warnings defaults_used"),
        (results["data"]["policies"], "read accepted quarantined"),
        (results["data"]["claims"], "read accepted quarantined"),
        (
            results["experience"][0],
            "year exposure earned_premium on_level_premium claim_count reported_loss capped_loss "
            "ultimate_loss trended_loss",
        ),
        (results["large_losses"], "cap excess_load"),
        (results["development"], "ages age_to_age tail"),
        (results["trend"], "loss premium"),
        (results["relativities"]["zone"]["A"], "indicated lower upper exposure"),
        (results["indication"], "loss_ratio indicated_change credibility credibility_weighted_change"),
    ]:
        assert set(section) >= set(keys.split())


FAULTS = {
    "no file 'claims.csv'": (2, lambda folder: (folder / "claims.csv").unlink()),
    "policies.csv is empty": (2, lambda folder: (folder / "policies.csv").write_text("")),
    "no column 'premium'": (
        2,
        lambda folder: (folder / "policies.csv").write_text("policy_id,year\n1,2020\n"),
    ),
    "unknown key trend.los": (2, lambda folder: write_book(folder, trend={"los": 0.1})),
    "one snapshot": (2, lambda folder: write_book(folder, development={"method": "chain_ladder"})),
    "blocking check failed": (1, lambda folder: write_csv(folder / "policies.csv", plain_policies()[100:])),
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_failed_run_explains_itself_and_leaves_the_last_outputs_whole(tmp_path, capfd, message):
    config, (code, spoil) = write_book(tmp_path), FAULTS[message]
    folder = run_filing(config)
    before = digest(folder)
    spoil(tmp_path)
    assert main(["run", str(config), "--json"]) == code
    out, err = capfd.readouterr()
    assert message in err and "Traceback" not in err and not out
    assert digest(folder) == before
    assert digest(run_filing(write_book(tmp_path)))["results.json"] == before["results.json"]


@pytest.mark.parametrize(
    "arguments",
    [
        ["run", "absent.toml"],
        ["run", "."],
        ["ui", "absent.toml"],
        ["demo", "d", "--policies", "0"],
        ["init", "a.csv", "b.csv"],
    ],
)
def test_bad_usage_exits_with_2(tmp_path, monkeypatch, capfd, arguments):
    monkeypatch.chdir(tmp_path)
    assert main(arguments) == 2
    assert capfd.readouterr().err.startswith("Error: ")


def test_an_output_folder_that_cannot_be_made(tmp_path, capfd):
    (tmp_path / "out").write_text("a file")
    assert main(["run", str(write_book(tmp_path))]) == 2
    assert "permissions" in capfd.readouterr().err


def test_an_extract_that_changes_during_a_run_is_not_published(tmp_path):
    def meddle(stage, _):
        if stage.name == "trend":
            write_csv(tmp_path / "claims.csv", plain_claims()[1:])

    with pytest.raises(InputError, match="changed during the run"):
        run_filing(write_book(tmp_path), on_stage=meddle)
    assert not (tmp_path / "out/test/2023Q4").exists()


def test_a_port_in_use(tmp_path, capfd):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["ui", str(write_book(tmp_path)), "--port", str(taken.getsockname()[1])]) == 2
    assert "--port" in capfd.readouterr().err


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=ROOT, check=False)


def test_help_imports_nothing_heavy():
    done = python(
        "import sys, pipelines.cli; print({'dagster', 'pandas', 'duckdb', 'pydantic', 'numpy'} & set(sys.modules))"
    )
    assert done.stdout.strip() == "set()"


def test_a_whole_run_opens_no_connection(tmp_path):
    code = f"""
import sys
def watch(event, arguments):
    if event in ("socket.connect", "socket.getaddrinfo", "socket.sendto"):
        print("NETWORK", event)
        raise OSError("no network")
sys.addaudithook(watch)
from pipelines.cli import main
sys.exit(main(["demo", {str(tmp_path)!r}, "--policies", "2000"]))
"""
    done = python(code)
    assert done.returncode == 0 and "NETWORK" not in done.stdout and "Warning:" not in done.stderr, (
        done.stderr
    )
