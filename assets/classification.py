"""Rating cells, GLM relativities, and the tests of the models."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd
from typing_extensions import TypedDict

from assets.indication import _Indication
from assets.intake import _Caps
from assets.large_losses import _Catastrophes, _Excess, _Provisions
from assets.premium import _CURRENT_PLAN, _levels
from assets.quality import _ClaimLedger
from assets.stage import _YEARS, Report, StageRun, stage
from ratewright.classification.catastrophes import _share_catastrophes
from ratewright.classification.cells import CellSource
from ratewright.classification.counts import compare_counts
from ratewright.classification.development import _develop_by_class
from ratewright.classification.diagnostics import diagnose
from ratewright.classification.fitting import _fit_classes, model_spec
from ratewright.classification.loads import _multiply
from ratewright.classification.offsets import _Offsets
from ratewright.classification.reversals import _mention_reversals
from ratewright.classification.selection import select_terms
from ratewright.classification.validation import validate
from ratewright.config import Config
from ratewright.engine.typed import result
from ratewright.rating.order import named_levels
from ratewright.rating.plan import Plan
from ratewright.rating.plan_file import read_current_plan

_KNOWN = ["rating_cells", "class_development", "increased_limits", "deductibles"]
"""The cells, and the stages that give their offsets."""
_MODELLED = [*_KNOWN, "model_selection"]


_CELLS = f"{_YEARS} filing.seed classification.factors classification.year_weights large_losses.spread"
_MODELS = f"{_CELLS} classification.*"
_ORDERED = "increased_limits.factor increased_limits.amounts deductibles.factor deductibles.amounts"
"""With `classification.*`, what says that a factor's levels have an order."""


@result("facts")
class _Priced(TypedDict):
    priced: dict[str, Any]
    """The relativities of a factor that is priced from the sizes of claims, by level."""


@result("results")
class _ClassDevelopment(TypedDict):
    class_development: list[dict[str, Any]]


@result("results.model_selection")
class _Selection(TypedDict):
    terms: dict[str, list[str]]


@result("results.classification")
class _Models(TypedDict, total=False):
    base_levels: dict[str, str]
    """Absent if the models did not converge."""


@result("facts")
class _Fitted(TypedDict):
    relativities: dict[str, dict[str, Any]]
    volumes: dict[str, Any]


@result("results")
class _Relativities(TypedDict):
    relativities: dict[str, dict[str, Any]]


@result("facts")
class _ClassCatastrophes(TypedDict):
    catastrophes: dict[str, Any]


@result("facts")
class _CurrentPlan(TypedDict):
    plan: dict[str, Any]
    """The fields of a `Plan`."""


@stage(
    "rating",
    when=lambda config: config.rating and config.rating.current_plan,
    reads=_CURRENT_PLAN,
    gives=[_CurrentPlan],
)
def current_plan(run: StageRun) -> Report:
    """The rates that are in effect, as their file gives them."""
    plan = read_current_plan(run.config, run.quarter, run.notes)
    assert plan
    return Report(
        figures={"base rate": plan.base_rate, "factors": len(plan.relativities)}, facts={"plan": asdict(plan)}
    )


def _current_plan(run: StageRun) -> Plan | None:
    return Plan(**read["plan"]) if (read := run.find(_CurrentPlan)) else None


def _has_factors(config: Config) -> bool:
    return bool(config.classification.factors)


def cell_source(run: StageRun) -> CellSource:
    cap = run.get(_Caps)["cap"]
    assert cap
    return CellSource(run.warehouse, run.config, run.calendar, cap, run._exclusions)


def _offsets(run: StageRun) -> _Offsets:
    """For the stages after those of `_KNOWN`."""
    priced = {factor: levels for cover in run.every(_Priced) for factor, levels in cover["priced"].items()}
    paces = run.find(_ClassDevelopment)
    return _Offsets(priced, paces["class_development"] if paces else ())


def _net_source(run: StageRun) -> CellSource:
    return replace(cell_source(run), _offsets=_offsets(run))


def _candidate_terms(run: StageRun) -> dict[str, list[str]]:
    priced, terms = _offsets(run).priced, run.config.classification.model_terms
    return {model: [name for name in names if name not in priced] for model, names in terms.items()}


