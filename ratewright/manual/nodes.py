"""A manual's arithmetic as a graph in which equal parts are one node. A value that cannot be worked out is null."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

from ratewright.errors import ConfigError

_Type = Literal["number", "text", "condition", "row"]
_MOST_NODES = 40_000
_NOISE = 2e-14
"""Binary arithmetic misses a decimal result by less than this share of the terms that went into it."""
_EXACT = ("constant", "input", "or_else", "field", "rounded", "snapped")
"""Operations whose result is the binary number nearest to a decimal one."""
_TERMS = {
    **dict.fromkeys(("+", "-", "*", "/", "min", "max", "abs"), slice(None)),
    **dict.fromkeys(("if", "cases"), slice(1, None)),
    **dict.fromkeys(("required", "in_row", "nonzero"), slice(1)),
}
"""The arguments whose noise an operation's result carries."""


@dataclass(frozen=True, eq=False)
class _Node:
    op: str
    args: tuple["_Node", ...]
    detail: Any
    type: _Type
    number: int
    """Above those of its arguments."""

    @property
    def is_constant(self) -> bool:
        return self.op == "constant"


class _Graph:
    def __init__(self) -> None:
        self._nodes: dict[tuple[Any, ...], _Node] = {}
        self._sizes: dict[_Node, _Node] = {}

    def node(self, op: str, kind: _Type, *args: _Node, detail: Any = None) -> _Node:
        if (key := (op, kind, detail, args)) not in self._nodes:
            if len(self._nodes) >= _MOST_NODES:
                raise ConfigError(
                    f"the manual comes to more than {_MOST_NODES:,} operations over its coverages and "
                    "perils. Simplify it"
                )
            self._nodes[key] = _Node(op, args, detail, kind, len(self._nodes))
        return self._nodes[key]

    def constant(self, value: float | str | bool) -> _Node:
        if isinstance(value, str | bool):
            return self.node("constant", "text" if isinstance(value, str) else "condition", detail=value)
        return self.node("constant", "number", detail=float(value))

    def nothing(self, kind: _Type) -> _Node:
        return self.node("nothing", kind)

    def arithmetic(self, op: str, first: _Node, second: _Node | float, where: str = "") -> _Node:
        second = second if isinstance(second, _Node) else self.constant(second)
        if op in "*/" and second.is_constant and second.detail == 1:
            return first
        if op == "/" and not (second.is_constant and second.detail):
            second = self.required(self.node("nonzero", "number", second), f"{where} divides by zero")
        return self.node(op, "number", first, second)

    def total(self, terms: Iterable[_Node]) -> _Node:
        first, *rest = terms
        for term in rest:
            first = self.arithmetic("+", first, term)
        return first

    def required(self, value: _Node, *why: str | _Node) -> _Node:
        """The same value, with the reason to give where it is null. That is text, with values put in."""
        shown = [part for part in why if isinstance(part, _Node)]
        texts = tuple(None if isinstance(part, _Node) else part for part in why)
        return self.node("required", value.type, value, *shown, detail=texts)

    def either(self, condition: _Node, then: _Node, otherwise: _Node) -> _Node:
        if condition.is_constant:
            return then if condition.detail else otherwise
        return self.node("if", then.type, condition, then, otherwise)

    def cases(self, selector: _Node, choices: Mapping[Any, _Node]) -> _Node:
        """Null where the selector is none of them."""
        return self.node(
            "cases", next(iter(choices.values())).type, selector, *choices.values(), detail=tuple(choices)
        )

    def folded(self, text: _Node) -> _Node:
        if text.op == "cases" and all(choice.is_constant for choice in text.args[1:]):
            return self.node(
                "cases", "text", text.args[0], *map(self.folded, text.args[1:]), detail=text.detail
            )
        return self.constant(text.detail.lower()) if text.is_constant else self.node("lower", "text", text)

    def joined(self, parts: Sequence[_Node]) -> _Node:
        texts = [self.node("as_text", "text", part) if part.type == "number" else part for part in parts]
        if all(text.is_constant for text in texts):
            return self.constant("".join(text.detail for text in texts))
        return self.node("||", "text", *texts)

    def compared(self, op: str, first: _Node, second: _Node) -> _Node:
        """Text without regard to its case, and numbers as the decimals that they stand for."""
        first, second = map(self.folded if first.type == "text" else self.snapped, (first, second))
        if first.is_constant and second.is_constant and op in ("=", "<>"):
            return self.constant((first.detail == second.detail) == (op == "="))
        return self.node(op, "condition", first, second)

    def snapped(self, value: _Node) -> _Node:
        inner = value
        while inner.op in ("required", "in_row"):
            inner = inner.args[0]
        return (
            value
            if inner.op in _EXACT or inner.detail == "distinct" or value.type != "number"
            else self.node("snapped", "number", value, self._size(value))
        )

    def rounded(self, value: _Node, unit: float, how: str = "round") -> _Node:
        """To a multiple of the unit, half away from zero. What is within the noise of a half or a multiple is on it."""
        return self.node("rounded", "number", value, self._size(value), detail=(how, Fraction(repr(unit))))

    def _size(self, value: _Node) -> _Node:
        """Of the terms that went into a value. It exceeds the value's own where some cancelled."""
        waiting = [value]
        while waiting:
            node = waiting[-1]
            inner = node.args[_TERMS.get(node.op, slice(0))]
            if lacking := [own for own in inner if own not in self._sizes]:
                waiting += lacking
                continue
            sizes = [self._sizes[own] for own in inner]
            if node.is_constant:
                size = self.constant(abs(node.detail))
            elif node.op not in ("+", "-") and all(
                own.is_constant or (size.args == (own,) and size.op == "abs")
                for own, size in zip(inner, sizes, strict=True)
            ):
                size = self.node("abs", "number", node)
            elif node.op in ("if", "cases"):
                size = self.node(node.op, "number", node.args[0], *sizes, detail=node.detail)
            elif len(sizes) == 1:
                size = sizes[0]
            elif node.op == "/":
                size = self.node(
                    "/",
                    "number",
                    self.node("*", "number", *sizes),
                    self.node("*", "number", inner[1], inner[1]),
                )
            else:
                size = self.node({"-": "+", "min": "max"}.get(node.op, node.op), "number", *sizes)
            self._sizes[waiting.pop()] = size
        return self._sizes[value]


def _has_groups(nodes: Iterable[_Node]) -> bool:
    """Whether a row's values rest on other rows."""
    seen = list(known := set(nodes))
    for node in seen:
        seen += (new := set(node.args) - known)
        known |= new
    return any(node.op == "group" for node in seen)
