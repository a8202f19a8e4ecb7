"""Tells where a filter's values and a file's do not meet."""

import re
from collections.abc import Mapping, Sequence

from ratewright.config.extracts import Source
from ratewright.errors import listing, suggestion
from ratewright.intake.conventions import filter_values
from ratewright.intake.headers import fold
from ratewright.notes import Notes

_MOST_TO_QUOTE = 60
"""A column with more values than this may hold ids, which warnings do not quote."""


def _mention_filter_misses(
    source: Source, key: str, found: Sequence[Mapping[str, int]], notes: Notes
) -> None:
    """`found` has, for each column of the filter, the rows of each of its values as they are compared."""
    for (column, stated), rows in zip(source.filter.items(), found, strict=True):
        wanted = dict(zip(filter_values(stated), stated, strict=True))
        others = sorted(value for value in rows if value and value not in wanted)
        quoted = others if len(rows) <= _MOST_TO_QUOTE else []
        for typed in (typed for value, typed in wanted.items() if value not in rows):
            notes.warn(
                f"{key}.filter: no row of {source.path} has {column} = {typed!r}.{suggestion(typed, quoted)} "
                + f"The filter leaves out {listing(quoted)}. " * bool(quoted)
                + "Mend the value, or remove it."
            )
        loose = set(map(_loosely, wanted))
        if alike := [value for value in others if _loosely(value) in loose]:
            notes.warn(
                f"{key}.filter leaves out {sum(rows[value] for value in alike):,} rows whose {column} differs from one "
                f"of its values only in spacing, marks or leading zeros{f' ({listing(alike)})' * bool(quoted)}. "
                "If they are this filing's, add those spellings to it."
            )
        if rows.get("") and "" not in wanted:
            notes.warn(
                f"{key}.filter leaves out {rows['']:,} rows of {source.path} in which {column} is blank. "
                'Fill it in; or, if they are this filing\'s, add "" to its values.'
            )


def _loosely(value: str) -> str:
    """A sign and a decimal mark are kept: 1.5 is not 15."""
    return value.lstrip("0") if re.fullmatch(r"-?[0-9.,]+", value) else fold(value)
