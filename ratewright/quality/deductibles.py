"""Takes deductibles off claims that are stated before them, and notices claims that seem to be."""

from typing import Any

from scipy.special import bdtr

from ratewright.config import Config
from ratewright.errors import InputError
from ratewright.notes import Notes
from ratewright.warehouse import Warehouse

_LEAST_RATIO = 0.6
"""Of claims just below the deductible to those just above, where amounts are after it and so pass it smoothly."""


def _subtract_deductibles(warehouse: Warehouse, config: Config, scope: dict[str, Any]) -> None:
    """Restate `claim_changes`, and add `deducted` to it."""
    warehouse.create(
        "claim_deductibles",
        "claims/deductibles",
        kind="temp table",
        has_policies=config.has_extracts,
        **scope,
    )
    if (blank := warehouse.row("claims/without_deductible"))["claims"]:
        raise InputError(
            f'{blank["place"]}: claims.amounts is "before_deductible", but this claim has no deductible, or a negative '
            f"one ({blank['claims']:,} in all). Map deductible in claims.columns or policies.columns, "
            "and write 0 for none."
        )
    warehouse.create("net_changes", "claims/after_deductible", kind="temp table")
    warehouse.connection.execute("create or replace table claim_changes as from net_changes")


def _mention_gross_amounts(warehouse: Warehouse, notes: Notes) -> None:
    """Losses under the deductible are seldom reported, so amounts before it thin out sharply just below it."""
    levels = warehouse.frame("quality/near_deductibles")
    total = levels["total"].max()
    near = levels["below"] + levels["above"]
    chance = bdtr(levels["below"], near, _LEAST_RATIO / (1 + _LEAST_RATIO))
    if len(levels) and total > 0 and chance.min() < 0.001 / max((near >= 20).sum(), 1):
        level = levels.loc[chance.idxmin()]
        notes.warn(
            f"The claims' amounts seem to be before deductibles: with a deductible of {level['deductible']:,.0f}, "
            f"{level['below']:,.0f} lie just below it and {level['above']:,.0f} just above. Deductibles would take "
            f"{levels['within'].sum() / total:.1%} off the losses. Set claims.amounts to "
            '"before_deductible" and map deductible, or to "after_deductible" if that is what they are.'
        )
