"""Signs that a file was cut short."""

import csv
import re
from pathlib import Path
from typing import Any

from ratewright.errors import InputError
from ratewright.intake.foot import TOTAL_LABEL

_TAIL_BYTES = 64_000
_ROWS_TO_JUDGE_A_CELL = 25
_SPREADSHEET_ROWS = (65_536, 1_048_576)


def _check_ending(
    path: Path, name: str, lines: int, first_line: int, width: int, dialect: dict[str, Any]
) -> list[str]:
    """Refuse a text file that stops within a row. Returns remarks on one that may."""
    with path.open("rb") as file:
        start = file.seek(max(path.stat().st_size - _TAIL_BYTES, 0))
        tail = file.read().decode(errors="replace").rstrip("\x1a")
    texts = tail.rstrip("\r\n").split("\n")[1 if start else first_line - 1 :]
    if len(texts) < 2 or any(text.count('"') % 2 for text in texts[:-1]):
        return []
    *above, last = (next(csv.reader([text.replace("\r", "")], **dialect), []) for text in texts)
    above = [row for row in above if row]
    if not above or any(len(row) != width for row in above) or not _starts_a_row(last, above[-1]):
        return []
    is_open, remedy = not tail.endswith("\n"), "Copy or export the file again."
    if len(last) < width or texts[-1].count('"') % 2:
        sign = f"{name}, line {lines:,}: the file ends in the middle of a row"
        if is_open:
            raise InputError(
                f"{sign}, so it is cut short. {remedy} If it is whole, end that row with a line break."
            )
        return [f"{sign}, so it may be cut short. {remedy}"]
    lengths = [len(row[-1]) for row in above]
    if is_open and len(above) >= _ROWS_TO_JUDGE_A_CELL and len(last[-1]) < min(lengths):
        return [
            f"{name}, line {lines:,}: the last cell is shorter than those above it, and no line break follows, so the "
            f"file may be cut short. {remedy} If it is whole, end that row with a line break."
        ]
    return []


def _starts_a_row(cells: list[str], above: list[str]) -> bool:
    """Whether a line begins as the row above it does, and so is no total, trailer or footnote."""
    own, usual = (re.sub(r"[0-9]+", "0", row[0].strip()) for row in (cells or [""], above))
    if not own or any(TOTAL_LABEL.fullmatch(cell.strip()) for cell in cells):
        return False
    return usual.startswith(own) or len(cells) > 2 or ("0" in own and "0" in usual and " " not in own)


def _at_spreadsheet_limit(name: str, last_line: int) -> list[str]:
    if last_line not in _SPREADSHEET_ROWS:
        return []
    return [
        f"{name} has {last_line:,} lines, the most that a spreadsheet holds, so it may be cut short. Check its rows."
    ]
