"""Retentions and limits, on each claim and on each year's total."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ratewright.claim_simulation.likelihood import Array
from ratewright.distributions.layer import Layer


@dataclass(frozen=True)
class Cover:
    """A layer of each claim, and a layer of the year's sum of those.

    >>> cover = Cover("excess", Layer(100, 200), expense="pro_rata")
    >>> cover.of_claims(np.array([50.0, 400.0]), np.array([10.0, 40.0])).tolist()
    [0.0, 220.0]
    """

    name: str
    per_claim: Layer = field(default_factory=Layer)
    aggregate: Layer = field(default_factory=Layer)
    expense: Literal["included", "pro_rata", "excluded"] = "included"
    by_report: bool = False
    """Claims-made: a claim belongs to the year of its report."""
    first_year: int = 0
    last_year: int = 9999

    def of_claims(self, indemnity: Array, expense: Array) -> Array:
        if self.expense == "included":
            return self.per_claim(indemnity + expense)
        covered = self.per_claim(indemnity)
        if self.expense == "excluded":
            return covered
        # The expense of a claim without indemnity falls on whoever has the first loss.
        share = np.full(len(covered), float(self.per_claim.attachment == 0))
        return covered + expense * np.divide(covered, indemnity, out=share, where=indemnity > 0)

    def of_years(self, totals: Array, first: int) -> Array:
        """Sum the last axis, whose years start with `first`, under the aggregate terms."""
        years = first + np.arange(totals.shape[-1])
        return self.aggregate(totals)[..., (years >= self.first_year) & (years <= self.last_year)].sum(
            axis=-1
        )
