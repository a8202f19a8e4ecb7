"""Exhibits of the indication and its range."""

from collections.abc import Iterator

from ratewright.exhibits import _from_lines
from ratewright.exhibits.labels import _phrase
from ratewright.exhibits.model import (
    Chart,
    Column,
    Exhibit,
    Layer,
    Line,
    Results,
    Row,
    Table,
    _has_change,
    _numbered,
    column_of,
    reasons,
    show,
    words,
)

ORDER = 10
NEEDS = "indication"


def _how_credible(found: Row) -> str:
    if "indicated_credibility" in found or found["claims"] is None:
        return "selected" if "indicated_credibility" in found else ""
    return f"√({found['claims']:,.0f} claims / {found['full_standard']:,.0f}), at most 1"


def _pure_premium_lines(found: Row) -> list[Line]:
    """Of a book without premium."""
    pure, is_weighted = found["pure_premium"], "credibility_weighted" in found["pure_premium"]
    steps = {
        "cost": Line(
            "Pure premium, with all loads", pure["loss_cost"], "unit", "weighted mean of the years", True
        )
    }
    credibility = Line("Credibility", found["credibility"], "percent", _how_credible(found), strong=True)
    if is_weighted:
        steps |= {
            "own": Line("Without catastrophes", pure["without_catastrophes"], "unit"),
            "z": credibility,
            "other": Line("Complement", pure["complement"], "unit", "selected"),
            "weighted": Line(
                "Credibility-weighted",
                pure["credibility_weighted"],
                "unit",
                "{z} × {own} + [1 − {z}] × {other}",
            ),
            "events": Line("Catastrophes", pure["catastrophes"], "unit"),
        }
    amounts = {
        "ceded": Line("Net cost of reinsurance per exposure", found.get("reinsurance_per_exposure"), "unit"),
        "each": Line("Fixed expense per exposure", found.get("fixed_per_exposure"), "unit"),
    }
    shares = {
        "fixed": Line(
            "Fixed expense", found["fixed_expense"] or (None if "fixed_expense" in pure else 0.0), "percent"
        ),
        "variable": Line("Variable expense", found["variable_expense"], "percent"),
        "profit": Line("Profit provision", found["profit"], "percent"),
    }
    added = ["weighted", "events"] if is_weighted else ["cost"]
    top = " + ".join(
        f"{{{key}}}" for key in [*added, *(key for key in amounts if amounts[key].value is not None)]
    )
    bottom = "".join(f" − {{{key}}}" for key in shares if shares[key].value is not None)
    formula = f"{f'[{top}]' if '+' in top else top} / [1{bottom}]"
    steps |= (
        amounts
        | shares
        | {"rate": Line("Indicated average premium", pure["indicated_premium"], "unit", formula, True)}
    )
    return _numbered(steps | {"z": credibility})


def indication_lines(results: Results) -> list[Line]:
    if "coverages" in results:
        runs = [*results["coverages"].items(), ("Total", results)]
        return [
            Line(name, own["indication"]["credibility_weighted_change"], "change", strong=own is results)
            for name, own in runs
        ]
    found = results["indication"]
    claims = _how_credible(found)
    if not _has_change(results):
        return _pure_premium_lines(found)
    reinsurance = f"with {found['reinsurance']:.1%} for reinsurance" if "reinsurance" in found else ""
    is_trended = found["complement"] == found["trended_present_rate"]
    trended = f"trended present rate, over {found['complement_years']:.2f} years"

    def source(key: str) -> str:
        figures = (row["figure"] for row in results.get("supplied", ()) if row["key"] == key)
        return "".join(f"derived: {_phrase(figure)}" for figure in figures)

    return [
        Line(
            "Projected loss ratio, with all loads",
            found["loss_ratio"],
            "percent",
            "weighted mean of the years",
        ),
        Line("Fixed expense", found["fixed_expense"], "percent", reinsurance),
        Line(
            "Variable expense",
            found["variable_expense"],
            "percent",
            "as the permissible ratio implies" * ("own_variable_expense" in found),
        ),
        Line("Profit provision", found["profit"], "percent", source("profit.provision")),
        Line(
            "Indicated change",
            found["indicated_change"],
            "change",
            "[(1) + (2)] / [1 − (3) − (4)] − 1",
            strong=True,
        ),
        Line("Credibility", found["credibility"], "percent", claims),
        Line(
            "Complement",
            found["complement"],
            "change",
            trended
            if is_trended
            else source("credibility.complement")
            or "selected" + " as a pure premium" * ("complement" in found.get("pure_premium", {})),
        ),
        Line(
            "Credibility-weighted change",
            found["credibility_weighted_change"],
            "change",
            "(6) × (5) + [1 − (6)] × (7)",
            strong=True,
        ),
    ]


