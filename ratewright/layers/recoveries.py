"""The distribution of what a layer pays in a year, by FFT, Panjer's recursion or Monte Carlo."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ratewright.distributions.counts import Counts, Frequency
from ratewright.distributions.counts import LossModel as LossModel
from ratewright.distributions.layer import Layer
from ratewright.distributions.reshaped import Layered, Mixture
from ratewright.distributions.severity import Floats, Severity
from ratewright.distributions.streams import run_blocks
from ratewright.errors import AssumptionError
from ratewright.layers.aggregate import TOLERANCE, Aggregate, aggregate_loss, moments
from ratewright.simulation.collective import require_feasible, sum_claims

Method = Literal["fft", "panjer", "simulation"]
MOST_TRIALS, FEWEST_TRIALS, CLAIMS_TO_DRAW = 100_000, 1000, 2_000_000
REMOTE = 1e-8
"""The mass that may be lost where aggregate terms could lie far out in the tail."""


@dataclass(frozen=True)
class Numerics:
    """How a distribution is computed. What is None is chosen."""

    method: Method = "fft"
    step: float | None = None
    points: int | None = None
    tolerance: float = TOLERANCE
    trials: int | None = None
    seed: int = 0


@dataclass(frozen=True)
class Recoveries:
    """What a layer pays in a year, at its share. `total` is the year's loss before the aggregate terms."""

    terms: Layer
    total: Aggregate
    method: Method
    trials: int | None = None

    @property
    def _top(self) -> float:
        return self.terms.aggregate_deductible + self.terms.yearly_limit

    def _between(self, lower: float, upper: float = math.inf) -> float:
        """The expected part of the recovery at 100% that lies between two amounts."""
        start, end = (min(self.terms.aggregate_deductible + x, self._top) for x in (lower, upper))
        return max(self.total.limited_moment(end) - self.total.limited_moment(start), 0.0)

    @property
    def mean(self) -> float:
        return self.terms.share * self._between(0.0)

    def limited_mean(self, amount: float) -> float:
        return self.terms.share * self._between(0.0, amount / self.terms.share)

    @property
    def reach(self) -> float:
        """The recovery at the end of the grid."""
        return self.terms.share * max(float(self.total.amounts[-1]) - self.terms.aggregate_deductible, 0.0)

    @property
    def deviation(self) -> float:
        """The standard deviation. Infinite for an unlimited layer on a heavy enough tail."""
        total, start, mean = self.total, self.terms.aggregate_deductible, self._between(0.0)
        if math.isinf(self._top) and (start == 0 or math.isinf(total.variance)):
            return self.terms.share * math.sqrt(total.variance)
        paid = np.clip(total.amounts - start, 0, self.terms.yearly_limit)
        variance = float(total.chances @ (paid - mean) ** 2) + total.lost_mass * (paid[-1] - mean) ** 2
        if math.isinf(self._top) and total.lost_mass > REMOTE:
            square = total.limited_moment(math.inf, 2) - total.limited_moment(start, 2) - 2 * start * mean
            variance = max(variance, square - mean**2)
        return self.terms.share * math.sqrt(max(variance, 0.0))

    def quantile(self, level: float) -> float:
        """Infinite if it lies off the grid."""
        amount = self.total.quantile(level)
        if math.isinf(amount) and self.total.amounts[-1] < self._top and self.total.lost_mass:
            return amount
        return self.terms.share * min(
            max(amount - self.terms.aggregate_deductible, 0), self.terms.yearly_limit
        )

    def tail_mean(self, level: float) -> float:
        """The mean of the worst 1 − `level` of years (TVaR)."""
        amount = self.quantile(level)
        if math.isinf(amount):
            return amount
        return amount + self.terms.share * self._between(amount / self.terms.share) / (1 - level)

    @property
    def reinstatement_premium(self) -> float:
        """Expected, as a share of the premium: Σ price(k) × E[recovery within the k-th limit] / limit."""
        limit, prices = self.terms.limit, enumerate(self.terms.reinstatements or ())
        return float(sum(price * self._between(k * limit, (k + 1) * limit) / limit for k, price in prices))

    @property
    def chance_of_loss(self) -> float:
        start = self.terms.aggregate_deductible
        if start == 0 and self.total.chance_of_zero is not None:
            return 1 - self.total.chance_of_zero
        return max(1 - float(self.total.cdf(start)), 0.0)

    @property
    def chance_of_exhaustion(self) -> float | None:
        return max(1 - float(self.total.cdf(self._top * (1 - 1e-9))), 0.0) if self._top < math.inf else None


def index_factors(layer: Layer) -> tuple[list[float], list[float]]:
    """The index factors that a claim may meet, and their chances."""
    clause = layer.index_clause
    return (clause.factors.tolist(), list(clause.settlement)) if clause else ([1.0], [1.0])


def lowest_claim(layer: Layer) -> float:
    """The size from which claims matter to a layer."""
    return 0.0 if layer.has_retention_cap else layer.attachment * min(index_factors(layer)[0])


