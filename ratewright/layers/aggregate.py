"""The distribution of a year's total loss under the collective risk model, on a grid chosen for it."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ratewright.distributions.counts import Counts
from ratewright.distributions.reshaped import Truncated
from ratewright.distributions.severity import Floats, Severity
from ratewright.errors import AssumptionError
from ratewright.layers.compounding import by_fft, by_panjer, discretise

Method = Literal["fft", "panjer"]
TOLERANCE = 1e-5
MOST_POINTS = {"fft": 2**20, "panjer": 2**16}
FEWEST_POINTS = 2**12
STEPS_IN_A_DEVIATION = 1000
ADDED_VARIANCE = 2e-4
"""The share of the variance that splitting claims between points may add."""
COARSE = 0.01


@dataclass(frozen=True, eq=False)
class Aggregate:
    """A year's total loss. `mean` and `variance` are the model's own, so they include what lies off the grid."""

    amounts: Floats
    chances: Floats
    mean: float
    variance: float
    chance_of_zero: float | None = None
    """The grid's first point also holds part of each small claim, so its chance is higher than this."""
    warnings: list[str] = field(default_factory=list)

    @property
    def step(self) -> float:
        return float(self.amounts[1] - self.amounts[0])

    @cached_property
    def _cumulative(self) -> Floats:
        return np.maximum.accumulate(np.cumsum(self.chances))

    @property
    def lost_mass(self) -> float:
        """The chance of a total beyond the last amount."""
        lost = 1 - float(self._cumulative[-1])
        return lost if lost > 1e-10 else 0.0

    def cdf(self, amount: ArrayLike) -> Floats:
        place = np.searchsorted(self.amounts, np.asarray(amount, float) * (1 + 1e-12), "right")
        return np.append(0.0, self._cumulative)[place]

    def quantile(self, level: float) -> float:
        """The smallest total that is not exceeded with this chance. Infinite if it lies off the grid."""
        place = np.searchsorted(self._cumulative, level - 1e-12)
        return float(self.amounts[place]) if place < len(self.amounts) else math.inf

    def limited_moment(self, limit: float, order: int = 1) -> float:
        """E[min(S, limit)^order]. It is exact for a limit on the grid, however much lies beyond."""
        whole = self.mean if order == 1 else self.variance + self.mean**2
        if math.isinf(limit):
            return whole
        inside = self.chances @ np.minimum(self.amounts, limit) ** order
        found = float(inside + self.lost_mass * limit**order)
        return min(found, whole) if order == 1 else found


def moments(frequency: Counts, severity: Severity, limit: float = math.inf) -> tuple[float, float]:
    """E[S] = E[N] E[X] and Var S = E[N] Var X + Var N E[X]² (Parodi, chapter 6), with each claim limited."""
    if frequency.mean == 0:
        return 0.0, 0.0
    mean = frequency.mean * float(severity.limited_mean(limit))
    if math.isinf(mean):
        return mean, mean
    return mean, max(frequency.mean * severity.limited_square(limit) + frequency.contagion * mean**2, 0.0)


