"""`[large_losses]`, `[limits]` and `[catastrophes]`: what is taken out of the experience, and how it is put back."""

from typing import Literal, Self

from pydantic import model_validator

from ratewright.config.base import (
    _ANY_SCALE,
    AnnualRate,
    Day,
    Labels,
    Positive,
    Section,
    Share,
    Weight,
    Year,
    option,
    required,
)
from ratewright.config.extracts import SmallFile

_BY_TERRITORY = (
    "A file of a rating factor's levels and their modelled `annual_loss`; "
    "optionally `exposure` and `reinsurance_cost`."
)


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
    index_rate: AnnualRate | None = option(
        None,
        "De-trends the cap to each year at this rate of inflation. Default: a derived cap follows "
        "the size of claims, and a stated one is flat.",
    )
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
    spread: Literal["claims", "losses", "sum_insured", "sum_insured_above_cap"] = option(
        "claims",
        "How the excess falls on the rating classes: as their capped losses, but by their own large claims where "
        'those are beyond chance; "losses" makes no such exception.',
    )
    spread_by: str | None = option(None, "A factor whose levels bear their own large claims in full.")

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.spread_by and self.spread != "claims":
            raise ValueError('spread_by needs spread = "claims"')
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


class _Limits(Section):
    """An indication at basic limits: each loss is limited, and nothing is put back."""

    basic: Positive = required("The basic limit, for each loss as `large_losses.per` says.", usual=_ANY_SCALE)
    alae: Literal["outside", "inside"] = option(
        "outside", "ALAE is paid in full beside the limit, or counts against it."
    )
    factors: dict[str, Positive] = option(
        {},
        "A policy's `limit` = its factor in the current rates, over the basic limit's. Without them, the premium is "
        "taken to be at basic limits.",
        usual=(0.5, 10),
    )


class _Event(Section):
    """A catastrophe that the extract does not mark. A claim must meet every condition that is given."""

    name: str = required("Its name in the exhibits.", min_length=1)
    start: Day = required("The first day of its losses.")
    end: Day = required("The last.")
    perils: Labels = option([], "The claim has one of these as its `peril`.")
    areas: Labels = option([], "Its `area` is one of these.")
    words: Labels = option([], "Its `description` has one of these.")
    return_period: Positive | None = option(
        None,
        "In the long-run ratio it counts as once in so many years. Default: once in the data's years.",
        usual=(1, 1000),
    )


class _Provision(Section):
    """One of several provisions that add up. Give one of `load`, `per_exposure`, `history` and `annual_loss`."""

    name: str = required("Its name in the exhibits.", min_length=1)
    perils: Literal["all"] | Labels | None = option(
        None, "Whose catastrophes it replaces: needed if any are taken out. Others get `catastrophes.load`."
    )
    load: Weight | None = option(None, "A ratio to other losses.", usual=(0, 0.99))
    per_exposure: Weight | None = option(None, "An amount for each unit of exposure.", usual=_ANY_SCALE)
    history: SmallFile | None = option(
        None, "A long record: `year`, `catastrophe_loss` and `amount_of_insurance_years`.", public=True
    )
    amount_of_insurance: Positive | None = option(
        None,
        "For the history: of one exposure, in its units. Default: the latest year's `sum_insured`.",
        usual=_ANY_SCALE,
    )
    annual_loss: Weight | None = option(None, "A model's average annual loss.", usual=_ANY_SCALE)
    exposure: Positive | None = option(
        None, "The exposure that it was modelled on. Default: the latest twelve months'.", usual=_ANY_SCALE
    )
    as_of: Day | None = option(
        None,
        "When the amount, or the amount of insurance, applies. Default: the latest year's middle.",
        usual=(-10, 5),
    )
    trend: AnnualRate | None = option(
        None,
        "A year, from then to the new rates. Default: none for what is stated per exposure, else the loss trend.",
    )
    includes_ulae: bool = option(False, "The amount has ULAE in it already.")
    by_territory: SmallFile | None = option(
        None,
        f"Shares it among the classes. {_BY_TERRITORY} Alone, its sum is the `annual_loss`.",
        public=True,
    )

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        takes = {
            "load": set[str](),
            "per_exposure": {"as_of", "trend", "includes_ulae"},
            "history": {"amount_of_insurance", "as_of", "trend", "includes_ulae"},
            "annual_loss": {"exposure", "as_of", "trend", "includes_ulae"},
        }
        kinds = [kind for kind in takes if getattr(self, kind) is not None] or ["annual_loss"] * bool(
            self.by_territory
        )
        if len(kinds) != 1:
            raise ValueError("give one of load, per_exposure, history and annual_loss")
        if idle := self.model_fields_set - {"name", "perils", "by_territory", *kinds} - takes[kinds[0]]:
            raise ValueError(f"{min(idle)} has no use beside {kinds[0]}. Remove it")
        return self


class Catastrophes(Section):
    """Events that are taken out whole, and the provision that replaces them."""

    by_flag: bool = option(True, "Take out claims that have a `catastrophe_id`.")
    threshold: Positive | None = option(
        None, "Also take out any occurrence that costs more than this.", usual=_ANY_SCALE
    )
    events: list[_Event] = option([], "Also take out these.", max_length=200)
    load: Weight | None = option(
        None,
        "A ratio to other losses, for whatever is taken out and has no curve or provision. Default: "
        "its long-run ratio.",
        usual=(0, 0.99),
    )
    developed: bool = option(True, "The long-run ratio develops catastrophes as it does other losses.")
    provisions: list[_Provision] = option([], "Provisions by peril or source.", max_length=50)
    curve: SmallFile | None = option(
        None, "A model's curve: `event_loss`, `exceedance_probability` and optionally `peril`.", public=True
    )
    curve_exposure: Positive | None = option(
        None,
        "The exposure that the curve was modelled on. Default: the latest twelve months'.",
        usual=_ANY_SCALE,
    )
    decimals: int | None = option(None, "Rounds the curve's cost per exposure, after ULAE.", ge=0, le=12)
    spread: Literal["events", "losses"] = option(
        "events",
        "How the provision falls on the rating classes: as their other losses, but by the book's own events where "
        'those strike the same levels year after year; "losses" makes no such exception.',
    )
    spread_by: str | None = option(None, "A factor whose levels bear their own events in full.")
    by_territory: SmallFile | None = option(
        None, f"Or share out whatever has no file of its own by a model. {_BY_TERRITORY}", public=True
    )

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if bool(self.spread_by) + bool(self.by_territory) + (self.spread == "losses") > 1:
            raise ValueError('give one of spread_by, by_territory and spread = "losses"')
        if self.curve and self.load and not self.threshold:
            raise ValueError("give load or curve, not both; or a threshold, below which the load provides")
        if late := [event.name for event in self.events if event.end < event.start]:
            raise ValueError(f"the event {late[0]!r} ends before it starts")
        if len({event.name for event in self.events}) < len(self.events):
            raise ValueError("two events have one name")
        return self
