"""`[classification]`: the rating factors and their models."""

from typing import Self

from pydantic import model_validator

from ratewright.config.base import Label, Section, assumption, option
from ratewright.errors import suggestion
from ratewright.intake.limits import MAX_FACTORS


class Classification(Section):
    """Rating factors and their models."""

    factors: list[str] = assumption([], "Columns of the policy extract, or `one_hot` factors.")
    base_levels: dict[str, Label] = option(
        {}, "Factor = its base level. Default: the one with most exposure."
    )
    bands: dict[str, list[float]] = option({}, "Numeric factor = the values at which new bands start.")
    year_control: bool = option(True, "Give each year a term, so that trend and development drop out.")
    confidence: float = option(0.95, "Coverage of the intervals.", gt=0, lt=1)
    max_iterations: int = option(50, "Steps after which a fit counts as not converging.", ge=1, le=1000)

    @model_validator(mode="after")
    def _names_agree(self) -> Self:
        if len(set(self.factors)) < len(self.factors):
            raise ValueError("a factor is listed twice")
        if len(self.factors) > MAX_FACTORS:
            raise ValueError(f"at most {MAX_FACTORS} factors are allowed")
        for name in [*self.base_levels, *self.bands]:
            if name not in self.factors:
                raise ValueError(f"{name!r} is not among the factors.{suggestion(name, self.factors)}")
        for name, starts in self.bands.items():
            if not starts or starts != sorted(set(starts)):
                raise ValueError(f"the bands of {name!r} must be numbers in rising order")
        return self

    @property
    def factor_columns(self) -> dict[str, str]:
        """Each factor's column in the warehouse. Users' names never become identifiers."""
        return {name: f"factor_{number}" for number, name in enumerate(self.factors, 1)}
