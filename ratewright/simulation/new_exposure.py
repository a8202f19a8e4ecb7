"""Rates for a new or catastrophic exposure from its simulated cost: Arata (PCAS LXVIII, 1981), section III."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ratewright.config.new_exposure import NewExposure
from ratewright.distributions.requirements import require_correlation
from ratewright.notes import Notes
from ratewright.simulation import estimates
from ratewright.simulation.benefits import simulate_benefits
from ratewright.simulation.collective import Risk, require_feasible, simulate_lines
from ratewright.simulation.distributions import frequency_from, severity_from

KEY = "simulation.new_exposure"
LEVELS = (0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99, 0.996)


def present_value(payout: Sequence[float] | None, rate: float) -> float:
    """Of 1 paid by a pattern in the middle of each year, or at once.

    >>> round(present_value([0.5, 0.5], rate=0.21), 4)
    0.8302
    """
    return sum(share / (1 + rate) ** (year + 0.5) for year, share in enumerate(payout)) if payout else 1.0


def _peril_costs(model: NewExposure, trials: int, seed: int, notes: Notes) -> dict[str, np.ndarray]:
    risks = []
    for name, peril in model.perils.items():
        severity = severity_from(peril.severity, f"{KEY}.perils.{name}.severity")
        if not math.isfinite(severity.variance):
            notes.warn(
                f"{KEY}.perils.{name}.severity has an infinite variance: the simulated mean is usually too low, and "
                "its Monte Carlo error too small. Give it a limit."
            )
        risks.append(
            Risk(frequency_from(peril.frequency), severity, peril.frequency_cv, peril.severity_cv, name)
        )
    if model.correlation is not None:
        require_correlation(f"{KEY}.correlation", model.correlation, list(model.perils))
    return {
        name: np.outer(
            losses.total, [present_value(model.perils[name].payout, r) for r in model.discount_rates]
        )
        for name, losses in simulate_lines(risks, trials, seed, model.correlation).items()
    }


def price_exposure(model: NewExposure, trials: int, seed: int, notes: Notes | None = None) -> dict[str, Any]:
    """For each discount rate, the pure premium and rate at the mean and at a percentile (Table 7).

    pure premium = discounted cost / exposure; rate = pure premium / (1 − expense ratio).
    """
    require_feasible(KEY, 0, trials * (len(model.perils) + 4) * len(model.discount_rates))
    costs = _peril_costs(model, trials, seed, notes or Notes()) if model.perils else {}
    found: dict[str, Any] = {key: getattr(model, key) for key in ("exposure", "expense_ratio", "percentile")}
    if model.benefits:
        paid = simulate_benefits(model.benefits, model.discount_rates, trials, seed)
        costs |= {name: paid["cost"][:, place] for place, name in enumerate(model.benefits.programmes)}
        found["beneficiaries"] = estimates.mean(paid["beneficiaries"]).as_dict()
    pure = sum(costs.values(), np.zeros(1)) / model.exposure
    prices = []
    for rate, values in zip(model.discount_rates, pure.T, strict=True):
        mean, cautious = estimates.mean(values), estimates.quantile(values, model.percentile)
        figures = {
            "pure_premium": mean,
            "cautious_pure_premium": cautious,
            "tail_pure_premium": estimates.tail_mean(values, model.percentile),
            "rate": mean.scaled(1 / (1 - model.expense_ratio)),
            "cautious_rate": cautious.scaled(1 / (1 - model.expense_ratio)),
        }
        prices.append(
            {"discount_rate": rate, "lowest": values.min(), "highest": values.max()}
            | {name: figure.as_dict() for name, figure in figures.items()}
        )
        if notes and cautious.value < mean.value:
            notes.warn(
                f"{KEY}.percentile = {model.percentile:g} gives a rate below the expected cost, because losses are "
                "rare and large. Raise it, or price from the mean beyond it."
            )
    return found | {
        "prices": prices,
        "sources": [
            {"source": name, "cost": estimates.mean(cost[:, 0]).as_dict()} for name, cost in costs.items()
        ],
        "distribution": estimates.summary(pure[:, 0], LEVELS),
    }
