"""The exhibit of capping and the excess load."""

from collections.abc import Iterator
from typing import Any

from ratewright.exhibits.model import Column, Exhibit, Line, Results, Table, _has_change, reasons, words

ORDER = 30
NEEDS = "indication"


def exhibits(results: Results) -> Iterator[Exhibit]:
    yield _large_losses(results)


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
            f"{'Basic limit' if 'limits' in results else 'Selected cap'} per {found.get('per', 'claim')}",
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
            *[Column("claims_with_cost", "With a cost", total=True)]
            * any(row.get("claims_with_cost") != row["claim_count"] for row in rows),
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
    if limits := results.get("limits"):
        notes.append(
            f"The indication is at basic limits, so the excess is not put back. ALAE is {limits['alae']} the limit."
        )
    if tail := found.get("fitted_tail"):
        notes.append(
            f"Generalised Pareto tail: {tail['claims']:,} losses above {tail['threshold']:,.0f}, "
            f"shape {tail['shape']:.3f}, scale {tail['scale']:,.0f}."
        )
    return Exhibit(
        "Large losses",
        [line for line in lines if line.value is not None],
        [by_year, _parts_of_losses(results["experience"]), components],
        notes=[*notes, *reasons(results, "large_losses", "limits")],
    )


def _parts_of_losses(years: list[dict[str, Any]]) -> Table:
    rows = [
        year
        | {
            "loss": year["reported_loss"]
            - year.get("alae", 0)
            + year.get("recoveries", 0)
            + year.get("deductibles", 0)
        }
        for year in years
        if year.keys() & {"alae", "recoveries", "deductibles"}
    ]
    signs = {"deductibles": "−", "alae": "+", "recoveries": "−"}
    formula = "{loss}" + "".join(f" {sign} {{{key}}}" for key, sign in signs.items() if key in years[0])
    columns = [
        Column("year", "Year", "text"),
        Column("loss", "Loss", total=True),
        Column("deductibles", "Deductibles", total=True),
        Column("alae", "Defence costs (ALAE)", total=True),
        Column("recoveries", "Recoveries", total=True),
        Column("reported_loss", "Reported loss", formula=formula, total=True),
    ]
    return Table(columns, rows, "What reported losses are made of")


def _what_losses_hold(results: Results) -> str:
    if (amounts := results["data"].get("claims", {}).get("amounts")) is None:
        return "Losses are as supplied."
    expense = "Losses include ALAE." if "alae" in amounts else "No ALAE is stated apart from the losses."
    return f"{expense} {'They are net of recoveries.' if 'recovery' in amounts else 'No recoveries are subtracted.'}"
