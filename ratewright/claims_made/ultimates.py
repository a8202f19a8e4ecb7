"""Puts the lag model's unasserted claims in the place of those that the development factors imply.

A triangle by year of attachment averages years whose mix of forms and steps differs. A first-year hybrid book
has most of its claims still to be asserted at 12 months, and a mature one few, so the old years' factors
misstate the new years. Pulis develops only asserted claims, and counts the rest from exposure (section 2).
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ratewright.claims_made.book import attached_unasserted
from ratewright.claims_made.cover import ASSERTED
from ratewright.claims_made.model import LagModel
from ratewright.config.development import Development
from ratewright.development.by_year import factors_by_year, select_patterns
from ratewright.development.methods import select_ultimates
from ratewright.development.triangle import yearly_triangle
from ratewright.errors import AssumptionError
from ratewright.notes import Notes
from ratewright.periods import Calendar, Quarter
from ratewright.trail.recording import Term, Trail, yearly
from ratewright.triangle import Array

_BASES = ("incurred", "paid")


def developed_claims(
    years: pd.DataFrame,
    assertions: pd.DataFrame,
    model: LagModel,
    section: Development,
    calendar: Calendar,
    is_known: Callable[[Quarter], bool],
) -> Array:
    """The ultimate claims that the filing's averages and methods give, from the triangle of asserted claims.

    Factors that are given, overrides and the tail are taken to develop only claims that are already asserted.
    `years` has `asserted`; `assertions` has `origin_quarter`, `valuation_quarter` and `claims`.
    """
    if section.method == "none" or section.age_to_age is not None or section.triangle:
        return years["asserted"].to_numpy(float)
    plain = {"overrides": [], "tail": 1.0, "limited_tail": None, "expected_loss_ratio": None}
    section = section.model_copy(update=plain)
    first, step = int(years["year"].min()), 3 if section.grain == "quarterly" else 12
    triangles = {
        basis + suffix: yearly_triangle(assertions, "claims", calendar, first, step, is_known, quarters)
        for suffix, quarters in (("", 4), ("_part", min(calendar.age(calendar.latest_year) // 3, 4)))
        for basis in _BASES
    }
    try:
        patterns = select_patterns(triangles, section, Notes())
        factors = factors_by_year(list(years["year"]), patterns, triangles, calendar, section)
    except AssumptionError:
        raise AssumptionError(
            "Too few claims are asserted to tell how many more the development factors bring in. Give "
            "development.age_to_age for asserted claims, or set claims_made.adjust_ultimates = false."
        ) from None
    counts = factors.assign(
        capped_loss=years["asserted"],
        capped_paid=years["asserted"],
        on_level_premium=years["exposure"].clip(lower=1e-9),
        premium_trend_factor=model.frequency_at(years["year"].to_numpy(float) - calendar.latest_year),
        loss_trend_factor=1.0,
    )
    return select_ultimates(counts, section)["ultimate_loss"].to_numpy(float)


def asserted_by_year(years: pd.Series, assertions: pd.DataFrame, calendar: Calendar) -> pd.Series:
    totals = assertions["claims"].groupby(assertions["origin_quarter"].map(calendar.year_of)).sum()
    return years.map(totals).fillna(0.0)


def unasserted_by_year(
    terms: pd.DataFrame, years: list[int], model: LagModel, calendar: Calendar, severity_trend: float
) -> pd.DataFrame:
    """Each year's `unasserted` claims, and the `inflation` from its middle until they are asserted."""
    rows = []
    for year in years:
        first = -calendar.age(year)
        span = first, min(first + 12, 0)
        claims = attached_unasserted(terms, model, span)
        waiting = np.asarray(sum(claims.values()))
        level = (1 + severity_trend) ** ((ASSERTED + 0.5 - np.mean(span)) / 12)
        count = float(waiting.sum())
        rows.append({"unasserted": count, "inflation": (waiting * level).sum() / count if count else 1.0})
    return pd.DataFrame(rows)


def adjust_ultimates(years: pd.DataFrame, trail: Trail) -> dict[str, Any]:
    """(asserted + unasserted − developed claims) × the cost of a claim, for each year.

    `years` has those three, `inflation`, `ultimate_loss` and `loss_trend_factor`.
    """
    notes = {
        "asserted": "The claims that attach to the year and have been asserted.",
        "unasserted": "The lag model's claims that attach to the year and are yet to be asserted.",
        "developed": "The asserted claims, developed by the averages and methods of [development].",
        "inflation": "The loss trend, less that of frequency, until the unasserted claims are asserted.",
    }
    model = ["claims_made.frequency", "claims_made.lag.mean_months"]
    found: dict[str, Any] = {
        name: np.array(
            [
                trail.note(
                    f"claims_made.ultimates.{year}.{name}", value, how, inputs=model * (name == "unasserted")
                )
                for year, value in zip(years["year"], years[name], strict=True)
            ],
            object,
        )
        for name, how in notes.items()
    }
    trend = yearly(years, "loss_trend_factor")
    claims = found["developed"].sum()
    if not claims.value > 0:
        raise AssumptionError(
            "No claim has been asserted, so the unasserted ones have no cost to go by. Set "
            "claims_made.adjust_ultimates = false, and allow for them in [development]."
        )
    average = trail.derive("claims_made.average_claim", yearly(years, "ultimate_loss") @ trend / claims)
    rows = []
    for place, year in enumerate(years["year"]):
        row: dict[str, Term] = {name: terms[place] for name, terms in found.items()}
        path = f"claims_made.ultimates.{year}"
        row["cost"] = trail.derive(f"{path}.cost", average / trend[place] * row["inflation"])
        missing = row["asserted"] + row["unasserted"] - row["developed"]
        row["adjustment"] = trail.derive(f"{path}.adjustment", missing * row["cost"])
        rows.append({"year": year} | {name: term.value for name, term in row.items()})
    return {"ultimates": rows, "average_claim": average.value}
