"""`[no_claim_discount]`: no-claim discount scales."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ratewright.config.base import (
    _ANY_SCALE,
    AnnualRate,
    Label,
    Method,
    Section,
    Share,
    _Usual,
    assumption,
    option,
    required,
)
from ratewright.config.extracts import SmallFile
from ratewright.errors import suggestion

if TYPE_CHECKING:
    from ratewright.config import Config

MOST_POLICY_YEARS = 200_000_000
Amount = Annotated[float, Field(gt=0, le=1e12), _ANY_SCALE]
Policies = Annotated[float, Field(ge=0, le=1e12), _ANY_SCALE]
Frequency = Annotated[float, Field(ge=1e-4, le=10), _Usual(0.001, 2)]
Horizon = Annotated[int, Field(ge=1, le=100)]


class Level(Section):
    """One level of a scale."""

    name: Label = required("Its name.")
    premium: float = required(
        "In percent of the base premium: 80 is a discount of 20%.", le=1e5, usual=(5, 1000)
    )
    after: list[Label] = required(
        "The next level after 0, 1, 2, … claims. The last holds for any more.", max_length=101
    )


class DiscountScale(Section):
    """A scale: one of `national`, `levels` and `file`. Text alone stands for `national`."""

    name: str | None = option(None, "What the exhibits call it.", min_length=1)
    national: str | None = option(
        None, 'A historical scale that comes with Ratewright, such as "belgium_1992".'
    )
    levels: list[Level] = option([], "Its levels, in order.")
    file: SmallFile | None = option(
        None, "Or a file of `level`, `premium`, `after_0`, `after_1`, …", public=True
    )
    entry: Label | None = option(None, "The level of a new policy. Default: a national scale's own.")

    @model_validator(mode="after")
    def _is_given_once(self) -> Self:
        if self.sources > 1:
            raise ValueError("give only one of national, levels and file")
        if (self.levels or self.file) and self.entry is None:
            raise ValueError("entry is missing. Name the level of a new policy")
        return self

    @property
    def sources(self) -> int:
        return sum(map(bool, (self.national, self.levels, self.file)))


class AlternativeScale(DiscountScale):
    """Other rules for the same portfolio. Without a scale of its own it varies the current one."""

    base_premium: Amount | None = option(None, "Default: the current scale's.")


def _national_alone(value: object) -> object:
    return {"national": value} if isinstance(value, str) else value


class ClaimFrequency(Section):
    """Claims a year: fitted to `observed`, to `file` or to the extracts, unless its parameters are given."""

    model: Literal[
        "best", "poisson", "negative_binomial", "poisson_inverse_gaussian", "good_risk_bad_risk"
    ] = assumption("best", "The model that the portfolio follows. The best has the least AIC.")
    estimation: Literal["maximum_likelihood", "moments"] = option(
        "maximum_likelihood", "How the models are fitted."
    )
    observed: list[Policies] = option([], "Policies with 0, 1, 2, … claims in a year.", max_length=101)
    file: SmallFile | None = option(
        None,
        "Or a file of `claims`, and optionally `policies`, `exposure` (each one's, in years) and `level`.",
    )
    mean: Frequency | None = option(None, "Given: accidents a year. Alone, it means the Poisson model.")
    variance: Frequency | None = option(
        None, "Given with `mean`: for the negative binomial, the default, or the Poisson-inverse Gaussian."
    )
    good_share: float | None = option(None, "Given: the share of good risks.", gt=0, lt=1, usual=(0, 1))
    good_frequency: Frequency | None = option(None, "Given: a good risk's accidents a year.")
    bad_frequency: Frequency | None = option(None, "Given: a bad risk's.")

    @property
    def given_model(self) -> str | None:
        """The model whose parameters are given, if any is."""
        if self.good_share is not None:
            return "good_risk_bad_risk"
        if self.variance is not None:
            return self.model if self.model == "poisson_inverse_gaussian" else "negative_binomial"
        return None if self.mean is None else "poisson"

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.observed and self.file:
            raise ValueError("give observed or file, not both")
        two_point = [self.good_share, self.good_frequency, self.bad_frequency]
        if any(two_point) and (not all(two_point) or self.mean):
            raise ValueError("give all of good_share, good_frequency and bad_frequency, and no mean")
        if self.variance and not (
            self.mean and self.mean * 1.000001 < self.variance <= self.mean + 25 * self.mean**2
        ):
            raise ValueError("variance needs mean, and must lie above it but not above mean + 25 × mean²")
        if self.given_model and self.model not in ("best", self.given_model):
            raise ValueError(f'the parameters given are those of "{self.given_model}", not of "{self.model}"')
        return self


class AccidentSize(Section):
    """The lognormal cost of an accident, reported or not."""

    mean: Amount = required("Its mean.")
    standard_deviation: Amount = required("Its standard deviation.")


class Reporting(Section):
    """Switches on the withholding of claims that cost less than the discount that they would lose."""

    horizon_years: Horizon = assumption(3, "How many renewals a policyholder looks ahead.")
    discount_rate: Share = assumption(0.0, "The rate at which later premiums are discounted.", usual=(0, 0.4))
    horizon_grows: bool = option(
        False, "Look only t years ahead in year t of the projection, as the thesis does."
    )
    compare_horizons: list[Horizon] = option([1, 2, 3, 5], "Others to show.", max_length=6)
    compare_rates: list[Share] = option([0.0, 0.1], "Others to show.", max_length=4, usual=(0, 0.4))


class NoClaimDiscount(Method):
    """Switches on the study of a no-claim discount scale."""

    scale: Annotated[DiscountScale, BeforeValidator(_national_alone)] = required("The scale in force.")
    alternatives: list[Annotated[AlternativeScale, BeforeValidator(_national_alone)]] = option(
        [], "Scales or base premiums to set beside it.", max_length=25
    )
    frequency: ClaimFrequency = ClaimFrequency()
    severity: AccidentSize | None = option(
        None, "Default: that of the extracts' claims. With neither, the study has no outgo."
    )
    base_premium: Amount | None = option(
        None,
        "A year's premium at 100%. Default: from the extracts' policies in force; or 100, without outgo.",
    )
    reporting: Reporting | None = option(None, "Default: every accident is reported.")
    in_force: dict[str, Policies] = option(
        {},
        "Level = its policies today. Default: from `level_factor` or `frequency.file`, or all at the entry level.",
    )
    level_factor: str | None = option(
        None, "The one of `classification.factors` that holds a policy's level."
    )
    turnover: Share = assumption(0.0, "The share of policies replaced by new ones each year.")
    policyholders: int = option(1000, "The size of the projected portfolio.", ge=1, le=10_000_000)
    years: int = option(40, "The length of the projection.", ge=1, le=200)
    trials: int = option(100, "Simulated projections.", ge=2, le=10_000)
    confidence: float = option(0.9, "Coverage of the simulated intervals.", gt=0, lt=1, usual=(0.5, 0.9999))
    target_loss_ratio: float = assumption(
        1.0, "Outgo over income at the balancing premium.", ge=0.01, le=2, usual=(0.2, 1.2)
    )
    drift_years: int = option(
        2, "The renewals over which the drift of the average premium is taken.", ge=1, le=50
    )
    sets_premium_trend: bool = option(False, "Use that drift as `premium.trend`.")
    drift_applies_to: Literal["all_years", "future"] = option(
        "all_years",
        'With "future" it is `premium.projected_trend` instead, and past years keep their own trend.',
    )
    other_premium_trend: AnnualRate = option(
        0.0, "Premium trend from other causes, compounded with the drift."
    )

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if not self.scale.sources:
            raise ValueError("scale needs one of national, levels and file")
        if self.drift_applies_to == "future" and not self.sets_premium_trend:
            raise ValueError("drift_applies_to needs sets_premium_trend = true")
        if self.in_force and self.level_factor:
            raise ValueError("give in_force or level_factor, not both")
        if (size := self.policyholders * self.years * self.trials) > MOST_POLICY_YEARS:
            raise ValueError(
                f"policyholders × years × trials is {size:,}, and the limit is {MOST_POLICY_YEARS:,}. Lower one"
            )
        return self

    def check(self, config: "Config") -> None:
        factors = config.classification.factors
        if self.level_factor and self.level_factor not in factors:
            raise ValueError(
                f"no_claim_discount.level_factor: {self.level_factor!r} is not among classification.factors."
                + suggestion(self.level_factor, factors)
            )
        if self.sets_premium_trend and not config.has_experience:
            raise ValueError(
                "no_claim_discount.sets_premium_trend needs [policies] and [claims], or [experience]"
            )
        if config.has_extracts:
            return
        if not (self.frequency.given_model or self.frequency.observed or self.frequency.file):
            raise ValueError(
                "no_claim_discount.frequency needs observed, file or mean, as there are no extracts"
            )
        if self.reporting and not self.severity:
            raise ValueError("no_claim_discount.reporting needs no_claim_discount.severity")
        if self.severity and not self.base_premium:
            raise ValueError("no_claim_discount.severity needs no_claim_discount.base_premium")
