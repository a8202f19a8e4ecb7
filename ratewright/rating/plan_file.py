"""A rating plan as a file. What one quarter writes, the next reads as its current plan."""

import re
from pathlib import Path
from typing import get_args

import pandas as pd

from ratewright.config import Config
from ratewright.config.classification import CROSS
from ratewright.config.extracts import Source
from ratewright.config.rating import Combine
from ratewright.errors import InputError
from ratewright.intake.conventions import tidy_level
from ratewright.intake.fields import Field
from ratewright.intake.small_tables import read_small_table, refuse_rows
from ratewright.notes import Notes
from ratewright.periods import Quarter
from ratewright.rating.plan import Plan
from ratewright.spreadsheets import write_table

KEY = "rating.current_plan"
BASE_RATE, MINIMUM_PREMIUM, ADDITIVE_LIMIT = "(base rate)", "(minimum premium)", "(additive limit)"
_FEE = "(fee)"
_FIELDS = (
    Field("factor", "text", True),
    Field("level", "text", True, often_blank=True),
    Field("relativity", "number", True),
    Field("combine", "text", often_blank=True),
)


def _read_rows(folder: Path, source: Source, key: str, quarter: Quarter | None, notes: Notes) -> pd.DataFrame:
    rows = read_small_table(folder, source, _FIELDS, key, quarter, notes)
    for column in ("factor", "level"):
        rows[column] = [
            tidy_level(re.sub(r"^'(?=[=+@-])", "", text)) or "" for text in rows[column].fillna("")
        ]
    refuse_rows(
        rows, rows.duplicated(["factor", "level"]), "the factor and level repeat an earlier row", "Remove one"
    )
    return rows


def _read_complement(config: Config, quarter: Quarter, notes: Notes) -> dict[str, dict[str, float]]:
    """The relativities of `rating.complement`. A plan file will do: its amounts are passed over."""
    if not config.rating or not (source := config.rating.complement):
        return {}
    rows = _read_rows(config.folder, source, "rating.complement", quarter, notes)
    rows = rows[~(rows["factor"].str.startswith("(") & (rows["level"] == ""))]
    terms = [*config.classification.factors, *map(CROSS.join, config.classification.interactions)]
    refuse_rows(rows, rows["level"] == "", "the level is blank", "Fill it in")
    refuse_rows(rows, rows["relativity"] <= 0, "the value is not above zero", "Mend it")
    if rows.empty:
        raise InputError(f"{source.path} has no relativities. Add a row for each level.")
    refuse_rows(
        rows,
        ~rows["factor"].isin(terms),
        rows["factor"].map(repr) + " is not among classification.factors",
        "Rename it, or leave it out with rating.complement.filter",
    )
    return {
        factor: dict(zip(own["level"], own["relativity"], strict=True))
        for factor, own in rows.groupby("factor")
    }


def read_current_plan(config: Config, quarter: Quarter, notes: Notes) -> Plan | None:
    if not config.rating or not (source := config.rating.current_plan):
        return None
    return _read_plan(config.folder, source, KEY, quarter, notes)


def _read_plan(folder: Path, source: Source, key: str, quarter: Quarter | None, notes: Notes) -> Plan:
    rows = _read_rows(folder, source, key, quarter, notes)
    rows["combine"] = rows["combine"].fillna("multiply").str.lower() if "combine" in rows else "multiply"
    special = "(" + rows["factor"].str.lower().str.strip("()").str.replace("_", " ") + ")"
    is_special = special.isin([BASE_RATE, MINIMUM_PREMIUM, ADDITIVE_LIMIT]) | (
        (special == _FEE) & (rows["level"] == "")
    )
    refuse_rows(rows, ~is_special & (rows["level"] == ""), "the level is blank", "Fill it in")
    is_positive = (rows["relativity"] > 0) | (
        (rows["relativity"] == 0) & is_special & special.isin([MINIMUM_PREMIUM, _FEE])
    )
    refuse_rows(rows, ~is_positive, "the value is not above zero", "Mend it")
    refuse_rows(
        rows, ~rows["combine"].isin(get_args(Combine)), "combine is not multiply, add or max", "Mend it"
    )
    is_mixed = rows["combine"] != rows.groupby("factor")["combine"].transform("first")
    refuse_rows(rows, is_mixed, "combine differs from the factor's first row", "Make them agree")
    amounts = dict(zip(special[is_special], rows["relativity"][is_special], strict=True))
    if BASE_RATE not in amounts:
        raise InputError(
            f"{source.path} has no row whose factor is {BASE_RATE}. Add it, with the rate under relativity."
        )
    tables = dict(list(rows[~is_special].groupby("factor", sort=False)))
    return Plan(
        amounts[BASE_RATE],
        {factor: dict(zip(own["level"], own["relativity"], strict=True)) for factor, own in tables.items()},
        {factor: own["combine"].iloc[0] for factor, own in tables.items()},
        amounts.get(MINIMUM_PREMIUM, 0.0),
        amounts.get(ADDITIVE_LIMIT),
        amounts.get(_FEE, 0.0),
    )


def write_plan(plan: Plan, stem: Path) -> None:
    """Write `<stem>.csv` and `<stem>.xlsx`."""
    amounts = {
        BASE_RATE: plan.base_rate,
        MINIMUM_PREMIUM: plan.minimum_premium,
        ADDITIVE_LIMIT: plan.additive_limit,
        _FEE: plan.fee,
    }
    rows: list[tuple[object, ...]] = [
        (name, None, amount, None) for name, amount in amounts.items() if amount
    ]
    for factor, table in plan.relativities.items():
        rows += [
            (factor, level, value, plan.combine.get(factor, "multiply")) for level, value in table.items()
        ]
    write_table(stem, [field.name for field in _FIELDS], rows, widths=(28, 34, 12, 10))
