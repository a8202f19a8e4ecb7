"""Exhibits of the expense provisions, the permissible loss ratio and the loss cost multiplier."""

from collections.abc import Iterator

from ratewright.exhibits.model import Column, Exhibit, Line, Results, Row, Table, _numbered, reasons, words

ORDER = 52
_LABELS = {"lae": "LAE, of premium", "ulae": "ULAE, of loss and ALAE"}


def exhibits(results: Results) -> Iterator[Exhibit]:
    found = results.get("indication", {})
    if "expenses" in results or found.keys() & {"expense_years", "selected_permissible_ratio"}:
        categories = results.get("expenses", {}).get("categories", {})
        tables = [_provisions(results["expenses"]), *_histories(categories)] if categories else []
        yield Exhibit(
            "Expenses",
            _lines(found, "lae" in categories) if found else [],
            tables,
            notes=reasons(results, "expenses"),
        )
    if "multiplier" in results:
        yield _multiplier(results)


def _label(name: str) -> str:
    return _LABELS.get(name, words(name))


def _provisions(found: Row) -> Table:
    columns = [
        Column("name", "Category", "text"),
        Column("average", "Mean of the years", "rate"),
        Column("selected", "Selected", "rate"),
        Column("fixed_share", "Fixed share", "percent"),
        Column("variable", "Variable", "rate", "{selected} × [1 − {fixed_share}]"),
        Column("fixed", "Fixed", "rate", "{selected} × {fixed_share}"),
        Column("fixed_per_exposure", "Fixed, per exposure", "unit"),
    ]
    rows = [row | {"name": _label(name)} for name, row in found["categories"].items()]
    total = {key: found[key] for key in ("variable", "fixed", "fixed_per_exposure") if key in found}
    return Table(columns, rows, "Provisions", [{"name": "Total"} | total] * bool(total))


def _histories(categories: Row) -> Iterator[Table]:
    rows = [
        year | {"name": _label(name), "of": words(category["base"])}
        for name, category in categories.items()
        for year in category.get("years", ())
    ]
    columns = [
        Column("name", "Category", "text"),
        Column("year", "Year", "text"),
        Column("amount", "Expense"),
        Column("of", "Over", "text"),
        Column("base", "Its amount"),
        Column("ratio", "Ratio", "rate", "{amount} / {base}"),
        Column("exposure", "Exposure"),
        Column("per_exposure", "Per exposure, at the latest year's costs", "unit"),
    ]
    yield Table(columns, rows, "History")


def _lines(found: Row, has_lae: bool) -> list[Line]:
    of = found.get
    return _numbered(
        {
            "years": Line("Years to the new rates' average written date", of("expense_years"), "factor"),
            "trend": Line("Trend in fixed expense, a year", of("fixed_trend"), "change"),
            "factor": Line("Its factor", of("fixed_trend_factor"), "factor", "[1 + {trend}] ^ {years}"),
            "share": Line("Fixed expense that is stated as a share", of("fixed_share") or None, "rate"),
            "now": Line("Fixed expense per exposure, latest year", of("latest_fixed_per_exposure"), "unit"),
            "then": Line("Projected", of("fixed_per_exposure"), "unit"),
            "cost": Line("Net cost of reinsurance, a year", of("reinsurance_cost"), "amount"),
            "growth": Line("Growth of the book, a year", of("exposure_growth"), "change"),
            "exposure": Line(
                "Projected exposure",
                of("future_exposure"),
                "amount",
                "the latest year's × [1 + {growth}] ^ {years}",
            ),
            "each": Line(
                "Reinsurance per exposure", of("reinsurance_per_exposure"), "unit", "{cost} / {exposure}"
            ),
            "fixed": Line(
                "Fixed expense, of premium",
                of("fixed_expense") if of("loss_ratio") is not None else None,
                "rate",
            ),
            "variable": Line(
                "Variable expense", of("own_variable_expense", found["variable_expense"]), "rate"
            ),
            "profit": Line("Profit provision", found["profit"], "rate"),
            "left": Line(
                "What they leave for loss and LAE",
                of("indicated_permissible_ratio"),
                "percent",
                "1 − {fixed} − {variable} − {profit}" + " + LAE" * has_lae,
            ),
            "selected": Line("Selected for loss and LAE", of("selected_permissible_ratio"), "percent"),
            "ratio": Line(
                "Permissible loss ratio",
                of("permissible_loss_ratio"),
                "percent",
                "{selected}" + " − LAE" * has_lae
                if "selected_permissible_ratio" in found
                else "1 − {fixed} − {variable} − {profit}",
                strong=True,
            ),
        }
    )


def _multiplier(results: Results) -> Exhibit:
    of = results["multiplier"].get
    lines = {
        "ratio": Line(
            "Permissible ratio of loss costs to premium",
            of("permissible_ratio"),
            "percent",
            "what expenses and profit leave",
        ),
        "current": Line("Current multiplier", of("current"), "factor"),
        "adopted": Line("Change in the loss costs", of("loss_cost_change"), "change"),
        "indicated": Line(
            "Indicated modification",
            of("indicated_modification"),
            "factor",
            "{current} × [1 + weighted change] / [1 + {adopted}] × {ratio}",
        ),
        "modification": Line("Selected modification", of("modification"), "factor"),
        "multiplier": Line(
            "Loss cost multiplier", of("multiplier"), "factor", "{modification} / {ratio}", strong=True
        ),
        "change": Line(
            "Rate change", of("rate_change"), "change", "{multiplier} / {current} × [1 + {adopted}] − 1"
        ),
    }
    return Exhibit("Loss cost multiplier", _numbered(lines), notes=reasons(results, "multiplier"))
