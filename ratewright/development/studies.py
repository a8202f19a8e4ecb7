"""The optional studies of a triangle, as they stand in the results."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from ratewright.config import Config
from ratewright.development.backtest import backtest, score
from ratewright.development.diagnostics import calendar_year_test, residual_table
from ratewright.development.factors import Pattern
from ratewright.development.mack import bootstrap, fit_mack
from ratewright.development.methods import LATEST_COLUMN, premium_at_one_loss_ratio
from ratewright.development.path import Distribution, fit_lognormal
from ratewright.development.selection import averaging_for
from ratewright.errors import AssumptionError
from ratewright.intake.fields import Field
from ratewright.intake.small_tables import read_small_table
from ratewright.notes import Notes
from ratewright.periods import Quarter
from ratewright.trail.filed_results import read_filed
from ratewright.triangle import Triangle

_SELECTION_FIELDS = (
    Field("year", "year", True),
    Field("age", "number", True),
    Field("ultimate", "money", True),
)


def needed_triangle(triangles: Mapping[str, Triangle], basis: str, section: str) -> Triangle:
    if basis not in triangles:
        raise AssumptionError(
            f"[{section}] needs the {basis} triangle, and the data gives none. Supply claims with "
            f"valuation_date or development.triangle, or remove [{section}]."
        )
    return triangles[basis]


def variability(triangles: Mapping[str, Triangle], config: Config, notes: Notes) -> dict[str, Any]:
    """Mack's errors, the bootstrap and the diagnostics, up to the last age of the selected basis's triangle."""
    section, basis = config.variability, config.development.basis
    assert section
    triangle = needed_triangle(triangles, basis, "variability")
    mack = fit_mack(triangle, averaging_for(config.development, basis), section.last_sigma)
    trials = bootstrap(mack, section.trials, np.random.default_rng(config.filing.seed))
    trials = np.c_[trials, trials.sum(axis=1)]
    lower, upper = np.quantile(trials, [(1 - section.confidence) / 2, (1 + section.confidence) / 2], axis=0)
    *years, total = pd.DataFrame(
        {
            "year": [*triangle.origins, "Total"],
            "latest": [*triangle.latest, triangle.latest.sum()],
            "ultimate": [*mack.ultimate, mack.ultimate.sum()],
            "mack_error": [*mack.standard_error, mack.total_standard_error],
            "bootstrap_mean": trials.mean(axis=0),
            "bootstrap_error": trials.std(axis=0, ddof=1),
            "lower": lower,
            "upper": upper,
        }
    ).to_dict("records")
    test, residuals = calendar_year_test(triangle), residual_table(mack)
    if test.has_effect:
        notes.warn(
            f"Whole diagonals of the {basis} triangle run high or low (Mack's calendar-year test), as after a "
            "change in reserving or inflation. Consider development.latest."
        )
    by_year = residuals.groupby("calendar_year")["residual"].agg(ratios="size", mean="mean").reset_index()
    return {
        "basis": basis,
        "confidence": section.confidence,
        "years": years,
        "total": total,
        "sigma": mack.sigma,
        "residuals": residuals,
        "residuals_by_calendar_year": by_year,
        "calendar_year_test": asdict(test) | {"has_effect": test.has_effect},
    }


def loss_ratio_path(
    triangles: Mapping[str, Triangle], years: pd.DataFrame, tail: float, config: Config
) -> dict[str, Any]:
    """Intervals for each full year's estimate, and for the year to come, at the horizon and at ultimate."""
    section = config.loss_ratio_path
    assert section
    whole = needed_triangle(triangles, section.basis, "loss_ratio_path")
    premium = years.set_index("year")["on_level_premium"]
    cells = whole.cells()
    is_annual = (cells["age"] - min(whole.latest_ages)) % 12 == 0
    cells = cells[is_annual & (cells["age"] >= 12) & cells["origin"].isin(premium.index)]
    triangle = Triangle.from_cells(cells)
    if not triangle.origins:
        raise AssumptionError(
            "[loss_ratio_path] needs years of at least twelve months with premium and losses."
        )
    base = premium[list(triangle.origins)].to_numpy()
    model = fit_lognormal(triangle, base)
    random = np.random.default_rng(config.filing.seed)
    levels = [(1 - section.confidence) / 2, (1 + section.confidence) / 2]
    starts = [*zip(triangle.origins, triangle.latest / base, triangle.latest_columns + 1, strict=True)]
    distributions: tuple[Distribution, ...] = ("lognormal", "log_t")
    rows = []
    for year, ratio, step in [*starts, (triangle.origins[-1] + 1, 1.0, 0)]:
        uniforms = random.uniform(1e-12, 1 - 1e-12, (section.trials, len(model.mu) - step))
        row = {"year": year, "latest": ratio if step else 0.0, "estimate": tail * model.estimate(ratio, step)}
        for name, horizon in (("horizon", section.horizon_years), ("ultimate", len(model.mu))):
            for distribution in distributions:
                ladder, ferguson = model.future_estimates(tail * ratio, step, horizon, uniforms, distribution)
                row[f"{name}_{distribution}_chain_ladder"] = np.quantile(ladder, levels)
                row[f"{name}_{distribution}_bornhuetter_ferguson"] = np.quantile(ferguson, levels)
            exact = model.chain_ladder_interval(tail * ratio, step, horizon, section.confidence)
            row[f"{name}_lognormal_chain_ladder"] = exact
        # At ultimate there is nothing left to estimate, so the two methods are one.
        row["ultimate_lognormal_bornhuetter_ferguson"] = exact
        rows.append(row)
    year, ratio, step = starts[-1]
    ladder, ferguson = model.sample_path(tail * ratio, step, random)
    return {
        "basis": section.basis,
        "confidence": section.confidence,
        "horizon_years": section.horizon_years,
        "parameters": {"ages": triangle.ages, "mu": model.mu, "sigma": model.sigma, "count": model.count},
        "years": rows,
        "sample_path": {
            "year": year,
            "ages": triangle.ages[step - 1 :],
            "chain_ladder": ladder,
            "bornhuetter_ferguson": ferguson,
        },
    }


