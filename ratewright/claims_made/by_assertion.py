"""Develops asserted claims by the year of their assertion, and adds the lag model's unasserted ones (Pulis, section 2).

A triangle by year of attachment has late link ratios that rest on a few late claims of the oldest and smallest years.
Their sizes would move every year's ultimate alike, by far more than chance moves the losses themselves.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ratewright.config import Config
from ratewright.development.factors import plain_pattern
from ratewright.development.methods import LATEST_COLUMN
from ratewright.development.selection import averaging_for
from ratewright.development.triangle import yearly_triangle
from ratewright.errors import AssumptionError
from ratewright.periods import Calendar, Quarter, in_months
from ratewright.trail.recording import Term, Trail, yearly

_OF_ANY_TRIANGLE = {"basis", "tail", "average", "latest", "without_high_low", "zeros"}
_NOTES = {
    "to_ultimate": "The year's claims, each developed from its own age since assertion, over their latest amount.",
    "unasserted": "The lag model's claims that attach to the year and are yet to be asserted.",
    "inflation": "The loss trend, less that of frequency, until the unasserted claims are asserted.",
    "asserted_units": "The asserted claims, each times that trend from the year's middle until its assertion.",
}


def _develops_by_assertion(config: Config) -> bool:
    """Unless the config selects something of the triangle by attachment."""
    section, selected = config.development, config.selected
    assert config.claims_made
    is_plain = section.model_fields_set <= _OF_ANY_TRIANGLE and isinstance(section.tail, float)
    is_selected = selected.incurred_cdf or selected.paid_cdf or selected.ultimate_loss
    return config.claims_made.develop_by == "assertion" and is_plain and not is_selected


def _develop_asserted(
    changes: pd.DataFrame,
    trend: float,
    config: Config,
    calendar: Calendar,
    is_known: Callable[[Quarter], bool],
) -> pd.DataFrame:
    """By year of attachment: `to_ultimate`, before the tail, and `asserted_units`."""
    cohorts, basis = Calendar(calendar.valuation, calendar.valuation.end.month), config.development.basis
    asserted = changes.dropna().astype({"origin_quarter": int})
    if asserted.empty:
        raise AssumptionError(
            "No claim has been asserted, so the unasserted ones have no cost to go by. Set "
            "claims_made.adjust_ultimates = false, and allow for them in [development]."
        )
    years = asserted["origin_quarter"].map(cohorts.year_of)
    triangle = yearly_triangle(asserted, "amount", cohorts, int(years.min()), 12, is_known)
    factors = plain_pattern(triangle, averaging_for(config.development, basis)).cdf(
        list(years.map(cohorts.age))
    )
    since = (asserted["origin_quarter"] + 0.5) / 4 - asserted["year"].map(
        lambda year: in_months(calendar.midpoint(year)) / 12
    )
    sums = (
        changes.assign(
            to_come=asserted["amount"] * (factors - 1),
            asserted_units=asserted["claims"] * (1 + trend) ** since,
        )
        .groupby("year")[["amount", "to_come", "asserted_units"]]
        .sum()
    )
    return sums.assign(to_ultimate=1 + sums["to_come"] / sums["amount"].where(sums["amount"] != 0))


def _adjust_by_assertion(years: pd.DataFrame, config: Config, trail: Trail) -> dict[str, Any]:
    """Asserted losses at ultimate + unasserted claims × their cost − the ultimate by attachment, for each year."""
    years = years.fillna({"to_ultimate": 1.0, "asserted_units": 0.0})
    stems = [f"claims_made.ultimates.{year}" for year in years["year"]]
    model = ["claims_made.frequency", "claims_made.lag.mean_months"]
    terms = {
        name: np.array(
            [
                trail.note(f"{stem}.{name}", value, how, inputs=model * (name == "unasserted"))
                for stem, value in zip(stems, years[name], strict=True)
            ],
            object,
        )
        for name, how in _NOTES.items()
    }

    def derive(name: str, values: Any) -> Any:
        terms[name] = np.array(
            [trail.derive(f"{stem}.{name}", term) for stem, term in zip(stems, values, strict=True)], object
        )
        return terms[name]

    section, trend = config.development, yearly(years, "loss_trend_factor")
    tail = Term(float(section.tail), f"development.patterns.{section.basis}.tail")
    losses = derive(
        "asserted_loss", yearly(years, LATEST_COLUMN[section.basis]) * terms["to_ultimate"] * tail
    )
    average = trail.derive("claims_made.average_claim", losses @ trend / terms["asserted_units"].sum())
    cost = derive("cost", average / trend * terms["inflation"])
    derive("adjustment", losses + terms["unasserted"] * cost - yearly(years, "ultimate_loss"))
    table = years[["year", "asserted", "ultimate_loss"]].assign(
        **{name: own.astype(float) for name, own in terms.items()}
    )
    return {"ultimates": table.to_dict("records"), "average_claim": average.value}
