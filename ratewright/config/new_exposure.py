"""`[simulation.new_exposure]`: the price of a cover that has no usable history."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from ratewright.config.base import _ANY_SCALE, Section, Share, assumption, option, required
from ratewright.config.distributions import (
    Amount,
    FrequencyModel,
    Probability,
    SeverityModel,
    require_sum_of_one,
)


class Judged(Section):
    """Possible values, and the chance of each."""

    values: list[float] = required("The values.", min_length=1, max_length=50, usual=_ANY_SCALE)
    probabilities: list[Probability] = required("Of each value.")

    @model_validator(mode="after")
    def _is_a_distribution(self) -> Self:
        if len(self.values) != len(self.probabilities):
            raise ValueError("give one probability for each value")
        require_sum_of_one("probabilities", self.probabilities)
        return self


class Peril(Section):
    """A source of claims."""

    frequency: FrequencyModel = required("Claims or events in a year.")
    severity: SeverityModel = required("The cost of each.")
    frequency_cv: float = option(0.0, "Relative error of the expected frequency.", ge=0, le=2, usual=(0, 1))
    severity_cv: float = option(0.0, "Relative error of the average claim.", ge=0, le=2, usual=(0, 1))
    payout: list[Probability] | None = option(
        None, "Shares paid in the middle of each year. Default: at once.", max_length=100
    )

    @model_validator(mode="after")
    def _is_paid_in_full(self) -> Self:
        if self.payout is not None:
            require_sum_of_one("payout", self.payout)
        return self


class Programme(Section):
    """A scheme that awards a yearly benefit for life."""

    approval: Judged = required("The share of claims approved; drawn once a trial.")
    escalates: bool = option(False, "The benefit rises with inflation.")


class Claimants(Section):
    """A kind of claimant."""

    share: Probability = required("Of all claimants.")
    life_expectancy: float = required(
        "Years for which benefits run, on average.", ge=1, le=70, usual=_ANY_SCALE
    )
    benefits: dict[str, Amount] = required("Programme = its yearly benefit today.")


class Benefits(Section):
    """Lifetime benefits. A claimant whom several programmes approve gets the highest of them each year."""

    people: int = required("Who may claim in the year.", ge=1, le=10**9)
    filing_rate: Judged = required("The share who claim; drawn once a trial.")
    programmes: dict[str, Programme] = required(
        "By name. Each pays what those before it leave.", min_length=1, max_length=3
    )
    claimants: dict[str, Claimants] = required("By name.", min_length=1, max_length=10)
    expectancy_shift: Judged | None = option(
        None, "Years added to a life expectancy; drawn for each claimant."
    )
    mortality_growth: float = assumption(
        0.08, "Yearly growth in the force of mortality.", ge=0.05, le=0.2, usual=(0.05, 0.15)
    )
    inflation: Share = assumption(0.0, "In the first year.", usual=(0, 0.25))
    inflation_step: float = assumption(
        0.0,
        "Standard deviation of its yearly change. It stays at zero or above.",
        ge=0,
        le=0.05,
        usual=(0, 0.03),
    )

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        require_sum_of_one("the claimants' shares", [kind.share for kind in self.claimants.values()])
        rates = {f"programmes.{name}.approval": each.approval for name, each in self.programmes.items()}
        for key, rate in ({"filing_rate": self.filing_rate} | rates).items():
            if not all(0 <= value <= 1 for value in rate.values):
                raise ValueError(f"the values of {key} are shares, from 0 to 1")
        shifts = self.expectancy_shift.values if self.expectancy_shift else []
        for name, kind in self.claimants.items():
            if set(kind.benefits) != set(self.programmes):
                raise ValueError(f"claimants.{name} needs a benefit for each of {', '.join(self.programmes)}")
            if not all(1 <= kind.life_expectancy + shift <= 70 for shift in shifts):
                raise ValueError(f"expectancy_shift takes claimants.{name} outside 1 to 70 years")
        return self


class NewExposure(Section):
    """Switches on the pricing of a new or catastrophic exposure from its `perils`, its `benefits`, or both."""

    exposure: float = assumption(
        1.0, "The units that the rate applies to.", ge=1e-6, le=1e15, usual=_ANY_SCALE
    )
    expense_ratio: Share = assumption(0.0, "Of the rate, with any profit.")
    percentile: float = assumption(
        0.8, "The chance that the cautious rate is enough.", gt=0, lt=1, usual=(0.5, 0.9999)
    )
    discount_rates: list[Annotated[float, Field(ge=0, lt=1)]] = assumption(
        [0.0],
        "Each gives a price; the first is the one selected.",
        min_length=1,
        max_length=6,
        usual=(0, 0.25),
    )
    perils: dict[str, Peril] = option({}, "By name.", max_length=20)
    correlation: list[list[float]] | None = option(
        None, "Of the perils' normal copula, in their order.", usual=(-1, 1)
    )
    benefits: Benefits | None = option(None, "Lifetime benefits, independent of the perils.")

    @model_validator(mode="after")
    def _has_something_to_price(self) -> Self:
        if not self.perils and not self.benefits:
            raise ValueError("give perils or benefits")
        if self.correlation is not None and not self.perils:
            raise ValueError("correlation needs perils")
        if self.benefits and (both := self.perils.keys() & self.benefits.programmes.keys()):
            raise ValueError(f"{min(both)!r} names both a peril and a programme")
        return self
