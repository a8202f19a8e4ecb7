"""The share of each year's claims that is reported so far, from the delays of those that are.

A claim is seen only if its delay is shorter than the time since its loss, so the delays on record are too
short. Both estimates allow for that truncation.
"""

import math
from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar

from ratewright.distributions.severity import Floats, floats
from ratewright.errors import AssumptionError
from ratewright.periods import DAYS_IN_TREND_YEAR, add_months

LONGEST_MEAN = 30 * DAYS_IN_TREND_YEAR


@dataclass(frozen=True, eq=False)
class Delays:
    """The chance of a report within each number of days from 0. After the last it is certain."""

    within: Floats

    @classmethod
    def none(cls) -> "Delays":
        return cls(np.ones(1))

    @classmethod
    def exponential(cls, mean_days: float) -> "Delays":
        """Geometric in whole days, with this mean."""
        days = np.arange(int(20 * mean_days) + 20)
        return cls(1 - (mean_days / (1 + mean_days)) ** (days + 1.0))

    @property
    def mean_days(self) -> float:
        return float((1 - self.within).sum())

    def cdf(self, days: ArrayLike) -> Floats:
        place = np.clip(np.asarray(days, int) + 1, 0, len(self.within) + 1)
        return np.concatenate([[0.0], self.within, [1.0]])[place]

    def share_reported(self, start: date, as_of: date, term_days: int = 1) -> float:
        """Of the claims of the year from `start`, which occur evenly; or evenly over terms that start evenly.

        >>> Delays.none().share_reported(date(2020, 1, 1), as_of=date(2020, 7, 1))
        0.5
        """
        occurring = np.convolve(np.ones((add_months(start, 12) - start).days), np.ones(term_days))
        return float(occurring @ self.cdf((as_of - start).days - np.arange(len(occurring))) / occurring.sum())


def _checked(delays: ArrayLike, windows: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    seen, longest = np.asarray(delays, int), np.asarray(windows, int)
    if not len(seen) or seen.min() < 0 or (seen > longest).any():
        raise AssumptionError(
            "Report delays need claims reported after their loss, and by the data's last day."
        )
    return seen, longest


def empirical_delays(delays: ArrayLike, windows: ArrayLike) -> Delays:
    """The product-limit estimate, run backwards: F(d) = Π over s > d of (1 − reports at s / claims at risk at s).

    A claim is at risk at s if its delay is at most s and its window, the days from its loss to the data's
    last day, is at least s. No delay is taken to be longer than the longest seen.

    >>> empirical_delays([0, 1, 0], windows=[1, 1, 0]).within.tolist()
    [0.5, 1.0]
    """
    seen, longest = _checked(delays, windows)
    reports = np.bincount(seen)
    closed = np.bincount(longest + 1, minlength=len(reports))[: len(reports)]
    staying = 1 - reports / np.maximum(np.cumsum(reports - closed), 1)
    return Delays(np.append(np.cumprod(staying[:0:-1])[::-1], 1.0))


def exponential_delays(delays: ArrayLike, windows: ArrayLike) -> Delays:
    """By maximum likelihood, with each delay conditional on its window. It reaches past the longest one seen."""
    seen, longest = _checked(delays, windows)
    if not seen.any():
        return Delays.none()
    spans, claims = np.unique(longest + 1.0, return_counts=True)

    def misfit(log_mean: float) -> float:
        hazard = math.log1p(math.exp(-log_mean))
        known = claims @ np.log(-np.expm1(-hazard * spans))
        return float(hazard * seen.sum() - len(seen) * math.log(-math.expm1(-hazard)) + known)

    mean = math.exp(minimize_scalar(misfit, bounds=(-15, math.log(2 * LONGEST_MEAN)), method="bounded").x)
    if mean > LONGEST_MEAN:
        raise AssumptionError(
            "Reports do not slow down within the years on record, so their mean delay cannot be estimated. "
            "Give experience_rating.mean_delay_days or reported."
        )
    return Delays.exponential(mean)


def days_between(earlier: ArrayLike, later: ArrayLike) -> Floats:
    return floats((np.asarray(later, "datetime64[D]") - np.asarray(earlier, "datetime64[D]")).astype(int))
