"""Claim-level simulation."""

from assets.development import _SimulatedUltimates
from assets.stage import _BOOK, Report, StageRun, stage
from ratewright.claim_simulation.inputs import book_from_counts, book_from_extracts
from ratewright.claim_simulation.study import sets_excess_load, study


@stage(
    "claim_simulation",
    ["claim_extract", "policies", "claims", "loss_cap", "capped_losses"],
    when=lambda config: config.claim_simulation,
    supplies=["large_losses.excess_load"],
    reads=f"{_BOOK} claim_simulation.* filing.seed development.method development.weights "
    "large_losses.excess_method large_losses.excess_table experience_rating.sets_excess_load range "
    "trend.severity",
    tables=["simulated_by_year", "simulated_open_claims"],
    gives=[_SimulatedUltimates],
)
def claim_simulation(run: StageRun) -> Report:
    """Open, unreported and next year's claims, each simulated: ultimates, reserves, layers and their ranges."""
    config, section = run.config, run.config.claim_simulation
    assert section
    if config.has_extracts:
        columns = run._claim_columns
        book = book_from_extracts(run.warehouse, config, run.calendar, run.coverage, columns, run.notes)
    else:
        book = book_from_counts(section)
    found = study(book, config, section.valuation_date or run.quarter.end, run.notes)
    run.warehouse.store("simulated_by_year", found.years)
    run.warehouse.store("simulated_open_claims", found.open_claims)
    supplies = sets_excess_load(config) and "excess_load" in found.results
    return Report(
        {"claim_simulation": found.results},
        {name: found.results["ranges"][name]["mean"] for name in ("unpaid", "forecast")},
        "simulated_by_year",
        facts={"ultimates": _SimulatedUltimates(table="simulated_by_year")},
        supplies={"large_losses.excess_load": "claim_simulation.excess_load"} if supplies else {},
    )
