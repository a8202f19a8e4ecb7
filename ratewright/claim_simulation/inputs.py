"""The book, from the extracts or from the counts in the config."""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from ratewright.claim_simulation.book import CLAIM_COLUMNS, Book, weekly_exposure
from ratewright.claim_simulation.lags import DAY
from ratewright.claim_simulation.likelihood import Array
from ratewright.config import Config
from ratewright.config.claim_simulation import ClaimSimulation
from ratewright.earning import day_numbers
from ratewright.errors import AssumptionError
from ratewright.intake.coverage import Coverage
from ratewright.notes import Notes
from ratewright.periods import Calendar, Quarter, add_months
from ratewright.warehouse import Warehouse

MOST_CLAIMS = 500_000


def book_from_counts(section: ClaimSimulation) -> Book:
    """Whole calendar years, as in the paper: the latest may run on past the valuation."""
    assert section.valuation_date
    today, years = section.valuation_date.toordinal(), np.array([row.year for row in section.counts])
    starts, ends = (
        np.array([date(year + later, 1, 1).toordinal() - today for year in years]) for later in (0, 1)
    )
    exposure = weekly_exposure(years, starts, ends, np.array([row.exposure for row in section.counts]))
    end = float(ends.max() - 0.5) * DAY
    counts = {row.year: row.reported for row in section.counts}
    return Book(exposure, counts=counts, year_ends=end, next_year_starts=end)


def book_from_extracts(
    warehouse: Warehouse,
    config: Config,
    calendar: Calendar,
    coverage: Coverage,
    columns: set[str],
    notes: Notes,
) -> Book:
    """`columns` are the canonical ones that the claim extract has."""
    assert config.claims and config.claim_simulation
    transactions = config.claims.shape == "transactions"
    by_close_date = "close_date" in columns and "status" not in columns and not transactions
    shows_open = by_close_date or columns & {"incurred", "status"}
    if "case_reserve" not in columns and not ("paid" in columns and shows_open):
        raise AssumptionError(
            "[claim_simulation] cannot tell which claims are open, and what they have paid. "
            "Map paid, with case_reserve, status or close_date, under [claims]."
        )
    if (count := warehouse.count("claims")) > MOST_CLAIMS:
        raise AssumptionError(
            f"[claim_simulation] takes up to {MOST_CLAIMS:,} claims, and there are {count:,}. A book of that size "
            "has a triangle to develop: remove the section, or narrow claims.filter."
        )
    valuation = calendar.valuation.end
    rows = warehouse.frame(
        "claim_simulation/claims",
        valuation=valuation,
        offset=calendar.offset,
        transactions=transactions,
        by_close_date=by_close_date,
    )
    if unknown := int(rows["has_unknown_status"].sum()):
        notes.warn(
            f"{unknown:,} claims have a status that is neither open nor closed. [claim_simulation] takes them "
            "as open only if they hold a case reserve."
        )
    after, by = _closing_days(rows, coverage, valuation)
    rows = rows.assign(
        accident=rows["report" if config.filing.origin == "report" else "accident"] * DAY,
        report=rows["report"] * DAY,
        has_lag=rows["has_lag"] & ("year" not in columns),
        closed_after=after * DAY,
        closed_by=by * DAY,
    )
    if config.claim_simulation.combine_expense:
        rows = rows.assign(indemnity=rows["indemnity"] + rows["expense"], expense=0.0)
    caps = warehouse.read("yearly_caps")
    year_ends = add_months(calendar.start(calendar.latest_year), 12)
    return Book(
        _exposure(warehouse.read("policy_terms"), calendar, config.filing.origin == "policy"),
        rows.set_index("claim_key")[list(CLAIM_COLUMNS)].astype(CLAIM_COLUMNS),
        caps=dict(zip(caps["year"], caps["cap"], strict=True)),
        year_ends=((year_ends - valuation).days - 0.5) * DAY,
    )


def _closing_days(rows: pd.DataFrame, coverage: Coverage, valuation: date) -> tuple[Array, Array]:
    """The days between which each claim closed: its own date, or from the last valuation that had it open."""
    by, report = rows["seen_closed"].to_numpy(float), rows["report"].to_numpy(float)
    after = by - 1 if coverage.has_history else report - 1
    if coverage.valuations:
        days = np.array([-np.inf, *((day - valuation).days for day in coverage.valuations)])
        after = days[np.searchsorted(days, by) - 1]
    stated = rows["close_date"].to_numpy(float, na_value=np.nan)
    after, by = np.where(np.isnan(stated), after, stated - 1), np.where(np.isnan(stated), by, stated)
    by = np.maximum(by, report)
    return np.clip(after, report - 1, by - 1) + 0.5, by + 0.5


def _exposure(terms: pd.DataFrame, calendar: Calendar, is_by_policy_year: bool) -> pd.DataFrame:
    """A policy year has its terms whole, and so accidents still to come. Other years stop at the valuation."""
    today = calendar.valuation.end.toordinal()
    starts, ends = (day_numbers(terms[name]) - today for name in ("effective_date", "expiration_date"))
    exposures = terms["exposure"].to_numpy(float)
    if not (exposures[starts <= 0] > 0).any():
        raise AssumptionError(
            "[claim_simulation] needs exposure, and none is earned. Check the exposure column."
        )
    if is_by_policy_year:
        years = np.array([calendar.year_of(Quarter.containing(day).index) for day in terms["written_date"]])
        return weekly_exposure(years, starts, ends, exposures)
    pieces: list[Any] = []
    first = calendar.year_of(Quarter.containing(terms["effective_date"].min()).index)
    for year in range(first, calendar.latest_year + 1):
        lower = np.maximum(starts, calendar.start(year).toordinal() - today)
        upper = np.minimum(ends, calendar.end(year).toordinal() - today + 1)
        piece = (np.full(len(terms), year), lower, upper, exposures * (upper - lower) / (ends - starts))
        pieces.append([values[upper > lower] for values in piece])
    return weekly_exposure(*map(np.concatenate, zip(*pieces, strict=True)))