def _selected_terms(run: StageRun) -> dict[str, list[str]]:
    chosen = run.find(_Selection)
    return chosen["terms"] if chosen else _candidate_terms(run)


def _perils(run: StageRun) -> list[str]:
    return [row["peril"] for row in run.get(_ClaimLedger)["perils"]]


@stage(
    "classification",
    ["policies", "capped_losses"],
    when=_has_factors,
    reads=f"{_CELLS} rating.current_plan",
    tables=["rating_cells"],
    lineage={
        "year": ["policies.effective_date", "claims.loss_date"],
        "exposure": ["policies.exposure", "policies.effective_date", "policies.expiration_date"],
        **{name: ["claims.incurred", "loss_cap.cap"] for name in ("claims", "loss")},
    },
)
def rating_cells(run: StageRun) -> Report:
    """Exposure, claims and capped losses for each year and combination of rating levels."""
    rating, source = run.config.rating, cell_source(run)
    # Without a plan, only the premium shows what the current relativities are.
    (replace(source, _rate_levels=_levels(run)) if rating and not rating.current_plan else source).create(
        "rating_cells"
    )
    return Report(figures={"cells": run.warehouse.count("rating_cells")}, table="rating_cells")


@stage(
    "classification",
    ["capped_losses"],
    when=_has_factors,
    reads=f"{_MODELS} reasons",
    gives=[_ClassDevelopment],
)
def class_development(run: StageRun) -> Report:
    """The factors and perils whose losses develop at their own pace, and how much of each level's is in so far."""
    found = _develop_by_class(cell_source(run), run.is_known, run.notes)
    return Report(
        {"class_development": found} if found else {},
        {"developed apart": ", ".join(row["factor"] for row in found) or "none"},
    )


@stage(
    "classification",
    _KNOWN,
    when=lambda c: _has_factors(c) and c.classification.selection != "none",
    is_study=True,
    reads=_MODELS,
    gives=[_Selection],
)
def model_selection(run: StageRun) -> Report:
    """The terms that a stepwise search keeps for frequency and for severity, by AIC, BIC or cross-validation."""
    section, source = run.config.classification, _net_source(run)
    cells = source.fresh(folds=section.folds) if section.selection == "cross_validation" else source.read()
    found = select_terms(cells, model_spec(cells, section, _candidate_terms(run)))
    return Report(
        {"model_selection": found},
        {model: ", ".join(terms) or "none" for model, terms in found["terms"].items()},
    )


@stage(
    "classification",
    [*_MODELLED, "excess_load"],
    when=_has_factors,
    reads=f"{_MODELS} large_losses.spread_by limits rating.factors reasons",
    gives=[_Models, _Fitted],
    queries_of=["rating_cells"],
)
def class_models(run: StageRun) -> Report:
    """GLMs of frequency and severity, or of pure premium, on capped losses; and the classes that bear the excess."""
    load, unreported = run.get(_Excess)["excess_load"], None
    if not run.coverage.has_history and "incurred_cdf" in (years := run.years("development_by_year")):
        unreported = dict(zip(years["year"], 1 - 1 / years["incurred_cdf"].clip(lower=1), strict=True))
    results, volumes = _fit_classes(
        _net_source(run), _perils(run), _selected_terms(run), load, unreported, run.notes
    )
    facts = {"relativities": results.pop("relativities"), "volumes": volumes}
    return Report(results, {"models": len(results.get("classification", {}).get("models", ()))}, facts=facts)


def _volumes(run: StageRun) -> dict[str, pd.DataFrame]:
    return {name: pd.DataFrame(own).set_index("level") for name, own in run.get(_Fitted)["volumes"].items()}


