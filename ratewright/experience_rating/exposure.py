"""Policy years, and exposure brought into line with them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ratewright.distributions.severity import Floats, floats
from ratewright.errors import AssumptionError
from ratewright.periods import add_months, in_months


def in_years(days: pd.Series | Sequence[date]) -> Floats:
    """Dates on a scale where every month is a twelfth, so that anniversaries are whole years apart."""
    stamps = pd.DatetimeIndex(days)
    return floats(stamps.year + (stamps.month - 1 + (stamps.day - 1) / stamps.days_in_month) / 12)


@dataclass(frozen=True)
class PolicyYears:
    """Twelve-month periods from the anniversaries of a date.

    >>> years = PolicyYears(date(2012, 10, 1))
    >>> years.of([date(2013, 9, 30), date(2013, 10, 1)]).tolist(), years.start(2006)
    ([2012, 2013], datetime.date(2006, 10, 1))
    """

    anniversary: date
    named_later: int = 0
    """1 names each for the year after the one in which it starts."""

    def start(self, year: int) -> date:
        return add_months(self.anniversary, 12 * (int(year) - self.named_later - self.anniversary.year))

    def of(self, days: pd.Series | Sequence[date]) -> NDArray[np.int64]:
        stamps = pd.DatetimeIndex(days)
        day = np.minimum(self.anniversary.day, stamps.days_in_month)
        is_early = stamps.month * 32 + stamps.day < self.anniversary.month * 32 + day
        return np.asarray(stamps.year - is_early + self.named_later, np.int64)


def aligned(starts: Sequence[date], levels: ArrayLike, year_start: date) -> tuple[float, float]:
    """A policy year's average exposure, and the share of the year that the records cover.

    Each record holds until the next starts, for twelve months at most (Parodi, pub chain, question 1).

    >>> aligned([date(2006, 4, 1), date(2007, 4, 1)], [653, 711], date(2006, 10, 1))
    (682.0, 1.0)
    """
    begins = floats([in_months(day) for day in starts])
    ends = np.minimum(np.append(begins[1:], np.inf), [in_months(add_months(day, 12)) for day in starts])
    first, last = in_months(year_start), in_months(add_months(year_start, 12))
    months = np.maximum(np.minimum(ends, last) - np.maximum(begins, first), 0)
    covered = float(months.sum())
    return (float(months @ floats(levels)) / covered if covered else 0.0), covered / (last - first)


def at_current_rates(premiums: ArrayLike, rate_changes: ArrayLike) -> Floats:
    """Each period's written premium after all later changes. A change applies from its period's start.

    >>> at_current_rates([100, 100], [0.0, 0.1]).round(6).tolist()
    [110.0, 100.0]
    """
    level = np.cumprod(1 + floats(rate_changes))
    return floats(premiums) * level[-1] / level


def earning_pattern(term_months: int) -> Floats:
    """The shares of a year's evenly written policies that earn in it, and in each later year.

    >>> earning_pattern(12).tolist()
    [0.5, 0.5]
    """
    term = term_months / 12
    ends = np.arange(np.ceil(term) + 2)
    corners = ((0, 1), (1, -1), (term, -1), (1 + term, 1))
    return np.diff(sum(sign * np.maximum(ends - at, 0) ** 2 for at, sign in corners) / (2 * term))


def lagged(exposures: ArrayLike, pattern: ArrayLike, before: float = 0.0) -> Floats:
    """Σ pattern(k) × exposure(year − k), with `before` in every earlier year.

    With a reporting pattern this is the exposure of a claims-made year (legal advice, question 1); with
    an earning pattern it turns written exposure into earned.

    >>> lagged([110, 100, 80], [0.25, 0.35, 0.4], before=110).round(6).tolist()
    [110.0, 107.5, 99.0]
    """
    shares = floats(pattern)
    if shares.min() < 0 or abs(shares.sum() - 1) > 1e-6:
        raise AssumptionError(f"A pattern's shares must be 0 or more and sum to 1, not {shares.sum():g}.")
    return np.convolve(np.append(np.full(len(shares) - 1, before), floats(exposures)), shares, "valid")
