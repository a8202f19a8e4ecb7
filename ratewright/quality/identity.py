"""Keeps a claim one claim over time, though its id is respelled or its peril recoded."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from ratewright.config.extracts import Claims
from ratewright.warehouse import Warehouse

_NEARLY_ALWAYS = 0.9


@dataclass(frozen=True)
class _Habits:
    """Which claims the extract lists at a valuation. Only against this does an absence mean anything."""

    repeats_rows: bool = False
    """It lists claims that have not changed."""
    lists_open: bool = False
    lists_all: bool = False
    unchanged: float = 0.0
    """The share of losses listed again that have not changed."""


def _habits(warehouse: Warehouse, valuation: date) -> _Habits:
    shares = warehouse.row("claims/habits", valuation=valuation)
    repeats = shares["unchanged"] >= 0.01
    lists_all = repeats and shares["settled_go_on"] >= _NEARLY_ALWAYS
    # Between yearly valuations every open claim changes, so unchanged rows need not be there to see.
    lists_open = lists_all or shares["open_go_on"] >= (_NEARLY_ALWAYS if repeats else 0.98)
    return _Habits(repeats, lists_open, lists_all, shares["unchanged"])


def _key_claims(
    warehouse: Warehouse, source: Claims, habits: _Habits, has_history: bool, scope: dict[str, Any]
) -> None:
    """Make `usable_claim_rows`, and `claim_aliases`: the ids that stand for another."""
    warehouse._create("claim_aliases", "table", "select '' as spelled, '' as claim_key limit 0")
    if source.shape == "policy_rows":
        warehouse.create("usable_claim_rows", "claims/counted", kind="temp view", **scope)
        return
    joins = has_history and source.respelled_ids == "join"
    warehouse.create(
        "shared_claim_ids",
        "claims/shared_ids",
        kind="temp table",
        lists_all=joins and habits.lists_all,
        **scope,
    )
    # The view is read many times, so it has only the joins that it needs.
    scope = scope | {"has_shared_ids": bool(warehouse.count("shared_claim_ids"))}
    warehouse.create("usable_claim_rows", "claims/usable", kind="temp view", has_aliases=False, **scope)
    if joins:
        warehouse.create("namesakes", "claims/namesakes", kind="temp table")
        if warehouse.count("namesakes"):
            warehouse.append("claim_aliases", "claims/aliases", **vars(habits), **scope)
    if warehouse.count("claim_aliases"):
        warehouse.create("usable_claim_rows", "claims/usable", kind="temp view", has_aliases=True, **scope)
        warehouse.append("claim_flags", "claims/alias_flags")


def _follow_perils(warehouse: Warehouse, habits: _Habits) -> None:
    """Restate the `claim_changes` of claims whose peril is recoded, and flag those whose peril may be."""
    warehouse.create("peril_moves", "claims/peril_moves", kind="temp table")
    if warehouse.count("peril_moves"):
        warehouse.create("recodes", "claims/recodes", kind="temp table", **vars(habits))
        warehouse.connection.execute(
            "delete from claim_changes where claim_key in (select claim_key from recodes where is_recoded)"
        )
        warehouse.append("claim_changes", "claims/recoded_changes")
        warehouse.append("claim_flags", "claims/recode_flags")
