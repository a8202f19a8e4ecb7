"""Profit by class: actual against expected, scenarios, and the range of next year's profit."""

from dataclasses import replace

import pandas as pd

from assets.classification import _MODELS, _current_plan, _perils, _Relativities, _Selection, cell_source
from assets.indication import _Indication
from assets.premium import rate_changes
from assets.rating import _base_rate, _Order, _SelectedPlan
from assets.stage import _EXPENSES, Report, StageRun, stage
from ratewright.class_profit.book import Book, book_classes, class_factors
from ratewright.class_profit.class_file import read_classes
from ratewright.class_profit.premiums import Rates
from ratewright.class_profit.study import profit_study
from ratewright.config.class_profit import BASE
from ratewright.errors import AssumptionError
from ratewright.rating.plan import Plan


def _rates(run: StageRun) -> Rates:
    history = rate_changes(run)
    if not (order := run.find(_Order)):
        return Rates(history, run.get(_Indication)["credibility_weighted_change"])
    proposed = replace(Plan(**run.get(_SelectedPlan)["plan"]), base_rate=_base_rate(run))
    return Rates(history, order["change"], _current_plan(run), proposed)


def _book(run: StageRun) -> Book:
    if not run.get(_Relativities)["relativities"]:
        raise AssumptionError(
            "Profit by class needs the book's models, and they could not be fitted. Group thin levels, give "
            "class_profit.classes, or remove [class_profit]."
        )
    terms = chosen["terms"] if (chosen := run.find(_Selection)) else None
    return Book(cell_source(run), run.warehouse.read("experience"), _rates(run), _perils(run), terms)


@stage(
    "class_profit",
    ["relativities", "rating_cells", "indication", "rate_order"],
    when=lambda config: config.class_profit,
    takes=_EXPENSES,
    reads=f"{_MODELS} class_profit.* rating.* filing.policy_term_months",
    tables=["profit_classes"],
)
def profit_classes(run: StageRun) -> Report:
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


@stage(
    "class_profit",
    ["profit_classes"],
    when=lambda config: config.class_profit,
    reads="class_profit.* expenses.* profit.* filing.seed",
)
def class_profit(run: StageRun) -> Report:
    """Premium, frequency and cost effects by class, scenarios, and simulated profit at current and proposed rates."""
    rows = run.warehouse.read("profit_classes")
    tables = {name: own.reset_index(drop=True) for name, own in rows.groupby("scenario", sort=False)}
    found = profit_study(tables, run.config, run.notes)
    figures = {
        "actual less expected": found["total"]["difference"],
        **{f"profit at {rates} rates": found[rates]["expected"] for rates in ("current", "proposed")},
    }
    return Report({"class_profit": found}, figures)
