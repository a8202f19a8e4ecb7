"""Scenarios by line, and the allocation of surplus and risk load among the lines."""

from typing import Any

import pandas as pd
from typing_extensions import TypedDict

from assets.indication import _LOADS, LOADED_EXPERIENCE, _Unreported, loaded_years
from assets.large_losses import _Catastrophes
from assets.stage import Report, StageRun, stage
from ratewright.capital.book import Experience
from ratewright.capital.comparison import compare
from ratewright.capital.sources import from_table, gather, to_table
from ratewright.engine.typed import result


@result("facts")
class _LineNames(TypedDict):
    names: list[str]


@result("results.capital")
class _Capital(TypedDict, total=False):
    """The scenarios' stage gives its first part, and the allocation's the rest."""

    is_sample: bool
    lines: list[dict[str, Any]]
    method: str


def loaded_experience(run: StageRun) -> pd.DataFrame:
    """The years that have weight, as the indication will load them. For stages that must come before it."""
    loaded = loaded_years(run)
    return loaded[loaded["weight"] > 0]


@stage(
    "capital",
    ["policies", "claims", "capped_losses", *LOADED_EXPERIENCE],
    when=lambda config: config.capital,
    reads=f"{_LOADS} capital.* classification.factors filing.seed",
    tables=["capital_scenarios"],
    gives=[_LineNames, _Capital],
    takes=[_Unreported],
)
def capital_scenarios(run: StageRun) -> Report:
    """Joint outcomes of the lines' losses: from a file, from given distributions, or from the book's own claims."""
    assert run.config.capital
    book = None
    if run.config.capital.uses_book:
        book = Experience(loaded_experience(run), run.get(_Catastrophes))
    scenarios, found = gather(run.config, run.warehouse, book, run.calendar, run.notes)
    run.warehouse.store("capital_scenarios", to_table(scenarios))
    figures = {"lines": len(scenarios.names), "scenarios": len(scenarios.total)}
    return Report({"capital": found}, figures, "capital_scenarios", facts={"names": scenarios.names})


@stage(
    "capital",
    ["capital_scenarios"],
    when=lambda config: config.capital,
    reads="capital.*",
    tables=["capital_allocation"],
    gives=[_Capital],
)
def capital_allocation(run: StageRun) -> Report:
    """Each line's share of the surplus and of one total risk load, by every method side by side."""
    assert run.config.capital
    names = run.get(_LineNames)["names"]
    is_sample = run.get(_Capital)["is_sample"]
    scenarios = from_table(run.warehouse.read("capital_scenarios"), names)
    found = compare(scenarios, is_sample, run.config.capital, run.notes)
    rows = [
        {"method": method, "line": name}
        | {key: own[key][n] for key in ("share", "load", "premium", "surplus")}
        for method, own in found["methods"].items()
        for n, name in enumerate(names)
    ]
    run.warehouse.store("capital_allocation", pd.DataFrame(rows))
    figures = {"surplus": found["surplus"], "total load": found["total_load"], "method": found["method"]}
    return Report({"capital": found}, figures, "capital_allocation")
