"""Screens extracts that hold several coverages: each row once, and every row in one ledger."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import combinations
from typing import Any

from ratewright.config import Config
from ratewright.engine.checks import Finding
from ratewright.errors import ConfigError, InputError, listing
from ratewright.intake.division import _Conditions
from ratewright.intake.extracts import _factor_fields, _is_cumulative
from ratewright.notes import Notes
from ratewright.quality.ledger import TABLES, _row_finding, _share_finding, account_for
from ratewright.quality.rules import row_rules
from ratewright.quality.screening import (
    UNMATCHED_LISTED,
    Screened,
    _accept_policies,
    _count_policies,
    _flag_policies,
    _policy_scope,
)
from ratewright.warehouse import Warehouse

_Spellings = Mapping[str, Sequence[str]]
"""The values of each column that says whose a row is."""


def _member(config: Config) -> dict[str, Any]:
    """What the filing's own screening must know of a coverage."""
    given = config._given
    member = {"name": given["coverage"], "claims": given["claim_rows"]}
    if not config.policies:
        return member
    factors: list[Any] = _factor_fields(config, config.policies)[1]
    return member | {
        "policies": given["policy_rows"],
        "premiums": given["premiums"],
        "factors": [given["columns"][own["column"]] for own in factors if not own["switches"]],
        "switches": [
            [given["columns"][column] for column in own["switches"]] for own in factors if own["switches"]
        ],
    }


def _as_spelled(conditions: _Conditions, spellings: _Spellings) -> _Conditions:
    """A list of the file's own spellings is tested while the rows are scanned, which `lower` would prevent."""
    return {
        column: [text for text in spellings[column] if text.lower() in own]
        for column, own in conditions.items()
    }


@dataclass(frozen=True)
class _Census:
    columns: list[str]
    groups: list[dict[str, Any]]
    """Each combination of their values, with its rows, its amount, and the coverages that take it."""

    @classmethod
    def of(cls, warehouse: Warehouse, config: Config, extract: str) -> "_Census":
        members = config._given["members"]
        columns = list(dict.fromkeys(column for member in members for column in member[extract]))
        groups = warehouse.rows("coverages/census", table=TABLES[extract][0], columns=columns)
        for group in groups:
            labels = dict(zip(columns, group["labels"], strict=True))
            group["takers"] = [
                m for m in members if all((labels[c] or "").lower() in own for c, own in m[extract].items())
            ]
            for one, other in combinations(group["takers"], 2):
                if extract == "claims" or not one["premiums"] or {*one["premiums"]} & {*other["premiums"]}:
                    raise ConfigError(
                        f"The coverages {one['name']} and {other['name']} both take the same {extract} "
                        f"({_label(group) or 'every row'}), which would count twice. Check their filters and columns."
                    )
        return cls(columns, groups)

    @property
    def spellings(self) -> dict[str, list[str]]:
        return {
            column: sorted({group["labels"][place] for group in self.groups} - {None})
            for place, column in enumerate(self.columns)
        }

    @property
    def others(self) -> list[dict[str, Any]]:
        return [group for group in self.groups if not group["takers"] and _label(group)]


def _label(group: Mapping[str, Any]) -> str:
    return ", ".join(filter(None, group["labels"] or ()))


def _other_coverages(extract: str, groups: Sequence[Mapping[str, Any]], notes: Notes) -> list[dict[str, Any]]:
    others = [
        {"coverage": _label(group), "rows": group["rows"], "amount": group["amount"]} for group in groups
    ]
    if others:
        named = listing(
            f"{own['coverage'][:20]} ({own['rows']:,} rows, {own['amount']:,.2f})" for own in others
        )
        notes.warn(
            f"The {extract} have coverages that the config does not name: {named}. They are left out, and are "
            f"filtered out in the ledger. Add each under [coverages], or leave it out with {extract}.filter."
        )
    return others


def _screen_all_policies(
    warehouse: Warehouse, config: Config, valuation: date, notes: Notes
) -> tuple[Screened, _Spellings]:
    """Make `policy_flags` and `policies` of every coverage's rows."""
    census, scope = _Census.of(warehouse, config, "policies"), _policy_scope(config, valuation)
    taken = {member["name"] for group in census.groups for member in group["takers"]}
    for name in (member["name"] for member in config._given["members"] if member["name"] not in taken):
        raise InputError(
            f"The policies have no row of the coverage {name}. They have {listing(map(_label, census.groups), 20)}. "
            "Rename it, give it a policies.filter or a premium column, or remove it."
        )
    _flag_policies(warehouse, config, valuation, census.columns)
    members = [
        own | {"rows": _as_spelled(own["policies"], census.spellings)} for own in config._given["members"]
    ]
    warehouse.create(
        "flags", "coverages/policy_flags", kind="temp table", members=members, apart=census.columns, **scope
    )
    warehouse._create("policy_flags", "table", "from flags")
    warehouse.create("policies", "policies/accepted", kind="view", fills={}, **scope)
    for table in TABLES["policies"]:
        warehouse._create(f"all_{table}", "view", f"from main.{table}")
    account = account_for(warehouse, "policies", row_rules("policies", config), config, valuation)
    others = _other_coverages("policies", census.others, notes)
    ledger = account.ledger | {"other_coverages": others} | _count_policies(warehouse, config)
    return Screened(ledger, account.findings), census.spellings


