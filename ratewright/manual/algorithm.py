"""A manual that is read and checked whole, and the premiums that it gives a table of rows."""

import ast
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any, Self

from ratewright.config.manual import _beside, _Level, _ManualFile, _read_manual, _Step, _TableEntry
from ratewright.errors import ConfigError, InputError
from ratewright.files import InputFile, find_files
from ratewright.manual.formulas import _names_in, _parse
from ratewright.manual.indexes import _indexes
from ratewright.manual.nodes import _Node
from ratewright.manual.query import _Query
from ratewright.manual.steps import _At, _Layout, _Steps
from ratewright.manual.tables import _read_table, _Table
from ratewright.notes import Notes
from ratewright.warehouse import Sql, Warehouse

_PREMIUM, _OF_A_COVERAGE, _OF_A_RISK = "premium", "coverage_premium", "risk_premium"


@dataclass(frozen=True, eq=False)
class _Algorithm:
    name: str
    """Of its file, for messages."""
    content: _ManualFile
    tables: Mapping[str, _Table]
    """A step's own `value` is the table `(step)`."""
    text: str = ""
    optional: tuple[str, ...] = ()
    """The columns that a file of risks may lack."""
    _worked_out: dict[_Layout, "_Premiums"] = field(default_factory=dict)

    @classmethod
    def read(cls, file: InputFile, notes: Notes, folder: Path | None = None) -> Self:
        """`folder` holds its tables, in place of the one that it names."""
        content, text = _read_manual(file.path, file.name)
        notes.read_whole.add(file.sha256())
        tables = {}
        with Warehouse() as warehouse:
            for name, entry in content.tables.items():
                home, key = (
                    folder or file.path.parent / content.manual.tables,
                    f"{file.name}: tables.{name}.path",
                )
                own, *others = find_files(home, entry.path, key)
                if others:
                    raise InputError(f"{key} matches several files. Name one.")
                shown = own.name if folder else _beside(file.name, content, entry)
                tables[name] = _read_table(warehouse, name, entry, InputFile(own.path, shown), notes)
        return cls.of(file.name, content, tables, notes, text)

    @classmethod
    def of(
        cls, name: str, content: _ManualFile, tables: Mapping[str, _Table], notes: Notes, text: str = ""
    ) -> Self:
        values = {f"({step.name})": _table_of(step, name) for step in content.steps if step.value is not None}
        algorithm = cls(name, content, {**tables, **values}, text)
        try:
            _refuse_disorder(content)
        except ConfigError as error:
            raise ConfigError(f"{name}: {error}") from None
        algorithm.premiums(algorithm.layout, notes)
        for table in (table for table in tables.values() if not table.indexes):
            _indexes(table, ("text",) * len(table.entry.keys))
        return algorithm

    @property
    def layout(self) -> _Layout:
        """Of the file of risks that it describes."""
        heading = self.content.manual
        return _Layout(bool(heading.coverage_column), bool(heading.risk), bool(heading.policy))

    def with_tables(self, tables: Mapping[str, _Table]) -> Self:
        return replace(self, tables={**self.tables, **tables}, _worked_out={})

    def premiums(self, layout: _Layout, notes: Notes | None = None) -> "_Premiums":
        if layout not in self._worked_out:
            try:
                self._worked_out[layout] = _Premiums(self.content, self.tables, layout, notes or Notes())
            except (ConfigError, InputError) as error:
                raise type(error)(f"{self.name}: {error}") from None
        return self._worked_out[layout]


def _table_of(step: _Step, file: str) -> _Table:
    assert step.value is not None
    values = step.value if isinstance(step.value, dict) else {"value": step.value}
    entry = _TableEntry(path="manual.toml", title=step.title, decimals=step.decimals)
    return replace(
        _Table.of(f"({step.name})", entry, {name: [value] for name, value in values.items()}), file=file
    )


def _texts(choice: Any) -> Iterator[str]:
    if isinstance(choice, str):
        yield choice
    elif choice:
        for inner in choice.values() if isinstance(choice, dict) else choice:
            yield from _texts(inner)


def _names_used(step: _Step) -> list[str]:
    try:
        trees = [
            *map(_parse, _texts([step.formula, step.by, step.when, step.otherwise])),
            *map(ast.Constant, _texts(step.column)),
        ]
    except ConfigError as error:
        raise ConfigError(f"step {step.name}: {error}.") from None
    return [name for tree in trees for name in _names_in(tree)]


def _refuse_disorder(content: _ManualFile) -> None:
    uses = {step.name: _names_used(step) for step in content.steps}
    try:
        TopologicalSorter(uses).prepare()
    except CycleError as error:
        raise ConfigError(
            f"the steps form a cycle: {' uses '.join(error.args[1][::-1])}. Break it."
        ) from None
    order = list(uses)
    for place, (name, used) in enumerate(uses.items()):
        for later in (own for own in used if own in order[place:]):
            raise ConfigError(f"step {name} uses {later}, which comes after it. Move that up.")


