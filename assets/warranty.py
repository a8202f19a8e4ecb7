"""Vehicle service contracts: mileage, cost per mile, the earning curve and prices."""

from assets.run import Run
from assets.stage import _EXPENSES, Report, stage
from ratewright.config import Config
from ratewright.periods import years_between
from ratewright.warranty.assumptions import describe_mileage, given_mileage, given_model, mileage_in, model_in
from ratewright.warranty.book import Book
from ratewright.warranty.filing import check_delay
from ratewright.warranty.pricing import price_terms
from ratewright.warranty.readings import select_mileage
from ratewright.warranty.selection import gather_book, select_cost_model
from ratewright.warranty.valuation import indicate_by_contract_year, value_book


def _has_book(config: Config) -> bool:
    return bool(config.warranty) and config.has_extracts


@stage("warranty", ["policies", "claims", "book"], when=_has_book)
def service_contracts(run: Run) -> Report:
    """Contracts that are alike summed into cells, with what is left of the manufacturer's warranty."""
    assert run.config.warranty
    gather_book(run.warehouse, run.config.warranty, run.quarter)
    figures = {name: run.warehouse.count(f"warranty_{name}") for name in ("cells", "readings")}
    return Report(figures=figures, table="warranty_cells")


@stage("warranty", ["service_contracts"], when=lambda config: config.warranty)
def annual_mileage(run: Run) -> Report:
    """How far the vehicles are driven in a year, in groups, from odometer readings or as given."""
    assert run.config.warranty
    section = run.config.warranty.mileage
    if run.config.has_extracts:
        found = select_mileage(Book(run.warehouse, run.quarter), section, run.notes)
    else:
        found = describe_mileage(given_mileage(section), "given")
    return Report({"warranty": {"mileage": found}}, {"miles a year": found["mean"]})


@stage("warranty", ["annual_mileage", "service_contracts"], when=lambda config: config.warranty)
def cost_per_mile(run: Run) -> Report:
    """The cost of a mile by manufacturer's warranty, class, vehicle age and date, by GLM or as given."""
    section, mileage = run.config.warranty, mileage_in(run.results_of("annual_mileage"))
    assert section
    if not run.config.has_extracts:
        return Report({"warranty": given_model(section, mileage, run.notes)})
    found = select_cost_model(Book(run.warehouse, run.quarter), mileage, section, run.notes)
    figures = {"cost per mile": found["cost_model"]["cost_per_mile"]}
    return Report({"warranty": found}, figures, "warranty_experience")


@stage("warranty", ["cost_per_mile", "annual_mileage", "service_contracts"], when=_has_book, takes=_EXPENSES)
def earning_curve(run: Run) -> Report:
    """Each contract's premium earned as its cost accrues, its future claims and the unearned premium reserve."""
    mileage, model = mileage_in(run.results_of("annual_mileage")), model_in(run.results_of("cost_per_mile"))
    found = value_book(Book(run.warehouse, run.quarter), mileage, model, run.config, run.calendar, run.notes)
    figures = {name.replace("_", " "): found["reserves"][name] for name in ("unearned", "future_claims")}
    return Report({"warranty": found}, figures, "warranty_earning")


@stage(
    "warranty",
    ["cost_per_mile", "annual_mileage", "earning_curve", "trend", "indication"],
    when=lambda config: config.warranty,
    takes=[*_EXPENSES, "profit.provision"],
)
def warranty_prices(run: Run) -> Report:
    """The loss cost that the contract years indicate, and the earning curve and price of each new term."""
    mileage, model = mileage_in(run.results_of("annual_mileage")), model_in(run.results_of("cost_per_mile"))
    found, ahead = {}, 0.0
    if run.config.has_extracts:
        starts = run.warehouse.read("warranty_by_start")
        filed = run.results_of("trend") | run.results_of("indication")
        check_delay(filed["experience"][-1]["incurred_cdf"], run.config, run.notes)
        found["indication"] = indicate_by_contract_year(
            starts, filed, run.config, run.calendar, run.period, run.notes.trail
        )
        ahead = years_between(run.quarter.end, run.period.average_written_date)
    terms = price_terms(run.config, mileage, model, ahead, run.notes.trail)
    return Report({"warranty": found | {"terms": terms}}, {"terms priced": len(terms)})
