"""Experience by calendar year, from the extracts or from a file."""

from collections.abc import Collection, Mapping
from datetime import date
from typing import Any

import pandas as pd

from ratewright.config import Config
from ratewright.earning import earned_between
from ratewright.intake.coverage import Coverage
from ratewright.intake.fields import Field
from ratewright.intake.small_tables import read_small_table
from ratewright.notes import Notes
from ratewright.periods import Quarter
from ratewright.trail.paths import path_of
from ratewright.trail.recording import Term, Trail
from ratewright.warehouse import Warehouse

_MOST_YEARS = 10
_AMOUNTS = {
    "written_premium": "The premium of the accepted policies that were written in the calendar year.",
    "earned_premium": "The premium of the accepted policies, each for its days in the calendar year.",
    "paid_loss": "Payments and ALAE in the calendar year, less recoveries.",
    "incurred_loss": "The calendar year's payments and ALAE, less recoveries, and the change in case reserves.",
    "dcce": "The ALAE that was paid in the calendar year.",
}
_FIELDS = (
    Field("year", "year", True, ("calendar_year",)),
    *(Field(name, "money", False, (f"{name}_dcce", f"direct_{name}")) for name in _AMOUNTS),
)
_Year = dict[str, Any]


def _from_extracts(
    warehouse: Warehouse,
    quarter: Quarter,
    coverage: Coverage,
    columns: Collection[str],
    start: str | None,
    trail: Trail,
) -> list[_Year]:
    """The years that are over. One has losses only if the claims are known at both its ends, and from its `start`."""
    terms, last = warehouse.read("policy_terms"), quarter.shifted(1).start.year - 1
    losses = {row["year"]: row for row in warehouse.rows("forms/calendar_losses")}
    known = {
        "paid_loss": not {"paid", "case_reserve"}.isdisjoint(columns),
        "incurred_loss": True,
        "dcce": "alae" in columns,
    }
    rows = []
    for year in range(max(terms["written_date"].min().year, last - _MOST_YEARS + 1), last + 1):
        first, end = date(year, 1, 1), date(year, 12, 31)
        amounts = {
            "written_premium": terms["premium"][terms["written_date"].between(first, end)].sum(),
            "earned_premium": earned_between(terms, first, end)["premium"],
        }
        has_opening = coverage.knows(date(year - 1, 12, 31)) or coverage.first_loss >= first
        if (
            coverage.has_history
            and coverage.knows(end)
            and has_opening
            and (start or "") <= first.isoformat()
        ):
            amounts |= {name: losses.get(year, {}).get(name, 0.0) for name in known if known[name]}
        rows.append(
            {"year": year}
            | {
                n: trail.note(f"calendar_years.{year}.{n}", value, _AMOUNTS[n], _of_book=True).value
                for n, value in amounts.items()
            }
        )
    return rows


def _from_file(config: Config, scope: str, quarter: Quarter, notes: Notes) -> list[_Year]:
    """A blank cell is missing, and not zero."""
    key, rows = f"forms.{scope}", []
    table = read_small_table(
        config.folder, getattr(config.forms, scope), _FIELDS, key, quarter, notes, ["year"]
    )
    for row in table[table["year"] < quarter.shifted(1).start.year].sort_values("year").to_dict("records"):
        how = f"From {row['source_file']}, line {row['source_line']}."
        rows.append(
            {"year": row["year"]}
            | {
                name: notes.trail.note(f"{key}.{row['year']}.{name}", row[name], how, settings=[key]).value
                for name in _AMOUNTS
                if pd.notna(row.get(name))
            }
        )
    return rows


def _added_up(results: Mapping[str, Any], trail: Trail) -> list[_Year]:
    """Over the coverages of results whose numbers know their paths. An amount that one of them lacks is missing."""
    by_year: dict[int, list[_Year]] = {}
    for own in results.get("coverages", {"": results}).values():
        for row in own.get("calendar_years", ()):
            by_year.setdefault(int(row["year"]), []).append(row)
    return [
        {"year": year}
        | {
            name: trail.derive(
                f"forms.state.{year}.{name}",
                sum((Term(r[name], path_of(r[name])) for r in rows), Term(0.0, 0.0)),
            ).value
            for name in _AMOUNTS
            if all(name in row for row in rows)
        }
        for year, rows in sorted(by_year.items())
    ]
