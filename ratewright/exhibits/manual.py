"""Exhibits of a rate manual: what changes in it, its reconciliation to the premium charged, and sample risks."""

from collections.abc import Iterator

from ratewright.exhibits.model import Column, Exhibit, Line, Results, Row, Table, reasons

ORDER = 65
NEEDS = "manual"


def exhibits(results: Results) -> Iterator[Exhibit]:
    found = results["manual"]
    yield _changes(found, results)
    yield _reconciliation(found["reconciliation"])
    if found["samples"]:
        yield _samples(found["samples"], "rating.sample_risks.path" not in results["settings"])


def _changes(found: Results, results: Results) -> Exhibit:
    fees = [
        Column("coverage", "Coverage", "text"),
        Column("premium", "Premium in force, for a term"),
        Column("share", "Fixed expenses / (1 − variable expenses − profit)", "rate"),
        Column("needed", "To collect", "amount", "{premium} × {share}"),
        Column("fees", "Times charged"),
        Column("fee", "Collected now"),
    ]
    tables = [Table(fees, found["expense_fee"], "The expense fee"), *map(_changed, found["changes"])]
    notes = [
        f"These are the cells of “{found['name']}” that change. Its steps and all its tables are in "
        "manual_pages.pdf, and with the changes marked in manual_pages_marked.pdf.",
        *reasons(results, "rating"),
    ]
    return Exhibit("Changes to the rate manual", tables=tables, notes=notes)


def _changed(table: Results) -> Table:
    """As the manual has it: each cell with its current value, and then the proposed one."""
    rows: dict[str, dict[str, str]] = {}
    for cell in table["cells"]:
        now, new = (
            f"{value:,.{min(table['decimals'], 6)}f}" if isinstance(value, int | float) else value or "none"
            for value in (cell["current"], cell["proposed"])
        )
        rows.setdefault(cell["row"], {"row": cell["row"]} if cell["row"] else {})[f"in {cell['column']}"] = (
            f"{now} → {new}"
        )
    titles = dict.fromkeys(cell["column"] for cell in table["cells"])
    columns = [Column(f"in {title}", "Amount" if title == "value" else title, "number") for title in titles]
    more = f": the first {len(table['cells'])} of {table['changed']:,} changes" * (
        table["changed"] > len(table["cells"])
    )
    return Table([Column("row", "", "text"), *columns], list(rows.values()), table["title"] + more)


def _reconciliation(found: Results) -> Exhibit:
    lines = [
        Line("Premium in force by the current manual", found["rated_premium"], "cents", "for one term"),
        Line("As charged, at the current rate level", found["charged_premium"], "cents"),
        Line("Gap", found["gap"], "rate", "(2) / (1) − 1", strong=True),
        Line(
            "Policies written under the current manual",
            found["policies_compared"],
            "amount",
            "compared to the cent",
        ),
        Line("Those that differ", found["policies_that_differ"], "amount", strong=True),
        Line("Charged above the manual", found["overcharged"], "cents"),
        Line("Charged below it", found["undercharged"], "cents"),
        Line(
            "Policies that it cannot price",
            found["policies_not_priced"],
            "amount",
            "left out of the re-rating",
        ),
    ]
    columns = [
        Column("name", "Coverage", "text"),
        Column("rated_premium", "By the manual", "cents", total=True),
        Column("charged_premium", "As charged", "cents", total=True),
        Column("gap", "Gap", "rate"),
    ]
    rows = [own | {"name": name} for name, own in found.get("by_coverage", {}).items()]
    return Exhibit("Premium charged against the manual", lines, [Table(columns, rows)])


def _shown(value: object) -> str | None:
    return f"{value:,.8g}" if isinstance(value, int | float) else None if value is None else str(value)


def _worksheet(sample: Results) -> Table:
    """A row for each input and step, and a column for each coverage."""
    rows: dict[str, dict[str, str | None]] = {}
    entries: list[Row] = [
        *(
            {"step": own["input"], "for": own["for"], "current": own["value"], "proposed": own["value"]}
            for own in sample["inputs"]
        ),
        *sample["steps"],
    ]
    for own in entries:
        now, new = _shown(own.get("current")), _shown(own.get("proposed"))
        rows.setdefault(own["step"], {"step": own["step"]})[f"for {own['for']}"] = (
            now if now == new else f"{now or 'none'} → {new or 'none'}"
        )
    titles = sorted(dict.fromkeys(own["for"] for own in entries), key=lambda title: not title)
    columns = [Column(f"for {title}", title or "The whole" * (len(titles) > 1), "number") for title in titles]
    return Table([Column("step", "", "text"), *columns], list(rows.values()), sample["name"])


def _samples(samples: list[Results], is_made_up: bool) -> Exhibit:
    columns = [
        Column("name", "Risk", "text"),
        Column("current", "Current premium", "cents"),
        Column("proposed", "Proposed premium", "cents"),
        Column("change", "Change", "change"),
    ]
    notes = [
        "Where a step changes, the current value comes before the arrow. Premiums are for one term, "
        "before any cap on a policy's change."
    ]
    notes += [
        "The risks are made up from the commonest values in the book, and in its tenths with the "
        "highest and lowest changes."
    ] * is_made_up
    return Exhibit("Sample risks", tables=[Table(columns, samples), *map(_worksheet, samples)], notes=notes)
