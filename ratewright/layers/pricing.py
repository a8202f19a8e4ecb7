"""A layer's price: each available estimate of its loss, the one that is used, and the premium."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ratewright.config.experience_rating import ExperienceRating
from ratewright.config.layers import Layers, LayerTerms
from ratewright.distributions.counts import LossModel
from ratewright.distributions.layer import Layer
from ratewright.errors import AssumptionError, listing
from ratewright.experience_rating.account import Account
from ratewright.experience_rating.burning_cost import BurningCost, burning_cost
from ratewright.experience_rating.loading import loaded_premium
from ratewright.layers.agreement import compare_methods, describe, known
from ratewright.layers.premium import experience_credibility, net_cost_of_reinsurance
from ratewright.layers.recoveries import Numerics, Recoveries, layer_recoveries, lowest_claim
from ratewright.notes import Notes
from ratewright.trail.recording import Term

_HOW = {
    "model": "The mean of the layer's aggregate distribution, on the frequency and severity.",
    "burning_cost": "The average of the past years' losses to the layer, as if each were the year being priced.",
    "exposure": "The layer's part of the profile's expected loss, by the curve.",
    "events": "The mean of the layer's aggregate distribution, on the event loss table.",
}


@dataclass(frozen=True)
class Evidence:
    """What layers can be rated by. `models` may have "model", "exposure" and "events"."""

    models: Mapping[str, LossModel]
    account: Account | None = None
    rating: ExperienceRating | None = None


def numerics_of(section: Layers, seed: int) -> Numerics:
    return Numerics(section.method, section.step, section.points, section.tolerance, section.trials, seed)


def _burning(layer: Layer, evidence: Evidence) -> BurningCost | str:
    """Or why there is none."""
    account, rating = evidence.account, evidence.rating
    assert account and rating
    if rating.claims_are == "totals" and (layer.attachment or layer.limit < math.inf):
        return "yearly totals cannot show the effect of terms for each loss"
    if lowest_claim(layer) < (start := account.summary["complete_from"]) * (1 - 1e-9):
        return f"the listing lacks claims that would now be below {start:,.10g}, and the layer needs them"
    claims, factors = account.claims, None
    if clause := layer.index_clause:
        factors = np.where(claims["index_ratio"].isna(), clause.average, clause.factor(claims["index_ratio"]))
    return burning_cost(account.volumes, claims["year"], claims["revalued"], layer, rating.average, factors)


def _estimates(
    entry: LayerTerms, evidence: Evidence, numerics: Numerics, notes: Notes
) -> dict[str, Recoveries | BurningCost]:
    layer, found, lacking = entry.layer, dict[str, Recoveries | BurningCost](), {}
    for name in _HOW:
        if "events" in evidence.models and (name == "events") != (entry.rate_by in (None, "events")):
            continue
        if name == "burning_cost" and evidence.account:
            if isinstance(burning := _burning(layer, evidence), str):
                lacking[name] = burning
            else:
                found[name] = burning
        elif (model := evidence.models.get(name)) and lowest_claim(layer) < model.threshold * (1 - 1e-9):
            lacking[name] = (
                f"the model has only claims from {model.threshold:,.10g} up, and the layer needs smaller ones"
            )
        elif model:
            found[name] = recoveries = layer_recoveries(layer, model.frequency, model.severity, numerics)
            for warning in recoveries.total.warnings:
                notes.warn(f"The layer {layer.name!r}: {warning}")
    if (entry.rate_by not in found) if entry.rate_by else (not found and entry.expected_loss is None):
        why = "; ".join(dict.fromkeys(why for name, why in lacking.items() if entry.rate_by in (None, name)))
        raise AssumptionError(
            f"The layer {layer.name!r} cannot be rated: {why or 'there are too few claims for a model'}. "
            "Change its attachment or rate_by, or the claims and thresholds of [experience_rating]."
        )
    for name, why in lacking.items():
        notes.warn(f"The layer {layer.name!r} has no {name.replace('_', ' ')} estimate: {why}.")
    return found


def _mention_policy_limits(layer: Layer, section: Layers, evidence: Evidence, notes: Notes) -> None:
    if not evidence.account or section.severity:
        return
    limit = evidence.account.claims["limit"].min()
    if limit < min(layer.attachment + layer.limit, evidence.models["model"].severity.largest) * (1 - 1e-9):
        notes.warn(
            f"The layer {layer.name!r} reaches above a policy limit of {limit:,.10g}. Its burning cost is of claims "
            "after such limits, and its model of claims before them. If they still bind, give "
            "experience_rating.largest_loss."
        )


def _reinstatement(layer: Layer, estimate: Recoveries | BurningCost) -> float:
    if isinstance(estimate, Recoveries):
        return estimate.reinstatement_premium
    return float(estimate.weights @ layer.on_average.reinstatement_premium(estimate.as_if / layer.share))


def _standard_error(estimates: Mapping[str, Recoveries | BurningCost], evidence: Evidence) -> float:
    """Of the experience. Years without a loss have no scatter, so it is at least what chance alone would give."""
    assert evidence.account
    years, burning = evidence.account.volumes, estimates.get("burning_cost")
    chance = (
        estimates.get("model") if "model" in estimates and estimates["model"].mean else estimates["exposure"]
    )
    assert isinstance(chance, Recoveries)
    scatter = burning.standard_error if isinstance(burning, BurningCost) else None
    return max(scatter or 0.0, chance.deviation / math.sqrt(years.volume[years.included].sum()))


def price_layer(place: int, section: Layers, evidence: Evidence, seed: int, notes: Notes) -> dict[str, Any]:
    """The results of the layer at this place in `layers.terms`."""
    entry, numerics, trail, at = (
        section.terms[place],
        numerics_of(section, seed),
        notes.trail,
        f"layers.terms.{place}",
    )
    layer, estimates = entry.layer, _estimates(entry, evidence, numerics, notes)
    if "model" in estimates:
        _mention_policy_limits(layer, section, evidence, notes)
    terms = {name: trail.note(f"{at}.estimates.{name}", e.mean, _HOW[name]) for name, e in estimates.items()}
    used: str = entry.rate_by or next(iter(estimates), "selected")
    found = entry.model_dump(exclude={"expected_loss", "premium", "rate_by"}) | {
        "aggregate_limit": known(layer.yearly_limit),
        "estimates": {name: estimate.mean for name, estimate in estimates.items()},
        "rate_by": used if entry.expected_loss is None else "selected",
    }
    loss, reinstated = terms.get(used), _reinstatement(layer, estimates[used]) if estimates else 0.0
    spread = section.exposure_rating and section.exposure_rating.uncertainty
    if spread and used in ("model", "burning_cost") and not entry.rate_by:
        error = _standard_error(estimates, evidence)
        weight = experience_credibility(error, spread * estimates["exposure"].mean)
        how = "The exposure estimate's variance over the sum of both estimates' variances."
        z = trail.note(f"{at}.credibility", weight, how, settings=["layers.exposure_rating.uncertainty"])
        loss = z * terms[used] + (1 - z) * terms["exposure"]
        reinstated = weight * reinstated + (1 - weight) * _reinstatement(layer, estimates["exposure"])
        found |= {"credibility": weight, "standard_error": known(error)}
    if entry.expected_loss is not None:
        loss = trail.setting(f"{at}.expected_loss", entry.expected_loss, "layers.terms")
        if not estimates and any(entry.reinstatements or ()):
            raise AssumptionError(
                f"The paid reinstatements of the layer {layer.name!r} need a model or claims to price."
            )
    else:
        assert loss
        loss = trail.derive(f"{at}.expected_loss", loss)
        if loss.value == 0:
            notes.warn(
                f"No loss reaches the layer {layer.name!r} by {used.replace('_', ' ')}, so its cover is free."
            )

    deviation = None
    if isinstance(burning := estimates.get("burning_cost"), BurningCost) and evidence.account:
        years = evidence.account.volumes
        found["years"] = [{"year": y, "as_if": x} for y, x in zip(years.year, burning.as_if, strict=True)]
    if shape := next(
        (name for name in (used, *estimates) if isinstance(estimates.get(name), Recoveries)), None
    ):
        recoveries = estimates[shape]
        assert isinstance(recoveries, Recoveries)
        found["distribution"] = {"of": shape} | describe(recoveries, section.percentiles)
        if section.compare_methods:
            model = evidence.models[shape]
            found["comparison"] = compare_methods(
                layer, model, recoveries, numerics, section.percentiles, notes
            )
        if math.isfinite(recoveries.deviation):
            deviation = trail.note(
                f"{at}.distribution.deviation", recoveries.deviation, "Of a year's recoveries."
            )
    return found | _premium(entry, at, loss, deviation, reinstated, section, notes)


def _premium(
    entry: LayerTerms,
    at: str,
    loss: Term,
    deviation: Term | None,
    reinstated: float,
    section: Layers,
    notes: Notes,
) -> dict[str, Any]:
    """The premium up front and its expected reinstatement premium together meet the loaded cost."""
    trail = notes.trail
    extra = trail.note(f"{at}.reinstatement_premium", reinstated, "Expected, as a share of the premium.")
    cost = entry.reinsurance_cost and trail.setting(
        f"{at}.reinsurance_cost", entry.reinsurance_cost, "layers.terms"
    )
    needed = loaded_premium(loss, deviation, section.premium, "layers.premium", "layers.loads", trail, cost)
    technical = trail.derive(f"{at}.technical_premium", needed / (1 + extra))
    if entry.premium is None:
        premium = trail.derive(f"{at}.premium", technical)
    else:
        premium = trail.setting(f"{at}.premium", entry.premium, "layers.terms")
    return {
        "expected_loss": loss.value,
        "reinstatement_premium": reinstated,
        "technical_premium": technical.value,
        "premium": premium.value,
        "is_quoted": entry.premium is not None,
        "rate_on_line": premium.value / (entry.limit * entry.share) if entry.limit else None,
        "net_cost": trail.derive(f"{at}.net_cost", net_cost_of_reinsurance(premium, loss, extra)).value,
    }


def _placed_twice(priced: list[dict[str, Any]]) -> list[str]:
    """Layers that together pay more than the whole of some part of a loss, and have no aggregate deductible."""
    first = [row for row in priced if not row["aggregate_deductible"]]
    for one in first:
        sharing = [
            row
            for row in first
            if row["attachment"] <= one["attachment"] < row["attachment"] + (row["limit"] or math.inf)
            and (row["rate_by"] == "events") == (one["rate_by"] == "events")
        ]
        if sum(row["share"] for row in sharing) > 1 + 1e-9:
            return [repr(row["name"]) for row in sharing]
    return []


def reinsurance_results(priced: list[dict[str, Any]], subject_premium: float, notes: Notes) -> dict[str, Any]:
    """The layers' net cost as a share of the premium that they protect."""
    if twice := _placed_twice(priced):
        notes.warn(
            f"The layers {listing(twice)} cover the same part of a loss, and the indication bears the cost of each. "
            "If they are alternatives, keep only the one that is bought."
        )
    costs = [Term(row["net_cost"], f"layers.terms.{place}.net_cost") for place, row in enumerate(priced)]
    total = notes.trail.derive("layers.reinsurance.net_cost", sum(costs[1:], costs[0]))
    how = "Premium at current rates for the exposure that the layers are priced on."
    subject = notes.trail.note(
        "layers.reinsurance.subject_premium", subject_premium, how, settings=["layers.subject_premium"]
    )
    share = notes.trail.derive("layers.reinsurance.share_of_premium", total / subject)
    if share.value < 1e-12:
        notes.warn(
            "The reinsurance costs no more than it is expected to recover. Give each layer its quoted premium, or "
            "loads in layers.premium."
        )
    return {"net_cost": total.value, "subject_premium": subject_premium, "share_of_premium": share.value}
