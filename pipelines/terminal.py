"""What the command line prints."""

import sys
import time
from collections.abc import Mapping
from numbers import Integral, Real
from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING, Any

from tabulate import tabulate

from pipelines.printing import printable
from ratewright.engine.stage import Report, Stage
from ratewright.exhibits import all_exhibits, key_lines
from ratewright.exhibits.coverages import _summary
from ratewright.exhibits.indication import indication_lines
from ratewright.exhibits.model import Line, Style, Table, _has_change, show
from ratewright.exhibits.scenarios import _side_by_side
from ratewright.exhibits.settings import _before_signing

if TYPE_CHECKING:
    from pipelines.batch import Ran

FIGURES_IN_PROGRESS = 3
_COLUMNS: dict[str, tuple[str, Style]] = {
    "year": ("Year", "text"),
    "earned_premium": ("Earned\npremium", "amount"),
    "trended_premium": ("Trended on-\nlevel premium", "amount"),
    "claim_count": ("Claims", "amount"),
    "reported_loss": ("Reported\nloss", "amount"),
    "loaded_loss": ("Trended loss,\nwith loads", "amount"),
    "loss_ratio": ("Loss\nratio", "percent"),
}
_WITHOUT_PREMIUM: dict[str, tuple[str, Style]] = {
    "year": _COLUMNS["year"],
    "exposure": ("Exposure", "amount"),
    **{key: _COLUMNS[key] for key in ("claim_count", "reported_loss", "loaded_loss")},
    "pure_premium": ("Pure\npremium", "cents"),
}


class Progress:
    """Prints a line to standard error as each asset is built."""

    def __init__(self) -> None:
        self._last = time.perf_counter()

    def __call__(self, stage: Stage, report: Report) -> None:
        figures = ", ".join(
            f"{name} {_brief(value)}" for name, value in list(report.figures.items())[:FIGURES_IN_PROGRESS]
        )
        elapsed, self._last = time.perf_counter() - self._last, time.perf_counter()
        print(
            printable(
                f"  {stage.name:<{24 + 12 * bool(stage._config)}}{elapsed:5.1f} s  "
                f"{'(unchanged) ' * report.is_reused}{figures}"
            ),
            file=sys.stderr,
            flush=True,
        )


def summary_text(results: Mapping[str, Any], folder: Path) -> str:
    """The warnings, the relativities, and last the indication."""
    parts = [f"Warning: {warning}" for warning in results["warnings"]]
    parts += [f"Before sealing: {line}" for line in _before_signing(results)]
    forms = "forms.pdf, " * ("forms" in results)
    written = f"Written to {folder}: summary.html, memorandum.pdf, {forms}exhibits.xlsx, results.json"
    if "indication" not in results:
        found = _lines(key_lines(all_exhibits(results)))
        return printable("\n\n".join(filter(None, ["\n".join(parts), written, found])))
    if "coverages" in results:
        heading = f"{results['filing']}, {results['quarter']}: rates effective {results['period']['effective_date']}"
        blocks = ["\n".join(parts), written, heading, _scenarios(results), _table(_summary(results))]
        return printable("\n\n".join(filter(None, blocks)))
    for factor, levels in results["relativities"].items():
        shown = [f"{level} {figures['indicated']:.3f}" for level, figures in list(levels.items())[:12]]
        parts.append(f"Relativities, {factor}: {', '.join(shown)}{', …' if len(levels) > len(shown) else ''}")
    columns = _COLUMNS if _has_change(results) else _WITHOUT_PREMIUM
    years = [[show(row[key], style) for key, (_, style) in columns.items()] for row in results["experience"]]
    if order := results.get("rate_order"):
        rate = f" at a base rate of {order['base_rate']:,.7g}" if order["base_rate"] else ""
        ends = show([order["smallest_change"], order["largest_change"]], "change")
        parts.append(f"Rate order: {order['change']:+.1%}{rate}; policies {ends}")
    titles = [title for title, _ in columns.values()]
    tables = [
        written,
        f"{results['filing']}, {results['quarter']}: rates effective {results['period']['effective_date']}",
        tabulate(years, titles, stralign="right", disable_numparse=True),
        _scenarios(results),
        _lines(indication_lines(results)),
    ]
    return printable("\n".join(parts) + "\n\n" + "\n\n".join(filter(None, tables)))


def _scenarios(results: Mapping[str, Any]) -> str:
    if "scenarios" not in results:
        return ""
    rows = [
        [
            row["name"],
            *(show(row[key], "change") for key in ("indicated_change", "credibility_weighted_change")),
        ]
        for row in _side_by_side(results).rows[1:]
    ]
    return tabulate(rows, ["Scenario", "Indicated", "Weighted"], stralign="right", disable_numparse=True)


def _table(table: Table) -> str:
    rows = [[show(row.get(c.key), c.style) for c in table.shown] for row in (*table.rows, *table.footer)]
    titles = [fill(column.label, 12) for column in table.shown]
    return tabulate(rows, titles, stralign="right", disable_numparse=True)


def ran_line(ran: "Ran") -> str:
    outcome = f"failed. {ran.error}" if ran.error else "done"
    return printable(f"  {ran.filing:<22}{ran.quarter or ''!s:<6} {ran.seconds:5.1f} s  {outcome}")


def overview_text(overview: Mapping[str, Any], page: Path) -> str:
    rows = [
        [
            *(row[key] for key in ("filing", "quarter", "status")),
            *(show(row.get(key), "change") for key in ("indicated_change", "credibility_weighted_change")),
            f"{100 * row['movement']:+z.1f} points" if "movement" in row else "",
            len(row["failed_checks"]) or "",
            len(row.get("signals", ())) or "",
        ]
        for filing in overview["filings"]
        for row in (
            filing,
            *(
                {"quarter": "", "status": "", "failed_checks": [], **own, "filing": f"- {own['coverage']}"}
                for own in filing.get("coverages", ())
            ),
        )
    ]
    titles = ["Filing", "Quarter", "Status", "Indicated", "Weighted", "Movement", "Failed checks", "Signals"]
    sides = ("left",) * 3 + ("right",) * 5
    return printable(f"{tabulate(rows, titles, colalign=sides, disable_numparse=True)}\n\nWritten to {page}")


def _lines(lines: list[Line]) -> str:
    rows = [[line.label, show(line.value, line.style)] for line in lines]
    return tabulate(rows, tablefmt="plain", colalign=("left", "right"), disable_numparse=True) if rows else ""


def _brief(value: object) -> str:
    if isinstance(value, Integral) or (isinstance(value, Real) and abs(float(value)) >= 1000):
        return f"{float(value):,.0f}"
    return f"{float(value):.4g}" if isinstance(value, Real) else str(value)
