"""Arranges a table so that a hash join finds a risk's row, and refuses one whose rows do not say which that is."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from ratewright.config.manual import _Range
from ratewright.errors import InputError
from ratewright.intake.conventions import tidy_level
from ratewright.manual.tables import _as_text, _Table
from ratewright.triangle import Array

_OTHER = "(other)"
_MOST_POINTS, _MOST_CELLS = 5_000, 2_000_000
_NO_BOUND = re.compile(
    r"(?i)|[-+]|((and|or|&) )?(over|above|up|more|under|below|less)|max(imum)?|min(imum)?|inf"
)
_ADDITIONAL = re.compile(r"(?i)each (?:additional|add'?l\.?|further) \D?([0-9][0-9, ]*(?:\.[0-9]+)?)")


@dataclass(eq=False)
class _Index:
    """The rows of a table that have `(other)` in the same keys."""

    table: _Table
    keys: dict[int, bool]
    """The keys that must match, each with whether its case counts."""
    edges: list[tuple[float, ...]]
    """For each range or the curve. A number is matched by how many of them it has reached."""
    rows: pd.DataFrame
    """`key_0`, … and the table's `row`. For a curve also its `start`, `width`, and the rows of its rise."""
    wanted: set[str] = field(default_factory=set)

    def frame(self) -> pd.DataFrame:
        """With each column that is wanted: as `number_3`, `text_3` or `rise_3`."""
        rows, values = self.rows, dict[str, Any]()
        for name in sorted(self.wanted):
            kind, column = name.split("_")
            if kind == "text":
                values[name] = pd.Series(_tidy(self.table.texts[int(column)][rows["row"]]), dtype="str")
            elif kind == "number":
                values[name] = self.table.as_numbers(int(column))[rows["row"]]
            else:
                numbers = np.append(self.table.as_numbers(int(column)), 0.0)
                values[name] = np.round(numbers[rows["high"]] - numbers[rows["low"]], 12)
        return rows.assign(**values)


def _tidy(texts: Any) -> Any:
    codes, spellings = pd.factorize(texts)
    return np.array([tidy_level(text) for text in spellings], object)[codes]


def _indexes(table: _Table, types: tuple[str, ...]) -> list[_Index]:
    """For keys of these types; the most specific first."""
    if types not in table.indexes:
        columns = list(map(table.column, table.entry.keys))
        is_other = np.array([pd.Series(table.texts[c]).str.lower() == _OTHER for c in columns], bool).reshape(
            -1, len(table.lines)
        )
        patterns = 2 ** np.arange(len(columns))[::-1] @ is_other
        table.indexes[types] = [
            _index(table, rows, {k: (c, types[k]) for k, c in enumerate(columns) if not is_other[k, rows[0]]})
            for pattern in sorted(
                np.unique(patterns), key=lambda pattern: (int(pattern).bit_count(), pattern)
            )
            for rows in [np.flatnonzero(patterns == pattern)]
        ]
    indexes: list[_Index] = table.indexes[types]
    return indexes


def _refuse(table: _Table, rows: Sequence[int], problem: str) -> InputError:
    return InputError(f"the table {table.name} ({table.place(*rows)}) {problem}.")


def _numbers(table: _Table, rows: Any, column: int, unbounded: float | None = None) -> Array:
    numbers = table.as_numbers(column)[rows].copy()
    for place in np.flatnonzero(np.isnan(numbers)):
        text = table.texts[column][rows[place]]
        if unbounded is None or not _NO_BOUND.fullmatch(text):
            raise _refuse(
                table,
                [rows[place]],
                f"has {text[:40]!r} under {table.header[column]!r}, which is no number. Mend it",
            )
        numbers[place] = unbounded
    return numbers


