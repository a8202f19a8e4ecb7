"""Vehicle service contracts: mileage, cost per mile, the earning curve and prices."""

from typing import Any

from typing_extensions import TypedDict

from assets.indication import _Indication, _Unreported
from assets.premium import _Earning
from assets.stage import _BOOK, _CALENDAR, _EXPENSES, _PERIOD, Report, StageRun, stage
from assets.trend import _LineTrends, _Trend
from ratewright.config import Config
from ratewright.engine.typed import result
from ratewright.periods import years_between
from ratewright.warranty.assumptions import describe_mileage, given_mileage, given_model, mileage_in, model_in
from ratewright.warranty.book import Book
from ratewright.warranty.filing import _trends, check_delay
from ratewright.warranty.pricing import price_terms
from ratewright.warranty.readings import select_mileage
from ratewright.warranty.selection import gather_book, select_cost_model
from ratewright.warranty.valuation import indicate_by_contract_year, value_book


@result("results")
class _Mileage(TypedDict):
    warranty: dict[str, Any]
    """As `mileage_in` reads it."""


@result("results")
class _CostModel(TypedDict):
    warranty: dict[str, Any]
    """As `model_in` reads it."""


def _has_book(config: Config) -> bool:
    return bool(config.warranty) and config.has_extracts


@stage(
    "warranty",
    ["policies", "claims", "book"],
    when=_has_book,
    reads="warranty.*",
    tables=[
        "warranty_contracts",
        "warranty_classes",
        "warranty_claims",
        "warranty_readings",
        "warranty_cells",
    ],
)
def service_contracts(run: StageRun) -> Report:
    """Contracts that are alike summed into cells, with what is left of the manufacturer's warranty."""
    assert run.config.warranty
    gather_book(run.warehouse, run.config.warranty, run.quarter)
    figures = {name: run.warehouse.count(f"warranty_{name}") for name in ("cells", "readings")}
    return Report(figures=figures, table="warranty_cells")


@stage(
    "warranty",
    ["service_contracts"],
    when=lambda config: config.warranty,
    reads="policies warranty.mileage",
    gives=[_Mileage],
)
def annual_mileage(run: StageRun) -> Report:
    """How far the vehicles are driven in a year, in groups, from odometer readings or as given."""
    assert run.config.warranty
    section = run.config.warranty.mileage
    if run.config.has_extracts:
        found = select_mileage(Book(run.warehouse, run.quarter), section, run.notes)
    else:
        found = describe_mileage(given_mileage(section), "given")
    return Report({"warranty": {"mileage": found}}, {"miles a year": found["mean"]})


@stage(
    "warranty",
    ["annual_mileage", "service_contracts"],
    when=lambda config: config.warranty,
    reads="policies warranty.*",
    tables=["warranty_experience"],
    gives=[_CostModel, _LineTrends],
)
def cost_per_mile(run: StageRun) -> Report:
    """The cost of a mile by manufacturer's warranty, class, vehicle age and date, by GLM or as given."""
    section, mileage = run.config.warranty, mileage_in(run.get(_Mileage))
    assert section
    if not run.config.has_extracts:
        return Report({"warranty": given_model(section, mileage, run.notes)})
    found = select_cost_model(Book(run.warehouse, run.quarter), mileage, section, run.notes)
    figures = {"cost per mile": found["cost_model"]["cost_per_mile"]}
    facts = {"trends": _trends(found["cost_model"]["repair_cost_trend"])}
    return Report({"warranty": found}, figures, "warranty_experience", facts=facts)


@stage(
    "warranty",
    ["cost_per_mile", "annual_mileage", "service_contracts"],
    when=_has_book,
    takes=_EXPENSES,
    reads=f"{_CALENDAR} warranty.* development.method",
    tables=["warranty_by_start", "warranty_earning"],
    gives=[_Earning, _Unreported],
)
def earning_curve(run: StageRun) -> Report:
    """Each contract's premium earned as its cost accrues, its future claims and the unearned premium reserve."""
    mileage, model = mileage_in(run.get(_Mileage)), model_in(run.get(_CostModel))
    found = value_book(Book(run.warehouse, run.quarter), mileage, model, run.config, run.calendar, run.notes)
    figures = {name.replace("_", " "): found["reserves"][name] for name in ("unearned", "future_claims")}
    facts: dict[str, Any] = {"earning": _Earning(table="warranty_earning", is_by_quarter=True)}
    if (
        run.config.warranty
        and run.config.warranty.claim_delay_days
        and run.config.development.method == "none"
    ):
        late = (
            run.calendar.latest_year,
            found["reserves"]["unreported_claims"],
            "warranty.reserves.unreported_claims",
        )
        facts["unreported"] = _Unreported(years=[late])
    return Report({"warranty": found}, figures, "warranty_earning", facts=facts)


@stage(
    "warranty",
    ["cost_per_mile", "annual_mileage", "earning_curve", "trend", "indication"],
    when=lambda config: config.warranty,
    takes=[*_EXPENSES, "profit.provision"],
    reads=f"{_BOOK} {_PERIOD} warranty.* expenses.reinsurance premium.rate_changes",
)
def warranty_prices(run: StageRun) -> Report:
    """The loss cost that the contract years indicate, and the earning curve and price of each new term."""
    mileage, model = mileage_in(run.get(_Mileage)), model_in(run.get(_CostModel))
    found, ahead = {}, 0.0
    if run.config.has_extracts:
        starts = run.warehouse.read("warranty_by_start")
        filed = {"trend": run.get(_Trend), "indication": run.get(_Indication)}
        check_delay(run.warehouse.read("experience")["incurred_cdf"].iloc[-1], run.config, run.notes)
        found["indication"] = indicate_by_contract_year(
            starts, filed, run.config, run.calendar, run.period, run.notes.trail
        )
        ahead = years_between(run.quarter.end, run.period.average_written_date)
    terms = price_terms(run.config, mileage, model, ahead, run.notes.trail)
    return Report({"warranty": found | {"terms": terms}}, {"terms priced": len(terms)})
