"""The filing's excess load, from the fitted severity."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ratewright.distributions.counts import LossModel
from ratewright.errors import AssumptionError
from ratewright.experience_rating.account import Account
from ratewright.notes import Notes

KEY = "experience_rating.excess"


def fitted_excess_load(
    model: LossModel, account: Account, filed: pd.DataFrame, notes: Notes
) -> dict[str, Any]:
    """1 + Σ expected claims × E[loss between cap and policy limit] / Σ capped ultimate loss, at today's prices.

    Each of the filing's years has its own cap: one that stayed put while claims grew removed less from the older
    years. The model is of claims before policy limits, which are mixed as among the claims that it was fitted to.
    `filed` has `year`, `middle`, `elapsed`, `cap` and `capped_ultimate`.
    """
    ours, volumes, rows = account.years, account.volumes, []
    limits = account.claims["limit"][account.claims["revalued"] >= model.threshold].value_counts(
        normalize=True
    )
    for year in filed.to_dict("records"):
        if (place := account.place_of(year["middle"])) is None:
            continue
        growth = ours["inflation_factor"].iloc[place]
        if (cap := year["cap"] * growth) < model.threshold:
            raise AssumptionError(
                f"The cap of {year['year']} is {cap:,.0f} at today's prices, and the model starts at "
                f"{model.threshold:,.0f}. Lower experience_rating.threshold, or raise large_losses.cap."
            )
        size = (
            volumes.exposure[place] / volumes.risk_factor[place] / volumes.renewal_exposure * year["elapsed"]
        )
        each = model.severity.between(cap, np.maximum(limits.index.to_numpy() * growth, cap))
        excess = model.frequency.mean * size * float(each @ limits.to_numpy())
        rows.append(
            {"year": year["year"], "cap": cap, "capped": year["capped_ultimate"] * growth, "excess": excess}
        )
    capped, excess = (sum(row[key] for row in rows) for key in ("capped", "excess"))
    if math.isinf(excess):
        raise AssumptionError("The fitted tail has an infinite mean. Give experience_rating.largest_loss.")
    if not capped > 0:
        raise AssumptionError(
            "experience_rating.sets_excess_load needs a year that has capped losses in the filing and is also rated."
        )
    names = ("tail_threshold", "largest_loss", "policy_limit")
    settings = [*(f"experience_rating.{name}" for name in names), "large_losses.cap"]
    above = notes.trail.note(
        f"{KEY}.excess", excess, "The model's loss above each year's cap.", settings=settings
    )
    below = notes.trail.note(f"{KEY}.capped", capped, "The filing's capped ultimate losses, revalued.")
    load = notes.trail.derive(f"{KEY}.load", 1 + above / below)
    return {"years": rows, "capped": capped, "excess": excess, "load": load.value}
