"""The exhibits of what changed since the last filing, and since the one that is amended."""

from collections.abc import Iterator

from ratewright.exhibits.model import Chart, Column, Exhibit, Layer, Results, Table
from ratewright.exhibits.settings import _changed_settings

ORDER = 6
_COMPARISONS = {"amends": "This amendment", "since_last_filing": "Changes since the last filing"}
"""By their keys in the results. Each title is that of an exhibit, and of a section of the memorandum."""
_ORDER_OF_STEPS = (
    "Each step puts one part of the later indication in place of the earlier one's. The steps add up to the move, "
    "and their sizes depend on their order."
)


def exhibits(results: Results) -> Iterator[Exhibit]:
    for key, title in _COMPARISONS.items():
        if compared := results.get(key):
            tables = [
                *_walk_tables(compared, f"In {compared['name']}", "In this filing"),
                _changed_settings(
                    compared["stated"], "Then", "Now", "Methods and assumptions that are stated"
                ),
                _changed_settings(
                    compared["derived"], "Then", "Now", "Data, and assumptions that follow from it"
                ),
            ]
            notes = [
                _ORDER_OF_STEPS,
                *_on_rate_changes(compared),
                f"The seal of {compared['name']} has the digest {compared['seal']}.",
            ]
            yield Exhibit(title, tables=tables, charts=[_waterfall(compared, "The walk")], notes=notes)


def _on_rate_changes(compared: Results) -> list[str]:
    return ["New experience includes the changes to the rate history, which restate the premium."] * any(
        row["key"].endswith("premium.rate_changes") for row in compared["stated"]
    )


def _walk_tables(walk: Results, before: str, after: str) -> list[Table]:
    """In total, and by coverage."""
    rows = [{"step": before, "running": walk["from"]["change"]}, *walk["steps"]]
    columns = [
        Column("step", "Step", "text"),
        Column("change", "Move", "change"),
        Column("running", "Change", "change"),
    ]
    foot = [{"step": after, "change": walk["change"], "running": walk["to"]["change"]}]
    coverages = [
        {"name": name, "from": own["from"]["change"], "to": own["to"]["change"]}
        | {step["step"]: step["change"] for step in own["steps"] if step["change"]}
        for name, own in walk.get("coverages", {}).items()
    ]
    by_coverage = [
        Column("name", "Coverage", "text"),
        Column("from", "Before", "change"),
        *(Column(step["step"], step["step"], "change") for step in walk["steps"]),
        Column("to", "After", "change"),
    ]
    return [
        Table(columns, rows, "The walk of the credibility-weighted change", foot),
        Table(by_coverage, coverages, "By coverage"),
    ]


def _waterfall(walk: Results, title: str = "") -> Chart:
    spans = [
        [0, walk["from"]["change"]],
        *([step["running"] - step["change"], step["running"]] for step in walk["steps"]),
        [0, walk["to"]["change"]],
    ]
    labels = ["Before", *(step["step"].partition(" and ")[0] for step in walk["steps"]), "After"]
    return Chart(title, labels, [Layer("bars", "", [], spans)], "change", shape="waterfall")
