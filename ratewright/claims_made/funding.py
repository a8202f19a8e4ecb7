"""The reserve, next year's funding and the tail under each form, expected and simulated (Pulis, section 2)."""

from typing import Any

import numpy as np

from ratewright.claims_made.model import LagModel
from ratewright.claims_made.pattern import YEARS, Array
from ratewright.claims_made.severity import Severity
from ratewright.config.claims_made import ClaimsMade
from ratewright.distributions.streams import stream
from ratewright.simulation import estimates
from ratewright.simulation.collective import require_feasible, sum_claims

ASSERTED_IN = np.r_[0, np.arange(YEARS) + 0.5]
"""Years after the valuation: now, for the open claims, and then the middle of each year."""

PIECES = ("open", "old_soon", "old_soon_noticed", "old", "old_noticed", "new_soon", "new", "new_noticed")
"""Claims that have occurred (old) or will next year (new); are asserted next year (soon) or later; and of which
a hybrid has notice or not. Every amount of every form is a sum of these, so the forms share their draws."""

_OLD, _SOON, _LATER = PIECES[1:5], PIECES[1:3], (*PIECES[3:5], *PIECES[6:])
AMOUNTS = {
    "claims_made": {"unasserted": (), "tail": _OLD, "next_year": (*_SOON, "new_soon"), "next_tail": _LATER},
    "hybrid": {
        "unasserted": ("old_soon_noticed", "old_noticed"),
        "tail": ("old_soon", "old"),
        "next_year": ("old_soon", "new_soon", "new_noticed"),
        "next_tail": ("old", "new"),
    },
    "occurrence": {"unasserted": _OLD, "tail": (), "next_year": PIECES[5:], "next_tail": ()},
}


def payout_factor(payout: list[float], rate: float) -> float:
    """The value at assertion of 1 that is paid over the years from then on.

    >>> payout_factor([0.5, 0.5], 0.25)
    0.9
    """
    return float(np.average((1 + rate) ** -np.arange(len(payout)), weights=payout))


def pieces(claims: Array, open_claims: int, model: LagModel) -> Array:
    """Expected claims by piece and `ASSERTED_IN`. `claims` are by occurrence year, and the last is next year's."""
    shares, noticed = model.pattern.yearly, model.acceleration or 0.0
    old = np.r_[0, np.convolve(np.r_[claims[:-1], 0], shares)[len(claims) - 1 :]]
    new, soon = np.r_[0, claims[-1] * shares], ASSERTED_IN == 0.5
    split = np.array([1 - noticed, noticed])[:, None]
    parts = [
        open_claims * (ASSERTED_IN == 0),
        split * old * soon,
        split * old * ~soon,
        new * soon,
        split * new * ~soon,
    ]
    return np.vstack(parts)


def simulate_pieces(expected: Array, severity: Severity, trials: int, seed: int) -> Array:
    """Each trial's cost of each piece: Poisson counts, and for each claim its date, size and defence cost."""
    means = expected.sum(axis=1)
    require_feasible("claims_made", 10 * trials * means.sum() * severity.paid_share)
    random = stream(seed, "claims_made", "counts")
    counts = random.poisson(means * severity.paid_share, (trials, len(means)))
    counts[:, 0] = random.binomial(round(means[0]), severity.paid_share, trials)
    ladder = np.cumsum(expected)

    def costs(random: np.random.Generator, cell: np.ndarray) -> dict[str, np.ndarray]:
        piece = cell % len(means)
        rung = np.searchsorted(
            ladder, np.cumsum(means)[piece] - means[piece] * random.uniform(1e-9, 1 - 1e-9, len(cell))
        )
        normals = random.standard_normal((2, len(cell)))
        return {
            "cost": np.add(*severity.parts((normals[0], normals[1]), ASSERTED_IN[rung % len(ASSERTED_IN)]))
        }

    return sum_claims(counts, costs, seed, "claims_made")["cost"] * (1 + severity.expense_only_load)


def fund(
    expected: Array,
    paid_on_open: float,
    model: LagModel,
    severity: Severity | None,
    section: ClaimsMade,
    seed: int,
) -> dict[str, Any]:
    """By form and amount: the claims and, with a severity, their cost, present value and percentiles.

    The reserve is the open claims, less what has been paid on them, and the unasserted claims that have attached.
    """
    rate = section.discount_rate
    if severity:
        costs = expected * severity.expected(ASSERTED_IN)
        waits = [
            section.payout if name == "new_soon" else section.late_payout or section.payout for name in PIECES
        ]
        values = costs @ (1 + rate) ** -ASSERTED_IN * [payout_factor(payout, rate) for payout in waits]
        trials = simulate_pieces(expected, severity, section.trials, seed)
    found: dict[str, Any] = {}
    for form in model.forms:
        found[form] = {}
        for name, members in {"reserve": ("open", *AMOUNTS[form]["unasserted"]), **AMOUNTS[form]}.items():
            chosen, paid = np.isin(PIECES, members), paid_on_open * ("open" in members)
            found[form][name] = row = {"claims": expected[chosen].sum()}
            if severity:
                row |= {"cost": costs[chosen].sum() - paid, "present_value": values[chosen].sum() - paid}
                row["simulated"] = estimates.summary(trials[:, chosen].sum(axis=1) - paid, section.levels)
    return found
