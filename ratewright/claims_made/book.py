"""A book of policies and claims in the warehouse, put in the terms of the lag model."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from ratewright.claims_made.cover import (
    ASSERTED,
    PAST_MONTHS,
    Exposure,
    expected_claims,
    mature_years,
    on_month_scale,
    raster,
)
from ratewright.claims_made.fitting import actual_and_fitted, fit_lags, waiting_at_expiry
from ratewright.claims_made.model import LagModel
from ratewright.claims_made.pattern import MONTHS, Array
from ratewright.config import Config
from ratewright.earning import day_numbers
from ratewright.errors import InputError
from ratewright.notes import Notes
from ratewright.periods import Quarter, RatePeriod
from ratewright.premium.by_year import rate_history
from ratewright.warehouse import Warehouse

MOST_MISSED_CLAIMS = 20


def fit_book(
    warehouse: Warehouse, config: Config, valuation: Quarter, columns: Collection[str], notes: Notes
) -> dict[str, Any]:
    """The lag model's results. Makes `claims_made_cover` and `claims_made_claims`."""
    section = config.claims_made
    assert section and config.claims
    found = warehouse.frame("claims_made/terms", form=section.form)
    terms = on_month_scale(found, valuation.end, section.unlimited_tail)
    if "assertion_date" not in columns and (terms["form"] == "hybrid").any():
        raise InputError(
            f"Hybrid policies need to tell incidents from claims, and {config.claims.path} has no assertion_date. "
            'Add it, blank for an incident, or map it under [claims]: columns = { assertion_date = "..." }.'
        )
    if config.classification.factors:
        notes.warn(
            "The relativities of classification.factors take exposure without its step. Make the year of cover "
            "one of the factors, unless every level is equally mature."
        )
    warehouse.store("claims_made_cover", terms)
    warehouse.create(
        "claims_made_claims",
        "claims_made/claims",
        valuation=valuation.end,
        has_assertions="assertion_date" in columns,
        transactions=config.claims.shape == "transactions",
    )
    counts, totals = warehouse.frame("claims_made/lag_counts"), warehouse.row("claims_made/totals")
    exposure = Exposure.of(terms)
    model, errors = fit_lags(exposure, counts, totals["incidents"], section)
    _warn_of_gaps(exposure, counts, model, totals["incident_reserves"], notes)
    lag = {"distribution": None if section.lag.is_given else section.lag.distribution, "errors": errors}
    lag |= actual_and_fitted(exposure, counts, model, valuation.end.year)
    noticed = (model.acceleration or 0) * waiting_at_expiry(exposure, model)
    implied = {"assertion_probability": noticed / totals["incidents"] if totals["incidents"] else None}
    return model.describe(section, notes, **lag) | {"book": totals | implied | _unasserted(terms, model)}


def _warn_of_gaps(
    exposure: Exposure, counts: pd.DataFrame, model: LagModel, incident_reserves: float, notes: Notes
) -> None:
    expected = expected_claims(exposure.total(model.acceleration or 0), model)
    first = (counts["occurred"] + counts["lag"]).min() if len(counts) else 0
    if (missed := expected[first > ASSERTED].sum()) > MOST_MISSED_CLAIMS:
        notes.warn(
            f"The first claim was asserted {-first} months before the valuation, but the policies should have had "
            f"about {missed:,.0f} by then. If the claim extract starts later than the policies, the fitted lag and "
            "frequency are wrong: add the earlier claims, or remove the earlier policy rows."
        )
    if incident_reserves > 0:
        notes.warn(
            f"Incidents that are not yet claims hold reserves of {incident_reserves:,.0f}. The lag model provides "
            "for the same claims, so the indication may count part of that twice. Leave those reserves out."
        )


def _waiting(rate: Any, occurred: tuple[Any, Any], until: Any, model: LagModel) -> Array:
    """Claims that occurred in these months, and will be asserted between the valuation and `until`."""
    if not len(rate):
        return np.zeros(ASSERTED.shape)
    return expected_claims(raster(occurred, (0, until), rate), model) * (ASSERTED >= 0)


def _unnoticed(rows: pd.DataFrame, model: LagModel) -> Any:
    return rows["rate"] * np.where(rows["follows"] == "hybrid", 1 - (model.acceleration or 0.0), 1)


def attached_unasserted(
    terms: pd.DataFrame, model: LagModel, months: tuple[int, int] = (-PAST_MONTHS, 0)
) -> dict[str, Array]:
    """By form, the claims that attached in these months and are yet to be asserted, by occurrence month and lag."""
    hybrids, occurrence, tails = (terms[terms["form"] == form] for form in ("hybrid", "occurrence", "tail"))
    tails = tails[(tails["start"] >= months[0]) & (tails["start"] < months[1])]

    def within(rows: pd.DataFrame) -> tuple[Any, Any]:
        return np.maximum(rows["start"], rows["retro"]).clip(*months), rows["end"].clip(*months)

    sold = tails["retro"], tails["start"]
    return {
        "hybrid": _waiting(hybrids["rate"] * (model.acceleration or 0.0), within(hybrids), MONTHS, model),
        "occurrence": _waiting(occurrence["rate"], within(occurrence), MONTHS, model),
        "tail": _waiting(_unnoticed(tails, model), sold, tails["reports_until"], model),
    }


def _unasserted(terms: pd.DataFrame, model: LagModel) -> dict[str, float]:
    """The claims that have occurred and are yet to be asserted, by who bears them, with each policy's own form."""
    attached = {form: float(claims.sum()) for form, claims in attached_unasserted(terms, model).items()}
    open_ended = terms[terms["form"].isin(["hybrid", "claims_made"]) & (terms["end"] >= 0)]
    left = _waiting(_unnoticed(open_ended, model), (open_ended["retro"], 0), MONTHS, model)
    return {
        "rbna_claims": attached["hybrid"],
        "ibnr_claims": attached["occurrence"] + attached["tail"],
        "tail_claims": float(left.sum()),
    }


def earning_terms(terms: pd.DataFrame, model: LagModel) -> pd.DataFrame:
    """As `policy_terms`, with exposure in occurrence years' worth. A tail earns on its first day, with its claims."""
    next_day = (pd.to_datetime(terms["effective_date"]) + pd.Timedelta(days=1)).dt.date
    rows = terms.assign(
        written_date=terms["effective_date"],
        expiration_date=terms["expiration_date"].where(terms["form"] != "tail", next_day),
        exposure=terms["rate"] * mature_years(terms, model),
    )
    keys = ["written_date", "effective_date", "expiration_date"]
    return rows.groupby(keys, as_index=False)[["rows", "premium", "exposure"]].sum()


def in_force(terms: pd.DataFrame, config: Config, period: RatePeriod) -> pd.DataFrame:
    """The terms that cover the valuation date, with `years_insured` and `annual_premium` at current rates."""
    rows = terms[(terms["form"] != "tail") & (terms["end"] >= 0)]
    on_level = rate_history(config, period, Notes()).factor_when_written(day_numbers(rows["effective_date"]))
    return rows.assign(
        years_insured=(rows["start"] - rows["retro"]) / 12,
        annual_premium=rows["premium"] * on_level * 12 / (rows["end"] - rows["start"]),
    )


def exposure_by_year(rows: pd.DataFrame, most_years: int) -> Array:
    """What those in force have had in each occurrence year since their retroactive dates, oldest first."""
    by_month = raster((rows["retro"], 0), (-PAST_MONTHS, MONTHS), rows["rate"])[:, 0]
    years = np.trim_zeros(by_month.reshape(-1, 12).sum(axis=1), "f")
    return np.asarray(years[-most_years:])
