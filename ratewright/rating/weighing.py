"""From the relativities of expected losses to those that the rules start from: with expenses, and by credibility."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ratewright.classification.design import Array, Term
from ratewright.classification.loads import _column
from ratewright.classification.risk_model import ModelSpec
from ratewright.classification.terms import _group_numbers
from ratewright.config import Config
from ratewright.config.classification import CROSS
from ratewright.notes import Notes
from ratewright.rating.bases import _filed
from ratewright.rating.complement import _of_file, _of_premium
from ratewright.rating.credibility import _buhlmann, _Evidence
from ratewright.rating.expenses import _Costs
from ratewright.rating.penalised import _penalised
from ratewright.rating.plan import Plan

_AROUND_RATES, _AROUND_MEAN = 0.07, 0.15
"""The usual spread of the true relativities around their complement, before any claim is seen."""
_HALF_CREDIBLE = {"increased_limits": 25, "deductibles": 100}
"""The claims in a layer of limit, and above a deductible, that earn half credibility."""


@dataclass(frozen=True, eq=False)
class _Basis:
    """What the weighing needs of the rest of the filing."""

    volumes: Mapping[str, pd.DataFrame]
    costs: _Costs
    full_standard: float
    model_terms: Mapping[str, Any]
    cells_in_folds: Callable[[], pd.DataFrame]
    bureau: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    priced: Mapping[str, Mapping[str, Mapping[str, float]]] = field(default_factory=dict)


@dataclass(eq=False)
class _Factor:
    """By level, over the factor's mean; an interaction's are as they stand."""

    term: Term
    exposure: Array
    indicated: Array
    """With expenses."""
    own: Array
    """The part of it that the level's claims set."""
    complement: Array
    source: str
    has_claims: Array
    """1, or 0 where `indicated` is only held at the base level's."""
    credibility: Array
    weighted: Array

    @property
    def known(self) -> Array:
        return self.indicated - self.own

    @property
    def own_complement(self) -> Array:
        """The complement less what is known. Rates that hardly cover that part are not taken at their word."""
        least = (
            0.5
            * np.minimum(self.complement, 1)
            * np.average(self.own / self.indicated, weights=self.exposure)
        )
        return np.asarray(np.maximum(self.complement - self.known, least))

    def blend(self, credibility: Array, scale: float = 1.0) -> None:
        known, complement = self.known, scale * self.own_complement
        self.own = self.own * np.where(credibility < 1, self.has_claims, 1)
        self.indicated, self.complement, self.credibility = known + self.own, known + complement, credibility
        self.weighted = credibility * self.indicated + (1 - credibility) * self.complement


