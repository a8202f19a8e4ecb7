"""Refuses impossible inputs to a simulation, by name."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ratewright.errors import AssumptionError

SUM_TOLERANCE = 1e-6


def require_positive(name: str, value: float, *, or_zero: bool = False) -> None:
    if not (math.isfinite(value) and (value > 0 or (or_zero and value == 0))):
        raise AssumptionError(f"{name} must be {'zero or more' if or_zero else 'above zero'}, got {value:g}.")


def require_shares(name: str, shares: ArrayLike) -> np.ndarray:
    """Probabilities or a payout pattern, rescaled by no more than rounding to sum to exactly one.

    >>> require_shares("payout", [0.5, 0.4])
    Traceback (most recent call last):
    ratewright.errors.AssumptionError: payout must sum to 1, not 0.9. Mend the shares.
    """
    values = np.asarray(shares, dtype=float)
    if values.ndim != 1 or not np.isfinite(values).all() or (values < 0).any():
        raise AssumptionError(f"{name} must be a list of shares, none negative.")
    if abs(values.sum() - 1) > SUM_TOLERANCE:
        raise AssumptionError(f"{name} must sum to 1, not {values.sum():.9g}. Mend the shares.")
    return values / values.sum()


def require_correlation(name: str, matrix: ArrayLike, labels: Sequence[str]) -> np.ndarray:
    """A symmetric, positive semi-definite matrix with a unit diagonal and a row for each label."""
    size = len(labels)
    try:
        values = np.asarray(matrix, dtype=float)
    except ValueError:
        values = np.empty(0)
    if values.shape != (size, size):
        raise AssumptionError(f"{name} must have {size} rows of {size} numbers, for {', '.join(labels)}.")
    faults = {
        "must lie between -1 and 1": ~(np.abs(values) <= 1 + 1e-12),
        "must be 1": np.diag(np.abs(np.diag(values) - 1) > 1e-9),
        "must be the same on both sides of the diagonal": np.abs(values - values.T) > 1e-9,
    }
    for rule, bad in faults.items():
        for row, column in np.argwhere(bad):
            raise AssumptionError(
                f"{name} of {labels[row]} with {labels[column]} {rule}, got {values[row, column]:g}."
            )
    least = np.linalg.eigvalsh(values)[0]
    if least < -1e-9:
        raise AssumptionError(
            f"{name} is not positive semi-definite (least eigenvalue {least:.3g}): "
            "no variables can have these correlations together. Move them towards zero."
        )
    return values
