"""`[claim_simulation]`: ultimate losses by simulating each claim."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, model_validator

from ratewright.config.base import (
    _ANY_SCALE,
    Day,
    Section,
    Year,
    _Line,
    _Usual,
    assumption,
    option,
    required,
)

if TYPE_CHECKING:
    from ratewright.config import Config

Amount = Annotated[float, Field(gt=0, le=1e13), _ANY_SCALE]
Retention = Annotated[float, Field(ge=0, le=1e13), _ANY_SCALE]
Chance = Annotated[float, Field(ge=0, le=1), _Usual(0, 1)]
Trend = Annotated[float, Field(ge=-0.5, le=0.5), _Usual(-0.25, 0.25)]
_KEYS = {
    "lognormal": ({"mu", "sigma"}, {"maximum"}),
    "point": ({"amount"}, set()),
    "uniform": ({"minimum", "maximum"}, set()),
}


class LagCurve(Section):
    """A lag: fitted, unless `scale_days` or `mean_days` is given."""

    distribution: Literal["weibull", "rayleigh", "exponential"] = option("weibull", "Its family.")
    shape: float | None = option(None, "The Weibull's shape.", ge=0.2, le=10, usual=_ANY_SCALE)
    scale_days: float | None = option(
        None,
        "The Weibull's scale, the Rayleigh's b, or the exponential's mean.",
        gt=0,
        le=20_000,
        usual=_ANY_SCALE,
    )
    mean_days: float | None = option(None, "Or the mean.", gt=0, le=20_000, usual=_ANY_SCALE)
    cv: float = option(0.0, "The uncertainty of a given scale or mean.", ge=0, le=0.5, usual=(0, 0.4))

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.scale_days and self.mean_days:
            raise ValueError("give scale_days or mean_days, not both")
        if self.shape and self.distribution != "weibull":
            raise ValueError(f"the {self.distribution} has no shape to give")
        if (self.scale_days or self.mean_days) and self.distribution == "weibull" and not self.shape:
            raise ValueError(
                'a given Weibull needs shape too; or set distribution = "rayleigh" or "exponential"'
            )
        return self


class Outcomes(Section):
    """The shares in which claims close. They sum to 1."""

    no_payment: Chance = option(0.0, "With no payment.")
    expense_only: Chance = option(0.0, "With expense alone.")
    indemnity_only: Chance = option(0.0, "With indemnity alone.")
    indemnity_and_expense: Chance = option(0.0, "With both.")

    @model_validator(mode="after")
    def _sum_to_one(self) -> Self:
        if abs((total := sum(self.model_dump().values())) - 1) > 0.002:
            raise ValueError(f"the shares sum to {total:g}, not 1")
        return self


class ClaimKind(Section):
    """One part of a mixture of claim sizes."""

    distribution: Literal["lognormal", "point", "uniform"] = option(
        "lognormal", "Only a lognormal is trended."
    )
    weight: float = option(1.0, "Its share. The shares sum to 1.", gt=0, le=1, usual=(0, 1))
    mu: float | None = option(None, "Lognormal: the mean of the logarithm.", ge=-10, le=25, usual=_ANY_SCALE)
    sigma: float | None = option(
        None, "Lognormal: the standard deviation of the logarithm.", gt=0, le=4, usual=(0.01, 3.5)
    )
    amount: Amount | None = option(None, "Point: the amount.")
    minimum: Retention | None = option(None, "Uniform: the lowest amount.")
    maximum: Amount | None = option(None, "Uniform: the highest. Lognormal: where it is truncated.")

    @model_validator(mode="after")
    def _has_its_parameters(self) -> Self:
        needed, allowed = _KEYS[self.distribution]
        given = self.model_dump(exclude_none=True).keys() - {"distribution", "weight"}
        if not needed <= given <= needed | allowed:
            raise ValueError(
                f"a {self.distribution} takes {' and '.join(sorted(needed))}, not {sorted(given)}"
            )
        if self.minimum is not None and self.maximum is not None and self.minimum > self.maximum:
            raise ValueError("minimum is above maximum")
        return self


class CaseReserves(Section):
    """Switches on the use of open claims' case estimates. Their bearing is fitted, unless both keys are given."""

    factor: float | None = option(
        None,
        "A claim's mean indemnity, if it has any, over its case estimate, before any trend to closing.",
        gt=0,
        le=100,
        usual=(0.1, 20),
    )
    sigma: float | None = option(
        None, "The standard deviation of the logarithm of that ratio.", gt=0, le=4, usual=(0.01, 3)
    )

    @model_validator(mode="after")
    def _has_both_or_neither(self) -> Self:
        if (self.factor is None) != (self.sigma is None):
            raise ValueError("give both factor and sigma, or neither")
        return self


class ClaimCover(Section):
    """A retained or insured layer, whose unpaid and next year's losses are shown."""

    name: str = required("What the exhibit calls it.", min_length=1)
    retention: Retention = option(0.0, "Of each claim.")
    limit: Amount | None = option(None, "On each claim, above the retention.")
    aggregate_retention: Retention = option(0.0, "Of a year's claims in the layer.")
    aggregate_limit: Amount | None = option(None, "On a year's claims in the layer, above that retention.")
    expense: Literal["included", "pro_rata", "excluded"] = option(
        "included",
        "Expense counts towards the retention and limit, follows indemnity in proportion, or is not covered.",
    )
    claims_made: bool = option(False, "A claim belongs to the year of its report.")
    first_year: Year | None = option(None, "The first year with these terms.")
    last_year: Year | None = option(None, "The last.")

    @model_validator(mode="after")
    def _years_run_forward(self) -> Self:
        if self.first_year and self.last_year and self.first_year > self.last_year:
            raise ValueError(f"{self.name!r} has its last_year before its first_year")
        return self


