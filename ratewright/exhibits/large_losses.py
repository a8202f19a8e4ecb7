"""Exhibits of capping, the excess load and catastrophes."""

from collections.abc import Iterator

from ratewright.exhibits.model import Column, Exhibit, Line, Results, Table, _has_change, reasons, words

ORDER = 30
NEEDS = "indication"


def exhibits(results: Results) -> Iterator[Exhibit]:
    yield _large_losses(results)
    found = results["catastrophes"]
    if found["removed"] or found["method"] != "long_run":
        yield _catastrophes(results)


def _large_losses(results: Results) -> Exhibit:
    found = results["large_losses"]
    lines = [
        Line("On-level premium less expenses", found.get("premium_less_expenses"), "amount"),
        Line(
            "Indicated cap",
            found.get("indicated_cap"),
            "amount",
            f"a share of {'that premium' if _has_change(results) else 'the losses'}, rounded and floored",
        ),
        Line(
            f"Selected cap per {found.get('per', 'claim')}",
            found["cap"],
            "amount",
            f"at {found['base_date']}" if "base_date" in found else "",
            True,
        ),
        *(
            Line(f"Excess ratio from {name.replace('_', ' ')}", ratio, "percent")
            for name, ratio in found["excess_ratios"].items()
        ),
        Line(
            "Indicated excess load",
            found["indicated_excess_load"],
            "factor",
            f"1 / (1 − ratio from {found['excess_method'].replace('_', ' ')})",
        ),
        Line("Selected excess load", found["excess_load"], "factor", strong=True),
    ]
    caps = {row["year"]: row for row in found.get("years", [])}
    rows = [
        year
        | {"excess": year["reported_loss"] - year["catastrophe_loss"] - year["capped_loss"]}
        | (
            {"cap": cap["cap"], "frozen": "as filed" if cap["frozen"] else None}
            if (cap := caps.get(year["year"]))
            else {}
        )
        for year in results["experience"]
    ]
    by_year = Table(
        [
            Column("year", "Year", "text"),
            Column("cap", "Cap"),
            Column("frozen", "Cap is", "text"),
            Column("claim_count", "Claims", total=True),
            Column("capped_claims", "Above the cap", total=True),
            Column("reported_loss", "Reported loss", total=True),
            Column("catastrophe_loss", "Catastrophes", total=True),
            Column("excess", "Excess", total=True),
            Column(
                "capped_loss",
                "Capped loss",
                formula="{reported_loss} − {catastrophe_loss} − {excess}",
                total=True,
            ),
        ],
        rows,
    )
    parts = [row | {"peril": row["peril"] or "All"} for row in found.get("components", [])]
    amounts = [
        Column(key, words(key), total=len(parts) > 1)
        for key in ("paid", "case_reserve", "capped_paid", "capped_case")
    ]
    components = Table(
        [Column("peril", "Component", "text"), *amounts], parts, "Losses above the cap, all years"
    )
    notes = [f"{_what_losses_hold(results)} Payments fill the cap first, then case reserves, pro rata."]
    if tail := found.get("fitted_tail"):
        notes.append(
            f"Generalised Pareto tail: {tail['claims']:,} losses above {tail['threshold']:,.0f}, "
            f"shape {tail['shape']:.3f}, scale {tail['scale']:,.0f}."
        )
    return Exhibit(
        "Large losses",
        [line for line in lines if line.value is not None],
        [by_year, components],
        notes=[*notes, *reasons(results, "large_losses")],
    )


def _what_losses_hold(results: Results) -> str:
    if (amounts := results["data"].get("claims", {}).get("amounts")) is None:
        return "Losses are as supplied."
    expense = "Losses include ALAE." if "alae" in amounts else "No ALAE is stated apart from the losses."
    return f"{expense} {'They are net of recoveries.' if 'recovery' in amounts else 'No recoveries are subtracted.'}"


def _catastrophes(results: Results) -> Exhibit:
    found = results["catastrophes"]
    lines = [
        Line("Taken out of the experience", found["removed"], "amount", f"over {found['years']} years"),
        Line("Indicated long-run ratio to other losses", found["long_run_ratio"], "percent"),
    ]
    columns = [
        Column("event", "Event", "text"),
        Column("date", "Date", "text"),
        Column("claims", "Claims"),
        Column("incurred", "Incurred"),
    ]
    tables = [Table(columns, found.get("events", []), "Largest events")]
    if curve := found.get("curve"):
        lines += [
            Line("Modelled annual loss from events above the threshold", curve["expected_loss"], "amount"),
            Line("Modelled exposure", curve["exposure"], "amount"),
            Line(
                "Selected provision per exposure",
                found["per_exposure"],
                "number",
                "(3) / (4) × ULAE",
                strong=True,
            ),
        ]
        columns = [
            Column("peril", "Peril", "text"),
            Column("event_loss", "Event loss"),
            Column("exceedance_probability", "Chance of exceeding", "number"),
            Column("return_period", "Return period", "number"),
            Column("incremental_frequency", "Frequency", "number"),
            Column(
                "expected_ground_up",
                "Expected loss",
                formula="{event_loss} × {incremental_frequency}",
                total=True,
            ),
            Column("expected_provided", "From events above the threshold", total=True),
        ]
        tables.append(Table(columns, curve["points"], "Exceedance curve"))
    else:
        lines.append(Line("Selected provision", found["load"], "percent", strong=True))
    return Exhibit("Catastrophes", lines, tables, notes=reasons(results, "catastrophes"))
