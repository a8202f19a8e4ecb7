"""Rating cells, GLM relativities, and the tests of the models."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from assets.premium import _levels
from assets.run import Run
from assets.stage import Report, stage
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
from ratewright.rating.order import named_levels
from ratewright.rating.plan_file import read_current_plan

_KNOWN = ["rating_cells", "class_development", "increased_limits", "deductibles"]
"""The cells, and the stages that give their offsets."""
_MODELLED = [*_KNOWN, "model_selection"]


def _has_factors(config: Config) -> bool:
    return bool(config.classification.factors)


def cell_source(run: Run) -> CellSource:
    return CellSource(
        run.warehouse,
        run.config,
        run.calendar,
        run.results_of("loss_cap")["large_losses"]["cap"],
        run._exclusions,
    )


def _offsets(run: Run) -> _Offsets:
    """For the stages after those of `_KNOWN`."""
    priced = {
        factor: levels
        for name in ("increased_limits", "deductibles")
        if name in run.stages
        for factor, levels in run.record(name)["facts"]["priced"].items()
    }
    return _Offsets(priced, run.results_of("class_development").get("class_development", ()))


def _net_source(run: Run) -> CellSource:
    return replace(cell_source(run), _offsets=_offsets(run))


def _candidate_terms(run: Run) -> dict[str, list[str]]:
    priced, terms = _offsets(run).priced, run.config.classification.model_terms
    return {model: [name for name in names if name not in priced] for model, names in terms.items()}


def _selected_terms(run: Run) -> dict[str, list[str]]:
    chosen = run.results_of("model_selection") if "model_selection" in run.stages else {}
    terms: dict[str, list[str]] = chosen.get("model_selection", {}).get("terms") or _candidate_terms(run)
    return terms


@stage(
    "classification",
    ["policies", "capped_losses"],
    when=_has_factors,
    lineage={
        "year": ["policies.effective_date", "claims.loss_date"],
        "exposure": ["policies.exposure", "policies.effective_date", "policies.expiration_date"],
        **{name: ["claims.incurred", "loss_cap.cap"] for name in ("claims", "loss")},
    },
)
def rating_cells(run: Run) -> Report:
    """Exposure, claims and capped losses for each year and combination of rating levels."""
    rating, source = run.config.rating, cell_source(run)
    # Without a plan, only the premium shows what the current relativities are.
    (replace(source, _rate_levels=_levels(run)) if rating and not rating.current_plan else source).create(
        "rating_cells"
    )
    return Report(figures={"cells": run.warehouse.count("rating_cells")}, table="rating_cells")


@stage("classification", ["capped_losses"], when=_has_factors)
def class_development(run: Run) -> Report:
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
)
def model_selection(run: Run) -> Report:
    """The terms that a stepwise search keeps for frequency and for severity, by AIC, BIC or cross-validation."""
    section, source = run.config.classification, _net_source(run)
    cells = source.fresh(folds=section.folds) if section.selection == "cross_validation" else source.read()
    found = select_terms(cells, model_spec(cells, section, _candidate_terms(run)))
    return Report(
        {"model_selection": found},
        {model: ", ".join(terms) or "none" for model, terms in found["terms"].items()},
    )


@stage("classification", [*_MODELLED, "excess_load"], when=_has_factors)
def class_models(run: Run) -> Report:
    """GLMs of frequency and severity, or of pure premium, on capped losses; and the classes that bear the excess."""
    load, unreported = run.results_of("excess_load")["large_losses"]["excess_load"], None
    perils = [row["peril"] for row in run.results_of("claims")["data"]["claims"]["perils"]]
    if not run.coverage.has_history and "incurred_cdf" in (years := run.years("development_by_year")):
        unreported = dict(zip(years["year"], 1 - 1 / years["incurred_cdf"].clip(lower=1), strict=True))
    results, volumes = _fit_classes(
        _net_source(run), perils, _selected_terms(run), load, unreported, run.notes
    )
    facts = {"relativities": results.pop("relativities"), "volumes": volumes}
    return Report(results, {"models": len(results.get("classification", {}).get("models", ()))}, facts=facts)


def _volumes(run: Run) -> dict[str, pd.DataFrame]:
    return {
        name: pd.DataFrame(own).set_index("level")
        for name, own in run.record("class_models")["facts"]["volumes"].items()
    }


@stage(
    "classification",
    ["class_models", "indication"],
    when=_has_factors,
    lineage={
        name: ["rating_cells.exposure", "rating_cells.claims", "rating_cells.loss"]
        for name in ("indicated", "lower", "upper", "one_way", "frequency", "severity")
    }
    | {"capped_loss": ["rating_cells.loss"]},
)
def relativities(run: Run) -> Report:
    """Each level's relativity of expected losses, with its interval: the models', and its own catastrophes."""
    config, fitted = run.config, run.record("class_models")["facts"]["relativities"]
    results: dict[str, Any] = {"relativities": fitted}
    by_level, evidence = dict[str, pd.DataFrame](), list[dict[str, Any]]()
    if fitted:
        priced = _offsets(run).priced
        volumes = {
            name: own.assign(relativity=[fitted[name][level]["indicated"] for level in own.index])
            for name, own in _volumes(run).items()
            if name in config.classification.factors and name not in priced
        }
        provisions = (
            run.results_of("catastrophe_costs")["catastrophes"] if "catastrophe_costs" in run.stages else {}
        )
        by_level, evidence = _share_catastrophes(
            cell_source(run),
            volumes,
            run.results_of("catastrophe_provision")["catastrophes"] | provisions,
            run.results_of("indication")["indication"]["pure_premium"]["loss_cost"],
            run.notes,
        )
    for name, own in by_level.items():
        _multiply(
            fitted[name],
            "catastrophes",
            own["multiplier"],
            run.results_of("class_models")["classification"]["base_levels"][name],
        )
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
)
def count_families(run: Run) -> Report:
    """Poisson, negative binomial and generalised Poisson counts side by side, with likelihood ratios, AIC and BIC."""
    section, units = run.config.classification, _net_source(run).fresh(alike=True)
    spec = model_spec(units, section, _selected_terms(run))
    rows = compare_counts(*spec.count_problem(units), spec.frequency_link, section.max_iterations)
    best = min((row for row in rows if row["converged"]), key=lambda row: row["aic"])
    return Report({"count_families": rows}, {"lowest AIC": best["family"]})


def _is_diagnosed(config: Config) -> bool:
    return _has_factors(config) and config.classification.diagnostics


@stage("classification", _MODELLED, when=_is_diagnosed, is_study=True)
def model_diagnostics(run: Run) -> Report:
    """Cramér's V between factors, type III tests, each factor's consistency over time, and residuals."""
    cells = _net_source(run).read()
    found = diagnose(cells, model_spec(cells, run.config.classification, _selected_terms(run)))
    significant = sum(row["p_value"] < 0.05 for row in found["type_three"])
    return Report(
        {"model_diagnostics": found},
        {"terms tested": len(found["type_three"]), "significant at 5%": significant},
    )


@stage("classification", _MODELLED, when=_is_diagnosed, is_study=True)
def model_validation(run: Run) -> Report:
    """Deviance, Gini and lift on policies held out of the fit, and double lift against the current plan."""
    config = run.config
    cells, plan = (
        _net_source(run).fresh(folds=config.classification.folds),
        read_current_plan(config, run.quarter, run.notes),
    )
    spec = model_spec(cells, config.classification, _selected_terms(run))
    found = validate(
        cells,
        spec,
        plan.rates(named_levels(cells, config)) / np.asarray(cells.get("priced", 1.0)) if plan else None,
    )
    return Report(
        {"model_validation": found}, {"Gini": found["gini"], "holdout claims": found["holdout_claims"]}
    )
