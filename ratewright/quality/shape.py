"""Signs that the claim rows are not of the shape that the config states."""

from ratewright.config import Config
from ratewright.engine.checks import Finding
from ratewright.intake.coverage import Coverage
from ratewright.quality.identity import _Habits
from ratewright.quality.rules import table_rule
from ratewright.warehouse import Warehouse

STEPS_TO_JUDGE_SHAPE = 20
_Signs = dict[str, tuple[float, float]]
"""By rule: what was observed, and the most that it may be."""


def _shape_findings(
    warehouse: Warehouse, config: Config, columns: set[str], coverage: Coverage, habits: _Habits
) -> list[Finding]:
    assert config.claims
    has_history = "valuation_date" in columns and config.claims.shape == "snapshots"
    # Without a policy, many claims share a loss date. Only valuations of the whole book then show a repeat.
    lacks_ids = (
        has_history and "claim_id" not in columns and ("policy_id" in columns or bool(coverage.valuations))
    )
    signs: _Signs = {}
    if lacks_ids or "recovery" in columns:
        shares = warehouse.row("claims/shape_signs", snapshots_without_ids=lacks_ids)
        signs |= (
            {"negative_recoveries": (shares["negative_recoveries"], 0.5)} if "recovery" in columns else {}
        )
        signs |= {"snapshots_without_ids": (shares["seen_again"], 0.2)} if lacks_ids else {}
    if has_history and "claim_id" in columns:
        signs |= _of_increments(warehouse.row("claims/listing"), columns, coverage, habits)
    elif config.claims.shape == "transactions":
        signs |= _of_totals(warehouse.row("claims/listing"), config, columns, habits)
    if (
        {"valuation_date", "claim_id", "policy_id", "loss_date"} <= columns
        and coverage.has_history
        and config.claims.respelled_ids == "join"
    ):
        are_changes = config.claims.shape == "transactions" and config.claims.case_reserve_is == "change"
        signs["claims_renumbered"] = (
            warehouse.row("claims/successors", are_changes=are_changes)["share"],
            0.05,
        )
    return [Finding(table_rule(name, config), "claims", *pair) for name, pair in signs.items()]


def _of_increments(steps: dict[str, int], columns: set[str], coverage: Coverage, habits: _Habits) -> _Signs:
    judged = max(steps["after_payment"], STEPS_TO_JUDGE_SHAPE)
    if "paid" in columns:
        signs = {"paid_falls": (steps["falls"] / judged, 0.25)}
    else:
        signs = {"incurred_falls": (steps["halves"] / judged, 0.35)}
    if coverage.valuations is None and not habits.lists_open:
        signs["amount_repeats"] = steps["repeats"] / judged, 0.5
    if "case_reserve" in columns:
        signs["negative_reserves"] = (
            steps["negative_reserves"] / max(steps["reserves"], STEPS_TO_JUDGE_SHAPE),
            0.15,
        )
    return signs


def _of_totals(steps: dict[str, int], config: Config, columns: set[str], habits: _Habits) -> _Signs:
    """Payments may well be equal instalments, so only rises, or a listing of every claim, tell against them."""
    assert config.claims
    judged, reserves = (max(steps[name], STEPS_TO_JUDGE_SHAPE) for name in ("after_payment", "reserves"))
    are_changes = config.claims.case_reserve_is == "change"
    # A reserve that is released is a negative amount, which no total to date is.
    is_released = are_changes and steps["negative_reserves"] > 0.05 * reserves
    steady = 0.0 if is_released else (steps["after_payment"] - steps["falls"]) / judged
    signs = {
        "claims_listed_again": (steady * (habits.lists_all and habits.unchanged > 0.2), 0.9),
        "paid_never_falls": (steady * (steps["rises"] > 0.1 * judged), 0.95),
    }
    if "case_reserve" in columns and are_changes:
        is_judged = steps["later_reserves"] >= STEPS_TO_JUDGE_SHAPE / 2
        signs["reserves_never_fall"] = is_judged * (1 - steps["negative_reserves"] / reserves), 0.97
    elif "case_reserve" in columns:
        signs["negative_reserves"] = steps["negative_reserves"] / reserves, 0.15
    return signs
