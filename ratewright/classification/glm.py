"""Fits a generalised linear model by Newton's method."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from ratewright.classification.design import Array, Design, Mask
from ratewright.classification.families import Family, Link, from_link, to_link
from ratewright.errors import AssumptionError

TOLERANCE = 1e-9
PATIENCE = 10
SURE_STEP = {"log": 0.01, "identity": 1e-4, "inverse": 1e-4}
"""A step this small, relative to the predictor's scale, needs no check that it raises the likelihood."""
LONGEST_LOG_STEP = 2.0
LARGEST_LOG_COEFFICIENT = 30.0
LARGEST_PENALTY = 1e7


class NotConvergedError(AssumptionError):
    """The likelihood has no maximum, or it was not reached."""


@dataclass(frozen=True, eq=False)
class Response:
    """What is modelled: total / weight in each row, which counts `repeats` times."""

    totals: Array
    weights: Array
    repeats: Array | float = 1.0

    def sum(self, values: Array) -> float:
        return float(np.sum(self.repeats * values))


@dataclass(frozen=True, eq=False)
class GlmFit:
    design: Design
    family: Family
    link: Link
    coefficients: Array
    """0 where a parameter is not estimated."""
    unscaled_covariance: Array
    estimated: Mask
    penalties: Array
    iterations: int
    dispersion: float = 1.0

    def mean(self, design: Design | None = None) -> Array:
        design = design or self.design
        return from_link(self.link, design.predict(self.coefficients) + design.offset)

    @property
    def standard_errors(self) -> Array:
        return np.sqrt(self.dispersion * np.diag(self.unscaled_covariance))

    @property
    def parameters(self) -> float:
        """A shrunk parameter counts for its credibility."""
        return float(self.estimated.sum() - self.penalties @ np.diag(self.unscaled_covariance))

    def effects(self, name: str) -> tuple[Array, Array]:
        """Each level's difference from the base level on the link's scale, and its variance."""
        term, at = self.design.term(name), self.design.columns[name]
        effect = term.basis @ self.coefficients[at] + (0.0 if term.offset is None else term.offset)
        shared = term.basis @ self.unscaled_covariance[at, at]
        own = np.asarray(term.basis.multiply(shared).sum(axis=1)).ravel()
        variance = own + own[term.base] - 2 * (term.basis @ shared[term.base])
        return effect - effect[term.base], self.dispersion * np.maximum(variance, 0)


def fit_glm(
    design: Design,
    response: Response,
    family: Family,
    link: Link = "log",
    *,
    dispersion: Callable[[GlmFit], float] = lambda _: 1.0,
    max_iterations: int = 100,
    start: GlmFit | None = None,
) -> GlmFit:
    """Fit the model. Parameters that follow from earlier ones are held at 0.

    `dispersion` estimates the scale from a fit. A term shrunk by credibility gets the ridge weight
    dispersion / variance between its levels, with that variance estimated from the fit in turn.

    >>> from ratewright.classification.design import Term
    >>> from ratewright.classification.families import POISSON
    >>> design = Design([Term.of("zone", ["a", "b"])], rows=2)
    >>> fit = fit_glm(design, Response(np.array([10.0, 30.0]), np.array([100.0, 100.0])), POISSON)
    >>> np.exp(fit.coefficients).round(6).tolist()
    [0.1, 3.0]
    """
    fit = start or _starting_point(design, response, link, family)
    learned = [design.columns[term.name] for term in design.terms if term.penalty is None]
    for _ in range(200):
        fit = _maximise(replace(fit, family=family), response, max_iterations)
        fit = replace(fit, dispersion=dispersion(fit))
        penalties = fit.penalties.copy()
        for at in learned:
            credibility = np.sum(1 - penalties[at] * np.diag(fit.unscaled_covariance)[at])
            between = max(np.sum(fit.coefficients[at] ** 2), 1e-300) / max(credibility, 1e-9)
            penalties[at] = np.clip(fit.dispersion / between, 1e-6, LARGEST_PENALTY)
        if np.allclose(penalties, fit.penalties, rtol=1e-3):
            break
        fit = replace(fit, penalties=penalties)
    return fit


