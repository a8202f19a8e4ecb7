"""Turns a graph into one query: a chain of projections, hash joins to the tables, and sums over risks and policies."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence

from ratewright.manual.nodes import _NOISE, _Node
from ratewright.warehouse import Sql, identifier, literal

_TYPES = {"number": "double", "text": "varchar", "condition": "boolean"}
_REPEATS_ARGUMENTS = (
    "min",
    "max",
    "rounded",
    "snapped",
    "bucket",
    "as_text",
    "cases",
    "group",
    "power",
    "finite",
)
_MOST_INLINE = 12
_INFIX = ("+", "-", "*", "/", "=", "<>", "<", "<=", ">", ">=", "||", "and", "or")
_OVER_A_GROUP = {
    "sum": "if(count({0}) = count(*), stable_sum(least(greatest({0}, -1e15), 1e15)), null)",
    "min": "if(count({0}) = count(*), min({0}), null)",
    "max": "if(count({0}) = count(*), max({0}), null)",
    "only": "if(min({0}) = max({0}), min({0}), null)",
    "any": "min({0})",
    "distinct": "count(distinct {0})::double",
}


def _bucket(value: str, edges: Sequence[float], first: int = 0) -> str:
    """How many of the edges are at or below a value, by halving. DuckDB's as-of join would sort the book."""
    if not edges:
        return str(first)
    middle = len(edges) // 2
    below, above = (
        _bucket(value, edges[:middle], first),
        _bucket(value, edges[middle + 1 :], first + middle + 1),
    )
    return f"case when {value} < {literal(edges[middle])} then {below} else {above} end"


