"""Age-to-age factors, and the pattern that they make with a tail."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ratewright.display import _Tabular
from ratewright.errors import AssumptionError, listing
from ratewright.triangle import Array, Triangle


@dataclass(frozen=True)
class Averaging:
    """An averaging rule says which link ratios enter a factor, and how they are weighted."""

    average: Literal["volume", "simple"] = "volume"
    latest: int | None = None
    without_high_low: bool = False
    """Applies where a column has at least three ratios."""
    excluded: Collection[tuple[int, int]] = ()
    """Origin and starting age of ratios to leave out."""
    with_zeros: bool = False
    """Let a step from or to zero count in a volume average, though it has no ratio."""

    def used(self, triangle: Triangle) -> NDArray[np.bool_]:
        """Whether each step of the triangle enters the average."""
        ratios = triangle.link_ratios
        known = ~np.isnan(triangle.values[:, 1:] + triangle.values[:, :-1])
        used = known.copy() if self.with_zeros and self.average == "volume" else ~np.isnan(ratios)
        rows = np.arange(len(triangle.origins))[:, None]
        if self.latest:
            newest = np.where(triangle.latest_columns[:, None] > np.arange(used.shape[1]), rows, -1).max(
                axis=0
            )
            used &= rows > newest - self.latest
        for origin, age in self.excluded:
            if origin in triangle.origins and age in triangle.ages[:-1]:
                used[triangle.origins.index(origin), triangle.ages.index(age)] = False
        if self.without_high_low:
            for column in range(used.shape[1]):
                candidates = np.flatnonzero(used[:, column] & ~np.isnan(ratios[:, column]))
                if len(candidates) >= 3:
                    ranked = candidates[
                        np.lexsort((triangle.values[candidates, column], ratios[candidates, column]))
                    ]
                    used[ranked[[0, -1]], column] = False
        return used


def age_to_age(triangle: Triangle, averaging: Averaging | None = None) -> Array:
    """Return the average link ratio from each age to the next, or NaN where there is none.

    By volume it is Σ C(k+1) / Σ C(k) over the origins that have both (Mack 1993).

    >>> age_to_age(Triangle.from_rows({2021: [100, 150, 165], 2022: [100, 170], 2023: [90]})).tolist()
    [1.6, 1.1]
    """
    averaging = averaging or Averaging()
    used = averaging.used(triangle)
    if averaging.average == "simple":
        top, bottom = np.where(used, triangle.link_ratios, 0).sum(axis=0), used.sum(axis=0)
    else:
        top, bottom = (
            np.where(used, v, 0).sum(axis=0) for v in (triangle.values[:, 1:], triangle.values[:, :-1])
        )
    return np.divide(top, bottom, out=np.full(len(top), np.nan), where=bottom != 0)


@dataclass(frozen=True)
class Pattern(_Tabular):
    """A development pattern holds the selected factors between ages, and a tail from the last age to ultimate.

    >>> Pattern((12, 24, 36), (1.5, 1.2), tail=1.0).cdf([12, 36, 60]).round(6).tolist()
    [1.8, 1.0, 1.0]
    """

    ages: tuple[int, ...]
    ldf: tuple[float, ...]
    tail: float = 1.0

    @property
    def to_ultimate(self) -> Array:
        return np.cumprod([*self.ldf, self.tail][::-1], dtype=np.float64)[::-1]

    def to_frame(self) -> pd.DataFrame:
        """Return each age's factor to the next, with the tail at the last, and its factor to ultimate."""
        return pd.DataFrame(
            {"ldf": [*self.ldf, self.tail], "cdf": self.to_ultimate}, pd.Index(self.ages, name="age")
        )

    def cdf(self, ages: Sequence[int]) -> Array:
        """The factor to ultimate at each age. Past the last age only the tail is left."""
        if unknown := sorted(age for age in ages if age < self.ages[-1] and age not in self.ages):
            raise AssumptionError(
                f"There is no development factor at {listing(unknown)} months; the factors are at "
                f"{listing(self.ages)}. Give development.ages and age_to_age, or a triangle, for these ages."
            )
        return self.to_ultimate[[self.ages.index(min(age, self.ages[-1])) for age in ages]]


def plain_pattern(triangle: Triangle, averaging: Averaging | None = None) -> Pattern:
    """Return the pattern of the triangle's own averages, with 1 where it has none that is positive, and no tail."""
    factors = age_to_age(triangle, averaging)
    return Pattern(triangle.ages, tuple(np.where(factors > 0, factors, 1.0).tolist()))
