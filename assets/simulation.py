"""Studies by collective-risk simulation, and greatest-accuracy credibility."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pandas as pd

from assets.indication import YEAR_TABLES, _Indication
from assets.large_losses import _Capped, _Catastrophes
from assets.profit_model import paid_pattern
from assets.rate_change import _RateChange
from assets.stage import _YEARS, Report, StageRun, stage
from ratewright.config import Config
from ratewright.config.simulation import Simulation
from ratewright.indication.credibility import _credible_claims
from ratewright.indication.overall import experience_period
from ratewright.notes import Notes
from ratewright.simulation import book, studies
from ratewright.simulation.charges import charge_tables
from ratewright.simulation.new_exposure import price_exposure
from ratewright.simulation.reserves import reserve_intervals
from ratewright.simulation.solidity import compare_structures

_STUDY = f"{_YEARS} simulation.* filing.seed"


def _has(study: str) -> Callable[[Config], object]:
    return lambda config: config.simulation and getattr(config.simulation, study)


def _settings(run: StageRun) -> tuple[Simulation, int]:
    assert run.config.simulation
    return run.config.simulation, run.config.filing.seed


def _experience(run: StageRun) -> pd.DataFrame:
    return experience_period(run.years(*YEAR_TABLES), run.config, run.calendar, Notes())


def _book(run: StageRun) -> book.BookClaims | None:
    if "claim_sizes" not in run.stages:
        return None
    return book.book_claims(run.warehouse.read("claim_sizes"), _experience(run))


def _results(
    run: StageRun, study: str, found: dict[str, Any], path: str, value: float, how: str
) -> dict[str, Any]:
    """A study's part of the results, with its headline figure in the trail."""
    settings = [f"simulation.{study}", "simulation.trials", "filing.seed"]
    run.notes.trail.note(f"simulation.{study}.{path}", value, how, settings=settings)
    return {"simulation": {study: found, "trials": _settings(run)[0].trials}}


@stage(
    "simulation",
    ["capped_losses", "ultimate_losses"],
    when=lambda config: config.simulation and config.simulation.wants_book_claims,
    reads=_YEARS,
    tables=["claim_sizes"],
    lineage={name: ["claims.incurred", "loss_cap.cap"] for name in ("losses", "capped", "uncapped")},
)
def claim_sizes(run: StageRun) -> Report:
    """The book's own distribution of losses, capped and whole, at the level of the new rates."""
    sizes = book.claim_sizes(run.warehouse, _experience(run), run.notes)
    run.warehouse.store("claim_sizes", sizes)
    return Report(figures={"losses": int(sizes["losses"].sum())}, table="claim_sizes")


@stage(
    "simulation",
    ["claim_sizes"],
    when=_has("full_credibility"),
    supplies=["credibility.full_standard"],
    reads=_STUDY,
)
def credibility_standard(run: StageRun) -> Report:
    """The claims needed for full credibility, simulated from the sizes of claims."""
    section, seed = _settings(run)
    assert section.full_credibility
    if claims := _book(run):
        years = _experience(run)
        counted = years[_credible_claims(years, run.config)].sum() / years["claim_count"].sum()
        claims = replace(claims, claims_per_loss=claims.claims_per_loss * counted)
    found = studies.full_credibility(section, claims, seed, run.notes)
    standard, how = (
        found["standard"]["value"],
        "The simulated volume at which losses stay within the tolerance.",
    )
    supplies = {"credibility.full_standard": "simulation.full_credibility.standard.value"}
    return Report(
        _results(run, "full_credibility", found, "standard.value", standard, how),
        {"standard": standard},
        supplies=supplies if section.full_credibility.use_in_indication else {},
    )


@stage(
    "simulation",
    ["claim_sizes", "rate_change"],
    when=_has("solidity"),
    reads=f"{_STUDY} development.method development.weights",
)
def solidity(run: StageRun) -> Report:
    """A new or captive insurer's chance of a call and of failure under each quota share, capital and assessment."""
    section, seed = _settings(run)
    plan, claims = section.solidity, _book(run)
    assert plan
    if plan.left_to_book:
        filed = {
            "indication": run.get(_Indication),
            "rate_change": run.get(_RateChange),
            "catastrophes": run.get(_Catastrophes),
        }
        plan = book.book_insurer(plan, claims, paid_pattern(run), filed, run.config, run.notes)
    severity = studies.study_severity("solidity", plan.severity, claims, run.notes)
    found = compare_structures(plan, severity, section.trials, seed)
    place = found["safest"] - 1
    failure, how = (
        found["options"][place]["failure"]["value"],
        "The share of trials with a deficit after calls.",
    )
    return Report(
        _results(run, "solidity", found, f"options.{place}.failure.value", failure, how),
        {"options": len(found["options"]), "least chance of failure": failure},
    )


