"""`[development]`: factors, tail and the method for ultimates."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ratewright.config.base import (
    _ANY_SCALE,
    _AS_OF,
    Positive,
    Section,
    Share,
    Weight,
    Year,
    _AsOf,
    assumption,
    option,
    required,
)
from ratewright.config.extracts import Source, path_alone

Basis = Literal["incurred", "paid"]
Method = Literal["chain_ladder", "bornhuetter_ferguson", "cape_cod", "generalised_cape_cod"]
SIMULATED = "claim_simulation"
_Age = Annotated[int, Field(ge=0, le=10**6)]


class Exclusion(Section):
    """A link ratio to leave out."""

    year: Year = required("Its year.")
    age: _Age = required("The age that it starts from, in months.")
    basis: Basis | None = option(None, "Default: `development.basis`.")
    reason: str = required("Why.", min_length=1)
    as_of: _AsOf | None = option(None, _AS_OF)


class Override(Section):
    """A selected factor in place of the average."""

    age: _Age = required("The age that it starts from, in months.")
    factor: Positive = required("The factor.", usual=(0.7, 30))
    basis: Basis | None = option(None, "Default: `development.basis`.")
    reason: str = required("Why.", min_length=1)
    as_of: _AsOf | None = option(None, _AS_OF)


class MethodWeight(Section):
    """The weight of one method and basis in the selected ultimate."""

    method: Literal[Method, "claim_simulation"] = required("The method.")
    basis: Basis | None = option(None, "The basis. Every method but claim simulation needs one.")
    weight: Weight = required("Weights are scaled to sum to 1 in each year.", usual=_ANY_SCALE)
    years: list[Year] = option([], "Where it applies. Default: every year that no other entry names.")

    @model_validator(mode="after")
    def _has_a_basis(self) -> Self:
        if self.basis is None and self.method != SIMULATED:
            raise ValueError("basis is missing. Add it")
        return self


class LimitedTail(Section):
    """Turns a tail for uncapped losses into one for capped losses."""

    reference_tail: Positive = required("A wider book's uncapped tail.", usual=(1, 1.99))
    excess_ratio: Share = required("That book's share of loss above the cap.")
    excess_tail: Positive = required("The tail of that excess.", usual=(1, 10))


class TriangleFile(Source):
    """A ready-made triangle, wide or long."""

    cumulative: bool = option(True, "False if it holds increments.")
    age_unit: Literal["months", "quarters", "years"] | None = option(
        None, "What its ages count. Default: as its latest diagonal shows."
    )


class Development(Section):
    """Development factors and the method for ultimates."""

    method: Literal[Method, "claim_simulation", "none"] = assumption(
        "generalised_cape_cod", "The method for ultimates."
    )
    basis: Basis = assumption("incurred", "The losses that are developed.")
    tail: Positive | Literal["exponential", "inverse_power"] = assumption(
        1.0, "Beyond the last age, for `basis`: a factor, or a curve to fit.", usual=(0.8, 1.99)
    )
    tail_fit_from: int = option(0, "The first age whose factor enters the curve.", ge=0, le=10**9)
    tail_fit_without: list[_Age] | None = option(
        None,
        "Ages whose factors stay out of the curve. Default: one that is next to 1, far below the others' curve.",
    )
    tail_years: int = option(
        100, "How far the curve is extended. One that has no limit needs it stated.", ge=1, le=500
    )
    limited_tail: LimitedTail | None = option(None, "Set this if a given `tail` is for uncapped losses.")
    average: Literal["volume", "simple"] = assumption("volume", "How link ratios are averaged.")
    latest: int | None = option(None, "Average only this many of the latest years.", ge=1, le=10**9)
    without_high_low: bool = option(False, "Leave out each age's highest and lowest ratio, of three or more.")
    zeros: Literal["skip", "include"] = option("skip", "Steps from or to zero, in a volume average.")
    unexpired: Literal["project", "ignore"] = option(
        "project",
        'With policy years and `method = "none"`: whether unexpired terms are expected to have losses too.',
    )
    grain: Literal["annual", "quarterly"] = option("annual", "The step between ages.")
    exclude: list[Exclusion] = option([], "Link ratios to leave out.")
    overrides: list[Override] = option([], "Factors to replace.")
    age_to_age: list[Positive] | None = option(
        None, "Factors for `basis`, in place of a triangle.", usual=(0.7, 30)
    )
    ages: list[_Age] | None = option(
        None, "Their ages in months, one more than the factors. Default: 12, 24, …"
    )
    triangle: Annotated[TriangleFile, BeforeValidator(path_alone)] | None = option(
        None, "A triangle file, in place of the extract's history.", public=True
    )
    expected_loss_ratio: Positive | None = option(
        None,
        "For Bornhuetter-Ferguson: capped loss over on-level premium, at the latest year's level. "
        "Default: that of the five years before each year.",
        usual=(0.1, 2),
    )
    expected_at: Literal["latest_year", "new_rates"] = option(
        "latest_year", "That ratio is at the latest year's level, or trended to the new rates'."
    )
    decay: float | None = option(
        None,
        "Cape Cod's weight on a year one step away. Default: 1, or 0.5 if generalised.",
        gt=0,
        le=1,
        usual=(0.1, 1),
    )
    weights: list[MethodWeight] = option([], "A blend of methods. Years without weights take `method`.")

    @property
    def simulates(self) -> bool:
        """Whether any year's ultimate comes from `[claim_simulation]`."""
        return SIMULATED in (self.method, *(weight.method for weight in self.weights))

    @property
    def only_simulates(self) -> bool:
        """Whether every year's does, so that no triangle is needed."""
        return {self.method, *(weight.method for weight in self.weights)} == {SIMULATED}

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.age_to_age is not None and self.triangle:
            raise ValueError("give age_to_age or triangle, not both")
        if self.ages is not None and (
            self.age_to_age is None
            or len(self.ages) != len(self.age_to_age) + 1
            or self.ages != sorted(set(self.ages))
        ):
            raise ValueError("ages must rise, and number one more than age_to_age")
        developing = [
            self.age_to_age,
            self.triangle,
            self.weights,
            self.overrides,
            self.exclude,
            self.tail != 1,
        ]
        if self.method == "none" and any(developing):
            raise ValueError(
                'method = "none" develops nothing: remove the factors, tail and weights, or the method'
            )
        if self.only_simulates and any(value for value in developing if value is not self.weights):
            raise ValueError('method = "claim_simulation" alone uses no factors or tail: remove them')
        if self.limited_tail and isinstance(self.tail, str):
            raise ValueError("a fitted tail is already that of capped losses: remove limited_tail")
        return self
