"""Exhibits of trend and of the state-space models."""

from collections.abc import Iterator

from ratewright.exhibits.model import (
    Chart,
    Column,
    Exhibit,
    Layer,
    Line,
    Results,
    Row,
    Style,
    Table,
    _has_change,
    _numbered,
    column_of,
    reasons,
    show,
    words,
)

ORDER = 50
NEEDS = "indication"
_SERIES: dict[str, Style] = {
    "frequency": "number",
    "severity": "amount",
    "pure_premium": "unit",
    "average_premium": "unit",
}


def exhibits(results: Results) -> Iterator[Exhibit]:
    yield _trend(results)
    if "models" in results["trend"]:
        yield _models(results["trend"])


def _trend(results: Results) -> Exhibit:
    found, period = results["trend"], results["period"]
    selected = Table(
        [
            Column("name", "Trend, a year", "text"),
            Column("method", "Fitted by", "text"),
            Column("rate", "Indicated", "change"),
            Column("standard_error", "Standard error", "percent"),
            Column("error", "Its error, allowing for few points", "percent"),
            Column("credibility", "Credibility", "percent"),
            Column("complement", "Complement", "change"),
            Column("selected", "Selected", "change"),
            Column("projected", "After the latest year", "change"),
        ],
        [
            fit
            | {
                "name": words(name),
                "method": words(fit["method"]),
                "selected": found[name],
                "projected": found[f"projected_{name}"],
            }
            | (
                dict.fromkeys(fit)
                if name == "premium" and results["experience"][0]["exposure"] is None
                else {}
            )
            for name, fit in found["indicated"].items()
            if name == "loss" or _has_change(results)
        ],
    )
    years, written = results["experience"], found.get("latest_written")
    has_benefits, has_exposure = "benefit_factor" in years[0], "exposure_trend_factor" in years[0]
    losses = [
        Column("accident_date", "Average accident date", "text"),
        Column("loss_trend_years", f"Years to {period['average_accident_date']}", "factor"),
        Column("loss_trend_alone", "Loss trend", "factor"),
        Column("benefit_level", "Benefit level", "factor"),
        Column("benefit_factor", "To the new rates' benefits", "factor"),
        Column(
            "loss_trend_factor",
            "Loss factor",
            "factor",
            "{loss_trend_alone} × {benefit_factor}" * has_benefits,
        ),
        Column("exposure_trend_factor", "Exposure trend", "factor"),
    ]
    premiums = [
        Column("written_date", "Average written date", "text"),
        *[Column("premium_trend_years", f"Years to {period['average_written_date']}", "factor")]
        * (not written),
        Column("average_premium", "Average on-level premium", "unit"),
        Column("premium_step_one", "To the latest written", "factor"),
        Column("premium_trend_alone", "Premium trend", "factor"),
        Column(
            "premium_trend_factor",
            "Premium factor",
            "factor",
            "{exposure_trend_factor} × {premium_trend_alone}" * has_exposure,
        ),
    ]
    factors = Table(
        [Column("year", "Year", "text"), *losses, *premiums * _has_change(results)], years, "Trend factors"
    )
    benefits = Table(
        [
            Column("date", "Effective", "text"),
            Column("change", "Change", "change"),
            Column("applies_to", "Applies to", "text"),
            Column("level", "Benefit level", "factor"),
        ],
        found.get("benefits", {}).get("changes", ()),
        "Benefit changes",
    )
    lines = {
        "average": Line(
            "Latest written average premium",
            written and written["average"],
            "unit",
            written and f"at {written['date']}",
        ),
        "years": Line("Years from it to the new rates", written and written["years"], "factor"),
        "exposure": Line("Exposure trend, a year", found.get("exposure"), "change"),
        "benefits": Line(
            "Average benefit level of the new rates", found.get("benefits", {}).get("future_level"), "factor"
        ),
    }
    kind = "rolling four-quarter points" if found["periods_per_year"] == 4 else "years"
    parts: tuple[tuple[str, str, Style], ...] = (("rate", "", "change"), ("r_squared", "R²", "cents"))
    fits = Table(
        [
            Column("points", "Points", "text"),
            *(
                Column(f"{s}_{part}", label or words(s), style)
                for s in _SERIES
                for part, label, style in parts
            ),
        ],
        [
            {"points": row["points"]}
            | {f"{s}_{part}": row[s][part] for s in _SERIES if s in row for part, _, _ in parts}
            for row in found["exponential_fits"]
        ],
        f"Exponential fits to the latest {kind}",
    )
    series = found["series"]
    charts = [
        Chart(
            f"{words(name)}, twelve months to date",
            column_of(series, "period"),
            [
                Layer("line", "Actual", column_of(series, name)),
                *(
                    Layer("guide", f"{words(kind)}, {show(curve['rate'], 'change')}", curve["values"])
                    for kind, curve in found.get("curves", {}).get(name, {}).items()
                ),
            ],
            style,
        )
        for name, style in _SERIES.items()
        if len(series) > 1 and name in series[0] and (name != "average_premium" or _has_change(results))
    ]
    how = "by chain ladder" if results["development"]["ages"] else "to ultimate"
    premium = ", and of on-level premium" * _has_change(results)
    notes = [f"The book's own series are of capped losses, developed {how}{premium}."]
    if found.get("data") == "calendar_paid":
        notes = [
            "The series are of each calendar period's capped payments, and of the claims closed with a payment in it."
        ]
    if "parts" in results:
        notes.append(
            "The loss trend is the mean of the parts', and each year's loss factor is the one that they imply."
        )
    if found.get("left_out"):
        notes.append(f"The fits leave out {', '.join(found['left_out'])}.")
    if source := found["indicated"]["loss"].get("complement_from"):
        where = {
            "premium trend": "the premium trend, which leaves the loss ratio level",
            "wider book": "a wider book's fit",
        }
        notes.append(f"The complement of the fitted loss trend is {where.get(source, source)}.")
    return Exhibit(
        "Trend",
        _numbered(lines),
        [selected, factors, benefits, fits],
        charts,
        [*notes, *reasons(results, "trend")],
    )


