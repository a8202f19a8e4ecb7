"""`[expenses]`, `[profit]`, `[credibility]` and `[multiplier]`: from a loss ratio to a rate change."""

import glob
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ratewright.config.base import (
    _ANY_SCALE,
    AnnualRate,
    Change,
    Positive,
    Section,
    Share,
    Weight,
    assumption,
    option,
)
from ratewright.config.extracts import SmallFile

_Category = Literal["commission", "other_acquisition", "general", "taxes", "licences", "other", "lae", "ulae"]
_Whole = Annotated[float, Field(ge=0, le=1)]


class _ExpenseCategory(Section):
    """One kind of expense.

    `commission`, `other_acquisition`, `general`, `taxes`, `licences`, `other` and `lae` are of premium.
    `ulae` is of losses.
    """

    selected: Share | None = option(None, "The provision. Default: the mean of the history's ratios.")
    fixed_share: _Whole = option(0.0, "The part of it that does not vary with the premium.", usual=(0, 1))
    base: (
        Literal[
            "written_premium", "earned_premium", "countrywide_written_premium", "countrywide_earned_premium"
        ]
        | None
    ) = option(None, "The history's column that it is divided by. Default: the usual one for its kind.")


class Expenses(Section):
    """Expense provisions."""

    variable: Share = assumption(0.0, "Of premium.")
    fixed: Share = assumption(0.0, "Of premium at current rates.", usual=(0, 0.4))
    ulae: Share = assumption(0.0, "Of loss and ALAE.", usual=(0, 0.4))
    history: SmallFile | None = option(
        None,
        "A file of `year`, a column for each category, and the premiums and losses that they relate to.",
        public=True,
    )
    history_years: int = option(3, "How many of its latest years are averaged.", ge=1, le=50)
    categories: dict[_Category, _ExpenseCategory] = option(
        {}, "Category = its selections. With the history, they derive `variable`, `fixed` and `ulae`."
    )
    fixed_by: Literal["premium", "exposure"] = option(
        "premium",
        "Whether the history's fixed expenses are projected as a share of premium, or per exposure.",
    )
    fixed_per_exposure: Weight | None = option(
        None, "An amount, at the latest year's costs. It is added to `fixed`.", usual=_ANY_SCALE
    )
    fixed_trend: AnnualRate | None = option(
        None,
        "A year, in fixed expense per exposure. Default: a share moves with the premium, and an amount stays.",
    )
    reinsurance: AnnualRate | None = option(
        None,
        "The net cost of reinsurance, of premium at current rates. It is added to the fixed expense.",
        usual=(-0.1, 0.6),
    )
    reinsurance_cost: float | None = option(
        None,
        "Or as an amount for a year of the new rates, which is spread over its exposure.",
        usual=_ANY_SCALE,
    )
    permissible_ratio: Positive | None = option(
        None,
        "A selected permissible ratio of loss and LAE to premium. Default: what expenses and profit leave.",
        lt=2,
        usual=(0.2, 1.1),
    )

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.reinsurance is not None and self.reinsurance_cost is not None:
            raise ValueError("give reinsurance or reinsurance_cost, not both")
        if self.fixed_by == "exposure" and not self.history:
            raise ValueError('fixed_by = "exposure" needs a history. Without one, give fixed_per_exposure')
        for name, category in self.categories.items():
            if category.selected is None and not self.history:
                raise ValueError(f"categories.{name} needs selected, or expenses.history")
            if name == "ulae" and category.model_fields_set - {"selected"}:
                raise ValueError("categories.ulae is of losses, and takes only selected")
        return self

    @property
    def _is_by_category(self) -> bool:
        return bool(self.history or self.categories)

    @property
    def _is_by_amount(self) -> bool:
        """Whether some expense becomes a share of premium only in the indication."""
        amounts = self.fixed_per_exposure, self.fixed_trend, self.reinsurance_cost, self.permissible_ratio
        return self.fixed_by == "exposure" or any(value is not None for value in amounts)


class _Multiplier(Section):
    """The multiplier that turns a bureau's loss costs into rates."""

    modification: Positive | None = option(
        None,
        "The company's losses over the bureau's. Default: as the indication and `current` imply.",
        usual=(0.3, 3),
    )
    current: Positive | None = option(None, "The multiplier in force.", usual=(0.5, 5))
    loss_cost_change: Change = option(0.0, "From the loss costs in force to those that are adopted.")
    includes_lae: bool = option(True, "The loss costs provide for loss adjustment expense.")

    @model_validator(mode="after")
    def _has_a_start(self) -> Self:
        if self.modification is None and self.current is None:
            raise ValueError("give modification, or the current multiplier")
        return self


class Profit(Section):
    """The underwriting profit provision."""

    provision: AnnualRate = assumption(0.0, "Of premium. May be negative.")


class Credibility(Section):
    """Square-root credibility and its complement."""

    full_standard: Positive = assumption(1082.0, "Claims for full credibility.", usual=(10, 1000000.0))
    probability: float | None = option(
        None,
        "Or derive it: the chance that the experience is within `tolerance` of its mean.",
        gt=0,
        lt=1,
        usual=(0.8, 0.999),
    )
    tolerance: float | None = option(None, "With `probability`.", gt=0, lt=1, usual=(0.01, 0.25))
    standard_for: Literal["frequency", "pure_premium"] = option(
        "frequency", "For pure premium the standard is times 1 + the squared CV of a claim."
    )
    severity_cv: Weight | None = option(None, "That CV. Default: of the book's capped claims.", usual=(0, 15))
    claims: Weight | None = option(
        None,
        "The claims that earn credibility. Default: those with a cost, in the years with weight.",
        usual=_ANY_SCALE,
    )
    selected: _Whole | None = option(None, "A selected credibility.", usual=(0, 1))
    complement: Change | None = option(None, "A rate change. Default: the trended present rate.")
    complement_from: str | None = option(
        None,
        "Takes the complement from another filing's credibility-weighted change for the quarter, such as the "
        "countrywide one: its name, or the path of its `results.json`.",
        min_length=1,
    )
    residual_indication: Change = option(
        0.0, "The part of the last indication that was not taken; enters the trended present rate."
    )
    last_indication: Change | None = option(
        None,
        "Or that indication itself. What was taken of it is the last of `premium.rate_changes`.",
        usual=(-0.5, 1.5),
    )
    pure_premium_complement: Positive | None = option(
        None,
        "A loss per exposure at the new rates' level, with ULAE and without catastrophes.",
        usual=_ANY_SCALE,
    )

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        stated = self.model_fields_set
        if (self.probability is None) != (self.tolerance is None):
            raise ValueError("give both probability and tolerance, or neither")
        if self.probability and "full_standard" in stated:
            raise ValueError("give full_standard, or probability and tolerance, not both")
        if self.severity_cv is not None and self.standard_for != "pure_premium":
            raise ValueError('severity_cv needs standard_for = "pure_premium"')
        if self.last_indication is not None and "residual_indication" in stated:
            raise ValueError("give residual_indication or last_indication, not both")
        if self.pure_premium_complement and (self.complement is not None or self.complement_from):
            raise ValueError("give pure_premium_complement or a complement for the change, not both")
        return self

    @property
    def complement_pattern(self) -> str | None:
        return _results_pattern(self.complement_from)


def _results_pattern(source: str | None) -> str | None:
    """Where another filing's results are, from its name or their path."""
    if source is None or source.endswith(".json"):
        return source
    return f"out/{glob.escape(source)}/{{quarter}}*/results.json"
