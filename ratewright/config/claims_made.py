"""`[claims_made]`: claims-made, occurrence and hybrid policies."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from ratewright.config.base import (
    _ANY_SCALE,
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

Form = Literal["occurrence", "claims_made", "hybrid"]
Family = Literal["weibull", "lognormal", "gamma", "exponential"]
Rate = Annotated[float, Field(gt=-0.5, lt=0.5), _Usual(-0.25, 0.25)]


def _adds_up(shares: list[float]) -> list[float]:
    if abs(sum(shares) - 1) > 0.002:
        raise ValueError(
            f"the shares add up to {sum(shares):.4g}. Give each period's own share, with a sum of 1"
        )
    return shares


Shares = Annotated[list[Annotated[float, Field(ge=0, le=1)]], AfterValidator(_adds_up), _Usual(0, 1)]


class Lag(Section):
    """The time from an occurrence to the assertion of its claim. Default: fitted."""

    distribution: Family = option("weibull", "The family that is fitted, or given by `mean_months`.")
    mean_months: float | None = option(None, "Its mean.", ge=0.1, le=180, usual=_ANY_SCALE)
    cv: float | None = option(
        None, "Its standard deviation over its mean; not for the exponential.", ge=0.1, le=5, usual=(0.1, 3)
    )
    monthly: Shares | None = option(
        None, "Or the share asserted in the first, second, … month after the occurrence.", max_length=360
    )
    yearly: Shares | None = option(
        None, "Or the share of an occurrence year's claims asserted in that year, the next, …", max_length=30
    )

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if sum(value is not None for value in (self.mean_months, self.monthly, self.yearly)) > 1:
            raise ValueError("give only one of mean_months, monthly and yearly")
        if (self.cv is not None) != (self.mean_months is not None and self.distribution != "exponential"):
            raise ValueError("mean_months and cv go together, except that the exponential takes no cv")
        return self

    @property
    def is_given(self) -> bool:
        return bool(self.mean_months or self.monthly or self.yearly)


class DefenceCost(Section):
    """A paid claim's defence cost: ln(cost) = intercept + slope × ln(unlimited indemnity) + sigma × normal."""

    intercept: float = required("At today's prices.", ge=-30, le=30, usual=_ANY_SCALE)
    slope: float = required("0 makes it independent of the indemnity.", ge=-1, le=1.5, usual=_ANY_SCALE)
    sigma: float = required("Its scatter.", ge=0, le=3, usual=_ANY_SCALE)


class ClaimCost(Section):
    """What an asserted claim costs. Default: fitted to the closed claims."""

    mean: float | None = option(
        None, "Of the lognormal indemnity, unlimited, at today's prices.", ge=1, le=1e12, usual=_ANY_SCALE
    )
    cv: float | None = option(None, "Its standard deviation over its mean.", ge=0.01, le=50, usual=(0.1, 15))
    trend: Rate | None = option(None, "A year, by the date of assertion.")
    paid_share: float | None = option(
        None, "The share of asserted claims that close with payment.", gt=0, le=1, usual=(0.02, 1)
    )
    defence: DefenceCost | None = option(None, "Default: fitted to `alae`, or none.")
    expense_only_load: float | None = option(
        None,
        "The cost of incidents and claims without indemnity, as a share of paid claims' cost.",
        ge=0,
        le=10,
        usual=(0, 2),
    )

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.mean is None) != (self.cv is None):
            raise ValueError("mean and cv go together")
        return self


