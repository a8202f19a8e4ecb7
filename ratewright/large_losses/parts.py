"""Divides claims that were capped whole into their parts."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from ratewright.config import Config
from ratewright.errors import ConfigError, listing
from ratewright.trail.sums import _counts_zero_claims
from ratewright.warehouse import Warehouse


def _labelling(
    config: Config, split: Sequence[Mapping[str, Any]], titles: Mapping[str, str]
) -> dict[str, Any]:
    """`titles` has the header of each column that was read."""
    assert config.claims
    columns = list(dict.fromkeys(column for part in split for column in part["rows"]))
    peril = next((column for column in columns if titles[column] == titles.get("peril")), None)
    return {"columns": columns, "peril": peril, "transactions": config.claims.shape == "transactions"}


def _refuse_strays(warehouse: Warehouse, config: Config, titles: Mapping[str, str]) -> None:
    """Every amount must be in one part, or the parts would not add up to the losses."""
    split = config._given["split"]
    strays = warehouse.rows("parts/strays", split=split, **_labelling(config, split, titles))
    if twice := next((row for row in strays if row["parts"]), None):
        raise ConfigError(
            f"The parts {listing(twice['parts'])} all take the {twice['what']} of {twice['label'] or 'every claim'}, "
            "which would count twice. Check their filters."
        )
    if strays:
        named = listing(
            f"the {row['what']} of {row['label'][:25] or 'blanks'} ({row['amount']:,.0f})" for row in strays
        )
        raise ConfigError(
            f"No part takes {named}. Widen a part's filter, or add a part without one for the rest."
        )


def _cap_part(warehouse: Warehouse, config: Config, titles: Mapping[str, str]) -> pd.DataFrame:
    """Make `part_lines`, `part_excess` and `loss_changes`. Returns the part's losses by year."""
    split, with_zero_claims = config._given["split"], _counts_zero_claims(config)
    warehouse.create(
        "steps",
        "parts/steps",
        kind="temp table",
        part=next(part for part in split if part["name"] == config._given["part"]),
        alae_is_outside=bool(config.limits and config.limits.alae == "outside"),
        **_labelling(config, split, titles),
    )
    warehouse.create("part_lines", "parts/lines")
    warehouse.create("part_excess", "parts/excess")
    warehouse.create("loss_changes", "parts/changes", with_zero_claims=with_zero_claims)
    return warehouse.frame("parts/by_year", with_zero_claims=with_zero_claims)
