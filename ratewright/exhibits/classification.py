"""Exhibits of the relativities."""

from collections.abc import Iterator

from ratewright.exhibits.model import Chart, Column, Exhibit, Layer, Results, Table, column_of, reasons, words

ORDER = 60
LEVELS_CHARTED = 40


def _is_on_the_fitted_base(results: Results, factor: str) -> bool:
    """Whether the filed relativities can be read beside the indicated ones."""
    bases, proposed = (
        results["classification"]["base_levels"],
        results.get("class_credibility", {}).get("factors", {}),
    )
    if factor not in bases:
        return all(_is_on_the_fitted_base(results, name) for name in bases if name in factor)
    base = results["relativities"][factor][bases[factor]]
    return (
        base.get("current") in (None, 1)
        and proposed.get(factor, {}).get("base_level", bases[factor]) == bases[factor]
    )


def exhibits(results: Results) -> Iterator[Exhibit]:
    if not results["relativities"] or "classification" not in results:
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
                "interval": None if row["status"] == "priced" else [row["lower"], row["upper"]],
                "status": row["status"].replace("_", " ").replace("fitted", ""),
            }
            for level, row in levels.items()
        ]
        loads = [key for key in ("excess", "catastrophes") if any(row.get(key, 1) != 1 for row in rows)]
        filed = [
            key
            for key in ("current", "selected")
            if rows[0].get(key) and _is_on_the_fitted_base(results, factor)
        ]
        columns = [
            Column("level", "Level", "text"),
            Column("exposure", "Exposure", total=True),
            Column("claims", "Claims", total=True),
            Column("one_way", "One-way", "factor"),
            Column("frequency", "Frequency", "factor"),
            Column("severity", "Severity", "factor"),
            *(Column(key, words(key), "factor") for key in loads),
            Column(
                "indicated",
                "Indicated",
                "factor",
                " × ".join(f"{{{key}}}" for key in ("frequency", "severity", *loads)) * is_product,
            ),
            Column("interval", f"{found['confidence']:.0%} interval", "factor"),
            *(Column(key, words(key), "factor") for key in filed),
            Column("status", "Note", "text"),
        ]
        tables.append(Table(columns, rows, factor))
        charted = (
            rows
            if len(rows) <= LEVELS_CHARTED
            else sorted(rows, key=lambda row: -row["exposure"])[:LEVELS_CHARTED]
        )
        layers = [
            Layer(
                "points",
                "Indicated",
                column_of(charted, "indicated"),
                [[row["lower"], row["upper"]] for row in charted],
            ),
            Layer("points", "One-way", column_of(charted, "one_way")),
            *(Layer("line", words(key), column_of(charted, key)) for key in filed),
            Layer("volume", "Exposure", column_of(charted, "exposure")),
        ]
        title = factor if charted is rows else f"{factor}: the {LEVELS_CHARTED} largest levels"
        charts.append(Chart(title, column_of(charted, "level"), layers, "cents", 1.0))
    note = f"From {found['claims']:,} capped claims with a cost{', with a term for each year' * found['year_control']}."
    apart = [factor for factor in results["relativities"] if not _is_on_the_fitted_base(results, factor)]
    notes = [
        note,
        *[
            f"The filed relativities of {', '.join(apart)} have another base, and are shown with their credibility."
        ]
        * bool(apart),
    ]
    yield Exhibit(
        "Relativities", tables=tables, charts=charts, notes=[*notes, *reasons(results, "classification")]
    )
