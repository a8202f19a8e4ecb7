"""Deductible relativities from loss elimination ratios (Werner and Modlin, chapter 11)."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ratewright.config import Config
from ratewright.errors import AssumptionError, ConfigError
from ratewright.intake.fields import Field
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

_NAME = "deductibles"
_REMEDY = f"Give a wider book's claims in {_NAME}.sizes."


def _price_deductibles(
    config: Config, quarter: Quarter, book: _Book | None, notes: Notes
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The results, and each level as `_Offsets.priced` has it, with its `amount` and its step's `claims`."""
    section = config.deductibles
    assert section
    amounts = _level_amounts(section, book.levels) if book else {}
    points = {*amounts.values(), *section.options}
    # Claims are capped after their deductible.
    top = max(points, default=0.0) + book.cap if book else np.inf
    if section.sizes:
        rows = _of_file(section, Field("deductible", "money"), config, quarter, notes)
        points = {
            *rows["terms"],
            *(points or rows["up_to"][np.isfinite(rows["up_to"]) & (rows["up_to"] < rows["up_to"].max())]),
        }
        _refuse_split_bands(
            rows[rows["terms"] < rows["up_to"]].assign(lower=rows["lower"].clip(lower=rows["terms"])),
            sorted(points),
        )
        lowest = rows["terms"].min()
    else:
        assert book and section.factor
        column = config.classification.factor_columns[section.factor]
        rows = _of_book(book, column, amounts, [*points, top], are_limits=False, alae_is_outside=True)
        lowest = min(amounts.values())
    if min(points) < lowest:
        raise ConfigError(
            f"A deductible of {min(points):,.10g} cannot be priced: no claim under {lowest:,.10g} is seen. {_REMEDY}"
        )
    table, offsets = _steps(rows, sorted(points), top, notes.trail)
    _judge_table(table, notes)
    by_amount = {row["deductible"]: row | offset for row, offset in zip(table, offsets, strict=True)}
    priced = {
        level: {"amount": amount}
        | {key: by_amount[amount][key] for key in ("relativity", "frequency", "severity", "claims")}
        for level, amount in amounts.items()
    }
    return {"factor": section.factor, "source": "file" if section.sizes else "book", "options": table}, priced


def _steps(
    rows: pd.DataFrame, points: Sequence[float], top: float, trail: Trail
) -> tuple[list[dict[str, Any]], list[dict[str, float]]]:
    """Each step is priced from the policies whose deductible is no higher than its start.

    The others' claims may go unreported in it. ALAE is not reduced, and is paid on any claim that is left.
    """
    left, count, capped = Term(1.0, 1.0), 1.0, 1.0
    table = [{"deductible": points[0], "claims": 0.0, "relativity": 1.0, "eliminated": 0.0}]
    offsets = [{"frequency": 1.0, "severity": 1.0}]
    for place, (low, high) in enumerate(pairwise(points), 1):
        stem, seen, row = (
            f"{_NAME}.options.{place}",
            rows[rows["terms"] <= low],
            {"deductible": high, "claims": 0.0},
        )
        if len(seen) and (sizes := _sizes(seen)).sf(low) > 0:
            claims = float(seen["claims"].sum())
            if not sizes.sf(high) > 0:
                raise AssumptionError(
                    f"No claim under a lower deductible is above {high:,.10g}, so that one cannot be priced. {_REMEDY}"
                )
            kept = [float(seen["alae"][seen["loss"] > point * seen["claims"]].sum()) for point in (low, high)]
            before, after = (
                trail.note(
                    f"{stem}.{name}",
                    claims * float(sizes.beyond(point)) + alae,
                    f"What those claims cost with a deductible of {point:,.10g}.",
                )
                for name, point, alae in zip(("loss_before", "loss_after"), (low, high), kept, strict=True)
            )
            left, count = left * after / before, count * float(sizes.sf(high) / sizes.sf(low))
            capped *= (claims * float(sizes.between(high, top)) + kept[1]) / (
                claims * float(sizes.between(low, top)) + kept[0]
            )
            row |= {
                "claims": round(claims * float(sizes.sf(low)), 6),
                "loss_before": before.value,
                "loss_after": after.value,
            }
        left = trail.derive(f"{stem}.relativity", left)
        table.append(
            row | {"relativity": left.value, "eliminated": trail.derive(f"{stem}.eliminated", 1 - left).value}
        )
        offsets.append({"frequency": count, "severity": capped / count})
    return table, offsets


def _judge_table(table: Sequence[dict[str, Any]], notes: Notes) -> None:
    lowest, higher = table[0]["deductible"], table[1:]
    for row in (row for row in higher if not row["claims"]):
        notes.warn(
            f"No policy with a deductible under {row['deductible']:,.10g} has a claim, so it is "
            f"indicated at no credit. {_REMEDY}"
        )
    if higher and all(row["claims"] for row in higher):
        # What a deductible takes off is a limited mean, so it must bend as increased limit factors do.
        for step, _ in inconsistencies(
            [row["deductible"] - lowest for row in higher],
            [row["eliminated"] for row in higher],
            _FILED_ROUNDING,
        ):
            notes.warn(
                f"The loss elimination ratios are inconsistent: {step + lowest:,.10g} takes off more for each unit of "
                f"deductible than the one below. {_REMEDY} Or select its relativity."
            )