def _index(table: _Table, rows: Any, keys: dict[int, tuple[int, str]]) -> _Index:
    frame, has_case = pd.DataFrame({"row": rows}), dict.fromkeys(keys, False)
    for place, (key, (column, kind)) in enumerate(keys.items()):
        if kind == "number":
            frame[f"key_{place}"] = _numbers(table, rows, column)
            continue
        texts = pd.Series(_tidy(table.texts[column][rows]), dtype="str")
        for row in rows[texts.isna()][:1]:
            raise _refuse(table, [row], f"has no {table.header[column]!r}. Fill it in, or write {_OTHER}")
        # A plan's levels come from the data, where "a" and "A" may be two.
        has_case[key] = not table.lines.any() and texts.str.lower().nunique() < texts.nunique()
        frame[f"key_{place}"] = texts if has_case[key] else texts.str.lower()
    names = list(frame.columns[1:])
    if not (table.entry.curve or table.entry.ranges):
        _refuse_repeats(table, frame, names)
        return _Index(table, has_case, [], frame)
    groups = [
        own.to_numpy()
        for _, own in frame["row"].groupby([frame[n] for n in names] or np.zeros(len(frame)), sort=False)
    ]
    edges, cells = _of_curve(table, groups) if table.entry.curve else _of_ranges(table, groups)
    buckets = {f"bucket_{n}": f"key_{len(names) + n}" for n in range(len(edges))}
    return _Index(table, has_case, edges, cells.rename(columns=buckets).merge(frame, on="row"))


def _refuse_repeats(table: _Table, frame: pd.DataFrame, names: list[str]) -> None:
    is_again = frame.duplicated(names) if names else frame.index > 0
    if is_again.any():
        again = frame[is_again].iloc[0]
        rows = frame["row"][(frame[names] == again[names]).all(axis=1)].tolist()[:2]
        key = ", ".join(
            f"{name} = {table.texts[table.column(name)][rows[1]]}" for name in table.entry.headers
        )
        raise _refuse(
            table,
            rows,
            f"repeats {key}. Remove one, or add the key that tells them apart"
            if key
            else "has several rows. Give its keys",
        )


def _edges(table: _Table, *points: Any) -> tuple[float, ...]:
    edges = np.unique(np.concatenate(points))
    if len(edges) > 2 * _MOST_POINTS:
        raise _refuse(
            table, [], f"has more than {_MOST_POINTS:,} different bounds or points. Use fewer, or keys"
        )
    return tuple(edges[np.isfinite(edges)].tolist())


def _refuse_large(table: _Table, cells: int) -> None:
    if cells > _MOST_CELLS:
        raise _refuse(table, [], f"comes to more than {_MOST_CELLS:,} cells of keys and bounds. Split it")


def _of_curve(table: _Table, groups: Sequence[Any]) -> tuple[list[tuple[float, ...]], pd.DataFrame]:
    entry, column, curves = table.entry, table.column(table.entry.curve or ""), []
    for rows in groups:
        further = {
            row: found[1] for row in rows if (found := _ADDITIONAL.fullmatch(table.texts[column][row]))
        }
        rows = rows[~np.isin(rows, list(further))]
        points = _numbers(table, rows, column)
        _refuse_repeats(
            table, pd.DataFrame({"row": [*rows, *further], "at": [*points, *[np.inf] * len(further)]}), ["at"]
        )
        each = {row: float(re.sub("[, ]", "", amount)) for row, amount in further.items()}
        if len(rows) < 1 + ("extend" in (entry.below, entry.above)) or 0 in each.values():
            raise _refuse(
                table,
                [*rows, *further][:1],
                "has too few points for its curve, or an additional amount of 0. Mend it",
            )
        curves.append((np.sort(points), rows[np.argsort(points)], each))
    edges = _edges(table, *(np.append(points, np.nextafter(points[-1], np.inf)) for points, _, _ in curves))
    _refuse_large(table, len(edges) * len(curves))
    cells = []
    for (points, rows, each), (bucket, least) in product(curves, enumerate((-np.inf, *edges))):
        at = int(np.searchsorted(points, least, "right")) - 1
        rule = (
            entry.below
            if at < 0
            else entry.above
            if least > points[-1]
            else "flat"
            if least == points[-1]
            else "extend"
        )
        near, low = max(at, 0), min(max(at, 0), len(rows) - 2)
        cell: dict[str, Any] = {
            "bucket_0": bucket,
            "row": rows[near],
            "start": points[near],
            "is_whole": False,
        }
        if each and least > points[-1]:
            ((row, width),) = each.items()
            cells.append(cell | {"width": width, "low": -1, "high": row, "is_whole": entry.or_part})
        elif rule == "extend":
            cells.append(
                cell
                | {"width": round(points[low + 1] - points[low], 12), "low": rows[low], "high": rows[low + 1]}
            )
        elif rule == "flat":
            cells.append(cell | {"width": 1, "low": rows[near], "high": rows[near]})
    return [edges], pd.DataFrame(cells)