def _screen_own_policies(
    warehouse: Warehouse,
    config: Config,
    valuation: date,
    columns: set[str],
    spellings: _Spellings,
    notes: Notes,
) -> Screened:
    """Make a coverage's `policy_rows`, `policy_flags`, `policies` and `policy_terms`."""
    assert config.policies
    given = config._given
    own = {"premium", "amount", *given["columns"]}
    warehouse.create(
        "policy_rows",
        "coverages/policy_rows",
        kind="view",
        common=[
            name for name in warehouse.columns("all_policy_rows") if name not in own and name[:4] != "own_"
        ],
        rows=_as_spelled(given["policy_rows"], spellings),
        premiums=given["premiums"],
        columns=given["columns"],
        factors=_factor_fields(config, config.policies)[1],
        is_filtered=given["is_filtered"],
        **_policy_scope(config, valuation),
    )
    warehouse.create("policy_flags", "coverages/own_flags")
    columns = (columns - given["columns"].keys()) | {
        name for name, stored in given["columns"].items() if stored
    }
    return _accept_policies(warehouse, config, valuation, columns, notes)


def _gather_claims(
    warehouse: Warehouse,
    config: Config,
    ledgers: Mapping[str, Mapping[str, Any]],
    spellings: _Spellings,
    notes: Notes,
) -> Screened:
    """Make `claim_flags` of the rows that no coverage took. The ledger is theirs and the coverages' together."""
    members = [_as_spelled(member["claims"], spellings) for member in config._given["members"]]
    cumulative = _is_cumulative(config)
    warehouse.create(
        "other_claims",
        "coverages/other_claims",
        kind="temp table",
        members=members,
        apart=list(spellings),
        cumulative=cumulative,
    )
    warehouse.create("claim_flags", "coverages/other_flags")
    groups, rows, amount = warehouse.rows("coverages/other_totals"), Counter[str](), Counter[str]()
    if warehouse._has("claim_rows_elsewhere"):
        groups.append(
            {"rule": "filtered_out", "labels": None}
            | warehouse.row("quality/elsewhere", table="claim_rows_elsewhere")
        )
    for group in groups:
        for entry in ("read", "filtered_out" if group["rule"] == "filtered_out" else "quarantined"):
            rows.update({entry: group["rows"]})
            amount.update({entry: float(group["amount"])})
    for ledger in ledgers.values():
        rows.update({entry: ledger[entry] for entry in ledger["amount"]})
        amount.update(ledger["amount"])
    judged = rows["accepted"] + rows["quarantined"]
    counts = warehouse.rows(
        "quality/rule_counts", rows="claim_rows", flags="claim_flags", cumulative=cumulative
    )
    broken = {row["rule"]: row for row in counts}
    rules = (rule for rule in row_rules("claims", config) if rule.name in ("malformed_row", "no_coverage"))
    findings: list[Finding] = [_row_finding("claims", rule, broken.get(rule.name), judged) for rule in rules]
    findings.append(_share_finding("claims", "rows", rows["quarantined"] / (judged or 1), config, findings))
    unmatched = [ledger["unmatched"] for ledger in ledgers.values()]
    largest = sorted((row for own in unmatched for row in own["largest"]), key=lambda row: -row["incurred"])
    others = [group for group in groups if group["rule"] == "filtered_out" and _label(group)]
    entries = next(iter(ledgers.values()))["amount"]
    whole = {entry: rows[entry] for entry in entries} | {
        "amount": {entry: round(amount[entry], 4) for entry in entries},
        "other_coverages": _other_coverages("claims", others, notes),
        "distinct_claims": sum(ledger["distinct_claims"] for ledger in ledgers.values()),
        "unmatched": {key: sum(own[key] for own in unmatched) for key in ("claims", "incurred")}
        | {"kept": all(own["kept"] for own in unmatched), "largest": largest[:UNMATCHED_LISTED]},
        "perils": [],
    }
    return Screened(whole, findings)
