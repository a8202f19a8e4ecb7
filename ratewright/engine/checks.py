"""Great Expectations judges measurements that SQL has taken.

Its SQL backend fails on DuckDB 2.0, and its pandas backend would need whole tables in memory.
So each suite sees one row: a column per measurement.
"""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from ratewright.config.quality import Severity
from ratewright.errors import CheckFailedError


@dataclass(frozen=True)
class Rule:
    name: str
    check: str
    """The asset check that it is part of: a dimension of quality, or a topic."""
    severity: Severity
    meaning: str
    remedy: str
    allowed: tuple[Severity, ...] = ("warn", "quarantine", "block")


@dataclass(frozen=True)
class Finding:
    """A measurement and the range that it should lie in. `passed` is None until it is judged."""

    rule: Rule
    subject: str
    observed: float
    high: float
    low: float | None = None
    detail: str = ""
    share: float | None = None
    """For a rule on rows: the share of rows that break it."""
    passed: bool | None = None
    _format: str = ""
    """Of its numbers in a message."""

    @property
    def blocks(self) -> bool:
        return not self.passed and self.rule.severity == "block"

    def message(self) -> str:
        rule = self.rule
        if self.share is not None:
            fate = {"warn": "kept", "quarantine": "quarantined", "block": "refused"}[rule.severity]
            rows = f"{self.observed:,.0f} row" + "s" * (self.observed != 1)
            what = f"{rows} {fate}: {rule.meaning}"
        else:
            spec = self._format or ",.6g"
            limit = (
                f"at most {self.high:{spec}}"
                if self.low is None
                else f"{self.low:{spec}} to {self.high:{spec}}"
            )
            what = f"{rule.meaning} is {self.observed:{self._format or ',.4g'}}, expected {limit}"
        return " ".join(filter(None, [f"{self.subject}: {what} [{rule.name}].", self.detail, rule.remedy]))

    def to_json(self) -> dict[str, Any]:
        rule = self.rule
        return {
            "subject": self.subject,
            "check": rule.check,
            "rule": rule.name,
            "meaning": rule.meaning,
            "severity": rule.severity,
            "observed": self.observed,
            "low": self.low,
            "high": self.high,
            "share": self.share,
            "passed": self.passed,
        }


def judge(suite_name: str, findings: Sequence[Finding]) -> list[Finding]:
    """Run the findings as one suite, and return them with `passed` set."""
    if not findings:
        return []
    import pandas as pd

    gx, batches = _great_expectations()
    # Most rules find nothing and allow nothing, so one expectation stands for all that are alike.
    columns = {(f.observed, f.low, f.high): f"{f.rule.name}_{number}" for number, f in enumerate(findings)}
    frame = pd.DataFrame([[float(observed) for observed, _, _ in columns]], columns=list(columns.values()))
    suite = gx.ExpectationSuite(
        name=suite_name,
        expectations=[
            gx.expectations.ExpectColumnMaxToBeBetween(column=column, min_value=low, max_value=high)
            for (_, low, high), column in columns.items()
        ],
    )
    outcome = batches.get_batch({"dataframe": frame}).validate(suite)
    verdicts = {result.expectation_config.kwargs["column"]: verdict(result) for result in outcome.results}
    return [replace(f, passed=verdicts[columns[f.observed, f.low, f.high]]) for f in findings]


def verdict(result: Any) -> bool:
    """An expectation's outcome. One that crashed also reports `success=False`, but observes nothing."""
    observed = result.result.get("observed_value")
    if observed is None or math.isnan(observed):
        raise CheckFailedError(
            f"The check {result.expectation_config.kwargs['column']} could not be evaluated, so it says nothing "
            "about the data. This is a fault in Ratewright or Great Expectations: please report it."
        )
    return bool(result.success)


def prepare_to_judge() -> None:
    """Load Great Expectations now, and not with the first findings."""
    _great_expectations()


@cache
def _great_expectations() -> tuple[Any, Any]:
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    # Importing it takes seconds, which commands that judge nothing should not pay.
    import great_expectations as gx
    from great_expectations.data_context.types import base

    settings = base.DataContextConfig(
        store_backend_defaults=base.InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        progress_bars=base.ProgressBarsConfig(globally=False),
        analytics_enabled=False,
    )
    source = gx.get_context(project_config=settings, mode="ephemeral").data_sources.add_pandas("measurements")
    return gx, source.add_dataframe_asset("measurements").add_batch_definition_whole_dataframe("all")
