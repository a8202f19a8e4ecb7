"""The exhibits in three formats."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from assets.run import Run
from assets.stage import Report, stage
from ratewright.exhibits.drawings import Drawings
from ratewright.exhibits.html import render_summary
from ratewright.results import load_results
from ratewright.trail.derivations import Derivations
from ratewright.trail.scenarios import _as_filed
from ratewright.trail.stored import TRAIL, read_document


@contextmanager
def _drawings(run: Run) -> Iterator[Drawings]:
    earlier = run.warehouse.recall("charts") or {}
    yield (drawings := Drawings(earlier))
    if drawings.used != earlier:
        run.warehouse.keep("charts", drawings.used)


def _filed(run: Run) -> tuple[dict[str, Any], dict[str, Any]]:
    """The results and the trail that the regulator sees."""
    return _as_filed(load_results(run.folders.work), read_document(run.folders.work, TRAIL))


def _page(run: Run, derivations: Derivations) -> str:
    with _drawings(run) as draw:
        return render_summary(derivations.results, derivations, draw)


@stage("outputs", ["results", "trail"])
def summary(run: Run) -> Report:
    """`summary.html`: the exhibits and their charts in one offline file, each figure linked to its derivation."""
    page = _page(run, Derivations.open(run.folders.work))
    (run.folders.work / "summary.html").write_text(page, encoding="utf-8")
    return Report(figures={"exhibits": page.count('<section class="exhibit"')}, files=["summary.html"])


@stage("outputs", ["results", "trail"])
def workbook(run: Run) -> Report:
    """`exhibits.xlsx`: every exhibit, with live formulas from the experience by year to the indicated change."""
    from ratewright.packet.workbook import write_workbook

    formulas = write_workbook(Derivations(*_filed(run)), run.folders.work / "exhibits.xlsx")
    return Report(figures={"formulas": formulas}, files=["exhibits.xlsx"])


@stage("outputs", ["results", "trail"])
def memorandum(run: Run) -> Report:
    """`memorandum.pdf`: the actuarial memorandum with its numbered exhibits, for the actuary to sign."""
    from ratewright.packet.memorandum import render_memorandum

    with _drawings(run) as draw:
        document = render_memorandum(_filed(run)[0], draw)
    (run.folders.work / "memorandum.pdf").write_bytes(document)
    return Report(figures={"kilobytes": len(document) // 1000}, files=["memorandum.pdf"])
