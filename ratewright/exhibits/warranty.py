"""Exhibits of vehicle service contracts."""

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
    words,
)

ORDER = 32
NEEDS = "warranty"
_EARNING = (
    "Premium, less expected refunds, and exposure earn by the service contracts' curve. It has inflation in it, so "
    "each year is trended from when its contracts were written."
)
_UNREPORTED = "Service contracts: earning and reserves"
_METHODS = {
    "given": "The groups are as given.",
    "weighted": "Vehicles that are driven more claim sooner and oftener, so each reading is weighted by the inverse "
    "of its chance of being taken.",
    "projected": "The latest readings are scaled to the ultimate average of their triangle.",
    "observed": "Each vehicle's latest reading is taken as it is, which overstates the mileage of a young book.",
}
_CURVES = {"share": "By miles", "pro_rata": "Pro rata", "reverse_78": "Reverse rule of 78"}


def exhibits(results: Results) -> Iterator[Exhibit]:
    found = results["warranty"]
    yield _mileage(found["mileage"])
    yield _costs(found, reasons(results, "warranty"))
    if "reserves" in found:
        yield _reserves(found)
        yield _contract_years(found)
    if found["terms"]:
        yield _terms(found["terms"], found["mileage"]["groups"])


def _numbered(values: Sequence[object], first: int = 1) -> Row:
    return {str(number): value for number, value in enumerate(values, first)}


def _mileage(found: Row) -> Exhibit:
    groups = [Column("group", "Group", "text"), Column("annual_miles", "Miles a year")]
    tables = [Table([*groups, Column("weight", "Share of vehicles", "percent")], found["groups"])]
    if estimates := found.get("estimates"):
        columns = [Column("name", "Method", "text"), Column("mean", "Mean"), Column("cv", "CV", "factor")]
        rows = [row | {"name": words(name)} for name, row in estimates.items()]
        tables.append(Table(columns, rows, f"From the readings of {found['vehicles_read']:,} vehicles"))
    if triangle := found.get("triangle"):
        ages = [Column(str(place), f"{12 * age} months") for place, age in enumerate(triangle["ages"], 1)]
        rows = [row | dict(_numbered(row["averages"])) for row in triangle["cohorts"]]
        columns = [Column("years_old", "Contracts' age", "text"), *ages, Column("ultimate", "Ultimate")]
        tables.append(Table(columns, rows, "Average miles a year of the latest readings"))
    lines = [Line("Average miles a year", found["mean"], "amount")]
    return Exhibit("Service contracts: mileage", lines, tables, notes=[_METHODS[found["method"]]])


def _costs(found: Row, why: list[str]) -> Exhibit:
    model, tables = found["cost_model"], []
    errors, wear = model.get("errors", {}), model["wear_trend"]
    lines = [
        *[Line("Cost per mile at the base levels", model["cost_per_mile"], "number")]
        * bool(model["cost_per_mile"]),
        Line("Repair cost trend", model["repair_cost_trend"], "change"),
        *(
            Line(f"Wear, year {year} of the vehicle", rate, "change")
            for year, rate in enumerate(wear[:-1], 1)
        ),
        Line("Wear, each " + "later " * (len(wear) > 1) + "year of the vehicle", wear[-1], "change"),
        Line("Cancellations a year", model["cancellation_rate"], "percent"),
    ]
    one_way = {row["cover"]: row for row in found.get("covers", ())}
    rows = [
        {**one_way.get(cover, {}), "cover": words(cover), "selected": factor, "error": errors.get(cover)}
        for cover, factor in model["coverage_factors"].items()
    ]
    columns = [
        Column("cover", "Manufacturer's warranty", "text"),
        Column("miles", "Miles"),
        Column("losses", "Losses"),
        Column("cost_per_mile", "Cost per mile", "number", "{losses} / {miles}"),
        Column("factor", "One-way factor", "factor"),
        Column("selected", "Selected factor", "factor"),
        Column("error", "Relative error", "percent"),
    ]
    tables.append(Table(columns, rows, "Coverage factors"))
    if model["relativities"]:
        spread = errors.get("relativities", {})
        rows = [
            {"factor": name, "level": level, "value": value, "error": spread.get(name, {}).get(level) or None}
            for name, levels in model["relativities"].items()
            for level, value in levels.items()
        ]
        names = [Column("factor", "Factor", "text"), Column("level", "Level", "text")]
        tables.append(Table([*names, Column("value", "Relativity", "factor"), columns[-1]], rows))
    if (ages := found.get("ages")) and ages["changes"]:
        tables += _ages(ages)
    notes = [
        "A mile costs the base cost × its coverage factor × its relativities × the trend in repair costs from "
        "today × the wear since the vehicle was new."
    ]
    if trends := [f"{words(key).lower()} {errors[key]:.1%}" for key in errors if key.endswith("trend")]:
        notes.append(f"Standard errors: {', '.join(trends)}. They take the mileage as known.")
    return Exhibit("Service contracts: cost per mile", lines, tables, notes=[*notes, *why])


