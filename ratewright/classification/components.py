"""Frequency, severity and Tweedie models on rating cells.

Beside `exposure`, `claims` and `loss`, a cell carries the sums by which Pearson's statistic and the deviance
expand, so that both are those of the policy rows and claims behind it.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar
from scipy.special import gammaln

from ratewright.classification.design import Array, Design
from ratewright.classification.families import POISSON, Link, Tweedie
from ratewright.classification.glm import GlmFit, Response, fit_glm

POWER_RANGE = (1.02, 1.98)


@dataclass(frozen=True)
class _Columns:
    total: str
    weight: str
    squares: str
    """Σ total² / weight over the units."""
    units: str


FREQUENCY = _Columns("claims", "exposure", "claims_squared_per_exposure", "rows")
SEVERITY = _Columns("loss", "claims", "loss_squared", "claims")
PURE_PREMIUM = _Columns("loss", "exposure", "loss_squared_per_exposure", "rows")


def fit_cells(
    design: Design,
    cells: pd.DataFrame,
    columns: _Columns,
    family: Tweedie,
    link: Link = "log",
    max_iterations: int = 100,
    start: GlmFit | None = None,
) -> GlmFit:
    """Fit to the cells that can be, and estimate the dispersion by Pearson. A column `prior` weights the cells."""
    keep = design.fittable(cells["claims"].to_numpy(float)) & (cells[columns.weight].to_numpy() > 0)
    total, weight, squares, units = (_kept(cells[name], keep) for name in vars(columns).values())
    if columns is SEVERITY and "sizes_seen" in cells:
        # A policy row that gives only its claims' total shows one size, their mean.
        units = _kept(cells["sizes_seen"], keep)
    response = Response(total, weight, _kept(cells["prior"], keep) if "prior" in cells else 1.0)

    def pearson(fit: GlmFit) -> float:
        mean, spare = fit.mean(), response.sum(units) - fit.parameters
        scatter = response.sum((squares - 2 * total * mean + weight * mean**2) / mean**family.power)
        return max(scatter / spare, 1e-12) if spare > 0.5 else 1.0

    design = start.design if start else design.subset(keep)
    return fit_glm(
        design, response, family, link, dispersion=pearson, max_iterations=max_iterations, start=start
    )


def _kept(column: pd.Series, keep: np.ndarray) -> Array:
    values: Array = column.to_numpy(float)
    return values if keep.all() else values[keep]


def fit_frequency(
    design: Design, cells: pd.DataFrame, link: Link = "log", max_iterations: int = 100
) -> GlmFit:
    """Quasi-Poisson. Its dispersion is never taken below 1, so that intervals are no narrower than Poisson's."""
    fit = fit_cells(design, cells, FREQUENCY, POISSON, link, max_iterations)
    return replace(fit, dispersion=max(fit.dispersion, 1.0))


def poisson_deviance(cells: pd.DataFrame, rate: Array) -> Array:
    """By cell, of the policy rows."""
    terms = cells["claims_log_rate"] - cells["claims"] * (np.log(rate) + 1) + cells["exposure"] * rate
    return np.asarray(2 * terms * cells.get("prior", 1.0))


def gamma_deviance(cells: pd.DataFrame, size: Array) -> Array:
    """By cell, of the claims."""
    terms = cells["claims"] * (np.log(size) - 1) - cells["log_loss"] + cells["loss"] / size
    return np.asarray(2 * terms * cells.get("prior", 1.0))


def fit_tweedie(
    design: Design, cells: pd.DataFrame, power: float | None = None, max_iterations: int = 100
) -> GlmFit:
    """Pure premium as a Poisson sum of gamma claims, with the power estimated if it is not given.

    The claims' counts and sizes are known, so their joint likelihood has a closed form and needs no series.
    For each power the coefficients are the GLM's and the scale follows from them.
    """
    fits = [fit_cells(design, cells, PURE_PREMIUM, Tweedie(power or 1.5), max_iterations=max_iterations)]
    if power:
        return fits[0]
    seen = cells[design.fittable(cells["claims"].to_numpy(float)) & (cells["exposure"] > 0)]
    claims, loss, exposure, logs = (
        (seen[name] * seen.get("prior", 1.0)).to_numpy(float)
        for name in ("claims", "loss", "exposure", "log_loss")
    )

    def deviance(p: float) -> float:
        fits[0] = fit_cells(
            design, cells, PURE_PREMIUM, Tweedie(p), max_iterations=max_iterations, start=fits[0]
        )
        mean, shape, count = fits[0].mean(), (2 - p) / (p - 1), claims.sum()
        rate, size = mean ** (2 - p) / (2 - p), (p - 1) * mean ** (p - 1)
        scale = (exposure @ rate + np.sum(loss / size)) / ((1 + shape) * count)
        at_claims = claims @ (np.log(rate / scale) - shape * np.log(scale * size))
        return -float(at_claims + shape * logs.sum() - count * (1 + shape + gammaln(shape)))

    deviance(minimize_scalar(deviance, bounds=POWER_RANGE, options={"xatol": 1e-4}).x)
    return fits[0]
