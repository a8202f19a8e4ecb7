"""Every allocation method, calibrated to one total load."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ratewright.capital import calibrated, leverage
from ratewright.capital.calibrated import Loads, scaled
from ratewright.capital.default_option import myers_read
from ratewright.capital.scenarios import Array, Scenarios
from ratewright.distributions.requirements import require_positive
from ratewright.errors import AssumptionError, suggestion


@dataclass(frozen=True)
class Terms:
    """What the methods need besides the scenarios."""

    total_load: float
    surplus: float
    level: float = 0.99
    """The cutoff of XTVaR."""
    stand_alone: bool = False
    """The two transforms act on each line's own distribution, and not on the total's."""
    exponent: float | None = None
    """Of Mango's cost of a capital call. Without it, it is calibrated."""
    asset_volatility: float = 0.0
    asset_correlations: Sequence[float] | float = 0.0

    def __post_init__(self) -> None:
        require_positive("The surplus", self.surplus)
        require_positive("The total load", self.total_load)
        if not 0 < self.level < 1:
            raise AssumptionError(f"The cutoff's level must lie between 0 and 1, got {self.level:g}.")


def _by_default_option(scenarios: Scenarios, terms: Terms) -> Loads:
    option = myers_read(
        scenarios.means,
        scenarios.covariance,
        terms.surplus,
        terms.asset_volatility,
        np.asarray(terms.asset_correlations),
    )
    return Loads(scaled(option.surplus, terms.total_load).by_line, option.default_value)


def _by_leverage(riskiness: Callable[[Scenarios, Terms], Array]) -> Callable[[Scenarios, Terms], Loads]:
    return lambda s, t: scaled(leverage.co_measures(s, riskiness(s, t)), t.total_load)


METHODS: dict[str, Callable[[Scenarios, Terms], Loads]] = {
    "myers_read": _by_default_option,
    "rmk_capital_consumption": _by_leverage(lambda s, t: leverage.consumption_leverage(s, t.surplus)),
    "rmk_variance": _by_leverage(lambda s, _: leverage.variance_leverage(s)),
    "rmk_semivariance": _by_leverage(lambda s, _: leverage.semivariance_leverage(s)),
    "covariance": lambda s, t: scaled(s.covariance.sum(axis=1), t.total_load),
    "variance": lambda s, t: scaled(np.diag(s.covariance), t.total_load),
    "standard_deviation": lambda s, t: scaled(s.standard_deviations, t.total_load),
    "xtvar": _by_leverage(lambda s, t: leverage.tail_leverage(s, t.level)),
    "xtvar_above_mean": _by_leverage(lambda s, _: leverage.above_mean_leverage(s)),
    "wang": lambda s, t: calibrated.wang_transform(s, t.total_load, t.stand_alone),
    "proportional_hazards": lambda s, t: calibrated.proportional_hazards(s, t.total_load, t.stand_alone),
    "risk_coverage_ratio": lambda s, t: calibrated.risk_coverage(s, t.total_load),
    "mango": lambda s, t: calibrated.capital_calls(s, t.total_load, t.surplus, t.exponent),
}


def allocate(scenarios: Scenarios, method: str, terms: Terms) -> Loads:
    """Each line's risk load. Its premium is its expected loss plus this (Vaughn, introduction).

    >>> lines = Scenarios(["fire", "wind"], [[10, 0], [30, 0], [10, 60], [30, 60]])
    >>> allocate(lines, "standard_deviation", Terms(total_load=8, surplus=80)).by_line.round(6).tolist()
    [2.0, 6.0]
    """
    if method not in METHODS:
        raise AssumptionError(f"There is no allocation method {method!r}.{suggestion(method, METHODS)}")
    return METHODS[method](scenarios, terms)