def _ages(ages: Row) -> list[Table]:
    years = range(1, len(ages["changes"]) + 2)
    rows = [row | dict(_numbered(row["cost_per_mile"])) for row in ages["segments"]]
    first = Column("segment", "Segment", "text")
    costs = [
        first,
        *(Column(str(y), f"Year {y}", "number") for y in years),
        Column("average", "All", "number"),
    ]
    changes = {"segment": "Weighted by miles", **_numbered(ages["changes"], 2)}
    return [
        Table(costs, rows, "Cost per covered mile by contract year"),
        Table(
            [first, *(Column(str(y), f"Year {y}", "change") for y in years)],
            [changes],
            "Change on the year before",
        ),
    ]


def _curve(curve: Sequence[Row], title: str) -> tuple[Table, Chart]:
    columns = [
        Column("contract_year", "Contract year", "text"),
        *(Column(key, label, "percent") for key, label in _CURVES.items()),
        Column("unearned", "Unearned at its end, by miles", "percent"),
    ]
    layers = [
        Layer("bars" if key == "share" else "line", label, column_of(curve, key))
        for key, label in _CURVES.items()
    ]
    years = column_of(curve, "contract_year")
    return Table(columns, curve, title), Chart(title, years, layers, "percent", x_label="Contract year")


def _reserves(found: Row) -> Exhibit:
    reserves, test = found["reserves"], found["sensitivity"]
    table, chart = _curve(found["curve"], "Share of the book's premium earned")
    lines = [
        Line("Unearned premium by the curve", reserves["unearned"], "amount", strong=True),
        Line("Unearned premium pro rata", reserves["unearned_pro_rata"], "amount"),
        Line("Unearned premium by the reverse rule of 78", reserves["unearned_reverse_78"], "amount"),
        Line("Refunds if all cancelled today", reserves["refund_value"], "amount"),
        Line("Future claims", reserves["future_claims"], "amount"),
        Line(f"With a trend {test['trend_shift']:.0%} lower", test["low"], "amount"),
        Line(f"With a trend {test['trend_shift']:.0%} higher", test["high"], "amount"),
        Line("Future refunds", reserves["future_refunds"], "amount"),
        Line("Premium deficiency", reserves["deficiency"], "amount"),
    ]
    if unreported := reserves.get("unreported_claims"):
        lines.append(Line("Claims not yet in the extract", unreported, "amount"))
    notes = [
        "Each contract earns as its expected cost accrues, with wear and inflation.",
        "The deficiency is future claims with ULAE and future refunds, less the unearned premium by the curve. "
        "Nothing is discounted.",
    ]
    return Exhibit("Service contracts: earning and reserves", lines, [table], [chart], notes)


