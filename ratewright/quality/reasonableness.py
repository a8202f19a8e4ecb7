"""Tests of the two extracts together: benchmark ranges, timeliness and control totals."""

from datetime import timedelta

import pandas as pd

from ratewright.config import Config
from ratewright.earning import earned_between
from ratewright.engine.checks import Finding, Rule
from ratewright.errors import ConfigError
from ratewright.exclusions import _Exclusions
from ratewright.intake.coverage import Coverage
from ratewright.notes import Notes
from ratewright.periods import Calendar, Quarter
from ratewright.quality.rules import table_rule
from ratewright.warehouse import Warehouse

REPORTING_GRACE_DAYS = 31
"""The last weeks before a valuation are thin in any extract, because claims are reported late."""
MISSING_CLAIMS_TO_BLOCK = 30
_CLAIMS_TO_JUDGE_A_YEAR = 10
"""With fewer, a year's loss ratio is mostly chance, and the default range is held against all years together."""
_RATIOS = {
    "loss_ratio": ("loss", "premium"),
    "frequency": ("claims", "exposure"),
    "severity": ("loss", "claims"),
    "average_premium": ("premium", "exposure"),
}


def benchmark_findings(
    warehouse: Warehouse, config: Config, calendar: Calendar, exclusions: _Exclusions | None = None
) -> list[Finding]:
    terms = warehouse.read("policy_terms")
    claims = warehouse.frame("quality/claims_by_year", offset=calendar.offset).set_index("year")
    years = calendar.latest_years(config.filing.experience_years)
    earned = pd.DataFrame(
        [earned_between(terms, calendar.start(year), calendar.end(year)) for year in years], years
    )
    totals = earned.join(claims).fillna(0)
    if left := exclusions:
        # The claims here are all that the extract has, so a year with a cut cannot be judged.
        totals = totals[
            [y not in left.unfitted and not left.is_cut(calendar.start(y), calendar.end(y)) for y in years]
        ]
    findings = []
    for name, (top, bottom) in _RATIOS.items():
        if not (bounds := getattr(config.quality.benchmarks, name)) or (
            top == "premium" and not config._has_premium
        ):
            continue
        periods, is_default = totals, name not in config.quality.benchmarks.model_fields_set
        if is_default and len(years) > 1 and totals["claims"].mean() < _CLAIMS_TO_JUDGE_A_YEAR:
            periods = totals.sum().to_frame(f"{years[0]} to {years[-1]}").T
        for period, row in periods[periods[bottom] > 0].iterrows():
            # Little of the latest year's losses may be known yet. Months without claims are tested apart.
            is_young = (
                is_default and period == years[-1] and len(years) > 1 and config.development.method != "none"
            )
            subject, low = f"{period} {name.replace('_', ' ')}", 0.0 if is_young else bounds[0]
            findings.append(
                Finding(table_rule("benchmark", config), subject, row[top] / row[bottom], bounds[1], low)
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


def _mention_unmatched_scope(
    warehouse: Warehouse,
    config: Config,
    calendar: Calendar,
    coverage: Coverage,
    columns: set[str],
    notes: Notes,
) -> None:
    """Where no policy_id ties a claim to its premium, the two may be of different business or different months."""
    assert config.claims
    if config._is_one_file:
        _check_terms_with_claims(warehouse.read("policy_terms"), config, calendar, notes)
    elif "policy_id" not in columns:
        key, premium = ("policies", config.policies) if config.policies else ("experience", config.experience)
        if premium and bool(premium.filter) != bool(config.claims.filter):
            notes.warn(
                f"Only one of [{key}] and [claims] has a filter, and no policy_id ties the claims to their premium. "
                "Check that both are of the same business."
            )
    if config.experience and coverage.has_history and coverage.quarters()[-1] > calendar.valuation:
        last_year = warehouse.read("experience_rows")["year"].max()
        if last_year <= calendar.latest_year:
            notes.warn(
                f"The claims run to {coverage.last_activity}, but the premium ends with {last_year}. "
                "Losses are valued at "
                f"{calendar.valuation.end}, and what came later is not used. To use it, add the later "
                "premium, or set filing.lag_months."
            )


def _check_terms_with_claims(terms: pd.DataFrame, config: Config, calendar: Calendar, notes: Notes) -> None:
    """A claim on a policy row has no date, so its term cannot be split between years."""
    assert config.claims
    last_days = terms["expiration_date"].map(lambda day: day - timedelta(1))
    starts, ends = (
        days.map(lambda day: calendar.year_of(Quarter.containing(day).index))
        for days in (terms["effective_date"], last_days)
    )
    if (starts != ends).any() and config.filing.origin != "policy":
        raise ConfigError(
            "The claims stand on policy rows without a loss date, and some terms run from one year into the next. "
            'Set filing.origin = "policy", so that premium and claims count in the year in which their term starts.'
        )
    if not config.claims.as_of and (last_days > calendar.valuation.end).any():
        notes.warn(
            f"Terms that run until {last_days.max()} count whole, as if all their claims were in. If the file was made "
            "before then, losses are too low: state its day in claims.as_of, and only the cover up to it counts."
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
            on_policy_rows=config._is_one_file,
            apart=[entry[0] for entry in config._given.get("read", {}).get("claims", ())],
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
