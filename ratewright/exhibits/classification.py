"""Exhibits of the relativities."""

from collections.abc import Iterator

from ratewright.exhibits.model import Chart, Column, Exhibit, Layer, Results, Table, column_of, reasons, words

ORDER = 60
LEVELS_CHARTED = 40


def exhibits(results: Results) -> Iterator[Exhibit]:
    if not results["relativities"]:
        return
    found = results["classification"]
    is_product = [(model["model"], model["link"]) for model in found["models"]] == [
        ("frequency", "log"),
        ("severity", "log"),
    ]
    tables, charts = [], []
    for factor, levels in results["relativities"].items():
        rows = [
            row
            | {
                "level": level,
                "interval": [row["lower"], row["upper"]],
                "status": row["status"].replace("_", " ").replace("fitted", ""),
            }
            for level, row in levels.items()
        ]
        is_spread = any(row["excess"] != 1 for row in rows)
        columns = [
            Column("level", "Level", "text"),
            Column("exposure", "Exposure", total=True),
            Column("claims", "Claims", total=True),
            Column("one_way", "One-way", "factor"),
            Column("frequency", "Frequency", "factor"),
            Column("severity", "Severity", "factor"),
            *[Column("excess", "Excess", "factor")] * is_spread,
            Column(
                "indicated",
                "Indicated",
                "factor",
                ("{frequency} × {severity}" + " × {excess}" * is_spread) * is_product,
            ),
            Column("interval", f"{found['confidence']:.0%} interval", "factor"),
            Column("current", "Current", "factor"),
            Column("selected", "Selected", "factor"),
            Column("status", "Note", "text"),
        ]
        tables.append(Table(columns, rows, factor))
        charted = (
            rows
            if len(rows) <= LEVELS_CHARTED
            else sorted(rows, key=lambda row: -row["exposure"])[:LEVELS_CHARTED]
        )
        layers = [
            Layer("points", "Indicated", column_of(charted, "indicated"), column_of(charted, "interval")),
            Layer("points", "One-way", column_of(charted, "one_way")),
            *(
                Layer("line", words(key), column_of(charted, key))
                for key in ("current", "selected")
                if rows[0].get(key)
            ),
            Layer("volume", "Exposure", column_of(charted, "exposure")),
        ]
        title = factor if charted is rows else f"{factor}: the {LEVELS_CHARTED} largest levels"
        charts.append(Chart(title, column_of(charted, "level"), layers, "cents", 1.0))
    note = f"From {found['claims']:,} capped claims with a cost{', with a term for each year' * found['year_control']}."
    yield Exhibit(
        "Relativities", tables=tables, charts=charts, notes=[note, *reasons(results, "classification")]
    )
