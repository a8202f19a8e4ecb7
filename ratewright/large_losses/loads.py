"""Selects the excess load."""

from collections import defaultdict
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from ratewright.config import Config
from ratewright.errors import AssumptionError, ConfigError
from ratewright.large_losses.catastrophe_load import LONG_RUN_YEARS as LONG_RUN_YEARS
from ratewright.large_losses.catastrophe_load import _ultimate_uncapped
from ratewright.large_losses.catastrophe_load import (
    select_catastrophe_provision as select_catastrophe_provision,
)
from ratewright.large_losses.excess import FEWEST_FOR_TAIL, excess_load, fit_pareto_tail, table_excess_ratio
from ratewright.notes import Notes
from ratewright.trail.recording import Term, yearly
from ratewright.warehouse import Warehouse

MOST_FOR_TAIL = 2000
LARGEST_TAIL_SAMPLE = 200_000
_SETS_THE_LOAD = 0.25


def select_excess_load(
    warehouse: Warehouse, years: pd.DataFrame, cap: float | None, config: Config, notes: Notes
) -> dict[str, Any]:
    """The load, with the excess ratio that each available method indicates. `years` is every year with premium."""
    section = config.large_losses
    method = section.excess_method or ("table" if section.excess_table else "experience")
    trail = notes.trail
    limited = trail.derive(
        "large_losses.ultimate_capped", yearly(years, "capped_loss") @ yearly(years, "incurred_cdf")
    )
    whole = trail.derive("large_losses.ultimate_uncapped", _ultimate_uncapped(years))
    capped, uncapped = limited.value, whole.value
    has_excess = (years["reported_loss"] - years["catastrophe_loss"] - years["capped_loss"]).sum() > 0.005
    ratios = {
        "experience": max(1 - capped / uncapped, 0.0) if has_excess and min(capped, uncapped) > 0 else 0.0
    }
    found: dict[str, Any] = {"ultimate_capped": capped, "ultimate_uncapped": uncapped}
    how = "The share of developed losses above the cap; 0 if none has reached it."
    trail.restate("large_losses.excess_ratios.experience", ratios["experience"], 1 - limited / whole, how)
    if config.limits:
        return found | {"excess_ratios": ratios} | _at_basic_limits(config, notes)
    if section.excess_table:
        if cap is None:
            raise ConfigError(
                "large_losses.excess_table needs large_losses.cap, the cap that the losses have."
            )
        tables = defaultdict(list)
        for point in section.excess_table:
            tables[point.group].append((point.cap, point.ratio))
        ratios["table"] = table_excess_ratio(tables, section.group_weights, cap)
    if method == "fitted_tail":
        if not config.claims or cap is None:
            raise ConfigError('large_losses.excess_method = "fitted_tail" needs a claim extract.')
        ratios["fitted_tail"], found["fitted_tail"] = _fitted_ratio(warehouse, cap, config)
    indicated = excess_load(float(ratios[method]))
    ratio = Term(float(ratios[method]), f"large_losses.excess_ratios.{method}")
    trail.restate("large_losses.indicated_excess_load", indicated, 1 / (1 - ratio), "Restores the excess.")
    key = "large_losses.excess_load"
    trail.selection(
        key, section.excess_load or indicated, key, section.excess_load, "large_losses.indicated_excess_load"
    )
    if section.excess_load is None:
        notes.default("large_losses.excess_load", indicated, f"from {method.replace('_', ' ')}")
    elif section.excess_load < 1.001 and indicated > 1.02:
        notes.warn(
            f"large_losses.excess_load restores nothing, though the cap removes {ratios[method]:.1%} of losses."
        )
    found |= {
        "excess_load": section.excess_load or indicated,
        "indicated_excess_load": indicated,
        "excess_method": method,
        "excess_ratios": ratios,
    }
    if config.claims and section.excess_load is None and method == "experience":
        _doubt_excess_load(warehouse, years, found, notes)
    return found


def _fitted_ratio(warehouse: Warehouse, cap: float, config: Config) -> tuple[float, dict[str, Any]]:
    """Every year's losses are brought to the level of the base cap; the tail replaces the largest."""
    section = config.large_losses
    totals = warehouse.row("losses/totals_at_base_level", cap=cap)
    count = int(np.clip(0.05 * totals["losses"], FEWEST_FOR_TAIL, MOST_FOR_TAIL))
    most = LARGEST_TAIL_SAMPLE if section.tail_threshold else count + 1
    largest = warehouse.frame("losses/largest_at_base_level", cap=cap, most=most)["amount"].to_numpy()
    threshold = section.tail_threshold or (largest[-1] if len(largest) else 0.0)
    if len(largest) == LARGEST_TAIL_SAMPLE and threshold < largest[-1]:
        raise AssumptionError(f"More than {most:,} losses exceed large_losses.tail_threshold. Raise it.")
    tail = fit_pareto_tail(largest, float(threshold))
    start = max(cap, tail.threshold)
    below_start = totals["excess"] - np.clip(largest - start, 0, None).sum() if start > cap else 0.0
    excess = below_start + tail.expected_excess(start, section.largest_loss)
    return excess / (totals["capped"] + excess), asdict(tail)


def _doubt_excess_load(
    warehouse: Warehouse, years: pd.DataFrame, found: dict[str, Any], notes: Notes
) -> None:
    """Where the book's own excess is the load, one loss may be much of it."""
    excess = found["ultimate_uncapped"] - found["ultimate_capped"]
    for largest in (
        warehouse.rows("losses/largest_excess") if found["excess_ratios"]["experience"] > 0 else ()
    ):
        own = largest["excess"] * years["uncapped_cdf"][years["year"] == largest["year"]].sum()
        if (share := min(own / excess, 1)) >= _SETS_THE_LOAD:
            without = 1 + (1 - share) * excess / found["ultimate_capped"]
            notes._doubt(
                f"One claim, at {largest['place']}, is {share:.0%} of all losses above the cap, and so sets the excess "
                f"load of {found['excess_load']:.3f}.",
                f"Without it the load would be {without:.3f}, and",
                {"large_losses.excess_load": without},
                "Give large_losses.excess_load or excess_table from a wider book, or fit a tail by excess_method.",
                least=5,
            )


def _at_basic_limits(config: Config, notes: Notes) -> dict[str, Any]:
    assert config.limits
    notes.trail.note(
        "large_losses.excess_load", 1.0, "At basic limits nothing is put back.", settings=["limits.basic"]
    )
    return {"excess_load": 1.0, "indicated_excess_load": None, "excess_method": "basic_limits"}
