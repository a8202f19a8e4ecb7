"""Increased limit factors from claims that their policies' limits have cut off (Werner and Modlin, chapter 11)."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import pandas as pd

from ratewright.config import Config
from ratewright.errors import AssumptionError, ConfigError, listing
from ratewright.intake.fields import Field
from ratewright.intake.small_tables import refuse_rows
from ratewright.layers.limit_factors import _FILED_ROUNDING, inconsistencies
from ratewright.layers.size_bands import (
    _Book,
    _level_amounts,
    _of_book,
    _of_file,
    _refuse_split_bands,
    _sizes,
)
from ratewright.notes import Notes
from ratewright.periods import Quarter
from ratewright.trail.recording import Term, Trail

_NAME = "increased_limits"


def _price_limits(
    config: Config, quarter: Quarter, book: _Book | None, notes: Notes
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The results, and each level as `_Offsets.priced` has it, with its `amount` and its layer's `claims`."""
    section = config.increased_limits
    assert section
    amounts = _level_amounts(section, book.levels) if book else {}
    if zero := [level for level, amount in amounts.items() if not amount]:
        raise ConfigError(
            f"{section.factor} = {zero[0]} is no limit. Give what it stands for in {_NAME}.amounts."
        )
    basic = section.basic or (config.limits.basic if config.limits else None)
    limits = {*amounts.values(), *filter(None, [basic])}
    if section.sizes:
        rows = _of_file(section, Field("limit", "money", True, ("policy_limit",)), config, quarter, notes)
        rows["up_to"] = rows["up_to"].clip(upper=rows["terms"])
        refuse_rows(
            rows,
            rows["loss"] > 1.001 * rows["claims"] * rows["terms"],
            "its claims are above their limit",
            "Cut them off there",
        )
        if (highest := max(limits, default=0)) > rows["terms"].max():
            raise ConfigError(
                f"{section.sizes.path} has no limit as high as {highest:,.10g}. Add claims of that limit."
            )
        limits |= set(rows["terms"])
        _refuse_split_bands(rows, sorted(limits))
    else:
        assert book and section.factor
        is_outside = (section.alae or (config.limits.alae if config.limits else "outside")) == "outside"
        column = config.classification.factor_columns[section.factor]
        rows = _of_book(
            book, column, amounts, [*limits, book.cap], are_limits=True, alae_is_outside=is_outside
        )
        _judge_claims(rows, section.factor, notes)
    if basic is None:
        notes.default(f"{_NAME}.basic", basic := min(limits), "the lowest")
    alae = notes.trail.note(
        f"{_NAME}.alae",
        rows["alae"].sum() / rows["claims"].sum(),
        "The mean ALAE of a claim, which every limit pays in full.",
    )
    table = _layers(rows, sorted(limits), basic, alae, notes.trail)
    _judge_table(table, notes)
    results = {
        "factor": section.factor,
        "basic": basic,
        "alae": alae.value,
        "source": "file" if section.sizes else "book",
        "limits": table,
    }
    if not book:
        return results, {}
    capped, by_limit, total = {}, {row["limit"]: row for row in table}, alae.value
    for low, high in pairwise([0.0, *by_limit]):
        if len(seen := _reaching(rows, high)):
            total += float(_sizes(seen).between(min(low, book.cap), min(high, book.cap)))
        capped[high] = total
    return results, {
        level: {
            "amount": amount,
            "relativity": by_limit[amount]["relativity"],
            "frequency": 1.0,
            "severity": capped[amount] / capped[basic],
            "claims": by_limit[amount]["claims_in_layer"],
        }
        for level, amount in amounts.items()
    }


def _reaching(rows: pd.DataFrame, top: float) -> pd.DataFrame:
    return rows[rows["terms"] >= top * (1 - 1e-12)]


def _layers(
    rows: pd.DataFrame, limits: Sequence[float], basic: float, alae: Term, trail: Trail
) -> list[dict[str, Any]]:
    """Each layer is priced from the policies whose limit reaches its top. The others' claims are cut off in it."""
    table, severities, below = [], [], Term(0.0, 0.0)
    for place, (low, high) in enumerate(pairwise([0.0, *limits])):
        stem, seen = f"{_NAME}.limits.{place}", _reaching(rows, high)
        count = float(seen["claims"].sum())
        loss, within = (
            (
                count * float(_sizes(seen).between(low, high)),
                count * float(_sizes(seen).sf(low * (1 + 1e-12))),
            )
            if count
            else (0.0, 0.0)
        )
        claims = trail.note(
            f"{stem}.claims", count, "The claims of policies whose limit reaches the layer's top."
        )
        amount = trail.note(f"{stem}.layer_loss", loss, "What those claims cost in the layer.")
        layer = trail.derive(f"{stem}.layer_severity", amount / claims if count else amount)
        severities.append(below := trail.derive(f"{stem}.severity", below + layer))
        table.append(
            {
                "limit": high,
                "claims": count,
                "claims_in_layer": round(within, 6),
                "layer_loss": loss,
                "layer_severity": layer.value,
                "severity": below.value,
            }
        )
    if not severities[0].value + alae.value > 0:
        raise AssumptionError(f"[{_NAME}] needs claims with a cost. Give a wider book's in {_NAME}.sizes.")
    for place, row in enumerate(table):
        factor = (severities[place] + alae) / (severities[limits.index(basic)] + alae)
        row["relativity"] = trail.derive(f"{_NAME}.limits.{place}.relativity", factor).value
    return table


def _judge_claims(rows: pd.DataFrame, factor: str, notes: Notes) -> None:
    if rows.empty:
        raise AssumptionError(
            f"[{_NAME}] needs claims with a cost and a policy. Give a wider book's in {_NAME}.sizes."
        )
    if above := rows["above_limit"].sum():
        text = (
            f"{above:,} of {rows['claims'].sum():,} claims are above their policy's {factor}, as at the level "
            f"{rows['level'][rows['above_limit'].idxmax()]}."
        )
        remedy = f"If the levels are in thousands, give {_NAME}.amounts; if the claims have ALAE in them, map alae."
        if above > rows["claims"].sum() / 2:
            raise AssumptionError(f"{text} {remedy}")
        notes.warn(f"{text} They are priced as cut off there. {remedy}")


def _judge_table(table: Sequence[dict[str, Any]], notes: Notes) -> None:
    remedy = f"Give a wider book's claims in {_NAME}.sizes, or select the factor."
    if empty := [f"{row['limit']:,.10g}" for row in table if not row["claims_in_layer"]]:
        notes.warn(
            f"No claim reaches the layer below the limit of {listing(empty)}, so it is indicated at no cost. {remedy}"
        )
    limits, severities = ([row[key] for row in table] for key in ("limit", "severity"))
    for limit, why in inconsistencies(limits, severities, _FILED_ROUNDING * severities[0]):
        notes.warn(f"The increased limit factors are inconsistent: {limit:,.10g} {why}. {remedy}")
