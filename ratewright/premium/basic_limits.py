"""Premium at basic limits."""

import re
from typing import Any

import pandas as pd

from ratewright.config import Config
from ratewright.errors import ConfigError, InputError, listing
from ratewright.notes import Notes
from ratewright.warehouse import Warehouse


def _as_compared(limit: str) -> str:
    """An amount's currency sign and thousands marks do not tell limits apart.

    >>> _as_compared("$100,000.00"), _as_compared("100_000"), _as_compared("25 / 50")
    ('100000', '100000', '25/50')
    """
    return re.sub(r"[$€£\s'_]|[.,]00?$|[.,](?=[0-9]{3}(?![0-9]))", "", limit).casefold()


def _basic_shares(
    warehouse: Warehouse, config: Config, notes: Notes
) -> tuple[pd.Series, list[dict[str, Any]]]:
    """The share of each row of `policy_terms` that pays for basic limits, and the premium of each limit."""
    assert config.limits
    factors = {_as_compared(limit): factor for limit, factor in config.limits.factors.items()}
    if len(factors) < len(config.limits.factors):
        raise ConfigError("limits.factors has one limit in two spellings. Remove one.")
    rows = warehouse.frame("limits/terms")
    if (blank := rows[rows["policy_limit"].isna()]).size:
        raise InputError(
            f"{blank['place'].iloc[0]}: the limit is blank, so its basic premium is not known. Fill it in."
        )
    factor = rows["policy_limit"].map(_as_compared).map(factors)
    if (unknown := rows[factor.isna()]).size:
        raise ConfigError(
            f"limits.factors has no factor for {listing(unknown['policy_limit'].unique())}, as at "
            f"{unknown['place'].iloc[0]}. Add each limit, with 1 for the basic one."
        )
    if (below := rows["premium"][factor < 1].sum() / rows["premium"].sum()) > 0.01:
        notes.warn(
            f"{below:.0%} of the premium is for limits below the basic one. It is raised to basic "
            "limits, but its losses "
            "cannot be, so the indication is too low. Choose the lowest limit as limits.basic."
        )
    rows = rows.assign(factor=factor, basic_premium=rows["premium"] / factor)
    terms = rows.groupby(["written_date", "effective_date", "expiration_date"])[
        ["premium", "basic_premium"]
    ].sum()
    by_limit = rows.groupby(["factor", "policy_limit"], as_index=False)[["premium", "basic_premium"]].sum()
    shares = (terms["basic_premium"] / terms["premium"].where(terms["premium"] != 0)).fillna(1.0)
    return shares.reset_index(drop=True), by_limit.rename(columns={"policy_limit": "limit"}).to_dict(
        "records"
    )
