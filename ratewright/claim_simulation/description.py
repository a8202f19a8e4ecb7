"""The model's parameters as the results show them, beside the closed claims that they should resemble."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from ratewright.claim_simulation.book import Book
from ratewright.claim_simulation.costs import Cost
from ratewright.claim_simulation.lags import DAY, mean_lag
from ratewright.claim_simulation.likelihood import Parameters
from ratewright.claim_simulation.model import Model
from ratewright.claim_simulation.selection import KEY, cost_times
from ratewright.claim_simulation.settlement import OUTCOMES, outcomes_of
from ratewright.distributions.streams import stream
from ratewright.notes import Notes

_CHECKED_DRAWS = 200_000
MISFIT = 3
"""Standard errors between the closed claims' mean and the model's, beyond which a warning is given."""


def describe(book: Book, model: Model, shows_closing: bool, seed: int, notes: Notes) -> dict[str, Any]:
    settlement, closed = model.settlement, book.closed
    outcomes = outcomes_of(closed["indemnity"].to_numpy(), closed["expense"].to_numpy())
    found: dict[str, Any] = {
        "outcomes": [
            {
                "outcome": name,
                "closed_claims": int((outcomes == at).sum()),
                "share": settlement.shares[at],
                "closing_days": mean_lag(settlement.shape, settlement.scales[at]) / DAY
                if shows_closing
                else None,
            }
            for at, name in enumerate(OUTCOMES)
            if settlement.shares[at] or (outcomes == at).any()
        ],
        "closing_shape": settlement.shape if shows_closing else None,
        "by_accident_year": _shares(closed["year"], outcomes),
        "severity_trend": math.expm1(model.growth.values[0]),
        "severity_trend_error": model.growth.errors[0],
        "trend_by": model.trend_by,
        "limit": _finite(model.limit),
        "costs": {
            part: _cost(book, model, part, cost, seed, notes)
            for part, cost in (("indemnity", model.indemnity), ("expense", model.expense))
            if cost
        },
    }
    first, last = (
        np.ceil(closed[end] - book.year_ends + nudge)
        for end, nudge in (("closed_after", DAY / 4), ("closed_by", -DAY / 4))
    )
    is_dated = (first == last).to_numpy()
    found["by_closing_year"] = _shares(last[is_dated].astype(int) + book.years[-1], outcomes[is_dated])
    if lag := model.report_lag:
        found["report_lag"] = {
            "shape": lag.shape,
            "scale_days": lag.scale / DAY,
            "mean_days": mean_lag(lag.shape, lag.scale) / DAY,
            "scale_error": lag.parameters.errors[1],
            "is_fitted": _is_fitted(lag.parameters),
        }
    if development := model.case_development:
        a, b, log_sigma, _, d = development.parameters.values
        found["case_reserves"] = {
            "intercept": a - b * development.centre,
            "slope": b,
            "sigma": math.exp(log_sigma),
            "odds_slope": d,
        }
    return found


def _is_fitted(parameters: Parameters) -> bool:
    return parameters.log_likelihood is not None


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _shares(years: pd.Series, outcomes: np.ndarray) -> list[dict[str, Any]]:
    """Exhibit 3."""
    rows = []
    for year in np.unique(years):
        counts = np.bincount(outcomes[years.to_numpy() == year], minlength=4)
        rows.append(
            {"year": year, "closed_claims": counts.sum()}
            | dict(zip(OUTCOMES, counts / counts.sum(), strict=True))
        )
    return rows


def _cost(book: Book, model: Model, part: str, cost: Cost, seed: int, notes: Notes) -> dict[str, Any]:
    growth = model.growth.values[0]
    kinds = [
        {
            "distribution": "lognormal",
            "weight": kind.weight,
            "mu": kind.mu - growth * cost.time,
            "sigma": kind.sigma,
        }
        | {"maximum": _finite(kind.maximum)}
        if kind.distribution == "lognormal"
        else {name: value for name, value in asdict(kind).items() if name not in ("mu", "sigma")}
        for kind in cost.kinds
    ]
    found: dict[str, Any] = {"kinds": kinds, "is_fitted": _is_fitted(cost.parameters)}
    paid = book.closed[book.closed[part] > 0.004]
    if len(paid):
        shift = np.resize(
            growth * (cost_times(paid, model.trend_by) - cost.time), max(_CHECKED_DRAWS, len(paid))
        )
        drawn = cost.sample(
            stream(seed, KEY, part), cost.parameters.draw(None, 1), np.zeros(len(shift), int), shift
        )
        drawn = np.minimum(drawn, model.limit) if part == "indemnity" else drawn
        actual, expected = float(paid[part].mean()), float(drawn.mean())
        found |= {"closed_claims": len(paid), "actual_mean": actual, "model_mean": expected}
        if abs(actual - expected) > max(MISFIT * drawn.std() / math.sqrt(len(paid)), 0.05 * actual):
            notes.warn(
                f"Closed claims' {part} averages {actual:,.0f}, where the model expects {expected:,.0f} of them. "
                f"Give a mixture that fits in {KEY}.{part}."
            )
    return found
