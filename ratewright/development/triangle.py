"""The development triangle."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ratewright.periods import Calendar, Quarter

Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Triangle:
    """Cumulative amounts by origin (rows, oldest first) and age in months. NaN is not known.

    >>> triangle = Triangle.from_rows({2022: [100, 150], 2023: [120]})
    >>> triangle.ages, triangle.latest.tolist(), triangle.latest_ages
    ((12, 24), [150.0, 120.0], [24, 12])
    """

    origins: tuple[int, ...]
    ages: tuple[int, ...]
    values: Array

    @classmethod
    def from_rows(
        cls, rows: dict[int, Sequence[float | None]], ages: Sequence[int] | None = None
    ) -> "Triangle":
        width = len(ages) if ages else max(map(len, rows.values()))
        values = np.array(
            [[*rows[origin], *[None] * (width - len(rows[origin]))] for origin in sorted(rows)], float
        )
        return cls(tuple(sorted(rows)), tuple(ages or range(12, 12 * width + 1, 12)), values)

    @classmethod
    def from_cells(cls, cells: pd.DataFrame) -> "Triangle":
        """From a frame of `origin`, `age` and `value`."""
        wide = cells.dropna(subset="value").pivot(index="origin", columns="age", values="value")
        return cls(tuple(map(int, wide.index)), tuple(map(int, wide.columns)), wide.to_numpy(float))

    def cells(self) -> pd.DataFrame:
        rows, columns = np.nonzero(~np.isnan(self.values))
        origins, ages = np.array(self.origins, int), np.array(self.ages, int)
        return pd.DataFrame(
            {"origin": origins[rows], "age": ages[columns], "value": self.values[rows, columns]}
        )

    @property
    def latest_columns(self) -> NDArray[np.intp]:
        return len(self.ages) - 1 - np.argmax(~np.isnan(self.values[:, ::-1]), axis=1)

    @property
    def latest(self) -> Array:
        """The latest diagonal."""
        return self.values[np.arange(len(self.origins)), self.latest_columns]

    @property
    def latest_ages(self) -> list[int]:
        return [self.ages[column] for column in self.latest_columns]

    @property
    def link_ratios(self) -> Array:
        """Each amount over the one before it. NaN where either is unknown or zero."""
        values = np.where(self.values == 0, np.nan, self.values)
        return values[:, 1:] / values[:, :-1]

    @property
    def valuations(self) -> NDArray[np.int64]:
        """Each cell's valuation, in months from the start of year 0, for yearly origins."""
        return 12 * np.array(self.origins)[:, None] + np.array(self.ages)

    def as_of(self, origin: int, age: int) -> "Triangle":
        """What was known when the given year had the given age."""
        return Triangle.from_cells(
            replace(self, values=np.where(self.valuations <= 12 * origin + age, self.values, np.nan)).cells()
        )

    def to_json(self) -> dict[str, Any]:
        rows = [[None if np.isnan(value) else float(value) for value in row] for row in self.values]
        return {"origins": list(self.origins), "ages": list(self.ages), "values": rows}


def build_triangle(
    changes: pd.DataFrame,
    measure: str,
    first_quarters: dict[int, int],
    quarters_each: int,
    valuation: Quarter,
    months_between: int,
    is_known: Callable[[Quarter], bool],
) -> Triangle:
    """Accumulate changes by `origin_quarter` and `valuation_quarter` into a triangle.

    Each origin spans `quarters_each` quarters from its entry in `first_quarters`. Valuations step back
    from the latest, so that the last diagonal is the valuation date in whichever quarter that falls.
    """
    origin, when = changes["origin_quarter"].to_numpy(), changes["valuation_quarter"].to_numpy()
    amounts = changes[measure].to_numpy(float)
    cells, is_known = [], cache(is_known)
    for name, first in first_quarters.items():
        own = (origin >= first) & (origin < first + quarters_each)
        steps = np.bincount(when[own] - first, amounts[own], minlength=valuation.index - first + 1)
        totals = np.round(np.cumsum(steps), 6)
        for index in range(valuation.index, first - 1, -months_between // 3):
            if index == valuation.index or is_known(Quarter(index)):
                cells.append((name, 3 * (index - first + 1), float(totals[index - first])))
    return Triangle.from_cells(pd.DataFrame(cells, columns=["origin", "age", "value"]))


def yearly_triangle(
    changes: pd.DataFrame,
    measure: str,
    calendar: Calendar,
    first_year: int,
    months_between: int,
    is_known: Callable[[Quarter], bool],
    quarters_each: int = 4,
) -> Triangle:
    """The triangle of the calendar's years, or of the first few quarters of each."""
    firsts = {
        year: calendar.first_quarter(year).index for year in range(first_year, calendar.latest_year + 1)
    }
    return build_triangle(
        changes, measure, firsts, quarters_each, calendar.valuation, months_between, is_known
    )
