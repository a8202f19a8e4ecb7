"""Measures the rates against groups that they are not meant to tell apart. These are no finding of compliance."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ratewright.classification.design import Array, Term
from ratewright.classification.diagnostics import cramers_v
from ratewright.classification.review import _group_term

_DECILES = 10


def _proxies(
    group: Term, risks: pd.DataFrame, premiums: dict[str, Array], exposure: Array
) -> list[dict[str, Any]]:
    """How well each factor, and the premium for a unit of exposure in deciles, stands in for the group."""
    codes = {name: levels.cat.codes.to_numpy() for name, levels in risks.items()}
    for name, premium in premiums.items():
        rank = np.unique(np.round(premium / exposure, 6), return_inverse=True)[1]
        share = np.bincount(rank, exposure) / exposure.sum()
        codes[name] = ((np.cumsum(share) - share / 2) * _DECILES).astype(int)[rank]
    rows, size = [], exposure.sum() ** 2 / (exposure @ exposure)
    for name, own in codes.items():
        term = Term.of(name, own)
        degrees = (len(term.levels) - 1, len(group.levels) - 1)
        by_chance = min(np.sqrt(np.prod(degrees) / (size * max(min(degrees), 1))), 1)
        rows.append({"variable": name, "v": cramers_v(term, group, exposure), "by_chance": by_chance})
    return rows


def _measure_fairness(
    cells: pd.DataFrame,
    book: pd.DataFrame,
    risks: pd.DataFrame,
    order: list[str],
    premiums: tuple[Array, Array],
    confidence: float,
) -> dict[str, Any]:
    """By group: the experience, from `cells`; and the current and proposed `premiums` of the `book` in force."""
    past, group, exposure = (
        _group_term(cells, order),
        _group_term(book, order),
        book["exposure"].to_numpy(float),
    )
    names = ("exposure", "premium", "claims", "loss", "loss_squared")
    years = pd.DataFrame({name: past.totals(cells[name].to_numpy(float)) for name in names}, past.levels)
    overall, squares = years["loss"].sum() / years["premium"].sum(), years.pop("loss_squared")
    usual = overall * years["premium"].where(years["premium"] > 0)
    # A group with few claims varies at least as the book's claims would make it.
    half = (
        ndtri((1 + confidence) / 2)
        * np.sqrt(np.maximum(squares, usual * squares.sum() / years["loss"].sum()))
        / usual
    )
    relative = years["loss"] / usual
    years = years.assign(
        loss_ratio=relative * overall,
        relative_loss_ratio=relative,
        lower=(relative - half).clip(lower=0),
        upper=relative + half,
    )
    size, current, proposed = (group.totals(own) for own in (exposure, *premiums))
    now = pd.DataFrame(
        {
            "risks": np.bincount(group.codes),
            "current_average": current / size,
            "proposed_average": proposed / size,
            "current_relative": current / size / (current.sum() / size.sum()),
            "proposed_relative": proposed / size / (proposed.sum() / size.sum()),
            "change": proposed / np.where(current > 0, current, np.nan) - 1,
        },
        group.levels,
    )
    table = years.join(now, how="outer").reindex(
        [g for g in dict.fromkeys([*order, "(other)"]) if g in {*past.levels, *group.levels}]
    )
    named = dict(zip(("(current premium)", "(proposed premium)"), premiums, strict=True))
    return {
        "groups": table.astype(object).where(table.notna(), None).to_dict("index"),
        "proxies": _proxies(group, risks, named, exposure),
    }
