"""Selects the excess load and the catastrophe provision."""

from collections import defaultdict
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from ratewright.config import Config
from ratewright.errors import AssumptionError, ConfigError
from ratewright.intake.fields import Field
from ratewright.intake.small_tables import read_small_table
from ratewright.large_losses.catastrophes import analyse_curve, provision_per_exposure
from ratewright.large_losses.excess import FEWEST_FOR_TAIL, excess_load, fit_pareto_tail, table_excess_ratio
from ratewright.notes import Notes
from ratewright.periods import Calendar
from ratewright.trail.recording import Term, yearly
from ratewright.warehouse import Warehouse

MOST_FOR_TAIL = 2000
LARGEST_TAIL_SAMPLE = 200_000
LONG_RUN_YEARS = 20
_CURVE_FIELDS = (
    Field("event_loss", "money", True),
    Field("exceedance_probability", "number", True),
    Field("peril", "text"),
)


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
    found: dict[str, Any] = {}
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
    how = "The share of developed losses above the cap; 0 if none has reached it."
    trail.restate("large_losses.excess_ratios.experience", ratios["experience"], 1 - limited / whole, how)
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
    return found | {
        "excess_load": section.excess_load or indicated,
        "indicated_excess_load": indicated,
        "excess_method": method,
        "excess_ratios": ratios,
        "ultimate_capped": capped,
        "ultimate_uncapped": uncapped,
    }


def _ultimate_uncapped(years: pd.DataFrame) -> Any:
    return (yearly(years, "reported_loss") - yearly(years, "catastrophe_loss")) @ yearly(
        years, "uncapped_cdf"
    )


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


def select_catastrophe_provision(
    years: pd.DataFrame, annual_exposure: float | None, config: Config, calendar: Calendar, notes: Notes
) -> dict[str, Any]:
    """The provision: `load`, a ratio to other losses, or `per_exposure`, which includes ULAE."""
    found, key = _catastrophe_provision(years, annual_exposure, config, calendar, notes), "catastrophes.load"
    notes.trail.selection(key, found["load"], key, config.catastrophes.load, "catastrophes.long_run_ratio")
    notes.trail.note(
        "catastrophes.per_exposure",
        found["per_exposure"],
        "The curve's expected loss per exposure, with ULAE; 0 without a curve.",
        inputs=["catastrophes.curve.expected_loss", "catastrophes.curve.exposure"],
        settings=["catastrophes.curve"],
    )
    return found


def _catastrophe_provision(
    years: pd.DataFrame, annual_exposure: float | None, config: Config, calendar: Calendar, notes: Notes
) -> dict[str, Any]:
    section = config.catastrophes
    total = notes.trail.derive("catastrophes.removed", yearly(years, "catastrophe_loss").sum())
    developed = _ultimate_uncapped(years)
    removed, others = total.value, developed.value
    long_run = max(removed / others, 0.0) if others > 0 else 0.0
    notes.trail.restate(
        "catastrophes.long_run_ratio", long_run, total / developed, "Catastrophes over other losses."
    )
    found = {"removed": removed, "long_run_ratio": long_run, "years": len(years), "per_exposure": 0.0}
    if section.curve:
        exposure = section.curve_exposure or annual_exposure
        if not annual_exposure or not exposure:
            raise ConfigError(
                "catastrophes.curve gives a cost per exposure, and the experience has no exposure."
            )
        rows = read_small_table(
            config.folder, section.curve, _CURVE_FIELDS, "catastrophes.curve", calendar.valuation, notes
        )
        rows = rows.assign(peril=rows["peril"].fillna("") if "peril" in rows else "")
        curves = [analyse_curve(curve, section.threshold or 0.0) for _, curve in rows.groupby("peril")]
        expected = [curve["expected_provided"].sum() for curve in curves]
        cost = provision_per_exposure(
            [loss / exposure for loss in expected], 1 + config.expenses.ulae, section.decimals
        )
        if section.curve_exposure is None:
            notes.default("catastrophes.curve_exposure", exposure, "the latest twelve months")
        points = pd.concat(curves).drop(columns=["source_file", "source_line"]).to_dict("records")
        curve = {"expected_loss": sum(expected), "exposure": exposure, "points": points}
        return found | {"method": "curve", "load": 0.0, "per_exposure": cost, "curve": curve}
    if section.load is not None:
        return found | {"method": "selected", "load": section.load}
    if removed and others <= 0:
        raise AssumptionError("Every loss is a catastrophe. Check catastrophe_id and catastrophes.threshold.")
    if removed:
        notes.default("catastrophes.load", long_run, "the book's long-run ratio")
        if len(years) < LONG_RUN_YEARS:
            notes.warn(
                f"The catastrophe load of {long_run:.1%} rests on {len(years)} years, too few for rare events. "
                "Give catastrophes.load or a modelled curve."
            )
    return found | {"method": "long_run", "load": long_run}
