"""`[trend]`: how losses change from year to year."""

from typing import Literal, Self

from pydantic import model_validator

from ratewright.config.base import AnnualRate, Section, assumption, option
from ratewright.config.extracts import SmallFile

TrendMethod = Literal[
    "annual", "rolling", "local_level", "local_linear", "smooth_trend", "structural", "best"
]


class Trend(Section):
    """Loss trend."""

    loss: AnnualRate | None = option(None, "A year, in loss per exposure. Default: fitted.")
    frequency: AnnualRate | None = option(None, "With `severity`, in place of `loss`.")
    severity: AnnualRate | None = option(None, "With `frequency`, in place of `loss`.")
    projected_loss: AnnualRate | None = option(
        None, "Two-step trend: the rate after the latest year. Default: `loss` throughout."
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
        "and `pure_premium` or both `frequency` and `severity`.",
        public=True,
    )
    regressors: SmallFile | None = option(
        None,
        "For the structural model: a file of `year` and each regressor's yearly change, into the future.",
        public=True,
    )
    regressor_columns: list[str] = option([], "The regressors to use.")
    varying_coefficients: bool = option(False, "Let their coefficients follow a random walk.")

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
        return self

    @property
    def selected_loss(self) -> float | None:
        if self.frequency is not None and self.severity is not None:
            return (1 + self.frequency) * (1 + self.severity) - 1
        return self.loss

    @property
    def needs_models(self) -> bool:
        return self.compare_models or bool(self.regressors) or self.method not in ("annual", "rolling")
