"""One model of all the factors, penalised towards their complements."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ratewright.classification.components import PURE_PREMIUM, fit_cells
from ratewright.classification.design import Array, Design
from ratewright.classification.families import POISSON
from ratewright.classification.glm import GlmFit
from ratewright.classification.risk_model import ModelSpec
from ratewright.classification.terms import YEAR, plain_terms
from ratewright.config.classification import CROSS
from ratewright.errors import AssumptionError

_PENALTIES = (1.0, 3.0, 10.0, 30.0, 100.0, 300.0, 1000.0, 3000.0, 10_000.0)
_AS_GOOD = 2
"""Of the penalties whose deviance is this near the least, the largest is taken: rates move only on evidence."""


def _design(cells: pd.DataFrame, spec: ModelSpec, complements: Mapping[str, Array], weight: float) -> Design:
    """The filing's terms in their shapes, each with its complement as an offset. An unfitted term has only that."""
    both = {"frequency": [*spec.terms["frequency"], *spec.terms["severity"]]}
    shaped = {term.name: term for term in replace(spec, terms=both).design(cells, "frequency").terms}
    terms = [shaped[YEAR]] if YEAR in shaped else []
    for name, plain in plain_terms(cells, spec.section, spec.bases).items():
        term = shaped.get(name) or replace(plain, basis=sparse.csr_array((len(plain.levels), 0)))
        is_levels = (
            term.groups is not None
            and term.basis.shape[1]
            and CROSS not in name
            and name not in spec.section.curves
        )
        term = term.shrunk(weight) if is_levels else replace(term, penalty=weight, groups=None)
        terms.append(replace(term, offset=np.log(complements[name])))
    return Design(terms, len(cells))


def _fit(design: Design, cells: pd.DataFrame, spec: ModelSpec) -> GlmFit:
    return fit_cells(design, cells, PURE_PREMIUM, POISSON, max_iterations=spec.section.max_iterations)


def _penalised(
    cells_in_folds: Callable[[], pd.DataFrame],
    spec: ModelSpec,
    complements: Mapping[str, Array],
    penalty: float | None,
) -> tuple[dict[str, Array], dict[str, Any]]:
    """Each level's relativity over its complement's; and the `penalty`, with each one's `deviance` if it is not given.

    The model is quasi-Poisson in losses. A penalty counts claims of one size, as many as have the book's variance.
    """
    cells = cells_in_folds()
    unit, folds = cells["loss_squared"].sum() / cells["loss"].sum(), cells["fold"].to_numpy()
    loss, exposure = (cells[name].to_numpy(float) for name in ("loss", "exposure"))
    tried = []
    for candidate in () if penalty else _PENALTIES:
        design, deviance = _design(cells, spec, complements, candidate * unit), 0.0
        for fold in np.unique(folds):
            if not loss[is_kept := folds != fold].any():
                raise AssumptionError("There are too few claims to cross-validate. Give rating.penalty.")
            expected = _fit(design.subset(is_kept), cells[is_kept], spec).mean(design) * exposure
            each = (
                2
                * (expected - loss + loss * np.log(np.maximum(loss, 1e-300) / expected))
                * np.asarray(cells.get("prior", 1.0))
            )
            deviance += each[~is_kept].sum() / unit
        tried.append({"penalty": candidate, "deviance": deviance})
    least = min((row["deviance"] for row in tried), default=0.0)
    penalty = penalty or max(row["penalty"] for row in tried if row["deviance"] <= least + _AS_GOOD)
    fit = _fit(_design(cells, spec, complements, penalty * unit), cells, spec)
    moves = {
        name: np.exp(fit.effects(name)[0]) / own * own[fit.design.term(name).base]
        for name, own in complements.items()
    }
    return moves, {"penalty": penalty, "unit": unit, "cross_validation": tried}
