"""Rating cells and GLM relativities."""

from datetime import timedelta

import pandas as pd

from assets.run import Run
from assets.stage import Report, stage
from ratewright.classification.relativities import fit_relativities
from ratewright.config import Config


def _has_factors(config: Config) -> bool:
    return bool(config.classification.factors)


@stage("classification", ["policies", "capped_losses"], when=_has_factors)
def rating_cells(run: Run) -> Report:
    """Exposure, claims and capped losses for each year and combination of rating levels."""
    calendar = run.calendar
    run.warehouse.create(
        "rating_cells",
        "classification/cells",
        factors=list(run.config.classification.factor_columns.values()),
        years=[
            {"year": year, "starts": calendar.start(year), "ends": calendar.end(year) + timedelta(1)}
            for year in calendar.latest_years(run.config.filing.experience_years)
        ],
        offset=calendar.offset,
        spread=run.config.large_losses.spread,
        cap=run.results_of("loss_cap")["large_losses"]["cap"],
    )
    return Report(figures={"cells": run.warehouse.count("rating_cells")}, table="rating_cells")


@stage("classification", ["rating_cells", "excess_load"], when=_has_factors)
def relativities(run: Run) -> Report:
    """Each level's relativity with its interval, from a Poisson frequency GLM and a gamma severity GLM."""
    load = run.results_of("excess_load")["large_losses"]["excess_load"]
    results = fit_relativities(run.warehouse.read("rating_cells"), run.config.classification, run.notes, load)
    rows = [
        {"factor": factor, "level": level, **figures}
        for factor, levels in results["relativities"].items()
        for level, figures in levels.items()
    ]
    run.warehouse.store("relativities", pd.DataFrame(rows, columns=None if rows else ["factor", "level"]))
    return Report(results, {"factors": len(results["relativities"]), "levels": len(rows)}, "relativities")
