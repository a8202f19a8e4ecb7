"""`[layers]`: the price of layers and retentions."""

import math
from collections import Counter
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, model_validator

from ratewright.config.base import _ANY_SCALE, AnnualRate, Method, Section, Share, _Usual, option, required
from ratewright.config.distributions import Amount, FrequencyModel, SeverityModel
from ratewright.config.experience_rating import Size
from ratewright.config.extracts import SmallFile
from ratewright.config.loads import Loads
from ratewright.distributions.layer import IndexClause, Layer

if TYPE_CHECKING:
    from ratewright.config import Config

Level = Annotated[float, Field(ge=0.01, le=0.9999), _Usual(0.01, 0.9999)]
Term = Annotated[float, Field(le=1e15), _ANY_SCALE]
"""Its lower bound is checked with the layer's other terms, so that the refusal names the layer."""


class Indexation(Section):
    """An index clause: the attachment and limit follow an index from inception to each claim's settlement."""

    rate: AnnualRate = option(0.0, "The index's rise, a year.")
    settlement: list[float] = option(
        [1.0], "The shares of claims settled in each year.", max_length=50, usual=(0, 1)
    )
    margin: float = option(0.0, "A franchise: a rise up to this is ignored.", le=10, usual=(0, 0.99))
    severe: bool = option(False, "A severe inflation clause: only the rise beyond the margin counts.")


class LayerTerms(Section):
    """One layer. Amounts are for 100% of it, but for `premium`, `expected_loss` and `reinsurance_cost`."""

    name: str = required("Names it in exhibits and messages.", min_length=1, max_length=100)
    attachment: Term = option(0.0, "The deductible on each and every loss.")
    limit: Term | None = option(None, "The cover above it on each loss. Default: unlimited.")
    aggregate_deductible: Term = option(
        0.0, "The first part of a year's losses in the layer, which is not paid."
    )
    aggregate_limit: Term | None = option(None, "The most that is paid in a year.")
    aggregate_retention: Term | None = option(
        None, "The most that the insured bears below the attachment in a year; the layer pays the rest."
    )
    reinstatements: list[float] | None = option(
        None,
        "The price of each, as a share of the premium; `[]` for none. Default: unlimited and free.",
        max_length=100,
        usual=(0, 2),
    )
    share: float = option(1.0, "The part that is placed.", usual=(0.001, 1))
    index_clause: Indexation | None = option(None, "Indexes the terms.")
    rate_by: Literal["model", "burning_cost", "exposure", "events"] | None = option(
        None, "The estimate that is used. Default: the first of these that there is."
    )
    expected_loss: Amount | None = option(None, "A selected expected loss, in place of that estimate.")
    reinsurance_cost: Amount = option(
        0.0, "The net cost of protecting this layer, added to its expected loss."
    )
    premium: Amount | None = option(None, "The quoted premium. Default: the technical premium.")

    @property
    def layer(self) -> Layer:
        terms = self.model_dump(exclude_none=True, include=set(Layer.__dataclass_fields__))
        if self.index_clause:
            terms["index_clause"] = IndexClause(**terms["index_clause"])
        return Layer(**terms)

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        _ = self.layer
        return self


class LimitFactors(Section):
    """Increased limit factors: from a table, a power curve, or else the severity."""

    basic_limit: Size = required("Its factor is 1.")
    limits: list[Size] = option([], "The limits to show. Default: the table's.", max_length=200)
    table: SmallFile | None = option(None, "A file of `limit` and `factor`.", public=True)
    doubling: float | None = option(
        None, "Or Riebesell's curve: what doubling a limit adds.", gt=0, lt=1, usual=(0.02, 0.6)
    )
    inflation: float = option(
        0.0, "Also show the factors after all claims have grown by this.", gt=-0.9, le=10, usual=(-0.25, 0.99)
    )

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.table and self.doubling:
            raise ValueError("give table or doubling, not both")
        if not self.table and not self.limits:
            raise ValueError("give limits, or a table")
        return self


