"""The exhibit of actual against expected since the last filing."""

from collections.abc import Iterator

from ratewright.exhibits.model import _ROW_STYLE, Column, Exhibit, Results, Style, Table
from ratewright.monitoring.signals import _MEASURES, _readings

ORDER = 7
_STYLES: dict[str, Style] = {
    "emergence": "amount",
    "frequency": "number",
    "severity": "amount",
    "loss_ratio": "percent",
    "trend": "change",
    "mix": "percent",
    "rate_change": "change",
}
_NOTES = [
    "Losses are capped and without catastrophes. New accidents are set "
    "against the same season of the filing's years at "
    "the same age, and shown at ultimate. The loss ratio is at the rates from which that filing started.",
    "A band allows for chance, for any wider scatter in the book's history, and for the error of fitted trends. A "
    "figure outside it is a signal. A change that is smaller than the band cannot be seen in a book of this size.",
]


def exhibits(results: Results) -> Iterator[Exhibit]:
    """Once for the filing, with all its coverages."""
    scopes = [
        own["monitoring"] for own in results.get("coverages", {"": results}).values() if "monitoring" in own
    ]
    if not scopes or "inherited" in results:
        return
    rows = [
        row | {_ROW_STYLE: _STYLES[row["measure"]], "signal": "Signal" if row["is_signal"] else ""}
        for row in _readings(results)
    ]
    columns = [
        Column("coverage", "Coverage", "text"),
        Column("label", "Measure", "text"),
        *(Column(key, label, "number") for key, label in (("expected", "Expected"), ("actual", "Actual"))),
        *(Column(key, label, "number") for key, label in (("lower", "Band, from"), ("upper", "to"))),
        Column("signal", "", "text"),
    ]
    since = next((own["since"] for own in scopes if "since" in own), None)
    notes = [*dict.fromkeys(own["note"] for own in scopes if "note" in own), *_NOTES * bool(rows)]
    lacking = [
        label for name, (label, *_) in _MEASURES.items() if all(row["measure"] != name for row in rows)
    ]
    if since and lacking:
        notes.append(
            f"There is not yet enough data, or history at the same ages, for: {', '.join(lacking).lower()}."
        )
    yield Exhibit("Monitoring", tables=[Table(columns, rows, f"Since the filing of {since}")], notes=notes)
