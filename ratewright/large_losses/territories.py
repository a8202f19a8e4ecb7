"""A catastrophe model's losses for each level of a rating factor."""

from dataclasses import dataclass

import pandas as pd

from ratewright.config import Config
from ratewright.config.extracts import Source
from ratewright.errors import InputError, listing
from ratewright.intake.fields import Field
from ratewright.intake.headers import fold
from ratewright.intake.small_tables import read_header, read_small_table, refuse_rows
from ratewright.notes import Notes
from ratewright.periods import Quarter

_AMOUNTS = (
    Field("annual_loss", "money", True, ("aal", "average_annual_loss")),
    Field("exposure", "number"),
    Field("reinsurance_cost", "money"),
)


@dataclass(frozen=True, eq=False)
class _Territories:
    factor: str
    rows: pd.DataFrame
    """By level."""
    path: str


def _read_territories(
    config: Config, source: Source, key: str, quarter: Quarter, notes: Notes
) -> _Territories:
    factors = config.classification.factors
    header = read_header(config.folder, source, key, quarter, [*factors, *(field.name for field in _AMOUNTS)])
    titles = set(map(fold, header)) - set(map(fold, source.filter))
    named = [name for name in factors if source.columns.get(name)] or [
        name for name in factors if fold(name) in titles and name not in source.columns
    ]
    if len(named) != 1:
        raise InputError(
            f"{source.path} needs one column of a rating factor, and has {listing(named) or 'none'}. Its columns are "
            f'{listing(header, 40)}. Name it under {key}: columns = {{ {(named or factors)[0]} = "..." }}.'
        )
    fields = [Field(named[0], "level", True, stored_as="level"), *_AMOUNTS]
    rows = read_small_table(config.folder, source, fields, key, quarter, notes, ["level"])
    for column in rows.columns.intersection([field.name for field in _AMOUNTS]):
        refuse_rows(rows, rows[column].isna(), f"{column} is blank", "Write 0 if there is none")
        refuse_rows(rows, rows[column] < 0, f"{column} is negative", "Check its sign")
    if "exposure" in rows:
        refuse_rows(
            rows,
            (rows["exposure"] == 0) & (rows["annual_loss"] > 0),
            "there is a loss but no exposure",
            "Mend it",
        )
    if not rows["annual_loss"].sum() > 0:
        raise InputError(f"{source.path}: every annual_loss is 0. Fill them in, or remove {key}.")
    return _Territories(named[0], rows.set_index("level"), source.path)
