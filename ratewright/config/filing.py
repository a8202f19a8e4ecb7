"""`[filing]`: what is filed, and for when."""

import re
from datetime import timedelta
from typing import Literal, Self

from pydantic import field_validator, model_validator

from ratewright.config.base import (
    _ANY_SCALE,
    Change,
    Day,
    Section,
    Weight,
    Year,
    assumption,
    option,
    required,
)
from ratewright.periods import Calendar, Quarter, RatePeriod, add_months
from ratewright.windows import _is_windows, _name_fault

MONTHS_TO_FILE = 6


class _ExcludedPeriod(Section):
    """Dates whose premium and losses do not speak for the future."""

    start: Day = required("The first day, by the date of `filing.origin`.")
    end: Day = required("The last day.")
    reason: str = required("Why.", min_length=1)

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.end < self.start:
            raise ValueError("end is before start")
        return self


class Filing(Section):
    """What is filed, and for when."""

    name: str = required("Names the filing and its output folder.")
    effective_date: Day | None = option(
        None, "New rates start. Default: six months after the valuation.", usual=(-1, 5)
    )
    rates_in_effect_months: int = assumption(12, "How long the new rates will be written.", ge=1, le=60)
    policy_term_months: int = assumption(12, "The usual policy term.", ge=1, le=120)
    experience_years: int = assumption(5, "Twelve-month periods in the indication.", ge=1, le=50)
    year_end_month: Literal[3, 6, 9, 12] | None = option(
        None,
        "The month in which the periods end. Default: the valuation's month. "
        "Any other month makes the latest period partial.",
    )
    lag_months: int = option(
        0,
        "Losses are valued at least this long after the last year ends: 3 gives ages of 15, 27, … No "
        "year is then partial.",
        ge=0,
        le=120,
        multiple_of=3,
    )
    origin: Literal["accident", "policy", "report"] = assumption(
        "accident", "The date by which losses are grouped into years."
    )
    year_weights: list[Weight] | dict[Year, Weight] | None = option(
        None,
        "Weights of the years, oldest first or by year; 0 leaves a year out. "
        "Default: trended on-level premium.",
        usual=_ANY_SCALE,
    )
    unweighted_years: Literal["leave_out", "fit"] = option(
        "leave_out", "Whether years without weight still enter trends, expected loss ratios and relativities."
    )
    exclude: list[_ExcludedPeriod] = option([], "Periods to leave out of the experience.", max_length=100)
    losses_from: Day | Literal["first_premium"] | None = option(
        None, "The first day that the losses cover. Earlier premium is not used. Default: as the losses show."
    )
    selected_change: Change | None = option(
        None,
        "The change that is filed, where `[rating]` selects none. Default: the credibility-weighted indication.",
    )
    last_filing: str | None = option(
        None,
        'The folder of the sealed filing that this one is compared with, or "none". Default: the latest earlier '
        "quarter that is sealed.",
        min_length=1,
    )
    seed: int = option(0, "Seeds every simulation.", ge=0)

    @field_validator("name")
    @classmethod
    def _is_a_folder_name(cls, name: str) -> str:
        if not re.fullmatch(r"[^./\\|\s\x00-\x1f][^/\\|\x00-\x1f]*", name) or len(name.encode()) > 200:
            raise ValueError(
                "it names a folder: keep it short, without / \\ or |, and not starting with a dot or space"
            )
        if _is_windows() and (fault := _name_fault(name)):
            raise ValueError(f"Windows allows no folder of this name, as {fault}. Choose another")
        return name

    def calendar(self, quarter: Quarter) -> Calendar:
        month = self.year_end_month or quarter.shifted(-self.lag_months // 3).end.month
        return Calendar(quarter, month, self.lag_months)

    def rate_period(self, quarter: Quarter) -> RatePeriod:
        start = self.effective_date or add_months(quarter.end + timedelta(1), MONTHS_TO_FILE)
        return RatePeriod(start, self.rates_in_effect_months, self.policy_term_months)
