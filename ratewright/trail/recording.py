"""Arithmetic that remembers its formula, so that a figure and its derivation come from the same line of code."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ratewright.trail.formula import OPERATORS, Formula, paths_in

Terms = NDArray[Any]
"""An array of `Term`. Functions written for arrays of numbers work on it unchanged."""
_NEUTRAL = {"+": 0, "-": 0, "*": 1, "/": 1, "^": 1}
_MOST_IN_A_CHAIN = 40


def combine(sign: str, left: Any, right: Any) -> Any:
    """Apply an operator. The result is a `Term` if either side is."""
    if not isinstance(left, Term) and not isinstance(right, Term):
        return OPERATORS[sign](left, right)
    a, b = (side if isinstance(side, Term) else Term(float(side), float(side)) for side in (left, right))
    if b.formula == _NEUTRAL.get(sign):
        return a
    if sign in ("+", "*") and a.formula == _NEUTRAL[sign]:
        return b
    # As in an array, a division by zero gives infinity, which the results then refuse by name.
    with np.errstate(all="ignore"):
        value = OPERATORS[sign](np.float64(a.value), np.float64(b.value))
    return Term(float(value), [sign, a.formula, b.formula])


def _operator(sign: str, *, reflected: bool = False) -> Callable[[Term, Any], Any]:
    def apply(term: Term, other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return NotImplemented
        return combine(sign, other, term) if reflected else combine(sign, term, other)

    return apply


@dataclass(frozen=True, eq=False)
class Term:
    """A number with its formula.

    >>> total = 1 + Term(0.25, "load")
    >>> total.value, total.formula
    (1.25, ['+', 1.0, 'load'])
    """

    value: float
    formula: Formula

    __add__, __radd__ = _operator("+"), _operator("+", reflected=True)
    __sub__, __rsub__ = _operator("-"), _operator("-", reflected=True)
    __mul__, __rmul__ = _operator("*"), _operator("*", reflected=True)
    __truediv__, __rtruediv__ = _operator("/"), _operator("/", reflected=True)
    __pow__, __rpow__ = _operator("^"), _operator("^", reflected=True)

    def __float__(self) -> float:
        return self.value


def _joined(sign: str, terms: Sequence[Term]) -> Term:
    """Their sum or product. A long one is split in halves, so that no formula nests deeply."""
    if len(terms) > _MOST_IN_A_CHAIN:
        terms = [_joined(sign, terms[: len(terms) // 2]), _joined(sign, terms[len(terms) // 2 :])]
    return reduce(partial(combine, sign), terms)


def year_path(year: int, name: str) -> str:
    return f"experience.{year}.{name}"


def yearly(years: Any, name: str) -> Any:
    """A column of a frame by year, as `Terms` for figures that an earlier step made."""
    pairs = zip(years["year"], years[name], strict=True)
    return np.array([Term(float(value), year_path(year, name)) for year, value in pairs], object)


@dataclass
class Trail:
    """The derivations that one stage records, by the figure's dotted path."""

    figures: dict[str, dict[str, Any]] = field(default_factory=dict)
    supplied: Mapping[str, str] = field(default_factory=dict)
    """The config keys whose value an earlier stage derived, each with the path of that figure."""

    def derive(self, path: str, term: Term) -> Term:
        """Name the result of some arithmetic."""
        self.figures[path] = {"value": term.value, "formula": term.formula}
        return Term(term.value, path)

    def derive_yearly(self, years: Any, name: str, terms: Iterable[Term]) -> Terms:
        pairs = zip(years["year"], terms, strict=True)
        return np.array([self.derive(year_path(year, name), term) for year, term in pairs], object)

    def note(
        self,
        path: str,
        value: float,
        how: str,
        *,
        inputs: Sequence[str] = (),
        settings: Sequence[str] = (),
        rows: Mapping[str, Any] | None = None,
        _of_book: bool = False,
    ) -> Term:
        """Record a figure that is selected, fitted or summed from rows, and so has no formula.

        `settings` are the config keys that bear on it. `rows` says which source lines it is the sum of.
        `_of_book` says that it rests on the accepted lines, which have no shares of their own in it.
        """
        if sources := [self.supplied[key] for key in settings if key in self.supplied]:
            how, inputs = f"Taken from {sources[0]}.", sources
        entry = {
            "how": how,
            "inputs": list(inputs),
            "settings": list(settings),
            "rows": rows,
            "of_book": _of_book,
        }
        self.figures[path] = {"value": float(value)} | {key: item for key, item in entry.items() if item}
        return Term(float(value), path)

    def note_yearly(self, years: Any, name: str, values: Iterable[float], how: str, **more: Any) -> Terms:
        pairs = zip(years["year"], values, strict=True)
        return np.array([self.note(year_path(y, name), value, how, **more) for y, value in pairs], object)

    def setting(self, path: str, value: float, key: str) -> Term:
        return self.note(path, value, "An assumption.", settings=[key])

    def selection(self, path: str, value: float, key: str, given: object, indicated: str) -> Term:
        """A value that the config may select, and that otherwise follows the indicated one."""
        how = "Left to the default." if given is None else "Selected."
        return self.note(path, value, how, inputs=[indicated], settings=[key])

    def restate(self, path: str, value: float, term: Term, how: str, _within: float = 1e-15) -> Term:
        """Give the formula of a figure that array code computed. One that misses the figure is not shown."""
        if math.isclose(term.value, value, rel_tol=1e-12, abs_tol=_within):
            self.figures[path] = {"value": float(value), "formula": term.formula, "how": how}
            return Term(float(value), path)
        return self.note(path, value, how, inputs=list(dict.fromkeys(paths_in(term.formula))))
