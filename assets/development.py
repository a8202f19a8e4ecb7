"""Triangles, development factors and ultimate losses."""

from typing import Any

import pandas as pd
from typing_extensions import TypedDict

from assets.large_losses import _Capped
from assets.stage import _BOOK, _YEARS, Report, StageRun, has_experience, stage
from ratewright.config import Config
from ratewright.development.by_year import (
    _with_selected_factors,
    _with_unexpired,
    factors_by_year,
    select_patterns,
    summarise,
)
from ratewright.development.derivation import record_averages
from ratewright.development.factors import Pattern
from ratewright.development.implied import implied_factors
from ratewright.development.methods import select_ultimates, weights_of
from ratewright.development.triangle import yearly_triangle
from ratewright.earning import _within
from ratewright.engine.typed import result
from ratewright.errors import ConfigError
from ratewright.intake.experience_file import latest_quarter
from ratewright.intake.triangle_file import read_triangles
from ratewright.premium.earning import _shares_earned
from ratewright.selections import _select_yearly
from ratewright.trail.sums import record_triangle
from ratewright.triangle import Triangle


@result("facts.ultimates")
class _SimulatedUltimates(TypedDict):
    """The hook by which a special line offers its own `capped_ultimate` of each `year`."""

    table: str


@result("results.development")
class _Development(TypedDict):
    patterns: dict[str, dict[str, Any]]


def _patterns(run: StageRun) -> dict[str, Pattern]:
    patterns = run.get(_Development)["patterns"]
    return {
        name: Pattern(tuple(p["ages"]), tuple(p["age_to_age"]), p["tail"]) for name, p in patterns.items()
    }


def stored_triangles(run: StageRun) -> dict[str, Triangle]:
    cells = run.warehouse.read("triangles")
    return {measure: Triangle.from_cells(own) for measure, own in cells.groupby("measure")}


def _from_claims(run: StageRun, config: Config) -> dict[str, Triangle]:
    changes, calendar = run.warehouse.read("loss_changes"), run.calendar
    first = int(run.warehouse.read("yearly_caps")["year"].min())
    step = 3 if config.development.grain == "quarterly" else 12
    measures = ["incurred", "uncapped", "count"]
    if run.get(_Capped)["has_paid"]:
        measures.append("paid")
    triangles = {m: yearly_triangle(changes, m, calendar, first, step, run.is_known) for m in measures}
    if (months := calendar.age(calendar.latest_year)) < 12:
        for m in measures:
            triangles[f"{m}_part"] = yearly_triangle(
                changes, m, calendar, first, step, run.is_known, months // 3
            )
    return triangles


def _is_backfill(run: StageRun) -> bool:
    """Whether the data would allow a later quarter."""
    if run.config.experience:
        return run.quarter < latest_quarter(run.warehouse.read("experience_rows"), run.config)
    return any(quarter > run.quarter for quarter in run.coverage.quarters())


@stage(
    "development",
    ["capped_losses", "aggregate_experience", "borrowed"],
    when=has_experience,
    reads=f"{_BOOK} experience.as_of development.basis development.grain development.triangle",
    tables=["triangles"],
    lineage={
        "origin": ["capped_losses.year"],
        "value": ["capped_losses.capped_loss", "capped_losses.capped_paid", "capped_losses.claim_count"],
    },
)
def triangles(run: StageRun) -> Report:
    """Paid, incurred and count triangles of capped losses as of the quarter's end, or the triangle supplied."""
    config, section = run.config, run.config.development
    found: dict[str, Triangle] = {}
    if section.triangle:
        source, is_backfill = section.triangle, _is_backfill(run)
        found = read_triangles(
            config.folder, source, section.basis, run.calendar, run.notes, is_backfill=is_backfill
        )
    elif config.claims and run.coverage.has_history:
        found = _from_claims(run, config)
    cells = [triangle.cells().assign(measure=measure) for measure, triangle in found.items()]
    if run.calendar.lag_months:
        cells = [own[(own["age"] >= 12) & (own["origin"] <= run.calendar.latest_year)] for own in cells]
    empty = pd.DataFrame({"origin": [0], "age": [0], "value": [0.0], "measure": [""]}).iloc[:0]
    run.warehouse.store("triangles", pd.concat([empty, *cells]))
    return Report(
        figures={"triangles": ", ".join(name for name in found if "_" not in name) or "none"},
        table="triangles",
    )


