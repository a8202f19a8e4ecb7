"""The exhibit of what is borrowed from another coverage or filing."""

from collections.abc import Iterator

from ratewright.exhibits.model import Column, Exhibit, Line, Results, Table, reasons, words

ORDER = 59


def exhibits(results: Results) -> Iterator[Exhibit]:
    if not (lenders := results.get("borrowed")):
        return
    columns = [
        Column("level", "Level", "text"),
        Column("exposure", "Exposure", total=True),
        *(Column(key, words(key), "factor") for key in ("indicated", "current", "selected")),
    ]
    tables = [
        Table(columns, [row | {"level": level} for level, row in levels.items()], factor)
        for factor, levels in results["relativities"].items()
        if "relativities" in lenders
    ]
    lines = [Line(f"{words(what)} from", lender, "text") for what, lender in lenders.items()]
    yield Exhibit("Borrowed", lines, tables, notes=reasons(results, "borrow"))
