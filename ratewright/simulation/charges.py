"""Insurance charges and excess loss premium factors: Arata (PCAS LXVIII, 1981), section IV."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from ratewright.distributions.layer import Layer
from ratewright.distributions.parametric import Lognormal
from ratewright.distributions.severity import Distribution
from ratewright.errors import AssumptionError
from ratewright.simulation import estimates
from ratewright.simulation.collective import Risk, simulate


def excess_ratio(severity: Distribution, limit: float, severity_cv: float = 0.0) -> float:
    """The share of expected loss above a limit on each claim, averaged over a lognormal error in the claims' size.

    >>> from ratewright.distributions.parametric import Exponential
    >>> round(excess_ratio(Exponential(100), limit=100), 4)
    0.3679
    """
    if not severity_cv:
        return 1 - severity.limited_moment(limit) / severity.mean
    error, (nodes, weights) = Lognormal.from_moments(1, severity_cv), hermegauss(96)
    kept = [
        level * severity.limited_moment(limit / level) for level in np.exp(error.mu + error.sigma * nodes)
    ]
    return float(1 - np.average(kept, weights=weights) / severity.mean)


def charge_tables(
    risk: Risk, entry_ratios: Sequence[float], limits: Sequence[float], trials: int, seed: int
) -> dict[str, Any]:
    """Table M, and a Table L for each limit, from the same claims.

    With E the expected unlimited loss, the charge at entry ratio r is E[(loss − rE)+] / E, and the saving is
    charge + r − 1. Under a limit the charge is k + E[(limited loss − rE)+] / E, with k the excess ratio. The excess
    loss premium factor is the difference of the two charges, so that they do not overlap. E and k are exact, and
    serve as controls, which keeps a heavy tail that the trials missed in the charge.
    """
    if not (isinstance(risk.severity, Distribution) and risk.mean > 0):
        raise AssumptionError(
            "Insurance charges need a severity with known moments, and expected losses above zero."
        )
    losses = simulate(risk, trials, seed, {str(limit): Layer(0, limit) for limit in limits})

    def charges(totals: np.ndarray, excess: float, entry: float) -> np.ndarray:
        ratios = totals / risk.mean
        return excess + estimates.controlled(np.maximum(ratios - entry, 0), ratios, 1 - excess)

    def figure(values: np.ndarray, least: float = 0.0) -> dict[str, float]:
        # The control can leave a figure a hair below what is possible.
        found = estimates.mean(values)
        return {"value": max(found.value, least), "error": found.error}

    excesses = [excess_ratio(risk.severity, limit, risk.severity_cv) for limit in limits]
    rows: list[dict[str, Any]] = []
    tables: list[dict[str, Any]] = [
        {"limit": limit, "excess_ratio": k, "rows": []} for limit, k in zip(limits, excesses, strict=True)
    ]
    for entry in sorted(set(entry_ratios)):
        unlimited = charges(losses.total, 0.0, entry)
        charge = figure(unlimited, max(1 - entry, 0.0))
        rows.append({"entry_ratio": entry, "charge": charge, "saving": figure(unlimited + entry - 1)})
        for table in tables:
            limited = charges(losses.transformed[str(table["limit"])], table["excess_ratio"], entry)
            charge = figure(limited, max(1 - entry, table["excess_ratio"]))
            table["rows"].append(
                {"entry_ratio": entry, "charge": charge, "elpf": figure(limited - unlimited)}
            )
    return {"claims": risk.frequency.mean, "expected_loss": risk.mean, "unlimited": rows, "limited": tables}
