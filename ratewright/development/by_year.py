"""Each year's factors to ultimate, from whichever source the filing has."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ratewright.config.development import SIMULATED, Development
from ratewright.config.selected import _Selected
from ratewright.development.derivation import to_ultimate
from ratewright.development.factors import Pattern, plain_pattern
from ratewright.development.selection import (
    NO_TRIANGLE,
    Selection,
    matching_tail,
    select_from_triangle,
    select_given,
)
from ratewright.errors import AssumptionError, listing
from ratewright.notes import Notes
from ratewright.periods import Calendar
from ratewright.selections import _select_yearly
from ratewright.trail.recording import Term, Trail, year_path, yearly
from ratewright.triangle import Triangle


def bases_needed(section: Development) -> set[str]:
    return {section.basis, *(w.basis for w in section.weights if w.basis and w.method != SIMULATED)}


def select_patterns(
    triangles: Mapping[str, Triangle], section: Development, notes: Notes, given: Collection[str] = ()
) -> dict[str, Selection]:
    """A pattern for each basis that has one. One that the ultimates need must, unless its factors are `given`."""
    if section.method == "none" or section.only_simulates:
        return {basis: Selection(Pattern((12,), ()), {}) for basis in ("incurred", "paid")}
    selections: dict[str, Selection] = {}
    for basis in sorted(("incurred", "paid"), key=lambda basis: basis != section.basis):
        is_needed = basis in bases_needed(section) and basis not in given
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
    for basis in selections.keys() - {section.basis} if section.basis in selections else ():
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
    trail: Trail | None = None,
    given: Collection[str] = (),
) -> pd.DataFrame:
    """`year`, `age`, and a column `<measure>_cdf` for each measure that can be developed.

    A factor at under twelve months brings in the rest of the year's accidents. The partial year's
    premium does not, so its factor is cut back to the part that has passed: by the triangle of that
    same part of every year (`<measure>_part`) where there is one, else in proportion to time.
    """
    ages = [calendar.age(year) for year in years]
    table = pd.DataFrame({"year": years, "age": ages})
    trail = trail or Trail()
    if section.method == "none":
        for basis in ("incurred", "paid", "uncapped"):
            trail.note_yearly(
                table,
                f"{basis}_cdf",
                np.ones(len(ages)),
                "Taken as fully developed.",
                settings=["development.method"],
            )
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
            if measure in bases_needed(section) and measure not in given:
                raise
            continue
        if measure in selections:
            factors = to_ultimate(trail, measure, pattern, section)
            cdf = np.array([factors[pattern.ages.index(min(age, pattern.ages[-1]))] for age in ages], object)
        if ages[-1] < 12:
            is_given = measure == section.basis and section.age_to_age is not None
            share = ages[-1] / 12 if is_given else _share_passed(triangles, measure, ages[-1])
            how = "The part of the year's ultimate that belongs to the months that have passed."
            cdf[-1] *= trail.note(year_path(years[-1], f"{measure}_share_passed"), share, how)
        if measure in selections:
            trail.derive_yearly(table, f"{measure}_cdf", cdf)
        table[f"{measure}_cdf"] = cdf.astype(float)
    if "incurred_cdf" not in table:
        ones = trail.note_yearly(table, "incurred_cdf", np.ones(len(ages)), "There is no incurred pattern.")
        table["incurred_cdf"] = ones.astype(float)
    # Large losses emerge later than the rest, and only the extract's own history can show by how much.
    slower = np.ones(len(ages))
    if "uncapped" in triangles:
        slower = plain_pattern(triangles["uncapped"]).cdf(ages) / plain_pattern(triangles["incurred"]).cdf(
            ages
        )
    how = "The uncapped triangle's factor to ultimate over the capped one's; 1 without claim histories."
    uncapped = yearly(table, "incurred_cdf") * trail.note_yearly(table, "uncapped_lag", slower, how)
    return table.assign(uncapped_cdf=trail.derive_yearly(table, "uncapped_cdf", uncapped).astype(float))


def _with_selected_factors(
    table: pd.DataFrame, computed: Collection[str], selected: _Selected, notes: Notes
) -> pd.DataFrame:
    """`computed` are the bases that have a pattern."""
    for basis in ("incurred", "paid"):
        if getattr(selected, name := f"{basis}_cdf"):
            if basis not in computed and not selected.covers(name, table["year"]):
                raise AssumptionError(
                    f"There are no {basis} factors, so selected.{name} needs each of {listing(table['year'], 50)}."
                )
            table[name] = _select_yearly(
                table["year"], name, selected, notes, is_computed=basis in computed
            ).astype(float)
    if selected.incurred_cdf:
        lags = [
            Term(notes.trail.figures[path]["value"], path)
            for path in (year_path(y, "uncapped_lag") for y in table["year"])
        ]
        uncapped = notes.trail.derive_yearly(table, "uncapped_cdf", yearly(table, "incurred_cdf") * lags)
        table["uncapped_cdf"] = uncapped.astype(float)
    return table


def _with_unexpired(
    table: pd.DataFrame, earned: Mapping[int, float], section: Development, notes: Notes
) -> pd.DataFrame:
    """A policy year's premium counts whole, so its factor must bring in the accidents of its unexpired terms."""
    shares = table["year"].map(earned).fillna(1.0)
    if section.method == "none":
        how = "The share of the year's exposure that is earned. Its losses are settled, and the rest will have as many."
        factors = 1 / notes.trail.note_yearly(
            table, "share_earned", shares, how, settings=["filing.origin", "development.unexpired"]
        )
        for basis in ("incurred", "paid", "uncapped"):
            notes.trail.derive_yearly(table, f"{basis}_cdf", factors)
        return table.assign(
            share_earned=shares, **{f"{m}_cdf": 1 / shares for m in ("incurred", "paid", "count", "uncapped")}
        )
    if (short := table[table[f"{section.basis}_cdf"] * shares < 0.9]).size and (
        share := shares[short.index[-1]]
    ) < 0.9:
        notes.warn(
            f"Only {share:.0%} of policy year {short['year'].iloc[-1]} is earned, and its factor of "
            f"{short[f'{section.basis}_cdf'].iloc[-1]:.3f} is too small to bring in the unexpired part. Give factors "
            'of policy years, or set filing.origin = "accident".'
        )
    return table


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
    core = selections[section.basis].pattern if section.basis in selections else Pattern((), ())
    patterns = {basis: selection.to_json() for basis, selection in selections.items() if selection.details}
    has_factors = section.method != "none" and not section.only_simulates
    if "count" in triangles and has_factors:
        patterns["count"] = Selection(
            plain_pattern(triangles["count"]), {"triangle": triangles["count"].to_json()}
        ).to_json()
    return {
        "method": section.method,
        "basis": section.basis,
        "ages": core.ages if has_factors else [],
        "age_to_age": core.ldf,
        "tail": core.tail,
        "patterns": patterns,
    }
