"""Reads experience that is already summed by year."""

from dataclasses import replace
from datetime import timedelta

import pandas as pd

from ratewright.config import Config
from ratewright.errors import InputError, listing
from ratewright.intake.fields import Field
from ratewright.intake.small_tables import read_small_table, refuse_rows
from ratewright.intake.triangle_file import read_triangles
from ratewright.notes import Notes
from ratewright.periods import Calendar, Quarter

EXPERIENCE_FIELDS = (
    Field("year", "year", True, ("accident_year", "ay")),
    Field("earned_premium", "money", True, ("premium",)),
    Field("exposure", "number", synonyms=("earned_exposure", "exposures")),
    Field("claim_count", "number"),
    Field("reported_loss", "money"),
    Field("paid_loss", "money"),
    Field("capped_loss", "money"),
    Field("catastrophe_loss", "money"),
    Field("capped_paid", "money"),
    Field("closed_without_payment", "number"),
    Field("alae", "money"),
    Field("recoveries", "money"),
)


def read_experience(config: Config, quarter: Quarter | None, notes: Notes) -> pd.DataFrame:
    assert config.experience
    needed = "earned_premium" if config._has_premium else "exposure"
    fields = [replace(field, required=field.name in ("year", needed)) for field in EXPERIENCE_FIELDS]
    try:
        rows = read_small_table(
            config.folder, config.experience, fields, "experience", quarter, notes, ["year"]
        )
    except InputError as error:
        if 'earned_premium = "..."' in str(error):
            raise InputError(f'{error} For a pure premium alone, write earned_premium = "".') from None
        raise
    if not config._has_premium:
        rows["earned_premium"] = 0.0
    if config.exposure.unit != 1:
        if "exposure" not in rows:
            raise InputError(
                f"exposure.unit divides the exposure, and {config.experience.path} has none. Map it."
            )
        rows["exposure"] /= config.exposure.unit
    for column in rows.columns.drop(["source_file", "source_line"]):
        refuse_rows(rows, rows[column].isna(), f"{column} is blank", "Write 0 if there is none")
        refuse_rows(rows, rows[column] < 0, f"{column} is negative", "Check its sign")
    if "exposure" in rows:
        refuse_rows(
            rows, (rows["exposure"] == 0) & (rows["earned_premium"] > 0), "premium but no exposure", "Mend it"
        )
    return rows.sort_values("year", ignore_index=True)


def latest_quarter(rows: pd.DataFrame, config: Config) -> Quarter:
    if config.experience and config.experience.as_of:
        return Quarter.last_complete(config.experience.as_of)
    months = (config.filing.year_end_month or 12) + config.filing.lag_months
    return Quarter(int(rows["year"].max()) * 4 + months // 3 - 1)


def _as_terms(rows: pd.DataFrame, calendar: Calendar, notes: Notes) -> pd.DataFrame:
    """The years as `policy_terms`, to test a claim extract against. Premium stands in for a missing exposure."""
    if rows.empty:
        raise InputError(f"experience.path has no year up to {calendar.valuation}. Run a later --quarter.")
    if unused := [name for name in rows if name.endswith(("_loss", "_count"))]:
        notes.warn(
            f"{rows['source_file'].iloc[0]} has {listing(unused)}, but losses and counts are taken "
            "from [claims]. Ignore "
            'those columns in experience.columns, with "", or reconcile to them in quality.control_totals.'
        )
    starts = rows["year"].map(calendar.start)
    return pd.DataFrame(
        {
            "written_date": starts,
            "effective_date": starts,
            "expiration_date": rows["year"].map(lambda year: calendar.end(year) + timedelta(1)),
            "rows": 1,
            "premium": rows["earned_premium"],
            "exposure": rows.get("exposure", rows["earned_premium"]),
        }
    )


def losses_by_year(rows: pd.DataFrame, config: Config, calendar: Calendar, notes: Notes) -> pd.DataFrame:
    """The columns that capping the claims would have given. Losses left out come from the triangle's diagonal."""
    losses = rows.drop(columns=["source_file", "source_line", "earned_premium", "exposure"], errors="ignore")
    development = config.development
    if development.triangle:
        triangles = read_triangles(
            config.folder, development.triangle, development.basis, calendar, notes, is_backfill=True
        )
        for measure, column in (
            ("incurred", "reported_loss"),
            ("paid", "paid_loss"),
            ("count", "claim_count"),
        ):
            if measure in triangles and column not in losses:
                cells = triangles[measure].cells()
                diagonal = cells[
                    cells["age"] == cells["origin"].map(calendar.age).clip(upper=cells["age"].max())
                ]
                losses[column] = losses["year"].map(diagonal.set_index("origin")["value"])
                problem = f"the triangle has no {measure} amount for this year at {calendar.valuation}"
                refuse_rows(rows, losses[column].isna(), problem, "Add it, or check --quarter")
    if not {"reported_loss", "paid_loss"} & set(losses) and config.selected.covers(
        "ultimate_loss", losses["year"]
    ):
        assert config.selected.ultimate_loss
        if development.method != "none":
            raise InputError(
                f"{rows['source_file'][0]} has no losses to develop. Add reported_loss, or set "
                'development.method = "none".'
            )
        losses["reported_loss"] = losses["year"].map(config.selected.ultimate_loss.years)
    if "reported_loss" not in losses:
        if "paid_loss" not in losses or development.basis != "paid":
            raise InputError(
                f"{rows['source_file'][0]} has no column reported_loss. Add or map it, give development.triangle, "
                'or give paid_loss with development.basis = "paid".'
            )
        losses["reported_loss"] = losses["paid_loss"]
    is_adjusted = "capped_loss" in losses or "catastrophe_loss" in losses
    losses["catastrophe_loss"] = losses.get("catastrophe_loss", 0.0)
    uncapped = losses["reported_loss"] - losses["catastrophe_loss"]
    losses["capped_loss"] = losses.get("capped_loss", uncapped)
    problem = "capped and catastrophe losses together exceed reported_loss"
    refuse_rows(rows, losses["capped_loss"] > uncapped + 0.5, problem, "Check the columns")
    if "paid_loss" in losses and not is_adjusted:
        losses["capped_paid"] = losses.get("capped_paid", losses["paid_loss"])
    if "closed_without_payment" in losses and "claim_count" in losses:
        losses["claims_with_cost"] = losses["claim_count"] - losses["closed_without_payment"]
        refuse_rows(
            rows,
            losses["claims_with_cost"] < 0,
            "closed_without_payment exceeds claim_count",
            "Check the columns",
        )
    return losses
