"""Accounts for every row of an extract: read = accepted + quarantined + filtered out."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from ratewright.config import Config
from ratewright.engine.checks import Finding, Rule
from ratewright.intake.extracts import _is_cumulative
from ratewright.quality.rules import removing
from ratewright.warehouse import Warehouse

TABLES = {"policies": ("policy_rows", "policy_flags"), "claims": ("claim_rows", "claim_flags")}
_OUTCOMES = ("used", "after_valuation", "quarantined", "filtered_out")


@dataclass(frozen=True)
class Account:
    ledger: dict[str, Any]
    findings: list[Finding]


def account_for(
    warehouse: Warehouse, extract: str, rules: list[Rule], config: Config, valuation: date
) -> Account:
    """The ledger of "policies" or "claims", a finding per rule, and the findings on the share quarantined."""
    rows, flags = TABLES[extract]
    found = warehouse.rows(
        "quality/ledger", rows=rows, flags=flags, removing=removing(rules), valuation=valuation
    )
    cumulative = extract == "claims" and _is_cumulative(config)
    money = (
        warehouse.rows("quality/claim_money", removing=removing(rules), valuation=valuation)
        if cumulative
        else found
    )
    count, amount, gross = (
        dict.fromkeys(_OUTCOMES, 0) | {row["outcome"]: row[column] for row in totals}
        for column, totals in (("rows", found), ("amount", money), ("gross_amount", money))
    )
    if warehouse._has(elsewhere := f"{rows}_elsewhere") and "coverage" not in config._given:
        others = warehouse.row("quality/elsewhere", table=elsewhere)
        count["filtered_out"] += others["rows"]
        amount["filtered_out"] += others["amount"]
    judged = count["used"] + count["quarantined"]
    broken = {
        row["rule"]: row
        for row in warehouse.rows("quality/rule_counts", rows=rows, flags=flags, cumulative=cumulative)
    }
    findings = [_row_finding(extract, rule, broken.get(rule.name), judged) for rule in rules]
    for measure, totals in (("rows", count), ("money", gross)):
        share = totals["quarantined"] / ((totals["used"] + totals["quarantined"]) or 1)
        findings.append(_share_finding(extract, measure, float(share), config, findings))
    return Account(_entries(count, int) | {"amount": _entries(amount, float)}, findings)


def _share_finding(
    extract: str, measure: str, share: float, config: Config, findings: list[Finding]
) -> Finding:
    key = f"max_quarantined_{measure}"
    remedy = f"Mend the data, or raise quality.{key} if the rest can stand for the book."
    causes = [f for f in findings if f.observed and f.share is not None and f.rule.severity != "warn"]
    return Finding(
        Rule(key, "quarantined_share", "block", f"the share of {measure} quarantined", remedy),
        extract,
        share,
        getattr(config.quality, key),
        detail=f"Mostly {max(causes, key=lambda f: f.observed).rule.name}." if causes else "",
    )


def _entries(totals: dict[str, Any], convert: type) -> dict[str, Any]:
    entries: dict[str, int | Decimal] = {
        "read": sum(totals.values()),
        "accepted": totals["used"] + totals["after_valuation"],
        "quarantined": totals["quarantined"],
        "filtered_out": totals["filtered_out"],
        "accepted_after_valuation": totals["after_valuation"],
    }
    return {name: convert(value) for name, value in entries.items()}


def _row_finding(extract: str, rule: Rule, broken: dict[str, Any] | None, judged: int) -> Finding:
    if not broken:
        return Finding(rule, extract, 0, 0, share=0.0)
    more = "; …" if broken["rows"] > len(broken["places"]) else "."
    detail = f"Amount {broken['amount'] or 0:,.2f}. At {'; '.join(broken['places'])}{more}"
    return Finding(
        rule, extract, broken["rows"], 0, detail=detail, share=min(broken["rows"] / max(judged, 1), 1)
    )
