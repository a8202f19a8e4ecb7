"""Finds where a file's data ends and its totals and footnotes begin."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from ratewright.intake.fields import Field
from ratewright.notes import Notes
from ratewright.warehouse import Warehouse

TOTAL_LABEL = re.compile(r"((grand|overall|report) )?(totals?|sum|summe|gesamt|totale|totaal)\b.{0,30}", re.I)
_WORDS = re.compile(r"[^\W\d]{2}\W? ")


def key_fields(fields: Iterable[Field]) -> list[Field]:
    """Those that a row of data has, and a total lacks."""
    return [
        f
        for f in fields
        if f.kind in ("year", "date") or (f.kind == "id" and f.required and not f.often_blank)
    ]


def may_be_foot(fields: Sequence[Field], row: dict[str, Any]) -> bool:
    """False for a last row that is data, whatever the rows above it sum to."""
    cells = dict(zip(fields, row["cells"], strict=True))
    return _is_footnote(row) or _is_labelled(row) or not all(cells[key] for key in key_fields(fields))


def find_foot(
    warehouse: Warehouse,
    typed: str,
    name: str,
    fields: Sequence[Field],
    last_rows: list[dict[str, Any]],
    notes: Notes,
) -> int | None:
    """The first line of the foot, if there is one. `last_rows` are the fields' text, from the bottom up.

    A row is a total if it shows two of three signs: a label, the sum of the rows above, and a lack of keys.
    """
    amounts = [field.column for field in fields if field.kind == "money"]
    keys, foot = key_fields(fields), None
    if not keys:
        amounts += [field.column for field in fields if field.kind == "number"]
    for row in last_rows:
        if not _is_footnote(row):
            if not amounts or not may_be_foot(fields, row):
                break
            found = warehouse.row(
                "intake/row_and_sum_above",
                table=typed,
                amount=amounts[0],
                keys=[k.column for k in keys],
                line=row["line"],
            )
            amount, above = found["amount"], found["sum_above"]
            adds_up = amount is not None and abs(amount - above) <= 0.51 + 0.005 * found["rows_above"] ** 0.5
            # One row that equals the one above it is no sum.
            if (
                _is_labelled(row) + (adds_up and found["rows_above"] > 1) + (not found["has_keys"]) < 2
                or not found["rows_above"]
            ):
                break
            if amount is not None and not adds_up:
                notes.warn(
                    f"{name}, line {row['line']:,} gives a total of {amount:,.2f}, but the rows above it sum to "
                    f"{above:,.2f}. Check that the file is whole."
                )
        foot = row["line"]
    return foot


def _is_footnote(row: dict[str, Any]) -> bool:
    filled = [cell for cell in row["cells"] if cell]
    return len(filled) == 1 < len(row["cells"]) and bool(_WORDS.search(filled[0]))


def _is_labelled(row: dict[str, Any]) -> bool:
    return any(TOTAL_LABEL.fullmatch(cell.strip()) for cell in (*row["cells"], *row["other_cells"]) if cell)
