"""Joint outcomes of the lines' losses, from which every allocation is read."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ratewright.distributions.requirements import require_shares
from ratewright.errors import AssumptionError, listing

Array = NDArray[np.float64]
SECTIONS = 20
"""Independent parts of a sample. The scatter of a figure between them gives its Monte Carlo error."""


class Scenarios:
    """Losses with a row for each scenario and a column for each line; equally likely unless told otherwise.

    >>> Scenarios(["fire", "wind"], [[10, 0], [20, 100]], [0.9, 0.1]).means.tolist()
    [11.0, 10.0]
    """

    def __init__(self, names: Sequence[str], losses: ArrayLike, probabilities: ArrayLike | None = None):
        values = np.asarray(losses, float)
        if len(set(names)) < len(names):
            raise AssumptionError(f"Two lines share a name: {listing(names, 50)}. Rename one.")
        if (
            values.ndim != 2
            or values.shape[1] != len(names)
            or not values.size
            or not np.isfinite(values).all()
        ):
            raise AssumptionError(f"Each scenario needs one finite loss for each of {listing(names)}.")
        weights = np.full(len(values), 1 / len(values))
        if probabilities is not None:
            weights = require_shares("The scenarios' probabilities", probabilities)
            if len(weights) != len(values):
                raise AssumptionError(f"There are {len(values):,} scenarios: give as many probabilities.")
            values, weights = values[weights > 0], weights[weights > 0]
        self.names, self.losses, self.probabilities = tuple(names), values, weights
        self.total: Array = values.sum(axis=1)
        self.means: Array = weights @ values
        self.mean = float(self.means.sum())
        if np.ptp(self.total) <= 1e-12 * np.abs(values).max():
            raise AssumptionError(
                "Every scenario has the same total loss, so there is no risk to allocate. Check the scenarios."
            )

    @cached_property
    def deviations(self) -> Array:
        """Each loss less its line's mean. A line that never varies has exactly none."""
        return np.where(np.ptp(self.losses, axis=0) > 0, self.losses - self.means, 0.0)

    @cached_property
    def covariance(self) -> Array:
        return self.deviations.T @ (self.probabilities[:, None] * self.deviations)

    @property
    def standard_deviations(self) -> Array:
        return np.sqrt(np.diag(self.covariance))

    @property
    def correlation(self) -> Array:
        """A line that never varies is uncorrelated with the rest."""
        scale = np.outer(self.standard_deviations, self.standard_deviations)
        return np.divide(self.covariance, scale, out=np.eye(len(scale)), where=scale > 0)

    @cached_property
    def of_total(self) -> "Outcomes":
        return Outcomes(self.total, self.probabilities)

    @cached_property
    def of_lines(self) -> list["Outcomes"]:
        return [Outcomes(column, self.probabilities) for column in self.losses.T]

    def sections(self) -> Iterator["Scenarios"]:
        """Equal runs of rows. They are samples of their own only if the rows are in random order."""
        return (Scenarios(self.names, part) for part in np.array_split(self.losses, SECTIONS))


class Outcomes:
    """The distinct values of a loss, lowest first. Scenarios that tie are always treated alike."""

    def __init__(self, losses: Array, probabilities: Array):
        order = np.argsort(losses, kind="stable")
        # 0.1 + 0.2 and 0.3 are one total, whichever lines they came from.
        is_new = np.diff(losses[order], prepend=-np.inf) > 1e-13 * np.abs(losses[order])
        self.values: Array = losses[order][is_new]
        self.index = np.empty(len(losses), np.intp)
        """Each scenario's place in `values`."""
        self.index[order] = np.cumsum(is_new) - 1
        self.probabilities: Array = np.bincount(self.index, probabilities).astype(float)
        # Summed from the top, so that small tail probabilities keep their digits.
        self.at_least: Array = np.minimum(np.cumsum(self.probabilities[::-1])[::-1], 1.0)
        self.at_least[0] = 1.0
        self.above: Array = np.append(self.at_least[1:], 0.0)

    def in_tail(self, level: float) -> Array:
        """The part of each value's probability that lies among the worst 1 − `level` of outcomes."""
        return np.clip((1 - level - self.above) / self.probabilities, 0, 1)

    def value_at_risk(self, level: float) -> float:
        return float(self.values[np.argmax(self.above <= 1 - level + 1e-12)])

    def tail_value_at_risk(self, level: float) -> float:
        return float(np.average(self.values, weights=self.probabilities * self.in_tail(level)))

    @cached_property
    def stop_loss(self) -> Array:
        """The expected loss above each value."""
        return np.cumsum(np.append(np.diff(self.values) * self.above[:-1], 0.0)[::-1])[::-1]
