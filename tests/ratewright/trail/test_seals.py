import hashlib
import json
import shutil
import zipfile
from datetime import date

import pytest

from pipelines.cli import main
from ratewright.errors import CheckFailedError
from ratewright.results import load_results
from ratewright.trail.sealing import seal
from ratewright.trail.verifying import verify
from tests.support import ROOT, build, claim, plain_claims, plain_policies, published, run_book, write_csv


def overwrite(path, text):
    path.parent.chmod(0o755)
    path.unlink(missing_ok=True)
    path.write_text(text)


@pytest.fixture
def out(tmp_path):
    return published(tmp_path, run_book(tmp_path))


def test_the_manifest(out, tmp_path):
    manifest = json.loads((out / "manifest.json").read_text())
    digest = hashlib.sha256((tmp_path / "claims.csv").read_bytes()).hexdigest()
    assert {"key": "claims.path", "name": "claims.csv", "sha256": digest} in manifest["inputs"]
    assert manifest["config"]["credibility"]["full_standard"] == 1082 and len(manifest["checks"]) > 20
    assert str(tmp_path) not in (out / "manifest.json").read_text() + (out / "trail.json").read_text()
    run_book(tmp_path, None, plain_claims()[1:])
    again = json.loads((out / "manifest.json").read_text())["tables"]
    assert again["policy_rows"] == manifest["tables"]["policy_rows"]
    assert again["losses_by_year"]["hash"] != manifest["tables"]["losses_by_year"]["hash"]


def test_verify_names_what_changed(out, capfd):
    assert main(["verify", str(out)]) == 1
    assert main(["seal", str(out)]) == 0
    digest = hashlib.sha256((out / "seal.json").read_bytes()).hexdigest()
    assert f"sha256:{digest}" in capfd.readouterr().out
    assert not any(path.stat().st_mode & 0o222 for path in (out, *out.iterdir()))
    assert main(["verify", str(out), "--digest", f"sha256:{digest}"]) == 0
    assert main(["verify", str(out), "--digest", "0" * 64]) == 1
    assert main(["explain", str(out), "trend.loss", "--rows", str(out / "lines.csv")]) == 2
    overwrite(out / "results.json", "{}")
    overwrite(out / "extra.txt", "")
    (out / "quarantine.csv").unlink()
    assert sorted(verify(out).faults) == [
        "Added: extra.txt",
        "Changed: results.json",
        "Missing: quarantine.csv",
    ]
    overwrite(out / "seal.json", "{")
    assert main(["verify", str(out)]) == 2 and "is damaged" in capfd.readouterr().err


def test_edited_outputs_are_not_sealed(out):
    overwrite(out / "results.json", (out / "results.json").read_text() + " ")
    with pytest.raises(CheckFailedError, match=r"results\.json"):
        seal(out)
    assert not (out / "seal.json").exists()


def test_an_amendment_stands_beside_and_is_chained(out, tmp_path):
    first = seal(out)
    write_csv(tmp_path / "claims.csv", [row | {"paid": 1000} for row in plain_claims()])
    assert build(tmp_path / "filing.toml")["amendment"] == 1
    amended = out.with_name("2023Q4_amendment_1")
    assert [load_results(folder)["indication"]["loss_ratio"] for folder in (out, amended)] == pytest.approx(
        [0.6, 0.3]
    )
    assert seal(amended).document["previous"] == {"folder": "2023Q4", "digest": first.digest}
    assert not verify(out).faults and not verify(amended).faults
    overwrite(out / "seal.json", (out / "seal.json").read_text() + " ")
    assert all("Chain broken" in verify(folder).faults[0] for folder in (out, amended))


def test_the_packet_holds_no_policyholders_rows_unless_asked(tmp_path):
    policies = [row | {"policy_id": f"SECRET{row['policy_id']}"} for row in plain_policies()]
    claims = [row | {key: f"SECRET{row[key]}" for key in ("claim_id", "policy_id")} for row in plain_claims()]
    claims += [
        claim("SECRET-a", "SECRET-x", date(2022, 1, 1), 5),
        claim("SECRET-b", "SECRETP1", date(2022, 1, 1), 9000),
    ]
    results = run_book(tmp_path, [*policies, policies[0]], claims, catastrophes={"threshold": 5000})
    out = published(tmp_path, results)
    (out / "mine.txt").write_text("SECRET")
    with zipfile.ZipFile(seal(out, with_extracts=True).packet) as packet:
        assert [name for name in packet.namelist() if b"SECRET" in packet.read(name)] == []
        packet.extractall(tmp_path / "regulator")
    assert not verify(tmp_path / "regulator/2023Q4").faults
    with zipfile.ZipFile(seal(out, with_rows=True).packet) as packet:
        assert {"2023Q4/warehouse.duckdb", "2023Q4/mine.txt"} < set(packet.namelist())


def test_a_rerun_finds_its_inputs_and_catches_a_resealed_figure(tmp_path, capfd):
    write_csv(tmp_path / "data/p-2023Q4.csv", plain_policies())
    home = tmp_path / "filing"
    settings = {"policies": {"path": "../data/p-{quarter}.csv"}, "claims": {"path": str(home / "claims.csv")}}
    out = published(
        home, run_book(home, filing={"year_weights": {2022: 1, 2023: 2}, "experience_years": 2}, **settings)
    )
    seal(out)
    assert main(["verify", str(out), "--rerun"]) == 0
    results, document = load_results(out), json.loads((out / "seal.json").read_text())
    results["indication"]["indicated_change"] = 0.5
    overwrite(out / "results.json", json.dumps(results))
    document["files"]["results.json"] = hashlib.sha256((out / "results.json").read_bytes()).hexdigest()
    overwrite(out / "seal.json", json.dumps(document))
    assert main(["verify", str(out)]) == 0 and main(["verify", str(out), "--rerun"]) == 1
    assert "Differs: indication.indicated_change was 0.5" in capfd.readouterr().out
    write_csv(home / "claims.csv", plain_claims()[1:])
    assert (
        main(["verify", str(out), "--rerun"]) == 1
        and "not the file that the filing read" in capfd.readouterr().err
    )


def test_a_sealed_filing_of_format_1_still_opens(tmp_path, capfd):
    shutil.unpack_archive(ROOT / "tests/fixtures/sealed_format_1.zip", tmp_path)
    out = str(tmp_path / "2023Q4")
    assert main(["verify", out, "--rerun"]) == 0
    assert main(["explain", out, "experience.2023.ultimate_loss", "--rows", str(tmp_path / "lines.csv")]) == 0
    assert (
        "ultimate_loss = 24,000" in capfd.readouterr().out
        and "C2023-0" in (tmp_path / "lines.csv").read_text()
    )
    assert main(["diff", out, out]) == 0
