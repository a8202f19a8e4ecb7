"""The exhibit of on-level premium."""

from collections.abc import Iterator

from ratewright.exhibits import _from_lines
from ratewright.exhibits.model import Column, Exhibit, Results, Table, _has_change, reasons, words

ORDER = 20
NEEDS = "indication"


def exhibits(results: Results) -> Iterator[Exhibit]:
    if not _has_change(results):
        return
    premium, origin = results["premium"], results["period"]["origin"]
    years = results["experience"]
    is_developed = any(year["premium_development"] != 1 for year in years)
    formula = "{earned_premium} × {on_level_factor}" + " × {premium_development}" * is_developed
    formula += " × {basic_limits_factor}" * ("basic_limits_factor" in years[0])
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
            Column("basic_limits_factor", "To basic limits", "factor"),
            *[Column("premium_development", "Development", "factor")] * is_developed,
            Column("on_level_premium", "On-level premium", formula=formula, total=True),
        ],
        years,
    )
    columns = [
        Column("date", "Effective", "text"),
        Column("change", "Change", "change"),
        Column("level", "Rate level", "factor"),
        Column("applies", "Applies to", "text"),
    ]
    has_in_force = any("in_force" in row for row in premium["rate_changes"])
    history = [
        row | {"applies": "policies in force" if "in_force" in row else "renewals"} if has_in_force else row
        for row in premium["rate_changes"]
    ]
    limits = [
        Column("limit", "Limit", "text"),
        Column("premium", "Written premium", total=True),
        Column("factor", "Factor", "factor"),
        Column("basic_premium", "At basic limits", formula="{premium} / {factor}", total=True),
    ]
    method = {
        "parallelogram": "On-level factors are by the parallelogram, which assumes that policies are written evenly.",
        "policy_dates": "Each policy is brought to the current level from the level at which it was written.",
        "extension": "Each policy is re-rated by the current plan (extension of exposures).",
    }[premium["on_level"]]
    yield Exhibit(
        "Premium at current rates",
        tables=[
            by_year,
            Table(columns, history, "Rate history"),
            Table(limits, results.get("limits", {}).get("premium", ()), "Limits, all years"),
        ],
        notes=[
            "Selected on-level factors are listed with the selections."
            if "on_level_factor" in results.get("selected", ())
            else method,
            *_from_lines(results, "_EARNING"),
            *reasons(results, "premium", "exposure"),
        ],
    )
