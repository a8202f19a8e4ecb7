"""The expected cost of catastrophes, from a model's exceedance curve (Daley, appendix B)."""

from collections.abc import Iterable
from decimal import ROUND_HALF_UP, Decimal

import numpy as np
import pandas as pd

from ratewright.errors import AssumptionError


def analyse_curve(curve: pd.DataFrame, threshold: float = 0.0) -> pd.DataFrame:
    """Frequencies and expected losses of each point of a curve of `event_loss` and `exceedance_probability`.

    With Poisson arrivals, events of at least a size come −ln(1 − p) times a year. `expected_provided`
    counts events above the threshold whole, because the experience loses them whole.

    >>> curve = pd.DataFrame({"event_loss": [100.0, 10.0], "exceedance_probability": 1 - np.exp([-0.01, -0.1])})
    >>> analyse_curve(curve, threshold=50)["expected_provided"].round(6).tolist()
    [1.0, 0.0]
    """
    points = curve.sort_values("event_loss", ascending=False, ignore_index=True)
    loss, probability = points["event_loss"], points["exceedance_probability"]
    if (
        not probability.between(0, 1, "neither").all()
        or not probability.is_monotonic_increasing
        or (loss < 0).any()
    ):
        raise AssumptionError(
            "catastrophes.curve: probabilities must lie between 0 and 1 (0.2% is 0.002), "
            "and must fall as event_loss rises."
        )
    frequency = -np.log1p(-probability)
    own = frequency.diff().fillna(frequency)
    return points.assign(
        exceedance_frequency=frequency,
        return_period=1 / frequency,
        incremental_frequency=own,
        severity_probability=own / own.sum(),
        severity_cdf=1 - frequency.shift(fill_value=0.0) / own.sum(),
        expected_ground_up=own * loss,
        expected_excess=own * (loss - threshold).clip(lower=0),
        expected_provided=own * loss.where(loss > threshold, 0.0),
    )


def provision_per_exposure(loss_costs: Iterable[float], expense_factor: float, decimals: int | None) -> float:
    """The perils' loss costs, summed, loaded for loss expenses, and only then rounded.

    >>> provision_per_exposure([0.007, 0.004, 0.004], 1.15, decimals=2)
    0.02
    """
    loaded = sum(loss_costs) * expense_factor
    if decimals is None:
        return loaded
    return float(Decimal(f"{loaded:.15g}").quantize(Decimal(10) ** -decimals, ROUND_HALF_UP))
