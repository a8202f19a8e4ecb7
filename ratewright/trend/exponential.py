"""Exponential trend by least squares on the logarithms."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ratewright.errors import AssumptionError

FEWEST_POINTS = 3


@dataclass(frozen=True)
class ExponentialFit:
    rate: float
    """A year."""
    standard_error: float
    """Of ln(1 + rate)."""
    r_squared: float
    points: int


def fit_exponential(times: ArrayLike, values: ArrayLike) -> ExponentialFit:
    """Return the yearly rate of an exponential trend, by fitting ln(value) = a + years × ln(1 + rate).

    >>> round(fit_exponential([2020, 2021, 2022], [100, 105, 110.25]).rate, 9)
    0.05
    """
    x, y = np.asarray(times, float), np.asarray(values, float)
    if len(y) < FEWEST_POINTS or not (y > 0).all():
        raise AssumptionError(f"An exponential trend needs {FEWEST_POINTS} points or more, all above zero.")
    x, y = x - x.mean(), np.log(y) - np.log(y).mean()
    slope = x @ y / (x @ x)
    unexplained = ((y - slope * x) ** 2).sum()
    return ExponentialFit(
        float(np.expm1(slope)),
        float(np.sqrt(unexplained / (len(y) - 2) / (x @ x))),
        float(1 - unexplained / (y @ y)) if y @ y > 1e-20 else 1.0,
        len(y),
    )


def fit_rolling(amounts: ArrayLike, bases: ArrayLike, left_out: ArrayLike = False) -> ExponentialFit:
    """Fit to the ratio of rolling four-quarter sums of two quarterly series.

    Neighbouring points share three quarters, so the regression's own standard error is far too small.
    This one comes from the scatter of the quarters themselves, about their trend and season. A point that has a
    quarter which is `left_out` is not used.
    """
    top, bottom = np.asarray(amounts, float), np.asarray(bases, float)
    if len(top) < FEWEST_POINTS + 3:
        raise AssumptionError(f"A rolling trend needs {FEWEST_POINTS + 3} quarters or more.")
    rolled_top, rolled_bottom = (np.convolve(series, np.ones(4), "valid") for series in (top, bottom))
    times = np.arange(len(rolled_top)) / 4
    is_out = np.broadcast_to(left_out, top.shape)
    used = np.convolve(is_out, np.ones(4), "valid") == 0
    fit = fit_exponential(
        times[used], (rolled_top / np.where(rolled_bottom > 0, rolled_bottom, np.inf))[used]
    )
    centred = (times - times[used].mean()) * used
    top, bottom = top * ~is_out, bottom * ~is_out
    weights = np.convolve(centred / (centred @ centred), np.full(4, 0.25))
    quarters = np.arange(len(top))
    expected = bottom * (1 + fit.rate) ** (quarters / 4)
    seen = expected > 0
    relative = top[seen] / expected[seen] * expected.sum() / top.sum()
    design = np.c_[np.eye(4)[quarters % 4], quarters][seen]
    residuals = relative - design @ np.linalg.lstsq(design, relative)[0]
    variance = (residuals**2).sum() / max(seen.sum() - 5, 1)
    return ExponentialFit(fit.rate, float(np.sqrt(variance * (weights**2).sum())), fit.r_squared, fit.points)