class ExposureRating(Section):
    """Rates the layers from a profile of the risks."""

    profile: SmallFile = required(
        "Bands: `premium`; one risk's `sum_insured`, or `total_sum_insured` and `risks`, or `lower` and `upper`; "
        "optionally `loss_ratio` and `c`."
    )
    loss_ratio: float | None = option(None, "Expected, for bands that give none.", gt=0, le=5, usual=(0.1, 2))
    c: float | None = option(
        None, "The Swiss Re curve, for bands that give none.", ge=0, le=10, usual=(0, 10)
    )
    curve: SmallFile | None = option(
        None, "Or a curve of `deductible` and `retained`, both as shares.", public=True
    )
    liability: bool = option(False, "Or use `layers.limit_factors`; the bands' sizes are policy limits.")
    uncertainty: float | None = option(
        None,
        "Its standard deviation, as a share of its estimate. Blends it with experience.",
        gt=0,
        le=10,
        usual=(0.01, 2),
    )

    @model_validator(mode="after")
    def _has_one_curve(self) -> Self:
        if (self.c is not None) + bool(self.curve) + self.liability > 1:
            raise ValueError("give one of c, curve and liability")
        return self


class RetentionOption(Section):
    """One way to share losses with an insurer."""

    name: str = required("Names it in the exhibit.", min_length=1, max_length=100)
    deductible: Term = required("Retained of each and every loss.")
    aggregate_retention: Term | None = option(None, "The most that is retained in a year.")
    premium: Amount | None = option(None, "The quote for the rest. Default: the technical premium.")
    mean_retained: Amount | None = option(None, "Default: modelled.")
    bad_year: Amount | None = option(
        None, "The retained loss at the risk acceptance level. Default: modelled."
    )

    def cover(self, limit: float | None = None) -> Layer:
        most = math.inf if self.aggregate_retention is None else self.aggregate_retention
        return Layer(self.deductible, limit or math.inf, aggregate_retention=most, name=self.name)

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        self.cover()
        if (self.mean_retained is None) != (self.bad_year is None):
            raise ValueError(f"{self.name!r} needs both mean_retained and bad_year, or neither")
        return self


class Retention(Section):
    """Compares retentions by their total cost of risk."""

    options: list[RetentionOption] = required("The options.", min_length=1, max_length=30)
    cost_of_capital: Share = required("A year, on the excess of a bad year over the mean.", usual=(0, 0.4))
    risk_acceptance: Level = option(0.99, "The percentile that is a bad year.", usual=(0.5, 0.9999))
    breach_chance: float = option(
        0.05, "Show the aggregate retention that is hit this often.", ge=1e-4, le=0.5, usual=(0.0001, 0.3)
    )
    limit: Size | None = option(
        None, "Cover ends at this size of loss, under every option. Default: unlimited."
    )

    @model_validator(mode="after")
    def _has_cover(self) -> Self:
        for choice in self.options:
            if self.limit and choice.deductible >= self.limit:
                raise ValueError(f"the deductible of {choice.name!r} leaves no cover below the limit")
        return self


