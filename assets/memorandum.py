"""What a filing says beside its figures: the actuary's text, the comparison with sealed filings, and the forms."""

from typing import Any

from assets.run import Run
from assets.stage import _CALENDAR, Report, StageRun, _Start, stage
from ratewright.config import Config
from ratewright.engine.documents import _results, _trail
from ratewright.exhibits import forms as form_exhibits
from ratewright.forms.calendar_years import _from_extracts
from ratewright.forms.filling import _filled_forms
from ratewright.packet.comparison import _compare_with
from ratewright.packet.memorandum import _render_forms
from ratewright.packet.statements import _memorandum
from ratewright.results import plain
from ratewright.trail.derivations import Derivations
from ratewright.trail.scenarios import _as_filed


def _has_change(config: Config) -> bool:
    return config.has_experience and config._has_premium


def _so_far(run: Run, name: str) -> Derivations:
    names = run.ancestors(run.stages[name])
    return Derivations(*_as_filed(_results(run, names, run.folders.amendment), _trail(run, names)))


@stage("outputs", when=lambda config: config.memorandum or config.forms)
def narrative(run: Run) -> Report:
    """Who files what, and the actuary's own text, sorted into the memorandum's sections."""
    memorandum = _memorandum(run.stated, run.quarter, run.notes)
    return Report({"memorandum": memorandum}, {"sections": len(memorandum["sections"])})


@stage("outputs", when=_has_change, gathers=True, uses_last_filing=True)
def filing_changes(run: Run) -> Report:
    """The walk from the last sealed filing to this one, and from the one that it amends, with what differs."""
    sealed, results = run._sealed(), dict[str, Any]()
    now = _so_far(run, "filing_changes") if sealed else None
    for kind, folder in sealed.items():
        assert now
        results |= _compare_with(kind, folder, now, run.notes)
    return Report(
        results, {"compared with": ", ".join(own["folder"] for own in results.values()) or "no sealed filing"}
    )


@stage(
    "premium",
    ["policies", "claims", "book"],
    when=lambda c: c.forms and c.policies and not (c.forms.state or c._earns_by_curve),
    reads=_CALENDAR,
)
def calendar_years(run: StageRun) -> Report:
    """Premium written and earned, and losses paid and incurred, in each calendar year, for the regulators' forms."""
    years = _from_extracts(
        run.warehouse,
        run.quarter,
        run.coverage,
        run._claim_columns,
        run.get(_Start)["losses_from"],
        run.notes.trail,
    )
    return Report({"calendar_years": years}, {"years": len(years)})


@stage("outputs", ["filing_changes", "narrative"], when=lambda config: config.forms)
def forms(run: Run) -> Report:
    """`forms.pdf`: the figures that the regulators' forms ask for, with a list of those that are missing."""
    so_far = _so_far(run, "forms")
    filled = plain(_filled_forms(run.stated, run.quarter, so_far, run.notes))
    results = {**so_far.results, "forms": filled}
    (run.folders.work / "forms.pdf").write_bytes(
        _render_forms(results, list(form_exhibits.exhibits(results)))
    )
    missing = sum(len(sheet["missing"]) for form in filled["filled"].values() for sheet in form["sheets"])
    return Report(
        {"forms": filled}, {"forms": len(filled["filled"]), "missing": missing}, files=["forms.pdf"]
    )
