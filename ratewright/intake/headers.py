"""Finds the header among a file's first rows, and columns in the header."""

import unicodedata
from collections.abc import Collection, Sequence

from ratewright.errors import InputError
from ratewright.intake import limits


def fold(name: str) -> str:
    """A column name without its case, spacing and punctuation.

    >>> fold(" Policy-ID ") == fold("policy_id")
    True
    """
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold())) or name.strip()


def header_score(row: Sequence[str], expected: Collection[str]) -> int:
    """How many of the expected (folded) names a row holds."""
    return len({fold(cell) for cell in row}.intersection(expected))


def find_header(rows: Sequence[Sequence[str]], expected: Collection[str]) -> int:
    """The position of the header: the first row with most expected names, else the first full row."""
    scores = [header_score(row, expected) for row in rows]
    if max(scores) >= 2:
        return scores.index(max(scores))
    widths = [sum(1 for cell in row if cell.strip()) for row in rows]
    return next(
        position for position, width in enumerate(widths) if width > 0.6 * max(widths) or not max(widths)
    )


def tidy_header(row: Sequence[str], file_name: str) -> list[str]:
    header = [cell.strip() for cell in row]
    while header and not header[-1]:
        header.pop()
    if not header:
        raise InputError(f"{file_name} is empty. Export it again, with a header and its rows.")
    if len(header) > limits.MAX_COLUMNS:
        raise InputError(
            f"{file_name} has {len(header):,} columns; the limit is {limits.MAX_COLUMNS:,}. "
            "Export only the columns that the filing needs."
        )
    return [title or f"column {number}" for number, title in enumerate(header, 1)]


def find_column(header: Sequence[str], name: str, file_name: str) -> int | None:
    """The position of the column with this name: an exact match, else one that differs in case or spacing."""
    found = [i for i, cell in enumerate(header) if cell == name]
    found = found or [i for i, cell in enumerate(header) if fold(cell) == fold(name)]
    if len(found) > 1:
        places = " and ".join(f"{i + 1} ({header[i]!r})" for i in found)
        raise InputError(f"{file_name}: columns {places} could each be {name!r}. Rename all but one.")
    return found[0] if found else None
