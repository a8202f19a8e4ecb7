"""Exhibits of claims-made, occurrence and hybrid policies."""

from collections.abc import Iterator, Sequence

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
)

ORDER = 46
NEEDS = "claims_made"
_EARNING = (
    "A claim counts in the year that it attaches to: that of its report on a claims-made or hybrid policy, and that "
    "of the sale for a tail, which earns at once. Exposure is in mature, base-class years."
)
_UNREPORTED = "Policy forms: unasserted claims"
_LOAD = "death, disability and retirement", NEEDS, "retirement_load"
MOST_LAGS = 10
_FORMS = {"claims_made": "Claims-made", "hybrid": "Hybrid", "occurrence": "Occurrence"}
_AMOUNTS = {
    "reserve": "Reserve: open and attached claims",
    "unasserted": "Of which not yet asserted",
    "tail": "Tail today",
    "next_year": "Next year's funding",
    "next_tail": "Tail after next year",
}


def exhibits(results: Results) -> Iterator[Exhibit]:
    found = results["claims_made"]
    yield _lags(found, reasons(results, "claims_made"))
    if "ultimates" in found:
        yield _ultimates(found)
    yield _prices(found)
    if "funding" in found:
        yield _attachment(found)
        yield _funding(found)


def _by_lag(rows: Sequence[Row], key: str, lags: int, label: str = "Lag") -> tuple[list[Column], list[Row]]:
    """Each row's list under `key`, spread over columns."""
    columns = [Column(f"lag_{lag}", f"{label} {lag}") for lag in range(min(lags, MOST_LAGS))]
    return columns, [{**row, **{f"lag_{lag}": value for lag, value in enumerate(row[key])}} for row in rows]


def _lags(found: Row, why: list[str]) -> Exhibit:
    lag, rows, is_hybrid = found["lag"], found["emergence"], bool(found["acceleration"])
    lines = [
        Line("Mean lag to assertion, in months", lag["mean_months"], "cents"),
        Line("Acceleration", found["acceleration"], "percent"),
        Line("Claims for a unit of exposure", found["frequency"], "number"),
        Line("Frequency trend", found["frequency_trend"], "change"),
    ]
    hybrid = [
        Column("attached", "Attaches to this hybrid year", "percent"),
        Column("rbna", "RBNA", "percent", "acceleration × (1 − {cumulative})"),
        Column("assertion_probability", "Chance of assertion", "percent"),
        Column("first_year_development", "First hybrid year to ultimate", "factor"),
    ]
    columns = [
        Column("age", "Months", "text"),
        Column("asserted", "Asserted in the year", "percent"),
        Column("cumulative", "So far", "percent"),
        *hybrid * is_hybrid,
        Column("ibnk", "IBNK", "percent"),
    ]
    tables, charts = [Table(columns, rows[: MOST_LAGS + 2], "Shares of one occurrence year")], []
    notes = ["RBNA claims are reported but not asserted. IBNK claims are incurred but not known: the tail."]
    if lag.get("triangle"):
        spread, years = _by_lag(lag["triangle"][-MOST_LAGS:], "claims", len(lag["by_lag"]))
        foot = [
            {"year": label, **{f"lag_{row['lag']}": row[key] for row in lag["by_lag"]}}
            for key, label in (("actual", "All years"), ("fitted", "Fitted"))
        ]
        caption = "Asserted claims by occurrence year and years to assertion"
        tables.append(Table([Column("year", "Occurrence year", "text"), *spread], years, caption, foot))
        layers = [
            Layer("bars", "Actual", column_of(lag["by_lag"], "actual")),
            Layer("line", "Fitted", column_of(lag["by_lag"], "fitted")),
        ]
        charts.append(
            Chart(
                "Asserted claims by lag", column_of(lag["by_lag"], "lag"), layers, "amount", x_label="Years"
            )
        )
    if errors := lag.get("errors"):
        listed = ", ".join(
            f"{key.replace('_', ' ').replace('.', ' ')} {error:.1%}" for key, error in errors.items()
        )
        family = (
            f"The lag is {str(lag['distribution']).replace('weibull', 'Weibull')}, and its errors are relative. "
            * bool(lag["distribution"])
        )
        notes.append(f"{family}Standard errors: {listed}.")
    return Exhibit("Policy forms: report lags", _filled(lines), tables, charts, [*notes, *why])


