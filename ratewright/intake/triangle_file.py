"""Reads a ready-made triangle, wide or long."""

import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from ratewright.config.development import TriangleFile
from ratewright.errors import InputError, listing
from ratewright.intake.coverage import CLOSING_DAYS
from ratewright.intake.fields import Field
from ratewright.intake.headers import fold
from ratewright.intake.small_tables import read_header, read_small_table, refuse_rows
from ratewright.intake.triangle_cells import _as_of, _at_quarter_ends
from ratewright.notes import Notes
from ratewright.periods import Calendar, Quarter
from ratewright.triangle import Triangle

KEY = "development.triangle"
_DATES_FROM = 10_000
_ORIGIN = Field(
    "origin", "year", True, ("accident_year", "ay", "origin_year", "policy_year", "report_year", "year")
)
_AGE = Field(
    "age",
    "number",
    True,
    ("age_months", "age_years", "months", "development", "dev", "lag", "development_lag"),
)
_VALUATION = Field("valuation_date", "date", True, ("valuation", "evaluation_date", "as_of"))
_MEASURES = (
    Field("paid", "money", synonyms=("paid_loss", "cumulative_paid")),
    Field(
        "incurred", "money", synonyms=("incurred_loss", "reported", "reported_loss", "cumulative_incurred")
    ),
    Field("count", "number", synonyms=("claim_count", "claims")),
    Field("value", "money", synonyms=("values", "amount", "loss", "losses", "cumulative")),
)
_AGE_TITLE = re.compile(
    r"(?i)(?:age|dev|lag|m)?[ _]*([0-9]{1,4})(?:[.,]0+)?[ _]*(?:m|mo|mos|months?|y|years?)?"
)


def read_triangles(
    folder: Path,
    source: TriangleFile,
    basis: str,
    calendar: Calendar,
    notes: Notes,
    *,
    is_backfill: bool = False,
) -> dict[str, Triangle]:
    """The file's triangles by measure, as of the valuation. One that is not named is taken to be of `basis`.

    Cells after the valuation are left out, with a warning unless an earlier quarter is run on purpose.
    """
    fields = (_ORIGIN, _AGE, _VALUATION, *_MEASURES)
    names = [
        *source.columns.values(),
        *(name for f in fields for name in (f.name, *f.synonyms)),
        "12",
        "24",
        "1",
        "2",
    ]
    header = read_header(folder, source, KEY, calendar.valuation, names)
    columns = _columns(fields, header, source, basis)
    is_long = "age" in columns or "valuation_date" in columns
    cells = (_long if is_long else _wide)(folder, source, header, columns, calendar, notes)
    measures = [field.name for field in _MEASURES if field.name in cells]
    cells = cells.dropna(subset=measures, how="all")
    if len(cells) and "valuation_date" not in cells:
        cells = _at_quarter_ends(cells, measures, source)
    triangles = {}
    for measure in measures:
        own = cells[["origin", "age", measure]].rename(columns={measure: "value"}).dropna()
        name = basis if measure == "value" else measure
        triangles[name] = _as_of(own, cells, source, name, calendar, notes, is_backfill)
    return triangles


def _columns(fields: Sequence[Field], header: list[str], source: TriangleFile, basis: str) -> dict[str, str]:
    """Ours = theirs. What the config states comes first, then our own names, then synonyms in their order."""
    stated = {ours: theirs for ours, theirs in source.columns.items() if theirs}
    free = {fold(title): title for title in header[::-1]}
    for title in (*stated.values(), *source.filter):
        free.pop(fold(title), None)
    found = dict(stated)
    for by_synonym in (False, True):
        for field in (field for field in fields if field.name not in (*source.columns, *found)):
            titles = [
                free[fold(name)]
                for name in (field.synonyms if by_synonym else [field.name])
                if fold(name) in free
            ]
            rival = {"age": "valuation_date", "valuation_date": "age", "value": basis, basis: "value"}.get(
                field.name
            )
            if titles and rival not in found:
                found[field.name] = free.pop(fold(titles[0]))
    return found


