"""From the latest diagonal to ultimate losses.

Every function takes arrays by year, oldest first. `premium` is any measure to which expected losses
are proportional: on-level premium, adjusted for trend where the years differ in cost level.
"""

import numpy as np

from ratewright.triangle import Array


def chain_ladder(latest: Array, cdf: Array) -> Array:
    """Latest × factor to ultimate."""
    return latest * cdf


def bornhuetter_ferguson(latest: Array, cdf: Array, expected: Array) -> Array:
    """Latest + expected ultimate × the share still to come, 1 − 1 / cdf.

    >>> bornhuetter_ferguson(np.array([40.0]), np.array([2.0]), np.array([100.0])).tolist()
    [90.0]
    """
    return latest + expected * (1 - 1 / cdf)


def cape_cod_loss_ratios(
    latest: Array, cdf: Array, premium: Array, decay: float = 1.0, used: Array | None = None
) -> Array:
    """Each year's expected loss ratio: Σ latest / Σ (premium / cdf), years `d` apart weighted by decay^d."""
    years = np.arange(len(latest))
    kept = years if used is None else np.flatnonzero(used)
    weights = decay ** np.abs(years[:, None] - kept)
    return (weights @ latest[kept]) / (weights @ (premium / cdf)[kept])


def cape_cod(latest: Array, cdf: Array, premium: Array, decay: float = 1.0) -> Array:
    """Bornhuetter-Ferguson with the expected loss ratio taken from the years themselves.

    >>> cape_cod(np.array([80.0, 25.0]), np.array([1.0, 2.0]), np.array([100.0, 100.0])).round(6).tolist()
    [80.0, 60.0]
    """
    return bornhuetter_ferguson(latest, cdf, premium * cape_cod_loss_ratios(latest, cdf, premium, decay))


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
