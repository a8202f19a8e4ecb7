"""`[warranty]`: vehicle service contracts."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, model_validator

from ratewright.config.base import (
    _ANY_SCALE,
    AnnualRate,
    Label,
    Section,
    _Line,
    _Usual,
    assumption,
    option,
    required,
)

if TYPE_CHECKING:
    from ratewright.config import Config

Cover = Literal["basic", "powertrain", "none"]
Miles = Annotated[float, Field(ge=0, le=1e7), _ANY_SCALE]
Amount = Annotated[float, Field(ge=0, le=1e15), _ANY_SCALE]
Volume = Annotated[float, Field(ge=1e-9, le=1e15), _ANY_SCALE]
Factor = Annotated[float, Field(ge=0, le=1000), _Usual(0, 5)]


class Limits(Section):
    """A manufacturer's warranty. It ends at whichever limit comes first."""

    months: float = required("From the vehicle's in-service date.", ge=0, le=600, usual=_ANY_SCALE)
    miles: Miles = required("An odometer reading.")


class MileageModel(Section):
    """How far the vehicles are driven in a year. Default: estimated from odometer readings."""

    annual_miles: list[Annotated[float, Field(ge=1, le=1e6)]] | None = option(
        None,
        "Each group's average, in place of the estimate.",
        min_length=1,
        max_length=50,
        usual=(500, 150000),
    )
    weights: list[Volume] | None = option(None, "Their shares of the vehicles. Default: equal.")
    mean: float | None = option(
        None, "Or the mean of a lognormal, with `cv`.", ge=1, le=1e6, usual=(500, 150000)
    )
    cv: float | None = option(None, "Its standard deviation over its mean.", ge=0, le=3, usual=(0, 1.5))
    groups: int = option(5, "Equal groups that an estimate or a lognormal is split into.", ge=1, le=50)
    method: Literal["weighted", "projected", "observed"] = option(
        "weighted",
        "Weight each reading by the inverse of its chance of being taken, project the latest readings "
        "to ultimate by their triangle, or take them as they are.",
    )
    min_days: int = option(30, "Readings sooner after the contract's start are not used.", ge=1, le=365)
    lowest: float = option(
        1000.0, "Nor are those that imply fewer miles a year.", ge=1, le=10_000, usual=_ANY_SCALE
    )
    highest: float = option(100_000.0, "Or more; these are flagged.", ge=20_000, le=1e6, usual=_ANY_SCALE)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.mean is None) != (self.cv is None):
            raise ValueError("mean and cv go together")
        if self.annual_miles and self.mean:
            raise ValueError("give annual_miles, or mean and cv, not both")
        if self.weights is not None and len(self.weights) != len(self.annual_miles or ()):
            raise ValueError("give one weight for each of annual_miles")
        return self

    @property
    def is_given(self) -> bool:
        return bool(self.annual_miles or self.mean)


class CoverExperience(Section):
    """Experience while one manufacturer's warranty, or none, was in force."""

    miles: Volume = required("Miles driven under contract.")
    losses: Amount = required("Reported losses.")


class AgeExperience(Section):
    """One segment's experience in its first, second, … contract year."""

    segment: Label = required("Its name.")
    miles: list[Volume] = required("Covered miles in each year.", min_length=1, max_length=11)
    cost_per_mile: list[Volume] = required("Their cost.")

    @model_validator(mode="after")
    def _lists_agree(self) -> Self:
        if len(self.miles) != len(self.cost_per_mile):
            raise ValueError("give one cost_per_mile for each of miles")
        return self


class NewTerm(Section):
    """A contract to price."""

    months: int = required("Its term.", ge=1, le=132)
    miles: float = required("Its limit, counted as `miles_from` says.", ge=1, le=1e7, usual=_ANY_SCALE)
    name: Label | None = option(None, "Default: its months and miles.")
    vehicle_age_months: float = option(0.0, "At the contract's start.", ge=0, le=600, usual=_ANY_SCALE)
    odometer: Miles = option(0.0, "At the contract's start.")
    basic: Limits | None = option(None, "Default: `warranty.basic`.")
    powertrain: Limits | None = option(None, "Default: `warranty.powertrain`.")
    levels: dict[str, Label] = option({}, "Factor = level. Default: the base levels.")


