"""Rating cells, GLM relativities, and the tests of the models."""

import pandas as pd

from assets.run import Run
from assets.stage import Report, stage
from ratewright.classification.cells import CellSource
from ratewright.classification.counts import compare_counts
from ratewright.classification.diagnostics import diagnose
from ratewright.classification.fitting import fit_classification, model_spec
from ratewright.classification.selection import select_terms
from ratewright.classification.validation import validate
from ratewright.config import Config
from ratewright.rating.order import named_levels
from ratewright.rating.plan_file import read_current_plan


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


def _selected_terms(run: Run) -> dict[str, list[str]] | None:
    if "model_selection" not in run.stages:
        return None
    terms: dict[str, list[str]] | None = (
        run.results_of("model_selection").get("model_selection", {}).get("terms")
    )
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
    cell_source(run).create("rating_cells")
    return Report(figures={"cells": run.warehouse.count("rating_cells")}, table="rating_cells")


@stage(
    "classification",
    ["rating_cells"],
    when=lambda c: _has_factors(c) and c.classification.selection != "none",
    is_study=True,
)
def model_selection(run: Run) -> Report:
    """The terms that a stepwise search keeps for frequency and for severity, by AIC, BIC or cross-validation."""
    section, source = run.config.classification, cell_source(run)
    cells = source.fresh(folds=section.folds) if section.selection == "cross_validation" else source.read()
    found = select_terms(cells, model_spec(cells, section))
    return Report(
        {"model_selection": found},
        {model: ", ".join(terms) or "none" for model, terms in found["terms"].items()},
    )


@stage(
    "classification",
    ["rating_cells", "model_selection", "excess_load"],
    when=_has_factors,
    lineage={
        name: ["rating_cells.exposure", "rating_cells.claims", "rating_cells.loss"]
        for name in ("indicated", "lower", "upper", "one_way", "frequency", "severity")
    }
    | {"capped_loss": ["rating_cells.loss"]},
)
def relativities(run: Run) -> Report:
    """Each level's relativity with its interval, from GLMs of frequency and severity or of pure premium."""
    load = run.results_of("excess_load")["large_losses"]["excess_load"]
    perils = [row["peril"] for row in run.results_of("claims")["data"]["claims"]["perils"]]
    results = fit_classification(cell_source(run), perils, _selected_terms(run), load, run.notes)
    rows = [
        {"factor": factor, "level": level, **figures}
        for factor, levels in results["relativities"].items()
        for level, figures in levels.items()
    ]
    run.warehouse.store("relativities", pd.DataFrame(rows, columns=None if rows else ["factor", "level"]))
    return Report(results, {"factors": len(results["relativities"]), "levels": len(rows)}, "relativities")


@stage(
    "classification",
    ["rating_cells", "model_selection"],
    when=lambda c: _has_factors(c) and c.classification.compare_families,
    is_study=True,
)
def count_families(run: Run) -> Report:
    """Poisson, negative binomial and generalised Poisson counts side by side, with likelihood ratios, AIC and BIC."""
    section, units = run.config.classification, cell_source(run).fresh(alike=True)
    spec = model_spec(units, section, _selected_terms(run))
    rows = compare_counts(*spec.count_problem(units), spec.frequency_link, section.max_iterations)
    best = min((row for row in rows if row["converged"]), key=lambda row: row["aic"])
    return Report({"count_families": rows}, {"lowest AIC": best["family"]})


def _is_diagnosed(config: Config) -> bool:
    return _has_factors(config) and config.classification.diagnostics


@stage("classification", ["rating_cells", "model_selection"], when=_is_diagnosed, is_study=True)
def model_diagnostics(run: Run) -> Report:
    """Cramér's V between factors, type III tests, each factor's consistency over time, and residuals."""
    cells = cell_source(run).read()
    found = diagnose(cells, model_spec(cells, run.config.classification, _selected_terms(run)))
    significant = sum(row["p_value"] < 0.05 for row in found["type_three"])
    return Report(
        {"model_diagnostics": found},
        {"terms tested": len(found["type_three"]), "significant at 5%": significant},
    )


@stage("classification", ["rating_cells", "model_selection"], when=_is_diagnosed, is_study=True)
def model_validation(run: Run) -> Report:
    """Deviance, Gini and lift on policies held out of the fit, and double lift against the current plan."""
    config = run.config
    cells, plan = (
        cell_source(run).fresh(folds=config.classification.folds),
        read_current_plan(config, run.quarter, run.notes),
    )
    spec = model_spec(cells, config.classification, _selected_terms(run))
    found = validate(cells, spec, plan.rates(named_levels(cells, config)) if plan else None)
    return Report(
        {"model_validation": found}, {"Gini": found["gini"], "holdout claims": found["holdout_claims"]}
    )
