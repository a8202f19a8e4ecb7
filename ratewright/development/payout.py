"""A single policy's payout, from the paid development of whole years."""

import numpy as np
from numpy.typing import ArrayLike

from ratewright.development.factors import Pattern
from ratewright.triangle import Array


def policy_payout(
    paid: Pattern,
    period_months: int = 3,
    term_months: int = 12,
    tail_years: int = 3,
    by_policy_year: bool = False,
) -> Array:
    """The share of a policy's losses paid in each period after its inception.

    The share paid by an age is 1 / its factor to ultimate, and the tail is paid evenly over `tail_years`.
    An annual policy's accidents spread over twelve months as an accident year's do, so it has the same
    payout. A shorter term's accidents come earlier on average, and its payments with them. A longer term
    is a run of annual ones. A policy year's policies start, on average, six months into it.

    >>> policy_payout(Pattern((12, 24, 36), (3.0, 4 / 3)), period_months=12).round(2).tolist()
    [0.0, 0.25, 0.5, 0.25]
    """
    ages, to_date = np.array([0, *paid.ages], float), np.append(0.0, 1 / paid.to_ultimate)
    if paid.tail != 1:
        ages, to_date = np.append(ages, ages[-1] + 12 * tail_years), np.append(to_date, 1.0)
    if by_policy_year:
        return shares_by_period(_earlier(ages, 6), to_date, period_months)
    starts = np.arange(0, term_months, 12)
    lengths = np.minimum(term_months - starts, 12)
    curves = [start + _earlier(ages, (12 - n) / 2) for start, n in zip(starts, lengths, strict=True)]
    months = np.unique(np.concatenate(curves))
    together = np.average([np.interp(months, curve, to_date) for curve in curves], axis=0, weights=lengths)
    return shares_by_period(months, together, period_months)


def _earlier(ages: Array, months: float) -> Array:
    """Ages under a year shrink in proportion, so that nothing is paid before inception."""
    return ages - months * np.minimum(ages / 12, 1)


def shares_by_period(months: ArrayLike, to_date: ArrayLike, period_months: int) -> Array:
    """The share at inception and in each period, of a curve that runs straight between its points.

    >>> shares_by_period([0, 12], [0.6, 1.0], period_months=6).round(2).tolist()
    [0.6, 0.2, 0.2]
    """
    times = np.asarray(months, float)
    ends = period_months * np.arange(np.ceil(times[-1] / period_months - 1e-9) + 1)
    return np.diff(np.interp(ends, times, np.asarray(to_date, float)), prepend=0.0)
