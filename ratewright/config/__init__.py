"""`filing.toml` as a validated, frozen object."""

import re
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any, Self

import tomlkit
from pydantic import BaseModel, PrivateAttr, ValidationError, ValidationInfo, field_validator, model_validator

from ratewright.config.base import Method, Section, _Line, option
from ratewright.config.capital import Capital
from ratewright.config.claim_simulation import ClaimSimulation
from ratewright.config.claims_made import ClaimsMade
from ratewright.config.class_profit import ClassProfit
from ratewright.config.classification import Classification
from ratewright.config.combinations import _check_combinations
from ratewright.config.cover import _Deductibles, _IncreasedLimits
from ratewright.config.coverages import (
    _Borrow,
    _check_scopes,
    _Coverage,
    _coverage_content,
    _Part,
    _part_content,
)
from ratewright.config.development import Development
from ratewright.config.experience_rating import ExperienceRating
from ratewright.config.extracts import Claims, Experience, Policies, Source
from ratewright.config.filing import Filing
from ratewright.config.forms import _Forms
from ratewright.config.great_expectations import _GreatExpectations
from ratewright.config.indication import Credibility, Expenses, Profit, _Multiplier
from ratewright.config.large_losses import Catastrophes, LargeLosses, _Limits
from ratewright.config.layers import Layers
from ratewright.config.loading import dotted_keys, models_in, parse_toml, read_text, validate
from ratewright.config.memorandum import _Memorandum
from ratewright.config.model_review import _Fairness, _ModelReview
from ratewright.config.monitoring import _Monitoring
from ratewright.config.no_claim_discount import NoClaimDiscount
from ratewright.config.portfolio import PORTFOLIO, inherit, load_portfolio
from ratewright.config.premium import Premium, _Exposure
from ratewright.config.profit_model import ProfitModel
from ratewright.config.quality import Quality
from ratewright.config.rating import Rating
from ratewright.config.scenarios import _flatten, _laid_over, _Name, _nested, _Scenario
from ratewright.config.selected import _Selected
from ratewright.config.simulation import Simulation
from ratewright.config.trend import Trend
from ratewright.config.uncertainty import Backtest, IndicationRange, LossRatioPath, Variability
from ratewright.config.warranty import Warranty
from ratewright.errors import AssumptionError, ConfigError, listing, show_setting, suggestion

_OF_THE_INDICATION = (
    "premium",
    "exposure",
    "large_losses",
    "limits",
    "selected",
    "multiplier",
    "catastrophes",
    "development",
    "trend",
    "credibility",
    "classification",
    "rating",
    "model_review",
    "fairness",
    "variability",
    "loss_ratio_path",
    "backtest",
    "range",
    "borrow",
    "forms",
    "monitoring",
)


