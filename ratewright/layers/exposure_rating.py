"""Exposure rating: a layer's share of each band's expected loss, from a curve instead of the account's claims."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import isotonic_regression
from scipy.special import exprel

from ratewright.distributions.counts import Frequency
from ratewright.distributions.listed import Discrete
from ratewright.distributions.severity import Floats, floats
from ratewright.errors import AssumptionError

Curve = Callable[[Floats], Floats]
EDGES = 1500


def swiss_re_curve(c: ArrayLike) -> Curve:
    """G(d), the share of expected loss below a deductible of d times the sum insured.

        G(d) = ln(((g − 1) b + (1 − g b) b^d) / (1 − b)) / ln(g b)

    with b = exp(3.1 − 0.15 c (1 + c)) and g = exp(c (0.78 + 0.12 c)): Bernegger's one-parameter MBBEFD family.
    With c = 0 every loss is total. Each band may have its own c.

    >>> swiss_re_curve(0)(floats([0.25])).round(9).tolist()
    [0.25]
    """
    c = floats(c)
    if not ((c >= 0) & (c <= 10)).all():
        raise AssumptionError("An exposure curve's c must lie between 0 and 10.")
    log_b, log_g = 3.1 - 0.15 * c * (1 + c), c * (0.78 + 0.12 * c)

    def curve(d: Floats) -> Floats:
        # This form keeps its digits near c = 4.07, where b passes through 1.
        along = d * exprel(log_b * d) / exprel(log_b)
        return np.log1p(np.expm1(log_b + log_g) * along) / (log_b + log_g)

    return curve


@dataclass(frozen=True, eq=False)
class Profile:
    """Bands of risks, each with its size and expected loss.

    For property, `size` is the sum insured or the maximum possible loss, and the curve is an exposure curve.
    For liability (`by_amount`) it is the policy limit, and the curve gives increased limit factors.
    """

    size: Floats
    expected_loss: Floats
    curve: Curve
    by_amount: bool = False

    def below(self, amount: ArrayLike) -> Floats:
        """Each band's share of its loss below each amount; bands run along the last axis."""
        reached = np.minimum(floats(amount)[..., None], self.size)
        return (
            self.curve(reached) / self.curve(self.size) if self.by_amount else self.curve(reached / self.size)
        )

    def layer_losses(self, attachment: float, limit: float = math.inf) -> Floats:
        """(G(min((D + L) / M, 1)) − G(min(D / M, 1))) × expected loss, by band (Parodi, exposure curves, 7 iii).

        >>> profile = Profile(floats([4e6]), floats([1000]), swiss_re_curve(0))
        >>> profile.layer_losses(1e6, 2e6).round(6).tolist()
        [500.0]
        """
        return (self.below(attachment + limit) - self.below(attachment)) * self.expected_loss

    def as_model(self, exact_at: Sequence[float] = ()) -> tuple[Frequency, Discrete]:
        """The Poisson count and claim sizes that the curve implies, so that aggregate terms can be priced.

        A layer whose ends are in `exact_at` costs exactly what `layer_losses` gives.
        """
        top = float(self.size.max())
        marked = [x for x in exact_at if 0 < x < top]
        sizes = np.quantile(self.size, np.linspace(0, 1, 200), method="nearest")
        edges = distinct_edges(
            np.geomspace(1e-4 * min([self.size.min(), *marked]), top, EDGES), [*sizes, *marked]
        )
        below = floats([self.below(edge) @ self.expected_loss for edge in edges])
        number, severity = from_layer_costs(edges, np.diff(below))
        return Frequency(number), severity


def from_layer_costs(edges: Floats, costs: Floats) -> tuple[float, Discrete]:
    """The number and sizes of claims that give these expected losses between successive edges.

    The cost per unit of width is the number of claims that pass through, so its fall at an edge is the
    number that end there. Sizes are the edges, and every layer between two edges keeps its cost exactly.

    >>> number, sizes = from_layer_costs(floats([0, 10, 30]), floats([40, 20]))
    >>> number, sizes.chances.tolist()
    (4.0, [0.75, 0.25])
    """
    widths = np.diff(edges)
    # Rounding can make the cost per unit rise; pooling such cells keeps their total.
    passing = np.maximum(isotonic_regression(costs / widths, weights=widths, increasing=False).x, 0)
    if passing[0] == 0:
        return 0.0, Discrete.of([0.0])
    return float(passing[0]), Discrete.of(edges[1:], passing - np.append(passing[1:], 0.0))


def distinct_edges(spread: Floats, marked: Sequence[float]) -> Floats:
    """From 0, with every marked amount. Edges a hair apart would have only rounding between their costs."""
    fixed = np.unique(np.append(floats(marked), spread[-1]))
    fixed = fixed[np.append(np.diff(fixed) > 1e-6 * fixed[1:], True)]
    nearest = np.abs(spread[:, None] / fixed - 1).min(axis=1)
    return np.union1d(np.append(0.0, spread[nearest > 1e-3]), fixed)
