"""The rate-change summary, and the exhibits in three formats."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from assets.premium import _levels
from assets.run import Run
from assets.stage import Report, stage
from ratewright.exhibits.drawings import Drawings
from ratewright.exhibits.html import render_summary
from ratewright.rating.rate_change import summarise_change
from ratewright.results import load_results
from ratewright.trail.derivations import Derivations


@stage("rating", ["indication", "rate_order"], when=lambda config: config._has_premium)
def rate_change(run: Run) -> Report:
    """The indicated and selected change, written premium and its change, and the policyholders affected."""
    found = run.results_of("indication")
    book: dict[str, Any] = {"basis": "of the book in force"}
    order = run.results_of("rate_order").get("rate_order") if "rate_order" in run.stages else None
    if not run.config.has_extracts:
        latest = found["experience"][-1]
        premium = latest["on_level_premium"] * 12 / min(latest["age"], 12)
        book = {"premium": premium, "policies": None, "basis": "from the latest year's on-level premium"}
    elif not order:
        book |= run.warehouse.row("rating/in_force_total", valuation=run.quarter.end, **_levels(run))
    indicated = found["indication"]["credibility_weighted_change"]
    summary = summarise_change(indicated, order, book, run.config.filing.policy_term_months, run.notes.trail)
    if run.config.policies and run.config.policies.risk:
        summary["risks"] = book["risks"] if "risks" in book else run.warehouse.count("book_in_force")
    names = ("selected_change", "written_premium", "written_premium_change")
    return Report({"rate_change": summary}, {name.replace("_", " "): summary[name] for name in names})


@contextmanager
def _drawings(run: Run) -> Iterator[Drawings]:
    earlier = run.warehouse.recall("charts") or {}
    yield (drawings := Drawings(earlier))
    if drawings.used != earlier:
        run.warehouse.keep("charts", drawings.used)


@stage("outputs", ["results", "trail"])
def summary(run: Run) -> Report:
    """`summary.html`: the exhibits and their charts in one offline file, each figure linked to its derivation."""
    derivations = Derivations.open(run.folders.work)
    with _drawings(run) as draw:
        page = render_summary(derivations.results, derivations, draw)
    (run.folders.work / "summary.html").write_text(page, encoding="utf-8")
    return Report(figures={"exhibits": page.count('<section class="exhibit"')}, files=["summary.html"])


@stage("outputs", ["results", "trail"])
def workbook(run: Run) -> Report:
    """`exhibits.xlsx`: every exhibit, with live formulas from the experience by year to the indicated change."""
    from ratewright.packet.workbook import write_workbook

    formulas = write_workbook(Derivations.open(run.folders.work), run.folders.work / "exhibits.xlsx")
    return Report(figures={"formulas": formulas}, files=["exhibits.xlsx"])


@stage("outputs", ["results", "trail"])
def memorandum(run: Run) -> Report:
    """`memorandum.pdf`: the actuarial memorandum with its numbered exhibits, for the actuary to sign."""
    from ratewright.packet.memorandum import render_memorandum

    with _drawings(run) as draw:
        document = render_memorandum(load_results(run.folders.work), draw)
    (run.folders.work / "memorandum.pdf").write_bytes(document)
    return Report(figures={"kilobytes": len(document) // 1000}, files=["memorandum.pdf"])
