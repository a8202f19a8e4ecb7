"""`[selected]`: yearly factors and ultimates in place of the computed ones."""

from collections.abc import Iterable
from typing import Annotated

from ratewright.config.base import (
    _ANY_SCALE,
    _AS_OF,
    Positive,
    Section,
    Weight,
    Year,
    _AsOf,
    _Usual,
    option,
    required,
)


class _Factors(Section):
    """Selected factors."""

    years: dict[Year, Annotated[Positive, _Usual(0.3, 4)]] = required("Year = its factor.", min_length=1)
    reason: str = required("Why.", min_length=1)
    as_of: _AsOf | None = option(None, _AS_OF)


class _ToUltimate(Section):
    """Selected factors to ultimate. That of a partial year develops only the months that have passed."""

    years: dict[Year, Annotated[Positive, _Usual(0.7, 100)]] = required("Year = its factor.", min_length=1)
    reason: str = required("Why.", min_length=1)
    as_of: _AsOf | None = option(None, _AS_OF)


class _Ultimates(Section):
    """Selected ultimates: capped, without catastrophes, and before trend."""

    years: dict[Year, Annotated[Weight, _ANY_SCALE]] = required("Year = its amount.", min_length=1)
    reason: str = required("Why.", min_length=1)
    as_of: _AsOf | None = option(None, _AS_OF)


class _Selected(Section):
    """Figures of `experience` that are selected for some or all years."""

    on_level_factor: _Factors | None = option(None, "To the current rate level.")
    premium_trend_factor: _Factors | None = option(None, "To the new rates, with any exposure trend.")
    loss_trend_factor: _Factors | None = option(None, "To the new rates, with any benefit changes.")
    incurred_cdf: _ToUltimate | None = option(None, "From capped incurred losses to ultimate.")
    paid_cdf: _ToUltimate | None = option(None, "From capped paid losses to ultimate.")
    ultimate_loss: _Ultimates | None = option(None, "In place of the methods' blend.")

    def covers(self, name: str, years: Iterable[int]) -> bool:
        return bool((chosen := getattr(self, name)) and chosen.years.keys() >= set(years))
