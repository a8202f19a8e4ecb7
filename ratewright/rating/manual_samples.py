"""Sample risks, priced step by step under the current manual and the proposed one."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from ratewright.config.extracts import Source
from ratewright.errors import InputError
from ratewright.files import find_files
from ratewright.manual.algorithm import _Algorithm
from ratewright.manual.risks import _read_risks
from ratewright.manual.steps import _Layout
from ratewright.manual.worksheet import _worksheet
from ratewright.notes import Notes
from ratewright.rating.manual_book import _Book
from ratewright.warehouse import Warehouse

_KEY, _MOST = "rating.sample_risks", 12
_GROUPS = {
    "A usual risk": (0.0, 1.0),
    "Among the highest changes": (0.9, 1.0),
    "Among the lowest changes": (0.0, 0.1),
}


def _made_up(warehouse: Warehouse, book: _Book, proposed: _Algorithm) -> Iterator[dict[str, Any]]:
    """Each has its group's commonest values, or a rounded median. So none is a policyholder's."""
    inputs, seen = [f"input_{place}" for place in range(len(proposed.content.inputs))], []
    for name, (low, high) in _GROUPS.items():
        rows = warehouse.frame("manual/usual_rows", low=low, high=high)
        # What is the same for all of a risk's coverages stays so.
        shared = [
            column for column in inputs if rows.groupby("risk")[column].nunique(dropna=False).max() == 1
        ]
        usual = [
            {"coverage": coverage}
            | {column: _usual((rows if column in shared else own)[column]) for column in inputs}
            for coverage, own in rows.groupby("coverage")
        ]
        if usual and usual not in seen:
            seen.append(usual)
            frame = pd.DataFrame(usual).astype(rows[inputs].dtypes.to_dict())
            warehouse.store(
                "usual", frame.assign(row_id=range(len(frame)), policy=0, risk=0), kind="temp table"
            )
            warehouse._create(
                "sample", "temp table", "(from rated_book limit 0) union all by name (from usual)"
            )
            if sample := _priced(warehouse, name, book.algorithm, proposed, book.layout):
                yield sample


def _usual(values: pd.Series) -> Any:
    if values.isna().mean() > 0.5:
        return None
    if pd.api.types.is_numeric_dtype(values) and values.value_counts().iloc[0] < max(0.1 * len(values), 5):
        return float(f"{values.median():.2g}")
    return values.mode().iloc[0]


def _of_file(
    folder: Path, source: Source, current: _Algorithm, proposed: _Algorithm, notes: Notes
) -> Iterator[dict[str, Any]]:
    with _read_risks(current, find_files(folder, source.path, _KEY)[0], source, notes, _KEY) as risks:
        warehouse = risks.warehouse
        if risks.price():
            raise InputError(f"{_KEY}: {risks.unpriced(1)[0]} Mend the row, or remove it.")
        policies = warehouse.rows("manual/sample_names", id=f"text_{risks.id.column}")
        if len(policies) > _MOST:
            raise InputError(
                f"{_KEY}: {source.path} has {len(policies):,} policies, and the limit is {_MOST}. Remove some."
            )
        for row in policies:
            warehouse._create("sample", "temp table", f"from risk_inputs where policy = {int(row['policy'])}")
            if not (sample := _priced(warehouse, str(row["name"]), current, proposed, current.layout)):
                raise InputError(
                    f"{_KEY}: the proposed manual cannot price {row['name']}. Check rating.new_tables."
                )
            yield sample


def _priced(
    warehouse: Warehouse, name: str, current: _Algorithm, proposed: _Algorithm, layout: _Layout
) -> dict[str, Any] | None:
    """Of the table `sample`. None if a manual cannot price it."""
    totals, sheets = [], []
    for manual in (current, proposed):
        premiums = manual.premiums(layout)
        lines, rows = _worksheet(warehouse, manual, layout, "sample", premium=premiums.as_billed()["premium"])
        if rows["premium"].isna().any():
            return None
        totals.append(round(rows["premium"].sum(), 8))
        sheets.append(lines)
    risks = rows["risk" if layout.has_risks else "row_id"]
    numbers = dict(zip(rows["row_id"], pd.factorize(risks)[0] + 1, strict=True))
    content, label = current.content, lambda row_id: f"Risk {numbers[row_id]}" * (risks.nunique() > 1)
    steps: dict[tuple[str, str], dict[str, Any]] = {}
    for side, lines in zip(("current", "proposed"), sheets, strict=True):
        for line in lines:
            whose = ", ".join(
                filter(
                    None,
                    (line["level"] != "policy" and label(line["row_id"]), line["coverage"], line["peril"]),
                )
            )
            value = ("yes" if line["value"] else "no") if isinstance(line["value"], bool) else line["value"]
            steps.setdefault((line["step"], whose), {"step": line["label"], "for": whose})[side] = value
    inputs = [
        {
            "input": content.header_of(own),
            "for": ", ".join(
                filter(
                    None,
                    (
                        label(row["row_id"]),
                        content.manual.coverages[int(row["coverage"])] if layout.by_coverage else "",
                    ),
                )
            ),
            "value": value,
        }
        for place, own in enumerate(content.inputs)
        for row in rows.to_dict("records")
        if not pd.isna(value := row[f"input_{place}"])
    ]
    change = totals[1] / totals[0] - 1 if totals[0] else None
    return {
        "name": name,
        "current": totals[0],
        "proposed": totals[1],
        "change": change,
        "inputs": inputs,
        "steps": list(steps.values()),
    }
