"""Each study of `[simulation]` as its part of the results, with the book standing in for what is not given."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ratewright.config.distributions import SeverityModel
from ratewright.config.simulation import Buhlmann, ClaimModel, Simulation
from ratewright.distributions.counts import Poisson
from ratewright.distributions.severity import Distribution
from ratewright.errors import AssumptionError
from ratewright.notes import Notes
from ratewright.simulation.book import BookClaims
from ratewright.simulation.collective import Risk
from ratewright.simulation.distributions import frequency_from, severity_from
from ratewright.simulation.greatest_accuracy import PoissonPrior, buhlmann_straub
from ratewright.simulation.standards import loss_bounds, normal_standard, simulated_standard

CLASSIC_STANDARD = 1082.0
OUTCOMES_SHOWN = 13


def study_severity(
    study: str, given: SeverityModel | None, book: BookClaims | None, notes: Notes, *, capped: bool = False
) -> Distribution:
    key = f"simulation.{study}.severity"
    if given is None:
        assert book
        notes.default(key, "empirical", f"the book's {'capped ' * capped}losses, developed and trended")
        return book.capped if capped else book.uncapped
    severity = severity_from(given, key)
    if not severity.mean:
        raise AssumptionError(f"{key} has a mean of zero. Give claims a cost.")
    if not math.isfinite(severity.variance):
        notes.warn(
            f"{key} has an infinite variance, so the Monte Carlo errors of means are too small. Limit it."
        )
    return severity


def study_risk(study: str, model: ClaimModel, book: BookClaims | None, notes: Notes) -> Risk:
    """For reserves each year has its own count, so only the family of the frequency matters."""
    severity = study_severity(study, model.severity, book, notes, capped=study == "reserves")
    frequency = frequency_from(model.frequency) if model.frequency else Poisson(1.0)
    if study == "charges" and not model.frequency:
        assert book
        frequency = Poisson(book.losses_a_year)
        notes.default("simulation.charges.frequency.mean", book.losses_a_year, "the latest year's, developed")
    return Risk(frequency, severity, model.frequency_cv, model.severity_cv, f"simulation.{study}")


def full_credibility(section: Simulation, book: BookClaims | None, seed: int, notes: Notes) -> dict[str, Any]:
    """The standard, in claims as the indication counts them, and the bounds on losses at given volumes."""
    study = section.full_credibility
    assert study
    severity = study_severity("full_credibility", study.severity, book, notes, capped=True)
    scale, spread = book.claims_per_loss if book and not study.severity else 1.0, study.variance_to_mean
    standard = simulated_standard(severity, study.probability, study.tolerance, section.trials, seed, spread)
    normal = scale * normal_standard(severity.cv, study.probability, study.tolerance, spread)
    return {
        "probability": study.probability,
        "tolerance": study.tolerance,
        "is_from_book": study.severity is None,
        "mean_claim": severity.mean,
        "cv": severity.cv if math.isfinite(severity.cv) else None,
        "claims_per_loss": scale,
        "count_standard": normal_standard(0, study.probability, study.tolerance, spread),
        "normal_standard": normal if math.isfinite(normal) else None,
        "standard": standard.scaled(scale).as_dict(),
        "bounds": [
            row | {"claims": claims}
            for claims in ([CLASSIC_STANDARD] if study.claims is None else study.claims)
            for row in loss_bounds(severity, claims / scale, section.ranges, section.trials, seed, spread)
        ],
    }


def buhlmann(study: Buhlmann) -> dict[str, Any]:
    prior = PoissonPrior(study.frequencies, study.probabilities, study.exposure)
    outcomes, weights = prior.outcomes(), np.arange(21) / 20
    likely = outcomes[np.searchsorted(np.cumsum(prior.probability(outcomes)), [0.001, 0.999])]
    shown = np.unique(np.linspace(likely[0], likely[1], OUTCOMES_SHOWN).round().astype(int))
    table = {
        "claims": shown,
        "probability": prior.probability(shown),
        "bayesian": prior.posterior_claims(shown),
        "linear": prior.linear_claims(shown),
    }
    found = {name: getattr(prior, name) for name in ("frequency", "between", "k", "credibility")} | {
        "exposure": study.exposure,
        "outcomes": pd.DataFrame(table),
        "errors": pd.DataFrame({"weight": weights, "squared_error": prior.squared_errors(weights, outcomes)}),
    }
    if study.outcomes:
        found["restricted"] = {
            "claims": study.outcomes,
            "credibility": prior.best_weight(prior.outcomes(*study.outcomes)),
        }
    if study.claims is not None:
        found["observed"] = {
            "claims": study.claims,
            "linear_frequency": prior.linear_claims(study.claims).item() / study.exposure,
            "bayesian_frequency": prior.posterior_claims(study.claims).item() / study.exposure,
        }
    return found


def segments(tables: Mapping[str, pd.DataFrame], notes: Notes) -> list[dict[str, Any]]:
    """A fit for each way of segmenting. One that is too thin is left out, unless all are."""
    found, faults = [], []
    for name, experience in tables.items():
        try:
            fit = buhlmann_straub(experience)
        except AssumptionError as error:
            faults.append(f"simulation.segments cannot use {name}. {error}")
            continue
        if not fit.between:
            notes.warn(
                f"The levels of {name} differ no more than by chance, and get no Bühlmann-Straub credibility."
            )
        keys = ("collective", "within", "between", "k", "segments")
        found.append({"factor": name} | {key: getattr(fit, key) for key in keys})
    if not found:
        raise AssumptionError(" ".join(faults))
    for fault in faults:
        notes.warn(fault)
    return found
