"""The exhibits of the parts of the losses: their sum, and each one's development and trend."""

from collections.abc import Iterator
from dataclasses import replace

from ratewright.exhibits import development, trend
from ratewright.exhibits.borrowing import exhibits as borrowing
from ratewright.exhibits.model import Column, Exhibit, Results, Table

ORDER = 39
NEEDS = "parts"


def exhibits(results: Results) -> Iterator[Exhibit]:
    year, parts = Column("year", "Year", "text"), results["parts"]
    columns = [
        year,
        Column("reported_loss", "Reported loss", total=True),
        Column("capped_loss", "Capped loss", total=True),
        Column("ultimate_loss", "Ultimate", total=True),
        Column("loss_trend_factor", "Trend and benefits", "factor"),
        Column("trended_loss", "Trended", formula="{ultimate_loss} × {loss_trend_factor}", total=True),
    ]
    tables = [Table(columns, own["experience"], name) for name, own in parts.items()]
    notes = [
        "A claim is capped whole. Its parts share the cap pro rata: payments first, and then case reserves.",
        "The trend and the factors of the parts together are those that their sums imply.",
    ]
    yield Exhibit(
        "Ultimate losses", tables=[*tables, Table(columns, results["experience"], "Together")], notes=notes
    )
    for name, own in parts.items():
        for exhibit in (*development.exhibits(own), *trend.exhibits(own), *borrowing(own)):
            yield replace(exhibit, title=f"{exhibit.title}, {name}")
