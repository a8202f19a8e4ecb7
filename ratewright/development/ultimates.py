"""From the latest diagonal to ultimate losses.

Every function takes arrays by year, oldest first. `premium` is any measure to which expected losses
are proportional: on-level premium, adjusted for trend where the years differ in cost level.
"""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ratewright.development.factors import Pattern, plain_pattern
from ratewright.errors import AssumptionError, listing
from ratewright.triangle import Array, Triangle


def chain_ladder(latest: Array | Triangle, cdf: Array | Pattern | None = None) -> Any:
    """Return the ultimate losses by the chain ladder: the latest amounts × their factors to ultimate.

    Given a triangle, it returns a Series by origin. The factors are then a `Pattern`, by default the triangle's own
    volume-weighted one with no tail. The other two methods take a triangle in the same way.

    >>> chain_ladder(Triangle.from_rows({2022: [100, 150], 2023: [120]})).to_dict()
    {2022: 150.0, 2023: 180.0}
    """
    amounts, factors = _by_origin(latest, cdf=cdf)
    return _labelled(latest, amounts * factors)


def bornhuetter_ferguson(
    latest: Array | Triangle, cdf: Array | Pattern | None = None, expected: ArrayLike | None = None
) -> Any:
    """Return the ultimate losses as the latest amounts + the expected ultimates × (1 − 1 / cdf).

    >>> bornhuetter_ferguson(np.array([40.0]), np.array([2.0]), np.array([100.0])).tolist()
    [90.0]
    """
    amounts, factors, prior = _by_origin(latest, cdf=cdf, expected=expected)
    return _labelled(latest, amounts + prior * (1 - 1 / factors))


def _by_origin(latest: Any, **others: Any) -> list[Any]:
    if isinstance(latest, Triangle) and not isinstance(others["cdf"], np.ndarray | pd.Series | list):
        others["cdf"] = (others["cdf"] or plain_pattern(latest)).cdf(latest.latest_ages)
    for name, values in others.items():
        if values is None:
            raise AssumptionError(f"Give {name}, with a value for each year.")
        if isinstance(latest, Triangle):
            own = np.asarray(
                values.reindex(latest.origins) if isinstance(values, pd.Series) else values, float
            )
            if own.shape not in ((), latest.latest.shape) or np.isnan(own).any():
                raise AssumptionError(f"{name} needs one value for each of {listing(latest.origins)}.")
            others[name] = np.broadcast_to(own, latest.latest.shape)
    return [latest.latest if isinstance(latest, Triangle) else latest, *others.values()]


def _labelled(latest: Any, ultimates: Any) -> Any:
    if isinstance(latest, Triangle):
        return pd.Series(ultimates, pd.Index(latest.origins, name="origin"), name="ultimate")
    return ultimates


def cape_cod_loss_ratios(
    latest: Array, cdf: Array, premium: Array, decay: float = 1.0, used: Array | None = None
) -> Array:
    """Each year's expected loss ratio: Σ latest / Σ (premium / cdf), years `d` apart weighted by decay^d."""
    years = np.arange(len(latest))
    kept = years if used is None else np.flatnonzero(used)
    weights = decay ** np.abs(years[:, None] - kept)
    return (weights @ latest[kept]) / (weights @ (premium / cdf)[kept])


def cape_cod(
    latest: Array | Triangle,
    cdf: Array | Pattern | None = None,
    premium: ArrayLike | None = None,
    decay: float = 1.0,
) -> Any:
    """Return the ultimate losses by Bornhuetter-Ferguson, with the expected loss ratio from the years themselves.

    >>> cape_cod(np.array([80.0, 25.0]), np.array([1.0, 2.0]), np.array([100.0, 100.0])).round(6).tolist()
    [80.0, 60.0]
    """
    amounts, factors, volume = _by_origin(latest, cdf=cdf, premium=premium)
    return bornhuetter_ferguson(
        latest, factors, volume * cape_cod_loss_ratios(amounts, factors, volume, decay)
    )


def prior_years_loss_ratios(
    latest: Array, cdf: Array, premium: Array, years: int = 5, used: Array | None = None
) -> Array:
    """An expected loss ratio for each year that does not depend on that year's own losses.

    It is the chain-ladder loss ratio of up to five earlier years together. The oldest has only itself.
    """
    ultimate = chain_ladder(latest, cdf)
    kept = np.arange(len(latest)) if used is None else np.flatnonzero(used)
    spans = [kept[kept < year][-years:] if year > kept[0] else [year] for year in range(len(latest))]
    return np.array([ultimate[span].sum() / premium[span].sum() for span in spans])