def _long(
    folder: Path,
    source: TriangleFile,
    header: list[str],
    columns: dict[str, str],
    calendar: Calendar,
    notes: Notes,
) -> pd.DataFrame:
    measures = [field for field in _MEASURES if field.name in columns]
    if not measures:
        raise InputError(
            f"{source.path} has no column of amounts; its columns are {listing(header)}. "
            f'Map one: {KEY} = {{ path = "...", columns = {{ incurred = "..." }} }}.'
        )
    title = columns.get("age") or columns["valuation_date"]
    others = {ours: theirs for ours, theirs in columns.items() if ours not in ("age", "valuation_date")}

    def read(when: Field) -> pd.DataFrame:
        mapped = source.model_copy(update={"columns": others | {when.name: title}})
        fields = [_ORIGIN, when, *measures]
        return read_small_table(folder, mapped, fields, KEY, calendar.valuation, notes, ["origin", when.name])

    if "age" in columns:
        # A column named development holds ages in some files, and dates such as 2023-12 or 202312 in others.
        try:
            rows = read(_AGE)
        except InputError as error:
            try:
                return _aged(read(_VALUATION), calendar, notes)
            except InputError:
                raise error from None
        if rows["age"].min() < _DATES_FROM:
            is_odd = (rows["age"] < 0) | (rows["age"] % 1 != 0) | (rows["age"] > 2200)
            refuse_rows(rows, is_odd, "the age is not a whole number of months, quarters or years", "Mend it")
            return rows
    return _aged(read(_VALUATION), calendar, notes)


def _aged(rows: pd.DataFrame, calendar: Calendar, notes: Notes) -> pd.DataFrame:
    """Add the age in months at the end of each valuation's quarter."""
    quarters = rows["valuation_date"].map(Quarter.containing)
    rows["age"] = [
        3 * (quarter.index - calendar.first_quarter(year).index + 1)
        for quarter, year in zip(quarters, rows["origin"], strict=True)
    ]
    refuse_rows(rows, rows["age"] <= 0, "the valuation comes before its year", "Mend the date")
    refuse_rows(
        rows, rows.duplicated(["origin", "age"]), "a second valuation in one quarter", "Keep quarter ends"
    )
    early = {
        day: q.end
        for day, q in zip(rows["valuation_date"], quarters, strict=True)
        if (q.end - day).days > CLOSING_DAYS
    }
    if early:
        notes.warn(
            f"{rows['source_file'][0]} is valued on {listing(sorted(early, reverse=True), 3)}, which "
            "is not a quarter's "
            f"end. The amounts of {max(early)} are taken for those of {early[max(early)]}, so losses may be too low. "
            "Value the triangle at quarter ends."
        )
    return rows


def _wide(
    folder: Path,
    source: TriangleFile,
    header: list[str],
    columns: dict[str, str],
    calendar: Calendar,
    notes: Notes,
) -> pd.DataFrame:
    ages = {title: int(found[1]) for title in header if (found := _AGE_TITLE.fullmatch(title))}
    if len(set(ages.values())) < max(len(ages), 2):
        raise InputError(
            f"{source.path} is not a triangle: its columns are {listing(header)}. Give one column of years and "
            "one per age (12, 24, …), or the columns origin, age and value."
        )
    others = [title for title in header if title not in ages and fold(title) not in map(fold, source.filter)]
    origin = columns.get("origin") or next(iter(others), "origin")
    places = [header.index(title) for title in ages]
    for title in (title for title in others if fold(title) != fold(origin)):
        if min(places) < header.index(title) < max(places) or re.search(r"\d", title):
            raise InputError(
                f"{source.path}: column {title!r} is not an age. Head it with months, such as 12, or remove it."
            )
        notes.warn(f"{source.path}: column {title!r} is not an age, and is not used.")
    mapped = source.model_copy(update={"columns": {"origin": origin}})
    fields = [
        _ORIGIN,
        *(Field(title, "money", stored_as=f"age_{age}", may_end_row=True) for title, age in ages.items()),
    ]
    rows = read_small_table(folder, mapped, fields, KEY, calendar.valuation, notes, unique=["origin"])
    cells = rows.melt("origin", [f"age_{age}" for age in ages.values()], "age")
    return cells.assign(age=cells["age"].str.removeprefix("age_").astype(int)).dropna()
