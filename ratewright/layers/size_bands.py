"""Claims by band of size and by the limit or deductible of their policy: from the book, or from a file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ratewright.classification.amounts import _plain_amount
from ratewright.config import Config
from ratewright.config.cover import _Cover
from ratewright.distributions.listed import Discrete
from ratewright.errors import ConfigError, InputError, listing
from ratewright.intake.fields import Field
from ratewright.intake.small_tables import read_small_table, refuse_rows
from ratewright.notes import Notes
from ratewright.periods import Quarter
from ratewright.warehouse import Warehouse

_NO_LIMIT = 1e300


@dataclass(frozen=True, eq=False)
class _Book:
    """What the pricing of a limit or a deductible needs of the filing."""

    warehouse: Warehouse
    levels: Sequence[str]
    """Of the factor."""
    growth: Mapping[int, float]
    """Year = what brings the size of its claims to ultimate, at the new rates' level."""
    cap: float


def _level_amounts(section: _Cover, levels: Sequence[str]) -> dict[str, float]:
    key = f"{section._name}.amounts"
    amounts = {level: section.amounts.get(level, _plain_amount(level)) for level in levels}
    if unclear := [level for level, amount in amounts.items() if amount is None]:
        raise ConfigError(
            f"{section.factor} = {listing(unclear)} is not one amount. Give each such level's in {key}."
        )
    return {level: amount or 0.0 for level, amount in amounts.items()}


def _of_book(
    book: _Book,
    column: str,
    amounts: Mapping[str, float],
    edges: Sequence[float],
    *,
    are_limits: bool,
    alae_is_outside: bool,
) -> pd.DataFrame:
    """Rows of `claims`, `loss` and `alae`. `terms` is the policy's deductible, or how far its limit shows a claim."""
    rows = book.warehouse.frame(
        "layers/size_bands",
        column=column,
        levels=[
            {
                "level": level,
                "below": 0.0 if are_limits else amount,
                "most": amount if are_limits else _NO_LIMIT,
            }
            for level, amount in amounts.items()
        ],
        years=[{"year": year, "factor": float(factor)} for year, factor in book.growth.items()],
        edges=sorted(set(map(float, edges))),
        alae_is_outside=alae_is_outside,
    )
    reach = rows["year"].map(book.growth).clip(lower=1) if are_limits else 1
    return rows.assign(terms=rows["level"].map(amounts) * reach)


def _of_file(section: _Cover, terms: Field, config: Config, quarter: Quarter, notes: Notes) -> pd.DataFrame:
    """The same, with each band's `up_to`. The last band's may be blank."""
    assert section.sizes
    fields = (
        terms,
        Field("up_to", "money", True, ("to", "upper", "size"), often_blank=True),
        Field("claims", "number", True, ("claim_count", "count")),
        Field("loss", "money", True, ("losses", "amount")),
    )
    rows = read_small_table(config.folder, section.sizes, fields, f"{section._name}.sizes", quarter, notes)
    rows = rows.assign(terms=rows.get(terms.name, 0.0), up_to=rows["up_to"].fillna(np.inf), alae=0.0)
    refuse_rows(rows, rows["terms"].isna(), f"{terms.name} is blank", "Fill it in")
    refuse_rows(
        rows,
        (rows[["terms", "up_to", "claims", "loss"]] < 0).any(axis=1),
        "an amount is negative",
        "Check its sign",
    )
    refuse_rows(rows, rows.duplicated(["terms", "up_to"]), "the band repeats an earlier row", "Remove one")
    rows = rows.sort_values(["terms", "up_to"])
    lower = rows.groupby("terms")["up_to"].shift(fill_value=0.0)
    is_outside = (rows["loss"] < 0.999 * rows["claims"] * lower) | (
        rows["loss"] > 1.001 * rows["claims"] * rows["up_to"].clip(upper=1e15)
    )
    refuse_rows(
        rows,
        is_outside,
        "the mean of its claims lies outside the band",
        "Give each band's own claims, in the same units",
    )
    if not rows["loss"].sum() > 0:
        raise InputError(f"{section.sizes.path} has no losses. Fill them in.")
    return rows.assign(lower=lower)[rows["claims"] > 0]


def _refuse_split_bands(rows: pd.DataFrame, points: Sequence[float]) -> None:
    """A band's total does not tell how much of it lies above a point within it."""
    for point in points:
        is_split = (rows["lower"] < point) & (point < rows["up_to"]) & (rows["loss"] > 0)
        refuse_rows(
            rows,
            is_split,
            f"{point:,.10g} is to be priced, and lies within this band",
            "Split the band there",
        )


def _sizes(rows: pd.DataFrame) -> Discrete:
    """Each band at its mean, which is exact for layers that end at the bands' edges."""
    return Discrete.of(rows["loss"] / rows["claims"], rows["claims"])
