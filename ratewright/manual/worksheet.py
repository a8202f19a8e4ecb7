"""Every step of a few rows' premium, with the table's line or the formula that it came from."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from ratewright.config.manual import _Step
from ratewright.manual.algorithm import _Algorithm, _Premiums
from ratewright.manual.look_ups import _cell_of
from ratewright.manual.nodes import _Node
from ratewright.manual.steps import _At, _Layout
from ratewright.warehouse import Warehouse


def _worksheet(
    warehouse: Warehouse, algorithm: _Algorithm, layout: _Layout, table: str, **outputs: _Node
) -> tuple[list[dict[str, Any]], pd.DataFrame]:
    """The lines, in the manual's order; and the table's rows, with the further `outputs`."""
    premiums, coverages = algorithm.premiums(layout), algorithm.content.manual.coverages
    places = [(step, at) for step in algorithm.content.steps for at in premiums.places(step)]
    nodes = [
        node
        for step, at in places
        for node in (*premiums.found(step.name, at).parts(), premiums.has(at.coverage))
    ]
    nodes += [premiums.is_first("risk"), premiums.is_first("policy")]
    premiums.store(warehouse, "worked", table, {f"n{node.number}": node for node in nodes} | outputs)
    rows = warehouse.read("worked").merge(warehouse.read(table), on="row_id").sort_values("row_id")
    records = rows.astype(object).where(rows.notna(), None).to_dict("records")
    lines = [
        line
        for step in algorithm.content.steps
        for row in records
        for at in premiums.places(step)
        if not (layout.by_coverage and row["coverage"] is None)
        for line in _line(
            algorithm,
            premiums,
            step,
            at,
            row,
            coverages[int(row["coverage"])] if layout.by_coverage else at.coverage,
        )
    ]
    return lines, rows


def _line(
    algorithm: _Algorithm, premiums: _Premiums, step: _Step, at: _At, row: Any, coverage: str | None
) -> Iterator[dict[str, Any]]:
    value, cell, on = (row[f"n{node.number}"] for node in premiums.found(step.name, at).parts())
    if at.level in ("risk", "policy"):
        is_shown = row[f"n{premiums.is_first(at.level).number}"]
    else:
        is_shown, at = (
            row[f"n{premiums.has(at.coverage).number}"] is not False,
            replace(at, coverage=coverage),
        )
    if is_shown and premiums.applies(step, at):
        how = _source(algorithm, cell, on) if cell is not None else premiums.chosen(step.formula, at) or ""
        if step.when:
            when, otherwise = (premiums.chosen(own, at) for own in (step.when, step.otherwise))
            how = f"{how or 'the table'} if {when}, and else {otherwise}"
        how += f"; to the nearest {step.round:g}" if step.round else ""
        line = {"row_id": row["row_id"], "step": step.name, "label": step.title, "level": at.level}
        yield line | {"coverage": at.coverage, "peril": at.peril, "value": value, "how": how}


def _source(algorithm: _Algorithm, cell: float, on: float | None) -> str:
    number, row, column = _cell_of(cell)
    table = list(algorithm.tables.values())[number]
    if table.name.startswith("("):
        return "as filed"
    keys = ", ".join(
        f"{title} {table.texts[table.column(title)][row]}".strip() for title in table.entry.headers
    )
    return f"{table.place(row)} ({keys}), {table.header[column]}" + (
        f", at {on:,.10g}" if on is not None else ""
    )


def _as_frame(lines: list[dict[str, Any]], labels: dict[int, str]) -> pd.DataFrame:
    """`labels` name the rows, where there are several risks."""
    rows = [
        (
            line["label"],
            ", ".join(
                filter(
                    None,
                    (line["level"] != "policy" and labels[line["row_id"]], line["coverage"], line["peril"]),
                )
            ),
            line["value"],
            line["how"],
        )
        for line in lines
    ]
    return pd.DataFrame(rows, columns=["step", "for", "value", "how"], dtype=object)