class Warranty(_Line):
    """Vehicle service contracts, with miles driven as the exposure."""

    _extract_keys = ("basic", "powertrain", "miles_from", "factors", "mileage")
    _claims_come_evenly = False
    _earns_by_curve = True
    _takes_expense_shares = True

    basic: Limits | None = option(None, "The full warranty, for contracts that state none of their own.")
    powertrain: Limits | None = option(None, "The powertrain warranty, likewise. Default: there is none.")
    miles_from: Literal["start", "zero"] = assumption(
        "start", "A contract's miles count from the odometer at its start, or are an odometer reading."
    )
    mileage: MileageModel = MileageModel()
    factors: list[str] = option([], "Columns of the policy extract for the cost per mile.", max_length=12)
    cost_per_mile: Volume | None = option(
        None,
        "At a coverage factor of 1, the base levels, a vehicle age of 0 and today's prices. Default: fitted.",
    )
    coverage_factors: dict[Cover, Factor] = option(
        {}, "`basic`, `powertrain` or `none` = the weight of a mile under it. Default: fitted; 1 for `none`."
    )
    relativities: dict[str, dict[str, Annotated[float, Field(ge=1e-3, le=1000)]]] = option(
        {}, "Factor = level = its relativity, for all of its levels. Default: fitted.", usual=(0.05, 20)
    )
    repair_cost_trend: AnnualRate | None = option(None, "Inflation, a year. Default: fitted.")
    wear_trend: AnnualRate | Annotated[list[AnnualRate], Field(min_length=1, max_length=50)] | None = option(
        None, "For each year of the vehicle's age: one rate, or a list whose last goes on. Default: fitted."
    )
    trend_steps: Literal["continuous", "yearly"] = option(
        "continuous", "Without extracts, both trends may rise once a year, as in the paper's section 5."
    )
    cancellation_rate: float | None = option(
        None,
        "The share of contracts in force that cancel in a year. Default: fitted, or 0.",
        ge=0,
        le=0.9,
        usual=(0, 0.4),
    )
    free_look_days: int = option(
        60, "Cancellations this soon after the start are left out of the fitted rate.", ge=0, le=365
    )
    claim_delay_days: int = option(0, "The average wait until a claim shows in the extract.", ge=0, le=90)
    coverage_experience: dict[Cover, CoverExperience] = option(
        {}, "Without extracts: the source of `coverage_factors` and `cost_per_mile`."
    )
    age_experience: list[AgeExperience] = option(
        [], "Without extracts: the source of `wear_trend`, net of `repair_cost_trend`.", max_length=100
    )
    terms: list[NewTerm] = option([], "Contracts to price.", max_length=50)
    fees: dict[str, Amount] = option({}, "Name = a flat amount on top of the premium, such as a commission.")
    retail_markup: float = option(
        0.0, "The dealer's, as a share of premium and fees.", ge=0, le=10, usual=(0, 3)
    )

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if len(set(self.factors)) < len(self.factors):
            raise ValueError("factors names a column twice")
        if self.coverage_factors.get("none") == 0:
            raise ValueError("coverage_factors.none must be above zero")
        outside = self.coverage_experience.get("none")
        if self.coverage_experience and not (outside and outside.losses):
            raise ValueError(
                "coverage_experience needs losses under `none`, which the others are set against"
            )
        for number, term in enumerate(self.terms, 1):
            if self.miles_from == "zero" and term.miles <= term.odometer:
                raise ValueError(f'terms[{number}] has no miles left with miles_from = "zero"')
        return self

    def _how_earned(self, column: str, usual: str) -> tuple[str, list[str]]:
        what = "premium less expected refunds" if column == "premium" else column
        return f"Each contract's {what}, times the year's share of its expected cost.", [
            "warranty.mileage.mean"
        ]

    def check(self, config: "Config") -> None:
        if config.has_extracts:
            self._check_filing(config)
        elif config.experience:
            raise ValueError("[warranty] earns each contract by its miles: give [policies] and [claims]")
        elif not self.terms:
            raise ValueError("[warranty] needs [policies] and [claims], or warranty.terms to price")
        elif not self.mileage.is_given:
            raise ValueError("without extracts, give warranty.mileage.annual_miles, or its mean and cv")
        elif self.factors:
            raise ValueError("warranty.factors needs extracts. Without them, give warranty.relativities")

    def _check_filing(self, config: "Config") -> None:
        assert config.policies
        on_level = config.premium.on_level
        refusals = {
            "[warranty] and [claims_made] are different lines. File each by itself": config.claims_made,
            "[warranty] needs one row per contract, with a cancel_date: remove policies.shape": (
                config.policies.shape == "transactions"
            ),
            "[warranty] earns by accident year, and shows contract years itself: remove filing.origin": (
                config.filing.origin != "accident"
            ),
            "classification.factors would take exposure pro rata. Move them to warranty.factors": (
                config.classification.factors
            ),
            'with [warranty], set premium.on_level = "policy_dates": the other methods earn pro rata': (
                on_level == "extension" or (on_level == "parallelogram" and config.premium.rate_changes)
            ),
            "warranty.coverage_experience, age_experience and trend_steps are for a config without extracts": (
                self.coverage_experience or self.age_experience or self.trend_steps == "yearly"
            ),
            "with [warranty], trend.method fits only a trend.series; the default is the repair cost trend": (
                config.states("trend.method") and not config.trend.series
            ),
            "warranty.relativities has a factor that warranty.factors does not list": (
                set(self.relativities) - set(self.factors)
            ),
        }
        for message, applies in refusals.items():
            if applies:
                raise ValueError(message)
