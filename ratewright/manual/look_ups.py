"""One look-up in a table, as nodes: the row by its keys, the column by its name, and a curve's interpolation."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ratewright.errors import ConfigError, listing
from ratewright.manual.indexes import _Index, _indexes
from ratewright.manual.nodes import _Graph, _Node, _Type
from ratewright.manual.tables import _Table
from ratewright.notes import Notes

_ROWS, _COLUMNS = 2**18, 2**11


def _cell_of(number: Any) -> tuple[int, int, int]:
    """The table, row and column that a look-up's `cell` stands for."""
    return int(number) // _COLUMNS // _ROWS, int(number) // _COLUMNS % _ROWS, int(number) % _COLUMNS


@dataclass(frozen=True)
class _Found:
    """What a step comes to. A look-up also has the `cell` that it read, and where it is `on` a curve."""

    value: _Node
    cell: _Node
    on: _Node

    def parts(self) -> tuple[_Node, _Node, _Node]:
        return self.value, self.cell, self.on


class _LookUps:
    def __init__(self, graph: _Graph, tables: Sequence[_Table], notes: Notes):
        self._graph, self._tables, self._notes = graph, list(tables), notes
        self.joined: dict[_Index, str] = {}
        """Each with its name in the warehouse."""
        self.read: list[tuple[str, int]] = []
        """The table and column of each value so far."""

    def find(
        self, table: _Table, by: Sequence[_Node], column: Sequence[str | _Node] | None, kind: _Type
    ) -> _Found:
        """`column` is a header in pieces: texts, and the values that the risk chooses."""
        graph, entry, count = self._graph, table.entry, len(table.entry.keys)
        titles = [*entry.keys, *(own.start for own in entry.ranges), *[entry.curve or ""] * bool(entry.curve)]
        if len(by) != len(titles):
            raise ConfigError(
                f"by needs a formula for each of {listing(titles) or 'no keys'} of the table "
                f"{table.name}, and has {len(by)}"
            )
        for place, (title, key) in enumerate(zip(titles, by, strict=True)):
            if key.type == "condition" or (place >= count and key.type != "number"):
                raise ConfigError(
                    f"{title!r} of the table {table.name} is matched with a {key.type}. Give a "
                    f"number{' or text' * (place < count)}"
                )
        if entry.curve and kind == "text":
            raise ConfigError(f"the table {table.name} is a curve, and text cannot be interpolated")
        by = list(map(graph.snapped, by))
        rows = [
            (index, self._row(index, by)) for index in _indexes(table, tuple(key.type for key in by[:count]))
        ]
        shown = [
            part
            for place, pair in enumerate(zip(titles, by, strict=True))
            for part in (f"{', ' * bool(place)}{pair[0]} = ", pair[1])
        ]

        def field(name: str, kind: _Type = "number") -> _Node:
            """Of the most specific row."""
            *others, found = (graph.node("field", kind, row, detail=name) for _, row in rows)
            for (_, row), own in zip(rows[-2::-1], others[::-1], strict=True):
                found = graph.either(
                    graph.node("blank", "condition", graph.node("field", "number", row, detail="row")),
                    found,
                    own,
                )
            for index, _ in rows:
                index.wanted |= {name} if "_" in name and name != "is_whole" else set()
            return found

        row = (
            graph.required(field("row"), f"the table {table.name} has no row for ", *shown)
            if by
            else graph.constant(0)
        )

        def value(position: int) -> _Node:
            found = field(f"{kind}_{position}", kind)
            self.read.append((table.name, position))
            if kind == "number":
                self._mention_texts(table, position)
            if not by and kind == "number" and not np.isnan(table.numbers[position][0]):
                return graph.constant(table.numbers[position][0])
            if entry.curve:
                share = graph.node(
                    "/", "number", graph.arithmetic("-", by[-1], field("start")), field("width")
                )
                if entry.or_part:
                    share = graph.either(
                        field("is_whole", "condition"), graph.rounded(share, 1.0, "round_up"), share
                    )
                found = graph.arithmetic("+", found, graph.arithmetic("*", share, field(f"rise_{position}")))
            found = graph.node("in_row", kind, found, row)
            return graph.required(
                found, f"the table {table.name} has no {kind} under {table.header[position]!r} for ", *shown
            )

        first = graph.arithmetic("*", graph.arithmetic("+", row, self._tables.index(table) * _ROWS), _COLUMNS)
        cell = graph.arithmetic("+", first, self._in_column(table, column, graph.constant))
        return _Found(
            self._in_column(table, column, value), cell, by[-1] if entry.curve else graph.nothing("number")
        )

    def _row(self, index: _Index, by: Sequence[_Node]) -> _Node:
        graph = self._graph
        keys = [
            by[key] if has_case or by[key].type == "number" else graph.folded(by[key])
            for key, has_case in index.keys.items()
        ]
        bounded = by[len(index.table.entry.keys) :]
        keys += [
            graph.node("bucket", "number", value, detail=edges)
            for value, edges in zip(bounded, index.edges, strict=True)
        ]
        # A blank is not one of the others.
        keys += [
            graph.node("blank", "condition", by[key])
            for key in range(len(by) - len(bounded))
            if key not in index.keys
        ]
        for place in range(len(index.keys) + len(bounded), len(keys)):
            index.rows[f"key_{place}"] = False
        return graph.node(
            "row", "row", *keys, detail=self.joined.setdefault(index, f"manual_table_{len(self.joined)}")
        )

    def _in_column(
        self, table: _Table, column: Sequence[str | _Node] | None, read: Callable[[int], _Node]
    ) -> _Node:
        graph, offered = self._graph, table.value_columns
        if column is None:
            if len(offered) != 1:
                raise ConfigError(
                    f"give its column: the table {table.name} has "
                    f"{listing(table.header[c] for c in offered) or 'none beside its keys'}"
                )
            return read(offered[0])
        name = graph.joined([graph.constant(piece) if isinstance(piece, str) else piece for piece in column])
        if name.is_constant:
            return read(table.column(name.detail))
        pattern = "".join(
            re.escape(piece.detail.lower()) if piece.is_constant else ".*" for piece in name.args
        )
        titles = {" ".join(table.header[position].lower().split()): position for position in offered}
        if not (
            choices := {
                title: read(position) for title, position in titles.items() if re.fullmatch(pattern, title)
            }
        ):
            raise ConfigError(f"no column of the table {table.name} fits. It has {listing(titles, 20)}")
        chosen = graph.cases(
            graph.folded(name), {title: graph.constant(place) for place, title in enumerate(choices)}
        )
        chosen = graph.required(chosen, f"the table {table.name} has no column ", name)
        return graph.cases(chosen, dict(enumerate(choices.values())))

    def _mention_texts(self, table: _Table, column: int) -> None:
        for row in np.flatnonzero(np.isnan(table.as_numbers(column)) & (table.texts[column] != ""))[:1]:
            self._notes.warn(
                f"{table.place(row)}: {table.texts[column][row][:40]!r} under "
                f"{table.header[column]!r} is no number, so a risk that needs it is not priced."
            )
