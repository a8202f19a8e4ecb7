"""Sets a manual's base rates so that the book in force, re-rated, has each coverage's selected change.

Trials are made on a straight line for each policy and coverage: its premium against the scale of the base rate. The
book is re-rated only to draw those lines, and to move them onto the true premiums at each solution.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ratewright.classification.design import Array
from ratewright.config.rating import Rating
from ratewright.errors import AssumptionError, InputError
from ratewright.manual.algorithm import _Algorithm
from ratewright.notes import Notes
from ratewright.rating.balance import Rerating
from ratewright.rating.manual_book import _reasons
from ratewright.rating.manual_revision import _revised, _Revision
from ratewright.rating.whole_policy import _Covered, _WholePolicies
from ratewright.warehouse import Warehouse

_MOST_PASSES = 10
_NEAR, _FAR = 2e-5, 1e-3
"""Gaps from a selected change: one that ends the search, and one that is warned of."""
_LEAST_STEP = 0.02
"""Over a smaller one, the rounding of premiums would hide their slope."""


@dataclass(frozen=True, eq=False)
class _Pass:
    """The book re-rated under one manual."""

    cells: dict[str, dict[str, Any]]
    manual: _Algorithm
    scales: Array
    rows: Array
    by_policy: list[Array]
    changes: Array


class _Balance:
    def __init__(self, warehouse: Warehouse, revision: _Revision, whole: Rating | None):
        """`whole` has the caps on a policy, if the filing has coverages."""
        self._warehouse, self._revision, self._targets = warehouse, revision, revision.targets
        self._whole = whole and whole.model_copy(update={"minimum_premium": None})
        warehouse._create("to_rate", "temp view", "from rated_book where current is not null")
        self._book = warehouse.connection.sql(
            "select row_id, scope, policy, current from to_rate order by row_id"
        ).df()
        self._rows, self._keys, self._places, self._current = [], [], [], []
        for scope in range(len(self._targets)):
            own = self._book[self._book["scope"] == scope]
            own = own[own.groupby("policy")["current"].transform("sum") > 0]
            keys, places = np.unique(own["policy"], return_inverse=True)
            self._rows.append(own.index.to_numpy())
            self._keys.append(keys)
            self._places.append(places)
            self._current.append(np.bincount(places, own["current"]).astype(float))
        self._wanted = np.array([target["change"] for target in self._targets])
        self.passes: list[_Pass] = []

    def _reratings(self, slopes: Sequence[Array], rests: Sequence[Array | float]) -> list[Rerating]:
        return [
            Rerating(current, slope, 0.0, target["max_increase"], target["max_decrease"], rest)
            for current, slope, rest, target in zip(self._current, slopes, rests, self._targets, strict=True)
        ]

    def _policies(self, reratings: Sequence[Rerating], scales: Any) -> _WholePolicies:
        return _WholePolicies(
            [_Covered(*own, 1.0) for own in zip(self._keys, reratings, scales, strict=True)], self._whole
        )

    def as_rated(self, premiums: Sequence[Array]) -> tuple[_WholePolicies, Array]:
        ones = np.ones(len(premiums))
        return self._policies(self._reratings(premiums, [0.0] * len(ones)), ones), ones

    def _rate(self, cells: dict[str, dict[str, Any]]) -> _Pass:
        manual, warehouse = _revised(self._revision.start, cells), self._warehouse
        premiums = manual.premiums(self._revision.book.layout)
        if unpriced := premiums.price(warehouse, "to_rate", {"premium": premiums.pro_rata()}):
            raise InputError(
                f"The proposed manual cannot price {unpriced:,} policy rows that the current one does: "
                f"{_reasons(warehouse, 'to_rate')}. Check rating.new_tables."
            )
        rows = (
            warehouse.connection.sql("select premium from priced order by row_id")
            .df()["premium"]
            .to_numpy(float)
        )
        by_policy = [
            np.bincount(places, rows[own]).astype(float)
            for places, own in zip(self._places, self._rows, strict=True)
        ]
        policies, ones = self.as_rated(by_policy)
        self.passes.append(
            _Pass(
                cells,
                manual,
                np.array(self._revision.scales_of(manual)),
                rows,
                by_policy,
                policies.changes(ones),
            )
        )
        return self.passes[-1]

    def solve(self, notes: Notes) -> _Pass:
        revision = self._revision
        last = self._rate(revision.cells(list(1 + self._wanted)))
        guess = (1 + self._wanted) * [
            now.sum() / max(own.sum(), 1e-9) for now, own in zip(self._current, last.by_policy, strict=True)
        ]
        scales = last.scales * np.where(np.abs(guess - 1) > _LEAST_STEP, guess, 1 + 2 * _LEAST_STEP)
        slopes, trial = (
            [own / max(scale, 1e-9) for own, scale in zip(last.by_policy, last.scales, strict=True)],
            Notes(),
        )
        while len(self.passes) < _MOST_PASSES and self._gap(last) > _NEAR:
            if any((cells := revision.cells(list(scales))) == own.cells for own in self.passes):
                break
            before, last = last, self._rate(cells)
            for scope in np.flatnonzero(
                np.abs(steps := last.scales - before.scales) > 0.99 * _LEAST_STEP * before.scales
            ):
                if (
                    slope := ((last.by_policy[scope] - before.by_policy[scope]) / steps[scope]).clip(0)
                ).any():
                    slopes[scope] = slope
            lines = self._reratings(
                slopes,
                [
                    own - slope * scale
                    for own, slope, scale in zip(last.by_policy, slopes, last.scales, strict=True)
                ],
            )
            scales = self._policies(
                lines, list(map(self._alone, lines, self._wanted, revision.book.scopes))
            ).balanced(trial := Notes())
        best = min(self.passes, key=self._gap)
        for warning in trial.warnings or self._shortfalls(best):
            notes.warn(warning)
        return last if trial.warnings else best

    def _gap(self, own: _Pass) -> float:
        return float(np.abs(own.changes - self._wanted).max())

    def _alone(self, lines: Rerating, change: float, name: str | None) -> float:
        try:
            return lines.base_rate_for(change)
        except AssumptionError as error:
            cause = (
                str(error)
                if "No base rate" in str(error)
                else f"The manual's fees and minimums allow no change of {change:+.2%}. Lower them, or raise that."
            )
            raise AssumptionError(f"{name}: {cause}" if name else cause) from None

    def _shortfalls(self, best: _Pass) -> list[str]:
        return [
            f"The proposed manual gives {name or 'the book'} a change of {change:+.2%}, where "
            f"{wanted:+.2%} is selected. Give its base "
            "rates more decimals, or check that its minimums and fees leave room for that change."
            for name, change, wanted in zip(
                self._revision.book.scopes, best.changes, self._wanted, strict=True
            )
            if abs(change - wanted) > _FAR
        ]

    def by_row(self, final: _Pass) -> pd.DataFrame:
        """Each row's premium under that manual, `uncapped` and as `proposed`."""
        policies, ones = self.as_rated(final.by_policy)
        proposed = final.rows.copy()
        for rows, places, rated, capped in zip(
            self._rows, self._places, final.by_policy, policies.premiums(ones)[2], strict=True
        ):
            is_held = np.abs(capped - rated) > 1e-9 * rated
            proposed[rows] *= np.where(is_held, capped / np.maximum(rated, 1e-300), 1.0)[places]
        return self._book[["row_id"]].assign(uncapped=final.rows, proposed=proposed)
