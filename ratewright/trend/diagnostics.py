"""Checks on a state-space model's standardised errors (Evans and Schmid, charts 3 to 5)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc, ndtri

LAGS = 3


@dataclass(frozen=True)
class Diagnostics:
    autocorrelations: list[float]
    independence_p: float
    """Ljung-Box, over those lags."""
    skewness: float
    excess_kurtosis: float
    normality_p: float
    """Jarque-Bera."""
    errors: list[float]
    normal_quantiles: list[float]
    """Where the sorted errors would lie if they were normal."""
    cusum: list[float]
    cusum_of_squares: list[float]


def diagnose(standardised_errors: ArrayLike) -> Diagnostics:
    """Tests of independence, normality and stability. Needs more errors than lags."""
    errors = np.asarray(standardised_errors, float)
    n, centred = len(errors), errors - errors.mean()
    variance = max((centred**2).mean(), 1e-30)
    lags = np.arange(1, min(LAGS, n - 1) + 1)
    correlations = np.array([centred[lag:] @ centred[:-lag] for lag in lags]) / (n * variance)
    skewness, kurtosis = (centred**3).mean() / variance**1.5, (centred**4).mean() / variance**2 - 3
    return Diagnostics(
        correlations.tolist(),
        float(chdtrc(len(lags), n * (n + 2) * (correlations**2 / (n - lags)).sum())),
        float(skewness),
        float(kurtosis),
        float(chdtrc(2, n / 6 * (skewness**2 + kurtosis**2 / 4))),
        errors.tolist(),
        ndtri((np.arange(n) + 0.5) / n).tolist(),
        np.cumsum(errors).tolist(),
        (np.cumsum(errors**2) / max((errors**2).sum(), 1e-30)).tolist(),
    )
