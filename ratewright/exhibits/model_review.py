"""Exhibits of the model review and the fairness measurements."""

from collections.abc import Iterator

from ratewright.exhibits.model import Chart, Column, Exhibit, Layer, Results, Row, Table, column_of, words
from ratewright.exhibits.models import _STAND_IN, PAIRS_SHOWN, _text
from ratewright.exhibits.rating import LEVELS_SHOWN, _proxies_by_design

ORDER = 66


def exhibits(results: Results) -> Iterator[Exhibit]:
    if found := results.get("model_review"):
        yield _variables(found)
        if "holdout" in found:
            yield _holdout(found, results["classification"]["confidence"])
        yield _collinearity(found)
    if "largest_changes" in results:
        yield _largest(results["largest_changes"])
    for name, own in results.get("fairness", {}).items():
        yield _fairness(name, own, results)


def _variables(found: Row) -> Exhibit:
    rows = [
        row
        | {"models": ", ".join(row["models"]), "rated": "yes" if row["is_rated"] else "no"}
        | {key: row[key] or None for key in ("description", "rationale")}
        for row in found["variables"]
    ]
    facts = [
        *map(_text, ("variable", "column")),
        Column("levels", "Levels"),
        *map(_text, ("treatment", "models", "rated")),
        Column("range", "Indicated", "factor"),
    ]
    stated = [row | {"rationale": row["rationale"] or "None is given."} for row in rows if row["column"]]
    tables = [
        Table(facts, rows, "In the models"),
        Table(list(map(_text, ("variable", "description", "rationale"))), stated, "In the actuary's words"),
        Table(list(map(_text, ("variable", "reason"))), found["dropped"], "Tried and dropped"),
    ]
    return Exhibit(
        "Model review: variables",
        tables=tables,
        notes=["No variable is listed as tried and dropped."] * (not found["dropped"]),
    )


def _holdout(found: Row, confidence: float) -> Exhibit:
    tests = [
        own | {"variable": name, "modelled": "yes" if own["is_modelled"] else "no"}
        for name, own in found["holdout"].items()
    ]
    columns = [
        _text("variable"),
        Column("modelled", "In the models", "text"),
        Column("claims_p_value", "p, of claims", "factor"),
        Column("p_value", "p, of losses", "factor"),
    ]
    tables, charts = (
        [Table(columns, tests, "Whether the levels stray from the models by more than chance")],
        [],
    )
    columns = [
        _text("level"),
        Column("exposure", "Exposure", total=True),
        Column("claims", "Claims", total=True),
        Column("expected_claims", "Expected", total=True),
        Column("loss", "Capped loss", total=True),
        Column("expected_loss", "Expected", total=True),
        Column("ratio", "Actual / expected", "factor", "{loss} / {expected_loss}"),
        Column("interval", f"{confidence:.0%} interval", "factor"),
    ]
    for name, own in found["holdout"].items():
        largest = sorted(own["levels"], key=lambda level: -own["levels"][level]["exposure"])[:LEVELS_SHOWN]
        rows = [
            row | {"level": level, "interval": [row["lower"], row["upper"]]}
            for level, row in own["levels"].items()
            if level in largest
        ]
        caption = (
            name
            + ", not in the models" * (not own["is_modelled"])
            + f": the {LEVELS_SHOWN} largest levels" * (len(own["levels"]) > LEVELS_SHOWN)
        )
        tables.append(Table(columns, rows, caption))
        layers = [
            Layer("points", "Actual / expected", column_of(rows, "ratio"), column_of(rows, "interval")),
            Layer("volume", "Exposure", column_of(rows, "exposure")),
        ]
        charts.append(Chart(caption, column_of(rows, "level"), layers, "cents", 1.0))
    note = (
        f"The models are fitted without the policies held out, which have {found['holdout_claims']:,} claims."
    )
    return Exhibit(
        "Model review: actual against expected", tables=tables, charts=charts, notes=[note, _STAND_IN]
    )


def _collinearity(found: Row) -> Exhibit:
    columns = [
        _text("variable"),
        Column("parameters", "Parameters"),
        Column("aliased", "Aliased"),
        Column("gvif", "Generalised variance inflation", "number"),
        Column("widening", "Widens its errors by", "factor", "{gvif} ^ [1 / (2 × {parameters})]"),
    ]
    tables = [
        Table(columns, found["inflation"], "Each variable, given the others"),
        Table(
            [_text("first"), _text("second"), Column("v", "Cramér's V", "factor")],
            found["cramers_v"][:PAIRS_SHOWN],
            "Pairs",
        ),
    ]
    note = "By exposure. A widening of 1 and a V of 0 mean independence. An aliased parameter follows from others."
    return Exhibit("Model review: collinearity", tables=tables, notes=[note])


def _largest(found: Row) -> Exhibit:
    classes = [
        _text("class"),
        Column("risks", "Risks"),
        Column("current_premium", "Current premium"),
        Column("proposed_premium", "Proposed premium"),
        Column("change", "Change", "change"),
    ]
    marks = [
        _text("factor"),
        _text("level"),
        Column("share", "Of these risks", "percent"),
        Column("share_of_book", "Of the book", "percent"),
    ]
    tables = []
    for end, own in found.items():
        rows = [
            row | {"class": "; ".join(f"{factor} {level}" for factor, level in row["levels"].items())}
            for row in own["classes"]
        ]
        tables += [
            Table(
                marks,
                own["levels"],
                f"The {own['risks']:,} risks with the {end} changes, {own['change']:+z.1%} together",
            ),
            Table(classes, rows, f"The classes with the {end} changes"),
        ]
    return Exhibit(
        "Model review: largest rises and falls",
        tables=tables,
        notes=["Of the risks in force, after any caps, minimum and fee."],
    )


def _fairness(name: str, found: Row, results: Results) -> Exhibit:
    rows = [
        row | {"group": group, "interval": None if row["lower"] is None else [row["lower"], row["upper"]]}
        for group, row in found["groups"].items()
    ]
    experience = [
        _text("group"),
        Column("exposure", "Exposure", total=True),
        Column("premium", "Premium", total=True),
        Column("claims", "Claims", total=True),
        Column("loss_ratio", "Capped loss ratio", "percent"),
        Column("relative_loss_ratio", "Over the book's", "factor"),
        Column("interval", "Its interval", "factor"),
    ]
    in_force = [
        _text("group"),
        Column("risks", "Risks", total=True),
        Column("current_average", "Current premium", "cents"),
        Column("current_relative", "Over the book's", "factor"),
        Column("proposed_average", "Proposed premium", "cents"),
        Column("proposed_relative", "Over the book's", "factor"),
        Column("change", "Change", "change"),
    ]
    proxies = [
        row
        | {
            "variable": words(row["variable"][1:-1])
            if row["variable"].endswith(" premium)")
            else row["variable"]
        }
        for row in found["proxies"]
    ]
    tables = [
        Table(
            [
                _text("variable"),
                Column("v", "Cramér's V", "factor"),
                Column("by_chance", "By chance alone", "factor"),
            ],
            proxies,
            f"How well each stands in for {name}",
        ),
        Table(experience, rows, "Experience, with the premium charged at the current level"),
        Table(in_force, rows, "The book in force, per exposure"),
    ]
    notes = [
        f"V is 0 where a variable says nothing of {name}, and 1 where it gives it away. Premium counts by its decile.",
        *_proxies_by_design(results),
        "These are measurements, and no claim of compliance with any law or standard.",
    ]
    return Exhibit(f"Fairness: {name}", tables=tables, notes=notes)