def _contract_years(found: Row) -> Exhibit:
    def amounts(**labels: str) -> list[Column]:
        return [Column(key, label, total=True) for key, label in labels.items()]

    year, rows = Column("year", "Contract year", "text"), found["contract_years"]
    losses = [
        year,
        *amounts(
            contracts="Contracts", net_premium="Premium less all refunds", reported_loss="Reported losses"
        ),
        *amounts(unreported_claims="Unreported") * any(column_of(rows, "unreported_claims")),
        *amounts(future_claims="Future claims", ultimate_loss="Ultimate losses"),
        Column("loss_ratio", "Loss ratio", "percent", "{ultimate_loss} / {net_premium}"),
    ]
    unearned = amounts(
        written_premium="Written premium",
        refunds="Refunds so far",
        unearned="Unearned by the curve",
        unearned_pro_rata="Pro rata",
        unearned_reverse_78="Reverse rule of 78",
    )
    lines = []
    if rate := found["indication"]:
        lines = [
            Line("Reported losses", rate["reported_loss"], "amount"),
            Line("Future claims", rate["future_claims"], "amount"),
            Line("Cost trend to the new rates", rate["trend_factor"], "factor"),
            Line("Contracts", rate["contracts"], "amount"),
            Line("Loss cost", rate["loss_cost"], "cents", "((1) + (2)) × (3) / (4)"),
            Line("Indicated premium, with expenses and profit", rate["indicated_premium"], "cents"),
            Line("Premium at current rates, less refunds", rate["current_premium"], "cents"),
            Line(
                "Change indicated by the contract years", rate["indicated_change"], "change", "(6) / (7) − 1"
            ),
        ]
    note = (
        "This weights the contracts as they were written; the overall indication weights them as they have earned. "
        "Losses are not capped here."
    )
    tables = [Table(losses, rows), Table([year, *unearned], rows)]
    return Exhibit("Service contracts: ultimate cost", lines, tables, notes=[note])


def _terms(terms: Sequence[Row], groups: Sequence[Row]) -> Exhibit:
    first = terms[0]
    columns = [
        Column("name", "Term", "text"),
        Column("adjusted_miles", "Adjusted miles"),
        Column("expected_miles", "After cancellations"),
        Column("relativity", "Relativity", "factor"),
        Column("trend_factor", "Trend", "factor"),
        Column(
            "loss_cost",
            "Loss cost",
            "cents",
            "{expected_miles} × {relativity} × {trend_factor} × cost per mile",
        ),
        Column("refund_share", "Refunds", "percent"),
        Column("premium", "Premium", "cents"),
        Column("retail_price", "Retail price", "cents"),
    ]
    years = range(1, max(len(term["curve"]) for term in terms) + 1)
    shares = [{"name": term["name"], **_numbered(column_of(term["curve"], "share"))} for term in terms]
    table, chart = _curve(first["curve"], f"Earning curve: {first['name']}")
    by_group = [
        {"name": f"{group['annual_miles']:,.0f}", **_numbered(miles)}
        for group, miles in zip(groups, first["by_group"], strict=True)
    ]
    tables = [
        Table(columns, terms),
        Table(
            [Column("name", "Miles a year", "text"), *(Column(str(y), f"Year {y}") for y in years)],
            by_group,
            f"Adjusted miles: {first['name']}",
            [{"name": "Average", **_numbered(first["miles_by_year"])}],
        ),
        table,
    ]
    if len(terms) > 1:
        tables.append(
            Table([columns[0], *(Column(str(y), f"Year {y}", "percent") for y in years)], shares, "Earned")
        )
    lines = [Line(f"Adjusted miles: {first['name']}", first["adjusted_miles"], "amount", strong=True)]
    notes = ["Adjusted miles are weighted by the coverage factors, and trended for wear and repair costs."]
    if "premium" in first:
        lines.append(Line(f"Premium: {first['name']}", first["premium"], "cents", strong=True))
        notes.append(
            f"Premium is the loss cost with ULAE, over the {first['permissible']:.1%} that expenses and profit leave, "
            "over the share that is not refunded. The retail price adds the fees and then the markup."
        )
    return Exhibit("Service contracts: price of a term", lines, tables, [chart], notes)
