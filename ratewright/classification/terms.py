"""Builds a model's terms from the config and the rating cells."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ratewright.classification.design import Array, Codes, Design, Term, indicators
from ratewright.config.classification import CROSS, Classification, Curve
from ratewright.errors import AssumptionError, ConfigError, listing, suggestion
from ratewright.intake.extracts import band_labels

MAX_LEVELS_TOGETHER = 6000
YEAR = "(year)"


def ordered_levels(levels: Iterable[Any], starts: Sequence[float] | None = None) -> list[Any]:
    """Bands in their order, then numbers by size, then words.

    >>> ordered_levels(["b", "10", "9", "a"])
    ['9', '10', 'a', 'b']
    """
    levels, bands = list(levels), band_labels(starts) if starts else []
    numbers = dict(zip(levels, as_numbers(levels).fillna(np.inf), strict=True))
    return sorted(levels, key=lambda v: (bands.index(v) if v in bands else len(bands), numbers[v], str(v)))


def as_numbers(levels: Sequence[Any]) -> pd.Series:
    return pd.to_numeric(pd.Series(levels, dtype=object), errors="coerce")


def codes_of(column: pd.Series, levels: Sequence[Any]) -> Codes:
    """Each row's position among the levels; −1 if it is not there."""
    values = column.astype("category").cat
    return np.asarray(pd.Index(levels).get_indexer(values.categories).astype(np.int32)[values.codes])


def refuse_unknown_levels(key: str, named: Iterable[str], levels: Sequence[Any]) -> None:
    for level in named:
        if level not in levels:
            raise ConfigError(
                f"{key}: there is no level {level!r}. Choose from {listing(levels)}.{suggestion(level, levels)}"
            )


def plain_terms(
    cells: pd.DataFrame, section: Classification, bases: Mapping[str, str] | None = None
) -> dict[str, Term]:
    """A plain term for each factor and interaction. `bases` fixes the base levels; else exposure and the config do."""
    terms = {}
    for name, column in section.factor_columns.items():
        levels = ordered_levels(cells[column].astype("category").cat.categories, section.bands.get(name))
        term = Term.grouped(name, levels, codes_of(cells[column], levels), 0)
        terms[name] = Term.grouped(
            name, levels, term.codes, levels.index(bases[name]) if bases else _base(term, cells, section)
        )
    for first, second in section.interactions:
        terms[first + CROSS + second] = interaction(terms[first], terms[second])
    if (together := sum(len(term.levels) for term in terms.values())) > MAX_LEVELS_TOGETHER:
        raise AssumptionError(
            f"The factors have {together:,} levels together; the limit is {MAX_LEVELS_TOGETHER:,}. "
            "Group some in the extract."
        )
    return terms


def interaction(first: Term, second: Term) -> Term:
    """A parameter for each pair of levels in which neither is the base."""
    if len(first.levels) * len(second.levels) > MAX_LEVELS_TOGETHER:
        raise AssumptionError(
            f"{first.name}{CROSS}{second.name} has more than {MAX_LEVELS_TOGETHER:,} levels. Band one."
        )
    levels = [f"{a}{CROSS}{b}" for a in first.levels for b in second.levels]
    width, every = len(second.levels), np.arange(len(levels))
    is_free = (every // width != first.base) & (every % width != second.base)
    basis = indicators(every, len(levels))[:, is_free]
    codes = first.codes * width + second.codes
    return Term(
        first.name + CROSS + second.name, levels, codes, first.base * width + second.base, basis, every
    )


def year_term(cells: pd.DataFrame) -> Term:
    """Its base is the year with most claims."""
    term = Term.of(YEAR, cells["year"])
    return Term.grouped(
        YEAR, term.levels, term.codes, int(np.argmax(term.totals(cells["claims"].to_numpy(float))))
    )


def build_design(
    cells: pd.DataFrame,
    section: Classification,
    names: Sequence[str],
    bases: Mapping[str, str],
    with_offsets: bool,
) -> Design:
    """The year, then the named terms in the config's order and shapes. Offsets belong to one model only."""
    terms = [year_term(cells)] if section.year_control else []
    for name, term in plain_terms(cells, section, bases).items():
        if name in section.offsets:
            terms += [_offset(term, section.offsets[name])] * with_offsets
        elif name in names:
            terms.append(_shaped(term, section))
    return Design(terms, len(cells))


def _base(term: Term, cells: pd.DataFrame, section: Classification) -> int:
    earned = "earned_exposure" if "earned_exposure" in cells else "exposure"
    exposure, claims = (term.totals(cells[name].to_numpy(float)) for name in (earned, "claims"))
    if (named := section.base_levels.get(term.name)) is None:
        return int(np.argmax(np.where(claims > 0, exposure, -1.0)))
    with_claims = [level for level, count in zip(term.levels, claims, strict=True) if count]
    refuse_unknown_levels(f"classification.base_levels.{term.name} (it needs claims)", [named], with_claims)
    return list(term.levels).index(named)


def _shaped(term: Term, section: Classification) -> Term:
    if curve := section.curves.get(term.name):
        return _curved(term, curve)
    if groups := section.groups.get(term.name):
        refuse_unknown_levels(
            f"classification.groups.{term.name}", (v for group in groups for v in group), term.levels
        )
        term = Term.grouped(term.name, term.levels, term.codes, term.base, _group_numbers(term, groups))
    if shrink := section.shrink.get(term.name):
        term = term.shrunk(None if isinstance(shrink, str) else shrink)
    return term


def _group_numbers(term: Term, groups: Sequence[Sequence[str]]) -> Codes:
    """A number for each level, which those of one group share."""
    numbers = {level: len(term.levels) + number for number, group in enumerate(groups) for level in group}
    return np.array([numbers.get(level, position) for position, level in enumerate(term.levels)])


def _curved(term: Term, curve: Curve) -> Term:
    """A polynomial or B-spline in the levels' values. A level that is no number keeps a parameter of its own."""
    from scipy.interpolate import BSpline

    values = as_numbers(term.levels).to_numpy(float)
    is_number = np.isfinite(values)
    x = values[is_number]
    if len(x) < 2 or any(not x.min() < knot < x.max() for knot in curve.knots):
        raise ConfigError(
            f"classification.curves.{term.name} needs two numeric levels or more, and knots inside their range. "
            f"Its levels are {listing(term.levels)}."
        )
    knots = np.r_[[x.min()] * (curve.degree + 1), sorted(curve.knots), [x.max()] * (curve.degree + 1)]
    shapes = BSpline.design_matrix(x, knots, curve.degree).toarray()
    basis = np.zeros((len(values), shapes.shape[1] - 1))
    basis[is_number] = shapes[:, 1:]
    basis = np.c_[basis, np.eye(len(values))[:, ~is_number]]
    groups = np.where(is_number, 0, np.cumsum(~is_number))
    return replace(term, basis=sparse.csr_array(basis - basis[term.base]), groups=groups)


def _offset(term: Term, relativities: Mapping[str, float]) -> Term:
    if missing := [level for level in term.levels if level not in relativities]:
        raise ConfigError(
            f"classification.offsets.{term.name} has no relativity for {listing(missing)}. Add it."
        )
    known: Array = np.log([relativities[level] for level in term.levels])
    return replace(term, basis=sparse.csr_array((len(term.levels), 0)), groups=None, offset=known)
