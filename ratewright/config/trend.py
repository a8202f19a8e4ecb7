"""`[trend]`: how losses change from year to year."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ratewright.config.base import AnnualRate, Change, Day, Section, assumption, option, required
from ratewright.config.extracts import SmallFile

TrendMethod = Literal[
    "annual", "rolling", "local_level", "local_linear", "smooth_trend", "structural", "best"
]


class _BenefitChange(Section):
    """A change in the law, or in cover, that moves the cost of claims."""

    date: Day = required("The day on which it takes effect.")
    change: Change = required("Its effect on losses: 0.05 is +5%.")
    applies_to: Literal["accidents", "policies"] = option(
        "accidents", "Accidents from that day, or policies written from it."
    )


class Trend(Section):
    """Loss trend."""

    loss: AnnualRate | None = option(None, "A year, in loss per exposure. Default: fitted.")
    frequency: AnnualRate | None = option(None, "With `severity`, in place of `loss`.")
    severity: AnnualRate | None = option(None, "With `frequency`, in place of `loss`.")
    projected_loss: AnnualRate | None = option(
        None, "Two-step trend: the rate after the latest year. Default: `loss` throughout."
    )
    benefit_changes: list[_BenefitChange] = option(
        [], "They restate losses before any trend is fitted or applied.", max_length=1000
    )
    data: Literal["accident", "calendar_paid"] = option(
        "accident", "Fit to developed losses, or to each calendar period's payments and closed claims."
    )
    credibility: Annotated[float, Field(ge=0, le=1)] | Literal["standard_error", "all_or_none"] = option(
        "standard_error",
        'Of a fitted trend. "all_or_none" takes the fit whole, unless its standard error is above 10%.',
        usual=(0, 1),
    )
    tolerance: float = option(
        0.04,
        "A fit is fully credible if its 95% interval is within so much a year.",
        gt=0,
        lt=1,
        usual=(0.005, 0.1),
    )
    complement: AnnualRate | None = option(
        None,
        "The trend that takes the rest of the weight. Default: the premium trend, which leaves the loss ratio level.",
    )
    complement_series: SmallFile | None = option(
        None, "Or the fit to a wider book's series, in the form of `series`.", public=True
    )
    without_exposure: Literal["gross", "net"] = option(
        "gross",
        "A fit to the loss ratio is net of premium trend. Gross adds `premium.trend` back, which is applied apart.",
    )
    method: TrendMethod = option("annual", 'How it is fitted. "best" takes the winner of the holdout.')
    window_years: int | None = option(
        None, "The span of the selected exponential fit. Default: the experience period.", ge=2, le=50
    )
    average_dates: Literal["midpoint", "policy_dates"] = assumption(
        "midpoint", "Each year's average accident and written dates: by convention, or from the policies."
    )
    compare_models: bool = option(
        False, "Fit the state-space models and the holdout even if none is selected."
    )
    holdout_years: int = option(2, "Years left out to compare the models.", ge=1, le=10)
    confidence: float = option(0.9, "Coverage of the forecast intervals.", gt=0, lt=1, usual=(0.5, 0.9999))
    series: SmallFile | None = option(
        None,
        "A wider book's series to fit instead: `year`, optionally `quarter` (1 to 4), "
        "and `pure_premium`; or `frequency` and `severity`; or `exposure`, `paid_loss` and `closed_claims`.",
        public=True,
    )
    regressors: SmallFile | None = option(
        None,
        "For the structural model: a file of `year` and each regressor's yearly change, into the future.",
        public=True,
    )
    regressor_columns: list[str] = option([], "The regressors to use.")
    varying_coefficients: bool = option(False, "Let their coefficients follow a random walk.")
    structural_slope: bool = option(
        False, "Give the structural model's growth a slope, which follows a random walk."
    )

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.frequency is None) != (self.severity is None):
            raise ValueError("give both frequency and severity, or neither")
        if self.frequency is not None and self.loss is not None:
            raise ValueError("give loss, or frequency and severity, not both")
        if bool(self.regressors) != bool(self.regressor_columns):
            raise ValueError("regressors and regressor_columns go together")
        if self.method == "structural" and not self.regressors:
            raise ValueError('method = "structural" needs regressors and regressor_columns')
        if self.complement is not None and self.complement_series:
            raise ValueError("give complement or complement_series, not both")
        if self.data == "calendar_paid" and (self.series or self.benefit_changes):
            raise ValueError(
                'data = "calendar_paid" is of the book\'s own payments: remove it, or series and benefit_changes'
            )
        return self

    @property
    def selected_loss(self) -> float | None:
        if self.frequency is not None and self.severity is not None:
            return (1 + self.frequency) * (1 + self.severity) - 1
        return self.loss

    @property
    def needs_models(self) -> bool:
        return self.compare_models or self._uses_models

    @property
    def _uses_models(self) -> bool:
        """Not only for the exhibit."""
        return bool(self.regressors) or self.method not in ("annual", "rolling")
