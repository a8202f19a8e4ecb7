"""Exhibits of profit by class: actual against expected, scenarios, and next year's range."""

from collections.abc import Iterator
from typing import Any

from ratewright.config.class_profit import BASE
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
from ratewright.exhibits.simulated import error_note, flat, level_label, with_error

ORDER = 65
CLASSES_SHOWN = 25
_CLASS = Column("class", "Class", "text")
_EFFECTS = ("premium_effect", "frequency_effect", "cost_effect")


def exhibits(results: Results) -> Iterator[Exhibit]:
    if "total" in (found := results.get("class_profit", {})):
        rows = sorted(found["classes"], key=lambda row: -row["class_exposure"])[:CLASSES_SHOWN]
        which = f": the largest {len(rows)} of {len(found['classes']):,} classes" * (
            len(rows) < len(found["classes"])
        )
        yield _analysis(found, rows, which, reasons(results, "class_profit"))
        yield _projection(found, rows, which)
        if found["scenarios"]:
            yield _scenarios(found)


def _analysis(found: Row, rows: list[Row], which: str, why: list[str]) -> Exhibit:
    total, loads = found["total"], found["provisions"]
    premiums = [
        _CLASS,
        Column("class_exposure", "Exposure"),
        Column("risk_premium", "Risk premium", "unit"),
        Column(
            "gross_premium", "Gross premium", "unit", "({risk_premium} + fixed) / (1 − variable − profit)"
        ),
        Column("premium", "Current premium", "unit"),
        Column("proposed_premium", "Proposed premium", "unit"),
    ]
    profits = [
        _CLASS,
        Column("expected_profit", "Expected profit"),
        *(Column(key, words(key)) for key in _EFFECTS),
        Column(
            "actual_profit",
            "Actual profit",
            formula=" + ".join(f"{{{key}}}" for key in ("expected_profit", *_EFFECTS)),
        ),
        Column("frequency_at_actual_cost", "Frequency effect at actual cost"),
    ]
    ratios = {
        "class": "Actual / expected",
        "frequency_at_actual_cost": total["frequency_ratio_at_actual_cost"],
    }
    ratios |= {key: total[key.replace("effect", "ratio")] for key in _EFFECTS}
    shown = {key: f"{ratio:.4f}" if isinstance(ratio, float) else ratio for key, ratio in ratios.items()}
    steps, reached = [[0, total["expected_profit"]]], total["expected_profit"]
    for key in _EFFECTS:
        steps.append([reached, reached + total[key]])
        reached += total[key]
    labels = ["Expected", "Premium", "Frequency", "Cost", "Actual"]
    walk = Layer("bars", "", [0] * len(labels), [*steps, [0, total["actual_profit"]]])
    basis = []
    if found["by"]:
        basis.append(
            "Premiums are at current rates and losses at ultimate with all loads, both trended and weighted as in "
            f"the indication. Classes are by {', '.join(found['by'])}."
        )
    return Exhibit(
        "Profit by class",
        lines=[
            Line("Fixed expense for a unit of exposure", loads["fixed_expense"], "unit"),
            Line("Variable expense", loads["variable_expense"], "percent"),
            Line("Profit and contingencies", loads["profit"], "percent"),
            Line("Actual less expected profit", total["difference"], "amount", strong=True),
        ],
        tables=[
            Table(premiums, rows, f"Premiums for a unit of exposure{which}"),
            Table(
                profits,
                rows,
                f"From expected to actual profit{which}",
                [total | {"class": "All classes"}, shown],
            ),
        ],
        charts=[Chart("From expected to actual profit", labels, [walk], "amount", shape="waterfall")],
        notes=[
            "Expected profit is at the gross premium. Premium effect = (current − gross premium) × (1 − variable "
            "expense) × exposure. Frequency effect = (expected − actual claims) × expected cost. Cost effect = "
            "(expected − actual cost) × actual claims. The last column is no part of the sum.",
            *basis,
            *why,
        ],
    )


def _spread(label: str, summary: Row) -> list[dict[str, Any]]:
    """A row of a mean and quantiles, and below it a row of their errors."""
    figures = {"mean": summary["mean"]} | {f"at_{k}": row for k, row in enumerate(summary["quantiles"])}
    return [
        {"label": text} | {key: figure[part] for key, figure in figures.items()}
        for text, part in ((label, "value"), ("±", "error"))
    ]


