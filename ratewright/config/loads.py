"""What turns an expected loss into a technical premium."""

from typing import Literal, Self

from pydantic import model_validator

from ratewright.config.base import _ANY_SCALE, AnnualRate, Section, Share, option


class Loads(Section):
    """From the expected loss to the technical premium."""

    expenses: Share = option(0.0, "Of premium.")
    commission: Share = option(0.0, "Commission or brokerage, of premium.")
    profit: AnnualRate = option(0.0, "Of premium.")
    combine: Literal["added", "compounded"] = option(
        "added", "Divide by 1 less the sum of the three, or by the product of 1 less each."
    )
    target_loss_ratio: float | None = option(None, "In place of the three.", gt=0, le=2, usual=(0.2, 1.2))
    loading: float = option(0.0, "Of expected loss.", ge=0, le=20, usual=(0, 2))
    deviation_loading: float = option(
        0.0, "Of the standard deviation of a year's loss.", ge=0, le=5, usual=(0, 2)
    )
    discount_rate: AnnualRate = option(0.0, "The risk-free rate, a year.")
    payment_years: float = option(
        0.0, "The mean time from premium to claim payment.", ge=0, le=100, usual=_ANY_SCALE
    )

    @model_validator(mode="after")
    def _leaves_something_for_losses(self) -> Self:
        if self.target_loss_ratio and (self.expenses or self.commission or self.profit):
            raise ValueError("give target_loss_ratio, or expenses, commission and profit, not both")
        if self.combine == "added" and self.expenses + self.commission + self.profit >= 1:
            raise ValueError("expenses, commission and profit leave no premium for losses")
        if self.discount_rate and not self.payment_years:
            raise ValueError("discount_rate needs payment_years")
        return self
