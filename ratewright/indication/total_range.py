"""A range for the total of several coverages, which allows for the errors that they share.

Each coverage keeps its own interval, as a split normal in the logarithm of its loss ratio. Their errors are joined by a
normal copula. Two coverages' correlation is that of each source of error, weighed by that source's size in both.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ratewright.config.uncertainty import IndicationRange
from ratewright.triangle import Array

_SOURCES = ("process", "development", "trend", "large_losses")


def _correlations(
    accidents: Mapping[str, pd.DataFrame], lenders: Mapping[str, Mapping[str, str]], section: IndicationRange
) -> dict[str, Array]:
    """By source. Chance is shared as far as one accident has claims under both; what is borrowed is shared wholly.

    `lenders` has every coverage, with whose development and trend it uses.
    """
    names, correlations = list(lenders), {}
    for source in ("process", "large_losses"):
        correlations[source] = np.eye(len(names))
        if accidents:
            losses = pd.concat(
                [accidents[name].set_index("accident")[source] for name in names], axis=1
            ).fillna(0)
            products = losses.to_numpy().T @ losses.to_numpy()
            sizes = np.sqrt(np.diag(products))
            correlations[source] = products / np.maximum(np.outer(sizes, sizes), 1e-300)
    for source, stated in (
        ("development", section.development_correlation),
        ("trend", section.trend_correlation),
    ):
        whose = np.array([lenders[name].get(source, name) for name in names])
        correlations[source] = np.where(whose[:, None] == whose, 1.0, stated)
    return correlations


def _total_range(
    coverages: Mapping[str, Mapping[str, Any]],
    correlations: Mapping[str, Array],
    section: IndicationRange,
    seed: int,
) -> dict[str, Any]:
    """Each coverage has its `weight`, `indication`, and any `range`. One without a range is taken as certain."""
    own = list(coverages.values())
    weight = np.array([results["weight"] for results in own])
    ratio, fixed, variable, profit, credibility, complement = (
        np.array([results["indication"][key] for results in own])
        for key in ("loss_ratio", "fixed_expense", "variable_expense", "profit", "credibility", "complement")
    )
    draws = np.random.default_rng(seed).standard_normal((section.trials, len(own)))
    draws = np.concatenate([draws, -draws])

    def deviations(source: str | None) -> Array:
        """Of the logarithm of each loss ratio: downwards and upwards."""
        sides = np.zeros((2, len(own)))
        for place, results in enumerate(own):
            if interval := results.get("range"):
                ends = next((row for row in interval["sources"] if row["source"] == source), interval)
                ratios = (1 + np.array([ends["lower"], ends["upper"]])) * (1 - variable - profit)[
                    place
                ] - fixed[place]
                sides[:, place] = np.abs(np.log(ratios / ratio[place])) / ndtri(
                    (1 + interval["confidence"]) / 2
                )
        return sides

    def ends(sides: Array, correlation: Array, *, is_weighted: bool = False) -> dict[str, float]:
        np.fill_diagonal(correlation := correlation.copy(), 1.0)
        values, vectors = np.linalg.eigh(correlation)
        errors = draws @ (vectors * np.sqrt(values.clip(0))) @ vectors.T
        changes = (ratio * np.exp(errors * np.where(errors < 0, *sides)) + fixed) / (
            1 - variable - profit
        ) - 1
        if is_weighted:
            changes = credibility * changes + (1 - credibility) * complement
        lower, upper = np.quantile(
            changes @ weight, [(1 - section.confidence) / 2, (1 + section.confidence) / 2]
        )
        return {"lower": lower, "upper": upper}

    sizes = {source: deviations(source).mean(axis=0) for source in _SOURCES}
    spread = np.sqrt(sum(size**2 for size in sizes.values()))
    joint = sum(correlations[s] * np.outer(sizes[s], sizes[s]) for s in _SOURCES) / np.maximum(
        np.outer(spread, spread), 1e-300
    )
    whole = deviations(None)
    alone: list[dict[str, Any]] = [{"source": s, **ends(deviations(s), correlations[s])} for s in _SOURCES]
    return ends(whole, joint) | {
        "confidence": section.confidence,
        "credibility_weighted": ends(whole, joint, is_weighted=True),
        "sources": sorted(alone, key=lambda row: row["lower"] - row["upper"]),
        "if_independent": ends(whole, np.eye(len(own))),
        "if_together": ends(whole, np.ones_like(joint)),
        "correlations": {
            name: {other: 1.0 if other == name else joint[a, b] for b, other in enumerate(coverages)}
            for a, name in enumerate(coverages)
        },
    }