def _filled(lines: list[Line]) -> list[Line]:
    return [line for line in lines if line.value is not None]


def _by_assertion(found: Row, line: Line) -> Exhibit:
    columns = [
        Column("year", "Year", "text"),
        Column("asserted", "Asserted claims", total=True),
        Column("to_ultimate", "Their development", "factor"),
        Column("asserted_loss", "Their ultimate loss", total=True),
        Column("unasserted", "Unasserted claims", "number", total=True),
        Column("cost", "Cost of one"),
        Column("ultimate_loss", "Ultimate by attachment", total=True, source="Ultimate losses"),
        Column(
            "adjustment",
            "Adjustment",
            formula="{asserted_loss} + {unasserted} × {cost} − {ultimate_loss}",
            total=True,
        ),
    ]
    note = (
        "Asserted claims are developed by the year of their assertion. The lag model counts each year's unasserted "
        "claims, from its forms, steps and tails. Their sum replaces the ultimate from the triangle "
        "by year of attachment."
    )
    return Exhibit(
        "Policy forms: unasserted claims", [line], [Table(columns, found["ultimates"])], notes=[note]
    )


def _ultimates(found: Row) -> Exhibit:
    line = Line("Average ultimate claim, at the new rates' cost level", found["average_claim"], "amount")
    if "asserted_loss" in found["ultimates"][0]:
        return _by_assertion(found, line)
    columns = [
        Column("year", "Year attached to", "text"),
        Column("asserted", "Asserted claims", total=True),
        Column("unasserted", "Unasserted, by the lag model", total=True),
        Column("developed", "Ultimate claims by the triangle", total=True),
        Column("inflation", "Trend until assertion", "factor"),
        Column("cost", "Cost of each"),
        Column(
            "adjustment",
            "Added to ultimate losses",
            formula="[{asserted} + {unasserted} − {developed}] × {cost}",
            total=True,
        ),
    ]
    notes = [
        "Development factors bring in the late claims of an average of the older years. The lag model counts each "
        "year's own, from its forms, steps and tails.",
        "Factors that are given, overrides and the tail are taken to develop only claims that are already asserted.",
    ]
    return Exhibit(
        "Policy forms: unasserted claims", [line], [Table(columns, found["ultimates"])], notes=notes
    )


def _prices(found: Row) -> Exhibit:
    prices, own = found["prices"], found["prices"][found["form"]]
    count = len(own["steps"])
    labels = [*range(1, count), "Mature"]
    kinds = {"share_insured": "share insured", "steps": "step", "tails": "tail"}
    stepped = [form for form in prices if form != "occurrence"]
    columns = [
        Column(f"{form} {key}", f"{_FORMS[form]} {label}", "factor")
        for key, label in kinds.items()
        for form in stepped
    ]
    steps = [
        {"year": label, **{f"{form} {key}": prices[form][key][place] for form in stepped for key in kinds}}
        for place, label in enumerate(labels)
    ]
    rates = [
        Column("form", "Form", "text"),
        Column("pure_premium", "Mature pure premium", "cents"),
        Column("to_occurrence", "Ratio to occurrence", "factor"),
        Column("discount", "Present value of 1", "factor"),
        Column("base_rate", "Base rate", "cents"),
    ]
    tables = [
        Table(rates, [row | {"form": _FORMS[form]} for form, row in prices.items()]),
        Table([Column("year", "Year of cover", "text"), *columns], steps, "Step and tail factors"),
    ]
    name = _FORMS[found["form"]].lower()
    lines = [Line(f"First-year step, {name}", own["steps"][0], "factor", strong=True)]
    if rate := found.get("indication"):
        lines = [
            Line(f"Base rate, mature {name}", rate["base_rate"], "cents"),
            Line("Average relativity", rate["relativity"], "factor"),
            Line("Average step", rate["step"], "factor"),
            Line("Expense constant", rate["expense_constant"], "cents"),
            Line("Indicated average premium", rate["indicated_premium"], "cents", "(1) × (2) × (3) + (4)"),
            Line("Average premium in force, at current rates", rate["current_premium"], "cents"),
            Line(
                "Change indicated by frequency and severity",
                rate["indicated_change"],
                "change",
                "(5) / (6) − 1",
            ),
        ]
    notes = [
        "The share insured is of one occurrence year's claims. Steps and tails are of the form's mature rate, with "
        "trend; a tail is bought at the end of that year of cover.",
        f"The base rate has ULAE, variable expenses, profit and, except for occurrence, {found['retirement_load']:.1%} "
        "for death, disability and retirement. It is not discounted.",
    ]
    chart = Chart(
        "Step factors",
        labels,
        [Layer("line", _FORMS[form], prices[form]["steps"]) for form in stepped],
        "factor",
    )
    return Exhibit("Policy forms: prices", lines, tables, [chart], notes)


