"""The results, and their publication."""

from typing import Any

from assets.run import Run
from assets.stage import Report, stage
from ratewright import __version__
from ratewright.config import Config
from ratewright.config.ranges import _implausible
from ratewright.errors import show_setting
from ratewright.notes import Notes
from ratewright.results import dumps, merge, plain
from ratewright.trail.stored import FORMAT_VERSION


def _note_the_period(run: Run, notes: Notes) -> None:
    filing, start = run.config.filing, run.period.effective_date
    if filing.effective_date is None:
        notes.default("filing.effective_date", start, "six months after the valuation")
    elif start <= run.quarter.end:
        notes.warn(f"filing.effective_date ({start}) is not after the valuation ({run.quarter.end}).")
    if filing.year_weights is None:
        notes.default(
            "filing.year_weights", "trended on-level premium" if run.config._has_premium else "exposure"
        )


def _bears(key: str, config: Config) -> bool:
    section = key.partition(".")[0]
    if not config.has_experience:
        return section in config.methods
    needs = {"quality": config.claims, "classification": config.policies, "premium": config._has_premium}
    return bool(needs.get(section, True))


def _heading(run: Run) -> dict[str, Any]:
    """What the config and the calendar say, before any stage has spoken."""
    config, period, notes = run.stated, run.period, Notes()
    supplied = run.supplied(run.stages["results"])
    notes.warnings += _implausible(config, run.quarter.end)
    if run.default_quarter:
        notes.default(
            "quarter",
            str(run.quarter),
            "the latest that the data completes" if config.has_experience else "the latest that is over",
        )
    if config.has_experience:
        _note_the_period(run, notes)
    derived = {row["key"] for row in supplied}
    for key, value in config.defaults():
        if key not in derived and _bears(key, config):
            notes.default(key, value)
    settings = {key: show_setting(value) for key, value in config.settings()}
    return {
        "format_version": FORMAT_VERSION,
        "ratewright_version": __version__,
        "filing": config.filing.name,
        "quarter": str(run.quarter),
        "amendment": run.folders.amendment,
        "warnings": notes.warnings,
        "defaults_used": notes.defaults,
        "period": {
            "valuation_date": run.quarter.end,
            "year_end_month": run.calendar.year_end_month,
            "origin": config.filing.origin,
            "effective_date": period.effective_date,
            "average_written_date": period.average_written_date,
            "average_accident_date": period.average_accident_date,
        },
        "settings": settings,
        "reasons": config.reasons,
        "supplied": supplied,
        "relativities": {},
    }


@stage("outputs", gathers=True)
def results(run: Run) -> Report:
    """`results.json`: every figure of the filing, unrounded, with its warnings and the defaults that were used."""
    whole = plain(_heading(run))
    for name in run.stages["results"].deps:
        if name in run.stages:
            record = run.record(name)
            merge(merge(whole, record["results"]), record["shown"])
            whole["warnings"] += [
                warning for warning in record["warnings"] if warning not in whole["warnings"]
            ]
            whole["defaults_used"] += record["defaults"]
    whole["defaults_used"].sort()
    (run.folders.work / "results.json").write_text(dumps(whole), encoding="utf-8")
    return Report(
        figures={"warnings": len(whole["warnings"]), "defaults used": len(whole["defaults_used"])},
        files=["results.json"],
    )


@stage("outputs", ["results", "manifest"])
def published_filing(run: Run) -> Report:
    """The output folder. It replaces the last one in a single step, so a failed run changes nothing."""
    run.refuse_changed_inputs()
    run.warehouse.keep("format_version", FORMAT_VERSION)
    built = [name for name in run.stages if name != "published_filing"]
    files = [file for name in built for file in run.record(name)["files"]]
    run.close_warehouse()
    run.folders.publish(files)
    run.folders.note_success(run.inputs.digest)
    return Report(figures={"folder": run.folders.published})
