"""Exhibits of the steps around the models: development and loads by class, and credibility by level."""

from collections.abc import Iterator
from typing import Any

from ratewright.exhibits.classification import _is_on_the_fitted_base
from ratewright.exhibits.model import (
    Chart,
    Column,
    Exhibit,
    Layer,
    Line,
    Results,
    Row,
    Table,
    column_of,
    reasons,
    words,
)

ORDER = 61
_CHARTED = 40
_LEVEL = Column("level", "Level", "text")
_METHODS = {
    "buhlmann": "Credibility is n / (n + k). n is the claims that the complement expects, allowing "
    "for the spread of their sizes; k follows from how far the factor's levels stray from their complements.",
    "classical": "Credibility is by the square-root rule.",
    "penalised": "The weighted relativities are those of one model of all the factors, penalised "
    "towards the complements. Credibility shows about how much a level's own claims count in it.",
    "none": "The indicated relativities are taken in full.",
}


def exhibits(results: Results) -> Iterator[Exhibit]:
    if not results["relativities"]:
        return
    if "class_development" in results:
        yield _development(results["class_development"])
    if "class_loads" in results:
        yield _loads(results)
    if "class_credibility" in results:
        yield _credibility(results)


def _rows(levels: Row) -> list[dict[str, Any]]:
    return [row | {"level": level} for level, row in levels.items()]


def _development(factors: list[Row]) -> Exhibit:
    tables = []
    for own in factors:
        rows = [
            row | {str(year["year"]): year["loss"] for year in row["years"]} for row in _rows(own["levels"])
        ]
        columns = [
            _LEVEL,
            Column("claims", "Claims"),
            Column("effect", "Reported so far, against the book", "change"),
            Column("credibility", "Credibility", "percent"),
            *(Column(str(year["year"]), str(year["year"]), "factor") for year in rows[0]["years"][-6:]),
        ]
        tables.append(Table(columns, rows, own["factor"].replace("(peril)", "Peril")))
    note = (
        "Under each year is the share of a level's capped losses that is in so far, over the book's share, after "
        "credibility. The models allow for it. Development beyond the claims' history is taken to be alike."
    )
    return Exhibit("Development by class", tables=tables, notes=[note])


def _loads(results: Results) -> Exhibit:
    def table(own: Row, caption: str, seen: str) -> Table:
        columns = [
            _LEVEL,
            Column("expected", "Share if spread flat", "percent"),
            Column("observed", seen, "percent"),
            Column("credibility", "Credibility", "percent"),
            Column(
                "share",
                "Share borne",
                "percent",
                "{credibility} × {observed} + [1 − {credibility}] × {expected}, to a total of 1",
            ),
        ]
        return Table(columns, _rows(own["levels"]), caption)

    found = results["class_loads"]
    tables = [
        table(own, f"Losses above the cap, by {own['factor']}", "Share seen")
        for own in found.get("excess", ())
    ]
    tables += [
        table(
            own,
            f"{own['name']}, {own['size']:.1%} of other losses, by {own['factor']}",
            "Modelled share" if own["source"] == "model" else "Share of the book's events",
        )
        for own in found.get("catastrophes", ())
    ]
    return Exhibit(
        "Loads by class", tables=tables, notes=["Within a level, a load falls as the other losses do."]
    )


def _credibility(results: Results) -> Exhibit:
    found, tables, charts = results["class_credibility"], [], []
    priced = [results[key]["factor"] for key in ("increased_limits", "deductibles") if key in results]
    for factor, own in found["factors"].items():
        rows = [
            row | {key: results["relativities"][factor][row["level"]][key] for key in ("current", "selected")}
            for row in _rows(own["levels"])
        ]
        is_blend = found["method"] in ("buhlmann", "classical") and factor not in priced
        columns = [
            _LEVEL,
            Column("premium", "Premium", total=True),
            Column("loss_ratio", "Capped loss ratio", "percent"),
            Column("claims", "Claims", total=True),
            Column("credibility", "Credibility", "percent"),
            Column("indicated", "Indicated", "factor"),
            Column("complement", "Complement", "factor"),
            Column(
                "weighted",
                "Weighted",
                "factor",
                "{credibility} × {indicated} + [1 − {credibility}] × {complement}" * is_blend,
            ),
            Column("current", "Current", "factor"),
            Column("selected", "Selected", "factor"),
        ]
        source = {"file": "the file of relativities", "mean": "the factor's mean"}.get(
            own["complement"], f"the {own['complement']}"
        )
        tables.append(Table(columns, rows, f"{factor}, against {source}"))
        if len(rows) <= _CHARTED and not _is_on_the_fitted_base(results, factor):
            layers = [
                Layer("line", words(key), column_of(rows, key))
                for key in ("current", "selected")
                if rows[0][key]
            ]
            charts.append(Chart(factor, column_of(rows, "level"), layers, "cents", 1.0))
    if found.get("cross_validation"):
        columns = [
            Column("penalty", "Penalty"),
            Column("deviance", "Deviance on the policies left out", "cents"),
        ]
        tables.append(Table(columns, found["cross_validation"], "Cross-validation"))
    lines = [
        Line("Claims for full credibility", found.get("full_standard"), "amount"),
        Line("Penalty", found.get("penalty"), "number", "about the claims that earn half credibility"),
        Line(
            "Fixed expenses, alike on each exposure",
            found["fixed_share"] or None,
            "percent",
            "of losses and fixed costs",
        ),
        Line(
            "Reinsurance, following catastrophes",
            found["reinsurance_share"] or None,
            "percent",
            "of losses and fixed costs",
        ),
    ]
    notes = [
        _METHODS[found["method"]],
        "Indicated, complement and weighted include fixed costs, and are over the factor's mean. "
        "Current and selected are as filed. Premium is at current rates, and losses are as reported.",
        *[f"{' and '.join(priced)}: each step from one level to the next is weighed by its own claims."]
        * bool(priced and found["method"] != "none"),
        *(
            note
            for note in reasons(results, "rating")
            if any(key in note.partition(":")[0] for key in ("credibility", "complement", "penalty"))
        ),
    ]
    return Exhibit(
        "Class credibility", [line for line in lines if line.value is not None], tables, charts, notes
    )
