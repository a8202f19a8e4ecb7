"""Claim-size distributions made from others: truncated, cut to a layer, spliced or mixed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ratewright.distributions.parametric import ParetoTail
from ratewright.distributions.requirements import require_positive, require_shares
from ratewright.distributions.severity import Floats, Order, Severity, _Restated, floats
from ratewright.errors import AssumptionError


@dataclass(frozen=True)
class Truncated(Severity):
    """The claims that exceed a threshold, at their whole size."""

    whole: Severity
    threshold: float

    def sf(self, x: ArrayLike) -> Floats:
        return self.whole.sf(np.maximum(x, self.threshold)) / self.whole.sf(self.threshold)

    def isf(self, chance: ArrayLike) -> Floats:
        return np.maximum(self.whole.isf(floats(chance) * self.whole.sf(self.threshold)), self.threshold)

    def beyond(self, x: ArrayLike) -> Floats:
        above = self.whole.beyond(np.maximum(x, self.threshold)) / self.whole.sf(self.threshold)
        return np.maximum(self.threshold - floats(x), 0) + above

    def draw(self, random: np.random.Generator, size: int, above: float = 0.0) -> Floats:
        return self.whole.draw(random, size, max(above, self.threshold))

    @property
    def tail_index(self) -> float:
        return self.whole.tail_index


@dataclass(frozen=True)
class Layered(Severity):
    """min(max(X − attachment, 0), limit).

    >>> float(Layered(ParetoTail(0, 0.5, 100), attachment=200, limit=400).sf(0))
    0.25
    """

    whole: Severity
    attachment: float = 0.0
    limit: float = math.inf

    def sf(self, x: ArrayLike) -> Floats:
        return self.whole.sf(self.attachment + floats(x)) * (floats(x) < self.limit)

    def isf(self, chance: ArrayLike) -> Floats:
        return np.clip(self.whole.isf(chance) - self.attachment, 0, self.limit)

    def beyond(self, x: ArrayLike) -> Floats:
        return self.whole.beyond(self.attachment + np.minimum(x, self.limit))

    def draw(self, random: np.random.Generator, size: int, above: float = 0.0) -> Floats:
        return np.minimum(
            self.whole.draw(random, size, self.attachment + above) - self.attachment, self.limit
        )

    @property
    def tail_index(self) -> float:
        return self.whole.tail_index if math.isinf(self.limit) else math.inf


@dataclass(frozen=True)
class Spliced(Severity):
    """The body up to the tail's threshold. The claims that the body puts above it follow the tail."""

    body: Severity
    tail: ParetoTail

    @property
    def in_tail(self) -> float:
        return float(self.body.sf(self.tail.threshold))

    def sf(self, x: ArrayLike) -> Floats:
        return self.body.sf(np.minimum(x, self.tail.threshold)) * self.tail.sf(x)

    def isf(self, chance: ArrayLike) -> Floats:
        within = floats(chance) / self.in_tail
        below = np.minimum(self.body.isf(chance), self.tail.threshold)
        return np.where(within < 1, self.tail.isf(np.minimum(within, 1)), below)

    def beyond(self, x: ArrayLike) -> Floats:
        join = self.tail.threshold
        below = self.body.between(np.minimum(x, join), join)
        return below + self.in_tail * self.tail.beyond(np.maximum(x, join))

    @property
    def tail_index(self) -> float:
        return self.tail.tail_index


class Mixture(Severity):
    """Each claim comes from one of several distributions, such as a body and a tail.

    >>> from ratewright.distributions.listed import Constant
    >>> Mixture([Constant(10), Constant(110)], [0.9, 0.1]).mean
    20.0
    """

    def __init__(self, parts: Sequence[Severity], weights: ArrayLike) -> None:
        self.parts, self.weights = tuple(parts), require_shares("The mixture's weights", weights)
        if len(self.parts) != len(self.weights):
            raise AssumptionError(f"The mixture has {len(self.parts)} parts: give as many weights.")

    def sample(self, random: np.random.Generator, size: int) -> np.ndarray:
        chosen = np.searchsorted(np.cumsum(self.weights)[:-1], random.random(size), side="right")
        values = np.empty(size)
        for number, part in enumerate(self.parts):
            at = np.flatnonzero(chosen == number)
            values[at] = part.sample(random, len(at))
        return values

    def limited_moment(self, limit: float, order: Order = 1) -> float:
        pairs = zip(self.weights, self.parts, strict=True)
        return float(sum(weight * part.limited_moment(limit, order) for weight, part in pairs if weight))

    def sf(self, x: ArrayLike) -> Floats:
        return floats(sum(w * part.sf(x) for part, w in zip(self.parts, self.weights, strict=True)))

    def isf(self, chance: ArrayLike) -> Floats:
        ends = floats([part.isf(chance) for part in self.parts])
        lower, upper = ends.min(axis=0), ends.max(axis=0)
        for _ in range(50):
            middle = (lower + upper) / 2
            is_low = self.sf(middle) > floats(chance)
            lower, upper = np.where(is_low, middle, lower), np.where(is_low, upper, middle)
        return upper

    def beyond(self, x: ArrayLike) -> Floats:
        return floats(sum(w * part.beyond(x) for part, w in zip(self.parts, self.weights, strict=True)))

    def draw(self, random: np.random.Generator, size: int, above: float = 0.0) -> Floats:
        weights = floats([part.sf(above) for part in self.parts]) * floats(self.weights)
        sizes = zip(self.parts, random.multinomial(size, weights / weights.sum()), strict=True)
        return random.permutation(np.concatenate([part.draw(random, n, above) for part, n in sizes if n]))

    @property
    def tail_index(self) -> float:
        return min(part.tail_index for part in self.parts)


@dataclass(frozen=True)
class Limited(_Restated):
    """Claims capped at a limit, which makes every moment finite.

    >>> from ratewright.distributions.parametric import Pareto
    >>> round(Limited(Pareto(shape=1, threshold=100), 1000).mean, 2)
    330.26
    """

    unlimited: Severity
    limit: float

    def __post_init__(self) -> None:
        require_positive("The limit", self.limit)

    def sample(self, random: np.random.Generator, size: int) -> np.ndarray:
        return np.minimum(self.unlimited.sample(random, size), self.limit)

    def limited_moment(self, limit: float, order: Order = 1) -> float:
        return self.unlimited.limited_moment(min(limit, self.limit), order)

    @cached_property
    def _general(self) -> Layered:
        return Layered(self.unlimited, 0.0, self.limit)
