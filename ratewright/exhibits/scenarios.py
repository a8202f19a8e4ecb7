"""The exhibit of the scenarios: side by side with the filing, and the walk from it to each."""

from collections.abc import Iterator

from ratewright.exhibits.model import Column, Exhibit, Results, Row, Table
from ratewright.exhibits.remarks import _for_the_reader
from ratewright.exhibits.settings import _changed_settings

ORDER = 12
NEEDS = "scenarios"
_NAME = Column("name", "Scenario", "text")


def exhibits(results: Results) -> Iterator[Exhibit]:
    scenarios = {name: own for name, own in results["scenarios"].items() if "walk" in own}
    if not scenarios:
        return
    changes = [row | {"name": name} for name, own in scenarios.items() for row in own["changes"]]
    changed = _changed_settings(changes, "In the filing", "In the scenario")
    notes = [f"{name}: {own['description']}" for name, own in scenarios.items() if own["description"]]
    notes += [
        f"{name}: {_for_the_reader(text)}" for name, own in scenarios.items() for text in own["warnings"]
    ]
    if kept_back := [name for name, own in scenarios.items() if not own["in_packet"]]:
        notes.append(f"Not in the regulator's packet: {', '.join(kept_back)}.")
    yield Exhibit(
        "Scenarios",
        tables=[
            _side_by_side(results),
            _by_coverage(results, scenarios),
            _walks(results["indication"]["credibility_weighted_change"], scenarios),
            Table([_NAME, *changed.columns], changed.rows, "What each changes"),
        ],
        notes=notes,
    )


def _side_by_side(results: Results) -> Table:
    columns = [
        _NAME,
        Column("loss_ratio", "Loss ratio", "percent"),
        Column("permissible_loss_ratio", "Permissible loss ratio", "percent"),
        Column("indicated_change", "Indicated change", "change"),
        Column("credibility", "Credibility", "percent"),
        Column("credibility_weighted_change", "Credibility-weighted change", "change"),
        Column("selected_change", "Selected change", "change"),
        Column("written_premium_change", "Change in written premium"),
    ]
    runs = [("The filing", results), *results["scenarios"].items()]
    rows = [
        {"name": name} | own["rate_change"] | own["indication"] for name, own in runs if "indication" in own
    ]
    return Table(columns, rows, "Side by side")


def _by_coverage(results: Results, scenarios: Row) -> Table:
    rows = [
        {"name": name}
        | {
            f"of {coverage}": part["indication"]["credibility_weighted_change"]
            for coverage, part in own["coverages"].items()
        }
        for name, own in [("The filing", results), *scenarios.items()]
        if "coverages" in own
    ]
    names = dict.fromkeys(key for row in rows for key in row if key != "name")
    return Table(
        [_NAME, *(Column(key, key[3:], "change") for key in names)],
        rows,
        "The credibility-weighted change by coverage",
    )


def _walks(start: float, scenarios: Row) -> Table:
    """Only the steps in which some scenario moves."""
    rows = [
        {"name": name, "start": start, "end": own["indication"]["credibility_weighted_change"]}
        | {step["step"]: step["change"] for step in own["walk"] if step["change"]}
        for name, own in scenarios.items()
    ]
    steps = [Column(step["step"], step["step"], "change") for step in next(iter(scenarios.values()))["walk"]]
    columns = [
        _NAME,
        Column("start", "The filing", "change"),
        *steps,
        Column("end", "The scenario", "change"),
    ]
    return Table(columns, rows, "The walk of the credibility-weighted change")
