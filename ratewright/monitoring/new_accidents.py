"""Frequency, severity, loss ratio and trend of the accidents since the last filing.

A young quarter is compared with the same season of the filing's years, as those stood at the same age, trended as the
filing trends them. So neither development nor the seasons need to be estimated, and the cap is the same on both sides.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ratewright.monitoring.bands import _band_of_ratio, _quantile, _Reading, _widening
from ratewright.monitoring.history import _Filed, _History, _Path
from ratewright.triangle import Array

_Places = NDArray[np.int64]
_FEWEST_CLAIMS = 10
_FEWEST_QUARTERS_OF_TREND = 3


@dataclass(frozen=True, eq=False)
class _Peers:
    """A quarter, and the quarters of the filing that it is compared with, each with the valuation of the same age."""

    quarter: int
    origins: _Places
    valuations: _Places

    @classmethod
    def of(cls, history: _History, in_filing: NDArray[np.bool_], quarter: int) -> "_Peers":
        back = np.arange(4, quarter + 1, 4)
        back = back[in_filing[quarter - back] & history.is_known[history.now - back]]
        return cls(quarter, quarter - back, history.now - back)


@dataclass(frozen=True, eq=False)
class _Measure:
    name: str
    amounts: Array
    """By origin and valuation."""
    volumes: Array
    """Alike: what the amounts are divided by."""
    path: _Path
    scale: Array
    """By origin: what else is known to move it."""
    spread: float
    """Its squared coefficient of variation, for one claim."""

    def due(self, history: _History, origins: _Places, valuations: _Places) -> Array:
        return np.asarray(
            self.volumes[origins, valuations] * self.path.at(history.times[origins]) * self.scale[origins]
        )


def _new_accidents(
    history: _History, filed: _Filed, spread: float, false_alarms: float
) -> Iterator[_Reading]:
    """`spread` is the mean square of a claim over its squared mean."""
    in_filing, since = history.in_filing(filed), filed.calendar.valuation.index - history.first
    latest = range(max(min(since + 1, history.now - 3), 0), history.now + 1)
    peers = [_Peers.of(history, in_filing, quarter) for quarter in latest]
    peers = [own for own in peers if history.counts[own.origins, own.valuations].sum() > 0]
    new = [own for own in peers if own.quarter > since and history.is_used[own.quarter]]
    pure, frequency, premium = filed.pure_premium, filed.frequency, filed.average_premium
    if not (new and pure.level > 0 and frequency.level > 0):
        return

    def by_origin(values: Array) -> Array:
        return np.broadcast_to(values[:, None], history.losses.shape)

    ones, exposure = np.ones(len(history.exposure)), by_origin(history.exposure)
    count = _Measure("frequency", history.counts, exposure, frequency, ones, 1.0)
    claims = _Comparison(count, count, history, new, peers).expected
    if claims.sum() < _FEWEST_CLAIMS:
        return
    severity = pure.over(frequency, pure.error or frequency.error)
    ratio = pure.over(premium, float(np.hypot(pure.error, premium.error)))
    for measure in (
        count,
        _Measure(
            "severity", history.losses, history.counts, severity, history.benefits, max(spread - 1, 1e-6)
        ),
        _Measure("loss_ratio", history.losses, by_origin(history.premium), ratio, history.benefits, spread),
    ):
        yield from _Comparison(measure, count, history, new, peers).level(false_alarms)
    if len(new) >= _FEWEST_QUARTERS_OF_TREND:
        measure = _Measure("trend", history.losses, exposure, pure, history.benefits, spread)
        ahead = (np.array([own.quarter for own in new]) - since - 0.5) / 4
        yield from _Comparison(measure, count, history, new, peers).trend(
            ahead, filed.results["trend"]["projected_loss"], false_alarms
        )


class _Comparison:
    """One measure over the `new` quarters. All the `peers` show how far the book's quarters scatter."""

    def __init__(
        self, measure: _Measure, count: _Measure, history: _History, new: list[_Peers], peers: list[_Peers]
    ):
        self._measure, self._history = measure, history
        self._quarters = np.array([own.quarter for own in new])
        now = np.full(len(new), history.now)
        self.actual = measure.amounts[self._quarters, now]
        self._due = measure.due(history, self._quarters, now)
        self.expected = self._due * [self._reported(measure, own) for own in new]
        claims = count.due(history, self._quarters, now) * [self._reported(count, own) for own in new]
        if measure.name == "severity":
            claims = history.counts[self._quarters, now]
        past = np.array([history.counts[own.origins, own.valuations].sum() for own in new])
        self._variances = measure.spread * (1 / np.maximum(claims, 0.5) + 1 / past)
        """Of each quarter's actual over its expected, by chance in it and in its peers."""
        self._gaps = history.times[self._quarters] - [history.times[own.origins].mean() for own in new]
        squares = sum(self._scatter(count, own) for own in peers)
        degrees = sum(len(own.origins) - 1 for own in peers)
        self._widening, self._degrees = _widening(squares / max(degrees, 1), degrees)

    def _reported(self, measure: _Measure, peers: _Peers) -> float:
        """The share of what the filing expects that its own years had at this age."""
        due = measure.due(self._history, peers.origins, peers.valuations).sum()
        return float(measure.amounts[peers.origins, peers.valuations].sum() / due) if due > 0 else 0.0

    def _scatter(self, count: _Measure, peers: _Peers) -> float:
        measure, history, cells = self._measure, self._history, (peers.origins, peers.valuations)
        expected = measure.due(history, *cells) * self._reported(measure, peers)
        claims = (
            history.counts[cells]
            if measure.name == "severity"
            else count.due(history, *cells) * self._reported(count, peers)
        )
        has = expected > 0
        return float(
            ((measure.amounts[cells][has] / expected[has] - 1) ** 2 * claims[has]).sum() / measure.spread
        )

    def _ratios(self, weights: Array, false_alarms: float) -> Array:
        """Actual over expected, and its band."""
        shares = weights * self.expected / (weights @ self.expected)
        chance, fit = (
            self._widening * (shares**2 @ self._variances),
            (self._measure.path.error * shares @ self._gaps) ** 2,
        )
        degrees = self._degrees * (1 + fit / chance) ** 2
        band = _band_of_ratio(chance + fit, _quantile(self._measure.name, false_alarms, degrees))
        return np.array([weights @ self.actual / (weights @ self.expected), *band])

    def level(self, false_alarms: float) -> Iterator[_Reading]:
        """At ultimate, if what is still to be reported bears out what has been."""
        if self.expected.sum() > 0:
            expected = self._due.sum() / self._measure.volumes[self._quarters, self._history.now].sum()
            yield _Reading(
                self._measure.name,
                expected,
                *expected * self._ratios(np.ones(len(self.actual)), false_alarms),
            )

    def trend(self, ahead: Array, filed: float, false_alarms: float) -> Iterator[_Reading]:
        """The yearly rate since the filing's valuation that would have given these losses."""
        if ahead @ self.expected > 0:
            years = ahead**2 @ self.expected / (ahead @ self.expected)
            ratios = np.maximum(self._ratios(ahead, false_alarms), 0)
            yield _Reading("trend", filed, *(1 + filed) * ratios ** (1 / years) - 1)
