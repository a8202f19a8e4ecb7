"""What a special line of business adds to the two extracts: columns, and rules for their rows.

The package of a config section takes part by having a module `extract_rules` with `POLICY_RULES`,
`CLAIM_RULES` and a function `additions(config)`. It is imported only when the section is switched on.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from ratewright.config import METHODS, Config
from ratewright.config.quality import Severity
from ratewright.engine.checks import Rule
from ratewright.intake.fields import Field

_SQL_TYPES = {"date": "date", "year": "integer", "money": "double", "number": "double", "switch": "double"}


@dataclass(frozen=True)
class Addition:
    """What one line adds to one extract."""

    fields: Sequence[Field] = ()
    """They become columns of `policy_rows` or `claim_rows`, blank where the file lacks them."""
    needs: Sequence[str] = ()
    """Canonical columns that the line cannot do without."""
    rules: Sequence[Rule] = ()
    severities: Mapping[str, Severity] = field(default_factory=dict)
    """Other defaults for the common rules."""
    flags: str | None = None
    """The query of broken rules. For policies it gives `row_id` and `rule`. For claims it runs after the
    match, and gives `claim_key` and `rule`. It gets `values`, `valuation` and `removing`."""
    attachment: str | None = None
    """For claims: a query of `claim_key` and `attached_date` over `undated_claims`, kept as the table
    `claim_attachments`. That date stands for the loss date from then on, in the match and in every year."""
    values: Mapping[str, Any] = field(default_factory=dict)


@cache
def _sections() -> tuple[str, ...]:
    return tuple(name for name in METHODS if (Path(__file__).parents[1] / name / "extract_rules.py").exists())


def _module(section: str) -> ModuleType:
    return import_module(f"ratewright.{section}.extract_rules")


def additions(config: Config, extract: str) -> list[Addition]:
    """What the sections that are switched on add to "policies" or "claims"."""
    found = (_module(name).additions(config) for name in _sections() if getattr(config, name))
    return [both[extract] for both in found if extract in both]


def added_fields(config: Config, extract: str) -> list[Field]:
    return [
        *_cover_fields(config, extract),
        *(
            Field(header, kind, required, often_blank=True, stored_as=stored)
            for stored, header, kind, required in config._given.get("read", {}).get(extract, ())
        ),
        *(field for addition in additions(config, extract) for field in addition.fields),
    ]


def _cover_fields(config: Config, extract: str) -> list[Field]:
    """The limit, the deductible and the columns of a review, which are read only if a setting uses them."""
    fields = [
        Field(name, "level", True, often_blank=True, stored_as=column)
        for name, column in config._reviewed_columns.items()
        if extract == "policies"
    ]
    if extract == "policies" and config.limits and config.limits.factors:
        fields.append(
            Field("limit", "level", True, ("policy_limit",), often_blank=True, stored_as="policy_limit")
        )
    if config.claims and config.claims.amounts == "before_deductible":
        fields.append(Field("deductible", "money", often_blank=True, stored_as="deductible"))
    return fields


def added_columns(config: Config, extract: str) -> dict[str, str]:
    """Each added column with its SQL type."""
    return {field.column: _SQL_TYPES.get(field.kind, "varchar") for field in added_fields(config, extract)}


def rules_of_all_lines() -> list[Rule]:
    """For the reference in the manual."""
    modules = map(_module, _sections())
    return [rule for module in modules for rule in (*module.POLICY_RULES, *module.CLAIM_RULES)]
