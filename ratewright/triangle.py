"""The development triangle."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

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