def exhibits(results: Results) -> Iterator[Exhibit]:
    years, found, catastrophes = results["experience"], results["indication"], results["catastrophes"]
    loads = (
        f"Loads: excess {results['large_losses']['excess_load']:.3f} × catastrophe {1 + catastrophes['load']:.3f} "
        f"× ULAE {1 + found['ulae']:.3f}"
    )
    for label, line, key in _from_lines(results, "_LOAD"):
        if load := results[line].get(key):
            loads += f" × {label} {1 + load:.3f}"
    ultimate, unreported = "{ultimate_loss}", []
    if "unreported_adjustment" in years[0]:
        ultimate = "[{ultimate_loss} + {unreported_adjustment}]"
        source = _from_lines(results, "_UNREPORTED")[0]
        unreported = [
            Column("unreported_adjustment", "Adjustment for late claims", total=True, source=source)
        ]
    if catastrophes["per_exposure"]:
        loads += f", plus {show(catastrophes['per_exposure'], 'unit')} per exposure for catastrophes"
    losses = [
        Column("ultimate_loss", "Ultimate capped loss", total=True, source="Ultimate losses"),
        *unreported,
        Column(
            "loss_trend_factor",
            "Loss trend" + " and benefits" * ("benefit_factor" in years[0]),
            "factor",
            source="Trend",
        ),
        Column("trended_loss", "Trended loss", formula=ultimate + " × {loss_trend_factor}", total=True),
        Column("loaded_loss", "With loads", formula="{trended_loss} × loads", total=True),
    ]
    year, weight = Column("year", "Year", "text"), Column("weight", "Weight", "percent", total=True)
    notes = [f"{loads}.", *reasons(results, "filing", "expenses", "profit", "credibility")]
    if base := results.get("exposure_base"):
        notes.append(
            f"One unit of exposure is {base['unit']:,.10g} of {base['name'] or 'the exposure in the data'}."
        )
    if "limits" in results:
        notes.append(f"Losses and premium are at the basic limit of {results['limits']['basic']:,.0f}.")
    if not _has_change(results):
        volume = "trended_exposure" if "trended_exposure" in years[0] else "exposure"
        ratio = Column("pure_premium", "Pure premium", "unit", f"{{loaded_loss}} / {{{volume}}}")
        table = Table([year, Column(volume, words(volume), total=True), *losses, ratio, weight], years)
        notes.append(
            "The data has no premium, so there is no rate change."
            + " The pure premium has no complement." * ("complement" not in found["pure_premium"])
        )
        yield Exhibit("Pure premium indication", indication_lines(results), [table], notes=notes)
        return
    premiums = [
        Column("on_level_premium", "On-level premium", total=True, source="Premium at current rates"),
        Column(
            "premium_trend_factor",
            "Premium and exposure trend" if "exposure_trend_factor" in years[0] else "Premium trend",
            "factor",
            source="Trend",
        ),
        Column(
            "trended_premium",
            "Trended premium",
            formula="{on_level_premium} × {premium_trend_factor}",
            total=True,
        ),
    ]
    ratio = Column("loss_ratio", "Loss ratio", "percent", "{loaded_loss} / {trended_premium}")
    table = Table([year, *premiums, *losses, ratio, weight], years)
    permissible = 1 - found["variable_expense"] - found["profit"] - found["fixed_expense"]
    labels = column_of(years, "year")
    charts = [
        Chart(
            "Projected loss ratio by year; dashed is what current rates can bear",
            labels,
            [Layer("bars", "Loss ratio", column_of(years, "loss_ratio"))],
            "percent",
            reference=permissible,
        ),
        Chart(
            "From capped to projected losses",
            labels,
            [
                Layer("line", words(key), column_of(years, key))
                for key in ("capped_loss", "ultimate_loss", "loaded_loss")
            ],
            "amount",
        ),
    ]
    bears = Line(
        "Permissible loss ratio",
        found.get("permissible_loss_ratio", permissible),
        "percent",
        "1 − (2) − (3) − (4)",
    )
    yield Exhibit("Loss ratio indication", [*indication_lines(results), bears], [table], charts, notes)
    if pure := found.get("pure_premium"):
        yield Exhibit(
            "Pure premium indication",
            [
                Line("Projected loss per exposure, with all loads", pure["loss_cost"], "unit"),
                Line("Fixed expense per exposure", pure["fixed_expense"], "unit"),
                Line("Variable expense", found["variable_expense"], "percent"),
                Line("Profit provision", found["profit"], "percent"),
                Line(
                    "Indicated average premium",
                    pure["indicated_premium"],
                    "unit",
                    "[(1) + (2)] / [1 − (3) − (4)]",
                    strong=True,
                ),
                Line("Projected average premium at current rates", pure["current_premium"], "unit"),
                Line("Indicated change", pure["indicated_change"], "change", "(5) / (6) − 1", strong=True),
            ],
        )
    if "range" in results:
        yield _range(results)


def _range(results: Results) -> Exhibit:
    found, centre = results["range"], results["indication"]["indicated_change"]
    rows = [
        row | {"source": words(row["source"]), "width": row["upper"] - row["lower"]}
        for row in found["sources"]
    ]
    whole = {
        "source": "All together",
        "lower": found["lower"],
        "upper": found["upper"],
        "width": found["upper"] - found["lower"],
    }
    columns = [
        Column("source", "Source of uncertainty", "text"),
        Column("lower", "Lower", "change"),
        Column("upper", "Upper", "change"),
        Column("width", "Width", "percent"),
    ]
    layer = Layer("bars", "", [], [[row["lower"], row["upper"]] for row in rows])
    return Exhibit(
        "Range of the indication",
        tables=[
            Table(columns, rows, f"{found['confidence']:.0%} intervals for the indicated change", [whole])
        ],
        charts=[
            Chart(
                "Which assumption matters most",
                column_of(rows, "source"),
                [layer],
                "change",
                centre,
                "tornado",
            )
        ],
        notes=[
            "The interval is for the change that expected losses need, not for one future year's outcome.",
            "It leaves out error in the tail, the catastrophe provision, expenses and the choice of methods.",
        ],
    )
