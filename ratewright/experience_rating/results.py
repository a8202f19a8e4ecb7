"""The burning cost as results, with its arithmetic in the trail."""

from typing import Any

import numpy as np

from ratewright.config.experience_rating import ExperienceRating
from ratewright.experience_rating.account import Account
from ratewright.experience_rating.burning_cost import burning_cost
from ratewright.experience_rating.loading import loaded_premium
from ratewright.notes import Notes
from ratewright.trail.recording import Term

KEY = "experience_rating"
_SETTINGS = {
    "revalued": ("claims", "inflation", "index", "exchange_rates", "ibner", "ibner_factors", "risk_changes"),
    "exposure": ("exposure", "renewal_date", "reporting_pattern"),
    "risk_factor": ("risk_changes", "frequency_trend"),
    "reported": ("ibnr", "reported", "as_of"),
    "weight": ("average", "exclude_years"),
}
_HOW = {
    "revalued": "The year's claims, developed and at the prices of the year being priced.",
    "exposure": "The exposure, aligned with the policy year.",
    "risk_factor": "Today's claim rate over the year's.",
    "reported": "The share of the whole year's claims that is known.",
    "weight": "The year's share of the average.",
}


def burning_cost_results(account: Account, section: ExperienceRating, notes: Notes) -> dict[str, Any]:
    """Of whole losses. Where small claims are not listed, it is of those from `complete_from` up."""
    years, trail = account.volumes, notes.trail
    claims = account.claims[account.claims["revalued"] >= account.summary["complete_from"]]
    found = burning_cost(years, claims["year"], claims["revalued"], average=section.average)
    table = account.years.assign(
        **{key: years.sum(claims["year"], claims[key]) for key in ("incurred", "developed", "revalued")},
        as_if=found.as_if,
        weight=found.weights,
    )
    if section.claims_are == "individual":
        table["claims"] = years.sum(claims["year"], claims["revalued"] > 0)
        table["ibnr_claims"] = table["claims"] * (1 / table["reported"].where(table["reported"] > 0, 1) - 1)
    renewal = trail.setting(f"{KEY}.renewal_exposure", years.renewal_exposure, f"{KEY}.renewal_exposure")
    total: Any = 0
    for row in table[years.volume > 0].to_dict("records"):
        at = f"{KEY}.years.{row['year']}"
        term = {
            key: trail.note(
                f"{at}.{key}", row[key], how, settings=[f"{KEY}.{name}" for name in _SETTINGS[key]]
            )
            for key, how in _HOW.items()
        }
        as_if = term["revalued"] * renewal / term["exposure"] * term["risk_factor"] / term["reported"]
        total += term["weight"] * trail.restate(
            f"{at}.as_if", row["as_if"], as_if, "As if it were the year being priced."
        )
    cost = trail.restate(f"{KEY}.burning_cost", found.mean, total, "The years' average.")
    results = {
        "years": table,
        "average": section.average,
        "burning_cost": found.mean,
        "burning_rate": trail.derive(f"{KEY}.burning_rate", cost / renewal).value,
        "standard_error": found.standard_error,
    }
    if section.premium:
        error, deviation = found.standard_error, None
        if error is not None:
            deviation = Term(error * np.sqrt(years.volume[years.included].sum()), f"{KEY}.deviation")
            trail.note(
                f"{KEY}.deviation",
                deviation.value,
                "The scatter of the years, for one of the size being priced.",
            )
        premium = loaded_premium(cost, deviation, section.premium, f"{KEY}.premium", f"{KEY}.loads", trail)
        results["loads"], results["deviation"] = section.premium.model_dump(), deviation and deviation.value
        results["technical_premium"] = trail.derive(f"{KEY}.technical_premium", premium).value
    return results
