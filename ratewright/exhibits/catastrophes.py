"""Exhibits of catastrophes and their provisions."""

from collections.abc import Iterator

from ratewright.exhibits.model import Column, Exhibit, Line, Results, Row, Table, _numbered, reasons

ORDER = 32
NEEDS = "indication"
_EVENTS = [
    Column("event", "Event", "text"),
    Column("date", "Date", "text"),
    Column("claims", "Claims"),
    Column("incurred", "Incurred"),
]
_CURVE = [
    Column("peril", "Peril", "text"),
    Column("event_loss", "Event loss"),
    Column("exceedance_probability", "Chance of exceeding", "number"),
    Column("return_period", "Return period", "number"),
    Column("incremental_frequency", "Frequency", "number"),
    Column(
        "expected_ground_up", "Expected loss", formula="{event_loss} × {incremental_frequency}", total=True
    ),
    Column("expected_provided", "From events above the threshold", total=True),
]
_PROVISIONS = [
    Column("name", "Provision", "text"),
    Column("replaces", "Replaces", "text"),
    Column("mean_ratio", "Mean ratio", "number"),
    Column("amount_of_insurance", "Amount of insurance", "number"),
    Column("annual_loss", "Annual loss"),
    Column("exposure", "Its exposure"),
    Column("loss_cost", "Per exposure", "unit"),
    Column("trend", "Trend", "change"),
    Column("trend_years", "Years", "factor"),
    Column("trend_factor", "Trend factor", "factor"),
    Column("ulae_factor", "ULAE", "factor"),
    Column("per_exposure", "Provision per exposure", "unit"),
    Column("load", "Provision, of other losses", "percent"),
]
_HISTORY = [
    Column("year", "Year", "text"),
    Column("catastrophe_loss", "Catastrophe losses"),
    Column("amount_of_insurance_years", "Amount of insurance years"),
    Column("ratio", "Ratio", "number", "{catastrophe_loss} / {amount_of_insurance_years}"),
]


def exhibits(results: Results) -> Iterator[Exhibit]:
    found = results["catastrophes"]
    if not found["removed"] and found["method"] == "long_run":
        return
    provisions = found.get("provisions", [])
    rows = [
        row | {"replaces": ", ".join(p) if isinstance(p := row["perils"], list) else p} for row in provisions
    ]
    tables = [
        Table(_PROVISIONS, rows, "Provisions"),
        Table(_EVENTS, found.get("events", []), "Largest events"),
        *(
            Table(
                _HISTORY,
                row["years"],
                f"History: {row['name']}",
                [{"year": "Mean", "ratio": row["mean_ratio"]}],
            )
            for row in provisions
            if "years" in row
        ),
        Table(_CURVE, found.get("curve", {}).get("points", []), "Exceedance curve"),
    ]
    notes = [
        f"{name} counts as once in {years:g} years."
        for name, years in found.get("return_periods", {}).items()
    ]
    yield Exhibit("Catastrophes", _lines(found), tables, notes=[*notes, *reasons(results, "catastrophes")])


def _lines(found: Row) -> list[Line]:
    curve, has_several = found.get("curve", {}), "provisions" in found
    rest = ", of those without another provision" * bool(curve or has_several)
    return _numbered(
        {
            "removed": Line(
                "Taken out of the experience", found["removed"], "amount", f"over {found['years']} years"
            ),
            "ratio": Line(
                f"Indicated long-run ratio to other losses{rest}", found["long_run_ratio"], "percent"
            ),
            "other": Line("Selected for those", found.get("other_load"), "percent"),
            "loss": Line(
                "Modelled annual loss from events above the threshold", curve.get("expected_loss"), "amount"
            ),
            "exposure": Line("Modelled exposure", curve.get("exposure"), "amount"),
            "curve": Line(
                "The curve's provision per exposure",
                curve.get("per_exposure") if has_several else None,
                "unit",
                "{loss} / {exposure} × ULAE",
            ),
            "each": Line(
                "Selected provision per exposure",
                found["per_exposure"] if found["per_exposure"] or curve else None,
                "unit",
                "their sum" if has_several else "{loss} / {exposure} × ULAE",
                strong=True,
            ),
            "load": Line(
                "Selected provision" + ", of other losses" * bool(rest),
                found["load"] if found["load"] or not found["per_exposure"] else None,
                "percent",
                strong=True,
            ),
        }
    )
