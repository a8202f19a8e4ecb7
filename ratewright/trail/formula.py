"""Formulas as data. One is a number, the dotted path of a figure, or `[operator, operand, operand]`."""

import operator
from collections.abc import Callable, Iterator
from typing import Any

Formula = Any
OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
    "min": min,
    "max": max,
}
_BINDING = {"+": 1, "-": 1, "*": 2, "/": 2, "^": 3}
_PRINTED = {"+": " + ", "-": " − ", "*": " × ", "/": " / ", "^": " ^ "}


def paths_in(formula: Formula) -> Iterator[str]:
    if isinstance(formula, str):
        yield formula
    elif isinstance(formula, list):
        for operand in formula[1:]:
            yield from paths_in(operand)


def evaluate(formula: Formula, value_of: Callable[[str], float]) -> float:
    """The formula's value.

    >>> evaluate(["*", 2, ["+", "a", 1]], {"a": 4.0}.get)
    10.0
    """
    if isinstance(formula, list):
        return float(OPERATORS[formula[0]](*(evaluate(operand, value_of) for operand in formula[1:])))
    return value_of(formula) if isinstance(formula, str) else float(formula)


def spell(formula: Formula, name_of: Callable[[str], str], *, for_sheet: bool = False) -> str:
    """The formula as a reader sees it, or as a spreadsheet does.

    >>> formula = ["/", "a", ["-", 1, ["min", "b", 0.5]]]
    >>> spell(formula, str), spell(formula, str.upper, for_sheet=True)
    ('a / (1 − min(b, 0.5))', 'A/(1-MIN(B,0.5))')
    """

    def part(node: Formula, needed: int) -> str:
        if not isinstance(node, list):
            text = name_of(node) if isinstance(node, str) else f"{node:.{17 if for_sheet else 6}g}"
            return f"({text})" if needed and text.startswith("-") else text
        sign, left, right = node
        if sign not in _BINDING:
            name, comma = (sign.upper(), ",") if for_sheet else (sign, ", ")
            return f"{name}({part(left, 0)}{comma}{part(right, 0)})"
        binding = _BINDING[sign]
        text = (sign if for_sheet else _PRINTED[sign]).join(
            [part(left, binding + (sign == "^")), part(right, binding + (sign in "-/^"))]
        )
        return f"({text})" if binding < needed else text

    return part(formula, 0)
