"""Profit by class: actual against expected, scenarios, and the range of next year's profit."""

import pandas as pd

from assets.classification import cell_source
from assets.premium import rate_changes
from assets.run import Run
from assets.stage import _EXPENSES, Report, stage
from ratewright.class_profit.book import Book, book_classes, class_factors
from ratewright.class_profit.class_file import read_classes
from ratewright.class_profit.premiums import Rates
from ratewright.class_profit.study import profit_study
from ratewright.config.class_profit import BASE
from ratewright.errors import AssumptionError
from ratewright.rating.plan import Plan
from ratewright.rating.plan_file import read_current_plan


def _rates(run: Run) -> Rates:
    history = rate_changes(run)
    if "rate_order" not in run.stages:
        return Rates(history, run.results_of("indication")["indication"]["credibility_weighted_change"])
    order, selected = run.results_of("rate_order")["rate_order"], run.record("selected_relativities")["facts"]
    proposed = Plan(**selected["plan"] | {"base_rate": order["base_rate"]})
    return Rates(history, order["change"], read_current_plan(run.config, run.quarter, run.notes), proposed)


def _book(run: Run) -> Book:
    if not run.results_of("relativities")["relativities"]:
        raise AssumptionError(
            "Profit by class needs the book's models, and they could not be fitted. Group thin levels, give "
            "class_profit.classes, or remove [class_profit]."
        )
    perils = [row["peril"] for row in run.results_of("claims")["data"]["claims"]["perils"]]
    selection = run.results_of("model_selection") if "model_selection" in run.stages else {}
    terms = selection.get("model_selection", {}).get("terms")
    return Book(cell_source(run), run.warehouse.read("experience"), _rates(run), perils, terms)


@stage(
    "class_profit",
    ["relativities", "rating_cells", "indication", "rate_order"],
    when=lambda config: config.class_profit,
    takes=_EXPENSES,
)
def profit_classes(run: Run) -> Report:
    """Each class's expected and actual claims by type, with its current and proposed premium."""
    section, notes = run.config.class_profit, run.notes
    assert section
    by = None
    if section.classes:
        files = {BASE: ("class_profit.classes", section.classes)} | {
            name: (f"class_profit.scenarios.{name}.classes", scenario.classes)
            for name, scenario in section.scenarios.items()
            if scenario.classes
        }
        tables = {
            name: read_classes(run.config, file, key, run.quarter, notes)
            for name, (key, file) in files.items()
        }
    else:
        book = _book(run)
        by = class_factors(book, section.by, notes)
        refits = {name: scenario.counts for name, scenario in section.scenarios.items() if scenario.counts}
        tables = {
            name: book_classes(book, by, notes, counts) for name, counts in {BASE: None, **refits}.items()
        }
    run.warehouse.store(
        "profit_classes", pd.concat([rows.assign(scenario=name) for name, rows in tables.items()])
    )
    return Report(
        {"class_profit": {"by": by}}, {"classes": tables[BASE]["class"].nunique()}, "profit_classes"
    )


@stage("class_profit", ["profit_classes"], when=lambda config: config.class_profit)
def class_profit(run: Run) -> Report:
    """Premium, frequency and cost effects by class, scenarios, and simulated profit at current and proposed rates."""
    rows = run.warehouse.read("profit_classes")
    tables = {name: own.reset_index(drop=True) for name, own in rows.groupby("scenario", sort=False)}
    found = profit_study(tables, run.config, run.notes)
    figures = {
        "actual less expected": found["total"]["difference"],
        **{f"profit at {rates} rates": found[rates]["expected"] for rates in ("current", "proposed")},
    }
    return Report({"class_profit": found}, figures)
