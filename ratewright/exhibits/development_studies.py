"""Exhibits of how far the estimates can move, and of the backtest."""

from collections.abc import Iterator

from ratewright.exhibits.model import Chart, Column, Exhibit, Layer, Results, Row, Table, column_of, words

ORDER = 70


def exhibits(results: Results) -> Iterator[Exhibit]:
    for key, describe in (("variability", _variability), ("loss_ratio_path", _path), ("backtest", _backtest)):
        if key in results:
            yield describe(results[key])


def _variability(found: Row) -> Exhibit:
    *rows, total = (
        row | {"interval": [row["lower"], row["upper"]]} for row in (*found["years"], found["total"])
    )
    columns = [
        Column("year", "Year", "text"),
        Column("latest", f"Latest {found['basis']}"),
        Column("ultimate", "Chain ladder"),
        Column("mack_error", "Mack standard error"),
        Column("bootstrap_mean", "Bootstrap mean"),
        Column("bootstrap_error", "Bootstrap standard error"),
        Column("interval", f"Bootstrap {found['confidence']:.0%} interval"),
    ]
    residuals, test = found["residuals"], found["calendar_year_test"]
    points = [Layer("points", "", column_of(residuals, "residual"))]
    return Exhibit(
        "Variability of development",
        tables=[Table(columns, rows, foot=[total])],
        charts=[
            Chart(
                f"Standardised residuals by {key.replace('_', ' ')}",
                column_of(residuals, key),
                points,
                "cents",
                0,
                "scatter",
            )
            for key in ("age", "calendar_year")
            if residuals
        ],
        notes=[
            "Figures are for the averaged factors up to the triangle's last age, without overrides or tail.",
            f"Calendar-year test: statistic {test['statistic']:.0f}, expected {test['expected']:.1f} ± "
            f"{2 * test['variance'] ** 0.5:.1f}. {'There is an' if test['has_effect'] else 'It shows no'} "
            "effect of whole diagonals.",
        ],
    )


def _path(found: Row) -> Exhibit:
    years, ahead = found["years"], f"{found['horizon_years']} year{'s' * (found['horizon_years'] > 1)} ahead"
    tables = [
        Table(
            [
                Column("year", "Year", "text"),
                Column("latest", f"Latest {found['basis']} ratio", "percent"),
                Column("estimate", "Estimate today", "percent"),
                Column(f"horizon_{key}_chain_ladder", f"Chain ladder, {ahead}", "percent"),
                Column(f"horizon_{key}_bornhuetter_ferguson", f"Bornhuetter-Ferguson, {ahead}", "percent"),
                Column(f"ultimate_{key}_chain_ladder", "At ultimate", "percent"),
            ],
            years,
            f"{found['confidence']:.0%} intervals, {label}",
        )
        for key, label in (("lognormal", "lognormal"), ("log_t", "log-t (with parameter uncertainty)"))
    ]
    path = found["sample_path"]
    estimates = Layer(
        "points", "", column_of(years, "estimate"), column_of(years, "horizon_log_t_chain_ladder")
    )
    paths = [Layer("line", words(key), path[key]) for key in ("chain_ladder", "bornhuetter_ferguson")]
    return Exhibit(
        "Path of the loss ratio estimate",
        tables=tables,
        charts=[
            Chart(f"Chain-ladder estimate {ahead}, log-t", column_of(years, "year"), [estimates], "percent"),
            Chart(
                f"One simulated path of the {path['year']} estimate",
                path["ages"],
                paths,
                "percent",
                x_label="Months",
            ),
        ],
        notes=[
            "Ratios are of capped loss to on-level premium, without trend. The last row is a year with no full age yet."
        ],
    )


def _backtest(found: Row) -> Exhibit:
    columns = [
        Column("method", "Method", "text"),
        Column("years", "Years"),
        Column("mean_error", "Mean error", "change"),
        Column("mean_absolute_error", "Mean absolute error", "percent"),
        Column("sum_of_squares", "Sum of squares", "number"),
        Column("best", "Times best"),
        Column("worst", "Times worst"),
    ]
    ages = dict.fromkeys(column_of(found["scores"], "age"))
    scores = [
        row | {"method": "Past selections" if row["method"] == "selected" else words(row["method"])}
        for row in found["scores"]
    ]
    return Exhibit(
        "Backtest",
        tables=[
            Table(
                columns, [row for row in scores if row["age"] == age], f"Loss ratio estimates at {age} months"
            )
            for age in ages
        ],
        notes=[
            "Each estimate uses the triangle as it then stood. Development past that triangle's last age, and the "
            "trend, are today's, alike for all methods.",
            "What emerged is today's selected ultimate, which favours the selected "
            "method in years that are still young.",
            "The average is that of chain ladder and Bornhuetter-Ferguson on each basis.",
        ],
    )