class _Weighing:
    def __init__(
        self,
        cells: pd.DataFrame,
        terms: Mapping[str, Term],
        fitted: Mapping[str, Any],
        losses: Mapping[str, Array],
        current: Plan | None,
        basis: _Basis,
        config: Config,
    ):
        """`fitted` is the indicated relativities' table. `terms` and their `losses` have the proposed plan's bases."""
        assert config.rating
        self.terms, self.fitted, self.basis, self.config, self.section = (
            terms,
            fitted,
            basis,
            config,
            config.rating,
        )
        self.losses = losses
        rates = dict[str, tuple[Array, str]]()
        if current:
            rates = {
                n: (_filed(current, n, t), "current plan")
                for n, t in terms.items()
                if n in current.relativities
            }
        elif "premium" in cells and self.section.credibility != "none":
            rates = {name: (values, "premium charged") for name, values in _of_premium(cells, terms).items()}
        self.factors = {name: self._factor(name, rates.get(name)) for name in terms}

    def _total(self, name: str, key: str) -> Array:
        return _column(self.terms[name], self.fitted[name], key, 0.0)

    def _factor(self, name: str, rates: tuple[Array, str] | None) -> _Factor:
        term, exposure, is_crossed = (
            self.terms[name],
            self._total(name, "exposure"),
            name not in self.config.classification.factors,
        )

        def loaded(values: Array) -> tuple[Array, Array]:
            if is_crossed:
                flat = values * (1 - self.basis.costs.fixed) + self.basis.costs.fixed
                return flat, flat
            return self.basis.costs.loaded(name, term.levels, values, exposure)

        indicated, own = loaded(self.losses[name])
        if name in self.basis.bureau and self.section.complement:
            complement, source = (
                loaded(_of_file(self.basis.bureau[name], term, exposure, self.section.complement.path))[0],
                "file",
            )
        elif rates:
            complement, source = np.where(np.isnan(rates[0]), indicated, rates[0]), rates[1]
            complement = complement / (
                complement[term.base] if is_crossed else np.average(complement, weights=exposure)
            )
        else:
            by_size = _column(term, self.fitted[name], "excess")
            flat = by_size / np.average(by_size, weights=exposure) * np.average(own, weights=exposure)
            complement, source = np.ones(len(own)) if is_crossed else indicated - own + flat, "mean"
        has_claims = np.array(
            [self.fitted[name].get(level, {}).get("status") != "no_claims" for level in term.levels], float
        )
        return _Factor(
            term, exposure, indicated, own, complement, source, has_claims, np.ones(len(own)), indicated
        )

    def _is_settled(self, name: str) -> bool:
        """By the actuary's own choice: it is an offset, was dropped, or is shrunk to the mean already."""
        is_unweighed = name in self.config.classification.shrink or name in self.basis.priced
        is_fitted = (
            any(name in names for names in self.basis.model_terms.values()) or name in self.basis.priced
        )
        return not is_fitted or (is_unweighed and self.factors[name].source == "mean")

    def _evidence(self, name: str) -> _Evidence:
        factor, volume = self.factors[name], self.basis.volumes[name]
        ratios, loss = factor.own / factor.own_complement, self._total(name, "capped_loss")
        expected = volume["capped"].to_numpy() / ratios
        expected *= loss.sum() / expected.sum()
        return _Evidence(
            ratios * factor.has_claims,
            expected,
            self._total(name, "claims"),
            loss,
            volume["squares"].to_numpy(),
        )

    def _pooled(self, name: str, volumes: Array) -> tuple[Array, Array]:
        """The volume behind each level's relativity, and its share of one parameter.

        The levels of a group or a curve stand on their joint volume. An interaction's level rests on four cells.
        """
        section, term = self.config.classification, self.terms[name]
        if curve := section.curves.get(name):
            parameters = min(curve.degree + len(curve.knots) + 1, len(volumes))
            return np.full(len(volumes), volumes.sum() / parameters), np.full(
                len(volumes), parameters / len(volumes)
            )
        if name not in section.factors:
            first, second = (
                self.terms[part] for part in next(p for p in section.interactions if CROSS.join(p) == name)
            )
            errors = 1 / np.maximum(volumes, 1e-12).reshape(len(first.levels), -1)
            joint = 1 / (
                errors + errors[first.base] + errors[:, [second.base]] + errors[first.base, second.base]
            )
            return joint.ravel(), (term.basis.sum(axis=1) > 0).astype(float)
        groups = np.unique(_group_numbers(term, section.groups.get(name, ())), return_inverse=True)[1]
        return np.bincount(groups, volumes).astype(float)[groups], 1 / np.bincount(groups)[groups]

    def _by_steps(self, name: str) -> None:
        """A limit or a deductible is weighed from each level to the next, so that its order holds."""
        factor, priced = self.factors[name], self.basis.priced[name]
        limits = self.config.increased_limits
        half = _HALF_CREDIBLE["increased_limits" if limits and limits.factor == name else "deductibles"]
        rows = [priced[level] for level in factor.term.levels]
        order, claims = (
            np.argsort([row["amount"] for row in rows], kind="stable"),
            np.array([row["claims"] for row in rows]),
        )
        credibility = (
            self._classical(claims) if self.section.credibility == "classical" else claims / (claims + half)
        )
        weighted, credibility[order[0]] = factor.indicated.copy(), 1.0
        for low, high in pairwise(order):
            own, other = (values[high] / values[low] for values in (factor.indicated, factor.complement))
            weighted[high] = weighted[low] * (credibility[high] * own + (1 - credibility[high]) * other)
        factor.credibility, factor.weighted = (
            credibility,
            weighted / np.average(weighted, weights=factor.exposure),
        )

    def _classical(self, claims: Array) -> Array:
        return np.asarray(
            np.minimum(np.sqrt(claims / (self.section.full_standard or self.basis.full_standard)), 1)
        )

    def weigh(self, notes: Notes) -> dict[str, Any]:
        """Set each factor's `weighted`. Returns what the results say of the method."""
        method = self.section.credibility
        found: dict[str, Any] = {"method": method}
        if not self.config.states("rating.credibility"):
            notes.default("rating.credibility", method)
        names = [name for name in self.terms if method != "none" and not self._is_settled(name)]
        for name in (name for name in names if name in self.basis.priced):
            self._by_steps(name)
        names = [name for name in names if name not in self.basis.priced]
        if method == "penalised":
            return found | self._by_penalty(names, notes)
        for name in names:
            factor, evidence, is_crossed = (
                self.factors[name],
                self._evidence(name),
                name not in self.config.classification.factors,
            )
            information, votes = self._pooled(name, evidence.information())
            if method == "classical":
                scale: float
                credibility = self._classical(self._pooled(name, evidence.claims)[0])
                scale = np.average(factor.own * factor.has_claims, weights=factor.exposure) / np.average(
                    factor.own, weights=factor.exposure
                )
            elif votes.any():
                credibility, scale = _buhlmann(
                    evidence, information, votes, _AROUND_MEAN if factor.source == "mean" else _AROUND_RATES
                )
            else:
                continue
            factor.blend(credibility * (votes > 0), 1.0 if is_crossed else float(scale))
        return found | (
            {"full_standard": self.section.full_standard or self.basis.full_standard}
            if method == "classical"
            else {}
        )

    def _by_penalty(self, names: list[str], notes: Notes) -> dict[str, Any]:
        offsets = {}
        for name, term in self.terms.items():
            loads = _column(term, self.fitted[name], "excess") * _column(
                term, self.fitted[name], "catastrophes"
            )
            factor, capped = (
                self.factors[name],
                np.ones(len(loads)) if name in self.basis.priced else self.losses[name] / loads,
            )
            offsets[name] = capped * factor.own_complement / factor.own if name in names else capped
        bases = {
            name: self.terms[name].levels[self.terms[name].base]
            for name in self.config.classification.factors
        }
        spec = ModelSpec(
            self.config.classification,
            bases,
            {model: [n for n in own if n in names] for model, own in self.basis.model_terms.items()},
        )
        moves, found = _penalised(self.basis.cells_in_folds, spec, offsets, self.section.penalty)
        if not self.section.penalty:
            notes.default("rating.penalty", found["penalty"], "cross-validated")
        for name in names:
            factor = self.factors[name]
            information, own = (
                self._pooled(name, self._evidence(name).expected / found["unit"])[0],
                factor.own_complement * moves[name],
            )
            if name in bases:
                own *= np.average(factor.own_complement, weights=factor.exposure) / np.average(
                    own, weights=factor.exposure
                )
            factor.credibility, factor.weighted = (
                information / (information + found["penalty"]),
                factor.known + own,
            )
        return found

    def shown(self, premium: Array | None) -> dict[str, Any]:
        """The classical exhibit of each factor. `premium` is each cell's, at current rates."""
        tables = {}
        for name, factor in self.factors.items():
            columns = {key: self._total(name, key) for key in ("exposure", "claims", "capped_loss")}
            if premium is not None:
                columns["premium"] = factor.term.totals(premium)
            table = pd.DataFrame(
                columns
                | {
                    key: getattr(factor, key)
                    for key in ("indicated", "complement", "credibility", "weighted")
                },
                factor.term.levels,
            )
            levels = table[factor.exposure > 0].to_dict("index")
            for row in levels.values():
                row["loss_ratio"] = row["capped_loss"] / row["premium"] if row.get("premium", 0) > 0 else None
            tables[name] = {
                "complement": factor.source,
                "base_level": factor.term.levels[factor.term.base],
                "levels": levels,
            }
        return tables
