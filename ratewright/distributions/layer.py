"""A layer's terms, and what they recover from given claims."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ratewright.errors import AssumptionError


@dataclass(frozen=True)
class IndexClause:
    """Moves a claim's attachment and limit by the index at its settlement over the index at inception.

    Under a franchise, a rise within the margin is ignored and a larger one counts in full. Under a severe
    inflation clause, only the rise beyond the margin counts.

    >>> IndexClause(margin=0.25, severe=True).factor([1.2, 1.5]).tolist()
    [1.0, 1.2]
    """

    rate: float = 0.0
    settlement: Sequence[float] = (1.0,)
    """The shares of claims settled in each year from inception, at its middle."""
    margin: float = 0.0
    severe: bool = False

    def factor(self, index_ratio: ArrayLike) -> NDArray[np.float64]:
        ratio, edge = np.asarray(index_ratio, float), 1 + self.margin
        return np.where(ratio > edge, ratio / edge if self.severe else ratio, 1.0)

    @property
    def factors(self) -> NDArray[np.float64]:
        """For each year of `settlement`."""
        return self.factor((1 + self.rate) ** (np.arange(len(self.settlement)) + 0.5))

    @property
    def average(self) -> float:
        return float(np.average(self.factors, weights=self.settlement))


class _MayBeNamedFirst(type):
    def __call__(cls, *terms: Any, **named: Any) -> Any:
        if terms and isinstance(terms[0], str):
            return super().__call__(*terms[1:], name=terms[0], **named)
        return super().__call__(*terms, **named)


@dataclass(frozen=True)
class Layer(metaclass=_MayBeNamedFirst):
    """A layer covers up to `limit` above `attachment` on each and every loss, with terms for the year's total.

        in the layer = Σ min(max(X − attachment, 0), limit) + max(Σ min(X, attachment) − aggregate_retention, 0)
        recovered    = share × min(max(in the layer − aggregate_deductible, 0), aggregate_limit)

    `aggregate_retention` is what Parodi calls the annual aggregate deductible (employers' liability,
    question 4a): the most that the insured bears below the attachment in a year.

    A name may stand before the amounts. Calling a layer gives each amount's part in it.

    >>> Layer(100, 50)(np.array([80.0, 120.0, 400.0])).tolist()
    [0.0, 20.0, 50.0]
    >>> Layer("EL", attachment=100e3, aggregate_retention=250e3).recovery([150e3, 300e3, 80e3])
    280000.0
    """

    attachment: float = 0.0
    limit: float = math.inf
    aggregate_deductible: float = 0.0
    aggregate_limit: float = math.inf
    aggregate_retention: float = math.inf
    reinstatements: Sequence[float] | None = None
    """The price of each, as a share of the premium. None for unlimited free ones."""
    share: float = 1.0
    index_clause: IndexClause | None = None
    name: str = ""

    def __call__(self, amounts: ArrayLike) -> NDArray[np.float64]:
        if (
            self.yearly_limit < math.inf
            or self.aggregate_deductible
            or self.has_retention_cap
            or self.index_clause
        ):
            raise AssumptionError(
                "A layer with yearly terms or an index clause cannot be applied to each amount alone. "
                "Use its recovery, or layer_recoveries."
            )
        return self.per_loss(amounts) if self.share == 1 else self.share * self.per_loss(amounts)

    def __post_init__(self) -> None:
        if problem := self._impossible():
            raise AssumptionError(
                f"{f'The layer {self.name!r}' if self.name else 'A layer'} has impossible terms: {problem}."
            )

    def _impossible(self) -> str:
        for key in ("attachment", "aggregate_deductible"):
            if not 0 <= getattr(self, key) < math.inf:
                return f"its {key} must be an amount of 0 or more, not {getattr(self, key):,.10g}"
        for key in ("limit", "aggregate_limit", "aggregate_retention"):
            if not getattr(self, key) > 0:
                return f"its {key} must be above 0, not {getattr(self, key):,.10g}. Leave it out for none"
        if not 0 < self.share <= 1:
            return f"its share must be above 0 and at most 1, not {self.share:g}"
        if self.has_retention_cap and not 0 < self.attachment <= self.aggregate_retention:
            return "an aggregate_retention needs an attachment above 0 and no larger than itself"
        if self.aggregate_limit < self.limit < math.inf:
            return (
                f"its aggregate_limit of {self.aggregate_limit:,.10g} is less than its limit of {self.limit:,.10g} "
                "on one loss. Raise it, or lower the limit"
            )
        if clause := self.index_clause:
            if min(clause.settlement, default=-1) < 0 or abs(sum(clause.settlement) - 1) > 1e-6:
                return "the settlement shares of its index_clause must be 0 or more, and sum to 1"
            if not (clause.rate > -1 and clause.margin >= 0):
                return "its index_clause needs a rate above −1 and a margin of 0 or more"
        if self.reinstatements is not None:
            if math.isinf(self.limit):
                return "it has reinstatements but no limit to reinstate"
            if not all(0 <= price <= 10 for price in self.reinstatements):
                return "each reinstatement's price is a share of the premium, from 0 to 10: 100% is 1.0"
            if math.isfinite(self.aggregate_limit) and not math.isclose(
                self.aggregate_limit, self.yearly_limit
            ):
                return (
                    f"its reinstatements give {self.yearly_limit:,.10g} of cover a year, but its aggregate_limit "
                    f"is {self.aggregate_limit:,.10g}. Give one of the two"
                )
        return ""

    @property
    def yearly_limit(self) -> float:
        """The aggregate limit, given or implied by the reinstatements."""
        if self.reinstatements is None:
            return self.aggregate_limit
        return self.limit * (len(self.reinstatements) + 1)

    @property
    def has_retention_cap(self) -> bool:
        return math.isfinite(self.aggregate_retention)

    def indexed(self, factor: float) -> "Layer":
        """The terms after an index clause has moved them all by a factor (treaty bases, question 2c).

        >>> round(Layer("XL", 500e3, 1.5e6).indexed(157 / 143).recovery([1_152_750]))
        603799
        """
        return replace(
            self,
            attachment=self.attachment * factor,
            limit=self.limit * factor,
            aggregate_deductible=self.aggregate_deductible * factor,
            aggregate_limit=self.aggregate_limit * factor,
            aggregate_retention=self.aggregate_retention * factor,
            index_clause=None,
        )

    @property
    def on_average(self) -> "Layer":
        """The terms at the clause's average factor. Those for the year's total are taken from here."""
        return self.indexed(self.index_clause.average) if self.index_clause else self

    def per_loss(self, amounts: ArrayLike, factors: ArrayLike = 1.0) -> NDArray[np.float64]:
        """Each loss's part in the layer, with the attachment and limit moved by its index factor."""
        moved = np.asarray(factors, float)
        return np.clip(np.asarray(amounts, float) - self.attachment * moved, 0, self.limit * moved)

    def per_year(self, in_layer: ArrayLike, below: ArrayLike = 0.0) -> NDArray[np.float64]:
        """The recovery at 100%, from a year's totals in the layer and below the attachment."""
        total = np.asarray(in_layer, float) + np.maximum(np.asarray(below) - self.aggregate_retention, 0)
        return np.clip(total - self.aggregate_deductible, 0, self.yearly_limit)

    def recovery(self, amounts: ArrayLike) -> float:
        """What the layer pays on one year's losses, each at the index clause's average factor."""
        terms = self.on_average
        below = np.minimum(np.asarray(amounts, float), terms.attachment).sum()
        return self.share * float(terms.per_year(terms.per_loss(amounts).sum(), below))

    def reinstatement_premium(self, recovered: ArrayLike) -> NDArray[np.float64]:
        """As a share of the premium, for a year's recovery at 100%: pro rata to the amount, in full as to time.

        >>> float(Layer("XL", 2e6, 3e6, reinstatements=[1.0, 0.5]).reinstatement_premium(4.5e6))
        1.25
        """
        prices = self.reinstatements or ()
        used = np.asarray(recovered, float) / self.limit
        return np.asarray(np.interp(used, np.arange(len(prices) + 1), np.cumsum([0.0, *prices])))
