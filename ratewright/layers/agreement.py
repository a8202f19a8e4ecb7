"""Describes a layer's distribution, and checks it against the other two methods."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ratewright.distributions.counts import LossModel
from ratewright.distributions.layer import Layer
from ratewright.errors import AssumptionError
from ratewright.layers.recoveries import (
    FEWEST_TRIALS,
    Method,
    Numerics,
    Recoveries,
    claims_to_draw,
    layer_recoveries,
)
from ratewright.notes import Notes

METHODS: tuple[Method, ...] = ("fft", "panjer", "simulation")
POINTS_TO_CHECK, CLAIMS_TO_CHECK = 2**14, 20_000_000
"""A check is kept quick, as Panjer's time grows with the square of the grid."""
STANDARD_ERRORS = 4.5


def known(value: float) -> float | None:
    return value if math.isfinite(value) else None


def describe(found: Recoveries, levels: Sequence[float]) -> dict[str, Any]:
    grid = {"step": found.total.step, "points": len(found.total.amounts), "lost_mass": found.total.lost_mass}
    return {
        "method": found.method,
        **({"trials": found.trials} if found.trials else grid),
        "mean": found.mean,
        "deviation": known(found.deviation),
        "chance_of_loss": found.chance_of_loss,
        "chance_of_exhaustion": found.chance_of_exhaustion,
        "percentiles": [
            {"level": level, "loss": known(found.quantile(level)), "tail_mean": known(found.tail_mean(level))}
            for level in sorted(set(levels))
        ],
    }


def agree(one: Recoveries, other: Recoveries, levels: Sequence[float]) -> bool:
    """Whether percentiles and means differ by no more than the grids' steps and the simulation's error explain."""
    exact, rough = (other, one) if one.trials else (one, other)
    steps = 2 * sum(found.total.step for found in (one, other) if not found.trials)
    for level in levels:
        error = 1e-7
        if rough.trials:
            error = STANDARD_ERRORS * math.sqrt(level * (1 - level) / rough.trials) + 3 / rough.trials
        lowest = exact.quantile(max(level - error, 0.0))
        highest = exact.quantile(level + error) if level + error < 1 else math.inf
        if not 0.995 * lowest - steps <= rough.quantile(level) <= 1.005 * highest + steps:
            return False
    # A limited mean has a small simulation error even where the tail is heavy.
    top = exact.quantile(max(*levels, 1 - 0.01 * exact.chance_of_loss))
    top = min(top, *(found.reach for found in (one, other) if found.total.lost_mass), math.inf)
    mean, slack = exact.limited_mean(top), 0.0
    if rough.trials:
        deviation = min(exact.deviation, math.sqrt(mean * top))
        slack = STANDARD_ERRORS * deviation / math.sqrt(rough.trials) + 10 * top / rough.trials
    return abs(rough.limited_mean(top) - mean) <= slack + 0.002 * mean + 1e-6 * top + 0.01 * steps


def compare_methods(
    layer: Layer,
    model: LossModel,
    found: Recoveries,
    numerics: Numerics,
    levels: Sequence[float],
    notes: Notes,
) -> list[dict[str, Any]]:
    """A row for each method that can compute the layer quickly."""
    rows = []
    for method in METHODS if not layer.has_retention_cap else ():
        chosen, other = replace(numerics, method=method, step=None, points=None), found
        if method == "panjer" and (found.trials or len(found.total.amounts) > POINTS_TO_CHECK):
            chosen = replace(
                chosen, points=POINTS_TO_CHECK, tolerance=max(numerics.tolerance, 0.1 * (1 - max(levels)))
            )
        claims = claims_to_draw(layer, model.frequency, model.severity).mean * FEWEST_TRIALS
        if method != found.method:
            if method == "simulation" and claims > CLAIMS_TO_CHECK and not numerics.trials:
                continue
            try:
                other = layer_recoveries(layer, model.frequency, model.severity, chosen)
            except AssumptionError as error:
                notes.warn(f"The layer {layer.name!r} is not checked by {method}. {error}")
                continue
            if other.total.warnings:
                continue
        agrees = other is found or agree(found, other, levels)
        if not agrees:
            notes.warn(
                f"For the layer {layer.name!r}, {found.method} and {method} disagree by more than their errors "
                "explain. Check layers.step, points and trials."
            )
        rows.append(describe(other, levels) | {"agrees": agrees})
    return rows