def aggregate_loss(
    frequency: Counts,
    severity: Severity,
    method: Method = "fft",
    *,
    up_to: float = math.inf,
    step: float | None = None,
    points: int | None = None,
    tolerance: float = TOLERANCE,
) -> Aggregate:
    """Return the distribution of a year's total loss, X₁ + … + X_N. What is not given of the grid is chosen.

    The grid reaches `up_to`, or else the total that is exceeded with a chance of `tolerance`. The result
    warns if it falls short of both, or is too coarse for the claims.

    >>> from ratewright.distributions.listed import Discrete
    >>> from ratewright.distributions.counts import Frequency
    >>> aggregate_loss(Frequency.binomial(25_000, 0.05), Discrete.of([25])).quantile(0.9)
    32350.0
    """
    if not (step is None or step > 0) or not (points is None or 2 <= points <= 4 * MOST_POINTS[method]):
        raise AssumptionError(
            f"The grid of {method} needs a step above 0, and 2 to {4 * MOST_POINTS[method]:,} points."
        )
    reaching = float(severity.sf(0.0))
    if frequency.mean * reaching < 1e-200:
        return Aggregate(np.array([0.0, step or 1.0]), np.array([1.0, 0.0]), 0.0, 0.0)
    # Counting only the claims that cost something keeps the digits of a remote layer.
    frequency, severity = frequency.thinned(min(reaching, 1.0)), Truncated(severity, 0.0)
    mean, variance = moments(frequency, severity)
    spread = _spread(frequency, severity)
    if step is None or points is None:
        span = _span(frequency, severity, spread, up_to, tolerance)
        if step and span < up_to:
            # A coarse step spreads the total further.
            span += 2 * step * math.sqrt(frequency.mean)
        step = step or _step(frequency, severity, spread, span, points, MOST_POINTS[method])
        points = points or min(math.ceil(span / step) + 2, MOST_POINTS[method])
    compound = by_fft if method == "fft" else by_panjer
    chances = compound(frequency, discretise(severity, step, points), points)
    no_claim = math.exp(frequency.log_generating(0.0))
    found = Aggregate(np.arange(points, dtype=np.float64) * step, chances, mean, variance, no_claim)
    if found.lost_mass > tolerance and found.amounts[-1] < up_to:
        found.warnings.append(
            f"The grid ends at {found.amounts[-1]:,.6g} and loses {found.lost_mass:.3g} of the probability, so "
            "percentiles beyond it are unknown. Give it more points or a wider step."
        )
    added = max(frequency.mean, 1.0) * step * min(step / 6, severity.mean) / spread**2
    is_on_points = abs(severity.mean / step - round(severity.mean / step)) < 1e-9 and severity.mean >= step
    if max(added, step / spread / 5) > COARSE and not is_on_points:
        found.warnings.append(
            f"The grid's step of {step:,.6g} is coarse for these claims, so percentiles and aggregate terms are "
            "rough. Give it more points or a finer step, or limit the cover."
        )
    return found


def _spread(frequency: Counts, severity: Severity) -> float:
    """The scale of a year with claims: a standard deviation, with claims stopped at a hundred-year size."""
    limit = float(severity.isf(0.01 / max(frequency.mean, 1.0)))
    return math.sqrt(moments(frequency, severity, limit)[1] / min(frequency.mean, 1.0))


def _span(frequency: Counts, severity: Severity, spread: float, up_to: float, tolerance: float) -> float:
    """Try coarse grids, each longer than the last, until one holds all but the tolerance."""
    allowed = 0.5 * tolerance * min(frequency.mean, 1.0)
    largest = float(severity.isf(allowed / frequency.mean / 2))
    span = frequency.mean * float(severity.limited_mean(largest)) + largest + 8 * spread
    for _ in range(40):
        step = min(span, up_to) / (FEWEST_POINTS - 1)
        held = np.cumsum(by_fft(frequency, discretise(severity, step, FEWEST_POINTS), FEWEST_POINTS))
        if held[-1] >= 1 - max(allowed, 1e-11):
            return min(max(step * (int(np.argmax(held >= 1 - max(allowed, 1e-11))) + 2), largest), up_to)
        if span >= up_to:
            break
        span *= 2
    return min(span, up_to)


def _step(
    frequency: Counts, severity: Severity, spread: float, span: float, points: int | None, most: int
) -> float:
    finest = span / max((points or most) - 2, 1)
    fine = spread * min(1 / STEPS_IN_A_DEVIATION, math.sqrt(6 * ADDED_VARIANCE / max(frequency.mean, 1.0)))
    step = finest if points else max(min(fine, span / FEWEST_POINTS), finest)
    # Claims and terms gather at round amounts, and above all at the limit, so those should be points.
    top, power = severity.largest, 10.0 ** math.floor(math.log10(step))
    is_limited = step <= top < math.inf
    for rounded in (power * k for k in (10, 5, 4, 2.5, 2, 1)):
        is_on_limit = not is_limited or abs(top / rounded - round(top / rounded)) < 1e-6
        if max(finest, step / 2) <= rounded <= step and is_on_limit:
            return rounded
    return top / math.floor(top / step) if is_limited else step
