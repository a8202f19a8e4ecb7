"""Checks that a run's trail, source lines and workbook give its figures."""

import os
import shutil
import subprocess
from collections import defaultdict

import openpyxl
import pytest

from ratewright.exhibits.html import render_summary
from ratewright.packet.narrative import narrative
from ratewright.results import merge
from ratewright.trail.derivations import Derivations
from ratewright.trail.formula import evaluate
from ratewright.trail.source_lines import source_lines
from tests.support import build, published, write_book, write_config, write_csv


def audited(config, quarter=None, summary=False):
    """The results, once every formula of the trail has given its figure and the exhibits have been made."""
    results = build(config, quarter, summary)
    found = Derivations.open(published(config.parent, results))
    for step in found.beneath(found.recorded):
        if step.formula is not None:
            assert evaluate(step.formula, found.values.__getitem__) == pytest.approx(
                step.value, rel=1e-11, abs=1e-12
            ), step.path
    assert render_summary(results, found, lambda *_: "") and narrative(results, {})
    return results


def book(folder, policy_rows=None, claim_rows=None, quarter=None, **settings):
    return audited(write_book(folder, policy_rows, claim_rows, **settings), quarter)


def summed(folder, rows, **settings):
    """Of experience by year, without trend or development unless `settings` say otherwise."""
    write_csv(folder / "experience.csv", rows)
    base = {
        "filing": {"name": "test"},
        "experience": {"path": "experience.csv"},
        "premium": {"trend": 0.0},
        "development": {"method": "none"},
        "trend": {"loss": 0.0},
        "expenses": {"variable": 0.25},
    }
    return audited(write_config(folder, merge(base, settings)))


def assert_lines_add_up(folder, *figures):
    found = Derivations.open(folder)
    for figure in figures:
        sums = defaultdict(float)
        for path, *_, contribution in source_lines(folder, found, figure):
            sums[path] += contribution
        assert sums and sums == pytest.approx({path: found.values[path] for path in sums}, rel=1e-9)


def recalculated(book, folder):
    """Saving with openpyxl drops the stored values, so LibreOffice must work out every formula."""
    if not shutil.which("soffice"):
        assert not os.environ.get("CI"), "CI must have LibreOffice"
        pytest.skip("needs LibreOffice on the PATH")
    book.save(folder / "book.xlsx")
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    subprocess.run(
        [
            "soffice",
            profile,
            "--headless",
            "--convert-to",
            "xlsx",
            "--outdir",
            folder / "done",
            folder / "book.xlsx",
        ],
        check=True,
        capture_output=True,
        timeout=180,
    )
    return openpyxl.load_workbook(folder / "done/book.xlsx", data_only=True)


def line(book, label):
    return next(row[1] for row in book["Summary"] if str(row[0].value).endswith(f") {label}"))


def assert_workbook_recalculates(out, folder, formulas):
    """LibreOffice gets every stored value from more than so many formulas. Returns its workbook."""
    book, stored = (
        openpyxl.load_workbook(out / "exhibits.xlsx", data_only=values) for values in (False, True)
    )
    again = recalculated(book, folder)
    places = [
        (sheet.title, cell.coordinate)
        for sheet in book
        for row in sheet
        for cell in row
        if cell.data_type == "f"
    ]
    assert len(places) > formulas
    assert [again[s][c].value for s, c in places] == pytest.approx(
        [stored[s][c].value for s, c in places], rel=1e-11
    )
    return again
