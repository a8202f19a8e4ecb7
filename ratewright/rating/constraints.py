"""The second-stage model of Werner and Guven (2007): the plan that best fits modelled losses under constraints."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import isotonic_regression

from ratewright.classification.design import Array, Term
from ratewright.errors import AssumptionError

MOST_ROUNDS = 5000
TOLERANCE = 1e-10


@dataclass(frozen=True, eq=False)
class Constraint:
    """What a factor's relativities must satisfy, with its base level at 1."""

    fixed: Array | None = None
    low: float = 0.0
    high: float = np.inf
    rising: Sequence[int] = ()
    """Positions of levels, in the order in which relativities may not fall."""

    def nearest(self, wanted: Array, weights: Array, base: int) -> Array:
        """The allowed relativities with the highest Poisson likelihood. Pooling adjacent violators is exact for it."""
        if self.fixed is not None:
            return self.fixed
        values, order = wanted.copy(), list(self.rising)
        at = order.index(base) if base in order else None
        runs = (
            [(order, 0.0, np.inf)] if at is None else [(order[:at], 0.0, 1.0), (order[at + 1 :], 1.0, np.inf)]
        )
        for run, low, high in runs:
            if run:
                values[run] = np.clip(
                    isotonic_regression(wanted[run], weights=weights[run] + 1e-300).x, low, high
                )
        values[base] = 1.0
        return np.clip(values, self.low, self.high)


def fit_constrained(
    terms: Sequence[Term],
    loss: Array,
    exposure: Array,
    start: Mapping[str, Array],
    constraints: Mapping[str, Constraint],
) -> dict[str, Array]:
    """Balance each factor in turn against the others until none moves. Constrained factors act as offsets.

    `start` is the unconstrained answer, which stands where the data cannot tell factors apart.
    """
    found = {term.name: start[term.name].copy() for term in terms}
    fitted = exposure * np.prod([found[term.name][term.codes] for term in terms], axis=0)
    fitted *= loss.sum() / fitted.sum()
    actual = {term.name: term.totals(loss) for term in terms}
    for _ in range(MOST_ROUNDS):
        moved = 0.0
        # Constrained factors go first, so that it is the others that give way.
        for term in sorted(terms, key=lambda term: term.name not in constraints):
            old = found[term.name]
            new, scale = _best(
                actual[term.name], term.totals(fitted) / old, old, term.base, constraints.get(term.name)
            )
            fitted *= (scale * new / old)[term.codes]
            found[term.name], moved = new, max(moved, float(np.abs(new / old - 1).max()))
        if moved < TOLERANCE:
            return found
    raise AssumptionError(
        "The constrained rating plan does not settle. Drop one of two factors that say nearly the same."
    )


def _best(
    actual: Array, others: Array, old: Array, base: int, constraint: Constraint | None
) -> tuple[Array, float]:
    """One factor's relativities and the overall scale, given what the other factors charge each level."""
    is_seen = (others > 0) & (actual > 0)
    ratio = np.where(is_seen, actual / np.where(is_seen, others, 1.0), np.nan)
    scale, new = float(ratio[base]) if is_seen[base] and not constraint else 1.0, old
    for _ in range(200 if constraint else 1):
        wanted = np.where(is_seen, ratio / scale, old)
        new = constraint.nearest(wanted, others, base) if constraint else wanted
        scale, previous = float(actual.sum() / (others @ new)), scale
        if abs(scale / previous - 1) < TOLERANCE / 10:
            break
    return new, scale


def smooth_linear(positions: Array, relativities: Array, exposure: Array) -> Array:
    """The exposure-weighted straight line, which keeps the weighted mean (Huang and Query, 3d).

    >>> smooth_linear(np.arange(3.0), np.array([0.9, 1.3, 1.1]), np.ones(3)).round(6).tolist()
    [1.0, 1.1, 1.2]
    """
    if (exposure > 0).sum() < 2:
        return relativities
    return np.asarray(np.polyval(np.polyfit(positions, relativities, 1, w=np.sqrt(exposure)), positions))


def subsidy(charged: Array, fair: Array) -> float:
    """The share of premium that some risks pay for others, with both sets of premiums brought to one total.

    >>> subsidy(np.array([50.0, 50.0]), np.array([30.0, 10.0]))
    0.25
    """
    return float(np.abs(charged / charged.sum() - fair / fair.sum()).sum() / 2)
