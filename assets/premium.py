"""Earned and on-level premium."""

from collections.abc import Callable
from datetime import date
from typing import Any

import pandas as pd
from typing_extensions import TypedDict

from assets.stage import _PERIOD, _YEARS, Report, StageRun, has_experience, has_extracts, stage
from ratewright.earning import _within, day_numbers
from ratewright.engine.typed import result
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


_CURRENT_PLAN = "rating.current_plan classification.factors"


@result("facts.earning")
class _Earning(TypedDict):
    """The hook by which a special line has its own terms earned in place of the policies'."""

    table: str
    is_by_quarter: bool
    """Its rows are earned already, each in its `quarter`."""


@result("facts.extended")
class _Extended(TypedDict):
    """The order in which a manual's tables of rows have the filing's coverages and factors."""

    scopes: list[str | None]
    factors: list[str]


@result("results.premium.written")
class _Written(TypedDict, total=False):
    """The latest written premium, for the first step of its trend."""


@result("results.premium")
class _RateLevels(TypedDict):
    rate_changes: list[dict[str, Any]]


@stage(
    "premium",
    ["policies", "book"],
    when=has_extracts,
    reads=f"{_YEARS} {_PERIOD} {_CURRENT_PLAN} limits.factors premium.on_level premium.rate_changes "
    "premium.step_one premium.latest_written",
    tables=["premium_by_quarter", "earned_by_year"],
    gives=[_Written],
    takes=[_Earning],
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
def earned_premium(run: StageRun) -> Report:
    """Premium and exposure earned to the day or by a special line's own rule, by quarter and by experience year."""
    line = run.find(_Earning)
    terms = run.warehouse.read(line["table"] if line else "policy_terms")
    by_dates = write_by_quarter if run.config.filing.origin == "policy" else earn_by_quarter
    allocate: Callable[..., pd.DataFrame] = sum_by_quarter if line and line["is_by_quarter"] else by_dates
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


def _at_current_rates(run: StageRun, terms: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, Any]]:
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
        if config.premium.on_level == "extension":
            scope = run.get(_Extended)["scopes"].index(config._given.get("coverage"))
            by_manual = run.warehouse.frame("manual/own_terms", scope=scope)
            rerated = (by_manual["rated"] + by_manual["unpriced"] * factor).to_numpy(float)
    terms = terms.assign(rerated=rerated)
    if config.limits and config.limits.factors:
        terms["basic_share"], by_limit = _basic_shares(run.warehouse, config, run.notes)
        results["limits"] = {"premium": by_limit}
    if config.premium.step_one == "latest_written" and not config.premium.latest_written:
        results["premium"] = {"written": _latest_written(terms, run.calendar)}
    return terms, results


@stage(
    "premium",
    ["earned_premium", "aggregate_experience", "book", "dated_selections"],
    when=has_experience,
    reads=f"{_YEARS} {_PERIOD} premium.on_level premium.rate_changes premium.development "
    "selected.* trend.average_dates",
    tables=["premium_by_year"],
    gives=[_RateLevels],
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
def on_level_premium(run: StageRun) -> Report:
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


def rate_changes(run: StageRun) -> list[tuple[date, float]]:
    """The changes that `on_level_premium` applied, oldest first."""
    history = run.get(_RateLevels)["rate_changes"]
    return [(date.fromisoformat(row["date"]), row["change"]) for row in history]


def _levels(run: StageRun) -> dict[str, Any]:
    """The same as the queries take them: the `changes` at renewal, and those `in_force`."""
    history = run.get(_RateLevels)["rate_changes"]
    pairs = list(zip(rate_changes(run), history, strict=True))
    return {
        "changes": [change for change, row in pairs if "in_force" not in row],
        "in_force": [change for change, row in pairs if "in_force" in row],
    }
