"""How well the model predicts policies that it was not fitted to."""

from typing import Any

import numpy as np
import pandas as pd

from ratewright.classification.design import Array
from ratewright.classification.risk_model import ModelSpec
from ratewright.classification.selection import MODELS, Judge
from ratewright.classification.terms import YEAR
from ratewright.errors import AssumptionError

BUCKETS = 10


def _curves(order: Array, exposure: Array, *amounts: Array) -> list[Array]:
    """Running shares of exposure and of each amount, from low to high in `order`. Ties move together."""
    rank = np.unique(np.round(np.log(order), 10), return_inverse=True)[1]
    return [np.r_[0, np.cumsum(np.bincount(rank, values))] / values.sum() for values in (exposure, *amounts)]


def gini(predicted: Array, loss: Array, exposure: Array) -> float:
    """Twice the area between the diagonal and the share of losses against the share of exposure.

    >>> gini(np.array([1.0, 2.0]), loss=np.array([0.0, 10.0]), exposure=np.ones(2))
    0.5
    """
    share, lost = _curves(predicted, exposure, loss)
    return float(1 - 2 * np.trapezoid(lost, share))


def lift(order: Array, exposure: Array, **amounts: Array) -> pd.DataFrame:
    """Each amount per exposure, over its mean, in ten equal parts of the exposure from low to high in `order`."""
    share, *curves = _curves(order, exposure, *amounts.values())
    edges = np.linspace(0, 1, BUCKETS + 1)
    parts = {
        name: np.diff(np.interp(edges, share, curve)) * BUCKETS
        for name, curve in zip(amounts, curves, strict=True)
    }
    return pd.DataFrame({"decile": range(1, BUCKETS + 1), **parts})


def validate(cells: pd.DataFrame, spec: ModelSpec, current_rates: Array | None) -> dict[str, Any]:
    """Fit without the first fold of policies, and score on it. Year effects play no part in the ranking."""
    is_held = cells["fold"].to_numpy() == 0
    if not cells["claims"][is_held].any():
        raise AssumptionError("The holdout has no claims. It needs a larger book.")
    deviances, predicted = [], np.ones(len(cells))
    for model in MODELS:
        judge = Judge.of(model, cells, spec)
        null = judge.design.only([YEAR])
        fit = judge.fit(judge.design, ~is_held)
        with_terms, without = (
            float(judge.deviances(one, design)[is_held].sum())
            for one, design in ((fit, judge.design), (judge.fit(null, ~is_held), null))
        )
        deviances.append(
            {
                "model": model,
                "deviance": with_terms,
                "null_deviance": without,
                "explained": 1 - with_terms / without if without > 1e-9 else 0.0,
            }
        )
        for term in (term for term in judge.design.terms if term.name != YEAR):
            predicted = predicted * np.exp(fit.effects(term.name)[0])[term.codes]
    predicted, loss, exposure = (
        predicted[is_held],
        *(cells[name].to_numpy(float)[is_held] for name in ("loss", "exposure")),
    )
    found = {
        "holdout_claims": int(cells["claims"][is_held].sum()),
        "deviances": deviances,
        "gini": gini(predicted, loss, exposure),
        "lift": lift(predicted, exposure, actual=loss, model=predicted * exposure),
    }
    if current_rates is not None:
        current = current_rates[is_held]
        found["current_gini"] = gini(current, loss, exposure)
        found["double_lift"] = lift(
            predicted / current, exposure, actual=loss, model=predicted * exposure, current=current * exposure
        )
    return found
