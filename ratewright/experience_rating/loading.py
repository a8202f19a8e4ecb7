"""The technical premium of a config's loads, with its arithmetic in the trail."""

from typing import Any

from ratewright.config.loads import Loads
from ratewright.errors import AssumptionError
from ratewright.trail.recording import Term, Trail


def loaded_premium(
    loss: Term, deviation: Term | None, loads: Loads, key: str, path: str, trail: Trail, other_cost: Any = 0.0
) -> Term:
    """`key` is where the loads stand in the config, and `path` where they stand in the results."""

    def load(name: str) -> Any:
        value = getattr(loads, name)
        return trail.setting(f"{path}.{name}", value, f"{key}.{name}") if value else 0.0

    cost = loss * (1 + load("loading")) + other_cost
    if loads.deviation_loading:
        if deviation is None:
            raise AssumptionError(
                f"{key}.deviation_loading needs the standard deviation of {str(loss.formula).rpartition('.')[0]}, "
                "which is infinite or unknown. Limit the cover, or use loading."
            )
        cost += load("deviation_loading") * deviation
    premium: Term = technical_premium(
        cost,
        load("expenses"),
        load("profit"),
        commission=load("commission"),
        discount_rate=load("discount_rate"),
        payment_years=load("payment_years"),
        compounded=loads.combine == "compounded",
    )
    return premium / (load("target_loss_ratio") or 1.0)


def technical_premium(
    cost: Any,
    expenses: Any = 0.0,
    profit: Any = 0.0,
    *,
    commission: Any = 0.0,
    discount_rate: Any = 0.0,
    payment_years: Any = 0.0,
    compounded: bool = False,
) -> Any:
    """cost / ((1 + r)^τ × (1 − expenses − profit − commission)), or with the loads compounded one on another.

    The cost is the expected loss with any risk load and net cost of reinsurance, and τ the mean time to
    payment (Parodi, aviation premium, question 2).

    >>> round(technical_premium(1.2e6, 0.28, 0.1, discount_rate=0.0117, payment_years=6, compounded=True))
    1727014
    """
    left = (
        (1 - expenses) * (1 - profit) * (1 - commission) if compounded else 1 - expenses - profit - commission
    )
    if not (float(left) > 0 and max(map(float, (expenses, profit, commission))) < 1):
        raise AssumptionError("Expenses, profit and commission leave no premium for losses. Lower them.")
    return cost / (left * (1 + discount_rate) ** payment_years)
