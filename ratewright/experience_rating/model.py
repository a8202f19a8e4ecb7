"""Chooses the frequency and severity of the year being priced, and rebuilds them from the results."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from ratewright.config.experience_rating import ExperienceRating
from ratewright.distributions.counts import Frequency, LossModel
from ratewright.distributions.listed import Discrete
from ratewright.distributions.parametric import Gamma, Lognormal, ParetoTail, Weibull
from ratewright.distributions.reshaped import Layered, Spliced, Truncated
from ratewright.distributions.severity import Severity, floats
from ratewright.errors import AssumptionError
from ratewright.experience_rating.account import Account
from ratewright.experience_rating.counts import count_moments, fit_counts
from ratewright.experience_rating.sizes import (
    FAMILIES,
    FEWEST_CLAIMS,
    empirical_sizes,
    fit_sizes,
    largest_gap,
)
from ratewright.experience_rating.tail import (
    TailFit,
    default_threshold,
    fit_tail,
    threshold_diagnostics,
    unstable_from,
)
from ratewright.notes import Notes

CLAIMS_FOR_A_TAIL = 100
_CLASSES = {"lognormal": Lognormal, "gamma": Gamma, "weibull": Weibull, "pareto": ParetoTail}
_COMPARED_AT = (0.5, 0.25, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001)


def stored_model(found: Mapping[str, Any], sizes: pd.DataFrame) -> LossModel:
    """From the results' `experience_rating.model`, and the table of the claims' own sizes."""
    counts, chosen = found["frequency"], found["severity"]
    severity: Severity = Discrete(floats(sizes["amount"]), floats(sizes["chance"]))
    if chosen["body"] != "empirical":
        severity = Truncated(_CLASSES[chosen["body"]](**chosen["parameters"]), found["threshold"])
    if tail := chosen["tail"]:
        severity = Spliced(severity, ParetoTail(tail["threshold"], tail["shape"], tail["scale"]))
    severity = Layered(severity, 0.0, chosen["largest_loss"] or math.inf)
    return LossModel(Frequency(counts["mean"], counts["contagion"]), severity, found["threshold"])


def fit_model(
    account: Account, section: ExperienceRating, largest_loss: float | None, notes: Notes
) -> tuple[dict[str, Any], pd.DataFrame] | None:
    """The model's results and its table of sizes. None, with a warning, if the claims are too few."""
    complete_from, years = account.summary["complete_from"], account.volumes
    threshold = complete_from if section.threshold is None else section.threshold
    if min(threshold, section.tail_threshold or threshold) < complete_from * (1 - 1e-9):
        raise AssumptionError(
            f"The listing is complete only from {complete_from:,.10g} at today's prices. "
            "Raise experience_rating.threshold and tail_threshold to that, or leave them out."
        )
    claims = account.claims[account.claims["year"].isin(years.year[years.included])]
    claims = claims[(claims["revalued"] >= threshold) & (claims["revalued"] > 0)]
    known = claims["revalued"][~claims["censored"]]
    can_fit = len(known) >= FEWEST_CLAIMS and known.max() > known.min() * (1 + 1e-9)
    if claims.empty or (len(known) < FEWEST_CLAIMS and section.severity != "empirical"):
        problem = (
            f"A model needs {FEWEST_CLAIMS} claims of known size from {threshold:,.10g} up, not {len(known)}."
        )
        if section.asks_for_a_model:
            raise AssumptionError(
                f'{problem} Lower experience_rating.threshold, or set severity = "empirical".'
            )
        notes.warn(f"{problem} Only the burning cost is given.")
        return None
    counts = years.sum(claims["year"], np.ones(len(claims)))[years.included]
    observed = empirical_sizes(claims["revalued"], claims["censored"])
    found: dict[str, Any] = {
        "threshold": threshold,
        "claims": len(claims),
        "censored": int(claims["censored"].sum()),
        "frequency": _frequency(counts, years.volume[years.included], section, notes),
        "severity": _severity(claims, observed, threshold, can_fit, section, notes)
        | {"largest_loss": largest_loss},
    }
    if largest_loss and largest_loss < claims["revalued"].max():
        notes.warn(
            f"A revalued claim of {claims['revalued'].max():,.0f} exceeds the largest loss, {largest_loss:,.0f}."
        )
    sizes = pd.DataFrame({"amount": observed.amounts, "chance": observed.chances})
    model = stored_model(found, sizes)
    mean = model.severity.mean if math.isfinite(model.severity.mean) else None
    if mean is None:
        notes.warn("The fitted severity has an infinite mean. Give experience_rating.largest_loss.")
    found["severity"] |= {"mean": mean, "observed_mean": observed.mean}
    found["severity"]["quantiles"] = [
        {
            "level": 1 - chance,
            "observed": float(observed.isf(chance)),
            "model": float(model.severity.isf(chance)),
        }
        for chance in _COMPARED_AT
        if chance * len(claims) >= 1
    ]
    return found | {"expected_loss": mean and mean * model.frequency.mean}, sizes


