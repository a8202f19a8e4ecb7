"""Overdispersed claim counts: Ismail and Jemain, "Handling Overdispersion" (CAS Forum, Winter 2007)."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import chdtrc

from ratewright.classification.design import Array, Design
from ratewright.classification.families import (
    COUNT_FAMILIES,
    POISSON,
    CountFamily,
    GeneralisedPoisson1,
    Link,
    poisson_log_probability,
)
from ratewright.classification.glm import GlmFit, NotConvergedError, Response, fit_glm

Estimation = Literal["likelihood", "moments"]
LOG_RANGE = (-14.0, 9.0)
"""Of a − its Poisson value. At the lower end a model is taken to be Poisson."""


@dataclass(frozen=True, eq=False)
class CountFit:
    name: str
    estimation: Estimation
    glm: GlmFit
    response: Response
    distribution: CountFamily | None
    """None for Poisson, and for a family that the data gives no more variance than Poisson."""

    @property
    def a(self) -> float | None:
        if self.name == "poisson":
            return None
        return self.distribution.a if self.distribution else COUNT_FAMILIES[self.name].poisson_at

    @property
    def expected(self) -> Array:
        return self.glm.mean() * self.response.weights

    def _log_likelihood(self, expected: Array) -> float:
        law = self.distribution.log_probability if self.distribution else poisson_log_probability
        return self.response.sum(law(self.response.totals, expected))

    @property
    def log_likelihood(self) -> float:
        return self._log_likelihood(self.expected)

    @property
    def deviance(self) -> float:
        return 2 * (self._log_likelihood(np.maximum(self.response.totals, 1e-12)) - self.log_likelihood)

    @property
    def pearson(self) -> float:
        return _pearson(self.response, self.expected, self.distribution)

    @property
    def parameters(self) -> float:
        return self.glm.parameters + (self.name != "poisson")

    @property
    def aic(self) -> float:
        return 2 * self.parameters - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        return self.parameters * float(np.log(_observations(self.response))) - 2 * self.log_likelihood


def fit_counts(
    design: Design,
    response: Response,
    name: str = "poisson",
    estimation: Estimation = "likelihood",
    link: Link = "log",
    max_iterations: int = 100,
) -> CountFit:
    """Fit the coefficients and the dispersion `a` in turn, from the Poisson fit, until neither moves.

    By moments, `a` makes Pearson's statistic equal its degrees of freedom. The type II families then keep
    Poisson's coefficients, with its variances scaled. By likelihood they are fitted in full, which the paper forgoes.
    """
    glm = poisson = fit_glm(design, response, POISSON, link, max_iterations=max_iterations)
    if name == "poisson":
        return CountFit(name, estimation, glm, response, None)
    kind, previous = COUNT_FAMILIES[name], np.inf
    for _ in range(10 * max_iterations):
        expected = glm.mean() * response.weights
        spare = _observations(response) - glm.parameters
        a = (
            _by_moments(kind, response, expected, spare)
            if estimation == "moments"
            else _by_likelihood(kind, response, expected)
        )
        if a is None:
            return CountFit(name, estimation, poisson, response, None)
        if kind.is_proportional and estimation == "moments":
            return CountFit(
                name,
                estimation,
                replace(poisson, dispersion=float(kind(a).spread(expected))),
                response,
                kind(a),
            )
        glm = fit_glm(design, response, kind(a), link, max_iterations=max_iterations, start=glm)
        if abs(a - previous) <= 1e-5 * abs(a - kind.poisson_at):
            return CountFit(name, estimation, glm, response, kind(a))
        previous = a
    raise NotConvergedError(f"the dispersion of {name} did not converge")


def compare_counts(
    design: Design, response: Response, link: Link, max_iterations: int
) -> list[dict[str, Any]]:
    """Every family by both methods, with the likelihood-ratio test against Poisson where it applies."""
    poisson = fit_counts(design, response, link=link, max_iterations=max_iterations)
    rows = [_summary(poisson)]
    estimations: tuple[Estimation, ...] = ("likelihood", "moments")
    for name, kind in COUNT_FAMILIES.items():
        for estimation in estimations:
            try:
                fit = fit_counts(design, response, name, estimation, link, max_iterations)
            except NotConvergedError:
                rows.append({"family": name, "estimation": estimation, "converged": False})
                continue
            rows.append(_summary(fit))
            if estimation == "likelihood":
                ratio = max(2 * (fit.log_likelihood - poisson.log_likelihood), 0.0)
                # Where Poisson lies on the edge of the family, half of the null distribution sits at zero.
                edge = 1.0 if kind is GeneralisedPoisson1 or not ratio else 0.5
                rows[-1] |= {"likelihood_ratio": ratio, "p_value": edge * float(chdtrc(1, ratio))}
    return rows


def _summary(fit: CountFit) -> dict[str, Any]:
    figures = {name: getattr(fit, name) for name in ("a", "log_likelihood", "pearson", "aic", "bic")}
    return {"family": fit.name, "estimation": fit.estimation, "converged": True} | figures


def _observations(response: Response) -> float:
    return response.sum(np.ones(len(response.totals)))


def _pearson(response: Response, expected: Array, family: CountFamily | None) -> float:
    return response.sum(
        (response.totals - expected) ** 2 / expected / (family.spread(expected) if family else 1.0)
    )


def _lowest(kind: type[CountFamily], response: Response, expected: Array) -> float | None:
    """The most underdispersion that keeps every probability positive (section 4.3), for the family that allows any."""
    return -1 / (max(expected.max(), response.totals.max()) + 1) if kind is GeneralisedPoisson1 else None


def _by_moments(kind: type[CountFamily], response: Response, expected: Array, spare: float) -> float | None:
    def gap(a: float) -> float:
        return _pearson(response, expected, kind(a)) - spare

    low = _lowest(kind, response, expected) or kind.poisson_at + float(np.exp(LOG_RANGE[0]))
    if spare <= 0 or gap(low) <= 0:
        return low if low < 0 < spare else None
    high = kind.poisson_at + 1.0
    while gap(high) > 0:
        high *= 10
    return float(brentq(gap, low, high, xtol=1e-14))


def _by_likelihood(kind: type[CountFamily], response: Response, expected: Array) -> float | None:
    def loss(a: float) -> float:
        return -response.sum(kind(a).log_probability(response.totals, expected))

    poisson = -response.sum(poisson_log_probability(response.totals, expected))
    best = minimize_scalar(
        lambda x: loss(kind.poisson_at + np.exp(x)), bounds=LOG_RANGE, options={"xatol": 1e-7}
    )
    if best.fun < poisson - 1e-8 * abs(poisson):
        return kind.poisson_at + float(np.exp(best.x))
    if lowest := _lowest(kind, response, expected):
        below = minimize_scalar(loss, bounds=(lowest, 0), options={"xatol": 1e-9 * -lowest})
        # A likelihood that rises all the way to the bound has no maximum; the paper then takes Poisson.
        return float(below.x) if below.x > 0.99 * lowest and below.fun < poisson else None
    return None
