"""Runs a team's suite in bounded memory.

Great Expectations tests rows in batches, whose counts are added. What needs a whole column is measured in SQL,
and Great Expectations judges the measure.
"""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from ratewright.engine.checks import _great_expectations
from ratewright.errors import listing
from ratewright.quality.suite_file import _Expectation
from ratewright.quality.suite_table import _SuiteTable

_BATCH_CELLS, _SHOWN = 2_000_000, 20
_BOUNDS = ("min_value", "max_value", "strict_min", "strict_max")


@dataclass
class _Outcome:
    success: bool
    result: dict[str, Any] = field(default_factory=dict)
    """In Great Expectations' keys."""
    fault: str | None = None
    """Why it could not be evaluated."""
    first_line: str | None = None


@dataclass
class _Tally:
    rows: int = 0
    missing: int = 0
    unexpected: int = 0
    values: list[Any] = field(default_factory=list)
    first_line: str | None = None
    fault: str | None = None

    def outcome(self, expectation: _Expectation) -> _Outcome:
        if self.fault:
            return _Outcome(False, fault=self.fault)
        tested = self.rows - self.missing
        result = {
            "element_count": self.rows,
            "missing_count": self.missing,
            "unexpected_count": self.unexpected,
            "unexpected_percent": 100 * self.unexpected / tested if tested else None,
            "partial_unexpected_list": self.values[:_SHOWN],
        }
        success = not tested or (tested - self.unexpected) / tested >= expectation.own.mostly
        return _Outcome(success, result, first_line=self.first_line)


def _blank_as_none(value: Any) -> Any:
    """A value may be that of one column, or a pair, or a row."""
    if isinstance(value, dict):
        return {name: _blank_as_none(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_blank_as_none, value))
    return None if pd.isna(value) else value


def _run_suite(table: _SuiteTable, expectations: Sequence[_Expectation]) -> list[_Outcome]:
    outcomes = {
        own.number: _Outcome(False, fault=f"the file has no column {listing(map(repr, absent))}")
        for own in expectations
        if (absent := table.lacks(own))
    }
    empty = pd.DataFrame(columns=table.header)
    outcomes |= {own.number: _judge(own.own, empty) for own in expectations if own.family == "header"}
    with table.loaded([own for own in expectations if own.number not in outcomes]):
        by_row = []
        for own in (own for own in expectations if own.number not in outcomes):
            if outcome := _unreadable(table, own):
                outcomes[own.number] = outcome
            elif own.family in ("text", "row"):
                by_row.append(own)
            else:
                outcomes[own.number] = _of_whole_columns(table, own)
        for _, alike in groupby(sorted(by_row, key=_condition_of), _condition_of):
            outcomes |= _in_batches(table, list(alike))
    return [outcomes[own.number] for own in expectations]


def _condition_of(expectation: _Expectation) -> str:
    return str(expectation.condition)


def _unreadable(table: _SuiteTable, expectation: _Expectation) -> _Outcome | None:
    """A cell that is no number or date fails the expectation, as it would in pandas, and is not taken for a blank."""
    if (kind := table.kind(expectation)) == "text":
        return None
    is_type = expectation.family == "type"
    cells = table.warehouse.row(
        "quality/suite/unreadable",
        **table.selection(expectation),
        texts=[table.column(title, "text") for title in expectation.columns],
        whole=is_type and expectation.wants_whole_numbers,
    )
    if is_type:
        return _Tally(**cells).outcome(expectation)
    if not cells["unexpected"]:
        return None
    fault = f"{cells['unexpected']:,} of its rows have no {kind} there"
    return _Outcome(False, fault=fault, first_line=cells["first_line"])


def _judge(expectation: Any, frame: pd.DataFrame) -> _Outcome:
    batch = _great_expectations()[1].get_batch({"dataframe": frame})
    # It warns of groups in a pattern, and the like.
    with warnings.catch_warnings(action="ignore"):
        judged = batch.validate(expectation, result_format="SUMMARY")
    info = judged.exception_info or {}
    for error in (info, *(part for part in info.values() if hasattr(part, "get"))):
        if message := error.get("exception_message"):
            return _Outcome(False, fault=" ".join(message.split())[:200].rstrip("."))
    return _Outcome(bool(judged.success), _blank_as_none(dict(judged.result)))