def claim_in_layer(layer: Layer, severity: Severity, *, below: bool = False) -> Severity:
    """One claim's part in the layer, or below it, over the years in which it may be settled."""
    factors, shares = index_factors(layer)
    start, width = (0.0, layer.attachment) if below else (layer.attachment, layer.limit)
    parts = [Layered(severity, start * factor, width * factor) for factor in factors]
    return Mixture(parts, shares) if len(parts) > 1 else parts[0]


def layer_recoveries(
    layer: Layer, frequency: Counts, severity: Severity, numerics: Numerics | None = None
) -> Recoveries:
    """Return the distribution of what a layer pays in a year, given the count and the size of claims.

    A cap on the aggregate retention ties two totals together, so such a layer is always simulated.

    >>> from ratewright.distributions.parametric import ParetoTail
    >>> layer = Layer("first", attachment=200, limit=400, reinstatements=[1.0])
    >>> found = layer_recoveries(layer, Frequency(2), ParetoTail(threshold=0, shape=0.5, scale=100))
    >>> round(found.mean, 1), round(found.reinstatement_premium, 3)
    (99.3, 0.225)
    """
    numerics, terms, claim = numerics or Numerics(), layer.on_average, claim_in_layer(layer, severity)
    top = terms.aggregate_deductible + terms.yearly_limit
    if math.isinf(top) and claim.tail_index <= 1:
        raise AssumptionError(
            f"The layer {layer.name!r} has no limit, and the claims' tail has an infinite mean. "
            "Give it a limit, or give the largest possible loss."
        )
    if numerics.method == "simulation" or layer.has_retention_cap:
        return _simulated(layer, frequency, severity, numerics)
    is_remote = math.isfinite(top) or (terms.aggregate_deductible > 0 and claim.largest < math.inf)
    method, step, points = numerics.method, numerics.step, numerics.points

    def compound(up_to: float, tolerance: float) -> Aggregate:
        return aggregate_loss(
            frequency, claim, method, up_to=up_to, step=step, points=points, tolerance=tolerance
        )

    total = compound(top, min(numerics.tolerance, REMOTE) if is_remote else numerics.tolerance)
    if not is_remote and total.amounts[-1] < terms.aggregate_deductible:
        total = compound(terms.aggregate_deductible, REMOTE)
    needed = top if math.isfinite(top) else terms.aggregate_deductible
    if total.amounts[-1] < needed and total.lost_mass > 0.001:
        raise AssumptionError(
            f"The grid ends at {total.amounts[-1]:,.6g} and loses {total.lost_mass:.3g} of the probability, short "
            f"of the aggregate terms of the layer {layer.name!r}. Leave out layers.step and layers.points."
        )
    return Recoveries(terms, total, numerics.method)


def claims_to_draw(layer: Layer, frequency: Counts, severity: Severity) -> Frequency:
    """The count of claims that can touch the layer."""
    return frequency.thinned(min(float(severity.sf(lowest_claim(layer))), 1.0))


def _simulated(layer: Layer, frequency: Counts, severity: Severity, numerics: Numerics) -> Recoveries:
    terms, (factors, shares) = layer.on_average, index_factors(layer)
    touching, name = claims_to_draw(layer, frequency, severity), f"the layer {layer.name!r}"
    trials = numerics.trials or int(
        np.clip(CLAIMS_TO_DRAW / (touching.mean or 1), FEWEST_TRIALS, MOST_TRIALS)
    )
    require_feasible(name, touching.mean * trials)

    def costs(random: np.random.Generator, trial: np.ndarray) -> dict[str, Floats]:
        amounts = severity.draw(random, len(trial), lowest_claim(layer)) if len(trial) else np.zeros(0)
        moved = (
            random.choice(factors, len(trial), p=np.divide(shares, sum(shares))) if shares[1:] else factors[0]
        )
        return {
            "inside": layer.per_loss(amounts, moved),
            "below": np.minimum(amounts, layer.attachment * moved),
        }

    counts = run_blocks(touching.sample, trials, numerics.seed, f"{name}/counts")
    sums = sum_claims(counts, costs, numerics.seed, name)
    years = sums["inside"] + np.maximum(sums["below"] - terms.aggregate_retention, 0)
    total = Aggregate(np.sort(years), np.full(trials, 1 / trials), float(years.mean()), float(years.var()))
    claim = claim_in_layer(layer, severity)
    if claim.tail_index <= 2:
        total = replace(total, variance=math.inf)
    is_plain_sum = math.isinf(terms.yearly_limit) and terms.aggregate_deductible == 0
    if is_plain_sum and numerics.method != "simulation":
        # The mean of a sum needs no joint distribution, so the price is free of simulation error.
        kept = aggregate_loss(
            frequency,
            claim_in_layer(layer, severity, below=True),
            up_to=terms.aggregate_retention,
            tolerance=REMOTE,
        )
        spilled = kept.mean - kept.limited_moment(terms.aggregate_retention)
        total = replace(total, mean=moments(frequency, claim)[0] + spilled)
    return Recoveries(terms, total, "simulation", trials)
