"""`[class_profit]`: actual against expected profit by class, scenarios, and the range of next year's profit."""

from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from ratewright.config.base import AnnualRate, Change, Label, Method, Section, Share, assumption, option
from ratewright.config.distributions import Amount
from ratewright.config.extracts import SmallFile
from ratewright.errors import suggestion

if TYPE_CHECKING:
    from ratewright.config import Config

BASE = "Base"
"""The name of the scenario that changes nothing."""


class Loads(Section):
    fixed_expense: Amount | None = option(
        None, "Per unit of exposure. Default: the filing's share of the average current premium."
    )
    variable_expense: Share | None = option(None, "Of premium. Default: the filing's.")
    profit: AnnualRate | None = option(None, "Profit and contingencies, of premium. Default: the filing's.")


class Scenario(Loads):
    """Other estimates, set against the same experience. What it leaves out is as in `[class_profit]`."""

    frequency_change: Change = option(0.0, "To every expected frequency.")
    severity_change: Change = option(0.0, "To every expected claim size.")
    premium_change: Change = option(0.0, "To every proposed premium.")
    counts: Literal["poisson", "negative_binomial"] | None = option(
        None, 'The book\'s frequencies are refitted so. For a file, "poisson" drops the dispersion.'
    )
    classes: SmallFile | None = option(
        None, "Another file of the same classes, such as another model's.", public=True
    )


class ClassProfit(Loads, Method):
    """Switches on profit by class, from the book's models and rates or from a file of classes."""

    _takes_expense_shares = True

    classes: SmallFile | None = option(
        None,
        "A row per class and claim type; see [the manual](class-profit.md). Default: the book.",
        public=True,
    )
    by: list[str] | None = option(
        None,
        "The rating factors whose levels make the book's classes. Default: the first ones, up to 250 classes.",
        min_length=1,
    )
    scenarios: dict[str, Scenario] = option({}, "By name.", max_length=10)
    trials: int = assumption(10_000, "Simulated years.", ge=100, le=1_000_000)
    quantiles: list[Annotated[float, Field(gt=0, lt=1)]] = option(
        [0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99],
        "Of simulated profit.",
        min_length=1,
        max_length=9,
        usual=(0, 1),
    )
    frequency_cv: float = assumption(
        0.0, "Relative error of all frequencies together.", ge=0, le=2, usual=(0, 1)
    )
    severity_cv: float = assumption(
        0.0, "Relative error of all claim sizes together.", ge=0, le=2, usual=(0, 1)
    )
    detail: list[Label] | None = option(
        None, "Classes whose simulated premium and effects are shown. Default: the largest.", max_length=10
    )

    def check(self, config: "Config") -> None:
        factors = config.classification.factors
        if self.classes and self.by:
            raise ValueError("class_profit: give classes or by, not both")
        if not self.classes and not factors:
            raise ValueError("class_profit needs classes, or a book with classification.factors")
        for name in self.by or ():
            if name not in factors:
                near = suggestion(name, factors)
                raise ValueError(f"class_profit.by: {name!r} is not among classification.factors.{near}")
        if self.by and len(set(self.by)) < len(self.by):
            raise ValueError("class_profit.by lists a factor twice")
        for name, scenario in self.scenarios.items():
            key = f"class_profit.scenarios.{name}"
            if name == BASE:
                raise ValueError(f"{key}: that is the name of the filing's own estimates. Choose another")
            if scenario.classes and not self.classes:
                raise ValueError(f"{key}.classes needs class_profit.classes")
            if scenario.counts == "negative_binomial" and self.classes:
                raise ValueError(
                    f"{key}.counts cannot refit a file. Give {key}.classes with a dispersion column"
                )
