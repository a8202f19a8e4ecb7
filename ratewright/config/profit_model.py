"""`[profit_model]`: the profit provision that meets a target return."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from ratewright.config.base import (
    _ANY_SCALE,
    Labels,
    Method,
    Section,
    Share,
    _Usual,
    assumption,
    option,
    required,
)
from ratewright.config.distributions import require_sum_of_one

if TYPE_CHECKING:
    from ratewright.config import Config

MOST_CASES = 25


def _sums_to_one(shares: list[float]) -> list[float]:
    require_sum_of_one("the shares at inception and in each step", shares)
    return shares


def _starts_after_inception(shares: list[float]) -> list[float]:
    if shares[0]:
        raise ValueError("the first share is at inception, before any cover is given: start with 0")
    return shares


_Whole = AfterValidator(_sums_to_one)
_Later = AfterValidator(_starts_after_inception)
Shares = Annotated[list[Annotated[float, Field(ge=0)]], Field(max_length=481), _Whole, _Usual(0, 1)]
Payout = Annotated[
    list[Annotated[float, Field(ge=-1, le=2)]], Field(max_length=481), _Whole, _Later, _Usual(-1, 2)
]
Rate = Annotated[float, Field(gt=-0.5, lt=1), _Usual(-0.05, 0.4)]
Money = Annotated[float, Field(gt=0, le=1e15), _ANY_SCALE]
Multiple = Annotated[float, Field(gt=0, le=100)]
Months = Literal[1, 3, 6, 12]


class PatternTable(Section):
    """Each is a list that sums to 1: the share at inception, then in each step."""

    step_months: Months = option(12, "The length of a step of these lists.")
    paid_loss: Payout | None = option(None, "Default: from the book's paid development.")
    paid_premium: Shares | None = option(None, "Default: all at inception.")
    earned_premium: Annotated[Shares, _Later] | None = option(
        None, "GAAP expenses follow it. Default: evenly over `filing.policy_term_months`."
    )
    incurred_loss: Annotated[Shares, _Later] | None = option(None, "Default: as premium is earned.")
    statutory_expense: Shares | None = option(
        None, "Default: variable expense at inception, and fixed expense as premium is earned."
    )
    paid_expense: Shares | None = option(None, "Default: as the statutory expense is incurred.")
    tail_years: int = option(3, "Over which the paid development's tail is paid.", ge=1, le=40)


class SurplusRule(Section):
    """The surplus behind the policy. Give one of the first four keys."""

    to_unpaid_loss: Multiple | None = option(
        None, "Its ratio to the present value of unpaid losses.", usual=(0.02, 5)
    )
    premium_to_surplus: Multiple | None = option(None, "Or the ratio of premium to it.", usual=(0.2, 10))
    risk_measure: Literal["tvar", "var"] | None = option(
        None, "Or this measure of the loss less its mean, from `loss_cv` or else `profit_model.scenarios`."
    )
    from_capital: bool = option(False, "Or as `[capital]` allocates it, for each unit of expected loss.")
    line: Labels | None = option(
        None, "The line or lines of `[capital]` that the policy belongs to. Default: all.", min_length=1
    )
    level: float = option(0.99, "Of the risk measure.", ge=0.5, lt=1, usual=(0.5, 1))
    loss_cv: float | None = option(
        None, "The coefficient of variation of a lognormal loss.", gt=0, le=10, usual=(0.01, 3)
    )
    discount_rate: Rate | None = option(None, "For the unpaid losses. Default: the interest rate.")
    by_year: list[Multiple] = option(
        [1.0],
        "Multiplies the surplus in each year; the last continues.",
        min_length=1,
        max_length=100,
        usual=(0.05, 10),
    )
    runs_off: bool = option(False, "Surplus set by premium is released as losses are paid, not at expiry.")

    @model_validator(mode="after")
    def _has_one_rule(self) -> Self:
        rules = (self.to_unpaid_loss, self.premium_to_surplus, self.risk_measure, self.from_capital)
        if sum(map(bool, rules)) != 1:
            raise ValueError("give one of to_unpaid_loss, premium_to_surplus, risk_measure and from_capital")
        needs = {"line": "from_capital", "runs_off": "premium_to_surplus"}
        for key, rule in (needs | dict.fromkeys(("level", "loss_cv"), "risk_measure")).items():
            if key in self.model_fields_set and not getattr(self, rule):
                raise ValueError(f"{key} goes with {rule}: remove it")
        return self


class LossScenario(Section):
    """One outcome of the policy's losses. The outcomes must average the expected loss."""

    probability: float = required("Its chance.", gt=0, le=1, usual=(0, 1))
    loss: float | None = option(None, "Its loss.", ge=0, le=1e15, usual=_ANY_SCALE)
    multiple: float | None = option(
        None, "Or its loss over the expected loss.", ge=0, le=1e6, usual=(0, 1000)
    )

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        if (self.loss is None) == (self.multiple is None):
            raise ValueError("give either loss or multiple")
        return self


