"""Runs every contract to its end: what it earns each quarter, what it will cost, and what is unearned."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ratewright.periods import Calendar
from ratewright.warranty.book import Batch, Book
from ratewright.warranty.costs import CostModel
from ratewright.warranty.exposure import refund_share, reverse_rule_of_78
from ratewright.warranty.mileage import Array, Mileage

TREND_SHIFT = 0.02
"""The test of future claims against a trend this much higher and lower (Kerper and Bowron, section 9)."""


@dataclass(frozen=True)
class Projection:
    by_start: pd.DataFrame
    """Sums over the contracts that are `days_old`."""
    earning: pd.DataFrame
    """The `premium` and `exposure` that the contracts `days_old` earn in each `quarter`, for the indication."""


def project(
    book: Book, mileage: Mileage, model: CostModel, relativities: Array, delay_days: int
) -> Projection:
    """Premium earns as the contract's expected cost accrues (sections 5, 7 and 10)."""
    totals, earning = [], []
    for batch in book.batches():
        sums, earned = _project(batch, mileage, model, relativities, delay_days)
        totals.append(sums.groupby("days_old").sum())
        earning.append(earned)
        if len(earning) > 30:
            totals, earning = [_added(totals)], [_added(earning)]
    return Projection(_added(totals).reset_index(), _added(earning).reset_index())


def _added(parts: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(parts).groupby(level=parts[0].index.names).sum()


def _project(
    batch: Batch, mileage: Mileage, model: CostModel, relativities: Array, delay_days: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    contracts, age, rows = batch.contracts, batch.age, batch.rows
    quarters, edges = batch.quarters(to_expiry=True)
    is_past, in_force = quarters <= batch.valuation.index, ~batch.is_cancelled
    miles, middle = model.adjusted_miles(contracts, mileage, edges)
    staying, inflation = model.persistence(middle), model.inflation(middle - age)
    refunds = -np.diff(model.persistence(edges)) * refund_share(contracts, mileage, middle)

    # A contract that ends within a warranty whose miles cost nothing has no curve, and earns by time.
    is_idle = np.asarray(~miles.any(axis=1, keepdims=True))
    curve = np.where(is_idle, np.diff(edges), miles * inflation)
    stop, cut = batch.exposed_until(), batch.is_cancelled
    driven, until = curve * is_past, np.minimum(edges, stop)[cut]
    partial, halfway = model.adjusted_miles(contracts.take(cut), mileage, until)
    driven[cut] = np.where(is_idle[cut], np.diff(until), partial * model.inflation(halfway - age[cut]))
    expected = (curve * staying).sum(axis=1, keepdims=True)

    premium, count = rows["premium"].to_numpy(), rows["contracts"].to_numpy()
    # Refunds fall early and costs late. Earned as they happen, they would flatter a young book's loss ratio.
    net = premium * (1 - refunds.sum(axis=1))
    rate = model.cost_per_mile * relativities[rows["class"].to_numpy()] * count
    ahead = ~is_past * in_force[:, None] / model.persistence(age)
    future = miles * inflation * staying * ahead
    waiting, _ = model.adjusted_miles(contracts, mileage, np.hstack([batch.exposed_until(delay_days), stop]))
    # A cancellation whose refund is not stated gets the rule's: by its own odometer, or else by the groups'.
    unread = rows["unread_premium"].to_numpy() * refund_share(contracts, mileage, stop)[:, 0]
    unexpired = premium * in_force
    sums = {
        "contracts": count,
        "cancelled": count * cut,
        "written_premium": premium,
        "refunds": rows["refund"].to_numpy() + unread,
        "future_refunds": premium * (refunds * ahead).sum(axis=1),
        "unreported_claims": rate * waiting[:, 0],
        "future_claims": rate * future.sum(axis=1),
        "future_claims_high": rate * (future * np.exp(np.log1p(TREND_SHIFT) * (middle - age))).sum(axis=1),
        "future_claims_low": rate * (future * np.exp(np.log1p(-TREND_SHIFT) * (middle - age))).sum(axis=1),
        "unearned": unexpired * (curve * ~is_past).sum(axis=1) / curve.sum(axis=1),
        "unearned_pro_rata": unexpired * np.maximum(1 - age / contracts.years, 0)[:, 0],
        "unearned_reverse_78": unexpired * (1 - reverse_rule_of_78(age, contracts.years))[:, 0],
        "refund_value": unexpired * refund_share(contracts, mileage, age)[:, 0],
    }
    days_old = rows["days_old"].to_numpy(np.int64)
    codes, keys = pd.factorize(((days_old[:, None] << 20) | quarters)[is_past])
    earned = {
        name: np.bincount(codes, (driven / expected * amount[:, None])[is_past])
        for name, amount in (("premium", net), ("exposure", rows["exposure"].to_numpy()))
    }
    index = pd.MultiIndex.from_arrays([keys >> 20, keys & 0xFFFFF], names=["days_old", "quarter"])
    return pd.DataFrame(sums | {"days_old": days_old}), pd.DataFrame(earned, index)


def with_start_dates(rows: pd.DataFrame, calendar: Calendar) -> pd.DataFrame:
    """Replace `days_old` by `written_date`."""
    day_after = np.datetime64(calendar.valuation.end) + np.timedelta64(1, "D")
    dates = (day_after - rows["days_old"].to_numpy("timedelta64[D]")).tolist()
    return rows.drop(columns="days_old").assign(written_date=dates)
