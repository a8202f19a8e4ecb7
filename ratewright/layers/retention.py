"""Retentions side by side, by their total cost of risk (Parodi, total cost of risk, question 2)."""

import math
from dataclasses import replace
from typing import Any

from ratewright.config.layers import Layers, Retention, RetentionOption
from ratewright.distributions.counts import LossModel
from ratewright.distributions.layer import Layer
from ratewright.errors import AssumptionError
from ratewright.experience_rating.loading import loaded_premium
from ratewright.layers.agreement import known
from ratewright.layers.given_model import from_the_ground_up
from ratewright.layers.premium import total_cost_of_risk
from ratewright.layers.recoveries import Numerics, Recoveries, layer_recoveries
from ratewright.notes import Notes


def retained(model: LossModel, deductible: float, numerics: Numerics | None = None) -> Recoveries:
    """The year's total below an each-and-every deductible.

    Its 95th percentile is the aggregate retention that is hit one year in twenty (setting an AAD, question 4 iii).

    >>> from ratewright.distributions.counts import Frequency
    >>> from ratewright.distributions.listed import Discrete
    >>> retained(LossModel(Frequency(2), Discrete.of([500])), deductible=100).quantile(0.95)
    500.0
    """
    return layer_recoveries(
        Layer(limit=deductible, name="retained"), model.frequency, model.severity, numerics
    )


def _modelled(
    choice: RetentionOption, section: Retention, model: LossModel, numerics: Numerics, notes: Notes
) -> dict[str, Any]:
    below = retained(model, choice.deductible, replace(numerics, tolerance=min(numerics.tolerance, 1e-8)))
    capped = replace(
        below, terms=replace(below.terms, aggregate_limit=choice.aggregate_retention or math.inf)
    )
    for warning in below.total.warnings:
        notes.warn(f"The retention {choice.name!r}: {warning}")
    if math.isinf(bad_year := capped.quantile(section.risk_acceptance)):
        raise AssumptionError(
            f"The bad year of {choice.name!r} lies off the grid. Leave out layers.step and points."
        )
    return {
        "mean_retained": capped.mean,
        "bad_year": bad_year,
        "chance_of_breach": capped.chance_of_exhaustion,
        "retention_at_breach_chance": known(below.quantile(1 - section.breach_chance)),
    }


def retention_results(
    section: Layers, model: LossModel | None, numerics: Numerics, notes: Notes
) -> dict[str, Any]:
    compared, trail, rows = section.retention, notes.trail, []
    assert compared
    rate = trail.setting(
        "layers.retention.cost_of_capital", compared.cost_of_capital, "layers.retention.cost_of_capital"
    )
    for place, choice in enumerate(compared.options):
        at, key = f"layers.retention.options.{place}", f"The retention {choice.name!r}"
        row = choice.model_dump() | {"is_quoted": choice.premium is not None}
        if choice.mean_retained is None and choice.deductible:
            row |= _modelled(choice, compared, from_the_ground_up(model, key), numerics, notes)
        elif choice.mean_retained is None:
            row |= {"mean_retained": 0.0, "bad_year": 0.0}
        if choice.premium is None:
            whole = from_the_ground_up(model, key)
            cover = choice.cover(compared.limit and compared.limit - choice.deductible)
            ceded = layer_recoveries(cover, whole.frequency, whole.severity, numerics)
            row |= {"mean_ceded": ceded.mean, "deviation_ceded": known(ceded.deviation)}
            loss = trail.note(f"{at}.mean_ceded", ceded.mean, "The insurer's expected loss.")
            spread = (
                trail.note(f"{at}.deviation_ceded", ceded.deviation, "Its standard deviation.")
                if row["deviation_ceded"] is not None
                else None
            )
            premium = trail.derive(
                f"{at}.premium",
                loaded_premium(loss, spread, section.premium, "layers.premium", "layers.loads", trail),
            )
        else:
            premium = trail.setting(f"{at}.premium", choice.premium, "layers.retention.options")
        how = (
            "Given."
            if choice.mean_retained is not None
            else "From the distribution of a year's retained loss."
        )
        mean, bad_year = (
            trail.note(f"{at}.{name}", row[name], how) for name in ("mean_retained", "bad_year")
        )
        total = trail.derive(f"{at}.total_cost", total_cost_of_risk(premium, mean, bad_year, rate))
        capital_cost = total_cost_of_risk(0.0, mean.value, bad_year.value, rate.value) - mean.value
        rows.append(row | {"premium": premium.value, "capital_cost": capital_cost, "total_cost": total.value})
    best = min(rows, key=lambda row: row["total_cost"])
    return compared.model_dump(exclude={"options"}) | {"options": rows, "best": best["name"]}
