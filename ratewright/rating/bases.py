"""Moves relativities onto the current plan's base levels."""

from collections.abc import Mapping

import numpy as np

from ratewright.classification.design import Array, Term
from ratewright.config.classification import CROSS, Classification
from ratewright.rating.plan import OTHER_LEVEL, Plan, _looked_up


def _filed(plan: Plan, name: str, term: Term) -> Array:
    """By level of the term. A factor that the plan lacks is 1 throughout; a level that it lacks, NaN."""
    return _looked_up(plan.relativities.get(name, {OTHER_LEVEL: 1.0}), term.levels)


def _current_bases(
    plan: Plan, terms: Mapping[str, Term], exposure: Mapping[str, Array], section: Classification
) -> dict[str, str]:
    """Each factor's level at 1 in the plan: the largest if there are several, and the fitted base if there is none."""
    bases = {}
    for name in section.factors:
        term = terms[name]
        is_one = _filed(plan, name, term) == 1
        place = (
            term.base
            if is_one[term.base] or not is_one.any()
            else np.argmax(np.where(is_one, exposure[name], -1))
        )
        bases[name] = term.levels[int(place)]
    return bases


def _rebased(
    relativities: Mapping[str, Array], terms: Mapping[str, Term], section: Classification
) -> dict[str, Array]:
    """With the base levels of `terms` at 1, and every class's product in the same proportion as before."""
    found = dict(relativities)
    for first, second in section.interactions:
        name, row, column = first + CROSS + second, terms[first].base, terms[second].base
        table = found[name].reshape(len(terms[first].levels), -1)
        found[first], found[second] = found[first] * table[:, column], found[second] * table[row]
        found[name] = (table * table[row, column] / np.outer(table[:, column], table[row])).ravel()
    return {name: values / values[terms[name].base] for name, values in found.items()}
