"""`filing.toml` as a validated, frozen object."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, PrivateAttr, field_validator, model_validator

from ratewright.config.base import Section, option
from ratewright.config.classification import Classification
from ratewright.config.development import Development
from ratewright.config.extracts import Claims, Experience, Policies
from ratewright.config.filing import Filing
from ratewright.config.indication import Credibility, Expenses, Profit
from ratewright.config.large_losses import Catastrophes, LargeLosses
from ratewright.config.loading import dotted_keys, parse_toml, read_text, validate
from ratewright.config.premium import Premium
from ratewright.config.quality import Quality
from ratewright.config.rating import Rating
from ratewright.config.trend import Trend
from ratewright.config.uncertainty import Backtest, IndicationRange, LossRatioPath, Variability
from ratewright.errors import suggestion


class Config(Section):
    """The whole of `filing.toml`."""

    filing: Filing
    policies: Policies | None = None
    claims: Claims | None = None
    experience: Experience | None = None
    quality: Quality = Quality()
    premium: Premium = Premium()
    large_losses: LargeLosses = LargeLosses()
    catastrophes: Catastrophes = Catastrophes()
    development: Development = Development()
    trend: Trend = Trend()
    expenses: Expenses = Expenses()
    profit: Profit = Profit()
    credibility: Credibility = Credibility()
    classification: Classification = Classification()
    rating: Rating | None = None
    variability: Variability | None = None
    loss_ratio_path: LossRatioPath | None = None
    backtest: Backtest | None = None
    range: IndicationRange | None = None
    reasons: dict[str, str] = option({}, "Why a value was selected, by its dotted key.")

    _folder: Path = PrivateAttr(default_factory=Path.cwd)
    _text: str = PrivateAttr("")

    @property
    def text(self) -> str:
        """The file as it was read, comments and all. Empty if the config was made in code."""
        return self._text

    @property
    def folder(self) -> Path:
        """The folder that the config's paths start from."""
        return self._folder

    @property
    def has_extracts(self) -> bool:
        return self.policies is not None

    @field_validator("reasons", mode="before")
    @classmethod
    def _dotted_keys_need_no_quotes(cls, reasons: object) -> object:
        return dict(_flatten(reasons)) if isinstance(reasons, dict) else reasons

    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        if self.experience and (self.policies or self.claims):
            raise ValueError("give either [experience] or [policies] and [claims], not both")
        if not self.experience and not (self.policies and self.claims):
            missing = "claims" if self.policies else "policies"
            raise ValueError(f"[{missing}] is missing. Add it with a path, or give [experience] instead")
        if self.experience and self.classification.factors:
            raise ValueError("classification.factors needs [policies] and [claims], not [experience]")
        if self.expenses.variable + self.profit.provision >= 1:
            raise ValueError("expenses.variable and profit.provision leave no premium for losses")
        for name in self.quality.impute:
            if name not in self.classification.factors:
                near = suggestion(name, self.classification.factors)
                raise ValueError(f"quality.impute: {name!r} is not among classification.factors.{near}")
        keys = list(dotted_keys(type(self)))
        for key in self.reasons:
            if key not in keys and not self._is_set(key):
                raise ValueError(f"reasons: {key!r} is not a key of the config.{suggestion(key, keys)}")
        return self

    @model_validator(mode="after")
    def _rating_has_what_it_needs(self) -> Self:
        if self.premium.on_level == "extension" and not (self.rating and self.rating.current_plan):
            raise ValueError('premium.on_level = "extension" needs rating.current_plan')
        if self.rating and not self.classification.factors:
            raise ValueError("[rating] needs classification.factors")
        terms = [*self.classification.factors, *self.classification.model_terms["frequency"]]
        for name in self.rating.factors if self.rating else ():
            if name not in terms:
                raise ValueError(
                    f"rating.factors: {name!r} is not among classification.factors.{suggestion(name, terms)}"
                )
        return self

    def _is_set(self, key: str) -> bool:
        return key in dict(self.settings())

    def settings(self) -> Iterator[tuple[str, Any]]:
        """What the file states, by dotted key."""
        return _flatten(self.model_dump(exclude_unset=True, exclude={"reasons"}))

    def defaults(self) -> Iterator[tuple[str, Any]]:
        """The assumptions that the file leaves to their defaults."""
        return _defaults(self, "")


def load_config(path: str | Path) -> Config:
    """Read and check a `filing.toml`."""
    text = read_text(Path(path))
    config = config_from(parse_toml(text, Path(path)), Path(path))
    config._text = text
    return config


def config_from(content: dict[str, Any], path: Path) -> Config:
    """Check a config's content, as if it had been read from `path`."""
    config = validate(Config, content, path)
    config._folder = path.absolute().parent
    return config


def _flatten(table: dict[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _defaults(section: BaseModel, prefix: str) -> Iterator[tuple[str, Any]]:
    for name, field in type(section).model_fields.items():
        value = getattr(section, name)
        if isinstance(value, BaseModel):
            yield from _defaults(value, f"{prefix}{name}.")
        elif field.json_schema_extra and name not in section.model_fields_set:
            yield prefix + name, value