def _bounds(table: _Table, own: _Range, rows: Any) -> tuple[Array, Array, Array]:
    """Each row's least value, where the next row should start, and the least value that it does not have."""
    column = table.column(own.start)
    starts = _numbers(table, rows, column, -np.inf)
    if own.to:
        last = _numbers(table, rows, table.column(own.to), np.inf)
        step = own.step or 10.0 ** -max(
            len(_as_text(n).partition(".")[2]) for n in (0, *starts, *last) if np.isfinite(n)
        )
        follows, ends = np.round(last + step, 10), np.nextafter(last, np.inf)
    elif own.below:
        follows = ends = _numbers(table, rows, table.column(own.below), np.inf)
    else:
        every = np.append(np.unique(starts), np.inf)
        follows = ends = every[np.searchsorted(every, starts, "right")]
    for row in rows[ends <= starts][:1]:
        raise _refuse(table, [row], f"has a range of {own.start!r} that ends before it starts. Mend it")
    return starts, follows, ends


def _of_ranges(table: _Table, groups: Sequence[Any]) -> tuple[list[tuple[float, ...]], pd.DataFrame]:
    bounds = [[_bounds(table, own, rows) for own in table.entry.ranges] for rows in groups]
    for rows, own in zip(groups, bounds, strict=True):
        _refuse_gaps(table, rows, [(starts, follows) for starts, follows, _ in own])
    edges = [
        _edges(table, *(side for starts, _, ends in own for side in (starts, ends)))
        for own in zip(*bounds, strict=True)
    ]
    cells: list[tuple[int, ...]] = []
    for rows, own in zip(groups, bounds, strict=True):
        for place, row in enumerate(rows):
            spans = [
                range(np.searchsorted(at, starts[place], "right"), np.searchsorted(at, ends[place]) + 1)
                for at, (starts, _, ends) in zip(edges, own, strict=True)
            ]
            _refuse_large(table, len(cells) + math.prod(map(len, spans)))
            cells += product([row], *spans)
    frame = pd.DataFrame(cells, columns=["row", *(f"bucket_{n}" for n in range(len(edges)))])
    return edges, frame


def _refuse_gaps(table: _Table, rows: Any, sides: Sequence[tuple[Array, Array]]) -> None:
    """Between its outer bounds, every number must be in one row."""
    edges = [np.unique(np.concatenate(own)) for own in sides]
    _refuse_large(table, math.prod(map(len, edges)))
    owners = np.full([len(own) - 1 for own in edges], -1)
    for place, row in enumerate(rows):
        box = owners[
            tuple(
                slice(*np.searchsorted(at, [own[0][place], own[1][place]]))
                for at, own in zip(edges, sides, strict=True)
            )
        ]
        if (other := box.max()) >= 0:
            hint = ". If a row does not include its upper bound, name that column as below" * any(
                own.to for own in table.entry.ranges
            )
            raise _refuse(table, [other, row], f"has ranges that overlap. Mend their bounds{hint}")
        box[...] = row
    for hole in np.argwhere(owners < 0)[:1]:
        where = " and ".join(
            f"{own.start!r} from {at[n]:,.12g} to under {at[n + 1]:,.12g}"
            for own, at, n in zip(table.entry.ranges, edges, hole, strict=True)
        )
        near = np.argwhere(owners >= 0)
        row = owners[tuple(near[np.abs(near - hole).sum(axis=1).argmin()])]
        raise _refuse(table, [row], f"has a gap: no row has {where}. Add one, or mend the bounds")
