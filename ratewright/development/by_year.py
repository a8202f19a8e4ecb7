"""Each year's factors to ultimate, from whichever source the filing has."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ratewright.config.development import Development
from ratewright.development.factors import Pattern, plain_pattern
from ratewright.development.selection import (
    NO_TRIANGLE,
    Selection,
    matching_tail,
    select_from_triangle,
    select_given,
)
from ratewright.development.triangle import Triangle
from ratewright.errors import AssumptionError
from ratewright.notes import Notes
from ratewright.periods import Calendar


def bases_needed(section: Development) -> set[str]:
    return {section.basis, *(weight.basis for weight in section.weights)}


def select_patterns(
    triangles: Mapping[str, Triangle], section: Development, notes: Notes
) -> dict[str, Selection]:
    """A pattern for each basis that has one. A basis that the ultimates need must have one."""
    if section.method == "none":
        return {basis: Selection(Pattern((12,), ()), {}) for basis in ("incurred", "paid")}
    selections: dict[str, Selection] = {}
    for basis in sorted(("incurred", "paid"), key=lambda basis: basis != section.basis):
        is_needed = basis in bases_needed(section)
        if section.age_to_age is not None and basis == section.basis:
            selections[basis] = select_given(section, notes)
        elif basis in triangles and len(triangles[basis].ages) > 1:
            try:
                selections[basis] = select_from_triangle(
                    triangles[basis], basis, section, notes if is_needed else Notes()
                )
            except AssumptionError:
                if is_needed:
                    raise
        elif is_needed:
            raise AssumptionError(
                f"There is no {basis} triangle to develop: the data has no {basis} losses at two valuations of "
                f"one year (a claim extract without valuation_date is one snapshot). {NO_TRIANGLE}"
            )
    for basis in selections.keys() - {section.basis}:
        tail = selections[section.basis].pattern.tail
        if section.basis in triangles:
            tail = matching_tail(tail, triangles[section.basis], triangles[basis])
        selections[basis] = replace(selections[basis], pattern=replace(selections[basis].pattern, tail=tail))
    return selections


def factors_by_year(
    years: Sequence[int],
    selections: Mapping[str, Selection],
    triangles: Mapping[str, Triangle],
    calendar: Calendar,
    section: Development,
) -> pd.DataFrame:
    """`year`, `age`, and a column `<measure>_cdf` for each measure that can be developed.

    A factor at under twelve months brings in the rest of the year's accidents. The partial year's
    premium does not, so its factor is cut back to the part that has passed: by the triangle of that
    same part of every year (`<measure>_part`) where there is one, else in proportion to time.
    """
    ages = [calendar.age(year) for year in years]
    table = pd.DataFrame({"year": years, "age": ages})
    if section.method == "none":
        return table.assign(
            **{f"{measure}_cdf": 1.0 for measure in ("incurred", "paid", "count", "uncapped")}
        )
    patterns = {basis: selection.pattern for basis, selection in selections.items()}
    if "count" in triangles:
        patterns["count"] = plain_pattern(triangles["count"])
    for measure, pattern in patterns.items():
        try:
            cdf = pattern.cdf(ages)
        except AssumptionError:
            if measure in bases_needed(section):
                raise
            continue
        if ages[-1] < 12:
            is_given = measure == section.basis and section.age_to_age is not None
            cdf[-1] *= ages[-1] / 12 if is_given else _share_passed(triangles, measure, ages[-1])
        table[f"{measure}_cdf"] = cdf
    table["incurred_cdf"] = table.get("incurred_cdf", 1.0)
    # Large losses emerge later than the rest, and only the extract's own history can show by how much.
    slower = np.ones(len(ages))
    if "uncapped" in triangles:
        slower = plain_pattern(triangles["uncapped"]).cdf(ages) / plain_pattern(triangles["incurred"]).cdf(
            ages
        )
    return table.assign(uncapped_cdf=table["incurred_cdf"] * slower)


def _share_passed(triangles: Mapping[str, Triangle], measure: str, age: int) -> float:
    part = triangles.get(f"{measure}_part")
    if part is None:
        return age / 12
    return float(
        np.divide(*(plain_pattern(triangle).cdf([age])[0] for triangle in (part, triangles[measure])))
    )


def summarise(
    selections: Mapping[str, Selection], triangles: Mapping[str, Triangle], section: Development
) -> dict[str, Any]:
    core = selections[section.basis].pattern
    patterns = {basis: selection.to_json() for basis, selection in selections.items() if selection.details}
    if "count" in triangles and section.method != "none":
        patterns["count"] = Selection(
            plain_pattern(triangles["count"]), {"triangle": triangles["count"].to_json()}
        ).to_json()
    return {
        "method": section.method,
        "basis": section.basis,
        "ages": core.ages if section.method != "none" else [],
        "age_to_age": core.ldf,
        "tail": core.tail,
        "patterns": patterns,
    }
