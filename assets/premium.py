"""Earned and on-level premium."""

from collections.abc import Callable
from datetime import date
from typing import Any

import pandas as pd

from assets.run import Run
from assets.stage import Report, has_experience, has_extracts, stage
from ratewright.earning import _within, day_numbers
from ratewright.errors import AssumptionError
from ratewright.indication.overall import experience_period
from ratewright.notes import Notes
from ratewright.premium.basic_limits import _basic_shares
from ratewright.premium.by_year import (
    _latest_written,
    on_level_quarters,
    on_level_years,
    rate_history,
    sum_by_year,
)
from ratewright.premium.earning import earn_by_quarter, sum_by_quarter, write_by_quarter
from ratewright.rating.extension import extend_exposures
from ratewright.rating.plan_file import read_current_plan
from ratewright.trail.sums import record_premium

_TERM = ["policies.effective_date", "policies.expiration_date"]


@stage(
    "premium",
    ["policies", "book", "earning_curve", "mature_exposure"],
    when=has_extracts,
    lineage={
        "year": _TERM,
        **{name: ["policies.exposure", *_TERM] for name in ("exposure", "accident_day")},
        "premium": ["policies.premium", *_TERM],
        **{
            name: ["policies.premium", "policies.written_date", *_TERM]
            for name in ("rerated_premium", "written_day")
        },
    },
)
def earned_premium(run: Run) -> Report:
    """Premium and exposure earned to the day or by a warranty's curve, by quarter and by experience year."""
    allocate: Callable[..., pd.DataFrame]
    if run.config.warranty:
        terms, allocate = run.warehouse.read("warranty_earning"), sum_by_quarter
    else:
        terms = run.warehouse.read("claims_made_terms" if run.config.claims_made else "policy_terms")
        allocate = write_by_quarter if run.config.filing.origin == "policy" else earn_by_quarter
    terms, results = _at_current_rates(run, terms)
    if (exclusions := run._exclusions).cuts:
        terms = _within(terms, exclusions.kept, by_writing=run.config.filing.origin == "policy")
        if terms.empty:
            raise AssumptionError(
                "filing.exclude and filing.losses_from leave no premium. Check their dates."
            )
    last = run.calendar._last_quarter
    quarters = allocate(terms, last, terms["rerated"].to_numpy())
    if quarters.empty:
        raise AssumptionError(f"No premium is earned by {last.end}. Check filing.lag_months and --quarter.")
    shares = {}
    if "basic_share" in terms:
        basic = allocate(terms, last, (terms["premium"] * terms["basic_share"]).to_numpy())["rerated_premium"]
        quarters["basic_premium"], shares["basic_share"] = basic, (basic / quarters["premium"]).fillna(1.0)
    run.warehouse.store("premium_by_quarter", on_level_quarters(quarters.assign(**shares)))
    years = sum_by_year(quarters, run.calendar)
    run.warehouse.store("earned_by_year", years)
    record_premium(run.notes.trail, years, run.config, run.calendar, exclusions)
    figures = {"premium": quarters["premium"].sum(), "exposure": quarters["exposure"].sum()}
    return Report(results, figures, "earned_by_year")


def _at_current_rates(run: Run, terms: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The terms with `rerated` and any `basic_share`, and what the results show of those."""
    config, results = run.config, dict[str, Any]()
    if config.premium.on_level == "extension" and (plan := read_current_plan(config, run.quarter, run.notes)):
        rerated = extend_exposures(run.warehouse, plan, config)
    else:
        history, written = rate_history(config, run.period, Notes()), day_numbers(terms["written_date"])
        factor = history.factor_when_written(written)
        if history.in_force:
            factor = history._factor_of_terms(
                written, day_numbers(terms["effective_date"]), day_numbers(terms["expiration_date"])
            )
        rerated = terms["premium"].to_numpy() * factor
    terms = terms.assign(rerated=rerated)
    if config.limits and config.limits.factors:
        terms["basic_share"], by_limit = _basic_shares(run.warehouse, config, run.notes)
        results["limits"] = {"premium": by_limit}
    if config.premium.step_one == "latest_written" and not config.premium.latest_written:
        results["premium"] = {"written": _latest_written(terms, run.calendar)}
    return terms, results


@stage(
    "premium",
    ["earned_premium", "aggregate_experience", "book"],
    when=has_experience,
    lineage={
        "earned_premium": ["earned_premium.premium", "aggregate_experience.earned_premium"],
        "on_level_factor": ["earned_premium.premium", "earned_premium.rerated_premium"],
        "on_level_premium": [
            "earned_premium.premium",
            "earned_premium.rerated_premium",
            "aggregate_experience.earned_premium",
        ],
        "accident_date": ["earned_premium.accident_day"],
        "written_date": ["earned_premium.written_day"],
    },
)
def on_level_premium(run: Run) -> Report:
    """Each year's premium at today's rates, by the parallelogram, by policies' dates, or by extension of exposures."""
    history = rate_history(run.config, run.period, run.notes)
    earned = run.warehouse.read("earned_by_year")
    years = on_level_years(earned, history, run.config, run.calendar, run.notes, run._exclusions)
    filed = experience_period(years, run.config, run.calendar, run.notes, run._exclusions)
    run.warehouse.store("premium_by_year", years)
    changes = [
        {"date": day, "change": change, "level": level}
        | ({"in_force": True} if (day, change) in history.in_force else {})
        for (day, change), level in zip(history.changes, history.levels[1:], strict=True)
    ]
    method = run.config.premium.on_level if run.config.has_extracts else "parallelogram"
    results = {
        "premium": {"on_level": method, "current_rate_level": history.current_level, "rate_changes": changes}
    }
    figures = {"on-level premium": filed["on_level_premium"].sum(), "rate level": history.current_level}
    return Report(results, figures, "premium_by_year")


def rate_changes(run: Run) -> list[tuple[date, float]]:
    """The changes that `on_level_premium` applied, oldest first."""
    history = run.results_of("on_level_premium")["premium"]["rate_changes"]
    return [(date.fromisoformat(row["date"]), row["change"]) for row in history]


def _levels(run: Run) -> dict[str, Any]:
    """The same as the queries take them: the `changes` at renewal, and those `in_force`."""
    history = run.results_of("on_level_premium")["premium"]["rate_changes"]
    pairs = list(zip(rate_changes(run), history, strict=True))
    return {
        "changes": [change for change, row in pairs if "in_force" not in row],
        "in_force": [change for change, row in pairs if "in_force" in row],
    }