class ClaimsMade(_Line):
    """Claims-made, occurrence and hybrid policies."""

    _extract_keys = ("form", "unlimited_tail")
    _load_keys = ("retirement_load",)
    _claims_come_evenly = False

    form: Form = assumption("claims_made", "The form that is rated, and that of policy rows with no `form`.")
    unlimited_tail: bool = assumption(True, "Whether a tail takes reports after its `expiration_date`.")
    lag: Lag = Lag()
    acceleration: float | None = option(
        None,
        "The share of unasserted claims that a hybrid has had notice of. Default: fitted.",
        ge=0,
        le=1,
        usual=(0, 1),
    )
    first_year_development: float | None = option(
        None,
        "Or a first hybrid year's ultimate asserted claims over those at 12 months.",
        ge=1,
        le=1000,
        usual=(1, 30),
    )
    assertion_probability: float | None = option(
        None,
        "Or, with extracts, the chance that an incident open at expiry becomes a claim.",
        gt=0,
        le=1,
        usual=(0.01, 1),
    )
    frequency: float | None = option(
        None,
        "Claims ever asserted for a unit of exposure in a year, today. Default: fitted.",
        gt=0,
        le=1e6,
        usual=_ANY_SCALE,
    )
    frequency_trend: Rate | None = option(None, "A year, by the date of occurrence. Default: fitted, or 0.")
    adjust_ultimates: bool = assumption(
        True, "Whether the lag model's unasserted claims replace those that the development factors imply."
    )
    develop_by: Literal["assertion", "attachment"] = option(
        "assertion",
        "The year by which claims are then developed. A method or factors in `[development]` mean attachment.",
    )
    severity: ClaimCost = ClaimCost()
    limit: float | None = option(None, "Of each claim. Default: none.", ge=1, le=1e15, usual=_ANY_SCALE)
    defence_within_limit: bool = option(False, "Whether defence costs use up the limit.")
    exposures: dict[Year, Annotated[float, Field(ge=0, le=1e9)]] = option(
        {},
        "Without extracts: occurrence year = full-time equivalents, up to the year just ended.",
        max_length=50,
        usual=_ANY_SCALE,
    )
    open_claims: int = option(0, "Without extracts: asserted claims that are still open.", ge=0, le=10**7)
    growth: float = assumption(0.0, "Of next year's exposure over today's.", ge=-1, le=10, usual=(-0.5, 0.99))
    mature_year: int = assumption(
        5, "The last year of cover with a step of its own; then it is mature.", ge=1, le=30
    )
    retirement_load: float = assumption(
        0.0,
        "On losses, for free tails at death, disability and retirement that the extracts lack.",
        ge=0,
        le=1,
        usual=(0, 0.2),
    )
    payout: Shares = option([1.0], "The share paid in the year of assertion, the next, …", max_length=50)
    late_payout: Shares | None = option(
        None, "For claims asserted after their occurrence year. Default: `payout`.", max_length=50
    )
    discount_rate: float = option(
        0.0, "A year, for present values. The rates are not discounted.", ge=0, le=0.5, usual=(0, 0.2)
    )
    trials: int = assumption(1000, "Of the simulation.", ge=100, le=100_000)
    levels: list[Annotated[float, Field(gt=0, lt=1)]] = option(
        [0.75, 0.9], "Probabilities that the funding is enough.", max_length=5, usual=(0.5, 0.9999)
    )

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if len(self.accelerations) > 1:
            raise ValueError(f"give only one of {' and '.join(self.accelerations)}")
        if self.retirement_load and self.form == "occurrence":
            raise ValueError("an occurrence policy has no tail to give away: remove retirement_load")
        if self.exposures and max(self.exposures) - min(self.exposures) >= len(self.exposures):
            raise ValueError("exposures skips a year. Write 0 for a year with none")
        return self

    @property
    def accelerations(self) -> list[str]:
        """The keys that set the acceleration, of those that are given."""
        keys = ("acceleration", "first_year_development", "assertion_probability")
        return [key for key in keys if getattr(self, key) is not None]

    def _how_earned(self, column: str, usual: str) -> tuple[str, list[str]]:
        if column == "premium":
            return f"{usual} A tail earns on its first day.", []
        step = "Each is times its relativity and the share of an occurrence year that it insures."
        return f"{usual} {step}", ["claims_made.lag.mean_months"]

    def check(self, config: "Config") -> None:
        refusals: dict[str, object]
        if config.policies:
            refusals = {
                "[claims_made] needs a row for each term or stretch of one: remove policies.shape": (
                    config.policies.shape == "transactions"
                ),
                "[claims_made] and [claim_simulation] each count the unreported claims. Keep one of them": (
                    config.claim_simulation
                ),
                "[claims_made] dates each claim by its policy's form: remove filing.origin": (
                    config.filing.origin != "accident"
                ),
                'with [claims_made], set premium.on_level = "policy_dates": a rating plan has no tails': (
                    config.premium.on_level == "extension"
                ),
                "claims_made.exposures and open_claims come from the extracts. Remove them": (
                    self.exposures or self.open_claims
                ),
            }
        else:
            refusals = {
                "[claims_made] dates each claim: give [policies] and [claims], not [experience]": config.experience,
                "without extracts, give claims_made.lag": not self.lag.is_given,
                "claims_made.assertion_probability needs extracts. Give acceleration": self.assertion_probability,
                "a hybrid needs claims_made.acceleration or first_year_development": (
                    self.form == "hybrid" and not self.accelerations
                ),
                "claims_made.exposures needs claims_made.frequency": self.exposures and not self.frequency,
                "without extracts, claims_made.severity needs its mean and cv": (
                    self.severity.model_fields_set and not self.severity.mean
                ),
            }
        for message, applies in refusals.items():
            if applies:
                raise ValueError(message)
