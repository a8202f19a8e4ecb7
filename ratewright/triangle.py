"""The development triangle."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ratewright.display import _Tabular
from ratewright.errors import InputError

Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Triangle(_Tabular):
    """A triangle holds cumulative amounts by origin year, oldest first, and age in months. NaN is not known.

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

    @classmethod
    def from_frame(cls, frame: pd.DataFrame) -> "Triangle":
        """Make a triangle of a frame with years as its index and ages in months as its columns, or of its cells."""
        try:
            if {"origin", "age", "value"} <= set(frame.columns):
                frame = frame.pivot(index="origin", columns="age", values="value")
            years = [int(str(getattr(label, "year", label))) for label in frame.index]
            wide = (
                frame.set_axis(years).set_axis([int(str(age)) for age in frame.columns], axis=1).astype(float)
            )
        except (TypeError, ValueError) as error:
            raise InputError(
                f"The frame is no triangle ({error}). Give it years as its index, ages in months as its columns, "
                "and numbers; or the columns origin, age and value, with each cell once."
            ) from None
        wide = wide.dropna(how="all").dropna(how="all", axis=1).sort_index().sort_index(axis=1)
        if (
            wide.empty
            or wide.index.has_duplicates
            or wide.columns.has_duplicates
            or np.isinf(wide).any(axis=None)
        ):
            raise InputError(
                "A triangle needs finite amounts, with one row for each year and one column for each age."
            )
        return cls(tuple(map(int, wide.index)), tuple(map(int, wide.columns)), wide.to_numpy(float))

    @classmethod
    def from_chainladder(cls, triangle: Any) -> "Triangle":
        """Make a triangle of one from chainladder-python, which must have one index, one column and yearly origins."""
        if triangle.shape[:2] != (1, 1) or triangle.origin_grain != "Y" or triangle.is_pattern:
            raise InputError(
                "Select one index and one column of amounts, with yearly origins: see its grain method."
            )
        totals = triangle.val_to_dev().incr_to_cum().set_backend("numpy")
        values = totals.values[0, 0].copy()
        when = np.asarray(totals.valuation).reshape(values.shape, order="F")
        # It stores a zero as it does an unknown amount, which on the latest diagonal none is.
        values[np.isnan(values) & (when == totals.valuation_date)] = 0
        values[when > totals.valuation_date] = np.nan
        return cls.from_frame(pd.DataFrame(values, totals.origin, list(totals.development)))

    def to_chainladder(self) -> Any:
        """Return it as a triangle of chainladder-python, which must be installed. Years start in January."""
        import chainladder

        # It would take yearly valuations for year ends, so others are made as those, and then moved.
        off = self.ages[0] - 12 if all(np.diff(self.ages) == 12) else 0
        cells = self.cells()
        start = pd.to_datetime(cells["origin"].astype(str), format="%Y")
        end = (start.dt.to_period("M") + cells["age"] - off - 1).dt.end_time.dt.normalize()
        made = chainladder.Triangle(
            cells.assign(origin=start, valuation=end),
            "origin",
            "valuation",
            "value",
            cumulative=True,
            trailing=False,
        )
        made.ddims, made.valuation_date = made.ddims + off, made.valuation_date + pd.offsets.MonthEnd(off)
        if not np.array_equal(Triangle.from_chainladder(made).latest, self.latest):
            raise InputError(
                "chainladder-python needs a triangle whose years are all valued on one latest date."
            )
        return made

    def to_frame(self) -> pd.DataFrame:
        """Return the amounts, with a row for each origin and a column for each age."""
        return pd.DataFrame(
            self.values.copy(), pd.Index(self.origins, name="origin"), pd.Index(self.ages, name="age")
        )

    def __repr__(self) -> str:
        return self._as_text()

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