def _starting_point(design: Design, response: Response, link: Link, family: Family) -> GlmFit:
    penalties = np.zeros(design.parameters)
    for term in design.terms:
        penalties[design.columns[term.name]] = 10.0 if term.penalty is None else term.penalty
    free = _independent(design.cross_products(None), penalties == 0) | (penalties > 0)
    coefficients = np.zeros(design.parameters)
    coefficients[0] = to_link(link, response.sum(response.totals) / response.sum(response.weights))
    return GlmFit(design, family, link, coefficients, np.zeros((0, 0)), free, penalties, 0)


def _maximise(fit: GlmFit, response: Response, max_iterations: int) -> GlmFit:
    design, family, link, free, penalties = fit.design, fit.family, fit.link, fit.estimated, fit.penalties
    rows = response.totals, response.weights
    scale = 1.0 if link == "log" else abs(to_link(link, response.sum(rows[0]) / response.sum(rows[1])))

    def factorised(weights: Array) -> tuple[Array, bool]:
        products = design.cross_products(response.repeats * weights) + np.diag(penalties)
        return cho_factor(products[np.ix_(free, free)])

    def height(beta: Array, mean: Array) -> float:
        return response.sum(family.kernel(*rows, mean)) - float(penalties @ beta**2) / 2

    def newton_matrix(beta: Array, curvature: Array, iteration: int) -> tuple[Array, bool]:
        """Fisher's steps can crawl or swing near the maximum. Late ones use the score's own slope if they can."""
        if iteration > PATIENCE:
            predictor, nudge = design.predict(beta) + design.offset, 1e-6 * scale
            below, above = (
                family.derivatives(*rows, from_link(link, predictor + h), link)[0] for h in (-nudge, nudge)
            )
            with suppress(ValueError):
                return factorised((below - above) / (2 * nudge))
        return factorised(curvature)

    beta, mean = fit.coefficients, fit.mean()
    for iteration in range(1, max_iterations + 1):
        score, curvature = family.derivatives(*rows, mean, link)
        gradient = design.totals(response.repeats * score) - penalties * beta
        step = np.zeros(len(beta))
        try:
            step[free] = cho_solve(newton_matrix(beta, curvature, iteration), gradient[free])
            if (longest := np.abs(step).max() / scale) < TOLERANCE:
                covariance = np.zeros((len(beta), len(beta)))
                covariance[np.ix_(free, free)] = cho_solve(
                    factorised(family.information(*rows, mean, link)), np.eye(free.sum())
                )
                return replace(fit, coefficients=beta, unscaled_covariance=covariance, iterations=iteration)
        except ValueError:
            break
        step *= min(1.0, LONGEST_LOG_STEP / longest) if link == "log" else 1.0
        floor = None if longest < SURE_STEP[link] else height(beta, mean)
        for _ in range(40):
            mean = replace(fit, coefficients=beta + step).mean()
            if (mean > 0).all() and (
                floor is None or height(beta + step, mean) >= floor - 1e-12 * abs(floor)
            ):
                break
            step /= 2
        else:
            break
        beta = beta + step
        if link == "log" and np.abs(beta[1:]).max(initial=0) > LARGEST_LOG_COEFFICIENT:
            break
    raise NotConvergedError(f"it did not converge in {iteration} steps")


def _independent(products: Array, candidates: Mask) -> Mask:
    """The candidate columns that do not follow from earlier ones, by a Cholesky factorisation that skips them."""
    free = candidates.copy()
    lower = np.zeros_like(products)
    for k in np.flatnonzero(candidates):
        column = products[k:, k] - lower[k:, :k] @ lower[k, :k]
        free[k] = column[0] > 1e-9 * products[k, k] > 0
        if free[k]:
            lower[k:, k] = column / np.sqrt(column[0])
    return free