def _detail(detail: Row, columns: list[Column], scenario: str = BASE) -> Table:
    rows = [
        row
        for kind in detail["claim_types"]
        for key in ("frequency", "cost")
        for row in _spread(f"{words(key)}, {kind['claim_type']}", kind[key])
    ]
    rows += [
        row
        for key in ("risk_premium", "gross_premium", *_EFFECTS)
        for row in _spread(words(key), detail[key])
    ]
    # One error a row keeps the table short: the largest, which is an outer quantile's.
    merged = [
        row | {"error": max(value for key, value in errors.items() if key != "label")}
        for row, errors in zip(rows[::2], rows[1::2], strict=True)
    ]
    caption = f"{detail['class']}, for a unit of exposure, with simulated estimates: {scenario}"
    return Table([*columns, Column("error", "Largest ±", "number")], merged, caption)


def _spread_columns(found: Row, style: Any) -> list[Column]:
    levels = [
        Column(f"at_{k}", level_label(row["level"]), style)
        for k, row in enumerate(found["current"]["quantiles"])
    ]
    return [Column("label", "", "text"), Column("mean", "Mean", style), *levels]


def _projection(found: Row, rows: list[Row], which: str) -> Exhibit:
    both, coverage = ("current", "proposed"), level_label(found["class_coverage"])
    overall = [
        Column("label", "Rates", "text"),
        Column("premium", "Premium"),
        Column("expected", "Expected profit"),
        Column("margin", "Of premium", "change", "{expected} / {premium}"),
        *with_error("standard_deviation", "Standard deviation"),
        *with_error("loss_probability", "Chance of a loss", "percent"),
    ]
    classes = [flat(row) for row in rows]
    by_class = [
        _CLASS,
        Column("future_exposure", "Exposure"),
        Column("current_expected", "Expected, current"),
        *with_error("current_loss_probability", "Chance of a loss", "percent"),
        Column("proposed_expected", "Expected, proposed"),
        *with_error("proposed_loss_probability", "Chance of a loss", "percent"),
        *with_error("proposed_lower", f"Lower {coverage} bound"),
        *with_error("proposed_upper", "Upper"),
    ]
    levels = [level_label(row["level"]) for row in found["current"]["quantiles"]]
    curves = [Layer("line", words(rates), column_of(found[rates]["quantiles"], "value")) for rates in both]
    risks = (
        ""
        if found["has_parameter_risk"]
        else " The estimates are taken to be right: there is no parameter risk."
    )
    loads = " Large losses and catastrophes enter at their expected cost, so the true range is wider." * bool(
        found["by"]
    )
    return Exhibit(
        "Simulated profit",
        lines=[
            Line(f"Expected profit at {rates} rates", found[rates]["expected"], "amount", strong=True)
            for rates in both
        ],
        tables=[
            Table(overall, [flat(found[rates]) | {"label": words(rates)} for rates in both], "Next year"),
            Table(
                _spread_columns(found, "amount"),
                [r for rates in both for r in _spread(words(rates), found[rates])],
                "Quantiles of profit",
            ),
            Table(by_class, classes, f"Next year's profit{which}"),
            *(_detail(detail, _spread_columns(found, "number")) for detail in found["detail"]),
        ],
        charts=[Chart("Quantiles of next year's profit", levels, curves, "amount", 0)],
        notes=[
            f"Counts are Poisson or negative binomial, and claim sizes gamma. Both sets of rates meet the same "
            f"losses.{risks}{loads}",
            error_note(found["trials"]),
        ],
    )


def _scenarios(found: Row) -> Exhibit:
    every: list[Row] = [{**found, "name": BASE}, *found["scenarios"]]
    rows = [flat({key: each[key] for key in ("name", "total", "current", "proposed")}) for each in every]
    name = Column("name", "Scenario", "text")
    effects = [
        column
        for key in _EFFECTS
        for column in (
            Column(f"total_{key}", words(key)),
            Column(f"total_{key.replace('effect', 'ratio')}", "Actual / expected", "factor"),
        )
    ]
    profits = [
        column
        for rates in ("current", "proposed")
        for column in (
            Column(f"{rates}_expected", f"Expected, {rates} rates"),
            *with_error(f"{rates}_loss_probability", "Chance of a loss", "percent"),
        )
    ]
    spreads = [row for each in every for row in _spread(each["name"], each["proposed"])]
    return Exhibit(
        "Profit scenarios",
        tables=[
            Table([name, *effects], rows, "The same experience against each scenario's estimates"),
            Table([name, *profits], rows, "Next year's profit, if the scenario's estimates are right"),
            Table(_spread_columns(found, "amount"), spreads, "Quantiles of profit at the proposed rates"),
            *(
                _detail(detail, _spread_columns(found, "number"), each["name"])
                for each in found["scenarios"]
                if each["counts"]
                for detail in each["detail"]
            ),
        ],
        notes=[
            "An effect nearer zero, and a ratio nearer 1, mean that the estimate fits better.",
            error_note(found["trials"]),
        ],
    )
