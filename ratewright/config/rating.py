"""`[rating]`: from the model to a rate order."""

from typing import Literal, Self

from pydantic import model_validator

from ratewright.config.base import (
    _ANY_SCALE,
    Change,
    Label,
    Positive,
    Section,
    Share,
    Weight,
    option,
    required,
)
from ratewright.config.extracts import SmallFile
from ratewright.config.manual import _is_toml

Combine = Literal["multiply", "add", "max"]


class BonusMalus(Section):
    """A fixed scale for a factor whose levels are numbered steps."""

    neutral: float = required("The step that pays the base rate.", usual=_ANY_SCALE)
    per_step: float = required("The change in relativity with each step above it.", usual=(-0.5, 0.5))
    floor: Positive = option(0.5, "The lowest relativity.", usual=(0.1, 1))
    ceiling: Positive = option(3.0, "The highest.", usual=(1, 10))


class FactorRule(Section):
    """How one factor enters the proposed rates."""

    forbidden: bool = option(False, "It may not be rated.")
    fixed: Literal["current"] | dict[str, Positive] | None = option(
        None, "Keep the current relativities, or use these.", usual=(0.1, 10)
    )
    bonus_malus: BonusMalus | None = option(None, "Or fix it by a scale.")
    min: float | None = option(None, "The lowest relativity.", gt=0, le=1, usual=(0.1, 10))
    max: float | None = option(None, "The highest.", ge=1, usual=(0.1, 10))
    monotone: Literal["rising", "falling"] | None = option(None, "Along the levels' order.")
    order: list[Label] | None = option(
        None, "The levels that `monotone` and `smooth` apply to, in order. Default: all."
    )
    compensate: bool = option(
        True, "Let the other factors make up for the rules above. False keeps a subsidy whole."
    )
    smooth: bool = option(False, "Replace the relativities by their exposure-weighted straight line.")
    selected: dict[str, Positive] = option(
        {}, "Level = the relativity that you select, last of all.", usual=(0.1, 10)
    )
    combine: Combine | None = option(None, "How it joins the other factors. Default: as now, or multiply.")
    reason: str = required("Why.", min_length=1)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        bounded = self.min is not None or self.max is not None or self.monotone is not None
        if sum(map(bool, (self.forbidden, self.fixed, self.bonus_malus, bounded))) > 1:
            raise ValueError("choose one of forbidden, fixed, bonus_malus, or min, max and monotone")
        if self.forbidden and (self.selected or self.smooth):
            raise ValueError("a forbidden factor has nothing to select or smooth")
        return self


class Rating(Section):
    """Switches on the rate order: selected relativities, a new base rate, and their effect on the book."""

    current_plan: SmallFile | None = option(
        None, "The rates in force: a file of `factor`, `level` and `relativity`.", public=True
    )
    current_manual: SmallFile | None = option(
        None, "Or the [rate manual](manual.md) in force: its TOML file.", public=True
    )
    new_tables: dict[str, SmallFile] = option(
        {}, "A table of the manual = the file that replaces it in the proposed one, as it is.", public=True
    )
    sample_risks: SmallFile | None = option(
        None,
        "Risks to price in full under both manuals. Default: made up from the book's usual values.",
        public=True,
    )
    change: Change | None = option(
        None, "The selected overall change. Default: the credibility-weighted indication."
    )
    credibility: Literal["buhlmann", "classical", "penalised", "none"] = option(
        "buhlmann", "How each level's indicated relativity is weighed against its complement."
    )
    complement: SmallFile | None = option(
        None,
        "A bureau's or a wider book's relativities of losses: a file of `factor`, `level` and `relativity`. "
        "Default, and for factors that it lacks: the current rates.",
        public=True,
    )
    full_standard: Positive | None = option(
        None, "For classical credibility, in claims. Default: the indication's.", usual=(10, 100_000)
    )
    penalty: Positive | None = option(
        None,
        "For the penalised fit: about the claims that earn half credibility. Default: cross-validated.",
        usual=_ANY_SCALE,
    )
    fixed_expenses: Literal["per_exposure", "proportional"] | None = option(
        None,
        "How those that no fee collects fall on the classes. Default: alike on each exposure, which flattens the "
        "relativities; in proportion to losses if exposure is an amount such as payroll.",
    )
    fee: Weight | Literal["fixed_expenses"] | None = option(
        None,
        "For a policy term, on top of its rated premium; or what collects the fixed expenses. "
        "Default: as now, or none.",
        usual=_ANY_SCALE,
    )
    reinsurance: Literal["catastrophes", "losses"] = option(
        "catastrophes",
        "What the net cost of reinsurance follows, where catastrophes are shared out by class.",
    )
    base_levels: Literal["current", "indicated"] = option(
        "current",
        "Whose base levels the proposed plan has: the current plan's, or those of the indicated relativities.",
    )
    factors: dict[str, FactorRule] = option({}, "Factor = its rules.")
    max_increase: Weight | None = option(None, "No policy's premium rises by more.", usual=(0, 0.99))
    max_decrease: Share | None = option(None, "No policy's premium falls by more.")
    minimum_premium: Weight | None = option(
        None, "For a policy term. Default: as now, or none.", usual=_ANY_SCALE
    )
    additive_limit: Positive | None = option(
        None, "The added factors' total moves a rate by at most this share.", usual=(0.01, 2)
    )
    decimals: int = option(3, "Of the filed relativities.", ge=1, le=12)

    @model_validator(mode="after")
    def _has_a_plan_or_a_manual(self) -> Self:
        if not self.current_manual:
            if self.new_tables or self.sample_risks:
                raise ValueError("new_tables and sample_risks need current_manual")
        elif self.current_plan:
            raise ValueError("give current_plan or current_manual, not both")
        elif not _is_toml(self.current_manual.path):
            raise ValueError("current_manual takes a manual's TOML file. Give a plan file as current_plan")
        elif self.additive_limit or any(rule.combine for rule in self.factors.values()):
            raise ValueError(
                "a manual's steps say how its factors combine. Remove combine and additive_limit"
            )
        return self

    @model_validator(mode="after")
    def _credibility_agrees(self) -> Self:
        for key, method in (("full_standard", "classical"), ("penalty", "penalised")):
            if getattr(self, key) and self.credibility != method:
                raise ValueError(f'{key} needs credibility = "{method}"')
        if self.complement and self.credibility == "none":
            raise ValueError('complement has no use with credibility = "none"')
        return self