class Config(Section):
    """The whole of `filing.toml`."""

    filing: Filing
    policies: Policies | None = None
    claims: Claims | None = None
    experience: Experience | None = option(None, "", public=True)
    quality: Quality = Quality()
    great_expectations: _GreatExpectations | None = None
    premium: Premium = Premium()
    exposure: _Exposure = _Exposure()
    large_losses: LargeLosses = LargeLosses()
    limits: _Limits | None = None
    catastrophes: Catastrophes = Catastrophes()
    development: Development = Development()
    trend: Trend = Trend()
    selected: _Selected = _Selected()
    expenses: Expenses = Expenses()
    profit: Profit = Profit()
    credibility: Credibility = Credibility()
    multiplier: _Multiplier | None = None
    classification: Classification = Classification()
    increased_limits: _IncreasedLimits | None = None
    deductibles: _Deductibles | None = None
    rating: Rating | None = None
    model_review: _ModelReview | None = None
    fairness: _Fairness | None = None
    variability: Variability | None = None
    loss_ratio_path: LossRatioPath | None = None
    backtest: Backtest | None = None
    range: IndicationRange | None = None
    profit_model: ProfitModel | None = None
    capital: Capital | None = None
    class_profit: ClassProfit | None = None
    simulation: Simulation | None = None
    experience_rating: ExperienceRating | None = None
    layers: Layers | None = None
    no_claim_discount: NoClaimDiscount | None = None
    warranty: Warranty | None = None
    claims_made: ClaimsMade | None = None
    claim_simulation: ClaimSimulation | None = None
    memorandum: _Memorandum | None = None
    forms: _Forms | None = None
    monitoring: _Monitoring | None = None
    borrow: _Borrow = _Borrow()
    coverages: dict[_Name, _Coverage] = option({}, "The coverages of a policy, by name.", max_length=30)
    parts: dict[_Name, _Part] = option(
        {}, "Losses that are projected apart and added, by name.", max_length=12
    )
    scenarios: dict[_Name, _Scenario] = option({}, "Alternatives beside the filing, by name.", max_length=20)
    reasons: dict[str, str] = option({}, "Why a value was selected, by its dotted key.")

    _folder: Path = PrivateAttr(default_factory=Path.cwd)
    _text: str = PrivateAttr("")
    _merged: dict[str, Any] | None = PrivateAttr(None)
    _given: dict[str, Any] = PrivateAttr(default_factory=dict)
    """For a coverage, a part, or the reading of extracts that they share: which it is, and its columns and rows."""
    _inner: dict[tuple[str, str], Any] = PrivateAttr(default_factory=dict)

    def model_post_init(self, context: Any) -> None:
        self._given = context or {}

    @property
    def text(self) -> str:
        """The file as it was read, comments and all. Empty if the config was made in code.

        One that inherits is written out whole, so that it stands by itself.
        """
        if self._merged is None:
            return self._text
        return (
            f"# The filing's own config, over the defaults in {PORTFOLIO}.\n\n{tomlkit.dumps(self._merged)}"
        )

    @property
    def folder(self) -> Path:
        """The folder that the config's paths start from."""
        return self._folder

    @property
    def has_extracts(self) -> bool:
        return self.policies is not None

    @property
    def has_experience(self) -> bool:
        """Whether there is an indication to make. If not, the config holds only studies."""
        return self.has_extracts or self.experience is not None or bool(vars(self).get("coverages"))

    @property
    def _has_premium(self) -> bool:
        """If not, there are relativities and a pure premium, but no rate change."""
        # A stage is not of a whole filing with coverages unless it declares them.
        if vars(self).get("coverages"):
            return True
        if self.policies:
            return self.policies.columns.get("premium") != ""
        return self.experience is not None and self.experience.columns.get("earned_premium") != ""

    @property
    def _manual(self) -> Source | None:
        return self.rating.current_manual if self.rating else None

    @property
    def _is_one_file(self) -> bool:
        """Whether the claims stand on the policy rows."""
        return self.claims is not None and self.claims.shape == "policy_rows"

    @property
    def _reviewed_columns(self) -> dict[str, str]:
        """The policy columns that are tested but are no rating factors, each with its column in the warehouse."""
        names = [
            *(self.model_review.columns if self.model_review else ()),
            *(self.fairness.columns if self.fairness else ()),
        ]
        others = dict.fromkeys(name for name in names if name not in self.classification.factors)
        return {name: f"reviewed_{number}" for number, name in enumerate(others, 1)}

    @property
    def methods(self) -> dict[str, Method]:
        return {name: section for name in METHODS if (section := getattr(self, name))}

    @property
    def _lines(self) -> dict[str, _Line]:
        return {name: section for name in _LINES if (section := getattr(self, name))}

    @property
    def _earns_by_curve(self) -> bool:
        return any(line._earns_by_curve for line in self._lines.values())

    @property
    def _claims_come_evenly(self) -> bool:
        """Whether the dates of the claims should follow the exposure."""
        return not self._is_one_file and all(line._claims_come_evenly for line in self._lines.values())

    def states(self, key: str) -> bool:
        """Whether the file gives a value for `section.key`."""
        name, _, field = key.partition(".")
        section = getattr(self, name)
        return getattr(section, field) is not None and field in section.model_fields_set

    def with_values(self, values: Mapping[str, Any]) -> Self:
        """Return the config with these dotted keys set, checked as a whole file is. None or False removes a key."""
        try:
            return self._overlaid(_nested(values), "")
        except ConfigError as error:
            changes = listing(f"{key} comes out as {show_setting(value)}" for key, value in values.items())
            raise AssumptionError(f"{changes}, which is not allowed{error}") from None

    def _overlaid(self, overlay: Mapping[str, Any], source: str) -> Self:
        """Without scenarios. Errors name the overlay by its `source`."""
        content = _laid_over(self.model_dump(exclude_unset=True, exclude={"scenarios"}), overlay)
        config = validate(type(self), content, source)
        config._folder, config._merged = self._folder, content
        return config

    def _scenario(self, name: str) -> Self:
        return self._overlaid(self.scenarios[name].model_extra or {}, f"scenarios.{name}")

    def _coverage(self, name: str) -> Self:
        return self._of_inner("coverages", name, _coverage_content)

    def _part(self, name: str) -> Self:
        return self._of_inner("parts", name, _part_content)

    def _of_inner(self, kind: str, name: str, content_of: Any) -> Self:
        if (kind, name) not in self._inner:
            content, given = content_of(self, name)
            outer = {"coverage": self._given["coverage"]} if "coverage" in self._given else {}
            self._inner[kind, name] = validate(type(self), content, f"{kind}.{name}", given | outer)
        config: Self = self._inner[kind, name]
        config._folder = self._folder
        return config

    def _scopes(self) -> Iterator[tuple[str, Self]]:
        """Its coverages or else its parts, each with the prefix of its keys."""
        for name in self.coverages or self.parts:
            yield (
                (f"coverages.{name}.", self._coverage(name))
                if self.coverages
                else (f"parts.{name}.", self._part(name))
            )

    def _with_sections(self, settled: Mapping[str, Any]) -> Self:
        """With these sections, or `section.key`s, in place of the stated ones."""
        sections: dict[str, Any] = {}
        for key, value in settled.items():
            name, _, field = key.partition(".")
            stated = sections.get(name) or getattr(self, name).model_dump(exclude_unset=True)
            sections[name] = stated | {field: value} if field else value
        return self.model_copy(
            update={name: type(getattr(self, name)).model_validate(own) for name, own in sections.items()}
        )

    def _with_derived(self, values: Mapping[str, float]) -> Self:
        """With `section.key`s that a stage derived. Only their sections are checked: some may not be typed."""
        config = self
        for key, value in values.items():
            name, _, field = key.partition(".")
            section = getattr(config, name)
            try:
                changed = type(section).model_validate(
                    section.model_dump(exclude_unset=True) | {field: value}
                )
            except ValidationError as error:
                raise AssumptionError(
                    f"{key} comes out as {value:.6g}, which is not allowed: {error.errors()[0]['msg'].lower()}. "
                    f"Check the section that derives it, or state {key}."
                ) from None
            config = config.model_copy(update={name: changed})
        return config

    @model_validator(mode="before")
    @classmethod
    def _a_study_is_named_as_its_section(cls, content: Any) -> Any:
        if not isinstance(content, dict) or content.keys() & {
            "policies",
            "claims",
            "experience",
            "coverages",
        }:
            return content
        filing, studies = (
            content.get("filing", {}),
            [name for name in METHODS if content.get(name) is not None],
        )
        if studies and isinstance(filing, dict):
            return content | {"filing": {"name": studies[0].replace("_", "-")} | filing}
        return content

    @model_validator(mode="before")
    @classmethod
    def _a_filing_borrows_from_filings(cls, content: Any, info: ValidationInfo) -> Any:
        borrow = content.get("borrow") if isinstance(content, dict) else None
        if not isinstance(borrow, dict) or content.get("coverages") or "coverage" in (info.context or {}):
            return content
        named = {what: {"filing": name} for what, name in borrow.items() if isinstance(name, str)}
        return content | {"borrow": borrow | named}

    @field_validator("reasons", mode="before")
    @classmethod
    def _dotted_keys_need_no_quotes(cls, reasons: object) -> object:
        return dict(_flatten(reasons)) if isinstance(reasons, dict) else reasons

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        """With coverages it is only what they inherit, and each of those must be whole."""
        if not self.coverages:
            self._sections_agree()
            _check_combinations(self, METHODS)
            self._rating_has_what_it_needs()
            for section in self.methods.values():
                section.check(self)
        for key in self.reasons:
            if key not in (keys := _all_keys()) and not self._is_set(key):
                raise ValueError(f"reasons: {key!r} is not a key of the config.{suggestion(key, keys)}")
        _check_scopes(self)
        return self

    def _sections_agree(self) -> None:
        if self.experience and self.policies:
            raise ValueError("give either [experience] or [policies], not both")
        is_study = bool(self.methods) and not (self.experience or self.policies or self.claims)
        if is_study and (
            idle := [
                name for name in _OF_THE_INDICATION if name in self.model_fields_set and getattr(self, name)
            ]
        ):
            raise ValueError(f"[{idle[0]}] needs [policies] and [claims], or [experience]")
        if not is_study and not self.experience and not (self.policies and self.claims):
            missing = "claims" if self.policies else "policies"
            raise ValueError(f"[{missing}] is missing. Add it with a path, or give [experience] instead")
        if self.experience and self.classification.factors:
            raise ValueError("classification.factors needs [policies] and [claims], not [experience]")
        if self.monitoring and not (self.policies and self._has_premium and self._claims_come_evenly):
            raise ValueError(
                "[monitoring] needs [policies] with their premium, [claims] in a file of their own, and claims that "
                "follow the policies in force, as a warranty's or a claims-made book's do not"
            )
        if self.forms and not self._has_premium:
            raise ValueError("[forms] report a rate change, and so need premium")
        if self.expenses.variable + self.profit.provision >= 1:
            raise ValueError("expenses.variable and profit.provision leave no premium for losses")
        if self.credibility.complement_from == self.filing.name:
            raise ValueError(
                "credibility.complement_from names this filing itself. Here, set it to false or remove it"
            )
        for name in self.quality.impute:
            if name not in self.classification.factors:
                near = suggestion(name, self.classification.factors)
                raise ValueError(f"quality.impute: {name!r} is not among classification.factors.{near}")
        for what, lender in self.borrow.lenders.items():
            if lender.filing == self.filing.name or not (lender.filing or "coverage" in self._given):
                raise ValueError(f"borrow.{what} names no other filing. Here, set it to false or remove it")
        if self.borrow.relativities and not self.classification.factors:
            raise ValueError("borrow.relativities needs classification.factors, to say which")
        if (
            self.borrow.relativities
            and self.rating
            and (self.rating.factors or self.rating.fee == "fixed_expenses")
        ):
            raise ValueError(
                "borrow.relativities takes them as they are: remove rating.factors, and give any fee as an amount"
            )
        if self.borrow.trend and self.trend.selected_loss is not None:
            raise ValueError("give borrow.trend or a loss trend, not both")
        if self.borrow.development and (self.development.age_to_age or self.development.triangle):
            raise ValueError("give borrow.development or its own factors, not both")

    def _rating_has_what_it_needs(self) -> None:
        if self.premium.on_level == "extension" and not (
            self._manual or (self.rating and self.rating.current_plan)
        ):
            raise ValueError('premium.on_level = "extension" needs rating.current_plan or current_manual')
        if self._manual and (self._lines or not (self.policies and self._has_premium)):
            raise ValueError("rating.current_manual needs [policies] with their premium, and no special line")
        if self.rating and not (self.classification.factors or self._manual):
            raise ValueError("[rating] needs classification.factors")
        terms = [*self.classification.factors, *self.classification.model_terms["frequency"]]
        for name in self.rating.factors if self.rating else ():
            if name not in terms:
                raise ValueError(
                    f"rating.factors: {name!r} is not among classification.factors.{suggestion(name, terms)}"
                )

    @model_validator(mode="after")
    def _scenarios_are_whole_configs(self) -> Self:
        for name, scenario in self.scenarios.items():
            if not (self.has_experience and self._has_premium):
                raise ValueError("[scenarios] compare rate changes, and so need an indication with premium")
            if fixed := [
                k for k, _ in _flatten(scenario.model_extra or {}) if re.match(r"scenarios|filing.name", k)
            ]:
                raise ValueError(f"scenarios.{name} cannot change {fixed[0]}. Remove it")
            try:
                is_compared = self._scenario(name)._has_premium
            except ConfigError as error:
                raise ValueError(str(error)) from None
            if not is_compared:
                raise ValueError(f"scenarios.{name} leaves no premium, and so no rate change to compare")
        return self

    def _is_set(self, key: str) -> bool:
        named = (
            f"{kind}.{name}" for kind in ("scenarios", "coverages", "parts") for name in getattr(self, kind)
        )
        # A reason for a key of a coverage or a part is checked as that one's.
        return key in dict(self.settings()) or any(
            key == name or (key.startswith(f"{name}.") and not name.startswith("scenarios")) for name in named
        )

    def settings(self) -> Iterator[tuple[str, Any]]:
        """What the file states, by dotted key."""
        return _flatten(self.model_dump(exclude_unset=True, exclude={"reasons"}))

    def defaults(self) -> Iterator[tuple[str, Any]]:
        """The assumptions that the file leaves to their defaults."""
        return _defaults(self, "")


