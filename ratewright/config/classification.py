"""`[classification]`: the rating factors and their models."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ratewright.config.base import _ANY_SCALE, Label, Positive, Section, Weight, Year, assumption, option
from ratewright.errors import suggestion

MAX_FACTORS = 100

CROSS = " × "
"""Joins the names, and the levels, of an interaction's two factors."""


class Curve(Section):
    """A smooth curve through a numeric factor's levels."""

    degree: int = option(3, "Of the polynomial, or of the spline's pieces.", ge=1, le=6)
    knots: list[float] = option(
        [], "Where the pieces of a spline join. Without any it is one polynomial.", usual=_ANY_SCALE
    )


class Classification(Section):
    """Rating factors and their models."""

    factors: list[str] = assumption([], "Columns of the policy extract, or `one_hot` factors.")
    base_levels: dict[str, Label] = option(
        {}, "Factor = its base level. Default: the one with most exposure."
    )
    bands: dict[str, list[float]] = option(
        {}, "Numeric factor = the values at which new bands start.", usual=_ANY_SCALE
    )
    groups: dict[str, list[list[Label]]] = option({}, "Factor = lists of levels that share a relativity.")
    curves: dict[str, Curve] = option({}, "Numeric factor = its curve.")
    interactions: list[Annotated[list[str], Field(min_length=2, max_length=2)]] = option(
        [], "Pairs of factors."
    )
    shrink: dict[str, Positive | Literal["credibility"]] = option(
        {},
        "Factor = a ridge weight (about the claims that earn half credibility), or estimate it.",
        usual=_ANY_SCALE,
    )
    offsets: dict[str, dict[str, Positive]] = option(
        {}, "Factor = the known relativity of each level; it is not fitted.", usual=(0.05, 20)
    )
    severity_factors: list[str] | None = option(None, "The factors of the severity model. Default: all.")
    year_control: bool = option(True, "Give each year a term, so that trend and development drop out.")
    year_weights: dict[Year, Weight] = option(
        {}, "Year = its weight in the models. Default: 1.", usual=_ANY_SCALE
    )
    development: Literal["where_it_differs", "common"] | list[str] = option(
        "where_it_differs",
        "Which factors' levels are developed apart: those that the claims' history shows to differ, "
        "none, or these in full.",
    )
    ordered: dict[str, Literal["rising", "falling", "none"]] = option(
        {},
        "Factor = how its cost should run along its levels. Default: a limit's rises, and a deductible's falls.",
    )
    model: Literal["frequency_severity", "tweedie"] = option(
        "frequency_severity", "How pure premium is modelled."
    )
    frequency: Literal[
        "quasi_poisson",
        "poisson",
        "negative_binomial_1",
        "negative_binomial_2",
        "generalised_poisson_1",
        "generalised_poisson_2",
    ] = option("quasi_poisson", "The distribution of counts.")
    estimation: Literal["likelihood", "moments"] = option("likelihood", "How its dispersion is estimated.")
    form: Literal["multiplicative", "additive"] = option(
        "multiplicative", "How effects on frequency combine."
    )
    severity: Literal["gamma", "inverse_gaussian"] = option("gamma", "The distribution of sizes.")
    severity_link: Literal["log", "inverse"] = option("log", "Its link.")
    tweedie_power: float | None = option(None, "Default: estimated.", gt=1, lt=2, usual=(1, 2))
    dispersion_factors: list[str] | None = option(
        None,
        "The factors of a Tweedie model's dispersion. Default: it is constant, with a warning if it differs by class.",
    )
    by_peril: bool = option(False, "Model each peril, then combine them.")
    selection: Literal["none", "aic", "bic", "cross_validation"] = option(
        "none", "Keep only the terms that a stepwise search picks."
    )
    folds: int = option(5, "Parts into which policies are split; the first is the holdout.", ge=2, le=20)
    compare_families: bool = option(False, "Fit every count distribution, side by side.")
    diagnostics: bool = option(
        False, "Cramér's V, type III tests, consistency over time, residuals, and the holdout."
    )
    confidence: float = option(0.95, "Coverage of the intervals.", gt=0, lt=1, usual=(0.5, 0.9999))
    max_iterations: int = option(100, "Steps after which a fit counts as not converging.", ge=1, le=1000)

    @model_validator(mode="after")
    def _names_agree(self) -> Self:
        if len(set(self.factors)) < len(self.factors):
            raise ValueError("a factor is listed twice")
        if len(self.factors) > MAX_FACTORS:
            raise ValueError(f"at most {MAX_FACTORS} factors are allowed")
        crossed = [name for pair in self.interactions for name in pair]
        named = [
            *self.base_levels,
            *self.bands,
            *self.groups,
            *self.curves,
            *self.shrink,
            *self.offsets,
            *self.ordered,
            *(self.dispersion_factors or []),
            *(self.development if isinstance(self.development, list) else []),
            *crossed,
        ]
        for name in (*named, *(self.severity_factors or [])):
            if name not in self.factors:
                raise ValueError(f"{name!r} is not among the factors.{suggestion(name, self.factors)}")
        for name, starts in self.bands.items():
            if not starts or starts != sorted(set(starts)):
                raise ValueError(f"the bands of {name!r} must be numbers in rising order")
        if len({frozenset(pair) for pair in self.interactions if pair[0] != pair[1]}) < len(
            self.interactions
        ):
            raise ValueError("each interaction needs two different factors, and is listed once")
        return self

    @model_validator(mode="after")
    def _shapes_agree(self) -> Self:
        for name in self.curves.keys() & {*self.bands, *self.groups, *self.shrink}:
            raise ValueError(f"{name!r} has a curve, so it cannot also be banded, grouped or shrunk")
        for name in self.offsets.keys() & {
            *self.curves,
            *self.groups,
            *self.shrink,
            *(n for p in self.interactions for n in p),
        }:
            raise ValueError(f"{name!r} is an offset, so it cannot also be fitted")
        for name, groups in self.groups.items():
            if len({level for group in groups for level in group}) < sum(map(len, groups)):
                raise ValueError(f"a level of {name!r} is in two groups")
        if self.form == "additive" and (self.offsets or self.shrink):
            raise ValueError("offsets and shrinkage need the multiplicative form")
        if self.severity_link == "inverse" and self.shrink:
            raise ValueError("shrinkage needs the log link")
        if self.model != "tweedie" and self.dispersion_factors is not None:
            raise ValueError('dispersion_factors needs model = "tweedie"')
        if self.model == "tweedie" and (
            unused := self.model_fields_set
            & {"frequency", "estimation", "form", "severity", "severity_link", "severity_factors"}
        ):
            raise ValueError(f'model = "tweedie" has no use for {", ".join(sorted(unused))}')
        return self

    @property
    def factor_columns(self) -> dict[str, str]:
        """Each factor's column in the warehouse. Users' names never become identifiers."""
        return {name: f"factor_{number}" for number, name in enumerate(self.factors, 1)}

    @property
    def model_terms(self) -> dict[str, list[str]]:
        """The fitted terms of the frequency model and of the severity model."""
        for_severity = self.factors if self.severity_factors is None else self.severity_factors
        return {
            model: [name for name in self.factors if name in factors and name not in self.offsets]
            + [CROSS.join(pair) for pair in self.interactions if set(pair) <= set(factors)]
            for model, factors in (("frequency", self.factors), ("severity", for_severity))
        }
