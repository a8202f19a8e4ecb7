"""How a rate change falls on the policies in force."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ratewright.classification.design import Array

EDGES = (-0.25, -0.15, -0.10, -0.05, 0.0, 0.05, 0.10, 0.15, 0.25)
UNCHANGED = 0.005
"""A premium that moves by less than half a cent is not affected."""


def histogram(changes: Array, premium: Array) -> pd.DataFrame:
    """Policies and premium by size of change. Each range includes its upper end."""
    bucket = np.searchsorted(EDGES, np.round(changes, 9))
    labels = [
        f"to {EDGES[0]:+.0%}",
        *(f"{a:+.0%} to {b:+.0%}" for a, b in pairwise(EDGES)),
        f"over {EDGES[-1]:+.0%}",
    ]
    counts, amounts = (np.bincount(bucket, weights, len(labels)) for weights in (None, premium))
    return pd.DataFrame({"range": labels, "policies": counts, "premium": amounts})


def dislocation(current: Array, proposed: Array) -> dict[str, Any]:
    """From each policy's two premiums."""
    changes = proposed / current - 1
    return {
        "policies": len(current),
        "policies_affected": int((np.abs(proposed - current) >= UNCHANGED).sum()),
        "current_premium": current.sum(),
        "proposed_premium": proposed.sum(),
        "change": proposed.sum() / current.sum() - 1,
        "largest_change": changes.max(),
        "smallest_change": changes.min(),
        "histogram": histogram(changes, current),
    }


def by_segment(risks: pd.DataFrame, current: Array, proposed: Array) -> Mapping[str, Mapping[str, Any]]:
    """The change for each level of each factor, from the premiums of each risk."""
    amounts = pd.DataFrame({"risks": 1, "current_premium": current, "proposed_premium": proposed})
    found = {}
    for factor, levels in risks.items():
        sums = amounts.groupby(levels.array, observed=True).sum().query("current_premium > 0")
        found[factor] = sums.assign(change=sums["proposed_premium"] / sums["current_premium"] - 1).to_dict(
            "index"
        )
    return found
