"""`[experience_rating]`: the burning cost of an account's own claims, and models fitted to them."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, model_validator

from ratewright.config.base import (
    _ANY_SCALE,
    AnnualRate,
    Change,
    Day,
    Method,
    Section,
    Year,
    assumption,
    option,
    required,
)
from ratewright.config.distributions import Amount, Probability, require_sum_of_one
from ratewright.config.extracts import SmallFile
from ratewright.config.loads import Loads

if TYPE_CHECKING:
    from ratewright.config import Config

Size = Annotated[float, Field(gt=0, le=1e15), _ANY_SCALE]


class RiskChange(Section):
    """A change in the risk. Earlier claims are restated as if it had always applied."""

    date: Day = required("When it took effect.")
    frequency: Change = option(0.0, "The change in the number of claims.")
    severity: Change = option(0.0, "The change in their size.")


class ExperienceRating(Method):
    """The burning cost of an account's own claims, and their fitted frequency and severity."""

    claims: SmallFile | None = option(
        None,
        "A listing of claims; docs/experience-rating.md names its columns. Default: the cleaned extracts.",
    )
    claims_are: Literal["individual", "totals"] = option(
        "individual", "Totals by year give a burning cost of whole losses, and no fits."
    )
    as_of: Day | None = option(
        None,
        "The listing's last day. Default: the filing's valuation, or the end of the latest claim's year.",
    )
    renewal_date: Day | None = option(
        None,
        "The year being priced starts here, and past years on its anniversaries. Default: the filing's years "
        "and new rates, or else the calendar year after `as_of`.",
    )
    basis: Literal["losses_occurring", "risks_attaching", "claims_made"] = assumption(
        "losses_occurring", "A claim belongs to the year of its loss, its policy's inception, or its report."
    )
    first_year: Year | None = option(
        None, "Default: the first with a claim, or the extracts' first with exposure."
    )
    exclude_years: list[Year] = option([], "Shown, but left out of the averages and fits.", max_length=300)
    average: Literal["cape_cod", "exposure", "straight"] = assumption(
        "cape_cod", "Weights of the years: exposure × share reported, exposure, or equal."
    )
    include_catastrophes: bool = option(False, "Keep the extracts' claims that `[catastrophes]` takes out.")

    exposure: SmallFile | None = option(
        None,
        "`start` or `year`, `exposure` as a yearly level, and optionally `rate_change` if it is premium. "
        "Default: the extracts' with their claims, or else constant.",
    )
    exposure_is: Literal["earned", "written"] = option("earned", "What that file holds.")
    exposure_inflation: AnnualRate = option(0.0, "A year, for exposure in money such as turnover.")
    renewal_exposure: Size | None = option(
        None, "Of the year being priced. Default: its record, or the latest."
    )
    reporting_pattern: list[Probability] = option(
        [1.0], "Claims-made: the shares reported in the year of loss, and in each later one.", max_length=50
    )
    retroactive_date: Day | None = option(None, "Claims-made: earlier losses and exposure do not count.")

    inflation: AnnualRate | None = option(
        None, "Of claim sizes, a year. Default: the filing's severity or loss trend, or else 0."
    )
    index: SmallFile | None = option(
        None,
        "`date` or `year`, `index`, and optionally `currency`. Outside its dates, `inflation` applies.",
        public=True,
    )
    currency: str = option("", "The currency of the results, and of claims that name none.")
    exchange_rates: dict[str, Size] = option({}, "Currency = today's value of one unit.")
    foreign_inflation: dict[str, AnnualRate] = option(
        {}, "Currency = its claims inflation, if not `inflation`."
    )
    frequency_trend: AnnualRate | None = option(None, "A year. Default: `trend.frequency`, or else 0.")
    risk_changes: list[RiskChange] = option([], "Changes in the risk profile.", max_length=100)

    ibnr: Literal["empirical", "exponential", "none"] | None = option(
        None, 'The distribution of report delays. Default: "empirical" with 30 dated reports or more.'
    )
    mean_delay_days: float | None = option(
        None, "Selects an exponential delay.", gt=0, le=10_000, usual=_ANY_SCALE
    )
    reported: dict[Year, Annotated[float, Field(gt=0, le=10)]] = option(
        {}, "Year = the selected share of its whole claims that is known.", usual=(0.01, 1.5)
    )
    history: SmallFile | None = option(
        None,
        "For IBNER: `claim_id`, `development_year`, `incurred` and `outstanding`. Default: the extracts' history.",
    )
    ibner: Literal["weighted", "straight", "median", "none"] = option(
        "weighted", "The average of open claims' yearly movements."
    )
    ibner_factors: list[Annotated[float, Field(gt=0, le=100)]] | None = option(
        None, "Selected factors to settlement, from development year 1.", max_length=100, usual=(0.3, 20)
    )

    reporting_threshold: Amount = option(0.0, "Smaller claims, at their own time's prices, are not listed.")
    threshold: Amount | None = option(
        None, "Revalued claims from here up are modelled. Default: the revalued reporting threshold."
    )
    policy_limit: Size | None = option(None, "Claims that reach it are censored, unless they have a `limit`.")
    frequency: Literal["poisson", "binomial", "negative_binomial"] | None = option(
        None, "Default: the negative binomial if the counts call for it, or else the Poisson."
    )
    frequency_fit: Literal["likelihood", "moments"] = option("likelihood", "How it is fitted and chosen.")
    risks: int | None = option(None, "The binomial's number of risks. Default: estimated.", ge=1, le=10**9)
    severity: Literal["empirical", "lognormal", "gamma", "weibull", "pareto"] | None = option(
        None, "Default: the claims themselves below a tail, or else the family with the lowest AIC."
    )
    tail: bool | None = option(None, "Fit a generalised Pareto tail. Default: from 100 claims.")
    tail_threshold: Size | None = option(None, "Default: it leaves the largest 5%, from 30 to 2,000 claims.")
    largest_loss: Size | None = option(
        None, "No modelled claim is larger. Default: `large_losses.largest_loss`."
    )

    premium: Loads | None = option(None, "Gives a technical premium on the burning cost.")
    sets_excess_load: bool = option(False, "The fitted severity sets `large_losses.excess_load`.")

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        require_sum_of_one("reporting_pattern", self.reporting_pattern)
        given = self.model_fields_set
        for key in ("reporting_pattern", "retroactive_date"):
            if key in given and self.basis != "claims_made":
                raise ValueError(f'{key} needs basis = "claims_made"')
        if self.basis == "claims_made" and (self.mean_delay_days or self.ibnr not in (None, "none")):
            raise ValueError("a claims-made year has no IBNR: remove ibnr and mean_delay_days")
        if self.mean_delay_days and self.ibnr in ("empirical", "none"):
            raise ValueError(f'mean_delay_days selects an exponential delay, but ibnr is "{self.ibnr}"')
        if self.tail is False and self.tail_threshold:
            raise ValueError("tail_threshold is given, but tail is false")
        if self.tail_threshold and self.tail_threshold < (self.threshold or 0):
            raise ValueError("tail_threshold is below threshold")
        if self.ibner == "none" and (self.history or self.ibner_factors):
            raise ValueError('history or ibner_factors is given, but ibner is "none"')
        if self.claims_are == "totals" and (
            self.asks_for_a_model or self.reporting_threshold or not self.claims
        ):
            raise ValueError('claims_are = "totals" needs a claims file, and allows no thresholds or fits')
        for key in ("exposure_is", "exposure_inflation", "renewal_exposure"):
            if key in given and not self.exposure and (self.claims or key != "renewal_exposure"):
                raise ValueError(f"{key} needs an exposure file")
        if self.exchange_rates.get(self.currency, 1) != 1:
            raise ValueError(
                f"{self.currency} is the currency of the results, so its exchange rate must be 1"
            )
        if stray := sorted(set(self.foreign_inflation) - set(self.exchange_rates)):
            raise ValueError(f"foreign_inflation names {stray[0]!r}, which has no entry in exchange_rates")
        return self

    @property
    def asks_for_a_model(self) -> bool:
        """If not, claims too few to fit give only a warning."""
        keys = (self.frequency, self.severity, self.tail, self.tail_threshold, self.threshold, self.risks)
        return any(keys) or self.sets_excess_load

    def check(self, config: "Config") -> None:
        if not self.claims and not config.has_extracts:
            raise ValueError(
                "[experience_rating] needs claims, a file of its own, or [policies] and [claims]"
            )
        if not self.claims and self.as_of:
            raise ValueError(
                "experience_rating.as_of is for a claims file; the extracts are valued by --quarter"
            )
        if self.sets_excess_load and not config.has_experience:
            raise ValueError(
                "experience_rating.sets_excess_load needs [policies] and [claims], or [experience]"
            )
        if self.sets_excess_load and self.include_catastrophes:
            raise ValueError(
                "experience_rating.sets_excess_load with include_catastrophes would count catastrophes twice"
            )
