"""Next year's profit, simulated under current and proposed rates (Ismail and Jemain, section 4)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ratewright.class_profit.analysis import Provisions
from ratewright.distributions.counts import NegativeBinomial, Poisson
from ratewright.distributions.streams import stream
from ratewright.errors import AssumptionError
from ratewright.simulation import estimates
from ratewright.simulation.collective import parameter_errors

MOST_DRAWS = 200_000_000
CLASS_COVERAGE = 0.9
RATES = {"current": "premium", "proposed": "proposed_premium"}


@dataclass(frozen=True)
class Trials:
    """How many years are simulated, and the parameter risk that all classes share."""

    trials: int
    seed: int
    frequency_cv: float = 0.0
    severity_cv: float = 0.0


def _draw(rows: pd.DataFrame, plan: Trials, volume: str) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Each class's claims and losses, claim types by trials, at the exposure in the column `volume`.

    A sum of gamma claims is gamma, so no claim is drawn singly. A stream follows its class's name, not its place.
    """
    if len(rows) * plan.trials > MOST_DRAWS:
        raise AssumptionError(
            f"{len(rows):,} classes and claim types are too many for {plan.trials:,} trials. "
            "Lower class_profit.trials, or use fewer classes."
        )
    often, large = parameter_errors(
        stream(plan.seed, "class profit"), plan.trials, plan.frequency_cv, plan.severity_cv
    )
    for name, own in rows.groupby("class", sort=False):
        claims, losses = np.zeros((2, len(own), plan.trials))
        for place, row in enumerate(own.to_dict("records")):
            random = stream(plan.seed, "class profit", name, row["claim_type"])
            mean = row["frequency"] * row["exposure"] * row[volume] / row["class_exposure"]
            variance = mean * (1 + row.get("extra_variance", 0.0) + row["dispersion"] * mean)
            counts = NegativeBinomial(mean, variance) if variance > mean else Poisson(mean)
            claims[place] = counts.sample(random, plan.trials, often)
            sizes = (
                random.gamma(claims[place] / row["cv"] ** 2, row["cv"] ** 2) if row["cv"] else claims[place]
            )
            losses[place] = sizes * row["severity"] * large
        yield name, claims, losses


def project(
    rows: pd.DataFrame,
    classes: pd.DataFrame,
    provisions: Provisions,
    plan: Trials,
    levels: Sequence[float],
    *,
    by_class: bool = True,
) -> dict[str, Any]:
    """Profit on `future_exposure`, for the book and for each class. Both sets of rates meet the same losses.

    `classes` is the result of `analyse`. Expected profits are exact; the rest is simulated.
    """
    table = classes.set_index("class")
    exposure = table["future_exposure"]
    if not exposure.sum():
        raise AssumptionError("No class has any future exposure, so there is no profit to simulate.")
    margins = {rates: provisions.margin(table[column], exposure) for rates, column in RATES.items()}
    expected, total, each = table["risk_premium"] * exposure, np.zeros(plan.trials), {}
    for name, _, by_type in _draw(rows, plan, "future_exposure"):
        losses = by_type.sum(axis=0)
        total += losses
        if by_class:
            low, high = (estimates.quantile(-losses, (1 + side * CLASS_COVERAGE) / 2) for side in (-1, 1))
            each[name] = {
                rates: {
                    "expected": margin[name] - expected[name],
                    "lower": low.scaled(1, margin[name]).as_dict(),
                    "upper": high.scaled(1, margin[name]).as_dict(),
                    "loss_probability": estimates.probability(losses > margin[name]).as_dict(),
                }
                for rates, margin in margins.items()
            }
    found: dict[str, Any] = {"classes": each}
    for rates, margin in margins.items():
        premium, profit = float(table[RATES[rates]] @ exposure), float(margin.sum() - expected.sum())
        found[rates] = estimates.summary(margin.sum() - total, levels) | {
            "premium": premium,
            "expected": profit,
            "margin": profit / premium if premium else None,
            "loss_probability": estimates.probability(total > margin.sum()).as_dict(),
        }
    return found


def simulate_effects(
    rows: pd.DataFrame, provisions: Provisions, plan: Trials, levels: Sequence[float]
) -> dict[str, Any]:
    """One class's analysis, per unit of exposure, with simulated experience in place of the estimates (Table 5).

    It shows how far the premium and the effects would move if the estimates came from one such period.
    """
    ((name, claims, losses),) = _draw(rows, plan, "class_exposure")
    exposure, premium = rows["class_exposure"].iloc[0], rows["premium"].iloc[0]
    costs = np.divide(
        losses, claims, out=np.repeat(rows[["severity"]].to_numpy(float), plan.trials, 1), where=claims > 0
    )
    risk_premium = losses.sum(axis=0) / exposure
    gross = provisions.gross_premium(risk_premium)
    actual_claims_at_simulated_cost = (rows[["claims"]].to_numpy(float) * costs).sum(axis=0) / exposure
    figures = {
        "risk_premium": risk_premium,
        "gross_premium": gross,
        "premium_effect": (premium - gross) * (1 - provisions.variable_expense),
        "frequency_effect": risk_premium - actual_claims_at_simulated_cost,
        "cost_effect": actual_claims_at_simulated_cost - rows["loss"].sum() / exposure,
    }
    types = [
        {
            "claim_type": kind,
            "frequency": estimates.summary(claims[place] / covered, levels),
            "cost": estimates.summary(costs[place], levels),
        }
        for place, (kind, covered) in enumerate(zip(rows["claim_type"], rows["exposure"], strict=True))
        if covered
    ]
    return {"class": name, "claim_types": types} | {
        key: estimates.summary(v, levels) for key, v in figures.items()
    }
