"""A rating plan, and the rate that it gives a risk."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import reduce

import numpy as np
import pandas as pd

from ratewright.classification.design import Array
from ratewright.config.classification import CROSS
from ratewright.errors import AssumptionError, ConfigError, listing, suggestion

OTHER_LEVEL = "(other)"


def _looked_up(table: Mapping[str, float], levels: Iterable[str]) -> Array:
    """Each level's relativity, or else that of the other levels, or else NaN."""
    return np.array([table.get(level, table.get(OTHER_LEVEL, np.nan)) for level in levels])


@dataclass(frozen=True)
class Plan:
    """rate = base rate × the multiplied factors × (1 + the added factors' increments) × the largest MAX factor.

    The three ways to combine are Huang and Query's (2007, section 3f).

    >>> tables = {"age": {"25": 1.5}, "record": {"fair": 1.2}, "discount": {"none": 1.3}}
    >>> risk = pd.DataFrame({"age": ["25"], "record": ["fair"], "discount": ["none"]})
    >>> plans = [Plan(1.0, tables, dict.fromkeys(tables, how)) for how in ("multiply", "add", "max")]
    >>> [round(plan.rates(risk).item(), 6) for plan in plans]
    [2.34, 2.0, 1.5]
    """

    base_rate: float
    """Per unit of exposure."""
    relativities: Mapping[str, Mapping[str, float]]
    combine: Mapping[str, str] = field(default_factory=dict)
    minimum_premium: float = 0.0
    additive_limit: float | None = None
    fee: float = 0.0
    """For a policy term, on top of the rated premium and its minimum."""

    def rates(self, risks: pd.DataFrame) -> Array:
        """For a frame with a column of levels for each factor."""
        parts: dict[str, list[Array]] = {"multiply": [], "add": [], "max": []}
        for factor in self.relativities:
            parts[self.combine.get(factor, "multiply")].append(self._look_up(factor, risks))
        limit = self.additive_limit or np.inf
        added = 1 + np.clip(np.sum([values - 1 for values in parts["add"]], axis=0), -limit, limit)
        if np.any(added <= 0):
            raise AssumptionError(
                "The added discounts of some risks reach 100%. Set rating.additive_limit below 1."
            )
        largest = np.max(parts["max"], axis=0) if parts["max"] else 1.0
        return np.asarray(
            self.base_rate * reduce(np.multiply, parts["multiply"], np.ones(len(risks))) * added * largest
        )

    def _look_up(self, factor: str, risks: pd.DataFrame) -> Array:
        names = [factor] if factor in risks else factor.split(CROSS)
        for name in (name for name in names if name not in risks):
            raise ConfigError(
                f"The rating plan has the factor {name!r}, which is not among classification.factors. Add it there."
                + suggestion(name, map(str, risks.columns))
            )
        columns = [risks[name].astype("category").cat for name in names]
        codes = columns[0].codes.to_numpy()
        if len(columns) > 1 or codes.min(initial=0) < 0:
            codes = np.ravel_multi_index([c.codes for c in columns], [len(c.categories) for c in columns])
        levels = [CROSS.join(parts) for parts in pd.MultiIndex.from_product([c.categories for c in columns])]
        values = _looked_up(self.relativities[factor], levels)[codes]
        if np.isnan(values).any():
            missing = [levels[code] for code in np.unique(codes[np.isnan(values)])]
            raise ConfigError(
                f"The rating plan has no relativity for {factor} = {listing(missing)}. "
                f"Add a row, or one for {OTHER_LEVEL}."
            )
        return np.asarray(values)