class Layers(Method):
    """The price of layers and retentions."""

    terms: list[LayerTerms] = option([], "The layers, each as `[[layers.terms]]`.", max_length=30)
    frequency: FrequencyModel | None = option(None, "Default: as fitted by `[experience_rating]`.")
    severity: SeverityModel | None = option(None, "Default: as fitted by `[experience_rating]`.")
    method: Literal["fft", "panjer", "simulation"] = option("fft", "Computes the aggregate distribution.")
    compare_methods: bool = option(True, "Also run the other two, and warn if they disagree.")
    step: Size | None = option(None, "The grid's step. Default: chosen for each layer.")
    points: int | None = option(None, "The grid's length. Default: chosen for each layer.", ge=16, le=2**22)
    tolerance: float = option(
        1e-5,
        "The probability that the grid may lose without a warning.",
        ge=1e-9,
        le=1e-3,
        usual=(1e-09, 0.001),
    )
    trials: int | None = option(
        None,
        "Simulated years. Default: two million claims' worth, from 1,000 to 100,000.",
        ge=100,
        le=2_000_000,
    )
    percentiles: list[Level] = option(
        [0.5, 0.9, 0.99, 0.995], "Of a year's loss.", min_length=1, max_length=7
    )
    premium: Loads = option(Loads(), "The loads of the technical premium.")
    limit_factors: LimitFactors | None = option(None, "Switches on increased limit factors.")
    exposure_rating: ExposureRating | None = option(None, "Switches on exposure rating.")
    events: SmallFile | None = option(
        None,
        "An event loss table: `rate`, `mean_loss`, and optionally `sd_loss` with `exposure`.",
        public=True,
    )
    return_periods: list[Annotated[float, Field(gt=1, le=10_000)]] = option(
        [10.0, 25.0, 50.0, 100.0, 200.0, 250.0, 500.0, 1000.0],
        "Of its curves.",
        min_length=1,
        max_length=30,
        usual=_ANY_SCALE,
    )
    retention: Retention | None = option(None, "Switches on the comparison of retentions.")
    enters_indication: bool = option(False, "The layers' net cost sets `expenses.reinsurance`.")
    subject_premium: Size | None = option(
        None, "The premium that they protect, at current rates. Default: the latest year's, trended."
    )

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if not (self.terms or self.limit_factors or self.events or self.retention):
            raise ValueError("there is nothing to price: give terms, limit_factors, events or retention")
        for entries in (self.terms, self.retention.options if self.retention else []):
            if twice := [name for name, n in Counter(entry.name for entry in entries).items() if n > 1]:
                raise ValueError(f"{twice[0]!r} is named twice")
        if (self.exposure_rating or self.enters_indication) and not self.terms:
            raise ValueError("exposure_rating and enters_indication need terms")
        if self.exposure_rating and self.exposure_rating.liability and not self.limit_factors:
            raise ValueError("exposure_rating.liability needs limit_factors")
        return self

    def check(self, config: "Config") -> None:
        rating = config.experience_rating
        has_fit = bool(rating and rating.claims_are == "individual")
        has_severity = has_fit or bool(self.severity)
        if self.severity and self.terms and not (self.frequency or has_fit or self.exposure_rating):
            raise ValueError("layers.severity needs layers.frequency, or claims in [experience_rating]")
        if self.frequency and not has_severity:
            raise ValueError("layers.frequency needs layers.severity, or claims in [experience_rating]")
        has_model = has_fit or bool(self.frequency and self.severity)
        sources = {
            "model": has_model,
            "burning_cost": rating,
            "exposure": self.exposure_rating,
            "events": self.events,
        }
        for entry in self.terms:
            if not (
                sources[entry.rate_by]
                if entry.rate_by
                else any(sources.values()) or entry.expected_loss is not None
            ):
                raise ValueError(
                    f"the layer {entry.name!r} has nothing to be rated by{f' {entry.rate_by}' * bool(entry.rate_by)}. "
                    "Give [experience_rating], or frequency and severity, exposure_rating or events under [layers]"
                )
            if self.events and not entry.rate_by and (has_model or rating or self.exposure_rating):
                raise ValueError(
                    f'the layer {entry.name!r} needs rate_by, to say whether it covers the "events"'
                )
        if self.exposure_rating and self.exposure_rating.uncertainty and not rating:
            raise ValueError("layers.exposure_rating.uncertainty needs [experience_rating] to blend with")
        if (factors := self.limit_factors) and not (factors.table or factors.doubling or has_severity):
            raise ValueError(
                "layers.limit_factors needs a table, doubling, layers.severity or [experience_rating]"
            )
        if self.enters_indication and not config.has_experience:
            raise ValueError("layers.enters_indication needs [policies] and [claims], or [experience]")
