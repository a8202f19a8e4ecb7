"""What changed since the prior quarter.

Where that quarter was run, its published warehouse is the baseline. Otherwise the baseline is this
extract as of that quarter's end, which shows a shift in mix but cannot show a restatement.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, timedelta
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

from ratewright.config import Config
from ratewright.earning import earned_between
from ratewright.engine.checks import Finding
from ratewright.errors import listing
from ratewright.intake.coverage import CLOSING_DAYS, Coverage
from ratewright.intake.extracts import _is_cumulative
from ratewright.notes import Notes
from ratewright.periods import Quarter
from ratewright.quality.identity import _habits
from ratewright.quality.rules import table_rule
from ratewright.warehouse import Warehouse, literal


def stability_index(before: pd.Series, after: pd.Series) -> float:
    """Population stability index of two sets of counts by level: Σ (a − b) ln(a / b) over their shares.

    Half a count is added to each level, so that one absent from either side stays finite.

    >>> round(stability_index(pd.Series({"a": 5000, "b": 5000}), pd.Series({"a": 7000, "b": 3000})), 3)
    0.169
    """
    counts = pd.concat([before, after], axis=1).fillna(0).to_numpy(float) + 0.5
    old, new = (counts / counts.sum(axis=0)).T
    return float(np.sum((new - old) * np.log(new / old)))


def drift_findings(
    warehouse: Warehouse,
    config: Config,
    quarter: Quarter,
    coverage: Coverage,
    columns: set[str],
    prior_warehouse: Path,
    notes: Notes,
) -> tuple[list[Finding], bool]:
    """The findings, and whether the prior quarter's run was their baseline."""
    earlier = quarter.shifted(-1).end
    factors = config.classification.factor_columns
    now = _mix(warehouse, factors, quarter.end)
    warehouse.store("mix_in_force", now)
    findings = []
    if coverage.has_history and "claim_id" in columns and _is_cumulative(config):
        habits = _habits(warehouse, quarter.end)
        if habits.repeats_rows:
            since = quarter.end - timedelta(CLOSING_DAYS)
            gone = warehouse.row(
                "quality/vanished_open_claims", since=since, valuation=quarter.end, lists_all=habits.lists_all
            )
            subject = "listed claims" if habits.lists_all else "open claims"
            findings.append(_vanished(config, subject, gone, "They keep their last values."))
    with _attached(warehouse, prior_warehouse, notes) as has_prior:
        before = (
            warehouse.frame("quality/prior_table", schema=_schema(warehouse), table="mix_in_force")
            if has_prior
            else None
        )
        if has_prior:
            findings += _restatements(warehouse, config, earlier, coverage, columns)
    findings += _mix_findings(config, _mix(warehouse, factors, earlier) if before is None else before, now)
    return findings, has_prior


def _schema(warehouse: Warehouse) -> str:
    return next(iter(warehouse._schemas), "main")


def _mix(warehouse: Warehouse, factors: dict[str, str], day: date) -> pd.DataFrame:
    if not factors:
        return pd.DataFrame({"factor": [""], "level": [""], "rows": [0]}).iloc[:0]
    return warehouse.frame("quality/mix", factors=factors, day=day)


def _mix_findings(config: Config, before: pd.DataFrame, now: pd.DataFrame) -> list[Finding]:
    findings = []
    for factor in config.classification.factors:
        old, new = (mix[mix["factor"] == factor].set_index("level")["rows"] for mix in (before, now))
        if len(old) and len(new):
            fresh = new.index.difference(old.index)
            shift = stability_index(old, new)
            findings.append(
                Finding(table_rule("mix_shift", config), factor, shift, config.quality.max_mix_shift)
            )
            findings.append(
                Finding(
                    table_rule("new_levels", config), factor, len(fresh), 0, detail=f"New: {listing(fresh)}."
                )
            )
    return findings


def _restatements(
    warehouse: Warehouse, config: Config, earlier: date, coverage: Coverage, columns: set[str]
) -> list[Finding]:
    terms, prior_terms = (
        warehouse.read("policy_terms"),
        warehouse.frame("quality/prior_table", schema=_schema(warehouse), table="policy_terms"),
    )
    # From a year after the later of the two starts, so that dropping the oldest years is no restatement.
    starts = terms["effective_date"].min(), prior_terms["effective_date"].min()
    start = starts[0] if starts[0] <= starts[1] else starts[0] + timedelta(366)
    pairs = {
        "earned premium": [
            earned_between(t, max(start, starts[1]), earlier)["premium"] for t in (prior_terms, terms)
        ]
    }
    if coverage.has_history and coverage.knows(earlier):
        losses = warehouse.row("quality/losses_known_at", schema=_schema(warehouse), day=earlier)
        pairs["incurred loss"] = [losses["then"], losses["now"]]
    limit = config.quality.max_restatement
    findings = [
        Finding(
            table_rule("restated_history", config),
            f"{name} to {earlier}",
            now / then - 1,
            limit,
            -limit,
            f"It was {then:,.2f} and is now {now:,.2f}.",
        )
        for name, (then, now) in pairs.items()
        if then > 0
    ]
    if "claim_id" in columns:
        findings.append(
            _vanished(
                config,
                "prior quarter's claims",
                warehouse.row("quality/vanished_since_prior", schema=_schema(warehouse)),
                "The lines are of that quarter's extract.",
            )
        )
    return findings


def _vanished(config: Config, subject: str, gone: dict, consequence: str) -> Finding:
    detail = f"Last listed at {'; '.join(gone['examples'] or [])}. {consequence}".strip()
    return Finding(table_rule("vanished_claims", config), subject, gone["claims"], 0, detail=detail)


@contextmanager
def _attached(warehouse: Warehouse, path: Path, notes: Notes) -> Iterator[bool]:
    found = False
    try:
        if path.is_file():
            try:
                warehouse.connection.execute(f"attach {literal(path)} as prior (read_only)")
                found = not warehouse.frame(
                    "quality/prior_table", schema=_schema(warehouse), table="policy_terms"
                ).empty
            except duckdb.Error:
                notes.warn(
                    "The prior quarter's warehouse cannot be read, so restatements were not looked for."
                )
        yield found
    finally:
        warehouse.connection.execute("detach database if exists prior")
