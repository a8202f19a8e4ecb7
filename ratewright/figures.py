"""A filing's figures for Python: by their dotted paths, as tables, and with their derivations."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from ratewright.errors import InputError, suggestion
from ratewright.exhibits import _headline, all_exhibits
from ratewright.exhibits.indication import indication_lines
from ratewright.exhibits.model import _has_change, show
from ratewright.trail.derivations import Derivations
from ratewright.trail.explanation import explain
from ratewright.trail.paths import canonical, children
from ratewright.trail.stored import trusting
from ratewright.trail.walk import walk
from ratewright.triangle import Triangle

_GATHERED = ("warnings", "defaults_used", "supplied")
"""The lists that every stage adds to."""


class _UnknownPathError(InputError, KeyError):
    __str__ = InputError.__str__


class Results:
    """The results of one filing and quarter: all that `results.json` holds, and how each figure came about.

    Index it by a dotted path, such as `"indication.loss_ratio"` or `"experience.2025.exposure"`.
    """

    def __init__(self, derivations: Derivations, folder: Path | None = None):
        self.folder = folder
        """The output folder. None for a what-if."""
        self._known = derivations
        self._rest: Callable[[], Derivations] | None = None

    @classmethod
    def _of_parts(cls, known: Derivations, rest: Callable[[], Derivations]) -> "Results":
        results = cls(known)
        results._rest = rest
        return results

    @property
    def _whole(self) -> Derivations:
        if self._rest:
            self._known, self._rest = self._rest(), None
        return self._known

    def __getitem__(self, path: str) -> Any:
        # A later stage may add to a table of the results, but alters no figure in it.
        if _has(self._known, path) and _is_settled(path, value := _at(self._known, path)):
            return value
        return _at(self._whole, path)

    def __contains__(self, path: str) -> bool:
        return _has(self._known, path) or _has(self._whole, path)

    __iter__ = None

    @property
    def warnings(self) -> list[str]:
        """The warnings, as the command prints them."""
        return list(self["warnings"])

    def table(self, path: str) -> pd.DataFrame:
        """Return a part of the results as a DataFrame, such as `"experience"` or `"relativities.territory"`."""
        part = self[path]
        if isinstance(part, dict) and {"origins", "ages", "values"} <= part.keys():
            return Triangle.from_rows(
                dict(zip(part["origins"], part["values"], strict=True)), part["ages"]
            ).to_frame()
        if not isinstance(part, dict | list):
            raise InputError(f"{path} is one value, not a table. Ask for results[{path!r}].")
        if path == "relativities" and part and isinstance(part, dict):
            return pd.concat(
                {name: _frame(levels) for name, levels in part.items()}, names=["factor", "level"]
            )
        return _frame(part)

    def triangle(self, basis: str = "incurred") -> Triangle:
        """Return the triangle that the filing develops: `"incurred"` or `"paid"` capped losses, or `"count"`."""
        return Triangle.from_frame(self.table(f"development.patterns.{basis}.triangle"))

    def explain(self, path: str, depth: int | None = None) -> str:
        """Return a figure's formula with the numbers put in, and then its inputs', as `ratewright explain` does."""
        known = self._known if canonical(self._known.results, path) in self._known.values else self._whole
        with trusting(*filter(None, [self.folder])):
            return _Text(explain(known, path, depth=depth))

    def diff(self, other: "Results") -> pd.DataFrame:
        """Return the steps from this credibility-weighted change to another's, as `ratewright diff` does."""
        return pd.DataFrame(walk(self._known, other._known)["steps"]).set_index("step")

    def to_frame(self) -> pd.DataFrame:
        """Return every number, with its dotted path as the index."""
        return pd.Series(self._whole.stated, name="value", dtype=float).rename_axis("path").to_frame()

    def to_dict(self) -> dict[str, Any]:
        """Return a copy of `results.json`."""
        return deepcopy(dict(self._whole.results))

    def _summary(self) -> pd.DataFrame:
        results = self._known.results
        lines = (
            indication_lines(results) if _has_change(results) else _headline(results, all_exhibits(results))
        )
        title = f"{results['filing']}, {results['quarter']}{'' if self.folder else ', what if'}"
        return pd.DataFrame(
            {title: [show(line.value, line.style) for line in lines]}, [line.label for line in lines]
        )

    def __repr__(self) -> str:
        return str(self._summary().to_string())

    def _repr_html_(self) -> str:
        return str(self._summary().to_html())


class _Text(str):
    """Shows as its lines at a prompt, and not as a quoted string."""

    __repr__ = str.__str__


def open_results(folder: str | PathLike[str]) -> Results:
    """Return the results in an output folder, `out/<filing>/<quarter>`, or in an unzipped packet."""
    with trusting(Path(folder)):
        return Results(Derivations.open(Path(folder)), Path(folder).absolute())


def _is_settled(path: str, value: object) -> bool:
    top = path.partition(".")[0]
    return top == "indication" or not (isinstance(value, dict) or top in _GATHERED)


def _has(derivations: Derivations, path: str) -> bool:
    try:
        _at(derivations, path)
    except KeyError:
        return False
    return True


def _at(derivations: Derivations, typed: str) -> Any:
    rest, node = canonical(derivations.results, typed), derivations.results
    if rest in derivations.values:
        return derivations.values[rest]
    while rest:
        items = children(node) if isinstance(node, dict | list) else {}
        # A level or a setting may have dots in its name.
        if not (keys := [key for key in items if f"{rest}.".startswith(f"{key}.")]):
            raise _UnknownPathError(
                f"The results have nothing at {typed!r}.{suggestion(rest.split('.')[0], items)}"
            )
        key = max(keys, key=len)
        node, rest = items[key], rest[len(key) + 1 :]
    return deepcopy(node)


def _frame(part: Mapping[str, Any] | list[Any]) -> pd.DataFrame:
    """A row for each entry. The keys of tables within entries become dotted columns."""
    rows = list(part.values()) if isinstance(part, Mapping) else part
    index = list(part) if isinstance(part, Mapping) else None
    if all(isinstance(row, dict) for row in rows):
        frame = pd.json_normalize(rows)
        return frame.set_axis(index) if index else frame
    return pd.DataFrame({"value": pd.Series(rows, index)})
