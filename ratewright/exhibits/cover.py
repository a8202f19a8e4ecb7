"""Exhibits of increased limit factors and deductible relativities."""

from collections.abc import Iterator

from ratewright.exhibits.model import Chart, Column, Exhibit, Layer, Line, Results, Table, column_of, reasons

ORDER = 58
_SOURCES = {
    "book": "The claims are the book's own, without catastrophes, developed and trended to the new rates.",
    "file": "The claims are those of the file of sizes, as they stand.",
}


def exhibits(results: Results) -> Iterator[Exhibit]:
    if "increased_limits" in results:
        yield _limits(results)
    if "deductibles" in results:
        yield _deductibles(results)


def _limits(results: Results) -> Exhibit:
    found = results["increased_limits"]
    rows = found["limits"]
    columns = [
        Column("limit", "Limit"),
        Column("claims", "Claims on policies with this limit or more"),
        Column("claims_in_layer", "Of those, in the layer"),
        Column("layer_loss", "Their loss in the layer"),
        Column("layer_severity", "For each claim", formula="{layer_loss} / {claims}"),
        Column("severity", "Limited average severity", formula="running sum of {layer_severity}"),
        Column(
            "relativity",
            "Factor",
            "factor",
            "{severity} over the basic limit's" + ", each with ALAE" * bool(found["alae"]),
        ),
    ]
    lines = [
        Line("Basic limit", found["basic"], "amount"),
        *[Line("ALAE of a claim, at every limit", found["alae"], "amount")] * bool(found["alae"]),
        Line(f"Factor at {rows[-1]['limit']:,.0f}", rows[-1]["relativity"], "factor", strong=True),
    ]
    labels = [f"{limit:,.0f}" for limit in column_of(rows, "limit")]
    chart = Chart(
        "Increased limit factors",
        labels,
        [Layer("line", "Factor", column_of(rows, "relativity"))],
        "cents",
        x_label="Limit",
    )
    notes = [
        "A layer runs from the limit before to its own.",
        _SOURCES[found["source"]],
        *reasons(results, "increased_limits"),
    ]
    return Exhibit("Increased limits", lines, [Table(columns, rows)], [chart] * (len(rows) > 2), notes)


def _deductibles(results: Results) -> Exhibit:
    found = results["deductibles"]
    rows = found["options"]
    columns = [
        Column("deductible", "Deductible"),
        Column("claims", "Claims above the one before"),
        Column("loss_before", "Their cost with the one before"),
        Column("loss_after", "With this one"),
        Column("relativity", "Relativity", "factor", "running product of {loss_after} / {loss_before}"),
        Column("eliminated", "Loss elimination ratio", "percent", "1 − {relativity}"),
    ]
    label = f"Eliminated by a deductible of {rows[-1]['deductible']:,.0f}"
    notes = [
        "Each step rests on the policies whose deductible is no higher than the one before.",
        _SOURCES[found["source"]],
        *reasons(results, "deductibles"),
    ]
    shown = [rows[0] | {"claims": None}, *rows[1:]]
    return Exhibit(
        "Deductibles",
        [Line(label, rows[-1]["eliminated"], "percent", strong=True)],
        [Table(columns, shown)],
        notes=notes,
    )
