"""Works a manual's steps out into a graph, for each peril and coverage, and checks them on the way."""

import ast
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, get_args

import numpy as np

from ratewright.config.manual import _Level, _ManualFile, _Step
from ratewright.errors import ConfigError, InputError, suggestion
from ratewright.manual.formulas import _OPERATORS, _PLACEHOLDER, _names_in, _parse
from ratewright.manual.look_ups import _Found, _LookUps
from ratewright.manual.nodes import _Graph, _Node, _Type
from ratewright.manual.tables import _Table
from ratewright.notes import Notes

_LEVELS: tuple[_Level, ...] = get_args(_Level)
_HAS_COVERAGE = "has_coverage"
_NEUTRAL = {"sum": 0.0, "min": 1e15, "max": -1e15}


@dataclass(frozen=True)
class _Layout:
    """How the rows to price are arranged. They have `row_id`, and `input_0`, … in the manual's order."""

    by_coverage: bool = False
    """Each is of one `coverage`, by its position."""
    has_risks: bool = False
    """Several may share a `risk`."""
    has_policies: bool = False
    """Several may share a `policy`."""


@dataclass(frozen=True)
class _At:
    level: _Level
    coverage: str | None = None
    peril: str | None = None
    is_key: bool = False

    def up_to(self, level: _Level) -> "_At":
        return _At(
            level, self.coverage if level in _LEVELS[:2] else None, self.peril if level == "peril" else None
        )


