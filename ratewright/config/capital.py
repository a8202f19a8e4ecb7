"""`[capital]`: shares surplus and a risk load among lines or segments."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ratewright.config.base import _ANY_SCALE, Label, Method, Section, _Usual, assumption, option, required
from ratewright.config.distributions import FrequencyModel, SeverityModel
from ratewright.config.extracts import Source, path_alone
from ratewright.errors import suggestion

if TYPE_CHECKING:
    from ratewright.config import Config

MAX_LINES = 50
Allocation = Literal[
    "myers_read",
    "rmk_capital_consumption",
    "rmk_variance",
    "rmk_semivariance",
    "covariance",
    "variance",
    "standard_deviation",
    "xtvar",
    "xtvar_above_mean",
    "wang",
    "proportional_hazards",
    "risk_coverage_ratio",
    "mango",
]
Correlation = Annotated[float, Field(ge=-1, le=1), _Usual(-1, 1)]


class ScenarioFile(Source):
    """Losses with a column for each line, or as `scenario`, `line` and `loss`; either may have `probability`."""

    lines: list[Label] | None = option(
        None, "The lines to use. Default: all but a total.", min_length=1, max_length=MAX_LINES
    )
    is_sample: bool | None = option(
        None,
        "Whether the rows are random draws, and so have a Monte Carlo error. "
        "Default: if there are 200 or more, equally likely.",
    )


class LineModel(Section):
    """A line to simulate: from the distribution of its year's loss, or claim by claim."""

    name: Label = required("Names the line.", min_length=1, max_length=80)
    annual_loss: SeverityModel | None = None
    frequency: FrequencyModel | None = None
    severity: SeverityModel | None = None

    @model_validator(mode="after")
    def _is_described_once(self) -> Self:
        given = [bool(part) for part in (self.annual_loss, self.frequency, self.severity)]
        if given not in ([True, False, False], [False, True, True]):
            raise ValueError("give either annual_loss, or frequency and severity")
        return self


class Capital(Method):
    """Switches on the allocation of surplus and a risk load. Without `scenarios` or `lines`, the book is simulated."""

    scenarios: Annotated[ScenarioFile, BeforeValidator(path_alone)] | None = option(
        None, "A file of joint outcomes."
    )
    lines: list[LineModel] = option([], "Or lines to simulate.", max_length=MAX_LINES)
    segment_by: str | None = option(None, "A rating factor whose levels are the book's segments.")
    with_book: bool = option(False, "Simulate the book beside `lines`. `segment_by` implies it.")
    correlation: Correlation | list[list[float]] | None = option(
        None,
        "Of the normal copula: one number for every pair, or a matrix in the lines' order. Default: none.",
        usual=(-1, 1),
    )
    shock_cv: float | None = option(
        None,
        "The coefficient of variation of a factor that moves all the book's segments together. "
        "Default: the scatter of its years beyond chance.",
        ge=0,
        le=2,
        usual=(0, 1),
    )
    trials: int = option(50_000, "Simulated scenarios.", ge=2_000, le=1_000_000)
    method: Allocation = assumption("xtvar", "The allocation that is selected.")
    methods: list[Allocation] | None = option(None, "Those shown beside it. Default: all.")
    level: float = assumption(
        0.99, "The cutoff of XTVaR, and of a surplus that is not given.", ge=0.5, lt=1, usual=(0.5, 1)
    )
    surplus: float | None = option(
        None,
        "Of all lines. Default: the total's tail value at risk less its mean.",
        gt=0,
        le=1e15,
        usual=_ANY_SCALE,
    )
    total_load: float | None = option(
        None, "The risk load of all lines, as an amount.", gt=0, le=1e15, usual=_ANY_SCALE
    )
    return_on_surplus: float = option(0.1, "Or as a share of the surplus.", gt=0, lt=1, usual=(0.01, 0.4))
    transforms: Literal["total", "stand_alone"] = option(
        "total", "Whose distribution the Wang and proportional-hazards transforms act on."
    )
    mango_exponent: float | None = option(
        None,
        "How fast the cost of a capital call rises with its size. Default: calibrated.",
        ge=0,
        le=100,
        usual=(0, 20),
    )
    asset_volatility: float = option(
        0.0, "Of a year's asset return, for Myers-Read.", ge=0, lt=1, usual=(0, 0.4)
    )
    asset_correlation: Correlation | dict[str, Correlation] = option(
        0.0, "Of the assets with every line's losses, or by line, for Myers-Read."
    )

    @property
    def uses_book(self) -> bool:
        return self.with_book or self.segment_by is not None or not (self.scenarios or self.lines)

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        given, names = self.model_fields_set, [line.name for line in self.lines]
        if self.scenarios and (idle := given & {"lines", "segment_by", "with_book", "correlation", "trials"}):
            raise ValueError(f"{min(idle)} is for simulated scenarios: remove it, or scenarios")
        if self.shock_cv is not None and not self.uses_book:
            raise ValueError("shock_cv is for the book's segments: remove it")
        if {"total_load", "return_on_surplus"} <= given:
            raise ValueError("give total_load or return_on_surplus, not both")
        if "asset_correlation" in given and not self.asset_volatility:
            raise ValueError("asset_correlation needs asset_volatility")
        if repeated := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"two lines are named {repeated[0]!r}: rename one")
        return self

    def check(self, config: "Config") -> None:
        if self.uses_book and not config.has_extracts:
            raise ValueError(
                "[capital] needs capital.scenarios or capital.lines, or [policies] and [claims] to simulate the book"
            )
        factors = config.classification.factors
        if self.segment_by is not None and self.segment_by not in factors:
            raise ValueError(
                f"capital.segment_by: {self.segment_by!r} is not among classification.factors."
                f"{suggestion(self.segment_by, factors)}"
            )
