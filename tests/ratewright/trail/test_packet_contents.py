"""What the regulator's packet may hold, and what the seal answers for."""

import io
import json
import re
import shutil
import zipfile
from datetime import date

import duckdb
import pypdf
import pytest

from pipelines.cli import main
from ratewright.config import Config
from ratewright.config.base import _PUBLIC_FILE
from ratewright.config.extracts import Source
from ratewright.config.loading import models_in
from ratewright.drafting import write_draft
from ratewright.errors import CheckFailedError
from ratewright.trail.corrections import _CORRECTIONS
from ratewright.trail.sealing import seal
from ratewright.trail.verifying import verify
from tests.ratewright.quality.test_risks import KIND, fleets
from tests.ratewright.quality.test_risks import claims as fleet_claims
from tests.ratewright.test_config_ranges import fields
from tests.ratewright.trail.test_seals import overwrite
from tests.support import (
    ROOT,
    YEARS,
    build,
    developing_claims,
    plain_claims,
    plain_policies,
    published,
    run_book,
    write_csv,
)

MARK = "ZZSECRET"
NOTE = "about_this_packet.txt"


def marked(rows):
    """With the mark in every id, and in a spare column."""
    return [
        {k: f"{MARK}{v}" if k.endswith("_id") and v else v for k, v in row.items()} | {"remark": MARK}
        for row in rows
    ]


def leaks(archive):
    """The members that hold the mark, however they are packed."""
    found = []
    with zipfile.ZipFile(archive) as packet:
        for name in packet.namelist():
            content = packet.read(name)
            if name.endswith(".pdf"):
                content = "".join(
                    page.extract_text() for page in pypdf.PdfReader(io.BytesIO(content)).pages
                ).encode()
            if (
                leaks(io.BytesIO(content))
                if name.endswith(".xlsx")
                else MARK.encode() in re.sub(rb"\s", b"", content).upper()
            ):
                found.append(name)
    return found


