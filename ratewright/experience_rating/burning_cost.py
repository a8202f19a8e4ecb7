"""The burning cost: each past year as if it were the one being priced, averaged (Parodi, pub chain, question 1)."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ratewright.distributions.layer import Layer
from ratewright.distributions.severity import Floats, floats
from ratewright.errors import AssumptionError

Average = Literal["cape_cod", "exposure", "straight"]


@dataclass(frozen=True, eq=False)
class Years:
    """The past years, and what scales each to the year being priced."""

    year: np.ndarray
    exposure: Floats
    renewal_exposure: float
    risk_factor: Floats
    """On the number of claims, for later changes in the risk."""
    reported: Floats
    """The share of its claims that is known."""
    included: np.ndarray

    def __post_init__(self) -> None:
        if not self.included.any():
            raise AssumptionError(
                "No year is left to rate on. Check experience_rating.exclude_years and as_of."
            )
        if (empty := self.included & ~(self.volume > 0)).any():
            raise AssumptionError(
                f"{self.year[empty][0]} has no exposure, or none of its claims can be known yet. "
                "Add it to experience_rating.exclude_years."
            )

    @classmethod
    def of(cls, years: pd.DataFrame, renewal_exposure: float) -> "Years":
        """From columns named as the fields. Only `year` and `exposure` are needed."""
        full = pd.DataFrame({"risk_factor": 1.0, "reported": 1.0, "included": True} | dict(years.items()))
        exposure, risk, reported = (floats(full[key]) for key in ("exposure", "risk_factor", "reported"))
        return cls(
            full["year"].to_numpy(), exposure, renewal_exposure, risk, reported, full["included"].to_numpy()
        )

    @property
    def volume(self) -> Floats:
        """The claims that each year should show by now, for each one expected in the year being priced."""
        return self.exposure * self.reported / (self.renewal_exposure * self.risk_factor)

    def scaled(self, totals: ArrayLike) -> Floats:
        return np.divide(floats(totals), self.volume, out=np.zeros(len(self.year)), where=self.volume > 0)

    def weights(self, average: Average) -> Floats:
        """Cape Cod weights make the average Σ loss / Σ volume, so a young year counts for little."""
        size = {"cape_cod": self.volume, "exposure": self.exposure, "straight": 1.0}[average] * self.included
        return floats(size / size.sum())

    def sum(self, claim_years: ArrayLike, amounts: ArrayLike) -> Floats:
        totals = pd.Series(floats(amounts)).groupby(np.asarray(claim_years)).sum()
        return floats(totals.reindex(self.year, fill_value=0.0))


@dataclass(frozen=True, eq=False)
class BurningCost:
    """`as_if` is each year's loss on the terms and exposure of the year being priced."""

    as_if: Floats
    weights: Floats

    @property
    def mean(self) -> float:
        return float(self.weights @ self.as_if)

    @property
    def standard_error(self) -> float | None:
        """From the years' scatter, with each one's variance in inverse proportion to its weight."""
        spare = int((self.weights > 0).sum()) - 1
        return math.sqrt(self.weights @ (self.as_if - self.mean) ** 2 / spare) if spare else None


def burning_cost(
    years: Years,
    claim_years: ArrayLike,
    amounts: ArrayLike,
    layer: Layer | None = None,
    average: Average = "cape_cod",
    index_factors: ArrayLike | None = None,
) -> BurningCost:
    """Of revalued claims, whole or in a layer.

    Terms for each loss come first, then the scaling for exposure, risk and IBNR, then the terms for the year.
    A year without a loss stays in the average.

    >>> years = Years.of(pd.DataFrame({"year": [2020, 2021], "exposure": [50, 100]}), renewal_exposure=100)
    >>> burning_cost(years, [2020], [400], Layer("XL", attachment=100), "straight").mean
    300.0
    """
    layer = layer or Layer(name="whole")
    if index_factors is None:
        index_factors = layer.index_clause.average if layer.index_clause else 1.0
    inside = years.sum(claim_years, layer.per_loss(amounts, index_factors))
    below = years.sum(claim_years, np.minimum(floats(amounts), layer.attachment * floats(index_factors)))
    as_if = layer.share * layer.on_average.per_year(years.scaled(inside), years.scaled(below))
    return BurningCost(as_if, years.weights(average))
