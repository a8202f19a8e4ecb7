"""Exhibits by which the classification models are judged."""

from collections.abc import Iterator
from typing import Any

from ratewright.exhibits.model import Chart, Column, Exhibit, Layer, Results, Row, Table, column_of, words

ORDER = 62
PAIRS_SHOWN = 30
_STAND_IN = (
    "These tests use log-link quasi-Poisson and gamma models with the filing's terms, over all perils."
)


def exhibits(results: Results) -> Iterator[Exhibit]:
    if results["relativities"] and "classification" in results:
        yield _coefficients(results["classification"]["models"])
    for key, describe in (
        ("model_selection", _selection),
        ("model_diagnostics", _diagnostics),
        ("model_validation", _validation),
    ):
        if key in results:
            yield describe(results[key])
    if "count_families" in results:
        yield _families(results["count_families"])


def _text(key: str) -> Column:
    return Column(key, words(key), "text")


def _coefficients(models: list[dict[str, Any]]) -> Exhibit:
    figures = [
        Column(key, words(key) if key != "a" else key, "number")
        for key in ("dispersion", "a", "power", "parameters")
    ]
    overview: list[dict[str, Any]] = [
        row | {key: words(row[key]) for key in ("model", "family")} for row in models
    ]
    columns = [
        _text("term"),
        _text("level"),
        Column("estimate", "Estimate", "number"),
        Column("standard_error", "Standard error", "number"),
    ]
    tables = [
        Table(columns, row["coefficients"], f"{row['model']}, {row['peril']}: against the base level")
        for row in overview
    ]
    notes = [
        f"{row['model']}, {row['peril']}: {name} is shrunk with a ridge weight of {weight:,.4g}."
        for row in overview
        for name, weight in row["ridge_weights"].items()
    ]
    return Exhibit(
        "Models",
        tables=[Table([*map(_text, ("peril", "model", "family", "link")), *figures], overview), *tables],
        notes=notes,
    )


def _selection(found: Row) -> Exhibit:
    label = (
        "Cross-validated deviance" if found["criterion"] == "cross_validation" else found["criterion"].upper()
    )
    tables = [
        Table([_text("change"), Column("score", label, "cents")], steps, words(model))
        for model, steps in found["steps"].items()
    ]
    return Exhibit("Model selection", tables=tables, notes=[_STAND_IN])


def _diagnostics(found: Row) -> Exhibit:
    test = [
        Column("statistic", "χ²", "cents"),
        Column("degrees", "Degrees of freedom", "number"),
        Column("p_value", "p", "factor"),
    ]
    pairs = sorted(found["cramers_v"], key=lambda row: -row["v"])[:PAIRS_SHOWN]
    by_year = [row | {"term": name} for name, row in found["consistency"].items()]
    charts = [
        Chart(
            f"{row['term']}: frequency by year",
            row["levels"],
            [Layer("line", y, v) for y, v in list(row["relativities"].items())[-6:]],
            "cents",
            1.0,
        )
        for row in by_year
    ]
    charts += [
        Chart(
            f"{words(model)}: residuals of the largest cells",
            own["fitted"],
            [Layer("points", "", own["residual"])],
            "cents",
            0,
            "scatter",
            "Fitted",
        )
        for model, own in found["residuals"].items()
    ]
    tables = [
        Table(
            [_text("model"), _text("term"), *test],
            found["type_three"],
            "Type III tests: each term, given the others",
        ),
        Table(
            [_text("term"), *test],
            by_year,
            "Consistency: whether frequency relativities differ between years",
        ),
        Table(
            [_text("first"), _text("second"), Column("v", "Cramér's V", "factor")],
            pairs,
            "Association of exposure",
        ),
    ]
    return Exhibit("Model diagnostics", tables=tables, charts=charts, notes=[_STAND_IN])


def _validation(found: Row) -> Exhibit:
    columns = [
        _text("model"),
        Column("null_deviance", "Without factors"),
        Column("deviance", "With them"),
        Column("explained", "Explained", "percent"),
    ]
    ginis = [
        {"rates": name, "gini": found[key]}
        for name, key in (("Model", "gini"), ("Current plan", "current_gini"))
        if key in found
    ]
    charts = [
        Chart(
            title,
            column_of(rows, "decile"),
            [Layer("line", words(k), column_of(rows, k)) for k in rows[0] if k != "decile"],
            "cents",
            x_label=by,
        )
        for key, title, by in (
            ("lift", "Lift", "Decile of the model"),
            ("double_lift", "Double lift", "Decile of model / current"),
        )
        if (rows := found.get(key))
    ]
    tables = [
        Table(columns, found["deviances"], "Deviance"),
        Table([_text("rates"), Column("gini", "Gini", "factor")], ginis),
    ]
    return Exhibit(
        "Holdout",
        tables=tables,
        charts=charts,
        notes=[f"The policies held out have {found['holdout_claims']:,} claims.", _STAND_IN],
    )


def _families(rows: list[dict[str, Any]]) -> Exhibit:
    labels = {
        "log_likelihood": "Log likelihood",
        "pearson": "Pearson χ²",
        "aic": "AIC",
        "bic": "BIC",
        "likelihood_ratio": "Likelihood ratio",
    }
    columns = [
        _text("family"),
        _text("estimation"),
        Column("a", "a", "number"),
        *(Column(k, v, "cents") for k, v in labels.items()),
    ]
    shown = [
        row | {"family": words(row["family"])} | ({} if row["converged"] else {"a": "did not converge"})
        for row in rows
    ]
    return Exhibit(
        "Count distributions",
        tables=[Table([*columns, Column("p_value", "p", "factor")], shown)],
        notes=[
            "Likelihoods are those of the policy rows, over all perils. Ratios and p are against Poisson."
        ],
    )
