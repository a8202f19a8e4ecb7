"""The book's premium by class: earned in the experience period, and in force at current and proposed rates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from ratewright.classification.cells import CellSource, read_coded
from ratewright.config import Config
from ratewright.rating.order import named_levels
from ratewright.rating.plan import Plan
from ratewright.rating.rerated import _Rerated


@dataclass(frozen=True)
class Rates:
    """The rate history and the change. Without a `proposed` plan the change falls evenly."""

    history: Sequence[tuple[date, float]]
    change: float
    current: Plan | None = None
    proposed: Plan | None = None


def earned_premium(source: CellSource, cells: pd.DataFrame, rates: Rates) -> np.ndarray:
    """For each rating cell, at current rates: the current plan's, or else on-levelled."""
    if rates.current:
        return np.asarray(rates.current.rates(named_levels(cells, source.config)) * cells["exposure"])
    factors = list(source.config.classification.factor_columns.values())
    years = source._spans(sorted(set(cells["year"].tolist())))
    earned = source.warehouse.frame(
        "class_profit/earned", factors=factors, years=years, changes=rates.history
    )
    keys = cells[[*factors, "year"]].astype(dict.fromkeys(factors, str))
    return np.asarray(keys.merge(earned, how="left")["premium"].fillna(0), float)


def in_force(source: CellSource, rates: Rates) -> pd.DataFrame:
    """Each risk in force: its levels, a year's `exposure`, and a term's `current` and `proposed` premium."""
    config, warehouse = source.config, source.warehouse
    factors, months = list(config.classification.factor_columns.values()), config.filing.policy_term_months
    values: Mapping[str, Any] = {"valuation": source.calendar.valuation.end, "changes": rates.history}
    warehouse.create(
        "risks_in_force",
        "rating/in_force",
        kind="temp table",
        in_force=(),
        factors=factors,
        term_months=months,
        **values,
    )
    book = read_coded(warehouse, "risks_in_force", factors)
    warehouse.drop("risks_in_force")
    if book.empty:
        return book.assign(current=0.0, proposed=0.0)
    current, proposed = _premiums(book, rates, config)
    return book[factors].assign(exposure=book["exposure"] * 12 / months, current=current, proposed=proposed)


def _premiums(book: pd.DataFrame, rates: Rates, config: Config) -> tuple[np.ndarray, np.ndarray]:
    risks = named_levels(book, config)
    if rates.proposed and config.rating:
        return _Rerated.of(book, risks, rates.current, rates.proposed, config.rating).by_risk(
            rates.proposed.base_rate
        )
    now = (
        rates.current.rates(risks) * book["exposure"].to_numpy(float)
        if rates.current
        else book["premium"].to_numpy(float)
    )
    return now, now * (1 + rates.change)
