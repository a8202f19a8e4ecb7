"""The indication of a filing's coverages together."""

from collections.abc import Mapping
from typing import Any

from ratewright.errors import AssumptionError
from ratewright.trail.recording import Term, Trail, year_path

_WEIGHED = (
    "loss_ratio",
    "permissible_loss_ratio",
    "indicated_change",
    "credibility",
    "credibility_weighted_change",
)
_ADDED = (
    *("earned_premium", "on_level_premium", "trended_premium", "claim_count", "reported_loss", "capped_loss"),
    *("ultimate_loss", "trended_loss", "loaded_loss"),
)


def _total_indication(
    coverages: Mapping[str, Mapping[str, Any]], in_force: Mapping[str, float], trail: Trail
) -> dict[str, Any]:
    """From each coverage's results, and its premium `in_force` where there are policies."""
    if not any(in_force.values()):
        in_force = {}
    premiums = {name: _premium(name, own, in_force, trail) for name, own in coverages.items()}
    whole = trail.derive("indication.premium_in_force", _sum(premiums.values()))
    if not whole.value > 0:
        raise AssumptionError("No coverage has premium in force or in its latest year. Check --quarter.")
    weights = {
        name: trail.derive(f"coverages.{name}.weight", premium / whole) for name, premium in premiums.items()
    }
    indication = {
        key: trail.derive(
            f"indication.{key}",
            _sum(
                weights[name] * Term(own["indication"][key], f"coverages.{name}.indication.{key}")
                for name, own in coverages.items()
            ),
        ).value
        for key in _WEIGHED
    }
    claims = [own["indication"]["claims"] for own in coverages.values()]
    return {
        "coverages": {
            name: {"premium_in_force": premiums[name].value, "weight": weights[name].value}
            for name in coverages
        },
        "experience": _experience(coverages, trail),
        "indication": indication
        | {"premium_in_force": whole.value, "claims": None if None in claims else sum(claims)},
    }


def _sum(terms: Any) -> Term:
    total: Term = sum(terms, Term(0.0, 0.0))
    return total


def _premium(name: str, results: Mapping[str, Any], in_force: Mapping[str, float], trail: Trail) -> Term:
    path = f"coverages.{name}.premium_in_force"
    if name in in_force:
        return trail.note(
            path, in_force[name], "Of the policies in force on the valuation date: a year at current rates."
        )
    latest = results["experience"][-1]
    premium = Term(
        latest["on_level_premium"], f"coverages.{name}.{year_path(latest['year'], 'on_level_premium')}"
    )
    return trail.derive(path, premium * (12 / min(latest["age"], 12)))


def _experience(coverages: Mapping[str, Mapping[str, Any]], trail: Trail) -> list[dict[str, Any]]:
    """Each year's amounts, of the coverages that have that year. Exposures to different coverages do not add."""
    by_year: dict[int, dict[str, Any]] = {}
    for name, own in coverages.items():
        for row in own["experience"]:
            by_year.setdefault(row["year"], {})[name] = row
    years = []
    for year, rows in sorted(by_year.items()):
        totals = {
            key: trail.derive(
                year_path(year, key),
                _sum(
                    Term(row[key], f"coverages.{name}.{year_path(year, key)}") for name, row in rows.items()
                ),
            )
            for key in _ADDED
            if all(row[key] is not None for row in rows.values())
        }
        totals["loss_ratio"] = trail.derive(
            year_path(year, "loss_ratio"), totals["loaded_loss"] / totals["trended_premium"]
        )
        blank = {"year": year, "coverages": len(rows), "exposure": None, "claim_count": None}
        years.append(blank | {key: term.value for key, term in totals.items()})
    return years
