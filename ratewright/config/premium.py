"""`[premium]`: the rate history and premium trend."""

from typing import Literal

from ratewright.config.base import (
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


class Premium(Section):
    """The rate history and premium trend."""

    rate_changes: list[RateChange] = assumption(
        [], "Every change since the oldest policy was written.", max_length=1000
    )
    on_level: Literal["parallelogram", "policy_dates", "extension"] = assumption(
        "parallelogram",
        "Assume even writing, use each policy's own date, or re-rate by `rating.current_plan`.",
    )
    trend: AnnualRate | None = option(None, "A year, in on-level premium per exposure. Default: fitted.")
    projected_trend: AnnualRate | None = option(
        None, "Two-step trend: the rate after the latest year. Default: `trend` throughout."
    )
    step_one: Literal["trend", "latest_average"] = option(
        "trend", "Bring years to the latest by `trend`, or by the ratio of their average premiums."
    )
    development: dict[Year, Positive] = option(
        {}, "Year = the factor by which audits will change its premium.", usual=(0.7, 1.5)
    )
