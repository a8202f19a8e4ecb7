"""Records which source lines a figure is the sum of."""

from datetime import date
from typing import Any

import pandas as pd

from ratewright.config import Config
from ratewright.exclusions import _Exclusions
from ratewright.periods import Calendar, Quarter
from ratewright.trail.recording import Trail, year_path

_LOSSES = {
    "reported_loss": "Paid, case reserves and ALAE of the year's claims, less recoveries.",
    "paid_loss": "Payments and ALAE of the year's claims, less recoveries.",
    "catastrophe_loss": "The year's claims that belong to a catastrophe.",
    "capped_loss": "The year's losses other than catastrophes, each limited to the year's cap.",
    "capped_paid": "Payments on the year's losses other than catastrophes, each limited to the year's cap.",
    "claim_count": "The year's claims other than catastrophes.",
    "claims_with_cost": "The year's claims other than catastrophes, less those that cost nothing.",
    "alae": "The ALAE that was paid on the year's claims.",
    "recoveries": "What was recovered on the year's claims.",
}
_TRIANGLES = {"incurred": "capped_loss", "paid": "capped_paid", "count": "claim_count"}


def record_premium(
    trail: Trail,
    years: pd.DataFrame,
    config: Config,
    calendar: Calendar,
    exclusions: _Exclusions | None = None,
) -> None:
    is_written = config.filing.origin == "policy"
    how = "policies written in the year." if is_written else "policies, each for its days in the year."
    for row in years.to_dict("records"):
        span: dict[str, Any] = {
            "first": calendar.start(row["year"]),
            "last": calendar.end(row["year"]),
            "written": is_written,
        }
        if exclusions and exclusions.is_cut(span["first"], span["last"]):
            span["spans"] = exclusions.spans(row["year"])
        for name, column in (("earned_premium", "premium"), ("exposure", "exposure")):
            path, rows = year_path(row["year"], name), {"query": "policy_lines", "measure": column} | span
            usual = f"The {column} of the {how}"
            if own := next(
                filter(None, (line._how_earned(column, usual) for line in config._lines.values())), None
            ):
                trail.note(path, row[column], own[0], inputs=own[1])
            else:
                trail.note(path, row[column], usual, rows=rows)


def record_losses(trail: Trail, years: pd.DataFrame, config: Config) -> None:
    for row in years.to_dict("records"):
        for name in [name for name in _LOSSES if name in row]:
            cap = [f"large_losses.years.{row['year']}.cap"] * name.startswith("capped")
            rows = _claim_lines(config, name, row["year"], date.max)
            trail.note(year_path(row["year"], name), row[name], _LOSSES[name], inputs=cap, rows=rows)


def record_triangle(
    trail: Trail, basis: str, triangle: dict[str, Any], config: Config, calendar: Calendar
) -> None:
    """`triangle` is as the results show it."""
    for position, (year, values) in enumerate(zip(triangle["origins"], triangle["values"], strict=True)):
        for step, (age, value) in enumerate(zip(triangle["ages"], values, strict=True)):
            if value is None:
                continue
            path, how = (
                f"development.patterns.{basis}.triangle.values.{position}.{step}",
                f"{year} at {age} months",
            )
            if config.development.triangle:
                trail.note(path, value, f"{how}, as supplied.", settings=["development.triangle"])
            else:
                day = Quarter.containing(calendar.start(year)).shifted(age // 3 - 1).end
                trail.note(path, value, f"{how}.", rows=_claim_lines(config, _TRIANGLES[basis], year, day))


def record_supplied(trail: Trail, years: pd.DataFrame) -> None:
    """Experience that came already summed."""
    for row in years.to_dict("records"):
        for name in [name for name in ("earned_premium", "exposure", *_LOSSES) if name in row]:
            trail.note(
                year_path(row["year"], name),
                row[name],
                "From the experience file or, where that has no losses, the triangle's latest diagonal.",
                settings=["experience.path", "development.triangle.path"],
                rows={"query": "experience_lines", "year": row["year"]},
            )


def _counts_zero_claims(config: Config) -> bool:
    """A claim without defence costs is none of the part that has only those."""
    is_alae = any(
        p["amount"] == "alae" and p["name"] == config._given["part"] for p in config._given.get("split", ())
    )
    return bool(config.claims and config.claims.zero_claims == "include") and not is_alae


def _claim_lines(config: Config, measure: str, year: int, day: date) -> dict[str, Any]:
    with_zero_claims = _counts_zero_claims(config)
    return {
        "query": "part_lines" if "part" in config._given else "claim_lines",
        "measure": "claim_count" if measure == "claims_with_cost" else measure,
        "year": year,
        "day": day,
        "with_zeros": with_zero_claims and measure != "claims_with_cost",
        **({"alae_is_outside": True} if config.limits and config.limits.alae == "outside" else {}),
    }
