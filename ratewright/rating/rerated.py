"""The book in force under the current rates and the proposed ones."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ratewright.classification.design import Array, Codes, Mask
from ratewright.config.rating import Rating
from ratewright.errors import AssumptionError
from ratewright.rating.balance import Rerating
from ratewright.rating.plan import Plan


@dataclass(frozen=True, eq=False)
class _Rerated:
    """Minimum premiums, fees and caps apply to a policy, and fall on its risks pro rata."""

    policy: Codes
    """Of each risk."""
    is_rated: Mask
    """Of each policy: whether it has a premium. `policies` has only those."""
    policies: Rerating
    now: Array
    units: Array

    @classmethod
    def of(
        cls, book: pd.DataFrame, risks: pd.DataFrame, current: Plan | None, proposed: Plan, section: Rating
    ) -> "_Rerated":
        """`book` has each risk's `policy` number, `exposure` and `premium`, and `risks` its levels."""
        policy, exposure = book["policy"].to_numpy(), book["exposure"].to_numpy(float)
        units = proposed.rates(risks) * exposure / proposed.base_rate
        now = current.rates(risks) * exposure if current else book["premium"].to_numpy(float)
        policy_now, policy_units = (np.bincount(policy, amounts).astype(float) for amounts in (now, units))
        if not (is_rated := policy_now > 0).any():
            raise AssumptionError(
                "No policy with a premium is in force on the valuation date, so there is no book to re-rate."
            )
        charged = np.maximum(policy_now, current.minimum_premium) + current.fee if current else policy_now
        terms = proposed.minimum_premium, section.max_increase, section.max_decrease, proposed.fee
        return cls(policy, is_rated, Rerating(charged[is_rated], policy_units[is_rated], *terms), now, units)

    def by_risk(self, base_rate: float) -> tuple[Array, Array]:
        """The current and the proposed premium."""

        def shared(premiums: Array, parts: Array) -> Array:
            scale = np.zeros(len(self.is_rated))
            scale[self.is_rated] = premiums / np.bincount(self.policy, parts)[self.is_rated]
            return np.asarray(parts * scale[self.policy])

        return shared(self.policies.current, self.now), shared(self.policies.premiums(base_rate), self.units)
