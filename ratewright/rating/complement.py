"""What each level's experience is weighed against."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ratewright.classification.design import Array, Design, Term
from ratewright.classification.families import POISSON
from ratewright.classification.glm import NotConvergedError, Response, fit_glm
from ratewright.classification.terms import year_term
from ratewright.errors import InputError, listing, suggestion
from ratewright.rating.plan import OTHER_LEVEL, _looked_up

_MOST_CELLS = 200_000
"""Premium has no noise, so a sample of the cells shows its relativities."""


def _of_file(table: Mapping[str, float], term: Term, exposure: Array, path: str) -> Array:
    values = _looked_up(table, term.levels)
    if missing := [
        level
        for level, value, size in zip(term.levels, values, exposure, strict=True)
        if size and np.isnan(value)
    ]:
        raise InputError(
            f"{path} has no relativity for {term.name} = {listing(missing)}.{suggestion(missing[0], table)} "
            f"Add a row, or one for {OTHER_LEVEL}."
        )
    return np.asarray(np.nan_to_num(values, nan=1.0))


def _of_premium(cells: pd.DataFrame, terms: Mapping[str, Term]) -> dict[str, Array]:
    """The multiplicative plan that best gives the premium charged. Empty if there is none."""
    premium, exposure = np.maximum(cells["premium"].to_numpy(float), 0), cells["exposure"].to_numpy(float)
    keep = premium > 0
    if len(cells) > _MOST_CELLS:
        # Each cell of a thin level stays, and of the others a fixed share.
        is_kept = np.arange(len(cells)) % (len(cells) // _MOST_CELLS) == 0
        for term in terms.values():
            is_kept |= (np.bincount(term.codes[is_kept & keep], minlength=len(term.levels)) < 10)[term.codes]
        keep &= is_kept
    if not keep.any():
        return {}
    design = Design(
        [year_term(cells[keep]), *(replace(term, codes=term.codes[keep]) for term in terms.values())],
        int(keep.sum()),
    )
    try:
        fit = fit_glm(design, Response(premium[keep], exposure[keep]), POISSON)
    except NotConvergedError:
        return {}
    return {name: np.exp(fit.effects(name)[0]) for name in terms}
