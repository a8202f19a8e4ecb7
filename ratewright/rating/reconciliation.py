"""Sets the current plan's premium against the premium that was charged."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np

from ratewright.classification.design import Array
from ratewright.config import Config
from ratewright.indication.formulas import loss_ratio_indication
from ratewright.notes import Notes
from ratewright.periods import add_months

_KEY = "rating.current_plan"
_GAP = 0.01
_NEAR = 0.01
_FAR, _MANY = 0.25, 0.05


def _reconcile(
    rated: Array, charged: Array, indication: Mapping[str, Any], config: Config, valuation: date, notes: Notes
) -> dict[str, Any]:
    """By policy in force, for one term. `charged` is brought to the current level by the rate changes."""
    errors, gap = np.abs(charged / rated - 1), float(charged.sum() / rated.sum() - 1)
    found = {
        "rated_premium": rated.sum(),
        "charged_premium": charged.sum(),
        "gap": gap,
        "policies_that_differ": int((errors > _NEAR).sum()),
    }
    effect = ""
    if config.premium.on_level == "extension" and gap > -1:
        ratio, fixed, variable, profit = (
            indication[key] for key in ("loss_ratio", "fixed_expense", "variable_expense", "profit")
        )
        found["effect"] = (
            loss_ratio_indication(ratio / (1 + gap), fixed, variable, profit) - indication["indicated_change"]
        )
        points, side = 100 * abs(found["effect"]), "lower" if gap > 0 else "higher"
        effect = f" At the premium charged, the indication would be {points:.1f} points {side}."
    if _KEY in config.reasons:
        return found
    # A rate change moves the total, but a policy written before it still has the relativities of its day.
    start = max((own.date for own in config.premium.rate_changes), default=date.min)
    is_recent = add_months(start, config.filing.policy_term_months) > valuation
    if abs(gap) > _GAP or (gap > _GAP / 10 and _fee(rated, charged)):
        notes.warn(
            f"The premium charged to the book in force is {abs(gap):.1%} "
            f"{'above' if gap > 0 else 'below'} what the current "
            f"plan gives it.{effect} {_cause(rated, charged)} Or give a reason for {_KEY} in [reasons]."
        )
    elif start <= valuation and (far := (errors > _FAR).mean()) > _MANY:
        notes.warn(
            f"The current plan gives the premium charged in total, but misses it by over {_FAR:.0%} "
            f"on {far:.0%} of the "
            "policies in force. "
            + f"Some were written before the rate change of {start}, which may explain that. " * is_recent
            + f"Add the factor that it lacks, or give a reason for {_KEY} in [reasons]."
        )
    return found


def _fee(rated: Array, charged: Array) -> float:
    """The amount by which most policies pay more than the plan says, or 0 if there is no such amount."""
    amount = float(np.median(charged - rated))
    return (
        amount
        if amount >= 1 and np.mean(np.abs(charged - rated - amount) < max(0.02 * amount, 0.51)) > 0.5
        else 0.0
    )


def _cause(rated: Array, charged: Array) -> str:
    causes, ratio = [], float(np.median(charged / rated))
    if fee := _fee(rated, charged):
        causes.append(f"Most policies pay {fee:,.2f} more: if that is a fee, add a row (fee) to the plan.")
    if np.mean(np.abs(charged / rated - ratio) < 0.02 * abs(ratio - 1)) > 0.5:
        causes.append(f"Most policies pay {ratio - 1:+.1%}: check the base rate, and premium.rate_changes.")
    return (
        " ".join(causes)
        or "Add the fee, minimum, factor or discount that the plan lacks, or mend premium.rate_changes."
    )
