"""Claims-made, occurrence and hybrid policies: lags, steps, prices and reserves."""

from typing import Any

import pandas as pd
from typing_extensions import TypedDict

from assets.indication import _Indication, _Unreported
from assets.premium import _Earning
from assets.stage import _CALENDAR, _EXPENSES, _PERIOD, _SHAPE, Report, StageRun, stage
from assets.trend import _Trend
from ratewright.claims_made.book import earning_terms, fit_book, in_force
from ratewright.claims_made.by_assertion import (
    _adjust_by_assertion,
    _develop_asserted,
    _develops_by_assertion,
)
from ratewright.claims_made.comparison import compare_given, compare_in_force
from ratewright.claims_made.model import LagModel
from ratewright.claims_made.pricing import price_forms, rate_level
from ratewright.claims_made.severity import Severity, select_severity
from ratewright.claims_made.ultimates import (
    adjust_ultimates,
    asserted_by_year,
    developed_claims,
    unasserted_by_year,
)
from ratewright.config import Config
from ratewright.engine.typed import result
from ratewright.periods import years_between


@result("results")
class _Lags(TypedDict):
    claims_made: dict[str, Any]
    """As `LagModel.from_results` reads it."""


@result("results.claims_made.severity")
class _ClaimCost(TypedDict):
    parameters: dict[str, Any]


def _has_costs(config: Config) -> bool:
    return bool(config.claims_made and (config.has_extracts or config.claims_made.severity.mean))


@stage(
    "claims_made",
    ["policies", "claims", "book"],
    when=lambda config: config.claims_made,
    reads=f"{_SHAPE} claims_made.* claims.path classification.factors",
    tables=["claims_made_claims", "claims_made_cover"],
    gives=[_Lags],
)
def report_lags(run: StageRun) -> Report:
    """Claims by occurrence year and lag to assertion, their frequency, and how far a hybrid brings them forward."""
    section, table = run.config.claims_made, None
    assert section
    if run.config.has_extracts:
        found = fit_book(run.warehouse, run.config, run.quarter, run._claim_columns, run.notes)
        table = "claims_made_cover"
    else:
        found = LagModel.given(section).describe(section, run.notes)
    return Report({"claims_made": found}, {"mean lag in months": found["lag"]["mean_months"]}, table)


@stage(
    "claims_made",
    ["report_lags"],
    when=lambda config: config.claims_made and config.has_extracts,
    reads="",
    tables=["claims_made_terms"],
    gives=[_Earning],
)
def mature_exposure(run: StageRun) -> Report:
    """Each term's exposure times its step: the share of an occurrence year's claims that it takes in."""
    model = LagModel.from_results(run.get(_Lags))
    terms = earning_terms(run.warehouse.read("claims_made_cover"), model)
    run.warehouse.store("claims_made_terms", terms)
    facts = {"earning": _Earning(table="claims_made_terms", is_by_quarter=False)}
    return Report(
        figures={"mature exposure": terms["exposure"].sum()}, table="claims_made_terms", facts=facts
    )


@stage(
    "claims_made",
    ["report_lags", "ultimate_losses", "trend"],
    when=lambda config: config.claims_made and config.has_extracts and config.claims_made.adjust_ultimates,
    reads=f"{_CALENDAR} claims_made.develop_by development.* selected.*",
    tables=["unasserted_by_year"],
    gives=[_Unreported],
)
def unasserted_claims(run: StageRun) -> Report:
    """Each year's claims yet to be asserted, by its own forms and steps, in place of those that its factors imply."""
    model, calendar = LagModel.from_results(run.get(_Lags)), run.calendar
    years, assertions = (
        run.years("losses_by_year", "trend_by_year", "ultimates_by_year"),
        run.warehouse.frame("claims_made/assertions"),
    )
    years["asserted"] = asserted_by_year(years["year"], assertions, calendar)
    trend = (1 + run.get(_Trend)["loss"]) / (1 + model.frequency_trend) - 1
    years = years.join(
        unasserted_by_year(
            run.warehouse.read("claims_made_cover"), list(years["year"]), model, calendar, trend
        )
    )
    if _develops_by_assertion(run.config):
        changes = run.warehouse.frame("claims_made/by_assertion", basis=run.config.development.basis)
        developed = _develop_asserted(changes, trend, run.config, calendar, run.is_known)
        found = _adjust_by_assertion(years.join(developed, on="year"), run.config, run.notes.trail)
    else:
        years["developed"] = developed_claims(
            years, assertions, model, run.config.development, calendar, run.is_known
        )
        found = adjust_ultimates(years, run.notes.trail)
    table = pd.DataFrame(found["ultimates"])
    run.warehouse.store("unasserted_by_year", table)
    added = [
        (r["year"], r["adjustment"], f"claims_made.ultimates.{r['year']}.adjustment")
        for r in found["ultimates"]
    ]
    figures, facts = (
        {"unasserted claims": table["unasserted"].sum()},
        {"unreported": _Unreported(years=added)},
    )
    return Report({"claims_made": found}, figures, "unasserted_by_year", facts=facts)


@stage(
    "claims_made",
    ["report_lags"],
    when=_has_costs,
    is_study=True,
    reads="policies claims_made.*",
    gives=[_ClaimCost],
)
def asserted_claim_cost(run: StageRun) -> Report:
    """The lognormal indemnity of an asserted claim, its defence cost, and the load for claims without payment."""
    assert run.config.claims_made
    claims = run.warehouse.frame("claims_made/costs") if run.config.has_extracts else None
    found = select_severity(run.config.claims_made, claims, run.notes).describe()
    return Report({"claims_made": {"severity": found}}, {"cost of a claim": found["per_claim"]})


@stage(
    "claims_made",
    ["report_lags", "asserted_claim_cost", "indication"],
    when=lambda config: config.claims_made,
    takes=[*_EXPENSES, "profit.provision"],
    reads=f"{_PERIOD} policies claims_made.* filing.seed premium.rate_changes",
)
def policy_forms(run: StageRun) -> Report:
    """Step factors, tails, rates, reserves and simulated funding of the three forms, side by side."""
    config, trail, lags = run.config, run.notes.trail, run.get(_Lags)
    model, severity = LagModel.from_results(lags), None
    if costs := run.find(_ClaimCost):
        severity = Severity(**costs["parameters"])
    if not config.has_extracts:
        found = {"prices": price_forms(model, severity, 0.5, config, trail)}
        found |= compare_given(model, severity, config, trail)
    else:
        ahead = years_between(run.quarter.end, run.period.average_accident_date)
        found = {"prices": price_forms(model, severity, ahead, config, trail)}
        rows = in_force(run.warehouse.read("claims_made_cover"), config, run.period)
        book = lags["claims_made"]["book"]
        found |= compare_in_force(rows, book, run.quarter.end.year, model, severity, config, trail)
        if severity and min(rows["annual_premium"].sum(), rows["rate"].sum()) > 0:
            fixed = run.get(_Indication)["fixed_expense"]
            found["indication"] = rate_level(rows, found["prices"], fixed, config, trail)
    return Report({"claims_made": found}, {"forms": len(found["prices"])})