def _in_batches(table: _SuiteTable, expectations: list[_Expectation]) -> dict[int, _Outcome]:
    tallies = {own.number: _Tally() for own in expectations}
    selections = [table.selection(own) for own in expectations]
    columns = sorted({column for selection in selections for column in selection["columns"]})
    for batch in _batches(table, columns, selections[0]["condition"]):
        for own, selection in zip(expectations, selections, strict=True):
            frame = pd.DataFrame(
                dict(zip(own.columns, (batch[c] for c in selection["columns"]), strict=True))
            )
            outcome, tally = _judge(own.own, frame), tallies[own.number]
            tally.fault = tally.fault or outcome.fault
            tally.rows += len(frame)
            tally.missing += outcome.result.get("missing_count") or 0
            tally.unexpected += outcome.result.get("unexpected_count") or 0
            tally.values = [*tally.values, *outcome.result.get("partial_unexpected_list", ())][:_SHOWN]
            if not tally.first_line and (rows := outcome.result.get("partial_unexpected_index_list")):
                place = table.warehouse.row("quality/suite/place", row=batch["row_id"][rows[0]])
                tally.first_line = place["place"]
    return {own.number: tallies[own.number].outcome(own) for own in expectations}


def _batches(table: _SuiteTable, columns: list[str], condition: object) -> Iterator[pd.DataFrame]:
    size = max(_BATCH_CELLS // (len(columns) + 1), 1)
    for start in range(0, table.warehouse.count("suite_rows"), size):
        batch = table.warehouse.frame(
            "quality/suite/batch", columns=columns, condition=condition, start=start, size=size
        )
        if len(batch):
            yield batch


def _of_whole_columns(table: _SuiteTable, expectation: _Expectation) -> _Outcome:
    own, name, selection = expectation.own, expectation.name, table.selection(expectation)
    warehouse = table.warehouse
    if expectation.family == "type":
        return _Outcome(True, {"observed_value": "text"})
    if expectation.family == "unique":
        ignored = getattr(own, "ignore_row_if", "all_values_are_missing")
        return _Tally(**warehouse.row("quality/suite/repeats", **selection, ignored=ignored)).outcome(
            expectation
        )
    if expectation.family == "set":
        # Those of the set come first, so that a few more settle each of these questions as all would.
        wanted = list(own.value_set or ())
        values = warehouse.frame(
            "quality/suite/distinct",
            **selection,
            wanted=wanted,
            modes="common" in name,
            most=len(wanted) + _SHOWN,
        )
        return _judge(own, values.set_axis(expectation.columns, axis=1))
    if "quantile" in name:
        shares, ranges = (own.quantile_ranges[key] for key in ("quantiles", "value_ranges"))
        values = [_quantile(table, selection, share, np.around) for share in shares]
        verdicts = [
            _between(v, min_value=low, max_value=high) for v, (low, high) in zip(values, ranges, strict=True)
        ]
        observed = {"observed_value": {"quantiles": shares, "values": values}}
        return _Outcome(all(verdict.success for verdict in verdicts), observed)
    if "median" in name:
        low, high = (_quantile(table, selection, 0.5, side) for side in (np.floor, np.ceil))
        value = None if low is None else low + (high - low) / 2
    else:
        measure = name.split("_", 2)[2].partition("_to_")[0]
        value = warehouse.row("quality/suite/measure", **selection, measure=measure)["value"]
    if name.endswith("_equal"):
        return _between(value, min_value=own.value, max_value=own.value)
    return _between(value, **{key: getattr(own, key, False) for key in _BOUNDS})


def _quantile(table: _SuiteTable, selection: dict[str, Any], share: float, rounding: Any) -> Any:
    filled = table.warehouse.row("quality/suite/measure", **selection, measure="filled")["value"]
    place = int(rounding(share * (filled - 1))) if filled else 0
    return table.warehouse.row("quality/suite/ranked", **selection, place=place)["value"]


def _between(value: Any, **bounds: Any) -> _Outcome:
    if value is None:
        return _Outcome(False, fault="the column has too few values")
    judge = _great_expectations()[0].expectations.ExpectColumnMaxToBeBetween(column="measure", **bounds)
    outcome = _judge(judge, pd.DataFrame({"measure": [value]}))
    return _Outcome(outcome.success, {"observed_value": value}, outcome.fault)