def _attachment(found: Row) -> Exhibit:
    year = Column("year", "Occurrence year", "text")
    labels = {"exposure": "Exposure", "claims": "Ultimate claims", "asserted": "Asserted", "rbna": "RBNA"}
    labels |= {"ibnk": "IBNK", "next_year": "Attach next year", "later": "Attach later"}
    if found["form"] == "occurrence":
        labels["rbna"] = "Pure IBNR"
    totals = [Column(key, label, total=True) for key, label in labels.items()]
    spread, rows = _by_lag(found["occurrence_years"][-MOST_LAGS:], "by_lag", len(found["emergence"]))
    tables = [
        Table([year, *totals], found["occurrence_years"]),
        Table([year, *spread], rows, "Claims by the years until the policy that they attach to"),
        Table(
            [Column("year", "Policy year", "text"), *totals[:2], totals[3]],
            found["policy_years"],
        ),
    ]
    lines, notes = [], [f"The form is {_FORMS[found['form']].lower()}, and the last row is next year."]
    if book := found.get("book"):
        lines = [
            Line("Asserted claims so far", book["asserted_claims"], "amount"),
            Line("RBNA on hybrid terms", book["rbna_claims"], "amount"),
            Line("Pure IBNR on occurrence terms and tails sold", book["ibnr_claims"], "amount"),
            Line("IBNK of the policies in force, left for their tails", book["tail_claims"], "amount"),
            Line("Implied chance that an incident becomes a claim", book["assertion_probability"], "percent"),
        ]
        notes.append(
            "The lines are for the whole book, each policy under its own form. The tables are for the insureds in "
            "force, at today's exposure back to their retroactive dates."
        )
    return Exhibit("Policy forms: where claims attach", _filled(lines), tables, notes=notes)


def _funding(found: Row) -> Exhibit:
    funding, severity, rows = found["funding"], found.get("severity"), []
    levels: dict[str, Column] = {}
    for name, label in _AMOUNTS.items():
        for place, (form, amounts) in enumerate(funding.items()):
            row = {**amounts[name], "amount": "" if place else label, "form": _FORMS[form]}
            if simulated := row.get("simulated"):
                row |= {"mean": simulated["mean"]["value"], "error": simulated["mean"]["error"]}
                for point in simulated["quantiles"]:
                    key = f"{100 * point['level']:g}%"
                    row[key], levels[key] = point["value"], Column(key, f"At {key}")
            rows.append(row)
    columns = [
        Column("amount", "Amount", "text"),
        Column("form", "Form", "text"),
        Column("claims", "Claims"),
        Column("cost", "Expected cost"),
        Column("present_value", "Present value"),
        Column("mean", "Simulated mean"),
        Column("error", "Its error"),
        *levels.values(),
    ]
    key, own = "cost" if severity else "claims", funding[found["form"]]
    lines = [
        Line(f"{_AMOUNTS[name]} ({key})", own[name][key], "amount", strong=True)
        for name in ("reserve", "tail")
    ]
    notes = ["Each form is taken to have been in force throughout. All share the same open claims."]
    if severity:
        model = severity["parameters"]
        lines.append(Line("Cost of a claim asserted today", severity["per_claim"], "amount"))
        notes.append(
            f"{model['paid_share']:.1%} of claims are paid, with a lognormal indemnity of mean {severity['mean']:,.0f} "
            f"and CV {severity['cv']:.2f} before any limit, trended {model['trend']:+.1%} a year. Expenses without "
            f"indemnity add {model['expense_only_load']:.1%}. The {found['trials']:,} trials have no parameter risk."
        )
    if book := found.get("book"):
        lines.append(Line("Case reserves held on the open claims", book["case_reserves"], "amount"))
    return Exhibit("Policy forms: reserves and funding", lines, [Table(columns, rows)], notes=notes)
