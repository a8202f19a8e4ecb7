"""What the results show of a manual: its steps, the cells that change, and what it does to the book."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ratewright.config.manual import _Step
from ratewright.manual.algorithm import _Algorithm
from ratewright.manual.tables import _Table
from ratewright.rating.dislocation import by_segment, dislocation

_MOST_CELLS = 200


def _order_of(book: pd.DataFrame, risks: pd.DataFrame) -> dict[str, Any]:
    """`book` has each risk's `policy`, and its `current`, `uncapped` and `proposed` premium."""
    policies = book.groupby("policy")[["current", "uncapped", "proposed"]].sum().query("current > 0")
    current, uncapped, proposed = (policies[name].to_numpy() for name in policies)
    return dislocation(current, proposed) | {
        "policies_capped": int((proposed != uncapped).sum()),
        "premium_withheld_by_caps": float((uncapped - proposed).sum()),
        "segments": by_segment(risks, book["current"].to_numpy(), book["proposed"].to_numpy()),
    }


def _described(manual: _Algorithm) -> dict[str, Any]:
    content = manual.content
    steps = [
        {"name": step.name, "label": step.title, "for": content.level_of(step), "rule": _rule(manual, step)}
        for step in content.steps
    ]
    return {"name": content.manual.name, "effective_date": content.manual.effective_date, "steps": steps}


def _title(table: _Table) -> str:
    return table.entry.title or table.name[0].upper() + table.name[1:].replace("_", " ")


def _each(choice: Any) -> str:
    if isinstance(choice, dict):
        return "; ".join(
            f"for {'the others' if name == 'other' else name}, {_each(own)}" for name, own in choice.items()
        )
    return str(choice).replace("*", "×")


def _rule(manual: _Algorithm, step: _Step) -> str:
    """In a reader's words."""
    if step.table:
        titles = {name: f"“{_title(manual.tables[name])}”" for name in manual.content.tables}
        table = (
            {key: titles.get(str(own), own) for key, own in step.table.items()}
            if isinstance(step.table, dict)
            else titles[step.table]
        )
        rule = f"From the table {_each(table)}" + f", by {' and '.join(map(_each, step.by))}" * bool(step.by)
        rule += f", in the column {_each(step.column)}" * bool(step.column)
    else:
        rule = _each(step.formula) if step.formula else f"As in the table “{step.title}”"
    conditions = [f"for {', '.join(step.only)}"] * bool(step.only) + [f"if {_each(step.when)}"] * bool(
        step.when
    )
    rule += f". Only {' '.join(conditions)}; otherwise {_each(step.otherwise)}" * bool(conditions)
    return rule + (f". Rounded half up to {step.round:g}" if step.round else "")


def _paired(before: _Table, after: _Table) -> Iterator[tuple[int | None, int | None]]:
    """The rows of two versions of a table, matched by what chooses them. One that is gone comes last."""

    def keys(table: _Table) -> dict[tuple[Any, ...], int]:
        columns = [
            [
                text.lower() if np.isnan(number) or column not in table.used_as_numbers else number
                for text, number in zip(table.texts[column], table.numbers[column], strict=True)
            ]
            for column in map(table.column, table.entry.headers)
        ]
        return {tuple(own[row] for own in columns): row for row in range(len(table.lines))}

    old, new = keys(before), keys(after)
    yield from ((old.get(key), row) for key, row in new.items())
    yield from ((row, None) for key, row in old.items() if key not in new)


def _cell(table: _Table, row: int | None, title: str) -> float | str | None:
    if row is None or title not in table.header:
        return None
    column = table.header.index(title)
    number = table.numbers[column][row]
    return (
        float(number)
        if column in table.used_as_numbers and not np.isnan(number)
        else table.texts[column][row] or None
    )


def _changed_tables(current: _Algorithm, proposed: _Algorithm) -> list[dict[str, Any]]:
    """Each with its first cells that differ."""
    tables = []
    for name, after in proposed.tables.items():
        before, cells = current.tables[name], []
        titles = dict.fromkeys(
            table.header[column] for table in (after, before) for column in table.value_columns
        )
        for old, new in _paired(before, after) if before is not after else ():
            table, row = (before, old) if new is None else (after, new)
            key = ", ".join(
                filter(None, (table.texts[table.column(title)][row] for title in table.entry.headers))
            )
            for title in titles:
                if (first := _cell(before, old, title)) != (second := _cell(after, new, title)):
                    change = (
                        second / first - 1
                        if isinstance(first, float) and isinstance(second, float) and first
                        else None
                    )
                    cells.append(
                        {"row": key, "column": title, "current": first, "proposed": second, "change": change}
                    )
        if cells:
            places = after.places(*after.value_columns)
            tables.append(
                {
                    "table": name.strip("()"),
                    "title": _title(after),
                    "decimals": places,
                    "changed": len(cells),
                    "cells": cells[:_MOST_CELLS],
                }
            )
    return tables