class _Steps:
    def __init__(self, content: _ManualFile, tables: Mapping[str, _Table], layout: _Layout, notes: Notes):
        self.content, self.layout, self.graph, self._tables = content, layout, _Graph(), tables
        self.look_ups = _LookUps(self.graph, list(tables.values()), notes)
        self._of_the_row = self.graph.required(self.column("coverage"), self.column("fault", "text"))
        """Its coverage."""
        self.steps = {step.name: step for step in content.steps}
        self._coverages, self._perils = content.manual.coverages, content.manual.perils
        self._found: dict[tuple[str, _At], _Found] = {}
        self._columns: dict[tuple[str, str | None], dict[tuple[str, int], None]] = defaultdict(dict)
        self._trees: dict[str, ast.expr] = {}
        for self._step in content.steps:
            try:
                for at in self.places(self._step):
                    self._found[self._step.name, at] = self._for_each_row(at, self._work_out)
            except (ConfigError, InputError) as error:
                text = str(error)
                raise type(error)(f"step {self._step.name}: {text}{'.' * (text[-1] not in '.?')}") from None

    def places(self, step: _Step) -> Iterator[_At]:
        """Where a step is worked out. With a row for each coverage, the row says which that is."""
        level = self.content.level_of(step)
        if (level == "peril" and not self._perils) or (level == "coverage" and not self._coverages):
            raise ConfigError(f"it is for each {level}, and manual.{level}s names none")
        coverages = self._coverages if level in _LEVELS[:2] and not self.layout.by_coverage else ()
        for coverage in coverages or (None,):
            yield from (
                _At(level, coverage, peril) for peril in (self._perils if level == "peril" else (None,))
            )

    def found(self, name: str, at: _At) -> _Found:
        at = at.up_to(self.content.level_of(self.steps[name]))
        return self._found[name, replace(at, coverage=None) if self.layout.by_coverage else at]

    def cells(self, step: _Step, coverage: str | None) -> list[tuple[str, int, int]]:
        """The table, row and column of each number that a step may read for a coverage, or with None for any."""
        cells = []
        for (name, own), columns in self._columns.items():
            for title, column in (
                columns if name == step.name and (own == coverage or None in (own, coverage)) else ()
            ):
                table = self._tables[title]
                is_read = ~np.isnan(table.numbers[column])
                for key, formula in zip(table.entry.keys, step.by, strict=False):
                    if own and isinstance(formula, str) and formula.strip() == "coverage":
                        names = np.array([text.lower() for text in table.texts[table.column(key)]])
                        is_read &= names == (own.lower() if own.lower() in names else "(other)")
                cells += [(title, int(row), column) for row in np.flatnonzero(is_read)]
        return list(dict.fromkeys(cells))

    def column(self, name: str, kind: _Type = "number") -> _Node:
        return self.graph.node("input", kind, detail=name)

    def has(self, coverage: str | None) -> _Node:
        """Whether a row has this coverage, or with None its own."""
        graph, conditions = self.graph, []
        if coverage and self.layout.by_coverage:
            conditions.append(
                graph.compared("=", self._of_the_row, graph.constant(self._coverages.index(coverage)))
            )
        if _HAS_COVERAGE in self.steps:
            if any((_HAS_COVERAGE, at) not in self._found for at in self.places(self.steps[_HAS_COVERAGE])):
                raise ConfigError(f"it goes over coverages, and so must come after {_HAS_COVERAGE}")
            conditions.append(self.found(_HAS_COVERAGE, _At("coverage", coverage)).value)
        return (
            graph.node("and", "condition", *conditions)
            if conditions[1:]
            else conditions[0]
            if conditions
            else graph.constant(True)
        )

    def is_grouped(self, level: _Level) -> bool:
        return {"risk": self.layout.has_risks, "policy": self.layout.has_policies}.get(level, False)

    def over(self, level: _Level, how: str, value: _Node) -> _Node:
        """Over the rows of a risk or of a policy."""
        if not self.is_grouped(level):
            return value
        key = self.graph.required(self.column(level), f"its {level} is not named")
        return self.graph.node("group", value.type, key, value, detail=how)

    def is_first(self, level: _Level) -> _Node:
        row = self.column("row_id")
        return (
            self.graph.node("=", "condition", row, self.over(level, "any", row))
            if self.is_grouped(level)
            else self.graph.constant(True)
        )

    def over_coverages(self, how: str, value: Callable[[_At], _Node]) -> _Node:
        """Over those that one row has."""
        graph, neutral = self.graph, self.graph.constant(_NEUTRAL[how])
        coverages = (None,) if self.layout.by_coverage else self._coverages or (None,)
        places = [_At("coverage", coverage) for coverage in coverages]
        terms = [self._for_each_row(at, lambda own: self._plain(value(own))).value for at in places]
        return self._combined(
            how,
            [
                graph.either(self.has(at.coverage), term, neutral)
                for at, term in zip(places, terms, strict=True)
            ],
        )

    def _combined(self, how: str, terms: list[_Node]) -> _Node:
        return (
            self.graph.total(terms)
            if how == "sum" or len(terms) == 1
            else self.graph.node(how, "number", *terms)
        )

    def _plain(self, value: _Node) -> _Found:
        return _Found(value, *[self.graph.nothing("number")] * 2)

    def _for_each_row(self, at: _At, work: Callable[[_At], _Found]) -> _Found:
        """Where the row says which coverage it is of: one node if all are worked out alike, and else a choice."""
        if at.coverage or at.level not in _LEVELS[:2] or not self.layout.by_coverage:
            return work(at)
        parts = zip(*(work(replace(at, coverage=name)).parts() for name in self._coverages), strict=True)
        return _Found(
            *(
                own[0]
                if len(set(own)) == 1
                else self.graph.cases(self._of_the_row, dict(enumerate(self._alike(*own))))
                for own in parts
            )
        )

    def _alike(self, *values: _Node) -> tuple[_Node, ...]:
        if len(kinds := sorted({value.type for value in values})) > 1:
            raise ConfigError(f"it mixes a {kinds[0]} and a {kinds[1]}")
        return values

    def chosen(self, choice: Any, at: _At) -> Any:
        """Of a table of texts by coverage or peril, the one for this place."""
        if not isinstance(choice, dict):
            return choice
        known = [*self._coverages, *self._perils, "other"]
        for name in (name for name in choice if name not in known):
            raise ConfigError(f"{name!r} is no coverage or peril.{suggestion(name, known)}")
        is_by_peril = any(name in self._perils for name in choice)
        own, level = (at.peril, "peril") if is_by_peril else (at.coverage, "coverage")
        if own is None or (is_by_peril and any(name in self._coverages for name in choice)):
            raise ConfigError(
                f'it differs by {level}, and so needs for = "{level}", and one table of {level}s alone'
            )
        if own not in choice and "other" not in choice:
            raise ConfigError(f"it has nothing for {own}. Add that, or `other`")
        return self.chosen(choice.get(own, choice.get("other")), at)

    def applies(self, step: _Step, at: _At) -> bool:
        """As far as `only` says."""
        kinds = [
            [name for name in step.only if (name in self._perils) == is_peril] for is_peril in (True, False)
        ]
        return all(self.chosen(dict.fromkeys(names, True) | {"other": False}, at) for names in kinds if names)

    def _work_out(self, at: _At) -> _Found:
        step, graph = self._step, self.graph
        when = (
            self._formula(step.when, at, "condition")
            if step.when and self.applies(step, at)
            else graph.constant(self.applies(step, at))
        )
        if when.is_constant and not when.detail:
            found = self._plain(self._formula(step.otherwise, at))
        else:
            self.look_ups.read.clear()
            found = self._own(at)
            self._columns[step.name, at.coverage] |= dict.fromkeys(self.look_ups.read)
            if not when.is_constant:
                other = self._plain(self._alike(self._formula(step.otherwise, at), found.value)[0])
                found = _Found(
                    *(graph.either(when, *pair) for pair in zip(found.parts(), other.parts(), strict=True))
                )
        if step.name == _HAS_COVERAGE and (found.value.type != "condition" or at.level != "coverage"):
            raise ConfigError("it must be a condition, for each coverage")
        return (
            replace(found, value=graph.rounded(self._typed(found.value, "number"), step.round))
            if step.round
            else found
        )

    def _own(self, at: _At) -> _Found:
        step = self._step
        if step.formula is not None:
            return self._plain(self._formula(step.formula, at))
        if step.value is not None:
            name = (
                self.chosen({name: name for name in step.value}, at)
                if isinstance(step.value, dict)
                else "value"
            )
            return self.look_ups.find(self._tables[f"({step.name})"], [], [name], "number")
        if (name := self.chosen(step.table, at)) not in self.content.tables:
            raise ConfigError(f"there is no table {name!r}.{suggestion(name, self.content.tables)}")
        by = [self._formula(key, replace(at, is_key=True)) for key in step.by]
        column = self._pieces(self.chosen(step.column, at), at) if step.column else None
        return self.look_ups.find(self._tables[name], by, column, step.kind)

    def _pieces(self, text: str, at: _At) -> list[_Node]:
        pieces = [
            self._named(piece, at) if place % 2 else self.graph.constant(piece)
            for place, piece in enumerate(_PLACEHOLDER.split(text))
        ]
        if any(piece.type == "condition" for piece in pieces):
            raise ConfigError(f"{text!r} has a condition in its braces. Use if() in a step before")
        return pieces

    def _formula(self, choice: Any, at: _At, kind: _Type | None = None) -> _Node:
        if (text := self.chosen(choice, at)) not in self._trees:
            self._trees[text] = _parse(text)
        return self._value(self._trees[text], at, kind)

    def _typed(self, value: _Node, kind: _Type | None, what: str = "its value") -> _Node:
        if kind and value.type != kind:
            raise ConfigError(f"{what} is a {value.type}, where a {kind} is needed".replace("a text", "text"))
        return value

    def _value(self, tree: ast.expr, at: _At, kind: _Type | None = "number") -> _Node:
        return self._typed(self._untyped(tree, at), kind, ast.unparse(tree)[:60] if kind else "")

    def _untyped(self, tree: Any, at: _At) -> _Node:
        graph = self.graph
        match tree:
            case ast.Constant(value=str() as text):
                return graph.joined(self._pieces(text, at))
            case ast.Constant(value=int() | float() as number):
                return graph.constant(number)
            case ast.Name(name):
                return self._named(name, at)
            case ast.Attribute(ast.Name(owner), name):
                return self._of_another(owner, name, at)
            case ast.BinOp(left, op, right):
                return graph.arithmetic(
                    _OPERATORS[type(op)],
                    self._value(left, at),
                    self._value(right, at),
                    f"step {self._step.name}",
                )
            case ast.UnaryOp(ast.Not(), operand):
                return graph.node("not", "condition", self._value(operand, at, "condition"))
            case ast.UnaryOp(op, operand):
                return graph.arithmetic("*", self._value(operand, at), -1 if isinstance(op, ast.USub) else 1)
            case ast.BoolOp(op, values):
                return self._all_or_any(
                    _OPERATORS[type(op)], [self._value(own, at, "condition") for own in values]
                )
            case ast.Compare(left, [ast.In() | ast.NotIn() as op], [ast.List(listed) | ast.Tuple(listed)]):
                how, joint = ("=", "or") if isinstance(op, ast.In) else ("<>", "and")
                return self._all_or_any(joint, [self._compared(how, left, own, at) for own in listed])
            case ast.Compare(left, ops, others):
                sides = zip(ops, [left, *others], others, strict=False)
                return self._all_or_any(
                    "and", [self._compared(_OPERATORS[type(op)], a, b, at) for op, a, b in sides]
                )
        return self._called(tree.func.id, tree.args, at)

    def _all_or_any(self, op: str, conditions: list[_Node]) -> _Node:
        if all(own.is_constant for own in conditions):
            return self.graph.constant((all if op == "and" else any)(own.detail for own in conditions))
        return self.graph.node(op, "condition", *conditions)

    def _compared(self, op: str, left: ast.expr, right: ast.expr, at: _At) -> _Node:
        first = self._value(left, at, None if op in ("=", "<>") else "number")
        return self.graph.compared(op, first, self._value(right, at, first.type))

    def _called(self, name: str, trees: list[ast.expr], at: _At) -> _Node:
        graph = self.graph
        if name == "if":
            condition = self._value(trees[0], at, "condition")
            return graph.either(condition, *self._alike(*(self._value(tree, at, None) for tree in trees[1:])))
        if name == "blank":
            if not (isinstance(trees[0], ast.Name) and trees[0].id in self.content.inputs):
                raise ConfigError("blank() takes the name of an input")
            cell = self._cell(trees[0].id)
            return graph.node("blank", "condition", self.over(at.level, "any", cell))
        if name in _NEUTRAL and len(trees) == 1:
            return self._gathered(name, trees[0], at)
        first, *others = values = [self._value(tree, at) for tree in trees]
        if name.startswith("round"):
            if others and not (others[0].is_constant and others[0].detail >= 1e-12):
                raise ConfigError(
                    f"{name} takes a plain number above zero as its unit, such as 0.01 for cents"
                )
            return graph.rounded(first, others[0].detail if others else 1.0, name)
        value = graph.node(name, "number", *values)
        return (
            graph.required(value, f"step {self._step.name} takes a power of ", first)
            if name == "power"
            else value
        )

    def _level(self, name: str) -> _Level | None:
        return (
            self.content.level_of(self.steps[name])
            if name in self.steps
            else name
            if name in _LEVELS[:2]
            else None
        )

    def _gathered(self, how: str, tree: ast.expr, at: _At) -> _Node:
        """The sum, least or greatest over the perils, coverages or risks that `tree` is of."""
        owned = {own.attr for own in ast.walk(tree) if isinstance(own, ast.Attribute)}
        levels = [
            _LEVELS.index(level)
            for name in _names_in(tree)
            if name not in owned and (level := self._level(name))
        ]
        here = _LEVELS.index(at.level)
        inner = min(levels, default=here - 1)
        if not 0 <= inner < here or not (self._perils, self._coverages, True)[inner]:
            raise ConfigError(
                f"{how}({ast.unparse(tree)[:60]}) has nothing to go over in a step for each {at.level}. Check its `for`"
            )

        def of_coverage(own: _At) -> _Node:
            if inner == 1:
                return self._value(tree, own)
            return self._combined(
                how, [self._value(tree, _At("peril", own.coverage, peril)) for peril in self._perils]
            )

        if at.level == "coverage":
            return of_coverage(at)
        if inner < _LEVELS.index("risk"):
            return self.over(at.level, how, self.over_coverages(how, of_coverage))
        value = self._value(tree, _At("risk"))
        return self.over(
            "policy",
            how,
            self.graph.either(self.is_first("risk"), value, self.graph.constant(0))
            if how == "sum"
            else value,
        )

    def _cell(self, name: str) -> _Node:
        kind: _Type = "text" if self.content.inputs[name].kind == "text" else "number"
        return self.column(f"input_{list(self.content.inputs).index(name)}", kind)

    def _named(self, name: str, at: _At) -> _Node:
        graph = self.graph
        if name in ("true", "false"):
            return graph.constant(name == "true")
        if name == "risks":
            counted = self.over("policy", "distinct", self.column("risk")) if self.layout.has_risks else None
            return counted or self.over("policy", "sum", graph.constant(1))
        if name in self.content.inputs:
            value, blank, header = (
                self._cell(name),
                self.content.inputs[name].blank,
                self.content.header_of(name),
            )
            if self.is_grouped(at.level):
                some = graph.required(self.over(at.level, "any", value), f"{header} is blank")
                agreed = graph.required(
                    self.over(at.level, "only", value), f"the rows of its {at.level} differ in {header}"
                )
                absent = some if blank is None else graph.constant(blank)
                return graph.either(graph.node("blank", "condition", some), absent, agreed)
            return (
                graph.required(value, f"{header} is blank")
                if blank is None
                else graph.node("or_else", value.type, value, graph.constant(blank))
            )
        if (level := self._level(name)) is None:
            raise ConfigError(
                f"there is no input or step {name!r}.{suggestion(name, [*self.content.inputs, *self.steps])}"
            )
        if _LEVELS.index(level) < _LEVELS.index(at.level):
            raise ConfigError(
                f"it is for each {at.level}, and {name} for each {level}. Take its sum(), min() or "
                f'max(), or set for = "{level}"'
            )
        if name == "coverage" and at.is_key and self.layout.by_coverage:
            return graph.cases(self._of_the_row, dict(enumerate(map(graph.constant, self._coverages))))
        if name in _LEVELS:
            if (own := getattr(at, name)) is None:
                raise ConfigError(f"it uses {name}, and manual.{name}s names none")
            return graph.constant(own)
        return self.found(name, at).value

    def _of_another(self, owner: str, name: str, at: _At) -> _Node:
        """A step of one peril; or of one coverage, and then 0 for a risk that lacks it."""
        if owner in self._perils and at.level in _LEVELS[:2]:
            return self._named(name, _At("peril", at.coverage, owner))
        if owner not in self._coverages or at.level == "policy":
            raise ConfigError(
                f"{owner}.{name} must name a coverage in a step for each risk or coverage or within "
                "sum(), or a peril in a "
                f"step for each coverage.{suggestion(owner, {*self._coverages, *self._perils} - {owner})}"
            )
        value = self._typed(self._named(name, _At("coverage", owner)), "number", f"{owner}.{name}")
        return self.over("risk", "sum", self.graph.either(self.has(owner), value, self.graph.constant(0)))
