"""How the losses of the last filing's own years have developed since, against what its factors foresaw."""

from collections.abc import Iterator

import numpy as np

from ratewright.development.factors import plain_pattern
from ratewright.errors import AssumptionError
from ratewright.monitoring.bands import _quantile, _Reading, _widening
from ratewright.monitoring.history import _Filed, _History
from ratewright.triangle import Array, Triangle

_FEWEST_STEPS = 3
"""A quarter is left out if fewer earlier ones show the same step of development."""


def _emergence(
    history: _History, filed: _Filed, triangle: Triangle, false_alarms: float
) -> Iterator[_Reading]:
    """The filed factors are yearly, so the book's own quarters say how much of a year's step is due by now.

    `triangle` is the book's as of the filing. What is expected departs from its averages as the filed factors do.
    """
    then = filed.calendar.valuation.index - history.first
    if then < 0 or not history.is_known[then]:
        return
    span, size = (
        history.now - then,
        history.exposure * filed.pure_premium.at(history.times) * history.benefits,
    )
    residuals = np.zeros((then + 1, then + 1))
    """By origin and by the valuation at which the step starts, on the scale of the step that is awaited."""
    actual = expected = variance = over_degrees = 0.0
    for origin in np.flatnonzero(history.in_filing(filed) & (size > 0)).tolist():
        age = then - origin
        earlier = np.arange(max(origin - span + 1, 0))
        earlier = earlier[
            history.is_used[earlier]
            & history.is_known[earlier + age]
            & history.is_known[earlier + age + span]
        ]
        if len(earlier) < _FEWEST_STEPS:
            continue
        steps = history.losses[earlier, earlier + age + span] - history.losses[earlier, earlier + age]
        rate = steps.sum() / size[earlier].sum()
        misses = (steps - rate * size[earlier]) * np.sqrt(size[origin] / size[earlier])
        residuals[origin, earlier + age] = misses
        own = misses @ misses / (len(earlier) - 1) * (1 + size[origin] / size[earlier].sum())
        start = history.losses[origin, then]
        actual += history.losses[origin, history.now] - start
        expected += (start + rate * size[origin]) * _departure(
            filed, triangle, history.first + origin, span
        ) - start
        variance, over_degrees = variance + own, over_degrees + own**2 / (len(earlier) - 1)
    if variance > 0:
        widening, degrees = _widening(_moving_together(residuals), (residuals.any(axis=0).sum() - 1) / span)
        quantile = _quantile("emergence", false_alarms, 1 / (1 / degrees + over_degrees / variance**2))
        half = quantile * np.sqrt(widening * variance)
        yield _Reading("emergence", expected, actual, expected - half, expected + half)


def _moving_together(residuals: Array) -> float:
    """How much more a valuation's steps vary in sum than apart, as they do when reserves are reviewed all at once."""
    return float((residuals.sum(axis=0) ** 2).sum() / (residuals**2).sum())


def _departure(filed: _Filed, triangle: Triangle, origin: int, quarters: int) -> float:
    """The filed development over so many quarters, over that of the triangle's plain averages."""
    years = [row for row in reversed(filed.results["experience"]) if row["age"] >= 12]
    ages = [row["age"] for row in years]
    try:
        own = plain_pattern(triangle).cdf(ages)
    except AssumptionError:
        return 1.0
    gaps = np.log([row["incurred_cdf"] for row in years] / own)
    if not (years and np.isfinite(gaps).all()):
        return 1.0
    age = filed.calendar.age(filed.calendar.year_of(origin))
    return float(np.exp(np.interp(age, ages, gaps) - np.interp(age + 3 * quarters, ages, gaps)))