class YearCount(Section):
    """One calendar year of a book without extracts."""

    year: Year = required("The year.")
    exposure: Amount = required("Of the whole year.")
    reported: int = required("Its claims reported by the valuation date.", ge=0, le=10**9)


class ClaimSimulation(_Line):
    """Switches on the simulation of each claim. What is not given is fitted to the extracts."""

    trials: int = option(10_000, "Simulated outcomes.", ge=100, le=200_000)
    confidence: float = option(0.9, "Coverage of the intervals.", gt=0, lt=1, usual=(0.5, 0.9999))
    percentiles: list[Annotated[float, Field(gt=0, lt=1)]] = option(
        [0.5, 0.75, 0.9, 0.99], "Levels to show, as fractions.", max_length=6, usual=(0, 1)
    )
    parameter_risk: bool = option(True, "Draw the parameters afresh in each trial.")
    report_lag: LagCurve = LagCurve()
    accident_dates: Literal["exposure", "midpoint"] = option(
        "exposure",
        "A year's share reported follows its exposure week by week, or its midpoint as in the paper.",
    )
    frequency: float | None = option(
        None, "Claims per unit of exposure, at the valuation date.", gt=0, le=1e6, usual=_ANY_SCALE
    )
    frequency_years: list[Year] = option(
        [], "Or average these years' frequencies. Default: all years, pooled."
    )
    frequency_trend: Trend = assumption(0.0, "A year.")
    frequency_cv: float = option(
        0.0, "Uncertainty in the frequency, beyond that of the count.", ge=0, le=1, usual=(0, 0.6)
    )
    closing_lag: LagCurve = LagCurve()
    outcomes: Outcomes | None = option(None, "Default: fitted.")
    combine_expense: bool = option(
        False, "Treat expense as indemnity, so that claims close with or without cost."
    )
    indemnity: list[ClaimKind] = option([], "Its size where there is any. Default: fitted.", max_length=10)
    expense: list[ClaimKind] = option([], "The same for allocated expense.", max_length=10)
    cost_date: Day | None = option(None, "The cost level of given sizes. Default: the valuation date.")
    cost_claims: int | None = option(
        None, "The number of claims behind given sizes, for their uncertainty.", ge=10, le=10**12
    )
    limit: Amount | None = option(
        None, "The policies' limit on a claim's indemnity. Amounts at it are fitted as censored."
    )
    severity_trend: Trend | None = option(
        None, "A year. Default: `trend.severity`, or fitted to the indemnity."
    )
    severity_trend_error: float = option(
        0.0, "The standard error of a given trend.", ge=0, le=0.1, usual=(0, 0.06)
    )
    trend_by: Literal["accident", "report", "closing"] = assumption(
        "accident", "The date that a claim's cost follows."
    )
    paid_to_date: Literal["truncate", "censor", "ignore"] = assumption(
        "truncate",
        "An open claim's size is drawn from above what it has paid, is raised to that, or takes no notice.",
    )
    case_reserves: CaseReserves | None = option(None, "Default: case estimates are not used.")
    discount_rate: float = option(0.0, "For present values.", ge=0, le=0.5, usual=(0, 0.2))
    next_exposure: Amount | None = option(
        None, "For the forecast. Default: that of the latest twelve months."
    )
    covers: list[ClaimCover] = option([], "Layers to show.", max_length=20)
    sets_excess_load: bool | None = option(
        None,
        "Use the simulated losses above the cap for `large_losses.excess_load`. Default: if this is "
        "`development.method`, and nothing else sets the load or its method.",
    )
    counts: list[YearCount] = option(
        [], "Without extracts: exposure and reported claims by year.", max_length=60
    )
    valuation_date: Day | None = option(None, "Without extracts: the date of `counts`.")

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.frequency and self.frequency_years:
            raise ValueError("give frequency or frequency_years, not both")
        for name in ("indemnity", "expense"):
            if (kinds := getattr(self, name)) and abs((total := sum(k.weight for k in kinds)) - 1) > 0.002:
                raise ValueError(f"the weights of {name} sum to {total:g}, not 1")
        if self.combine_expense and (self.limit or self.expense):
            raise ValueError(
                "combine_expense leaves no expense of its own, and no indemnity for limit to apply to"
            )
        if (
            self.combine_expense
            and self.outcomes
            and self.outcomes.expense_only + self.outcomes.indemnity_and_expense
        ):
            raise ValueError("with combine_expense, outcomes are no_payment and indemnity_only")
        if bool(self.counts) != bool(self.valuation_date):
            raise ValueError("counts and valuation_date go together")
        years = [row.year for row in self.counts]
        if self.valuation_date and sorted(years) != list(range(min(years), self.valuation_date.year + 1)):
            raise ValueError("counts needs one entry for each year up to that of valuation_date")
        return self

    def check(self, config: "Config") -> None:
        if config.has_extracts == bool(self.counts):
            raise ValueError("[claim_simulation] needs either [policies] and [claims], or its own counts")
        sets_figures = config.development.simulates or self.sets_excess_load
        if sets_figures and not config.has_extracts:
            raise ValueError(
                "[claim_simulation] gives ultimates and the excess load only from [policies] and [claims]"
            )
        if sets_figures and config.large_losses.per != "claim":
            raise ValueError(
                '[claim_simulation] caps each claim by itself, so it needs large_losses.per = "claim"'
            )
        if self.sets_excess_load and config.experience_rating and config.experience_rating.sets_excess_load:
            raise ValueError(
                "[claim_simulation] and [experience_rating] both have sets_excess_load. Keep it in one"
            )
