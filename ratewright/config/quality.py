"""`[quality]`: how strictly the data is judged."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, model_validator

from ratewright.config.base import (
    _ANY_SCALE,
    Day,
    Label,
    Labels,
    Section,
    Weight,
    Year,
    assumption,
    option,
    required,
)

Severity = Literal["warn", "quarantine", "block"]
Dimension = Literal["validity", "completeness", "uniqueness", "consistency", "reasonableness", "timeliness"]


def _is_range(bounds: list[float]) -> list[float]:
    if len(bounds) != 2 or bounds[0] > bounds[1]:
        raise ValueError("write a range as [lowest, highest]")
    return bounds


Range = Annotated[list[float], AfterValidator(_is_range)]


class Expectation(Section):
    """A rule of your own for one column. Blank cells pass unless `required` is set."""

    table: Literal["policies", "claims"] = required("The extract.")
    column: str = required("One of our column names, a rating factor, or any column of the file.")
    min: float | Day | None = option(None, "Lowest number or date allowed.", usual=_ANY_SCALE)
    max: float | Day | None = option(None, "Highest number or date allowed.", usual=_ANY_SCALE)
    values: Labels | None = option(None, "The only values allowed.")
    pattern: str | None = option(None, "A regular expression (RE2) that the whole value must match.")
    required: bool = option(False, "A blank cell fails.")
    severity: Severity = option("warn", "What happens to a row that fails.")

    @model_validator(mode="after")
    def _can_fail(self) -> Self:
        if not self.required and all(x is None for x in (self.min, self.max, self.values, self.pattern)):
            raise ValueError("give min, max, values, pattern or required")
        if self.min is not None and self.max is not None and type(self.min) is not type(self.max):
            raise ValueError("min and max must both be numbers or both be dates")
        return self


class ControlTotal(Section):
    """A total from the ledger. The data is summed after the filter and before quarantine."""

    measure: Literal["written_premium", "paid_loss", "incurred_loss", "policy_rows", "claim_count"] = (
        required(
            "What is totalled. Losses include ALAE, are net of recoveries, and stand at the valuation date."
        )
    )
    amount: float = required("The ledger's figure.", usual=_ANY_SCALE)
    year: Year | None = option(None, "Calendar year written, or of loss. Default: all years.")
    quarter: str | None = option(None, "Apply only to the run for this quarter. Default: to every run.")
    tolerance: Weight = option(
        0.005, "Largest difference allowed, as a share of the ledger's figure.", usual=(0, 0.2)
    )
    severity: Literal["warn", "block"] = option("block", "What a larger difference does.")


class Benchmarks(Section):
    """Ranges in which each experience year should lie."""

    loss_ratio: Range = assumption([0.05, 3.0], "Reported loss over earned premium.", usual=(0, 20))
    frequency: Range | None = option(None, "Claims per unit of exposure.", usual=_ANY_SCALE)
    severity: Range | None = option(None, "Reported loss per claim.", usual=_ANY_SCALE)
    average_premium: Range | None = option(None, "Earned premium per unit of exposure.", usual=_ANY_SCALE)


class Quality(Section):
    """How strictly the data is judged."""

    severity: dict[str, Severity] = option({}, "Rule = its severity, in place of the default.")
    max_quarantined_rows: float = assumption(
        0.05, "A larger share of an extract's rows blocks.", ge=0, le=1, usual=(0, 1)
    )
    max_quarantined_money: float = assumption(
        0.05, "A larger share of its money blocks.", ge=0, le=1, usual=(0, 1)
    )
    impute: dict[str, Label] = option(
        {}, 'Factor = the level that blanks take, or "most_common". Default: a level "(missing)".'
    )
    max_report_lag_days: int = option(1095, "A claim reported later than this is flagged.", ge=0, le=10**9)
    max_mix_shift: Weight = option(
        0.1, "Population stability index above which a factor's mix is flagged.", usual=(0, 2)
    )
    max_restatement: Weight = option(
        0.005, "Share by which last quarter's history may differ.", usual=(0, 0.4)
    )
    weights: dict[Dimension, Weight] = option(
        {}, "Dimension = its weight in the index. Default: 1 each.", usual=_ANY_SCALE
    )
    benchmarks: Benchmarks = Benchmarks()
    expectations: list[Expectation] = option([], "Your own rules.")
    control_totals: list[ControlTotal] = option([], "Totals to reconcile to.")
