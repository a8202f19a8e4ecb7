"""What the sections of `filing.toml` have in common."""

import math
from datetime import date
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, NamedTuple

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo, field_validator

if TYPE_CHECKING:
    from ratewright.config import Config

_PUBLIC_FILE = "public file"
_MOST_ENTRIES = 10_000
"""Of a list or a table that states no limit of its own."""


class _Usual(NamedTuple):
    """The plausible range of a key's numbers; for dates and years, in years from the valuation.

    Bounds refuse what cannot be computed. This only warns of what is likely to be on the wrong scale.
    """

    low: float
    high: float


_ANY_SCALE = _Usual(-math.inf, math.inf)
"""For amounts, whose scale is the book's own."""


class Section(BaseModel):
    """A table of `filing.toml`. Unknown keys are errors, and no value is coerced to another type."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    @field_validator("*", mode="before")
    @classmethod
    def _is_within_limits(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, list | dict):
            metadata = cls.model_fields[info.field_name or ""].metadata
            most = max([_MOST_ENTRIES, *(getattr(bound, "max_length", 0) for bound in metadata)])
            for entries in (value, *(value.values() if isinstance(value, dict) else value)):
                if isinstance(entries, list | dict) and len(entries) > most:
                    raise ValueError(f"it has {len(entries):,} entries, and the limit is {most:,}")
        return value

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            assert name not in type(self).model_fields, (
                f"the stage does not declare {type(self).__name__}.{name}"
            )
            return super().__getattr__(name)


class Method(Section):
    """An optional method. A config that has one needs no other section, unless `check` says so."""

    _takes_expense_shares: ClassVar[bool] = False
    """It cannot allow for expenses that are given as amounts."""

    def check(self, config: "Config") -> None:
        """Raise `ValueError` if the rest of the config lacks something that this section needs."""


class _Line(Method):
    """A special line of business. The core asks it these things, and never asks which line it is.

    Its stages can also give the typed results that the core's take, and its `extract_rules` add columns and rules.
    """

    _extract_keys: ClassVar[tuple[str, ...]] = ()
    """Its keys that bear on how the extracts are read and screened."""
    _load_keys: ClassVar[tuple[str, ...]] = ()
    """Its keys that are loads on the losses. Its results show each at the same path."""
    _claims_come_evenly: ClassVar[bool] = True
    """If not, few claims at the book's start, or many on one day, are no sign of a fault."""
    _earns_by_curve: ClassVar[bool] = False
    """Premium earns as costs accrue, so claims do not follow the policies in force."""

    def _how_earned(self, column: str, usual: str) -> tuple[str, list[str]] | None:
        """How a year's premium or exposure came about, and from which figures. None if as `usual`."""
        return None


def assumption(default: Any, description: str, **bounds: Any) -> Any:
    """A key that always bears on the result, so that its default is listed whenever it is used."""
    return _key(default, description, json_schema_extra={"listed": True}, **bounds)


def option(default: Any, description: str, **bounds: Any) -> Any:
    """A key that matters only sometimes. The code that falls back on its default says so."""
    return _key(default, description, **bounds)


def required(description: str, **bounds: Any) -> Any:
    return _key(..., description, **bounds)


def _key(
    default: Any,
    description: str,
    *,
    usual: tuple[float, float] | None = None,
    public: bool = False,
    **bounds: Any,
) -> Any:
    """`usual` is the key's plausible range, in place of its type's.

    `public` declares that the key's file has no row for a policy or a claim, and so may go to the regulator.
    """
    field = Field(default, description=description, **bounds)
    if usual:
        field.metadata.append(_Usual(*usual))
    if public:
        field.metadata.append(_PUBLIC_FILE)
    return field


def _iso_date(value: object) -> object:
    return date.fromisoformat(value) if isinstance(value, str) else value


def _text(value: object) -> object:
    return str(value) if type(value) is int else value


def _several(value: object) -> object:
    return value if isinstance(value, list) else [value]


Day = Annotated[
    date, BeforeValidator(_iso_date), Field(ge=date(1900, 1, 1), le=date(2199, 12, 31)), _Usual(-50, 5)
]
Year = Annotated[int, Field(strict=False, ge=1900, le=2199), _Usual(-60, 5)]
_AsOf = Annotated[str, Field(pattern=r"^(19|20|21)[0-9]{2}Q[1-4]$")]
_AS_OF = 'The quarter in which it was selected, such as "2025Q4". It ties its years and ages to their dates.'
Label = Annotated[str, BeforeValidator(_text)]
Labels = Annotated[list[Label], BeforeValidator(_several)]
Positive = Annotated[float, Field(gt=0)]
Weight = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, lt=1), _Usual(0, 0.6)]
Change = Annotated[float, Field(gt=-1, lt=3), _Usual(-0.5, 0.5)]
AnnualRate = Annotated[float, Field(gt=-1, lt=1), _Usual(-0.25, 0.25)]
