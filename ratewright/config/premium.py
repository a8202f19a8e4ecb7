"""`[premium]` and `[exposure]`: the rate history, the exposure base, and their trends."""

from typing import Literal, Self

from pydantic import model_validator

from ratewright.config.base import (
    _ANY_SCALE,
    AnnualRate,
    Change,
    Day,
    Positive,
    Section,
    Year,
    assumption,
    option,
    required,
)


class RateChange(Section):
    """A past change in the overall rate level."""

    date: Day = required("It applies to policies written from this day.")
    change: Change = required("A fraction: 0.05 is +5%.")
    in_force: bool = option(False, "It also applied, from that day, to the policies in force.")


class Premium(Section):
    """The rate history and premium trend."""

    rate_changes: list[RateChange] = assumption(
        [], "Every change since the oldest policy was written.", max_length=1000
    )
    on_level: Literal["parallelogram", "policy_dates", "extension"] = assumption(
        "parallelogram",
        "Assume even writing, use each policy's own date, or re-rate by `rating.current_plan` or `current_manual`.",
    )
    trend: AnnualRate | None = option(None, "A year, in on-level premium per exposure. Default: fitted.")
    projected_trend: AnnualRate | None = option(
        None, "Two-step trend: the rate after the latest year. Default: `trend` throughout."
    )
    step_one: Literal["trend", "latest_average", "latest_written"] = option(
        "trend",
        "Bring years to the latest by `trend`, or by the ratio of their average premium to the "
        "latest earned or written one.",
    )
    latest_written: Positive | None = option(
        None,
        "That written average, at current rates. Default: of the last twelve months' policies.",
        usual=_ANY_SCALE,
    )
    latest_written_date: Day | None = option(
        None, "Its average written date. Default: the middle of those months.", usual=(-3, 2)
    )
    development: dict[Year, Positive] = option(
        {}, "Year = the factor by which audits will change its premium.", usual=(0.7, 1.5)
    )

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.latest_written or self.latest_written_date) and self.step_one != "latest_written":
            raise ValueError('latest_written and its date need step_one = "latest_written"')
        return self


class _Exposure(Section):
    """The exposure base."""

    unit: Positive = option(
        1.0, "So much of the data's `exposure` is one unit, such as 100 of payroll.", usual=_ANY_SCALE
    )
    name: str | None = option(None, 'What the data\'s `exposure` is, such as "payroll".')
    trend: AnnualRate | None = option(
        None,
        "A year, of a base that grows with inflation. It restates exposure and premium, and the other trends are "
        "then per restated unit.",
    )
    growth: AnnualRate = option(
        0.0, "A year, in the size of the book. It spreads `expenses.reinsurance_cost`.", usual=(-0.5, 0.99)
    )
