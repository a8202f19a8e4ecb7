"""Matches each claim to its policy's row, and finds those whose risk cannot be told."""

from collections.abc import Sequence
from typing import Any

from ratewright.config import Config
from ratewright.errors import listing, show_setting
from ratewright.intake.headers import fold
from ratewright.notes import Notes
from ratewright.quality.rules import removing, row_rules
from ratewright.warehouse import Warehouse, render


def _risk_columns(config: Config) -> list[str]:
    return [f"risk_{number}" for number, _ in enumerate(config.policies.risk if config.policies else (), 1)]


def _match_claims(warehouse: Warehouse, config: Config, columns: set[str], scope: dict[str, Any]) -> None:
    """Make `claim_matches`."""
    if config._is_one_file:
        warehouse.create("claim_matches", "claims/own_rows", kind="temp table")
    elif not (config.policies and "policy_id" in columns):
        warehouse.create("claim_matches", "claims/no_matches", kind="temp table")
    else:
        policy_removing = removing(row_rules("policies", config))
        with warehouse.joins_as_written():
            warehouse.create(
                "claim_matches", "claims/matches", kind="temp table", policy_removing=policy_removing, **scope
            )
            if "coverage" in config._given:
                warehouse.connection.execute(render("coverages/lacking", **scope))


def _place_claims(warehouse: Warehouse, config: Config, columns: set[str], scope: dict[str, Any]) -> bool:
    """Make `unplaced_claims`, and flag their rows. Returns whether any claim may have to stay out of the classes.

    If the claims name no risk at all, the policies whose risks differ in class are `unrated_policies`, with or without
    a claim. To leave out only the claims would make those classes look cheap.
    """
    policies, claims, factors = (
        config.policies,
        config.claims,
        list(config.classification.factor_columns.values()),
    )
    if not (policies and claims and "policy_id" in columns) or config._is_one_file:
        return False
    with warehouse.joins_as_written():
        warehouse.create("unplaced_claims", "claims/unplaced", kind="temp table", factors=factors, **scope)
    are_run_together = policies.shape == "transactions" and not policies.risk
    leaves_out = claims.unplaced == "leave_out"
    if (
        factors
        and leaves_out
        and not scope["risks"]
        and (warehouse.count("unplaced_claims") or are_run_together)
    ):
        warehouse.create(
            "unrated_policies",
            "policies/mixed",
            factors=factors,
            has_risks=bool(policies.risk),
            transactions=are_run_together,
        )
        warehouse.create("unplaced_claims", "claims/of_unrated", kind="temp table")
    filtered = bool(policies.filter and not claims.filter)
    if filtered or warehouse.count("unplaced_claims"):
        with warehouse.joins_as_written():
            warehouse.append("claim_flags", "claims/placing_flags", filtered=filtered, **scope)
    return leaves_out and bool(scope["risks"] or warehouse.count("unplaced_claims"))


def _suggest_risk(config: Config, of_policies: Sequence[str], of_claims: Sequence[str], notes: Notes) -> None:
    """Where claims were not placed, name what might place them. The headers are those that each extract left unread."""
    assert config.policies
    if config.policies.risk:
        return
    unread = {fold(title) for title in of_claims}
    common = [title for title in (*of_policies, *config.classification.factors) if fold(title) in unread]
    if common:
        notes.warn(
            f"Both extracts have {listing(common)}. If that tells a policy's risks apart, set policies.risk = "
            f"{show_setting(common[:1])}, and the claims will be matched on it."
        )
