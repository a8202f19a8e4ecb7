"""One page of all filings: the indicated change, its movement, and what failed."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any
from urllib.parse import quote

from filelock import FileLock

from ratewright.config import load_config
from ratewright.errors import RatewrightError
from ratewright.exhibits.html import render_overview
from ratewright.exhibits.model import _has_change
from ratewright.monitoring.signals import _signals
from ratewright.outputs import Folders, read_note, undated_failure, write_atomically, write_note
from ratewright.periods import Quarter
from ratewright.portfolio.members import complement_chain, members, stands
from ratewright.results import dumps, load_results
from ratewright.trail.stored import FORMAT_VERSION, SEAL, trusting

PAGE = "overview.html"
STATUSES = ("failed", "out of date", "not run", "current", "sealed")


def note_undated_failure(folder: Path, name: str, message: str | None) -> None:
    """For a run that failed before its quarter was known. None clears it."""
    path = undated_failure(folder / "out" / name)
    if message or path.exists():
        write_note(path, message)


def write_overview(
    folder: Path, filings: Mapping[str, Path], quarter: Quarter | None = None
) -> dict[str, Any]:
    """Write `out/overview.html` and `out/overview.json`. Without a quarter, each filing shows its latest."""
    (folder / "out").mkdir(exist_ok=True)
    with FileLock(folder / "out" / ".overview.lock"):
        rows = [_row(folder, name, path, quarter) for name, path in filings.items()]
        rows.sort(key=lambda row: (min(STATUSES.index(row["status"]), 3), "signals" not in row))
        overview = {"format_version": FORMAT_VERSION, "filings": rows}
        write_atomically(folder / "out" / "overview.json", dumps(overview))
        write_atomically(folder / "out" / PAGE, render_overview(overview, STATUSES))
    return overview


def refresh_overview(folder: Path) -> None:
    """After a run. The page is not worth failing the run for: the next one writes it again."""
    with suppress(RatewrightError, OSError):
        write_overview(folder, members(folder))


def _row(folder: Path, name: str, path: Path, quarter: Quarter | None) -> dict[str, Any]:
    home = folder / "out" / name
    filed = _quarters(home, r"([0-9]{4}Q[1-4])")
    # A mistyped year must not stand as the latest quarter until it comes.
    failed = [q for q in _quarters(home / ".work", r"([0-9]{4}Q[1-4])\.failed") if q.end <= date.today()]
    quarter = quarter or max([*filed, *failed], default=None)
    row: dict[str, Any] = {
        "filing": name,
        "quarter": quarter and str(quarter),
        "status": "not run",
        "failed_checks": [],
        "other_failures": {str(q): Folders(home, q).failure for q in sorted(failed) if q != quarter},
    }
    error = read_note(undated_failure(home))
    try:
        if quarter:
            folders = Folders(home, quarter)
            error = error or folders.failure
            if quarter in filed:
                with trusting(folders.latest):
                    row |= _figures(folders, max((q for q in filed if q < quarter), default=None))
                row["status"] = _status(folders, path)
        load_config(path)
    except RatewrightError as fault:
        error = str(fault)
    return row | {"error": error} | ({"status": "failed"} if error else {})


def _quarters(folder: Path, pattern: str) -> list[Quarter]:
    names = (re.fullmatch(pattern, path.name) for path in folder.glob("*"))
    return [Quarter.parse(found[1]) for found in names if found]


def _status(folders: Folders, path: Path) -> str:
    if (folders.latest / SEAL).exists():
        return "sealed"
    with suppress(RatewrightError):
        config = load_config(path)
        if all(stands(link, folders.quarter) for link in (config, *complement_chain(config))):
            return "current"
    return "out of date"


def _figures(folders: Folders, prior: Quarter | None) -> dict[str, Any]:
    results = load_results(folders.latest)
    findings = results.get("quality", {}).get("findings", ())
    found = {
        "page": quote(f"{folders.filing.name}/{folders.latest.name}/summary.html"),
        "warnings": len(results["warnings"]),
        "failed_checks": [f"{f['subject']}: {f['rule']}" for f in findings if not f["passed"]],
    }
    if signals := _signals(results):
        found["signals"] = signals
    if not _has_change(results):
        return found
    before: dict[str, Any] = {}
    if prior:
        # An earlier quarter that is damaged, or has no indication, leaves this one without a movement.
        with suppress(RatewrightError):
            before = load_results(Folders(folders.filing, prior).latest)
    if "coverages" in results:
        found["coverages"] = [
            {"coverage": name} | _changes(own, before.get("coverages", {}).get(name, {}), prior)
            for name, own in results["coverages"].items()
        ]
    return found | _changes(results, before, prior)


def _changes(results: Mapping[str, Any], before: Mapping[str, Any], prior: Quarter | None) -> dict[str, Any]:
    changes = {
        key: results["indication"][key]
        for key in ("indicated_change", "credibility", "credibility_weighted_change")
    }
    changes |= {key: results["rate_change"][key] for key in ("selected_change", "written_premium")}
    with suppress(KeyError, TypeError):
        movement = (
            changes["credibility_weighted_change"] - before["indication"]["credibility_weighted_change"]
        )
        changes |= {"prior_quarter": str(prior), "movement": movement}
    return changes