def backtest_results(
    triangles: Mapping[str, Triangle],
    patterns: Mapping[str, Pattern],
    years: pd.DataFrame,
    config: Config,
    quarter: Quarter,
    notes: Notes,
) -> dict[str, Any]:
    section, development = config.backtest, config.development
    assert section
    needed_triangle(
        {basis: triangles[basis] for basis in patterns.keys() & triangles.keys()},
        development.basis,
        "backtest",
    )
    tested = {basis: triangles[basis] for basis in LATEST_COLUMN if basis in triangles and basis in patterns}
    first = min(min(triangle.latest_ages) for triangle in tested.values())
    # A partial latest year shifts every age: 12, 24 and 36 become 15, 27 and 39.
    ages = [age if age in tested[development.basis].ages else age + first % 12 for age in section.ages]
    years = years.assign(levelled_premium=premium_at_one_loss_ratio(years), emerged=years["ultimate_loss"])
    selections = _past_selections(config, quarter, notes)
    errors = backtest(tested, patterns, years, ages, selections, development)
    if errors.empty:
        raise AssumptionError(
            f"[backtest] has nothing to test at ages {ages}: a year needs two years before it and twelve more "
            "months after. Supply a longer history or development.triangle, or remove [backtest]."
        )
    if selections and "selected" not in set(errors["method"]):
        notes.warn(f"None of the past selections is for a year and age that can be tested (ages {ages}).")
    return {"errors": errors, "scores": score(errors)}


def _past_selections(config: Config, quarter: Quarter, notes: Notes) -> dict[tuple[int, int], float]:
    section = config.backtest
    assert section
    month = config.filing.calendar(quarter).year_end_month
    found: dict[tuple[int, int], float] = {}

    def filed_ultimates(results: dict[str, Any]) -> dict[tuple[int, int], float]:
        is_alike = (results["period"]["year_end_month"], results["period"]["origin"]) == (
            month,
            config.filing.origin,
        )
        return {(row["year"], row["age"]): row["ultimate_loss"] for row in results["experience"] if is_alike}

    if section.filed:
        for ultimates in read_filed(config.folder, section.filed, "backtest.filed", quarter, filed_ultimates):
            found |= ultimates
    if section.selections:
        key = "backtest.selections"
        rows = read_small_table(
            config.folder, section.selections, _SELECTION_FIELDS, key, quarter, notes, ["year", "age"]
        )
        found |= {(row.year, int(row.age)): row.ultimate for row in rows.itertuples()}
    return found
