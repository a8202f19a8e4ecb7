"""Rating cells, summed in DuckDB and brought to Python as small integer codes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import pandas as pd

from ratewright.classification.offsets import _Offsets
from ratewright.config import Config
from ratewright.errors import ConfigError
from ratewright.exclusions import _Exclusions
from ratewright.periods import Calendar
from ratewright.warehouse import Warehouse, identifier

MOST_PERILS = 30


def read_coded(
    warehouse: Warehouse, table: str, factors: Iterable[str], sums: Sequence[str] = ()
) -> pd.DataFrame:
    """A table with its factors as categoricals, which take a byte or two a row.

    With `sums`, only the factors and those columns are returned, summed over each combination of levels.
    """
    casts = []
    for factor in factors:
        name, levels = identifier(factor), identifier(f"{factor}_levels")
        distinct = f"select distinct {name}::varchar from {identifier(table)} order by 1"
        warehouse.connection.execute(f"create or replace temp type {levels} as enum ({distinct})")
        casts.append(f"{name}::varchar::{levels} as {name}")
    if sums:
        columns = ", ".join([*casts, *(f"sum({name}::double) as {name}" for name in map(identifier, sums))])
        return warehouse.connection.sql(f"select {columns} from {identifier(table)} group by all").df()
    return warehouse.connection.sql(f"select * replace ({', '.join(casts)}) from {identifier(table)}").df()


@dataclass(frozen=True)
class CellSource:
    """Makes the cells of one filing, in the forms that the models need."""

    warehouse: Warehouse
    config: Config
    calendar: Calendar
    cap: float
    exclusions: _Exclusions | None = None
    _offsets: _Offsets | None = None
    """What is known beforehand. The cells are read net of it."""
    _rate_levels: Mapping[str, Any] | None = None
    """The rate changes, if the cells are to have their `premium` at current rates."""
    _is_grouped: bool = False
    """The cells are split by `review_group` too, which the views `grouped_policies` and `grouped_claims` have."""

    @property
    def _columns(self) -> list[str]:
        return [*self.config.classification.factor_columns.values(), *["review_group"] * self._is_grouped]

    @property
    def _years(self) -> list[int]:
        left, weights = self._left, self.config.classification.year_weights
        years = [
            year
            for year in self.calendar.latest_years(self.config.filing.experience_years)
            if weights.get(year, year not in left.unfitted) and left.spans(year)
        ]
        if not years:
            raise ConfigError(
                "No year has weight for the relativities. Check classification.year_weights and filing.exclude."
            )
        return years

    @property
    def _left(self) -> _Exclusions:
        return self.exclusions or _Exclusions.of(self.config.filing, self.calendar)

    def _spans(self, years: Iterable[int]) -> list[dict[str, object]]:
        """The dates of these accident years that count. Policy years are cut by the date of writing instead."""
        left = _Exclusions(self.calendar) if self.config.filing.origin == "policy" else self._left
        return [
            {"year": year, "starts": first, "ends": last + timedelta(1)}
            for year in years
            for first, last in left.spans(year)
        ]

    def create(
        self,
        table: str,
        kind: str = "table",
        *,
        peril: str | None = None,
        folds: int = 0,
        alike: bool = False,
    ) -> None:
        """`folds` splits policies at random. `alike` splits cells until their rows agree in exposure and count."""
        calendar, left = self.calendar, self._left
        self.warehouse.create(
            table,
            "classification/cells",
            kind=kind,
            prefix="grouped_" * self._is_grouped,
            rate_levels=self._rate_levels,
            factors=self._columns,
            years=self._spans(self._years),
            offset=calendar.offset,
            not_written=left.cuts if self.config.filing.origin == "policy" else (),
            spread=self.config.large_losses.spread,
            cap=self.cap,
            peril=peril,
            folds=folds,
            seed=self.config.filing.seed,
            alike=alike,
            whole_terms=self.config._is_one_file,
            has_unrated=self.warehouse._has("unrated_policies"),
        )

    def read(self, table: str = "rating_cells") -> pd.DataFrame:
        return self._net(self._read(table))

    def fresh(self, *, peril: str | None = None, folds: int = 0, alike: bool = False) -> pd.DataFrame:
        self.create("some_cells", "temp table", peril=peril, folds=folds, alike=alike)
        cells = self._read("some_cells")
        self.warehouse.drop("some_cells")
        return self._net(cells, peril)

    def _read(self, table: str) -> pd.DataFrame:
        weights, cells = (
            self.config.classification.year_weights,
            read_coded(self.warehouse, table, self._columns),
        )
        return cells.assign(prior=cells["year"].map(weights).fillna(1.0)) if weights else cells

    def _net(self, cells: pd.DataFrame, peril: str | None = None) -> pd.DataFrame:
        columns = self.config.classification.factor_columns
        return self._offsets.taken_out_of(cells, columns, peril) if self._offsets else cells
