"""Finds where the losses start, so that earlier premium is not taken to be free of them."""

from datetime import date

import numpy as np
import pandas as pd
from scipy.special import bdtr, xlogy

from ratewright.config import Config
from ratewright.errors import ConfigError
from ratewright.notes import Notes
from ratewright.periods import Calendar, Quarter, from_months, in_months
from ratewright.quality.months import _NEXT_TO_NONE, _expected, _exposure_by_month
from ratewright.warehouse import Warehouse

_CHANCE = 0.002
_FEWEST_LATER = 10
"""Claims, from which the rate after the start is known."""
_FEWEST_MONTHS = 6


def _start_of_claims(
    warehouse: Warehouse, config: Config, calendar: Calendar, columns: set[str], notes: Notes
) -> date | None:
    """None if they go back as far as the premium. With premium or claims by year only, it is a year's first day."""
    by_year = "year" in columns or config._is_one_file or not config.has_extracts
    is_tested = config._claims_come_evenly and not config.filing.losses_from
    found = _first_month(warehouse, calendar, "year" in columns) if is_tested else None
    return _settled(found, config, calendar, by_year, notes)


def _start_of_sums(years: pd.DataFrame, config: Config, calendar: Calendar, notes: Notes) -> date | None:
    """The same of summed experience, whose first years may have premium and no loss at all."""
    is_empty = ~(years["reported_loss"] > 0).cummax()
    later, found = years[~is_empty], None
    if is_empty.any() and len(later) and not config.filing.losses_from:
        volume = years["earned_premium" if config._has_premium else "exposure"]
        claims = later["claim_count"].sum() if "claim_count" in later else np.inf
        if (1 - volume[is_empty].sum() / volume.sum()) ** claims < _CHANCE:
            found = calendar.start(int(later["year"].iloc[0]))
    return _settled(found, config, calendar, True, notes)


def _settled(
    found: date | None, config: Config, calendar: Calendar, by_year: bool, notes: Notes
) -> date | None:
    """The stated start, or else the one that was found."""
    stated = config.filing.losses_from
    start = stated if isinstance(stated, date) else found
    if (
        start
        and by_year
        and start != calendar.start(year := calendar.year_of(Quarter.containing(start).index))
    ):
        start = calendar.start(year + 1)
    if start and start > calendar._last_quarter.end:
        if stated:
            raise ConfigError(
                f"filing.losses_from leaves no year up to {calendar._last_quarter.end}. Check its date."
            )
        return None
    if start and not stated:
        notes.default("filing.losses_from", start, "where the losses start")
        if start > (first := calendar.start(calendar.latest_years(config.filing.experience_years)[0])):
            notes.warn(
                f"There is premium but next to no claims from {first} until {start}, so the "
                "experience starts then. If claims are "
                'missing, add them. Otherwise state filing.losses_from: that day, or "first_premium" '
                "if there were none."
            )
    return start


def _first_month(warehouse: Warehouse, calendar: Calendar, is_undated: bool) -> date | None:
    """The likeliest step up in the rate of claims, if what comes before it is too thin for chance."""
    counts = warehouse.frame("quality/claims_by_month").set_index("month")["claims"]
    terms = warehouse.read("policy_terms")
    if counts.empty or terms.empty:
        return None
    months = np.arange(
        int(in_months(terms["effective_date"].min())), int(in_months(calendar.valuation.end)) + 1
    )
    if len(months) <= _FEWEST_MONTHS:
        return None
    claims, volume = counts.reindex(months, fill_value=0).to_numpy(float), _exposure_by_month(terms, months)
    seen, exposed = np.cumsum(claims) - claims, np.cumsum(volume) - volume
    later, rest = claims.sum() - seen, volume.sum() - exposed
    with np.errstate(all="ignore"):
        likelihood = xlogy(seen, seen / exposed) + xlogy(later, later / rest)
        is_step = (seen / exposed <= _NEXT_TO_NONE * later / rest) & (later >= _FEWEST_LATER) & (rest > 0)
    if not (is_step := is_step & (months <= months[-1] - _FEWEST_MONTHS + 1)).any():
        return None
    step = months[np.argmax(np.where(is_step, likelihood, -np.inf))]

    def is_too_thin(first: int, until: int, chance: float) -> bool:
        gap, after = (months >= first) & (months < until), (months >= step) & (volume > 0)
        expected, total = _expected(gap, after, months, claims, volume), claims[after].sum()
        return bool(
            bdtr(claims[gap].sum(), int(claims[gap].sum() + total), expected / (expected + total)) < chance
        )

    # An extract starts with a year or a quarter sooner than with whichever month has its first claim.
    quarter = Quarter.containing(from_months(step))
    starts = [
        step - step % 12,
        int(in_months(calendar.start(calendar.year_of(quarter.index)))),
        step - step % 3,
    ]
    start = next((first for first in starts if is_undated or not is_too_thin(first, step, 0.01)), step)
    return from_months(start) if is_too_thin(months[0], start, _CHANCE) else None
