"""The regulators' forms as exhibits."""

from collections.abc import Iterator

from ratewright.exhibits.model import _ROW_STYLE, Column, Exhibit, Results, Table

ORDER = 85
NEEDS = "forms"
_NOT_THE_FORM = (
    "This is not the state's own form, which may have changed. It has the figures to enter in that."
)


def exhibits(results: Results) -> Iterator[Exhibit]:
    for form in results["forms"]["filled"].values():
        for sheet in form["sheets"]:
            missing = [
                Column("what", "Item", "text"),
                Column("path", "Its name in the template", "text", _is_working=True),
            ]
            tables = [*map(_table, sheet["tables"]), Table(missing, sheet["missing"], "What is missing")]
            title = form["title"] + f" ({', '.join(sheet['coverages'])})" * bool(sheet["coverages"])
            notes = [*form["notes"], f"Source: {form['source']}; {form['source_date']}.", _NOT_THE_FORM]
            yield Exhibit(title, tables=tables, notes=notes)


def _table(table: Results) -> Table:
    figures, items = table["figures"], table["rows"]
    totals = [{"name": table["total"], "figures": table["totals"]}] * (
        bool(table["totals"]) and len(items) > 1
    )
    if not table["across"]:
        columns = [Column(f"of {own['name']}", own["label"], own["style"]) for own in figures]
        rows = [
            {"name": item["name"]} | {f"of {name}": value for name, value in item["figures"].items()}
            for item in (*items, *totals)
        ]
        return Table(
            [Column("name", "", "text"), *columns], rows[: len(items)], table["caption"], rows[len(items) :]
        )
    is_text = all(own["style"] == "text" for own in figures)
    items = [*items, *totals]
    rows = [
        {"name": own["label"], _ROW_STYLE: own["style"]}
        | {str(place): item["figures"].get(own["name"]) for place, item in enumerate(items)}
        for own in figures
        if any(item["figures"].get(own["name"]) is not None for item in items)
    ]
    columns = [
        Column(str(place), item["name"], "text" if is_text else "number") for place, item in enumerate(items)
    ]
    return Table([Column("name", "", "text"), *columns], rows, table["caption"])
