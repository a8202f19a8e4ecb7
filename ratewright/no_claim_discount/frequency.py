"""Every claim-count model side by side, and the one that the study goes on with."""

from dataclasses import asdict
from typing import Any

from ratewright.config.no_claim_discount import ClaimFrequency
from ratewright.errors import AssumptionError
from ratewright.no_claim_discount import count_models
from ratewright.no_claim_discount.count_fitting import ClaimCounts, CountFit, fit_counts
from ratewright.no_claim_discount.count_models import MODELS, CountModel
from ratewright.notes import Notes

KEY = "no_claim_discount.frequency"
FEWEST_CLAIMS = 30
POOR_FIT = 0.01


def select_model(
    section: ClaimFrequency, counts: ClaimCounts | None, notes: Notes
) -> tuple[CountModel, dict[str, Any]]:
    """The model, and the results that show how it was chosen."""
    fits: dict[str, CountFit] = {}
    refusals: dict[str, str] = {}
    for name in MODELS if counts else ():
        try:
            assert counts
            fits[name] = fit_counts(name, counts, section.estimation)
        except AssumptionError as error:
            refusals[name] = str(error)
    if section.given_model:
        name, model = section.given_model, _given(section)
    else:
        fit = _chosen(section, counts, fits, refusals, notes)
        name, model = fit.name, fit.model
    found = {"model": name, "parameters": asdict(model), "is_given": bool(section.given_model)}
    if counts:
        found["counts"] = {
            "policies": counts.observed.sum(),
            "mean": counts.mean,
            "variance": counts.variance,
            "observed": [*counts.observed, 0],
            "estimation": section.estimation,
            "fits": [
                asdict(fit) | {"model": fit.name, "parameters": asdict(fit.model)} for fit in fits.values()
            ],
            "not_fitted": refusals,
        }
    return model, found


def _given(section: ClaimFrequency) -> CountModel:
    given = section.model_dump()
    if section.mean is None:
        return count_models.GoodRiskBadRisk(
            given["good_share"], given["good_frequency"], given["bad_frequency"]
        )
    if section.variance is None:
        return count_models.Poisson(section.mean)
    spread = section.variance - section.mean
    if section.given_model == "negative_binomial":
        return count_models.NegativeBinomial(section.mean**2 / spread, section.mean / spread)
    return count_models.PoissonInverseGaussian(section.mean, spread / section.mean)


def _chosen(
    section: ClaimFrequency,
    counts: ClaimCounts | None,
    fits: dict[str, CountFit],
    refusals: dict[str, str],
    notes: Notes,
) -> CountFit:
    claims = counts.observed @ range(len(counts.observed)) if counts else 0
    if claims < FEWEST_CLAIMS:
        raise AssumptionError(
            f"A claim frequency needs {FEWEST_CLAIMS} claims on finished terms, and there are {claims:.0f}. "
            f"Give {KEY}.mean."
        )
    if section.model in refusals:
        raise AssumptionError(
            f'{KEY}.model = "{section.model}" cannot be fitted: {refusals[section.model]}. '
            "Choose another, or give its parameters."
        )
    fit = min(fits.values(), key=lambda fit: fit.aic) if section.model == "best" else fits[section.model]
    if fit.p_value is not None and fit.p_value < POOR_FIT:
        notes.warn(
            f"The claim counts do not follow the {fit.name.replace('_', ' ')} model (chi-square {fit.chi_square:.1f}, "
            f"p = {fit.p_value:.2g}). Compare the models in the exhibit of claim counts, and select {KEY}.model."
        )
    return fit
