"""The exhibits of a filing's coverages together: the summary with its total, the change by policy, and the range."""

from collections.abc import Iterator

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
    show,
    words,
)

ORDER = 1
NEEDS = "coverages"


def exhibits(results: Results) -> Iterator[Exhibit]:
    rows = _rows(results)
    years = [
        Column("year", "Year", "text"),
        *(Column(key, label, total=True) for key, label in _AMOUNTS.items()),
        Column("loss_ratio", "Loss ratio", "percent", "{loaded_loss} / {trended_premium}"),
    ]
    if any(year["coverages"] < len(rows) for year in results["experience"]):
        years.append(Column("coverages", "Coverages that have the year"))
    layers = [Layer("bars", "Credibility-weighted", column_of(rows, "credibility_weighted_change"))]
    layers.append(Layer("points", "Indicated", column_of(rows, "indicated_change")))
    yield Exhibit(
        "Summary by coverage",
        tables=[_summary(results), Table(years, results["experience"], "All coverages, by year")],
        charts=[Chart("Change by coverage", column_of(rows, "name"), layers, "change", 0.0)],
        notes=["The total weighs each coverage by its premium in force, for a year at current rates."],
    )
    if "histogram" in results["rate_change"]:
        yield _by_policy(results, rows)
    if "range" in results:
        yield _range(results, rows)


_AMOUNTS = {
    "earned_premium": "Earned premium",
    "trended_premium": "Trended on-level premium",
    "claim_count": "Claims",
    "reported_loss": "Reported loss",
    "loaded_loss": "Trended loss, with loads",
}


def _rows(results: Results) -> list[Row]:
    return [
        own.get("rate_change", {})
        | own["indication"]
        | {key: own[key] for key in ("premium_in_force", "weight")}
        | {"name": name}
        for name, own in results["coverages"].items()
    ]


def _summary(results: Results) -> Table:
    columns = [
        Column("name", "Coverage", "text"),
        Column("premium_in_force", "Premium in force"),
        Column("weight", "Weight", "percent"),
        Column("loss_ratio", "Projected loss ratio", "percent"),
        Column("permissible_loss_ratio", "Permissible", "percent"),
        Column("indicated_change", "Indicated change", "change"),
        Column("credibility", "Credibility", "percent"),
        Column("credibility_weighted_change", "Credibility-weighted change", "change"),
        Column("selected_change", "Selected change", "change"),
    ]
    total = results.get("rate_change", {}) | results["indication"] | {"name": "Total", "weight": 1.0}
    return Table(columns, _rows(results), foot=[total])


def _by_policy(results: Results, rows: list[Row]) -> Exhibit:
    found = results["rate_change"]
    is_capped, before = bool(found["policies_capped"]), found["uncapped"]
    lines = [
        Line("Policies in force", found["policies"], "amount", "each over all its risks and coverages"),
        Line("Change in their premium", found["achieved_change"], "change", strong=True),
        Line(
            "Largest change",
            found["largest_change"],
            "change",
            f"{show(before['largest_change'], 'change')} before caps" * is_capped,
        ),
        Line(
            "Smallest change",
            found["smallest_change"],
            "change",
            f"{show(before['smallest_change'], 'change')} before caps" * is_capped,
        ),
        Line("Policies held by a cap", found["policies_capped"], "amount"),
        Line("Premium that the caps withhold", found["premium_withheld_by_caps"], "amount"),
    ]
    sizes = [
        row | {"uncapped": other["policies"]}
        for row, other in zip(found["histogram"], before["histogram"], strict=True)
    ]
    counts = [
        Column("range", "Change", "text"),
        Column("policies", "Policies", total=True),
        Column("premium", "Current premium", total=True),
        *[Column("uncapped", "Policies, before caps", total=True)] * is_capped,
    ]
    rates = [
        Column("name", "Coverage", "text"),
        Column("selected_change", "Selected change", "change"),
        Column("off_balance", "Factor for the policy's caps", "factor"),
        Column("base_rate", "Filed base rate", "cents"),
        Column("rate_factor", "Or all rates times", "factor"),
        Column("achieved_change", "Change achieved", "change"),
    ]
    by_coverage = [row | found["by_coverage"].get(row["name"], {}) for row in rows]
    layers = [Layer("bars", "Policies", column_of(sizes, "policies"))]
    layers += [Layer("points", "Before caps", column_of(sizes, "uncapped"))] * is_capped
    note = "Each coverage's own rate order is before the caps on a policy. Its filed base rate here makes up for them."
    return Exhibit(
        "Change by policy",
        lines,
        [Table(counts, sizes, "By size of change"), Table(rates, by_coverage, "Rates by coverage")],
        [Chart("Policies by change in premium", column_of(sizes, "range"), layers, "amount")],
        [note] * (is_capped and "manual" not in results),
    )


def _range(results: Results, rows: list[Row]) -> Exhibit:
    found = results["range"]
    lines = [
        Line(label, [ends["lower"], ends["upper"]], "change", strong=ends is found)
        for label, ends in (
            (f"{found['confidence']:.0%} interval of the total indicated change", found),
            ("After credibility", found["credibility_weighted"]),
            ("If the coverages' errors were independent", found["if_independent"]),
            ("If they moved as one", found["if_together"]),
        )
    ]
    ends = [Column("lower", "Lower", "change"), Column("upper", "Upper", "change")]
    names = list(found["correlations"])
    correlations = [
        {"name": row["name"]}
        | results["coverages"][row["name"]].get("range", {})
        | {f"with {other}": value for other, value in found["correlations"][row["name"]].items()}
        for row in rows
    ]
    tables = [
        Table(
            [
                Column("name", "Coverage", "text"),
                *ends,
                *(Column(f"with {name}", name, "cents") for name in names),
            ],
            correlations,
            "Each coverage's interval, and the correlations of their errors",
        ),
        Table(
            [Column("source", "Source", "text"), *ends],
            [row | {"source": words(row["source"])} for row in found["sources"]],
            "The total's interval from each source alone",
        ),
    ]
    note = (
        "Coverages share chance as far as one accident has claims under several. Their errors in trend and development "
        "are correlated by assumption, and wholly where one borrows from another."
    )
    return Exhibit("Range of the indication", lines, tables, notes=[note])