@stage(
    "development",
    ["triangles", "on_level_premium"],
    when=has_experience,
    reads=f"{_YEARS} development.* selected.* limits.alae",
    tables=["development_by_year"],
    gives=[_Development],
    takes=[_SimulatedUltimates],
    lineage={
        f"{measure}_cdf": ["triangles.value", "triangles.age"]
        for measure in ("incurred", "paid", "count", "uncapped")
    },
)
def development_factors(run: StageRun) -> Report:
    """Averaged and selected age-to-age factors, the tail, and each year's factor to ultimate."""
    section, found = run.config.development, stored_triangles(run)
    line = run.find(_SimulatedUltimates)
    if section.simulates and not line:
        raise ConfigError(
            "[development] selects claim_simulation. Add a [claim_simulation] section, even an empty one."
        )
    labels, selected = list(run.years()["year"]), run.config.selected
    given = [basis for basis in ("incurred", "paid") if selected.covers(f"{basis}_cdf", labels)]
    selections = select_patterns(found, section, run.notes, given)
    if line and section.only_simulates:
        simulated = run.warehouse.read(line["table"])
        years = implied_factors(run.years("losses_by_year"), simulated, run.calendar, run.notes.trail)
    else:
        years = factors_by_year(labels, selections, found, run.calendar, section, run.notes.trail, given)
        years = _with_selected_factors(
            years, [basis for basis in selections if f"{basis}_cdf" in years], selected, run.notes
        )
        config = run.config
        if (
            config.filing.origin == "policy"
            and config.has_extracts
            and not config._is_one_file
            and section.unexpired == "project"
        ):
            terms = _within(run.warehouse.read("policy_terms"), run._exclusions.kept, by_writing=True)
            years = _with_unexpired(years, _shares_earned(terms, run.calendar), section, run.notes)
    run.warehouse.store("development_by_year", years)
    summary = summarise(selections, found, section)
    for basis, shown in summary["patterns"].items():
        record_averages(run.notes.trail, basis, shown, section)
        if "triangle" in shown:
            record_triangle(run.notes.trail, basis, shown["triangle"], run.config, run.calendar)
    figures = {"latest year to ultimate": years[f"{section.basis}_cdf"].iloc[-1], "tail": summary["tail"]}
    return Report({"development": summary}, figures, "development_by_year")


@stage(
    "development",
    ["development_factors", "trend"],
    when=has_experience,
    reads="policies development.* selected.*",
    tables=["ultimates_by_year"],
    takes=[_SimulatedUltimates],
)
def ultimate_losses(run: StageRun) -> Report:
    """Ultimate capped losses by chain ladder, Bornhuetter-Ferguson, Cape Cod or simulation, and their blend."""
    section, simulated = run.config.development, None
    if run.config.has_extracts and (line := run.find(_SimulatedUltimates)):
        simulated = run.warehouse.read(line["table"]).set_index("year")["capped_ultimate"].to_dict()
    table = select_ultimates(
        run.years("losses_by_year", "development_by_year", "trend_by_year"),
        section,
        run.notes.trail,
        simulated,
    )
    if run.config.selected.ultimate_loss:
        chosen = _select_yearly(table["year"], "ultimate_loss", run.config.selected, run.notes)
        for year, term in zip(table["year"], chosen, strict=True):
            run.notes.trail.derive(f"development.ultimates.{year}.ultimate_loss", term)
        table["ultimate_loss"] = chosen.astype(float)
    run.warehouse.store("ultimates_by_year", table)
    rows = [row | {"weights": weights_of(row["year"], section)} for row in table.to_dict("records")]
    return Report(
        {"development": {"ultimates": rows}},
        {"latest year": table["ultimate_loss"].iloc[-1]},
        "ultimates_by_year",
    )