class _Query:
    """With `explains`, each output has a column `<name> why`: the reason that it is null."""

    def __init__(self, outputs: Mapping[str, _Node], *, explains: bool = False):
        self._outputs, self._explains = outputs, explains
        uses, waiting = Counter(outputs.values()), list(dict.fromkeys(outputs.values()))
        for node in waiting:
            for own in self._arguments(node):
                waiting += [own] * (own not in uses)
                uses[own] += 1 + (node.op in _REPEATS_ARGUMENTS or explains)
        self._layers: dict[tuple[int, int], list[_Node]] = defaultdict(list)
        """The nodes that are columns, by how many sums over groups come before them, and then by depth."""
        self._columns: set[_Node] = set()
        places, nesting = dict[_Node, tuple[int, int]](), dict[_Node, int]()
        for node, latest in self._latest_phases(sorted(waiting, key=lambda node: node.number)).items():
            inner = self._arguments(node)
            phase, depth = places[node] = max([(latest, 0), *(places[own] for own in inner)])
            nesting[node] = 1 + max((nesting[own] for own in inner), default=0)
            is_shared = (uses[node] > 1 or nesting[node] > _MOST_INLINE) and bool(inner)
            if node.op in ("group", "row") or (is_shared and not self._is_alias(node)):
                places[node] = (phase, 0 if node.op == "group" else depth + 1)
                self._layers[places[node]].append(node)
                self._columns.add(node)
                nesting[node] = 0
        self._fields: dict[_Node, set[str]] = defaultdict(set)
        self._read: set[str] = set()

    def _latest_phases(self, nodes: Sequence[_Node]) -> dict[_Node, int]:
        """Sums over groups come as early as they can, and all else as late, so that few columns are held for them."""
        earliest = dict[_Node, int]()
        for node in nodes:
            earliest[node] = max((earliest[own] for own in self._arguments(node)), default=0) + (
                node.op == "group"
            )
        latest = dict.fromkeys(nodes, max(earliest.values()))
        for node in reversed(nodes):
            latest[node] = earliest[node] if node.op == "group" else latest[node]
            for own in self._arguments(node):
                latest[own] = min(latest[own], latest[node] - (node.op == "group"))
        return latest

    def _arguments(self, node: _Node) -> tuple[_Node, ...]:
        return node.args[:1] if self._only_explains(node) else node.args

    def _only_explains(self, node: _Node) -> bool:
        return node.op in ("required", "in_row") and not self._explains

    def _is_alias(self, node: _Node) -> bool:
        """Whether it is only another name for a column."""
        return (
            node.op in ("field", "input", "constant")
            or node in self._columns
            or (self._only_explains(node) and self._is_alias(node.args[0]))
        )

    def text(self, source: str) -> Sql:
        """It has `row_id` and the outputs. Layers are written last first, to keep only what later ones read."""
        last = [f"{self._value(node)} as {identifier(name)}" for name, node in self._outputs.items()]
        if self._explains:
            last += [
                f"{self._why(node)} as {identifier(f'{name} why')}" for name, node in self._outputs.items()
            ]
        layers, is_read_twice = [self._layers[place] for place in sorted(self._layers)], False
        parts = []
        for number, nodes in reversed(list(enumerate(layers, 1))):
            wanted, self._read, before = self._read, set(), f"layer_{number - 1}"
            made = dict(pair for node in nodes for pair in self._made(node))
            joins = (
                self._sums(nodes, before)
                if nodes[0].op == "group"
                else [self._join(node) for node in nodes if node.op == "row"]
            )
            self._read |= (kept := wanted - made.keys() - {"row_id"})
            columns = ", ".join(
                ["row_id", *sorted(kept), *(f"{text} as {name}" for name, text in made.items())]
            )
            parts.append(
                f"layer_{number} as {'' if is_read_twice else 'not '}materialized (\n select "
                f"{columns}\n from {before} {' '.join(joins)})"
            )
            is_read_twice = nodes[0].op == "group"
        chain = ",\n".join([f"layer_0 as not materialized (from {identifier(source)})", *reversed(parts)])
        return Sql(f"with {chain}\nselect row_id, {', '.join(last)} from layer_{len(layers)}")

    def _made(self, node: _Node) -> Iterator[tuple[str, str]]:
        name = f"n{node.number}"
        if node.op == "row":
            yield from (
                (f"{name}_{field}", f"t{node.number}.{field}") for field in sorted(self._fields[node])
            )
        elif node.op == "group":
            yield name, f"g{node.args[0].number}.{name}_sum"
        else:
            yield name, self._computed(node)
        if self._explains:
            own = f"g{node.args[0].number}.{name}_cause" if node.op == "group" else self._cause(node)
            yield f"{name}_why", f"coalesce({self._why(node.args[0])}, {own})" if node.op == "group" else own

    def _join(self, node: _Node) -> str:
        matches = [f"t{node.number}.key_{place} = {self._value(key)}" for place, key in enumerate(node.args)]
        return (
            f"\n left join {identifier(node.detail)} as t{node.number} on {' and '.join(matches) or 'true'}"
        )

    def _sums(self, nodes: Sequence[_Node], before: str) -> list[str]:
        joins = []
        for key in dict.fromkeys(node.args[0] for node in nodes):
            sums = []
            for node in (node for node in nodes if node.args[0] is key):
                sums.append(
                    f"{_OVER_A_GROUP[node.detail].format(self._value(node.args[1]))} as n{node.number}_sum"
                )
                if self._explains:
                    sums.append(f"arg_min({self._why(node.args[1])}, row_id) as n{node.number}_cause")
            group, value = f"g{key.number}", self._value(key)
            joins.append(
                f"\n left join (select {value} as key, {', '.join(sums)} from {before} group by 1) as "
                f"{group} on {group}.key = {value}"
            )
        return joins

    def _column(self, name: str) -> str:
        self._read.add(name)
        return name

    def _value(self, node: _Node) -> str:
        return self._column(f"n{node.number}") if node in self._columns else self._computed(node)

    def _computed(self, node: _Node) -> str:
        op, detail = node.op, node.detail
        if op == "field":
            self._fields[node.args[0]].add(detail)
            return self._column(f"n{node.args[0].number}_{detail}")
        if op in ("required", "in_row"):
            return self._value(node.args[0])
        values = list(map(self._value, node.args))
        if op in _INFIX:
            return "(" + f" {op} ".join(values) + ")"
        match op, values:
            case "constant", _:
                return literal(detail)
            case "nothing", _:
                return f"null::{_TYPES[node.type]}"
            case "input", _:
                return self._column(detail)
            case "min" | "max", _:
                # DuckDB's own pass over a null.
                function = "least" if op == "min" else "greatest"
                return f"if({' + '.join(values)} is null, null, {function}({', '.join(values)}))"
            case "if", [condition, then, otherwise]:
                return f"case {condition} when true then {then} when false then {otherwise} end"
            case "cases", [selector, *choices]:
                arms = (
                    f"when {literal(label)} then {own}" for label, own in zip(detail, choices, strict=True)
                )
                return f"case {selector} {' '.join(arms)} end"
            case "bucket", [value]:
                return f"if({value} is null, null, {_bucket(value, detail)})"
            case "rounded", [value, size]:
                how, unit = detail
                scale, noise = (
                    f"* {unit.denominator} / {unit.numerator}",
                    f"{size} * {literal(_NOISE / float(unit))}",
                )
                count = {
                    "round": "floor({} + 0.5 + {})",
                    "round_down": "floor({} + {})",
                    "round_up": "ceil({} - {})",
                }[how]
                units = count.format(f"abs({value}) {scale}", noise)
                return f"(sign({value}) * {units} * {unit.numerator} / {unit.denominator} + 0)"
        return {
            "snapped": "round({0}, (12 - floor(log10(least(greatest({1}, 1e-30), 1e30))))::integer)",
            "as_text": "if({0} = floor({0}) and abs({0}) < 1e15, try_cast({0} as bigint)::varchar, {0}::varchar)",
            "nonzero": "nullif({0}, 0)",
            "power": "if({0} > 0 or ({0} = 0 and {1} > 0), pow(abs({0}), if({0} = 0, 1, {1})), null)",
            "finite": "if(abs({0}) < 1e13, {0}, null)",
            "blank": "({0} is null)",
            "or_else": "coalesce({0}, {1})",
            "not": "(not {0})",
            "abs": "abs({0})",
            "lower": "lower({0})",
        }[op].format(*values)

    def _why(self, node: _Node) -> str:
        return self._column(f"n{node.number}_why") if node in self._columns else self._cause(node)

    def _cause(self, node: _Node) -> str:
        if node.op == "in_row":
            return self._why(node.args[1])
        if not node.args or node.op == "blank":
            return "null::varchar"
        if node.op == "required":
            shown = (self._value(own) for own in node.args[1:])
            causes = ", ".join(map(self._why, node.args))
            parts = [
                f"regexp_replace({next(shown)}::varchar, '[.]0$', '')" if text is None else literal(text)
                for text in node.detail
            ]
            return f"if({self._value(node.args[0])} is null, coalesce({causes}, concat({', '.join(parts)})), null)"
        first, *others = map(self._why, node.args)
        if node.op in ("if", "cases"):
            labels = (True, False) if node.op == "if" else node.detail
            taken = " ".join(
                f"when {literal(label)} then {cause}" for label, cause in zip(labels, others, strict=True)
            )
            others = [f"case {self._value(node.args[0])} {taken} end"]
        return f"coalesce({', '.join([first, *others])})"