def test_no_id_and_no_spare_column_of_any_input_reaches_the_packet(tmp_path):
    own = [
        {"claim_id": n, "loss_date": date(2019 + n % 5, 3, 1), "amount": 100 + n * n, "outstanding": 0}
        for n in range(1, 60)
    ]
    history = [
        {"claim_id": n, "development_year": k, "incurred": 100 * k, "outstanding": 5}
        for n in range(1, 9)
        for k in (1, 2)
    ]
    small = {
        "own": marked(own),
        "history": marked(history),
        "counts": [{"claims": n % 7 // 5} for n in range(200)],
        "exposure": marked([{"year": year, "exposure": 10} for year in range(2018, 2025)]),
        "spare": marked([{"year": year, "index": year - 1900} for year in YEARS]),
        "plain": [{"year": year, "pure_premium": year - 1900} for year in YEARS],
    }
    for name, rows in small.items():
        write_csv(tmp_path / f"{name}.csv", rows)
    rows = [
        r | {"occurrence_id": r["claim_id"][:-1], "catastrophe_id": "x" * (r["claim_id"] == "C2020-3")}
        for r in developing_claims()
    ]
    settings = {
        "catastrophes": {"threshold": 3000, "load": 0.1},
        "quality": {"severity": {"all_catastrophes": "warn"}},
        "large_losses": {"index": "spare.csv"},
        "trend": {"series": "plain.csv"},
        "experience_rating": {"claims": "own.csv", "history": "history.csv", "exposure": "exposure.csv"},
        "no_claim_discount": {"scale": "belgium_1992", "frequency": {"file": "counts.csv"}, "trials": 2},
    }
    run_book(tmp_path, marked(plain_policies()), marked(rows), "2023Q3", **settings)
    # One claim is gone since the prior quarter, and an open one is missing from the last valuation.
    rows = [
        r
        for r in rows
        if r["claim_id"] != "C2021-3" and (r["claim_id"], r["valuation_date"].month) != ("C2023-0", 12)
    ]
    results = run_book(tmp_path, marked(plain_policies()), marked(rows), summary=True, **settings)
    assert sum("vanished_claims" in warning for warning in results["warnings"]) == 2
    sealed = seal(published(tmp_path, results), with_extracts=True)
    assert leaks(sealed.packet) == [] and "own.csv" in sealed.remarks[0]
    with zipfile.ZipFile(sealed.packet) as packet:
        assert [name.rpartition("-")[2] for name in packet.namelist() if "sealed_inputs" in name] == [
            "plain.csv"
        ]
    assert len(leaks(seal(published(tmp_path, results), with_rows=True).packet)) >= 6


def test_nor_does_a_drafted_config_quote_them(tmp_path):
    paths = [
        str(
            write_csv(
                tmp_path / f"{n}.csv",
                [{k.replace("_id", " no"): v for k, v in row.items()} for row in marked(rows)],
            )
        )
        for n, rows in enumerate((plain_policies(), plain_claims()))
    ]
    assert MARK in str(write_draft(*paths, tmp_path / "filing.toml"))
    assert leaks(seal(published(tmp_path, build(tmp_path / "filing.toml", summary=True))).packet) == []


def test_the_keys_that_may_name_a_row_for_each_policy_or_claim_are_not_public():
    files = {
        key: field
        for key, field in fields(Config)
        if any(issubclass(m, Source) for m in models_in(field.annotation))
    }
    assert {key for key, field in files.items() if _PUBLIC_FILE not in field.metadata} == {
        "policies",
        "claims",
        "great_expectations.policies",
        "great_expectations.claims",
        "capital.scenarios",
        "simulation.segments.file",
        "layers.exposure_rating.profile",
        "no_claim_discount.frequency.file",
        *(f"experience_rating.{name}" for name in ("claims", "exposure", "history")),
    }


@pytest.fixture
def out(tmp_path):
    return published(tmp_path, run_book(tmp_path))


def unzipped(sealed, folder):
    shutil.unpack_archive(sealed.packet, folder)
    return folder / "2023Q4"


def test_the_packets_note_is_under_the_seal_and_excuses_nothing_else(out, tmp_path):
    packet, whole = unzipped(seal(out), tmp_path / "a"), unzipped(seal(out, with_rows=True), tmp_path / "b")
    note = (packet / NOTE).read_text()
    assert not verify(packet).faults and not verify(whole).faults
    overwrite(packet / NOTE, note + "The change is +50%.")
    assert f"Changed: {NOTE}" in verify(packet).faults
    for folder in (whole, out):
        folder.chmod(0o755)
        (folder / "warehouse.duckdb").unlink()
        assert "Missing: warehouse.duckdb" in verify(folder).faults
        overwrite(folder / NOTE, note)
        assert "Missing: warehouse.duckdb" in verify(folder).faults


def test_a_seal_of_the_first_release_gives_a_packet_that_verifies(tmp_path):
    shutil.unpack_archive(ROOT / "tests/fixtures/sealed_format_1.zip", tmp_path / "old")
    (tmp_path / "old/2023Q4" / NOTE).unlink(missing_ok=True)
    packet = unzipped(seal(tmp_path / "old/2023Q4"), tmp_path / "new")
    assert not verify(packet).faults and not (packet / "sealed_inputs").exists()


def test_what_office_finder_and_explorer_leave_is_no_part_of_a_seal(out, tmp_path):
    for name in ("~$exhibits.xlsx", ".DS_Store"):
        (out / name).write_text("before")
    sealed = seal(out, with_rows=True)
    packet = unzipped(sealed, tmp_path / "a")
    assert not {"~$exhibits.xlsx", ".DS_Store"} & {
        *sealed.document["files"],
        *(path.name for path in packet.iterdir()),
    }
    for folder in (out, packet):
        for name in (".DS_Store", "desktop.ini", "Thumbs.db"):
            overwrite(folder / name, "after")
        (folder / "~$exhibits.xlsx").unlink(missing_ok=True)
        assert not verify(folder).faults


@pytest.mark.parametrize("state", ["same", "hashed another way", "edited"])
def test_the_warehouse_is_checked_under_another_duckdb(out, state):
    manifest = json.loads((out / "manifest.json").read_text())
    manifest["versions"]["duckdb"] = "1.0.0"
    if state == "hashed another way":
        manifest["tables"]["claims"]["hash"] = "0"
    overwrite(out / "manifest.json", json.dumps(manifest))
    if state == "edited":
        with duckdb.connect(out / "warehouse.duckdb") as connection:
            connection.execute("update claims set paid = 1")
        with pytest.raises(CheckFailedError, match=r"warehouse\.duckdb.*DuckDB 1\.0\.0"):
            seal(out)
    else:
        assert ["size and time" in remark for remark in seal(out).remarks] == [True] * (state != "same")


def test_a_quarters_folder_may_be_a_link(out, tmp_path):
    elsewhere = out.rename(tmp_path / "shared drive")
    out.symlink_to(elsewhere)
    (elsewhere / "mine.txt").write_text("mine")
    for paid in (1000, 500):
        run_book(tmp_path, None, [row | {"paid": paid} for row in plain_claims()])
    assert out.is_symlink() and (elsewhere / "mine.txt").exists()
    assert json.loads((elsewhere / "results.json").read_text())["indication"]["loss_ratio"] == pytest.approx(
        0.15
    )
    assert seal(out).packet.parent == out.parent and main(["verify", str(out), "--rerun"]) == 0


def as_of_the_first_release(out):
    manifest = json.loads((out / "manifest.json").read_text())
    del manifest["corrections"]
    overwrite(out / "manifest.json", json.dumps(manifest))
    return manifest


def test_a_rerun_takes_the_defaults_of_the_filings_release(tmp_path, capfd):
    out = published(
        tmp_path, run_book(tmp_path, fleets(), fleet_claims(), claims={"unplaced": "first_row"}, **KIND)
    )
    manifest, config = as_of_the_first_release(out), out / "filing_as_run.toml"
    overwrite(config, config.read_text().replace(', "unplaced" = "first_row"', ""))
    del manifest["outputs"][config.name]
    overwrite(out / "manifest.json", json.dumps(manifest))
    seal(out)
    assert "unplaced" not in config.read_text() and main(["verify", str(out), "--rerun"]) == 0
    assert 'defaults of its own release: claims.unplaced = "first_row"' in capfd.readouterr().out


def test_a_rerun_names_the_corrections_when_a_figure_moves(out, capfd):
    manifest, results = as_of_the_first_release(out), json.loads((out / "results.json").read_text())
    results["experience"][0]["catastrophe_loss"] = 24000
    overwrite(out / "results.json", json.dumps(results))
    del manifest["outputs"]["results.json"]
    overwrite(out / "manifest.json", json.dumps(manifest))
    seal(out)
    assert main(["verify", str(out), "--rerun"]) == 1
    assert "[event_labels]" in (told := capfd.readouterr().out) and "[triangle_cells]" not in told


@pytest.mark.parametrize("correction", _CORRECTIONS, ids=lambda correction: correction.name)
def test_the_manual_gives_each_corrections_keys(correction):
    lines = (ROOT / "docs/upgrading.md").read_text(encoding="utf-8").splitlines()
    (row,) = (line for line in lines if line.startswith(f"| `{correction.name}`"))
    assert [key for key in correction.earlier if f"`{key} = " not in row] == []