METHODS = tuple(
    name
    for name, field in Config.model_fields.items()
    if any(issubclass(model, Method) for model in models_in(field.annotation))
)
_LINES = {
    name: model
    for name in METHODS
    for model in models_in(Config.model_fields[name].annotation)
    if issubclass(model, _Line)
}


@cache
def _all_keys() -> list[str]:
    return list(dotted_keys(Config))


def load_config(path: str | Path) -> Config:
    """Read and check a `filing.toml`. It starts from the defaults of a `portfolio.toml` beside it."""
    path = Path(path)
    text, content, is_merged = _read(path)
    try:
        config = config_from(content, path)
    except ConfigError as error:
        raise ConfigError(
            f"{error}" + f" (It starts from the defaults in {PORTFOLIO}.)" * is_merged
        ) from None
    config._text = text
    config._merged = content if is_merged else None
    return config


def read_content(path: Path) -> dict[str, Any]:
    """A config's keys, with those that it inherits, unchecked."""
    return _read(path)[1]


def _read(path: Path) -> tuple[str, dict[str, Any], bool]:
    text = read_text(path)
    content = parse_toml(text, path)
    if (portfolio := load_portfolio(path.parent)) is None:
        return text, content, False
    if path.name == PORTFOLIO:
        raise ConfigError(
            f"{path} is not a filing. To run all of its filings, give the folder: {path.parent}"
        )
    return text, inherit(portfolio.defaults, content, path.stem), True


def config_from(content: dict[str, Any], path: Path) -> Config:
    """Check a config's content, as if it had been read from `path`."""
    config = validate(Config, content, path)
    config._folder = path.absolute().parent
    return config


def _defaults(section: BaseModel, prefix: str) -> Iterator[tuple[str, Any]]:
    for name, field in type(section).model_fields.items():
        value = getattr(section, name)
        if isinstance(value, BaseModel):
            yield from _defaults(value, f"{prefix}{name}.")
        elif field.json_schema_extra and name not in section.model_fields_set:
            yield prefix + name, value