def _frequency(
    counts: np.ndarray, volumes: np.ndarray, section: ExperienceRating, notes: Notes
) -> dict[str, Any]:
    fits, (mean, variance) = fit_counts(counts, volumes, section.risks), count_moments(counts, volumes)
    options = {name: fit.frequency for name, fit in fits.items()}
    is_spread = "negative_binomial" in fits and fits["negative_binomial"].aic < fits["poisson"].aic
    if section.frequency_fit == "moments":
        is_spread = (variance or 0) > mean
        options = {name: options[name] for name in ("poisson", *["binomial"] * bool(section.risks))}
        if variance is not None and is_spread:
            options["negative_binomial"] = Frequency.of_moments(mean, variance)
        elif variance is not None and variance < mean and not section.risks:
            risks = max(round(mean**2 / (mean - variance)), math.floor(mean) + 1)
            options["binomial"] = Frequency.binomial(risks, mean / risks)
    name = section.frequency or (
        "binomial" if section.risks else "negative_binomial" if is_spread else "poisson"
    )
    if name not in options:
        scatter = "more" if name == "negative_binomial" else "less"
        notes.warn(
            f"The yearly counts scatter no {scatter} than a Poisson's, so the {name.replace('_', ' ')} becomes one."
        )
    chosen = options.get(name, options["poisson"])
    if section.frequency is None:
        notes.default("experience_rating.frequency", chosen.name)
    rows = [
        {"model": key, "mean": fit.frequency.mean, "variance": fit.frequency.variance, "aic": fit.aic}
        for key, fit in fits.items()
    ]
    observed = {
        "observed_mean": mean,
        "observed_variance": variance,
        "fit": section.frequency_fit,
        "fits": rows,
    }
    return {"model": chosen.name, **asdict(chosen), "variance": chosen.variance} | observed


def _tail_row(fit: TailFit) -> dict[str, Any]:
    row = asdict(fit)
    return row.pop("tail") | row | {"modified_scale": fit.modified_scale}


def _severity(
    claims: pd.DataFrame,
    observed: Discrete,
    threshold: float,
    can_fit: bool,
    section: ExperienceRating,
    notes: Notes,
) -> dict[str, Any]:
    amounts, censored = floats(claims["revalued"]), claims["censored"].to_numpy()
    fits = {family: fit_sizes(family, amounts, threshold, censored) for family in FAMILIES if can_fit}
    diagnostics = threshold_diagnostics(amounts, censored, threshold) if can_fit else []
    tail, is_named = None, section.severity in FAMILIES
    by_default = (
        section.tail is None and not is_named and diagnostics and (~censored).sum() >= CLAIMS_FOR_A_TAIL
    )
    if section.tail or section.tail_threshold or by_default:
        start = section.tail_threshold or default_threshold(amounts[~censored], threshold)
        tail = fit_tail(amounts, start, censored)
        if not section.tail_threshold:
            notes.default("experience_rating.tail_threshold", start, f"leaves {tail.claims} claims")
        if (higher := unstable_from(tail, diagnostics)) is not None:
            notes.warn(
                f"The tail's shape changes above {higher:,.6g}. Consider raising experience_rating.tail_threshold."
            )
    body: str = section.severity or (
        "empirical" if tail or not fits else min(fits, key=lambda name: fits[name].aic)
    )
    if section.severity is None:
        notes.default("experience_rating.severity", body)
    parameters = None
    if body != "empirical":
        # Under a tail, the body learns only how many claims lie beyond the join.
        join = tail.tail.threshold if tail else math.inf
        fit = fit_sizes(body, np.minimum(amounts, join), threshold, censored | (amounts > join))
        parameters = asdict(fit.distribution)
        if fit.is_at_bound:
            notes.warn(
                f"The {body} fits best at the edge of its parameters' range. Consider another severity."
            )
    elif not tail and censored[amounts.argmax()]:
        notes.warn(
            "The largest claim is censored, so the empirical severity is too low. Fit a family or a tail."
        )
    rows = [
        {"family": name, "parameters": asdict(fit.distribution), "aic": fit.aic}
        | {"largest_gap": largest_gap(fit.distribution, observed, threshold)}
        for name, fit in fits.items()
    ]
    return {
        "body": body,
        "parameters": parameters,
        "tail": tail and _tail_row(tail),
        "fits": rows,
        "thresholds": [_tail_row(fit) for fit in diagnostics],
    }
