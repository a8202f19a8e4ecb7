"""A Tweedie model whose dispersion differs by class (Smyth and Jørgensen, ASTIN Bulletin 32, 2002).

A constant dispersion forces severity to rise wherever frequency does. With the claims' counts known, the likelihood of
1 / dispersion is that of a Poisson model, so the two models are fitted in turn.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar
from scipy.special import chdtrc, gammaln, xlogy

from ratewright.classification.components import POWER_RANGE, PURE_PREMIUM, fit_cells
from ratewright.classification.design import Array, Design
from ratewright.classification.families import POISSON, Tweedie
from ratewright.classification.glm import GlmFit, NotConvergedError, Response, fit_glm
from ratewright.classification.terms import YEAR
from ratewright.notes import Notes

_ROUNDS = 200
_CHANCE = 0.001
_UNEVEN = 1.25


def _precision_response(cells: pd.DataFrame, mean: Array, power: float) -> Response:
    loss, exposure, claims = (cells[name].to_numpy(float) for name in ("loss", "exposure", "claims"))
    weights = loss * mean ** (1 - power) / (power - 1) + exposure * mean ** (2 - power) / (2 - power)
    return Response(
        claims / (power - 1), weights, cells["prior"].to_numpy(float) if "prior" in cells else 1.0
    )


def _fit_double_tweedie(
    design: Design, spread: Design, cells: pd.DataFrame, power: float | None, max_iterations: int
) -> tuple[GlmFit, GlmFit]:
    """The models of the mean and of the dispersion, whose design is `spread`. A power of None is estimated."""
    claims = cells["claims"].to_numpy(float)
    keep = design.fittable(claims) & spread.fittable(claims) & (cells["exposure"].to_numpy() > 0)
    cells, design, spread = cells[keep], design.subset(keep), spread.subset(keep)
    prior = cells["prior"].to_numpy(float) if "prior" in cells else np.ones(len(cells))
    claims, loss, exposure, logs = (
        cells[name].to_numpy(float) for name in ("claims", "loss", "exposure", "log_loss")
    )
    fits = dict[str, GlmFit]()

    def misfit(p: float) -> float:
        precision = fits["precision"].mean() if fits else np.ones(len(cells))
        for _ in range(_ROUNDS):
            # The weights must not change the number of units behind Pearson's statistic.
            weighted = cells.assign(prior=prior * precision, rows=cells["rows"] / precision)
            fits["mean"] = fit_cells(
                design, weighted, PURE_PREMIUM, Tweedie(p), "log", max_iterations, fits.get("mean")
            )
            response = _precision_response(cells, mean := fits["mean"].mean(), p)
            fits["precision"] = fit_glm(
                spread, response, POISSON, max_iterations=max_iterations, start=fits.get("precision")
            )
            before, precision = precision, fits["precision"].mean()
            if np.abs(np.log(precision / before)).max() < 1e-7:
                break
        else:
            raise NotConvergedError("the models of its mean and its dispersion do not settle")
        shape, rate, size = (
            (2 - p) / (p - 1),
            precision * mean ** (2 - p) / (2 - p),
            (p - 1) * mean ** (p - 1) / precision,
        )
        each = (
            claims * (np.log(rate) - shape * np.log(size) - gammaln(shape))
            + shape * logs
            - exposure * rate
            - loss / size
        )
        return -float(prior @ each)

    misfit(power or minimize_scalar(misfit, bounds=POWER_RANGE, options={"xatol": 1e-4}).x)
    return fits["mean"], replace(fits["precision"], coefficients=-fits["precision"].coefficients)


def _mention_uneven_dispersion(
    design: Design, cells: pd.DataFrame, fit: GlmFit, max_iterations: int, notes: Notes
) -> None:
    """By the likelihood ratio of a dispersion with the mean's own factors."""
    assert isinstance(fit.family, Tweedie)
    terms = [replace(term, offset=None) for term in design.terms if term.name != YEAR and term.penalty == 0]
    keep = design.fittable(cells["claims"].to_numpy(float)) & (cells["exposure"].to_numpy() > 0)
    response, spread = (
        _precision_response(cells[keep], fit.mean(), fit.family.power),
        Design(terms, len(cells)).subset(keep),
    )
    try:
        uneven = fit_glm(spread, response, POISSON, max_iterations=max_iterations)
    except NotConvergedError:
        return
    level = response.sum(response.totals) / response.sum(response.weights)
    gain = 2 * response.sum(xlogy(response.totals, uneven.mean() / level))
    # Sizes that are more skew than the gamma's would pass for differences between classes.
    kept, mean, p = cells[keep], fit.mean(), fit.family.power
    size = (2 - p) * mean ** (p - 1) / level
    spread_seen = (kept["loss_squared"] / size**2 - 2 * kept["loss"] / size + kept["claims"]).sum() / kept[
        "claims"
    ].sum()
    gain /= max(spread_seen * (2 - p) / (p - 1), 1.0)
    widest = {term.name: float(np.exp(np.ptp(uneven.effects(term.name)[0]))) for term in terms}
    if (
        uneven.parameters > 1
        and chdtrc(uneven.parameters - 1, gain) < _CHANCE
        and max(widest.values()) > _UNEVEN
    ):
        name = max(widest, key=widest.__getitem__)
        notes.warn(
            "The Tweedie model takes its dispersion as constant, but it differs "
            f"{widest[name]:.1f}-fold between levels of "
            f"{name}, so their weights and intervals are wrong. List the factors in classification.dispersion_factors."
        )
