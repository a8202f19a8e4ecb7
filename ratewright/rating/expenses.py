"""Adds the costs that do not follow losses to the relativities (Werner and Modlin, chapters 7 and 14)."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ratewright.classification.design import Array
from ratewright.config import Config
from ratewright.notes import Notes
from ratewright.rating.plan import Plan

_MOST = 0.9
_LARGEST_UNIT = 10
"""Where a policy row has more exposure than this, exposure is an amount, and no count of what is insured."""


@dataclass(frozen=True)
class _Costs:
    """Shares of what the rated premium leaves after variable expenses and profit."""

    fixed: float = 0.0
    reinsurance: float = 0.0
    catastrophes: Mapping[str, Mapping[str, Mapping[str, float]]] = field(default_factory=dict)
    """Factor → level → the share of its losses that is allotted `by_class`, and its share of the `reinsurance`."""
    fee: float = 0.0
    """An amount."""

    def loaded(self, name: str, levels: Any, relativities: Array, exposure: Array) -> tuple[Array, Array]:
        """A factor's relativities over their mean, with these costs; and the part of each that its own claims set.

        Each factor is flattened by itself. A product cannot hold an amount that is the same for all, so with several
        factors this is right to first order.
        """
        losses = relativities / np.average(relativities, weights=exposure)
        own = self.catastrophes.get(name)
        by_class, ceded = (
            np.array([own[level][key] for level in levels]) if own else np.zeros(len(losses))
            for key in ("by_class", "reinsurance")
        )
        following = (1 - self.fixed - self.reinsurance * ceded.sum()) * losses
        whole = following + self.fixed + self.reinsurance * ceded * exposure.sum() / exposure
        return whole, following * (1 - by_class)


def _costs(
    indication: Mapping[str, Any],
    catastrophes: Mapping[str, Any],
    cells: pd.DataFrame,
    in_force: Mapping[str, Any] | None,
    current: Plan | None,
    config: Config,
    notes: Notes,
) -> _Costs:
    """`in_force` is the book's `policies` and their `premium` for a year, where there is a fee."""
    section = config.rating
    assert section
    reinsurance = indication.get("reinsurance", 0.0)
    left, fixed = (
        1 - indication["variable_expense"] - indication["profit"],
        indication["fixed_expense"] - reinsurance,
    )
    fee, collected = section.fee if section.fee is not None else current.fee if current else 0.0, 0.0
    if in_force and in_force["premium"] > 0:
        mean = in_force["premium"] * config.filing.policy_term_months / 12 / in_force["policies"]
        fee = round(max(fixed, 0) * mean / left, 2) if isinstance(fee, str) else fee
        collected = fee / mean * left
    rated = (1 + indication["credibility_weighted_change"]) * left - collected
    how = section.fixed_expenses
    if how is None and fixed > collected:
        is_amount = cells["exposure"].sum() * config.exposure.unit > _LARGEST_UNIT * cells["rows"].sum()
        how = "proportional" if is_amount else "per_exposure"
        notes.default(
            "rating.fixed_expenses", how, "exposure is an amount, and no count" if is_amount else ""
        )
    shares = [
        max(fixed - collected, 0) * (how == "per_exposure"),
        max(reinsurance, 0) * bool(catastrophes and section.reinsurance == "catastrophes"),
    ]
    whole = max(rated, sum(shares) / _MOST, 1e-300)
    return _Costs(shares[0] / whole, shares[1] / whole, catastrophes, 0.0 if isinstance(fee, str) else fee)
