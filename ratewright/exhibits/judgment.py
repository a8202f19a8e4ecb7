"""The exhibit of where judgment replaces the data, and where the data hardly supports a default."""

from collections.abc import Iterator

from ratewright.exhibits.model import Column, Exhibit, Results, Style, Table
from ratewright.exhibits.remarks import _for_the_reader

ORDER = 56
NEEDS = "indication"
_FIGURES: dict[str, tuple[str, Style]] = {
    "on_level_factor": ("On-level factors", "factor"),
    "premium_trend_factor": ("Premium trend factors", "factor"),
    "loss_trend_factor": ("Loss trend factors", "factor"),
    "incurred_cdf": ("Incurred factors to ultimate", "factor"),
    "paid_cdf": ("Paid factors to ultimate", "factor"),
    "ultimate_loss": ("Ultimate capped losses", "amount"),
}


def exhibits(results: Results) -> Iterator[Exhibit]:
    selected = {name: results["selected"][name] for name in _FIGURES if name in results.get("selected", ())}
    tables = [
        Table(
            [
                Column("year", "Year", "text"),
                *(Column(key, key.title(), _FIGURES[name][1]) for key in ("indicated", "selected")),
            ],
            own["years"],
            _FIGURES[name][0],
        )
        for name, own in selected.items()
    ]
    columns = [
        Column("start", "From", "text"),
        Column("end", "To", "text"),
        Column("exposure", "Exposure"),
        Column("premium", "Premium"),
        Column("claims", "Claims"),
        Column("reported_loss", "Reported loss"),
        Column("reason", "Reason", "text"),
    ]
    tables.append(Table(columns, results.get("excluded", ()), "Periods that are left out"))
    notes = [f"{_FIGURES[name][0]}: {own['reason']}" for name, own in selected.items()]
    if any(table.rows for table in tables):
        yield Exhibit("Selections and exclusions", tables=tables, notes=notes)
    if doubts := results.get("doubts"):
        columns = [Column("finding", "Finding", "text"), Column("effect", "Effect", "change")]
        rows = [row | {"finding": _for_the_reader(row["finding"])} for row in doubts]
        yield Exhibit("What the defaults rest on", tables=[Table(columns, rows)])
