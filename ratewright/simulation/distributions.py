"""Makes distributions of the tables of `filing.toml` that describe them, and names all that the simulator takes."""

import math

from ratewright.config.distributions import FrequencyModel, SeverityCurve, SeverityModel
from ratewright.distributions import severity as family
from ratewright.distributions.counts import Binomial, Counts, NegativeBinomial, Poisson
from ratewright.distributions.listed import Constant, Empirical
from ratewright.distributions.parametric import (
    Exponential,
    Gamma,
    GeneralisedPareto,
    Lognormal,
    Pareto,
    Weibull,
)
from ratewright.distributions.requirements import require_positive
from ratewright.distributions.reshaped import Limited, Mixture
from ratewright.distributions.severity import Distribution
from ratewright.errors import AssumptionError
from ratewright.simulation.frequencies import Frequency
from ratewright.simulation.severities import Severity

__all__ = [
    "Binomial",
    "Constant",
    "Distribution",
    "Empirical",
    "Exponential",
    "Frequency",
    "Gamma",
    "GeneralisedPareto",
    "Limited",
    "Lognormal",
    "Mixture",
    "NegativeBinomial",
    "Pareto",
    "Poisson",
    "Severity",
    "Weibull",
    "frequency_from",
    "require_finite_mean",
    "severity_from",
]


def require_finite_mean(name: str, severity: Severity) -> None:
    if not math.isfinite(severity.mean):
        raise AssumptionError(
            f"{name} has an infinite mean, so no average of its claims settles. Give it a limit, or a lighter "
            "tail: a Pareto shape above 1, a generalised Pareto shape below 1."
        )


def frequency_from(model: FrequencyModel) -> Counts:
    """The distribution that a table of `filing.toml` describes."""
    given = model.model_dump()
    if model.distribution == "binomial":
        return Binomial(given["risks"], given["probability"])
    if model.distribution == "negative_binomial":
        return NegativeBinomial(given["mean"], given["variance"])
    return Poisson(given["mean"])


def severity_from(model: SeverityModel, key: str = "severity") -> family.Severity:
    """The distribution that a table of `filing.toml` describes. Errors name it by `key`.

    >>> round(severity_from(SeverityModel(distribution="gamma", mean=500.0, cv=2.0)).variance)
    1000000
    """
    severity = _described(model, key)
    require_finite_mean(key, severity)
    return severity


def _described(model: SeverityModel, key: str) -> family.Severity:
    try:
        severity = _curve(model)
        if model.tail:
            severity = Mixture([severity, _curve(model.tail)], [1 - model.tail.share, model.tail.share])
    except AssumptionError as error:
        raise AssumptionError(f"{key}: {error}") from None
    return severity if model.limit is None else Limited(severity, model.limit)


def _curve(model: SeverityCurve) -> family.Severity:
    given = model.parameters
    match model.distribution:
        case "lognormal":
            return Lognormal.from_moments(**given) if "cv" in given else Lognormal(**given)
        case "gamma":
            return Gamma.from_moments(**given) if "cv" in given else Gamma(**given)
        case "weibull":
            return Weibull(**given)
        case "exponential":
            return Exponential(given["mean"])
        case "pareto":
            return Pareto(**given)
        case "lomax":
            require_positive("The Lomax shape", given["shape"])
            return GeneralisedPareto(1 / given["shape"], given["scale"] / given["shape"])
        case "generalised_pareto":
            return GeneralisedPareto(**given)
        case "empirical":
            return Empirical(**given)
        case "constant":
            return Constant(given["mean"])