@stage(
    "classification",
    ["class_models", "indication"],
    when=_has_factors,
    reads=f"{_MODELS} {_ORDERED} catastrophes.* rating reasons",
    tables=["relativities"],
    gives=[_Relativities, _ClassCatastrophes],
    queries_of=["rating_cells"],
    lineage={
        name: ["rating_cells.exposure", "rating_cells.claims", "rating_cells.loss"]
        for name in ("indicated", "lower", "upper", "one_way", "frequency", "severity")
    }
    | {"capped_loss": ["rating_cells.loss"]},
)
def relativities(run: StageRun) -> Report:
    """Each level's relativity of expected losses, with its interval: the models', and its own catastrophes."""
    config, fitted = run.config, run.get(_Fitted)["relativities"]
    results: dict[str, Any] = {"relativities": fitted}
    by_level, evidence = dict[str, pd.DataFrame](), list[dict[str, Any]]()
    if fitted:
        priced = _offsets(run).priced
        volumes = {
            name: own.assign(relativity=[fitted[name][level]["indicated"] for level in own.index])
            for name, own in _volumes(run).items()
            if name in config.classification.factors and name not in priced
        }
        by_level, evidence = _share_catastrophes(
            cell_source(run),
            volumes,
            {**run.get(_Catastrophes), **(run.find(_Provisions) or {"provisions": []})},
            run.get(_Indication)["pure_premium"]["loss_cost"],
            run.notes,
        )
    for name, own in by_level.items():
        _multiply(fitted[name], "catastrophes", own["multiplier"], run.get(_Models)["base_levels"][name])
        results["class_loads"] = {"catastrophes": evidence}
    if not config.rating:
        indicated = {
            name: {level: row["indicated"] for level, row in levels.items() if row["status"] != "no_claims"}
            for name, levels in fitted.items()
        }
        _mention_reversals(indicated, "indicated", config, run.notes)
    rows = [
        {"factor": factor, "level": level, **figures}
        for factor, levels in results["relativities"].items()
        for level, figures in levels.items()
    ]
    run.warehouse.store("relativities", pd.DataFrame(rows, columns=None if rows else ["factor", "level"]))
    return Report(
        results,
        {"factors": len(results["relativities"]), "levels": len(rows)},
        "relativities",
        facts={"catastrophes": {name: own.to_dict("index") for name, own in by_level.items()}},
    )


@stage(
    "classification",
    _MODELLED,
    when=lambda c: _has_factors(c) and c.classification.compare_families,
    is_study=True,
    reads=_MODELS,
)
def count_families(run: StageRun) -> Report:
    """Poisson, negative binomial and generalised Poisson counts side by side, with likelihood ratios, AIC and BIC."""
    section, units = run.config.classification, _net_source(run).fresh(alike=True)
    spec = model_spec(units, section, _selected_terms(run))
    rows = compare_counts(*spec.count_problem(units), spec.frequency_link, section.max_iterations)
    best = min((row for row in rows if row["converged"]), key=lambda row: row["aic"])
    return Report({"count_families": rows}, {"lowest AIC": best["family"]})


def _is_diagnosed(config: Config) -> bool:
    return _has_factors(config) and config.classification.diagnostics


@stage("classification", _MODELLED, when=_is_diagnosed, is_study=True, reads=_MODELS)
def model_diagnostics(run: StageRun) -> Report:
    """Cramér's V between factors, type III tests, each factor's consistency over time, and residuals."""
    cells = _net_source(run).read()
    found = diagnose(cells, model_spec(cells, run.config.classification, _selected_terms(run)))
    significant = sum(row["p_value"] < 0.05 for row in found["type_three"])
    return Report(
        {"model_diagnostics": found},
        {"terms tested": len(found["type_three"]), "significant at 5%": significant},
    )


@stage("classification", [*_MODELLED, "current_plan"], when=_is_diagnosed, is_study=True, reads=_MODELS)
def model_validation(run: StageRun) -> Report:
    """Deviance, Gini and lift on policies held out of the fit, and double lift against the current plan."""
    config = run.config
    cells, plan = _net_source(run).fresh(folds=config.classification.folds), _current_plan(run)
    spec = model_spec(cells, config.classification, _selected_terms(run))
    found = validate(
        cells,
        spec,
        plan.rates(named_levels(cells, config)) / np.asarray(cells.get("priced", 1.0)) if plan else None,
    )
    return Report(
        {"model_validation": found}, {"Gini": found["gini"], "holdout claims": found["holdout_claims"]}
    )
