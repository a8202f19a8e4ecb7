"""Chooses each model's terms by a stepwise search."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from ratewright.classification.components import (
    SEVERITY,
    fit_cells,
    fit_frequency,
    gamma_deviance,
    poisson_deviance,
)
from ratewright.classification.design import Design
from ratewright.classification.families import GAMMA
from ratewright.classification.glm import GlmFit, NotConvergedError
from ratewright.classification.risk_model import ModelSpec
from ratewright.config.classification import CROSS

MODELS = ("frequency", "severity")


@dataclass(frozen=True, eq=False)
class Judge:
    """Fits and scores a quasi-Poisson frequency or a gamma severity, with log links, over all perils."""

    model: str
    cells: pd.DataFrame
    design: Design
    max_iterations: int

    @classmethod
    def of(cls, model: str, cells: pd.DataFrame, spec: ModelSpec) -> "Judge":
        return cls(model, cells, spec.design(cells, model), spec.section.max_iterations)

    def fit(self, design: Design, rows: np.ndarray | None = None) -> GlmFit:
        cells = self.cells
        if rows is not None:
            design, cells = design.subset(rows), cells[rows]
        if not cells["claims"].any():
            raise NotConvergedError("some part of the data has no claims")
        if self.model == "frequency":
            return fit_frequency(design, cells, max_iterations=self.max_iterations)
        return fit_cells(design, cells, SEVERITY, GAMMA, max_iterations=self.max_iterations)

    def deviances(self, fit: GlmFit, design: Design) -> np.ndarray:
        return (poisson_deviance if self.model == "frequency" else gamma_deviance)(
            self.cells, fit.mean(design)
        )

    def deviance(self, design: Design) -> tuple[float, GlmFit]:
        """A level without claims is fitted exactly, by a frequency of zero."""
        fit = self.fit(design)
        return float(
            self.deviances(fit, design)[design.fittable(self.cells["claims"].to_numpy(float))].sum()
        ), fit

    def cross_validated(self, design: Design) -> float:
        folds = self.cells["fold"].to_numpy()
        return float(
            sum(
                self.deviances(self.fit(design, folds != k), design)[folds == k].sum()
                for k in np.unique(folds)
            )
        )

    def without(self, names: Sequence[str]) -> Design:
        return self.design.only([term.name for term in self.design.terms if term.name not in names])


def stepwise(candidates: Sequence[str], score: Callable[[tuple[str, ...]], float]) -> list[dict[str, Any]]:
    """From no terms, add or drop the one that lowers the score most, until none does. Returns the steps.

    An interaction is in the model only while both of its factors are.

    >>> worth = {"a": 5, "b": -1, "c": 2}
    >>> stepwise(["a", "b", "c"], lambda terms: -sum(worth[term] for term in terms))[-1]["terms"]
    ('a', 'c')
    """
    score = cache(score)
    steps: list[dict[str, Any]] = [{"change": "start", "terms": (), "score": score(())}]
    while True:
        now = steps[-1]["terms"]
        moves = {name: tuple(c for c in candidates if (c in now) != (c == name)) for name in candidates}
        allowed = {
            name: terms
            for name, terms in moves.items()
            if all(part in terms for term in terms for part in term.split(CROSS) if part in candidates)
        }
        best = min(allowed, key=lambda name: score(allowed[name]), default=None)
        if best is None or score(allowed[best]) >= steps[-1]["score"]:
            return steps
        change = f"{'drop' if best in now else 'add'} {best}"
        steps.append({"change": change, "terms": allowed[best], "score": score(allowed[best])})


def select_terms(cells: pd.DataFrame, spec: ModelSpec) -> dict[str, Any]:
    """The search for each model. AIC and BIC scale the deviance by the full model's dispersion."""
    criterion = spec.section.selection
    steps = {model: _search(Judge.of(model, cells, spec), spec.terms[model], criterion) for model in MODELS}
    return {
        "criterion": criterion,
        "steps": steps,
        "terms": {model: own[-1]["terms"] for model, own in steps.items()},
    }


def _search(judge: Judge, candidates: Sequence[str], criterion: str) -> list[dict[str, Any]]:
    dispersion = judge.fit(judge.design).dispersion
    units = judge.cells["rows" if judge.model == "frequency" else "claims"].sum()

    def score(terms: tuple[str, ...]) -> float:
        design = judge.without([name for name in candidates if name not in terms])
        try:
            if criterion == "cross_validation":
                return judge.cross_validated(design)
            deviance, fit = judge.deviance(design)
        except NotConvergedError:
            if not terms:
                raise
            return np.inf
        return deviance / dispersion + charged_parameters(fit, design) * (
            2 if criterion == "aic" else float(np.log(units))
        )

    return stepwise(candidates, score)


def charged_parameters(fit: GlmFit, design: Design) -> float:
    """Those estimated, and one for each level that was left out for having no claims."""
    left_out = sum(
        len(
            set(
                whole.groups[
                    (whole.totals(np.ones(design.rows)) > 0) & kept.without_claims(np.ones(fit.design.rows))
                ]
            )
        )
        for whole, kept in zip(design.terms, fit.design.terms, strict=True)
        if whole.groups is not None
    )
    return fit.parameters + left_out * (fit.family is not GAMMA)
