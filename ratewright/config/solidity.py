"""`[simulation.solidity]`: whether a new or captive insurer's capital will last."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from ratewright.config.base import (
    _ANY_SCALE,
    AnnualRate,
    Change,
    Section,
    Share,
    assumption,
    option,
    required,
)
from ratewright.config.distributions import Amount, Probability, SeverityModel, require_sum_of_one

MOST_OPTIONS = 60
FROM_BOOK = ("frequency", "payout", "rate", "expense_ratios")


def as_list(value: object) -> object:
    """Lets one value stand for a list of one."""
    return value if isinstance(value, list) else [value]


_ONE_OR_MORE = BeforeValidator(as_list)
Count = Annotated[float, Field(gt=0, le=1e9), _ANY_SCALE]
Price = Annotated[float, Field(gt=0, le=1e12), _ANY_SCALE]


class Solidity(Section):
    """Switches on the test of a new or captive insurer. In a list by year, the last value carries on."""

    years: int = assumption(10, "Years simulated.", ge=1, le=30)
    members: Annotated[list[Count], _ONE_OR_MORE] = required("Insureds, by year.", min_length=1)
    rate_changes: Annotated[list[Change], _ONE_OR_MORE] = option(
        [0.0], "At the start of each year, the first included.", min_length=1
    )
    expense_ratios: Annotated[list[Share], _ONE_OR_MORE] | None = option(
        None, "Of gross premium, by year. Default: the filing's, with ULAE.", min_length=1, usual=(0, 0.7)
    )
    frequency: float | None = option(
        None,
        "Expected claims of a member in a year; Poisson. Default: the book's, per exposure.",
        gt=0,
        le=1000,
        usual=_ANY_SCALE,
    )
    severity: SeverityModel | None = option(
        None, "In the first year; its `limit` does not inflate. Default: the book's claims."
    )
    frequency_cv: float = assumption(
        0.0, "Relative error of the expected frequency.", ge=0, le=2, usual=(0, 1)
    )
    severity_cv: float = assumption(0.0, "Relative error of the average claim.", ge=0, le=2, usual=(0, 1))
    inflation: AnnualRate = assumption(0.0, "Of claim sizes, from the first year to the second.")
    inflation_step: float = assumption(
        0.0, "Standard deviation of its yearly change.", ge=0, le=0.1, usual=(0, 0.05)
    )
    payout: list[Probability] | None = option(
        None, "Shares of a year's losses paid in it and later. Default: the paid development.", max_length=100
    )
    interest: float = assumption(0.0, "Earned on the year's average funds.", ge=0, lt=1, usual=(0, 0.2))
    tax: Share = assumption(0.0, "On each year's income; a loss earns a refund.")
    ceding_commission: Share = assumption(0.0, "Of ceded premium.")
    collected: float = assumption(
        1.0, "The share of an assessment that members pay.", gt=0, le=1, usual=(0.25, 1)
    )
    call_after_fall: float = assumption(
        1.0,
        "Members are assessed for any fall in a year's surplus beyond this share of it.",
        ge=0,
        le=1,
        usual=(0, 1),
    )
    rate: Annotated[list[Price], _ONE_OR_MORE] | None = option(
        None,
        "Options: a member's premium. Default: the filing's proposed premium per exposure.",
        min_length=1,
    )
    quota_share: Annotated[list[Share], _ONE_OR_MORE] = option(
        [0.0], "Options: the share ceded.", min_length=1, usual=(0, 0.95)
    )
    capital: Annotated[list[Amount], _ONE_OR_MORE] = required(
        "Options: what each member pays in on joining.", min_length=1
    )
    assessment: Annotated[list[Annotated[float, Field(ge=0, le=10)]], _ONE_OR_MORE] = option(
        [0.0],
        "Options: the most that can be called in a year, as a share of premium.",
        min_length=1,
        usual=(0, 3),
    )

    @property
    def left_to_book(self) -> list[str]:
        return [key for key in FROM_BOOK if getattr(self, key) is None]

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.payout is not None:
            require_sum_of_one("payout", self.payout)
        options = len(self.rate or [0]) * len(self.quota_share) * len(self.capital) * len(self.assessment)
        if options > MOST_OPTIONS:
            raise ValueError(f"the options make {options} combinations; at most {MOST_OPTIONS} are allowed")
        for name in ("members", "rate_changes", "expense_ratios"):
            if len(getattr(self, name) or ()) > self.years:
                raise ValueError(f"{name} has more entries than the {self.years} years")
        return self
