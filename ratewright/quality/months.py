"""Tests of how the claims fall over the months: gaps, and catastrophes that never end."""

from datetime import timedelta
from itertools import groupby

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import pdtr

from ratewright.config import Config
from ratewright.earning import day_numbers
from ratewright.engine.checks import Finding
from ratewright.exclusions import _Exclusions
from ratewright.intake.coverage import Coverage
from ratewright.periods import from_months, in_months
from ratewright.quality.rules import table_rule
from ratewright.warehouse import Warehouse

_CHANCE = 4e-4
"""Of so few claims in one run of months. Five years have some fifty places for a run to start."""
_NEXT_TO_NONE = 0.15
_MOST_GAPS_NAMED = 5
_LAG_SAMPLE = 20_000
_Array = NDArray[np.float64]


def _monthly_findings(
    warehouse: Warehouse, config: Config, coverage: Coverage, columns: set[str], exclusions: _Exclusions
) -> list[Finding]:
    months = warehouse.frame("quality/claims_by_month").set_index("month")
    if months.empty:
        return []
    findings = []
    if months["flagged"].any() and config.catastrophes.by_flag:
        findings += _catastrophe_findings(warehouse, config, months)
    # Claims on a policy row have no date.
    if not (config._earns_by_curve or config._is_one_file):
        findings += _gap_findings(warehouse, config, exclusions, coverage, columns, months["claims"])
    return findings


def _catastrophe_findings(warehouse: Warehouse, config: Config, months: pd.DataFrame) -> list[Finding]:
    """One storm can be most of a book's claims, but it cannot be most of every month's."""
    by_claims = months["flagged"].sum() / months["all_claims"].sum()
    by_months = (months["flagged"] > months["all_claims"] / 2).mean() if len(months) >= 6 else by_claims
    scattered = warehouse.row("quality/scattered_catastrophes", months=len(months))
    return [
        Finding(table_rule("all_catastrophes", config), "claims", min(by_months, by_claims), 0.8),
        Finding(
            table_rule("scattered_catastrophe", config),
            "claims",
            scattered["claims"],
            0,
            detail=f"As at {scattered['place']}.",
        ),
    ]


def _gap_findings(
    warehouse: Warehouse,
    config: Config,
    exclusions: _Exclusions,
    coverage: Coverage,
    columns: set[str],
    counts: pd.Series,
) -> list[Finding]:
    calendar = exclusions.calendar
    first_filed = int(in_months(calendar.start(calendar.latest_years(config.filing.experience_years)[0])))
    last = int(in_months(min(calendar._last_quarter.end, coverage.last)))
    months = np.arange(min(first_filed, max(counts.index[0], first_filed - 120)), last + 1)
    claims = counts.reindex(months, fill_value=0).to_numpy(float)
    volume = _exposure_by_month(warehouse.read("policy_terms"), months)
    volume *= _share_listed(warehouse, coverage, columns, months)
    counted = np.array([exclusions.counts(from_months(month + 0.5)) for month in months], bool)
    claims, volume = claims * counted, volume * counted
    is_covered = (months >= counts.index[0]) & (volume > 0)
    rule = table_rule("months_without_claims", config)
    if not is_covered.any() or ("year" in columns and len(counts) == 1):
        return []
    is_thin = claims <= _NEXT_TO_NONE * volume * claims[is_covered].sum() / volume[is_covered].sum()
    findings = []
    for thin, run in groupby(np.flatnonzero(months >= first_filed), is_thin.__getitem__):
        if thin:
            gap = np.isin(np.arange(len(months)), list(run))
            expected = _expected(gap, is_covered & ~gap, months, claims, volume)
            seen = claims[gap].sum()
            if seen <= _NEXT_TO_NONE * expected and pdtr(seen, expected) < _CHANCE:
                ends = [f"{from_months(month):%B %Y}" for month in months[gap & (volume > 0)][[0, -1]]]
                subject = f"claims of {' to '.join(dict.fromkeys(ends))}"
                findings.append(Finding(rule, subject, expected, seen, detail=f"There are {seen:,.0f}."))
    return findings[:_MOST_GAPS_NAMED] or [Finding(rule, "claims", 0, 0)]


def _expected(
    gap: NDArray[np.bool_],
    others: NDArray[np.bool_],
    months: NDArray[np.int64],
    claims: _Array,
    volume: _Array,
) -> float:
    """At the rate of the other months, or that of the same season in other years if it is lower."""
    if not others.any():
        return 0.0
    overall = claims[others].sum() / volume[others].sum()
    seasonal = 0.0
    for month in np.unique(months[gap] % 12):
        alike = others & (months % 12 == month)
        rate = claims[alike].sum() / volume[alike].sum() if alike.any() else overall
        seasonal += rate * volume[gap & (months % 12 == month)].sum()
    return float(min(overall * volume[gap].sum(), seasonal))


def _exposure_by_month(terms: pd.DataFrame, months: NDArray[np.int64]) -> _Array:
    start, end = day_numbers(terms["effective_date"]), day_numbers(terms["expiration_date"])
    daily = terms["exposure"].to_numpy(float) / (end - start)
    edges = day_numbers([from_months(month) for month in (*months, months[-1] + 1)])
    return np.diff([daily @ (np.clip(edge, start, end) - start) for edge in edges]).clip(0)


def _share_listed(
    warehouse: Warehouse, coverage: Coverage, columns: set[str], months: NDArray[np.int64]
) -> _Array:
    """How much of each month's claims can be listed yet. Without a measure of that, all but the last month's."""
    ages = months[-1] - months
    if "report_date" in columns or coverage.has_history:
        month_ends = [from_months(month + 1) - timedelta(1) for month in months]
        shares = warehouse.frame(
            "quality/share_listed",
            has_history=coverage.has_history,
            first=coverage.first if coverage.has_history else coverage.first_loss,
            days=(coverage.has_history and coverage.valuations) or month_ends,
            one_in=min(warehouse.count("claims") // _LAG_SAMPLE + 1, 64),
        )
        if len(shares):
            return np.asarray(np.interp(ages, shares["months"], shares["share"], left=0, right=1))
    return np.where(ages > 0, 1.0, 0.0)
