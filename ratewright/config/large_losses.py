"""`[large_losses]` and `[catastrophes]`: what is taken out of the experience, and how it is put back."""

from typing import Literal, Self

from pydantic import model_validator

from ratewright.config.base import (
    _ANY_SCALE,
    AnnualRate,
    Day,
    Positive,
    Section,
    Share,
    Weight,
    Year,
    option,
    required,
)
from ratewright.config.extracts import SmallFile


class ExcessPoint(Section):
    """One entry of a table of excess ratios."""

    cap: Positive = required("The limit.", usual=_ANY_SCALE)
    ratio: Share = required("Expected loss above it, as a share of all loss.", usual=(0, 0.95))
    group: str = option("", "The hazard group, if the table has several.")


class LargeLosses(Section):
    """The cap on each loss, and the load that restores what it removes."""

    cap: Positive | None = option(
        None, "On loss and ALAE together. Default: derived from premium.", usual=_ANY_SCALE
    )
    per: Literal["claim", "occurrence"] = option("claim", "What the cap applies to.")
    share_of_premium: Positive = option(
        0.01, "A derived cap is this share of on-level premium less expenses.", usual=(0.0001, 0.2)
    )
    round_to: Positive | None = option(
        None, "Its rounding. Default: two significant digits.", usual=_ANY_SCALE
    )
    floor: Weight | None = option(
        None,
        "No year's cap is lower. Default: a derived cap is at least the 99th percentile of claims.",
        usual=_ANY_SCALE,
    )
    index_rate: AnnualRate | None = option(None, "De-trends the cap to each year at this rate of inflation.")
    index: SmallFile | None = option(
        None, "Or by a wage or price index: a file of `year` and `index`.", public=True
    )
    index_decimals: int | None = option(
        None, "Rounds the index's yearly changes, as filings do.", ge=1, le=12
    )
    base_date: Day | None = option(
        None, "When `cap` applies. Default: the new rates' average accident date.", usual=(-20, 10)
    )
    frozen: dict[Year, Positive] = option({}, "Year = a cap that was filed and stays.", usual=_ANY_SCALE)
    frozen_from: str | None = option(None, "A filed `results.json`, whose years keep their caps.")
    excess_load: float | None = option(
        None, "Multiplies capped losses. Default: derived.", ge=1, usual=(1, 2.5)
    )
    excess_method: Literal["experience", "fitted_tail", "table"] | None = option(
        None, 'How the load is derived. Default: "table" if there is one, else "experience".'
    )
    excess_table: list[ExcessPoint] = option([], "Excess ratios by cap.")
    group_weights: dict[str, Weight] = option({}, "Hazard group = its expected losses.", usual=_ANY_SCALE)
    tail_threshold: Positive | None = option(
        None,
        "Claims above it enter the fitted tail. Default: the largest 5%, from 30 to 2,000 claims.",
        usual=_ANY_SCALE,
    )
    largest_loss: Positive | None = option(
        None, "The fitted tail ends here, such as at the highest limit sold.", usual=_ANY_SCALE
    )
    spread: Literal["losses", "sum_insured", "sum_insured_above_cap"] = option(
        "losses", "How the excess falls on the rating classes."
    )

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.index and self.index_rate is not None:
            raise ValueError("give index or index_rate, not both")
        if self.excess_method == "table" and not self.excess_table:
            raise ValueError('excess_method = "table" needs excess_table')
        groups = {point.group for point in self.excess_table}
        if (len(groups) > 1 or self.group_weights) and (
            groups != set(self.group_weights) or not sum(self.group_weights.values())
        ):
            raise ValueError(
                "group_weights must give a weight to each group of excess_table, and to no other"
            )
        return self


class Catastrophes(Section):
    """Events that are taken out whole, and the provision that replaces them."""

    by_flag: bool = option(True, "Take out claims that have a `catastrophe_id`.")
    threshold: Positive | None = option(
        None, "Also take out any occurrence that costs more than this.", usual=_ANY_SCALE
    )
    load: Weight | None = option(
        None, "The provision, as a ratio to other losses. Default: derived.", usual=(0, 0.99)
    )
    curve: SmallFile | None = option(
        None, "A model's curve: `event_loss`, `exceedance_probability` and optionally `peril`.", public=True
    )
    curve_exposure: Positive | None = option(
        None,
        "The exposure that the curve was modelled on. Default: the latest twelve months'.",
        usual=_ANY_SCALE,
    )
    decimals: int | None = option(None, "Rounds the curve's cost per exposure, after ULAE.", ge=0, le=12)

    @model_validator(mode="after")
    def _has_one_provision(self) -> Self:
        if self.curve and self.load is not None:
            raise ValueError("give load or curve, not both")
        return self
