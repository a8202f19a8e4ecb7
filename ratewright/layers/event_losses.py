"""A catastrophe model's event loss table, and its exceedance curves (Parodi, catastrophe models, question 1)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special
from scipy.optimize import brentq

from ratewright.distributions.counts import Frequency
from ratewright.distributions.listed import Discrete
from ratewright.distributions.severity import Floats
from ratewright.errors import AssumptionError
from ratewright.layers.exposure_rating import distinct_edges, from_layer_costs

MOST_EVALUATIONS = 10_000_000


@dataclass(frozen=True, eq=False)
class EventLossTable:
    """Independent Poisson events. Each one's loss is a beta between 0 and its exposure, or else fixed.

    >>> table = EventLossTable(*np.array([[0.01], [3e6], [2e6], [15e6]]))
    >>> table.average_annual_loss, np.round(table.beta, 6).tolist()
    (30000.0, [[1.6], [6.4]])
    """

    rate: Floats
    mean: Floats
    deviation: Floats
    exposure: Floats

    def __post_init__(self) -> None:
        if (bad := impossible_events(self.mean, self.deviation, self.exposure) | ~(self.rate >= 0)).any():
            raise AssumptionError(
                f"Event {int(bad.argmax()) + 1} has a rate, mean, deviation and exposure that no loss can have."
            )

    @property
    def average_annual_loss(self) -> float:
        """Σ rate × mean."""
        return float(self.rate @ self.mean)

    @property
    def annual_deviation(self) -> float:
        """√(Σ rate × (mean² + deviation²))."""
        return math.sqrt(self.rate @ (self.mean**2 + self.deviation**2))

    @cached_property
    def _varies(self) -> np.ndarray:
        return self.deviation > 1e-6 * self.mean

    @cached_property
    def beta(self) -> tuple[Floats, Floats]:
        """α and β, by moments, of the events that have a deviation."""
        share, spread = (
            part[self._varies] / self.exposure[self._varies] for part in (self.mean, self.deviation)
        )
        weight = share * (1 - share) / spread**2 - 1
        return share * weight, (1 - share) * weight

    def _over(self, amount: float, extra: int) -> Floats:
        """Each event's chance of a loss above the amount; with `extra`, the share of its mean from such losses."""
        chance, (alpha, beta) = (self.mean > amount).astype(float), self.beta
        left = np.maximum(1 - amount / self.exposure[self._varies], 0)
        chance[self._varies] = special.betainc(beta, alpha + extra, left)
        return chance

    def occurrence_exceedance(self, amount: float) -> float:
        """The chance that a year's largest event exceeds the amount: 1 − exp(−Σ rate × S(amount))."""
        return -math.expm1(-float(self.rate @ self._over(amount, 0)))

    def occurrence_loss(self, return_period: float) -> float:
        """The largest event that is exceeded once in so many years."""
        if self.occurrence_exceedance(0.0) <= 1 / return_period:
            return 0.0
        top = float(self.exposure.max())
        return float(
            brentq(lambda x: self.occurrence_exceedance(x) - 1 / return_period, 0, top, xtol=1e-12 * top)
        )

    def as_model(self, exact_at: Sequence[float] = ()) -> tuple[Frequency, Discrete]:
        """The count and sizes of all events. Their mean is exact, as is a layer whose ends are in `exact_at`."""
        if not self.average_annual_loss > 0:
            return Frequency(0.0), Discrete.of([0.0])
        if not self._varies.any():
            return Frequency(float(self.rate.sum())), Discrete.of(self.mean, self.rate)
        top, count = float(self.exposure.max()), int(np.clip(MOST_EVALUATIONS / len(self.rate), 200, 3000))
        typical = self.average_annual_loss / self.rate.sum()
        marked = [x for x in exact_at if 0 < x < top]
        edges = distinct_edges(np.geomspace(typical / 100, top, count), marked)
        beyond = [self.rate @ (self.mean * self._over(x, 1) - x * self._over(x, 0)) for x in edges]
        number, severity = from_layer_costs(edges, -np.diff(beyond))
        return Frequency(number), severity


def impossible_events(mean: Floats, deviation: Floats, exposure: Floats) -> np.ndarray:
    """A loss between 0 and the exposure has a variance below mean × (exposure − mean)."""
    is_too_wide = (deviation > 0) & (deviation**2 >= mean * (exposure - mean))
    return np.asarray(~((mean >= 0) & (deviation >= 0) & (mean <= exposure)) | is_too_wide)
