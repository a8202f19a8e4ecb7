"""Reads a ready-made triangle, wide or long."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from ratewright.config.development import TriangleFile
from ratewright.development.triangle import Triangle
from ratewright.errors import InputError, listing
from ratewright.intake.fields import Field
from ratewright.intake.headers import fold
from ratewright.intake.small_tables import read_header, read_small_table, refuse_rows
from ratewright.notes import Notes
from ratewright.periods import Calendar, Quarter

KEY = "development.triangle"
_ORIGIN = Field(
    "origin", "year", True, ("year", "accident_year", "ay", "policy_year", "report_year", "origin_year")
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
    folder: Path, source: TriangleFile, basis: str, calendar: Calendar, notes: Notes
) -> dict[str, Triangle]:
    """The file's triangles by measure, as of the valuation. One that is not named is taken to be of `basis`."""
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
    columns = {f.name: title for f in fields for title in header[::-1] if f.resembles(title)} | source.columns
    is_long = "age" in columns or "valuation_date" in columns
    cells = (_long if is_long else _wide)(folder, source, header, columns, calendar, notes)
    cells["age"] = _in_months(cells, source.path)
    known = cells["age"] <= cells["origin"].map(calendar.age)
    triangles = {}
    for measure in (field.name for field in _MEASURES if field.name in cells):
        own = cells.loc[known, ["origin", "age", measure]].rename(columns={measure: "value"}).dropna()
        if own.empty:
            raise InputError(
                f"{source.path} has no amount known by {calendar.valuation}. Check its years and ages."
            )
        name = basis if measure == "value" else measure
        triangles[name] = _accumulated(Triangle.from_cells(own), source, name)
    return triangles


def _long(
    folder: Path,
    source: TriangleFile,
    header: list[str],
    columns: dict[str, str],
    calendar: Calendar,
    notes: Notes,
) -> pd.DataFrame:
    when = _AGE if "age" in columns else _VALUATION
    measures = [field for field in _MEASURES if field.name in columns]
    if not measures:
        raise InputError(
            f"{source.path} has no column of amounts; its columns are {listing(header)}. "
            f'Map one: {KEY} = {{ path = "...", columns = {{ incurred = "..." }} }}.'
        )
    mapping = {
        ours: theirs
        for ours, theirs in columns.items()
        if ours == when.name or ours not in ("age", "valuation_date")
    }
    mapped = source.model_copy(update={"columns": mapping})
    fields = [_ORIGIN, when, *measures]
    rows = read_small_table(
        folder, mapped, fields, KEY, calendar.valuation, notes, unique=["origin", when.name]
    )
    if when is _VALUATION:
        quarters = [Quarter.containing(day).index for day in rows["valuation_date"]]
        rows["age"] = [
            3 * (q - calendar.first_quarter(y).index + 1)
            for q, y in zip(quarters, rows["origin"], strict=True)
        ]
        refuse_rows(rows, rows["age"] <= 0, "the valuation comes before its year", "Mend the date")
        refuse_rows(
            rows, rows.duplicated(["origin", "age"]), "a second valuation in one quarter", "Keep quarter ends"
        )
    refuse_rows(rows, (rows["age"] < 0) | (rows["age"] % 1 != 0), "the age is not a whole number", "Mend it")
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
    fields = [_ORIGIN, *(Field(title, "money", stored_as=f"age_{age}") for title, age in ages.items())]
    rows = read_small_table(folder, mapped, fields, KEY, calendar.valuation, notes, unique=["origin"])
    cells = rows.melt("origin", [f"age_{age}" for age in ages.values()], "age")
    return cells.assign(age=cells["age"].str.removeprefix("age_").astype(int)).dropna()


def _in_months(cells: pd.DataFrame, path: str) -> pd.Series:
    """Ages come as months, as years from 1, as lags from 0, or as calendar years."""
    ages = cells["age"].astype(int)
    if ages.min() > 1900:
        ages = ages - cells["origin"] + 1
    elif ages.min() > 0 and (ages % 3 == 0).all():
        return ages
    elif ages.min() > 1 or ages.max() > 2 * (cells["origin"].max() - cells["origin"].min()) + 10:
        raise InputError(
            f"{path}: cannot tell the unit of the ages {listing(sorted(set(ages)))}. Write months: 12, 24, …"
        )
    else:
        ages = ages - ages.min() + 1
    return 12 * ages


def _accumulated(triangle: Triangle, source: TriangleFile, measure: str) -> Triangle:
    if not source.cumulative:
        is_past = np.arange(len(triangle.ages)) <= triangle.latest_columns[:, None]
        return Triangle(
            triangle.origins, triangle.ages, np.where(is_past, np.nancumsum(triangle.values, axis=1), np.nan)
        )
    ratios = triangle.link_ratios[~np.isnan(triangle.link_ratios)]
    if len(ratios) >= 3 and np.median(ratios) < 0.8:
        raise InputError(
            f"{source.path}: most {measure} amounts fall sharply with age, as increments do. "
            f"If they are increments, set cumulative = false in {KEY}."
        )
    return triangle
