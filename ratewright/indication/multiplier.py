"""The loss cost multiplier: the company's modification of a bureau's loss costs, over its permissible ratio."""

from collections.abc import Mapping
from typing import Any

from ratewright.config import Config
from ratewright.errors import AssumptionError
from ratewright.indication.provisions import _Steps
from ratewright.trail.recording import Term, Trail


def _loss_cost_multiplier(
    indication: Mapping[str, Any], lae: Term | None, config: Config, trail: Trail
) -> dict[str, float]:
    """It rests on the expense provisions themselves, even where the indication has a selected permissible ratio."""
    section, steps = config.multiplier, _Steps(trail, {}, "multiplier")
    assert section
    variable = "own_variable_expense" if "own_variable_expense" in indication else "variable_expense"
    own, fixed, profit, ulae, change = (
        Term(indication[key], f"indication.{key}")
        for key in (variable, "fixed_expense", "profit", "ulae", "credibility_weighted_change")
    )
    left = 1 - own - fixed - profit
    permissible = steps.derive(
        "permissible_ratio", left + (lae or 0) if section.includes_lae else left / (1 + ulae)
    )
    if permissible.value <= 0:
        raise AssumptionError("Expenses and profit leave no premium for the loss costs. Lower them.")
    if section.current:
        current = steps.setting("current", section.current, "multiplier.current")
        adopted = 1 + steps.setting(
            "loss_cost_change", section.loss_cost_change, "multiplier.loss_cost_change"
        )
        indicated = steps.derive("indicated_modification", current * (1 + change) / adopted * permissible)
    if section.modification:
        modification = steps.setting("modification", section.modification, "multiplier.modification")
    else:
        modification = steps.derive("modification", indicated)
    multiplier = steps.derive("multiplier", modification / permissible)
    if section.current:
        steps.derive("rate_change", multiplier / current * adopted - 1)
    return steps.values
