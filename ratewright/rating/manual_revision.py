"""The proposed manual's tables: the current ones, with the selections put into their cells."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ratewright.config.manual import _Step
from ratewright.errors import ConfigError, listing
from ratewright.manual.algorithm import _Algorithm
from ratewright.manual.look_ups import _cell_of
from ratewright.manual.tables import _Table
from ratewright.notes import Notes
from ratewright.rating.manual_book import _Book, _implied_relativities

_Cell = tuple[str, int, int]


def _half_up(value: float, places: int) -> float:
    """
    >>> _half_up(2.675, 2), _half_up(1250, -2)
    (2.68, 1300.0)
    """
    return round(float(np.floor(value * 10.0**places * (1 + 2e-14) + 0.5)) / 10.0**places, max(places, 0))


@dataclass
class _Revision:
    """`start` is the current manual with the actuary's own new tables. `targets` are each scope's selections."""

    book: _Book
    start: _Algorithm
    targets: Sequence[Mapping[str, Any]]
    notes: Notes
    _values: dict[_Cell, float] = field(default_factory=dict)
    """Before the base rates are balanced, and unrounded."""
    _places: dict[str, int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._base_rates = [
            self._cells(self.start.content.with_role("base_rate"), name) for name in self.book.scopes
        ]
        for place, (name, cells) in enumerate(zip(self.book.scopes, self._base_rates, strict=True)):
            if not cells or any(set(cells) & set(other) for other in self._base_rates[:place]):
                whose = f" that {name} has for itself" if name else ""
                raise ConfigError(
                    f'{self.start.name} needs a step with role = "base_rate"{whose}, by which the change is made.'
                )
            self._keep_places(cells, 2)

    def _cells(self, steps: Sequence[_Step], scope: str | None) -> list[_Cell]:
        premiums = self.start.premiums(self.book.layout)
        return list(dict.fromkeys(cell for step in steps for cell in premiums.cells(step, scope)))

    def _now(self, cell: _Cell) -> float:
        return self._values.get(cell, float(self.start.tables[cell[0]].numbers[cell[2]][cell[1]]))

    def _is_new(self, table: str) -> bool:
        return self.start.tables[table] is not self.book.algorithm.tables[table]

    def _keep_places(self, cells: Sequence[_Cell], least: int) -> None:
        """Those that the table states, or else those that it has, and at least so many. Money has none or two."""
        for name in {cell[0] for cell in cells} - self._places.keys():
            table = self.start.tables[name]
            own = max(table.places(*{column for title, _, column in cells if title == name}), least)
            self._places[name] = (
                (2 if own == 1 and not least else own)
                if table.entry.decimals is None
                else table.entry.decimals
            )

    def put_relativities(self, usage: Sequence[Mapping[str, Any]], premiums: Sequence[float]) -> None:
        """Each cell moves as the levels that use it do. A curve's points move as the levels around them."""
        moves, movers = defaultdict[_Cell, list[tuple[float, float]]](list), defaultdict[str, set[str]](set)
        steps, rows = {step.name: step for step in self.start.content.steps}, pd.DataFrame(usage)
        for scope, (name, target) in enumerate(zip(self.book.scopes, self.targets, strict=True)):
            if (selected := target["relativities"]) is None:
                continue
            current = _implied_relativities(usage, scope, self.book.algorithm)
            if lacking := [
                factor
                for factor, levels in selected.items()
                if factor not in current and len(set(levels.values())) > 1
            ]:
                self.notes.warn(
                    "No step of the manual has factor = "
                    f"{listing(map(repr, lacking))}{f' for {name}' if name else ''}, so those selected "
                    "relativities are not filed. Mark the step, or add one whose table is all 1."
                )
            used = rows[(rows["scope"] == scope) & rows["cell"].notna()] if current else rows.iloc[:0]
            for (step, factor), own in used.groupby(["step", "factor"], sort=False) if len(used) else ():
                share = own["weight"] / own["weight"].sum() * premiums[scope]
                new = selected.get(factor, {})
                ratios = own["level"].map(
                    {level: np.log(new.get(level, 1.0) / now) for level, now in current[factor].items()}
                )
                for cell, move, weight in self._moves(
                    steps[step], name, own.assign(ratio=ratios, weight=share)
                ):
                    is_dropped = factor not in selected and steps[step].role is None
                    moves[cell].append((self._to_one(cell) if is_dropped else move, weight))
                    movers[cell[0]] |= (
                        {str(name)} if len({round(own, 9) for own, _ in moves[cell]}) > 1 and name else set()
                    )
                    self._keep_places([cell], target["decimals"])
        for cell, own in moves.items():
            self._values[cell] = self._now(cell) * float(
                np.exp(np.average([move for move, _ in own], weights=[weight for _, weight in own]))
            )
        for table in (table for table, names in movers.items() if names):
            self.notes.warn(
                f"Several coverages share the table {table}, which takes the mean of their selected "
                "relativities, by premium. To file each one's own, give it a column for each."
            )

    def _to_one(self, cell: _Cell) -> float:
        """The move of a forbidden factor's cell. What a curve adds beyond its end goes."""
        table = self.start.tables[cell[0]]
        is_additional = table.entry.curve and np.isnan(
            table.numbers[table.column(table.entry.curve)][cell[1]]
        )
        return -700.0 if is_additional or self._now(cell) <= 0 else float(-np.log(self._now(cell)))

    def _moves(self, step: _Step, scope: str | None, used: pd.DataFrame) -> list[tuple[_Cell, float, float]]:
        names, moves = list(self.start.tables), []
        for number, own in used.groupby("cell"):
            table, row, column = _cell_of(number)
            if not self.start.tables[names[table]].entry.curve:
                moves.append(
                    (
                        (names[table], row, column),
                        np.average(own["ratio"], weights=own["weight"]),
                        own["weight"].sum(),
                    )
                )
        weights = used.groupby("level")["weight"].sum()
        points, ratios = (
            (used[key] * used["weight"]).groupby(used["level"]).sum() / weights for key in ("point", "ratio")
        )
        for name, row, column in self._cells([step], scope):
            if (own := self.start.tables[name]).entry.curve:
                at = np.nan_to_num(own.numbers[own.column(own.entry.curve)][row], nan=np.inf)
                moves.append(
                    (
                        (name, row, column),
                        np.interp(at, points.sort_values(), ratios[points.sort_values().index]),
                        weights.sum(),
                    )
                )
        return [move for move in moves if not self._is_new(move[0][0])]

    def put_amounts(self, role: str, amounts: Sequence[float | None], key: str) -> None:
        for name, amount in zip(self.book.scopes, amounts, strict=True):
            if amount is not None:
                cells = self._with_role(role, name, key)
                self._values |= dict.fromkeys(cells, amount)
                for table, _, _ in cells:
                    self._places[table] = max(self._places[table], 2 * (amount % 1 != 0))

    def put_expense_fee(self, totals: Sequence[Mapping[str, float]]) -> None:
        """So that it collects what each scope that it is charged for wants, or else collects now."""
        owners = defaultdict[_Cell, list[int]](list)
        steps = self.start.content.with_role("expense_fee")
        for scope, (name, target) in enumerate(zip(self.book.scopes, self.targets, strict=True)):
            is_derived = target["fixed_expenses"] is not None
            for cell in (
                self._with_role("expense_fee", name, "rating.fee") if is_derived else self._cells(steps, name)
            ):
                owners[cell].append(scope)
        for cell, scopes in owners.items():
            wanted = [self.targets[scope]["fixed_expenses"] for scope in scopes]
            if any(share is not None for share in wanted) and not self._is_new(cell[0]):
                own = [totals[scope] for scope in scopes]
                needed = sum(
                    total["fee"] if share is None else share * total["premium"]
                    for share, total in zip(wanted, own, strict=True)
                )
                now, count = (sum(total[key] for total in own) for key in ("fee", "fees"))
                self._values[cell] = (
                    self._now(cell) * needed / now if now else needed / count if count else 0.0
                )

    def _with_role(self, role: str, scope: str | None, key: str) -> list[_Cell]:
        if not (cells := self._cells(self.start.content.with_role(role), scope)):
            raise ConfigError(
                f"{key} needs a step of {self.start.name} with role = "
                f'"{role}"{f" for {scope}" if scope else ""}. Its value may be 0.'
            )
        self._keep_places(cells, 0)
        return cells

    def cells(self, scales: Sequence[float]) -> dict[str, dict[str, Any]]:
        """By table: the `places`, and each revised cell's row, column and value. Base rates are so scaled."""
        values = self._values | {
            cell: self._now(cell) * scale
            for cells, scale in zip(self._base_rates, scales, strict=True)
            for cell in cells
        }
        tables: dict[str, dict[str, Any]] = {}
        for (name, row, column), value in sorted(values.items()):
            own = tables.setdefault(name, {"places": self._places[name], "cells": []})
            own["cells"].append([row, column, _half_up(value, own["places"])])
        return tables

    def scales_of(self, manual: _Algorithm) -> list[float]:
        """Those that its base rates have, after their rounding."""
        return [
            sum(manual.tables[name].numbers[column][row] for name, row, column in cells)
            / (sum(map(self._now, cells)) or 1)
            for cells in self._base_rates
        ]

    def base_rate(self, manual: _Algorithm, scope: int) -> float | None:
        """If the scope has just one."""
        (name, row, column), *others = self._base_rates[scope]
        return None if others else float(manual.tables[name].numbers[column][row])


def _revised(start: _Algorithm, tables: Mapping[str, Mapping[str, Any]]) -> _Algorithm:
    revised: dict[str, _Table] = {
        name: start.tables[name].revised(
            {(row, column): value for row, column, value in own["cells"]}, own["places"]
        )
        for name, own in tables.items()
    }
    return start.with_tables(revised)
