"""Effects that are known before the models are fitted: of limits and deductibles, and of development by class."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ratewright.classification.design import Array

_PERIL = "(peril)"


def _by_level(column: pd.Series, values: Mapping[str, float]) -> Array:
    """For each row of a categorical column, its level's value."""
    return np.asarray(
        np.array([values.get(level, 1.0) for level in column.cat.categories], float)[column.cat.codes]
    )


@dataclass(frozen=True)
class _Offsets:
    priced: Mapping[str, Mapping[str, Mapping[str, float]]] = field(default_factory=dict)
    """Factor → level → its `relativity` at the new rates; and of capped losses, its `frequency` and `severity`."""
    development: Sequence[Mapping[str, Any]] = ()
    """Each with a `factor` and its `levels`, whose `years` have the `loss` and `count` so far, over the book's."""

    def taken_out_of(
        self, cells: pd.DataFrame, columns: Mapping[str, str], peril: str | None
    ) -> pd.DataFrame:
        """Under a log link, an offset to frequency equals scaling the exposure, and one to severity the claims.

        `earned_exposure`, `reported_loss` and `reported_squared` keep what was there. `priced` has the offsets of
        limits and deductibles, and `size_offset` all those to severity.
        """
        if not (self.priced or self.development):
            return cells
        count, size = np.ones(len(cells)), np.ones(len(cells))
        for name, levels in self.priced.items():
            count *= _by_level(
                cells[columns[name]], {level: row["frequency"] for level, row in levels.items()}
            )
            size *= _by_level(cells[columns[name]], {level: row["severity"] for level, row in levels.items()})
        kept = {"earned_exposure": cells["exposure"], "priced": count * size}
        for own in self.development:
            if own["factor"] != _PERIL or peril is not None:
                is_peril = own["factor"] == _PERIL
                column = (
                    pd.Series(peril, cells.index, "category") if is_peril else cells[columns[own["factor"]]]
                )
                counted, reported = (
                    _so_far(column, cells["year"], own["levels"], key) for key in ("count", "loss")
                )
                count, size = count * counted, size * reported / counted
        if "loss" not in cells:
            return cells.assign(**kept, exposure=cells["exposure"] * count)
        return cells.assign(
            **kept,
            reported_loss=cells["loss"],
            size_offset=size,
            reported_squared=cells["loss_squared"],
            exposure=cells["exposure"] * count,
            loss=cells["loss"] / size,
            claims_squared_per_exposure=cells["claims_squared_per_exposure"] / count,
            claims_log_rate=cells["claims_log_rate"] - cells["claims"] * np.log(count),
            loss_squared=cells["loss_squared"] / size**2,
            loss_squared_per_exposure=cells["loss_squared_per_exposure"] / (size**2 * count),
            log_loss=cells["log_loss"] - cells["claims"] * np.log(size),
        )


def _so_far(column: pd.Series, years: pd.Series, levels: Mapping[str, Any], key: str) -> Array:
    first = int(years.min())
    table = np.ones((len(column.cat.categories), int(years.max()) - first + 1))
    for position, level in enumerate(column.cat.categories):
        for row in levels.get(level, {}).get("years", ()):
            if 0 <= row["year"] - first < table.shape[1]:
                table[position, row["year"] - first] = row[key]
    return np.asarray(table[column.cat.codes, years.to_numpy() - first])


def _as_reported(cells: pd.DataFrame) -> pd.DataFrame:
    """With the exposure and losses that the cells had before any offsets."""
    if "earned_exposure" not in cells:
        return cells
    return cells.assign(
        exposure=cells["earned_exposure"], loss=cells["reported_loss"], loss_squared=cells["reported_squared"]
    )
