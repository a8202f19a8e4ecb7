"""Reads the small files of a filing: aggregated experience, triangles, indexes and curves.

Nothing is quarantined here. Each row carries so much weight that a bad one stops the run.
"""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from ratewright.config.extracts import Source
from ratewright.errors import InputError
from ratewright.files import find_files
from ratewright.intake import limits
from ratewright.intake.fields import Field
from ratewright.intake.reader import open_sheet, read_table
from ratewright.notes import Notes
from ratewright.periods import Quarter
from ratewright.warehouse import Warehouse


def read_header(
    folder: Path, source: Source, key: str, quarter: Quarter | None, expected: Sequence[str]
) -> list[str]:
    file = find_files(folder, source.path, key, quarter)[0]
    with Warehouse() as warehouse, open_sheet(warehouse, file, expected, source, key) as sheet:
        return sheet.header


def read_small_table(
    folder: Path,
    source: Source,
    fields: Sequence[Field],
    key: str,
    quarter: Quarter | None,
    notes: Notes,
    unique: Sequence[str] = (),
) -> pd.DataFrame:
    """The fields that the file has, with `source_file` and `source_line`. Required ones are never blank."""
    files = find_files(folder, source.path, f"{key}.path", quarter)
    with Warehouse() as warehouse, read_table(warehouse, "small", files, fields, source, key, notes) as read:
        if warehouse.count("small") > limits.MAX_SMALL_TABLE_ROWS:
            raise InputError(
                f"{source.path} has more than {limits.MAX_SMALL_TABLE_ROWS:,} rows, the limit for {key}. "
                "Sum it first, or check the path."
            )
        rows = warehouse.read("small").sort_values("row_id")
    rows = rows[rows["in_filter"]]
    if rows.empty:
        raise InputError(f"{key}.filter keeps no row of {source.path}. Check its values: {source.filter}.")
    refuse_rows(rows, rows["defect"].notna(), rows["defect"], "Mend the row")
    refuse_rows(
        rows, rows["unreadable"].notna(), "cannot read " + rows["unreadable"].fillna(""), "Mend the cell"
    )
    for field in fields:
        if field.required and not field.often_blank:
            refuse_rows(
                rows, rows[field.column].isna(), f"{read.titles[field.column]!r} is blank", "Fill it in"
            )
    if unique:
        problem = f"repeats the {' and '.join(unique)} of an earlier row"
        refuse_rows(rows, rows.duplicated(list(unique)), problem, f"Remove one, or set {key}.filter")
    return rows[["source_file", "source_line", *read.titles]].reset_index(drop=True)


def refuse_rows(rows: pd.DataFrame, bad: pd.Series, problem: str | pd.Series, remedy: str) -> None:
    """Stop at the first bad row, naming its file and line."""
    if bad.any():
        at = bad.idxmax()
        cause = problem if isinstance(problem, str) else problem[at]
        raise InputError(f"{rows['source_file'][at]}, line {rows['source_line'][at]:,}: {cause}. {remedy}.")