def _models(found: Row) -> Exhibit:
    rows = [
        model
        | model["diagnostics"]
        | {
            "series": words(model["series"]),
            "model": words(model["model"]),
            "interval": [model["lower"], model["upper"]],
        }
        for model in found["models"]
    ]
    models = Table(
        [
            Column("series", "Series", "text"),
            Column("model", "Model", "text"),
            Column("rate", "Forecast, a year", "change"),
            Column("factor", f"Factor over {rows[0]['years']:.2f} years", "factor"),
            Column("interval", f"{found['confidence']:.0%} interval", "factor"),
            Column("q_ratio", "Q ratio", "factor"),
            Column("log_likelihood", "Log likelihood", "cents"),
            Column("independence_p", "Independence, p", "cents"),
            Column("normality_p", "Normality, p", "cents"),
        ],
        [row | {"q_ratio": row["q_ratio"] if row["q_ratio"] < 1000 else "over 1,000"} for row in rows],
    )
    coefficients = Table(
        [
            Column("series", "Series", "text"),
            Column("regressor", "Regressor", "text"),
            Column("coefficient", "Coefficient", "number"),
            Column("standard_error", "Standard error", "number"),
        ],
        [{"series": row["series"]} | coefficient for row in rows for coefficient in row["coefficients"]],
        "Structural model",
    )
    names = dict.fromkeys(name for errors in found["holdout"].values() for name in errors)
    holdout = Table(
        [
            Column("series", "Series", "text"),
            *(Column(name, words(name), "percent") for name in names),
            Column("best", "Trust", "text"),
        ],
        [
            errors | {"series": words(name), "best": words(found["best"][name] or "")}
            for name, errors in found["holdout"].items()
        ],
        "Holdout: root mean squared forecast error",
    )
    pure = [model for model in found["models"] if model["series"] == "pure_premium"]
    wanted = (found["indicated"]["loss"]["method"], found["best"].get("pure_premium"))
    shown = [model for name in wanted for model in pure if model["model"] == name] + pure
    notes = [
        "Likelihoods compare only between models of the same data: growth for local level and "
        "structural, else logarithms."
    ]
    return Exhibit(
        "Trend models",
        tables=[models, coefficients, holdout],
        charts=_diagnostics(shown[0]) if shown else [],
        notes=notes,
    )


def _diagnostics(model: Row) -> list[Chart]:
    found, name = model["diagnostics"], f"Pure premium, {model['model'].replace('_', ' ')}"
    quantiles, count = found["normal_quantiles"], len(found["errors"])
    steps, lags = list(range(1, count + 1)), range(1, len(found["autocorrelations"]) + 1)
    against_normal = [Layer("points", "Errors", sorted(found["errors"])), Layer("line", "Normal", quantiles)]
    squares = [
        Layer("line", "Errors", found["cusum_of_squares"]),
        Layer("line", "Constant variance", [s / count for s in steps]),
    ]
    return [
        Chart(
            f"{name}: autocorrelation of errors",
            list(lags),
            [Layer("bars", "", found["autocorrelations"])],
            "cents",
            0,
            x_label="Lag",
        ),
        Chart(
            f"{name}: errors against normal quantiles", quantiles, against_normal, "cents", shape="scatter"
        ),
        Chart(f"{name}: running sum of errors", steps, [Layer("line", "", found["cusum"])], "cents", 0),
        Chart(f"{name}: running share of squared errors", steps, squares, "percent"),
    ]
