"""`[simulation]`: studies by collective-risk simulation, and greatest-accuracy credibility."""

from typing import TYPE_CHECKING, Annotated, Self

from pydantic import Field, model_validator

from ratewright.config.base import _ANY_SCALE, Method, Section, assumption, option, required
from ratewright.config.distributions import FrequencyModel, Probability, SeverityModel, require_sum_of_one
from ratewright.config.extracts import SmallFile
from ratewright.config.new_exposure import NewExposure
from ratewright.config.solidity import FROM_BOOK, Count, Price, Solidity
from ratewright.errors import suggestion

if TYPE_CHECKING:
    from ratewright.config import Config

Level = Annotated[float, Field(gt=0, lt=1)]


class FullCredibility(Section):
    """Switches on the simulated standard for full credibility."""

    probability: float = assumption(
        0.9, "The chance of losses within the tolerance.", ge=0.5, le=0.999, usual=(0.7, 0.999)
    )
    tolerance: float = assumption(
        0.05, "Of expected losses, either way.", ge=0.005, le=0.5, usual=(0.01, 0.25)
    )
    severity: SeverityModel | None = option(None, "Default: the book's capped claims.")
    variance_to_mean: float = assumption(
        1.0, "Of the claim count; above 1 it is negative binomial.", ge=1, le=100, usual=(1, 20)
    )
    claims: list[Count] | None = option(
        None, "Expected claims at which bounds are shown. Default: 1,082.", max_length=10
    )
    use_in_indication: bool = option(False, "Let the standard be `credibility.full_standard`.")


class ClaimModel(Section):
    frequency: FrequencyModel | None = option(None, "Claims in a year. Default: Poisson, as in the book.")
    severity: SeverityModel | None = option(None, "Default: the book's claims.")
    frequency_cv: float = assumption(
        0.0, "Relative error of the expected frequency.", ge=0, le=2, usual=(0, 1)
    )
    severity_cv: float = assumption(0.0, "Relative error of the average claim.", ge=0, le=2, usual=(0, 1))


class Charges(ClaimModel):
    """Switches on insurance charges and excess loss premium factors."""

    entry_ratios: list[Annotated[float, Field(ge=0, le=100)]] = option(
        [0.0, 0.25, 0.5, 0.75, 1.0, 1.25, 1.5, 2.0, 3.0],
        "Of expected losses.",
        min_length=1,
        max_length=301,
        usual=(0, 20),
    )
    limits: list[Price] = option([], "Limits on each claim; each gets its own table.", max_length=10)


class Reserves(ClaimModel):
    """Switches on intervals for the reserves, from the ranges that each year had when it was priced."""

    years: SmallFile | None = option(
        None,
        "A file of `year`, `expected_loss`, `age` (years since it began) and optionally `claims`. Default: the book.",
        public=True,
    )
    settlement_years: float | None = option(
        None,
        "A year's range shrinks evenly to nothing over this time. Default: as its losses are paid.",
        gt=0,
        le=100,
        usual=_ANY_SCALE,
    )
    confidence: float = assumption(0.9, "Coverage of the intervals.", gt=0, lt=1, usual=(0.5, 0.9999))


class Buhlmann(Section):
    """Switches on Bühlmann credibility for a Poisson frequency with a given prior."""

    frequencies: list[Annotated[float, Field(gt=0, le=1e6)]] = required(
        "What the frequency may be, per exposure.", min_length=2, max_length=200, usual=_ANY_SCALE
    )
    probabilities: list[Probability] = required("Of each.")
    exposure: Count = required("Observed.")
    claims: int | None = option(None, "Observed, for an estimate.", ge=0, le=10**9)
    outcomes: list[Annotated[int, Field(ge=0, le=10**9)]] | None = option(
        None,
        "The fewest and the most claims over which a second weight is fitted.",
        min_length=2,
        max_length=2,
    )

    @model_validator(mode="after")
    def _is_a_prior(self) -> Self:
        if len(self.frequencies) != len(self.probabilities):
            raise ValueError("give one probability for each frequency")
        require_sum_of_one("probabilities", self.probabilities)
        return self


class Segments(Section):
    """Switches on Bühlmann-Straub credibility for the pure premium of segments."""

    file: SmallFile | None = option(None, "A file of `segment`, `year`, `exposure` and `loss`.")
    factors: list[str] | None = option(
        None, "Or the rating factors whose levels are the segments. Default: all."
    )


class Simulation(Method):
    """Studies by collective-risk simulation. Each of its tables switches one on."""

    trials: int = assumption(10_000, "Simulated outcomes in each study.", ge=100, le=1_000_000)
    ranges: list[Level] = option(
        [0.8, 0.9, 0.95, 0.98, 0.99],
        "Coverage of the bounds on losses.",
        min_length=1,
        max_length=10,
        usual=(0.5, 0.9999),
    )
    full_credibility: FullCredibility | None = option(None, "The standard for full credibility.")
    solidity: Solidity | None = option(None, "The solidity of a new or captive insurer.")
    new_exposure: NewExposure | None = option(None, "The price of a new or catastrophic exposure.")
    charges: Charges | None = option(None, "Insurance charges and excess loss premium factors.")
    reserves: Reserves | None = option(None, "Intervals for the reserves.")
    buhlmann: Buhlmann | None = option(None, "Bühlmann credibility.")
    segments: Segments | None = option(None, "Bühlmann-Straub credibility.")

    @property
    def wants_book_claims(self) -> bool:
        """Whether a study takes its claim sizes from the book."""
        studies = (self.full_credibility, self.solidity, self.charges, self.reserves)
        lacks_count = any(study and not study.frequency for study in (self.charges, self.solidity))
        return lacks_count or any(study and not study.severity for study in studies)

    def check(self, config: "Config") -> None:
        studies = [name for name in type(self).model_fields if name not in ("trials", "ranges")]
        if not any(getattr(self, name) for name in studies):
            raise ValueError(f"[simulation] has no study. Add [simulation.NAME], one of {', '.join(studies)}")
        own_keys = {"charges": ("frequency",), "solidity": FROM_BOOK}
        for name in studies if not config.has_extracts else ():
            study = getattr(self, name)
            for key in ("severity", "years", "file", *own_keys.get(name, ())):
                if getattr(study, key, "") is None:
                    raise ValueError(
                        f"simulation.{name} needs {key}, or [policies] and [claims] to take it from"
                    )
        if self.full_credibility and self.full_credibility.use_in_indication and not config.has_experience:
            raise ValueError("simulation.full_credibility.use_in_indication needs an indication to enter")
        if self.reserves and self.reserves.years and not self.reserves.settlement_years:
            raise ValueError("simulation.reserves.years needs settlement_years")
        if self.segments:
            _check_segments(self.segments, config.classification.factors)


def _check_segments(segments: Segments, known: list[str]) -> None:
    if segments.file and segments.factors is not None:
        raise ValueError("simulation.segments: give file or factors, not both")
    if not segments.file and not known:
        raise ValueError("simulation.segments needs file, or classification.factors")
    for name in segments.factors or ():
        if name not in known:
            raise ValueError(
                f"simulation.segments.factors: {name!r} is not among classification.factors.{suggestion(name, known)}"
            )