@stage("simulation", when=_has("new_exposure"), reads=_STUDY)
def new_exposure(run: StageRun) -> Report:
    """Rates for a new or catastrophic exposure, at the mean and at a percentile of its simulated cost."""
    section, seed = _settings(run)
    assert section.new_exposure
    found = price_exposure(section.new_exposure, section.trials, seed, run.notes)
    rate, how = (
        found["prices"][0]["rate"]["value"],
        "The mean discounted cost per exposure, loaded for expenses.",
    )
    return Report(_results(run, "new_exposure", found, "prices.0.rate.value", rate, how), {"rate": rate})


@stage("simulation", ["claim_sizes"], when=_has("charges"), reads=_STUDY)
def insurance_charges(run: StageRun) -> Report:
    """Insurance charges and savings by entry ratio, and excess loss premium factors that do not overlap them."""
    section, seed = _settings(run)
    study = section.charges
    assert study
    risk = studies.study_risk("charges", study, _book(run), run.notes)
    found = charge_tables(risk, study.entry_ratios, study.limits, section.trials, seed)
    results = _results(
        run, "charges", found, "expected_loss", risk.mean, "Expected claims times their mean size."
    )
    return Report(results, {"expected loss": risk.mean})


@stage("simulation", ["claim_sizes", "capped_losses", "ultimate_losses"], when=_has("reserves"), reads=_STUDY)
def reserve_ranges(run: StageRun) -> Report:
    """Intervals for each year's reserve and for the total, from simulated process and parameter risk."""
    section, seed = _settings(run)
    study, claims = section.reserves, _book(run)
    assert study
    if study.years:
        years = book.read_reserve_years(run.config, study, run.quarter, run.notes)
    else:
        has_paid = run.get(_Capped)["has_paid"]
        per_loss = claims.claims_per_loss if claims and not study.severity else 1.0
        years = book.reserve_years(run.years(*YEAR_TABLES), study, has_paid, per_loss)
    risk = studies.study_risk("reserves", study, claims, run.notes)
    found = reserve_intervals(years, risk, study.confidence, section.ranges, section.trials, seed)
    lower, upper = (found["added"][side]["value"] for side in ("lower", "upper"))
    results = _results(
        run, "reserves", found, "added.upper.value", upper, "The sum of the years' upper bounds."
    )
    return Report(results, {"lower": lower, "upper": upper})


@stage("simulation", when=_has("buhlmann"), reads=_STUDY)
def buhlmann_credibility(run: StageRun) -> Report:
    """Bühlmann's weight for a given prior, beside the Bayesian estimate that it approximates."""
    study = _settings(run)[0].buhlmann
    assert study
    found, trail = studies.buhlmann(study), run.notes.trail
    exposure, mean, between = (
        trail.note(f"simulation.buhlmann.{name}", found[name], how, settings=[f"simulation.buhlmann.{key}"])
        for name, how, key in (
            ("exposure", "An assumption.", "exposure"),
            ("frequency", "The prior's mean.", "frequencies"),
            ("between", "The prior's variance.", "frequencies"),
        )
    )
    k = trail.derive("simulation.buhlmann.k", mean / between)
    trail.derive("simulation.buhlmann.credibility", exposure / (exposure + k))
    return Report({"simulation": {"buhlmann": found}}, {"credibility": found["credibility"]})


@stage(
    "simulation",
    ["rating_cells", "ultimate_losses"],
    when=_has("segments"),
    reads=f"{_STUDY} classification.factors",
)
def segment_credibility(run: StageRun) -> Report:
    """Bühlmann-Straub credibility and pure premium for each segment."""
    study, columns = _settings(run)[0].segments, run.config.classification.factor_columns
    assert study
    if study.file:
        tables = {"segment": book.read_segments(run.config, study.file, run.quarter, run.notes)}
    else:
        years = book.level_factors(_experience(run))[["year", "count_factor", "size_factor"]].to_dict(
            "records"
        )
        tables = {
            name: run.warehouse.frame("simulation/segments", factor=columns[name], years=years)
            for name in study.factors or columns
        }
    found = studies.segments(tables, run.notes)
    for place, fit in enumerate(found):
        how = "The credibility-weighted mean of the segments' pure premiums."
        run.notes.trail.note(
            f"simulation.segments.{place}.collective",
            fit["collective"],
            how,
            settings=["simulation.segments"],
        )
    return Report(
        {"simulation": {"segments": found}}, {"segments": sum(len(fit["segments"]) for fit in found)}
    )
