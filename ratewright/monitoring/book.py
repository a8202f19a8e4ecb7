"""The policies since the last filing: their mix, and the rate change that renewals have really had."""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np
import pandas as pd

from ratewright.config import Config
from ratewright.monitoring.bands import _quantile, _Reading
from ratewright.monitoring.history import _Filed
from ratewright.quality.placing import _risk_columns
from ratewright.warehouse import Warehouse

_FEWEST_RENEWALS = 30


def _mix(then: pd.DataFrame, now: pd.DataFrame, tolerance: float, false_alarms: float) -> Iterator[_Reading]:
    """Of each factor, the level whose share of the risks in force has moved furthest for its band."""
    counts = pd.concat([own.set_index(["factor", "level"])["rows"] for own in (then, now)], axis=1).fillna(0)
    for factor, own in counts.groupby("factor", sort=False):
        totals = own.sum().to_numpy()
        if totals.all():
            before, after = (own.to_numpy() / totals).T
            pooled = own.sum(axis=1).to_numpy() / totals.sum()
            errors = np.sqrt(pooled * (1 - pooled) * (1 / totals).sum())
            halves = np.maximum(
                _quantile("mix", false_alarms, tests=len(counts)) * errors, max(tolerance, 1e-9)
            )
            k = int(np.argmax(np.abs(after - before) / halves))
            band = max(before[k] - halves[k], 0.0), min(before[k] + halves[k], 1.0)
            yield _Reading("mix", before[k], after[k], *band, of=f"{factor}: {own.index[k][1]}")


def _change_achieved(
    warehouse: Warehouse,
    filed: _Filed,
    config: Config,
    valuation: date,
    tolerance: float,
    false_alarms: float,
) -> Iterator[_Reading]:
    """Against the first change in today's history from the filing's date on, or else the one that was filed."""
    changes, term_months = config.premium.rate_changes, config.filing.policy_term_months
    start = date.fromisoformat(filed.results["period"]["effective_date"])
    expected, end = filed.results["rate_change"]["selected_change"], valuation + timedelta(1)
    if later := sorted((change.date, change.change) for change in changes if change.date >= start):
        (start, expected), end = later[0], min([end, *(day for day, _ in later[1:2])])
    earlier = sorted((change for change in changes if change.date < start), key=lambda change: change.date)
    sums = warehouse.row(
        "monitoring/renewals",
        risks=_risk_columns(config),
        start=start,
        end=end,
        changes=[(own.date, own.change) for own in earlier if not own.in_force],
        in_force=[(own.date, own.change) for own in earlier if own.in_force],
    )
    if sums["renewals"] >= _FEWEST_RENEWALS:
        ratio = sums["after"] / sums["before"]
        squares = sums["after_squares"] - 2 * ratio * sums["products"] + ratio**2 * sums["before_squares"]
        error = np.sqrt(max(squares, 0)) / sums["before"]
        # The premium trend that the filing foresaw may come through renewals, as cars age, or through new business.
        drift = (1 + expected) * ((1 + filed.results["trend"]["projected_premium"]) ** (term_months / 12) - 1)
        half = max(_quantile("rate_change", false_alarms) * error, tolerance)
        yield _Reading(
            "rate_change",
            expected,
            ratio - 1,
            expected + min(drift, 0) - half,
            expected + max(drift, 0) + half,
        )
