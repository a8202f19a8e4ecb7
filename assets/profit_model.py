"""The profit provision that meets a target return."""

from typing import Any

import pandas as pd

from assets.capital import _Capital, loaded_experience
from assets.development import _patterns, stored_triangles
from assets.indication import _LOADS, LOADED_EXPERIENCE, _Unreported
from assets.stage import _EXPENSES, Report, StageRun, stage
from ratewright.development.factors import Pattern, plain_pattern
from ratewright.profit.assumptions import Book, set_up
from ratewright.profit.derivation import record
from ratewright.profit.study import profit_study


def paid_pattern(run: StageRun) -> Pattern | None:
    """The selected one. A filing that develops nothing, or claim by claim, may still have a paid triangle."""
    if paid := _patterns(run).get("paid"):
        return paid
    section = run.config.development
    triangle = (
        stored_triangles(run).get("paid") if section.method == "none" or section.only_simulates else None
    )
    return plain_pattern(triangle) if triangle and len(triangle.ages) > 1 else None


@stage(
    "profit_model",
    ["triangles", "development_factors", *LOADED_EXPERIENCE, "capital_allocation"],
    when=lambda config: config.profit_model,
    supplies=["profit.provision"],
    takes=[*_EXPENSES, "expenses.reinsurance", _Unreported],
    reads=f"{_LOADS} profit_model.* capital development.method development.weights filing.policy_term_months",
    tables=["profit_accounts"],
)
def profit_model(run: StageRun) -> Report:
    """One policy's accounts and equity flows, its returns, and the premium and provision that meet the target."""
    config = run.config
    years = loaded_experience(run) if config.has_experience else pd.DataFrame({"year": []})
    book = Book.of(years, paid_pattern(run)) if config.has_experience else None
    capital: dict[str, Any] | None = {
        key: own for part in run.every(_Capital) for key, own in part.items()
    } or None
    found, accounts = profit_study(set_up(config, book, capital, run.notes), config, run.notes)
    lines = [line["name"] for line in capital["lines"]] if capital else []
    record(found, config, lines, list(years["year"]), run.notes.trail)
    run.warehouse.store("profit_accounts", accounts)
    figures = {"provision": found["provision"], "IRR": found["irr"], "PVI/PVE": found["pvi_pve"]}
    is_used = config.has_experience and found["provision"] is not None
    return Report(
        {"profit_model": found},
        {name: "none" if value is None else value for name, value in figures.items()},
        "profit_accounts",
        supplies={"profit.provision": "profit_model.provision"} if is_used else {},
    )
