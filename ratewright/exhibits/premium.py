"""The exhibit of on-level premium."""

from collections.abc import Iterator

from ratewright.exhibits.model import Column, Exhibit, Results, Table, _has_change, reasons, words

ORDER = 20
NEEDS = "indication"
_LINES = {
    "warranty": "Premium, less expected refunds, and exposure earn by the service contracts' curve. It has "
    "inflation in it, so each year is trended from when its contracts were written.",
    "claims_made": "A claim counts in the year that it attaches to: that of its report on a claims-made or hybrid "
    "policy, and that of the sale for a tail, which earns at once. Exposure is in mature, base-class years.",
}


def exhibits(results: Results) -> Iterator[Exhibit]:
    if not _has_change(results):
        return
    premium, origin = results["premium"], results["period"]["origin"]
    years = results["experience"]
    is_developed = any(year["premium_development"] != 1 for year in years)
    formula = "{earned_premium} × {on_level_factor}" + " × {premium_development}" * is_developed
    by_year = Table(
        [
            Column("year", f"{words(origin)} year", "text"),
            Column("start", "From", "text"),
            Column("end", "To", "text"),
            Column("exposure", "Exposure", total=True),
            Column(
                "earned_premium", "Written premium" if origin == "policy" else "Earned premium", total=True
            ),
            Column("on_level_factor", "On-level factor", "factor"),
            *[Column("premium_development", "Development", "factor")] * is_developed,
            Column("on_level_premium", "On-level premium", formula=formula, total=True),
        ],
        years,
    )
    columns = [
        Column("date", "Effective", "text"),
        Column("change", "Change", "change"),
        Column("level", "Rate level", "factor"),
    ]
    method = {
        "parallelogram": "On-level factors are by the parallelogram, which assumes that policies are written evenly.",
        "policy_dates": "Each policy is brought to the current level from the level at which it was written.",
        "extension": "Each policy is re-rated by the current plan (extension of exposures).",
    }[premium["on_level"]]
    yield Exhibit(
        "Premium at current rates",
        tables=[by_year, Table(columns, premium["rate_changes"], "Rate history")],
        notes=[
            method,
            *(note for line, note in _LINES.items() if line in results),
            *reasons(results, "premium"),
        ],
    )