class FairPremium(Section):
    """The rate at which the discounted cash flow model discounts losses. Default: Butsic's, from the surplus."""

    risk_adjusted_rate: Rate | None = option(None, "The rate itself.")
    beta: float | None = option(
        None, "Or the losses' beta: negative if they are risky.", ge=-5, le=5, usual=(-3, 3)
    )
    market_risk_premium: Share | None = option(
        None, "With the market's return above the interest rate.", usual=(0, 0.2)
    )

    @model_validator(mode="after")
    def _has_one_rate(self) -> Self:
        if (self.beta is None) != (self.market_risk_premium is None):
            raise ValueError("beta and market_risk_premium go together")
        if self.beta is not None and self.risk_adjusted_rate is not None:
            raise ValueError("give risk_adjusted_rate or beta, not both")
        return self


class Sensitivity(Section):
    """The cases of each table. By default they lie around the assumption; an empty list leaves the table out."""

    premiums: list[Money] | None = option(None, "Amounts.", max_length=MOST_CASES)
    surplus: list[Multiple] | None = option(
        None,
        "Ratios to unpaid loss, or of premium to surplus where that sets it.",
        max_length=MOST_CASES,
        usual=(0.02, 10),
    )
    interest_rates: list[Rate] | None = option(None, "Annual.", max_length=MOST_CASES)
    target_returns: list[Rate] | None = option(None, "Annual.", max_length=MOST_CASES)
    payouts: list[Payout] | None = option(None, "Patterns like `paid_loss`.", max_length=MOST_CASES)
    hold_leverage: bool = option(
        False, "Rescale the surplus of each payout to keep the growing book's ratio of premium to surplus."
    )


class ProfitModel(Method):
    """Switches on the profit model. Its provision enters the indication, unless `profit.provision` is stated."""

    _takes_expense_shares = True

    target_return: Rate = required("The annual return on equity, after tax.", usual=(0, 0.4))
    interest_rate: Rate = required(
        "The annual risk-free return on invested assets, before tax.", usual=(-0.02, 0.2)
    )
    surplus: SurplusRule = required("How the surplus is set.")
    method: Literal["irr", "pvi_pve", "growth_roe", "fair_premium"] = assumption(
        "irr", "The one whose provision is selected."
    )
    tax_rate: Share = assumption(0.21, "On underwriting income. A loss earns a refund.")
    investment_tax_rate: Share | None = option(None, "On investment income. Default: `tax_rate`.")
    tax_discount_rate: Share | None = option(
        None, "At which the tax code discounts loss reserves. Default: tax follows the books."
    )
    reserve_discount_rate: Share = assumption(0.0, "At which loss reserves are booked.")
    discount_rate: Rate | None = option(None, "For PVI/PVE. Default: the target return.")
    growth_rate: Rate = assumption(0.05, "Of the book whose ROE is measured.")
    loss: Money | None = option(
        None, "Expected, with adjustment expense. Default: the indication's, for a year."
    )
    premium: Money | None = option(
        None, "At which the accounts are shown. Default: the book's at current rates, or else the indicated."
    )
    fixed_expense: float | None = option(
        None,
        "An amount, where there is no book. Default: `expenses.fixed` of the premium.",
        ge=0,
        le=1e15,
        usual=_ANY_SCALE,
    )
    variable_expense: Share | None = option(
        None, "Of premium, where there is no book. Default: `expenses.variable`."
    )
    period_months: Months | None = option(
        None, "The accounting period. Default: the patterns' step, and at most 3 with the book's payout."
    )
    patterns: PatternTable = PatternTable()
    scenarios: list[LossScenario] = option([], "Outcomes of the loss.", max_length=100)
    recognition: Literal["as_incurred", "as_paid"] = option(
        "as_incurred", "When a scenario's difference from the expected loss is booked."
    )
    fair_premium: FairPremium = FairPremium()
    sensitivity: Sensitivity = Sensitivity()

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.scenarios:
            require_sum_of_one("the scenarios' probabilities", [row.probability for row in self.scenarios])
        if self.surplus.risk_measure and not (self.surplus.loss_cv or self.scenarios):
            raise ValueError("surplus.risk_measure needs surplus.loss_cv or scenarios")
        return self

    def check(self, config: "Config") -> None:
        if self.surplus.from_capital and not config.capital:
            raise ValueError("profit_model.surplus.from_capital needs [capital]")
        if config.has_experience:
            # A provision solved on other costs than the indication's would not earn the target in it.
            if own := self.model_fields_set & {"loss", "premium", "fixed_expense", "variable_expense"}:
                raise ValueError(f"profit_model.{min(own)} comes from the book and [expenses]: remove it")
            return
        for key, value in (("loss", self.loss), ("patterns.paid_loss", self.patterns.paid_loss)):
            if value is None:
                raise ValueError(f"profit_model.{key} is missing. Add it, or a book to take it from")
        expenses = config.expenses
        if self.fixed_expense is None and self.premium is None and (expenses.fixed or expenses.reinsurance):
            raise ValueError(
                "expenses.fixed is a share of premium: give profit_model.premium or fixed_expense"
            )
