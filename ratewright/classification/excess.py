"""Shares the losses above the cap among the classes that cause them."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ratewright.classification.cells import CellSource
from ratewright.classification.concentration import _CHANCE, _Concentration, _of_claims
from ratewright.classification.design import Array, Term
from ratewright.classification.terms import codes_of
from ratewright.distributions.streams import stream
from ratewright.large_losses.excess import spread_excess
from ratewright.notes import Notes

_KEY = "large_losses.spread"
_MATERIAL = 0.02
"""Of a level's losses."""


def _beyond_cap(
    source: CellSource, *, catastrophes: bool, other_perils: list[str] | None = None
) -> pd.DataFrame:
    return source.warehouse.frame(
        "classification/beyond_cap",
        factors=source._columns,
        offset=source.calendar.offset,
        catastrophes=catastrophes,
        other_perils=other_perils,
    )


def _share_table(factor: str, levels: Any, found: _Concentration) -> dict[str, Any]:
    columns = {
        "expected": found.expected,
        "observed": found.observed,
        "credibility": found.credibility,
        "share": found.shares,
    }
    return {"factor": factor, "levels": pd.DataFrame(columns, levels).to_dict("index")}


def _share_excess(
    source: CellSource,
    terms: Mapping[str, Term],
    cells: pd.DataFrame,
    capped: Array,
    by_limit: Array | None,
    excess_load: float,
    notes: Notes,
) -> tuple[dict[str, Array], Array, list[dict[str, Any]]]:
    """The multiplier of each level of the factors that bear their own excess; each cell's excess; and the evidence.

    `capped` is each cell's expected capped loss. Where limits or deductibles are priced, `by_limit` is in
    proportion to its whole loss over that.
    """
    config, claims = source.config, _beyond_cap(source, catastrophes=False)
    section, columns = config.large_losses, config.classification.factor_columns
    claims = claims[claims["year"].isin(source._years)]
    for name, term in terms.items():
        claims = claims[codes_of(claims[columns[name]], term.levels) >= 0]
    # At basic limits the indication puts nothing back, but the rates still pay for the higher limits.
    ratio = claims["amount"].sum() / cells["loss"].sum() if config.limits else excess_load - 1
    _mention_flat_limits(terms, ratio, source, notes)
    if by_limit is not None:
        excess = capped * np.maximum(by_limit * (1 + ratio) * capped.sum() / (capped @ by_limit) - 1, 0)
    elif "excess_weight" in cells and ratio > 0:
        excess = spread_excess(ratio * capped.sum(), cells["excess_weight"])
    else:
        excess = ratio * capped
    multipliers, tables, left = dict[str, Array](), [], dict(terms)
    while left and len(claims) and excess.sum() > 0:
        tried = {name: _tried(term, claims, excess, source) for name, term in left.items()}
        if (name := section.spread_by or "") in left:
            found = replace(tried[name], credibility=np.ones(len(left[name].levels)))
        elif clear := [name for name, own in tried.items() if own.p_value < _CHANCE / len(terms)]:
            found = tried[name := max(clear, key=lambda name: tried[name].strength)]
        else:
            break
        term = left.pop(name)
        own, before = term.totals(capped), term.totals(excess)
        moves = (own + found.shares * before.sum()) / (own + before)
        if name != section.spread_by and np.ptp(moves) < _MATERIAL:
            continue
        if section.spread != "claims":
            _warn_of_flat_spread(name, term, found, moves, source, notes)
            break
        multipliers[name] = moves
        tables.append(_share_table(name, term.levels, found))
        # A level whose limit is under the cap has no excess to scale.
        is_scaled, wanted = before > 0, found.shares * before.sum()
        excess = np.where(
            is_scaled[term.codes],
            excess * (wanted / np.where(is_scaled, before, 1))[term.codes],
            capped * (wanted / own)[term.codes],
        )
    if found_by := [name for name in multipliers if name != section.spread_by]:
        notes.default(f"{_KEY}_by", found_by, "their large claims are beyond chance; weighed by credibility")
    return multipliers, excess, tables


def _tried(term: Term, claims: pd.DataFrame, excess: Array, source: CellSource) -> _Concentration:
    shares = np.maximum(term.totals(excess) / excess.sum(), 1e-12)
    codes = codes_of(claims[source.config.classification.factor_columns[term.name]], term.levels)
    random = stream(source.config.filing.seed, "class loads")
    return _of_claims(codes, claims["amount"].to_numpy(float), shares / shares.sum(), random)


def _warn_of_flat_spread(
    name: str, term: Term, found: _Concentration, moves: Array, source: CellSource, notes: Notes
) -> None:
    if _KEY not in source.config.reasons:
        most = int(np.argmax(moves))
        notes.warn(
            f"Level {term.levels[most]} of {name} has {found.observed[most]:.0%} of the losses above "
            "the cap, but bears "
            f"{found.expected[most]:.0%} of the excess load. Its own would raise its losses by {moves[most] - 1:.0%}. "
            f"Remove {_KEY}, or give its reason in [reasons]."
        )


def _mention_flat_limits(terms: Mapping[str, Term], ratio: float, source: CellSource, notes: Notes) -> None:
    """Few claims reach a high limit, so their own number seldom proves what the limits make certain."""
    config = source.config
    if ratio < _MATERIAL or config.large_losses.spread.startswith("sum_insured"):
        return
    rules = config.rating.factors if config.rating else {}
    for name, term in terms.items():
        is_settled = (
            name == config.large_losses.spread_by
            or name in config.classification.offsets
            or (name in rules and rules[name].fixed)
        )
        if (
            re.search("limit", name, re.IGNORECASE)
            and len(term.levels) > 1
            and not is_settled
            and _KEY not in config.reasons
        ):
            notes.warn(
                f"{name} looks like a policy limit, and the cap, which takes off "
                f"{ratio / (1 + ratio):.0%} of the losses, "
                "flattens its relativities. Name it in increased_limits.factor, or give a reason for "
                f"{_KEY} in [reasons]."
            )
