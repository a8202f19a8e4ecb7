"""Tests of the two extracts together: benchmark ranges, timeliness and control totals."""

from datetime import timedelta

import pandas as pd

from ratewright.config import Config
from ratewright.intake.coverage import Coverage
from ratewright.periods import Calendar, Quarter
from ratewright.premium.earning import earned_between
from ratewright.quality.judging import Finding
from ratewright.quality.rules import Rule, table_rule
from ratewright.warehouse import Warehouse

REPORTING_GRACE_DAYS = 31
"""The last weeks before a valuation are thin in any extract, because claims are reported late."""
MISSING_CLAIMS_TO_BLOCK = 30


def benchmark_findings(warehouse: Warehouse, config: Config, calendar: Calendar) -> list[Finding]:
    terms = warehouse.read("policy_terms")
    claims = warehouse.frame("quality/claims_by_year", offset=calendar.offset).set_index("year")
    findings = []
    for year in calendar.latest_years(config.filing.experience_years):
        earned = earned_between(terms, calendar.start(year), calendar.end(year))
        count, loss = claims.loc[year] if year in claims.index else (0, 0)
        ratios = {
            "loss_ratio": (loss, earned["premium"]),
            "frequency": (count, earned["exposure"]),
            "severity": (loss, count),
            "average_premium": (earned["premium"], earned["exposure"]),
        }
        for name, (top, bottom) in ratios.items():
            if (bounds := getattr(config.quality.benchmarks, name)) and bottom > 0:
                subject = f"{year} {name.replace('_', ' ')}"
                findings.append(
                    Finding(table_rule("benchmark", config), subject, top / bottom, bounds[1], bounds[0])
                )
    return findings


def timeliness_finding(
    warehouse: Warehouse, config: Config, calendar: Calendar, coverage: Coverage
) -> Finding:
    """Premium that earns after the claims stop would make the loss ratio too low."""
    terms: pd.DataFrame = warehouse.read("policy_terms")
    stop = max(coverage.last, coverage.last_activity + timedelta(REPORTING_GRACE_DAYS))
    before = earned_between(terms, terms["effective_date"].min(), stop)["exposure"]
    after = earned_between(terms, stop + timedelta(1), calendar.valuation.end)["exposure"]
    expected = warehouse.count("claims") * after / before if before > 0 else 0.0
    detail = f"The last entry is of {coverage.last_activity}."
    return Finding(
        table_rule("claims_stop_early", config), "claims", expected, MISSING_CLAIMS_TO_BLOCK, detail=detail
    )


def control_total_findings(
    warehouse: Warehouse, config: Config, quarter: Quarter
) -> tuple[list[Finding], list[dict]]:
    """The findings, and the figures behind them."""
    assert config.claims
    transactions = config.claims.shape == "transactions"
    findings, rows = [], []
    for control in config.quality.control_totals:
        if control.quarter and Quarter.parse(control.quarter) != quarter:
            continue
        total = warehouse.row(
            "quality/control_total",
            measure=control.measure,
            year=control.year,
            valuation=quarter.end,
            transactions=transactions,
            balances=transactions and config.claims.case_reserve_is == "balance",
        )["total"]
        rule = Rule(
            "control_total",
            "reconciliation",
            control.severity,
            "the difference from the ledger's control total",
            "Find the missing or extra rows, or widen its tolerance.",
        )
        subject = control.measure + (f" {control.year}" if control.year else "")
        allowed = max(control.tolerance * abs(control.amount), 0.005)
        detail = f"The data gives {total:,.2f}, the ledger {control.amount:,.2f}."
        findings.append(Finding(rule, subject, total - control.amount, allowed, -allowed, detail))
        rows.append(
            {
                "measure": subject,
                "ledger": control.amount,
                "data": total,
                "difference": total - control.amount,
            }
        )
    return findings, rows
