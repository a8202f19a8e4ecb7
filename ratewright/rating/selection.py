"""From indicated relativities to selected ones, with the subsidy that each rule causes."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ratewright.classification.design import Array, Term
from ratewright.classification.terms import as_numbers, refuse_unknown_levels
from ratewright.config.classification import CROSS
from ratewright.config.rating import FactorRule, Rating
from ratewright.errors import AssumptionError, ConfigError, listing
from ratewright.rating.bases import _filed
from ratewright.rating.constraints import Constraint, fit_constrained, smooth_linear, subsidy
from ratewright.rating.plan import Plan

Relativities = dict[str, Array]


@dataclass(frozen=True, eq=False)
class Selector:
    """`terms` code the rating cells. `indicated` is by level of each term."""

    terms: Mapping[str, Term]
    exposure: Array
    indicated: Relativities
    section: Rating
    current: Plan | None
    _units: Mapping[str, float] = field(default_factory=dict)
    """What a factor's base level is filed at, where that is not 1. The rules' own numbers are as filed."""
    _selections: dict[tuple[str, ...], Relativities] = field(default_factory=dict, init=False)

    def premiums(self, relativities: Relativities) -> Array:
        return np.asarray(
            self.exposure * np.prod([relativities[n][t.codes] for n, t in self.terms.items()], axis=0)
        )

    def current_relativities(self, name: str) -> Array | None:
        """Over the base level's. A factor that the current plan lacks is 1 throughout; a level that it lacks, NaN."""
        if self.current is None:
            return None
        values = _filed(self.current, name, self.terms[name])
        return np.asarray(values / values[self.terms[name].base])

    def select(self, ruled: Collection[str]) -> Relativities:
        """Apply the rules of these factors: first those that the others compensate for, then the rest."""
        if (key := tuple(ruled)) not in self._selections:
            self._selections[key] = self._select(key)
        return dict(self._selections[key])

    def _select(self, ruled: Collection[str]) -> Relativities:
        rules = {name: self.section.factors[name] for name in ruled}
        # An interaction would bring a forbidden factor back.
        for name in self.terms:
            for part in name.split(CROSS):
                if part in rules and rules[part].forbidden:
                    rules[name] = rules[part]
        constraints = {name: c for name, rule in rules.items() if (c := self._constraint(name, rule))}
        joint = {name: c for name, c in constraints.items() if rules[name].compensate}
        found = dict(self.indicated)
        if joint:
            # The plain sides of an interaction belong to its factors' own terms.
            held = {name: Constraint(found[name]) for name in self.terms if CROSS in name}
            found = fit_constrained(
                list(self.terms.values()), self.premiums(found), self.exposure, found, held | joint
            )
        for name, rule in rules.items():
            term, values = self.terms[name], found[name].copy()
            if rule.smooth:
                values = self._smoothed(name, rule, values)
            if name in constraints and (rule.smooth or name not in joint):
                values = constraints[name].nearest(values, term.totals(self.exposure), term.base).copy()
            refuse_unknown_levels(f"rating.factors.{name}.selected", rule.selected, term.levels)
            chosen = {level: value / self._units.get(name, 1) for level, value in rule.selected.items()}
            found[name] = np.array(
                [chosen.get(level, value) for level, value in zip(term.levels, values, strict=True)]
            )
        return found

    def subsidies(self) -> list[dict[str, Any]]:
        """What each factor's rules do alone: the premium that they move, and how each level then stands to its cost."""
        fair, rows = self.premiums(self.indicated), []
        for name, rule in self.section.factors.items():
            term, charged = self.terms[name], self.premiums(self.select([name]))
            paid, owed = term.totals(charged) / charged.sum(), term.totals(fair) / fair.sum()
            levels = {level: a / b - 1 for level, a, b in zip(term.levels, paid, owed, strict=True) if b}
            rows.append(
                {"factor": name, "reason": rule.reason, "subsidy": subsidy(charged, fair), "levels": levels}
            )
            if rule.forbidden and rule.compensate:
                rows[-1]["comes_back"] = self._share_that_comes_back(name, charged, fair)
        return rows

    def _share_that_comes_back(self, name: str, charged: Array, fair: Array) -> float:
        """Of a forbidden factor's differences between its levels, through the others: 1 if they are a perfect proxy.

        It is the slope of what compensation adds to each level's premium on the level's own relativity, in logarithms.
        """
        term, plain = (
            self.terms[name],
            self.premiums(
                {n: np.ones(len(v)) if name in (n, *n.split(CROSS)) else v for n, v in self.indicated.items()}
            ),
        )
        weights = term.totals(plain)
        lost, added = (
            np.log(term.totals(own)[weights > 0] / weights[weights > 0]) for own in (fair, charged)
        )
        weights = weights[weights > 0]
        lost -= np.average(lost, weights=weights)
        return float(weights @ (lost * added) / (weights @ lost**2)) if np.ptp(lost) > 1e-9 else 0.0

    def _order(self, name: str, rule: FactorRule) -> list[int]:
        levels = list(self.terms[name].levels)
        refuse_unknown_levels(f"rating.factors.{name}.order", rule.order or [], levels)
        return [levels.index(level) for level in dict.fromkeys(rule.order or levels)]

    def _constraint(self, name: str, rule: FactorRule) -> Constraint | None:
        term, key, unit = self.terms[name], f"rating.factors.{name}", self._units.get(name, 1)
        fixed: Array | None = None
        if rule.forbidden:
            fixed = np.ones(len(term.levels))
        elif rule.fixed == "current":
            if (fixed := self.current_relativities(name)) is None:
                raise ConfigError(f'{key}.fixed = "current" needs rating.current_plan.')
        elif isinstance(rule.fixed, dict):
            fixed = np.array([rule.fixed.get(level, np.nan) for level in term.levels]) / unit
        elif scale := rule.bonus_malus:
            steps = as_numbers(term.levels).to_numpy(float) - scale.neutral
            fixed = np.clip(1 + scale.per_step * steps, scale.floor, scale.ceiling) / unit
        elif rule.min is not None or rule.max is not None or rule.monotone:
            order = (
                self._order(name, rule)[:: -1 if rule.monotone == "falling" else 1] if rule.monotone else []
            )
            return Constraint(low=(rule.min or 0.0) / unit, high=(rule.max or np.inf) / unit, rising=order)
        if fixed is not None and np.isnan(fixed).any():
            raise ConfigError(
                f"{key} gives no relativity for {listing(np.array(term.levels)[np.isnan(fixed)])}. Add it."
            )
        return None if fixed is None else Constraint(fixed)

    def _smoothed(self, name: str, rule: FactorRule, values: Array) -> Array:
        term, order = self.terms[name], self._order(name, rule)
        numbers: pd.Series = as_numbers([term.levels[position] for position in order])
        positions = numbers.to_numpy(float) if numbers.notna().all() else np.arange(len(order), dtype=float)
        values[order] = smooth_linear(positions, values[order], term.totals(self.exposure)[order])
        if (values <= 0).any():
            raise AssumptionError(
                f"rating.factors.{name}.smooth: the straight line falls below zero. Use a curve instead."
            )
        return np.asarray(values / values[term.base])
