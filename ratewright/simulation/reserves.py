"""Intervals for reserves from the ranges of each year's losses: Arata (PCAS LXVIII, 1981), Appendix D."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ratewright.distributions.counts import Binomial
from ratewright.distributions.streams import run_blocks
from ratewright.errors import AssumptionError
from ratewright.simulation import estimates
from ratewright.simulation.collective import Risk, parameter_errors, require_feasible, sum_claims


def unsettled_share(age: Any, settlement_years: float) -> np.ndarray:
    """What is left of a year's range, if estimates improve evenly until all is settled.

    >>> unsettled_share([1, 4, 6], settlement_years=5).round(2).tolist()
    [0.8, 0.2, 0.0]
    """
    return np.clip(1 - np.asarray(age, float) / settlement_years, 0, 1)


def _errors(risk: Risk, claims: np.ndarray, trials: int, seed: int) -> np.ndarray:
    """Loss / expected − 1, trials by years. The years share each trial's parameter errors."""
    require_feasible(risk.name, trials * float(claims.sum()), 4 * trials * len(claims))

    def draw(random: np.random.Generator, size: int) -> dict[str, np.ndarray]:
        often, large = parameter_errors(random, size, risk.frequency_cv, risk.severity_cv)
        counts = [risk.frequency.sample(random, size, often * each / risk.frequency.mean) for each in claims]
        return {"counts": np.column_stack(counts), "level": large}

    drawn = run_blocks(draw, trials, seed, f"{risk.name}/counts")
    sums = sum_claims(
        drawn["counts"],
        lambda random, cell: {"loss": risk.severity.sample(random, len(cell))},
        seed,
        risk.name,
    )
    return np.asarray(sums["loss"] * drawn["level"][:, None] / (claims * risk.severity.mean) - 1)


def reserve_intervals(
    years: pd.DataFrame, risk: Risk, confidence: float, ranges: Sequence[float], trials: int, seed: int
) -> dict[str, Any]:
    """Each year's bounds at inception, times its unsettled share, and two intervals for the total.

    `years` has `year`, `expected_loss`, `unsettled` and optionally `claims`, which otherwise is the risk's mean.
    `added` sums the years' bounds, as the paper does, as if all years erred together. `simulated` lets them share
    their parameter errors only.
    """
    claims = (
        years["claims"].to_numpy(float) if "claims" in years else np.full(len(years), risk.frequency.mean)
    )
    if not len(years) or not ((claims > 0).all() and risk.mean > 0):
        raise AssumptionError(
            "Reserve intervals need one or more years, each with expected claims that have a cost."
        )
    if isinstance(risk.frequency, Binomial) and claims.max() > risk.frequency.risks:
        raise AssumptionError(
            f"A year has {claims.max():g} claims from {risk.frequency.risks} binomial risks."
        )
    errors = _errors(risk, claims, trials, seed)
    expected, unsettled = (years[name].to_numpy(float) for name in ("expected_loss", "unsettled"))
    reserves = expected * unsettled
    rows = [
        {
            "year": int(year),
            "claims": claims[k],
            "expected_loss": expected[k],
            "unsettled": unsettled[k],
            "reserve": reserves[k],
            "at_inception": estimates.bounds(errors[:, k], confidence),
            "now": estimates.bounds(errors[:, k] * reserves[k], confidence),
        }
        for k, year in enumerate(years["year"])
    ]
    # The years share draws, so the sum of their errors is the safe bound on the error of their sum.
    added = {
        side: {part: sum(row["now"][side][part] for row in rows) for part in ("value", "error")}
        for side in ("lower", "upper")
    }
    return {
        "confidence": confidence,
        "years": rows,
        "reserve": float(reserves.sum()),
        "added": added,
        "simulated": estimates.bounds((errors * reserves).sum(axis=1), confidence),
        "latest_year": [estimates.bounds(errors[:, -1], coverage) for coverage in ranges],
    }
