"""The load that restores losses above the cap."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ratewright.distributions.parametric import GeneralisedPareto
from ratewright.errors import AssumptionError

FEWEST_FOR_TAIL = 30


def excess_load(excess_ratio: float) -> float:
    """Factor that restores losses above the cap to capped losses: 1 / (1 − excess ratio) (Daley, 2.6).

    >>> excess_load(0.2)
    1.25
    """
    if not 0 <= excess_ratio < 1:
        raise AssumptionError(
            f"An excess ratio must lie in [0, 1), not {excess_ratio}. Give large_losses.excess_load."
        )
    return 1 / (1 - excess_ratio)


def table_excess_ratio(
    tables: Mapping[str, Sequence[tuple[float, float]]], weights: Mapping[str, float], cap: float
) -> float:
    """Each hazard group's (cap, ratio) points, interpolated in the log of the cap and weighted by expected losses.

    >>> round(table_excess_ratio({"": [(100, 0.2), (10_000, 0.1)]}, {}, cap=1000), 6)
    0.15
    """
    ratios = []
    for points in tables.values():
        caps, values = np.array(sorted(points), float).T
        if (np.diff(caps) == 0).any() or (np.diff(values) > 0).any():
            raise AssumptionError(
                "large_losses.excess_table: each cap needs one ratio, and ratios must fall as caps rise."
            )
        if not caps[0] <= cap <= caps[-1]:
            raise AssumptionError(
                f"large_losses.excess_table covers caps of {caps[0]:,.0f} to {caps[-1]:,.0f}, "
                f"but the cap is {cap:,.0f}. Extend the table, or set large_losses.cap."
            )
        ratios.append(np.interp(np.log(cap), np.log(caps), values))
    return float(np.average(ratios, weights=[weights.get(group, 1.0) for group in tables]))


@dataclass(frozen=True)
class ParetoTail:
    """The claims above a threshold: their number, and the generalised Pareto distribution of their sizes."""

    threshold: float
    claims: int
    shape: float
    scale: float

    def expected_excess(self, cap: float, largest: float | None = None) -> float:
        """Expected loss between a cap at or above the threshold and the largest loss, over all the tail's claims."""
        if largest is None and self.shape >= 1:
            raise AssumptionError(
                f"The fitted tail has shape {self.shape:.2f}, so its mean is infinite. Give large_losses.largest_loss."
            )
        top = np.inf if largest is None else max(largest, cap)
        return self.claims * float(
            GeneralisedPareto(self.shape, self.scale, self.threshold).between(cap, top)
        )


def fit_pareto_tail(amounts: ArrayLike, threshold: float) -> ParetoTail:
    """Fit by maximum likelihood to the amounts above the threshold."""
    from scipy.stats import genpareto

    over = np.asarray(amounts, float)
    over = over[over > threshold] - threshold
    if len(over) < FEWEST_FOR_TAIL:
        raise AssumptionError(
            f"A fitted tail needs {FEWEST_FOR_TAIL} claims above its threshold, and there are {len(over)}. "
            "Lower large_losses.tail_threshold, or give excess_table or excess_load."
        )
    unit = float(np.median(over))
    shape, _, scale = genpareto.fit(over / unit, 0.3, floc=0, scale=1.0)
    return ParetoTail(threshold, len(over), float(shape), float(scale * unit))


def spread_excess(excess: float, weights: ArrayLike) -> NDArray[np.float64]:
    """Share the excess among classes in proportion to a measure of their sums insured (Huang and Query, 3b).

    >>> spread_excess(100_000, [60e6, 40e6]).tolist()
    [60000.0, 40000.0]
    """
    shares = np.asarray(weights, float)
    if not shares.sum() > 0:
        raise AssumptionError(
            'large_losses.spread: no policy has a sum_insured to bear the excess. Map the column, or use "losses".'
        )
    return excess * shares / shares.sum()
