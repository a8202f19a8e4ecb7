"""Tables that describe a distribution, for any section to embed.

`ratewright.simulation.distributions.frequency_from` and `severity_from` turn them into distributions.
"""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from ratewright.config.base import _ANY_SCALE, Section, _Usual, option, required

Amount = Annotated[float, Field(ge=0, le=1e15), _ANY_SCALE]
Probability = Annotated[float, Field(ge=0, le=1), _Usual(0, 1)]

# The sets of keys that can describe each distribution.
_FREQUENCY_KEYS: dict[str, list[tuple[str, ...]]] = {
    "poisson": [("mean",)],
    "binomial": [("risks", "probability")],
    "negative_binomial": [("mean", "variance")],
}
_SEVERITY_KEYS: dict[str, list[tuple[str, ...]]] = {
    "lognormal": [("mean", "cv"), ("mu", "sigma")],
    "gamma": [("mean", "cv"), ("shape", "scale")],
    "weibull": [("shape", "scale")],
    "exponential": [("mean",)],
    "pareto": [("shape", "threshold")],
    "lomax": [("shape", "scale")],
    "generalised_pareto": [("shape", "scale"), ("shape", "scale", "threshold")],
    "empirical": [("values",), ("values", "probabilities")],
    "constant": [("mean",)],
}


def _require_keys(distribution: str, given: dict[str, Any], ways: list[Any]) -> None:
    if set(given) not in [set(way) for way in ways]:
        wanted = ", or ".join(" and ".join(way) for way in ways)
        raise ValueError(
            f"the {distribution} distribution takes {wanted}; found {', '.join(given) or 'none'}"
        )


def require_sum_of_one(name: str, shares: list[float]) -> None:
    """For validators: refuses probabilities or a pattern that do not sum to one."""
    if abs(sum(shares) - 1) > 1e-6:
        raise ValueError(f"{name} must sum to 1, not {sum(shares):.9g}")


class FrequencyModel(Section):
    """The distribution of a year's number of claims."""

    distribution: Literal["poisson", "binomial", "negative_binomial"] = option("poisson", "The family.")
    mean: float | None = option(
        None, "Expected claims (Poisson, negative binomial).", gt=0, le=1e9, usual=_ANY_SCALE
    )
    variance: float | None = option(
        None, "Variance of the count (negative binomial).", gt=0, le=1e18, usual=_ANY_SCALE
    )
    risks: int | None = option(None, "Risks that each claim at most once (binomial).", ge=1, le=10**9)
    probability: float | None = option(
        None, "A risk's chance of a claim (binomial).", gt=0, le=1, usual=(0, 1)
    )

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        given = self.model_dump(exclude_none=True, include={"mean", "variance", "risks", "probability"})
        _require_keys(self.distribution, given, _FREQUENCY_KEYS[self.distribution])
        if self.variance and self.mean and self.variance <= self.mean:
            raise ValueError("a negative binomial's variance must exceed its mean")
        return self


class SeverityCurve(Section):
    """One family of claim sizes, with its parameters."""

    distribution: Literal[
        "lognormal",
        "gamma",
        "weibull",
        "exponential",
        "pareto",
        "lomax",
        "generalised_pareto",
        "empirical",
        "constant",
    ] = required("The family. `pareto` starts at its threshold; `lomax` is the Pareto that starts at zero.")
    mean: float | None = option(
        None,
        "Mean before any limit (lognormal, gamma, exponential, constant).",
        gt=0,
        le=1e15,
        usual=_ANY_SCALE,
    )
    cv: float | None = option(
        None, "Standard deviation over mean (lognormal, gamma).", ge=1e-6, le=1000, usual=(0.01, 30)
    )
    mu: float | None = option(
        None, "Or the mean of the logarithm (lognormal).", ge=-50, le=50, usual=_ANY_SCALE
    )
    sigma: float | None = option(
        None, "With the standard deviation of the logarithm.", gt=0, le=10, usual=(0.01, 4)
    )
    shape: float | None = option(
        None, "Shape (gamma, Weibull, the three Paretos).", ge=-10, le=1e6, usual=_ANY_SCALE
    )
    scale: float | None = option(
        None, "Scale (gamma, Weibull, Lomax, generalised Pareto).", gt=0, le=1e15, usual=_ANY_SCALE
    )
    threshold: Amount | None = option(None, "The least claim (Pareto, generalised Pareto).")
    values: list[Amount] | None = option(None, "Amounts (empirical).", min_length=1, max_length=100_000)
    probabilities: list[Probability] | None = option(None, "Of each amount. Default: equal.")

    @property
    def parameters(self) -> dict[str, Any]:
        return self.model_dump(exclude_none=True, include=set(SeverityCurve.model_fields) - {"distribution"})

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        _require_keys(self.distribution, self.parameters, _SEVERITY_KEYS[self.distribution])
        if self.probabilities is not None:
            require_sum_of_one("probabilities", self.probabilities)
        return self


class SeverityTail(SeverityCurve):
    """A second distribution, from which a share of the claims comes."""

    share: float = required(
        "The share of claims that come from this distribution.", gt=0, lt=1, usual=(0, 0.5)
    )


class SeverityModel(SeverityCurve):
    """The distribution of the size of a claim."""

    tail: SeverityTail | None = option(None, "A second distribution for a share of the claims.")
    limit: float | None = option(None, "Each claim is capped here.", gt=0, le=1e15, usual=_ANY_SCALE)