class _Premiums(_Steps):
    """The steps, and what is read off them. Rows have a `fault` if they could not be read."""

    def __init__(self, content: _ManualFile, tables: Mapping[str, _Table], layout: _Layout, notes: Notes):
        super().__init__(content, tables, layout, notes)
        graph, coverages = self.graph, content.manual.coverages
        self._require(_OF_A_COVERAGE if coverages else _PREMIUM)
        own = graph.constant(0)
        if coverages:
            own = self.over_coverages("sum", lambda at: self._require(_OF_A_COVERAGE, at))
        elif _OF_A_RISK in self.steps:
            own = graph.either(self.is_first("risk"), self._require(_OF_A_RISK), own)
        self._of_row = own
        self._whole, self._level_of_whole = self._of_row, None
        if _PREMIUM in self.steps:
            self._whole, self._level_of_whole = (
                self._require(_PREMIUM),
                content.level_of(self.steps[_PREMIUM]),
            )

    def _require(self, name: str, at: _At | None = None) -> _Node:
        levels = {_PREMIUM: ("risk", "policy"), _OF_A_RISK: ("risk",), _OF_A_COVERAGE: ("coverage",)}[name]
        if name not in self.steps or self.content.level_of(self.steps[name]) not in levels:
            raise ConfigError(f"it needs a step named {name}, for each {' or '.join(levels)}.")
        at = at or next(self.places(self.steps[name]))
        return self._typed(self.found(name, at).value, "number", f"the step {name}")

    def _checked(self, premium: _Node) -> _Node:
        graph, whole = (
            self.graph,
            self.graph.required(
                self.graph.node("finite", "number", self._whole), "its premium is too large to be one"
            ),
        )
        refused = graph.required(graph.nothing("number"), "its premium is below zero: ", whole)
        is_priced = graph.node(
            ">=",
            "condition",
            graph.arithmetic("+", graph.arithmetic("*", self._of_row, 0), whole),
            graph.constant(-1e-9),
        )
        fault = self.column("fault", "text")
        if self._level_of_whole and self.is_grouped(self._level_of_whole):
            fault = self.over(self._level_of_whole, "any", fault)
        unread = graph.required(graph.nothing("number"), fault)
        return graph.either(
            graph.node("blank", "condition", fault), graph.either(is_priced, premium, refused), unread
        )

    def _with_rest(self, share: _Node) -> _Node:
        """A row's own premium, and a share of what its risk or policy pays beyond its rows' own."""
        graph, level = self.graph, self._level_of_whole
        if not (level and self.is_grouped(level)):
            return self._checked(self._whole)
        rest = graph.arithmetic("-", self._whole, self.over(level, "sum", self._of_row))
        return self._checked(graph.arithmetic("+", self._of_row, graph.arithmetic("*", rest, share)))

    def as_billed(self) -> dict[str, _Node]:
        """Each coverage's premium and the row's. What a policy pays as a whole stands on its first row."""
        graph, level, zero = self.graph, self._level_of_whole or "risk", self.graph.constant(0)
        outputs = {
            name: graph.either(self.has(name), self._require(_OF_A_COVERAGE, _At("coverage", name)), zero)
            for name in self.content.manual.coverages
        }
        outputs[_PREMIUM] = self._with_rest(graph.either(self.is_first(level), graph.constant(1), zero))
        if level == "policy" and self.layout.has_policies:
            outputs["policy_premium"] = self._whole
        return outputs

    def share(self, level: _Level) -> _Node:
        """A row's, of what its risk or policy pays as a whole: in proportion to its own premium."""
        graph = self.graph
        if not self.is_grouped(level):
            return graph.constant(1)
        total, count = (self.over(level, "sum", value) for value in (self._of_row, graph.constant(1)))
        shares = (
            graph.node("/", "number", self._of_row, total),
            graph.node("/", "number", graph.constant(1), count),
        )
        return graph.either(graph.node(">", "condition", total, graph.constant(0)), *shares)

    def pro_rata(self) -> _Node:
        """A row's premium with that share."""
        return self._with_rest(self.share(self._level_of_whole or "risk"))

    @contextmanager
    def query(
        self, warehouse: Warehouse, rows: str, outputs: Mapping[str, _Node], *, explains: bool = False
    ) -> Iterator[Sql]:
        """The text of one that gives `row_id` and the outputs of the table `rows`, while its tables are there."""
        text = _Query(outputs, explains=explains).text(rows)
        stored = {name: index for index, name in self.look_ups.joined.items() if f'"{name}"' in text}
        for name, index in stored.items():
            warehouse.store(name, index.frame(), kind="temp table")
        # Nothing is gained by looking for shared parts again, and on a large manual that takes seconds.
        warehouse.connection.execute(
            "set max_expression_depth = 20000; "
            "set disabled_optimizers = 'join_order,build_side_probe_side,common_subplan,common_subexpressions'"
        )
        try:
            yield text
        finally:
            warehouse.connection.execute("reset disabled_optimizers; reset max_expression_depth")
        for name in stored:
            warehouse.drop(name)

    def store(
        self,
        warehouse: Warehouse,
        table: str,
        rows: str,
        outputs: Mapping[str, _Node],
        *,
        explains: bool = False,
    ) -> None:
        with self.query(warehouse, rows, outputs, explains=explains) as text:
            warehouse._create(table, "temp table", text)

    def price(self, warehouse: Warehouse, rows: str, outputs: Mapping[str, _Node]) -> int:
        """Make `priced`, and `unpriced` with the `reason` for each row whose premium is null. Returns their number."""
        self.store(warehouse, "priced", rows, outputs)
        if is_any := warehouse.row("manual/any_unpriced")["is_any"]:
            warehouse.create(
                "failing", "manual/failing", kind="temp table", rows=rows, by_policy=self.layout.has_policies
            )
            self.store(warehouse, "reasons", "failing", {_PREMIUM: outputs[_PREMIUM]}, explains=True)
        warehouse.create("unpriced", "manual/unpriced", kind="temp table", is_any=is_any)
        return warehouse.count("unpriced")
