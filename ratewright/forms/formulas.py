"""The formulas of a form: a closed arithmetic on the figures of the results. Nothing in one is ever run as code."""

import ast
import math
import re
from collections.abc import Callable
from dataclasses import dataclass

from ratewright.errors import ConfigError
from ratewright.trail.recording import Term, combine

_MOST_CHARACTERS = 600
_SIGNS: dict[type, str] = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/"}
_ARGUMENTS = {"first": range(2, 9), "given": range(3, 4), "min": range(2, 3), "max": range(2, 3)}


@dataclass(frozen=True)
class _Missing:
    """What the filing does not have. Whatever is worked out from it is missing too."""

    paths: tuple[str, ...]


_Value = Term | str | _Missing | None
"""None is for a line that does not apply."""
_Formula = Callable[[Callable[[str], _Value]], _Value]
"""Given what each path in braces stands for, its value."""


def _compiled(text: str) -> _Formula:
    """
    >>> _compiled("first({a}, 2) * (1 - {b})")({"a": _Missing(("a",)), "b": Term(0.25, "b")}.get).value
    1.5
    """
    paths: list[str] = []

    def as_name(found: re.Match[str]) -> str:
        paths.append(found[1].strip())
        return f" _{len(paths) - 1} "

    if len(text) > _MOST_CHARACTERS:
        raise ConfigError(f"the formula has more than {_MOST_CHARACTERS} characters. Split it into figures")
    source = re.sub(r"\{([^{}]+)\}", as_name, text).translate(str.maketrans("×−÷\n#", "*-/ ?"))
    try:
        return _node(ast.parse(source.strip(), mode="eval").body, paths)
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise ConfigError(
            f"{text[:80]!r} is no formula. One has numbers, 'text', {{paths}} in braces, + - * /, none, and the "
            "functions first(a, b), given({path}, a, b), min(a, b) and max(a, b)"
        ) from None


def _node(node: ast.expr, paths: list[str]) -> _Formula:
    match node:
        case ast.Constant(value=str() as text):
            return lambda _: text
        case ast.Constant(value=int() | float() as number) if abs(number) < 1e15:
            return lambda _: Term(float(number), float(number))
        case ast.Name("none"):
            return lambda _: None
        case ast.Name(name) if name in (names := {f"_{place}": path for place, path in enumerate(paths)}):
            return lambda look_up: look_up(names[name])
        case ast.UnaryOp(ast.USub(), operand):
            return _node(ast.BinOp(ast.Constant(0), ast.Sub(), operand), paths)
        case ast.BinOp(left, sign, right) if type(sign) in _SIGNS:
            a, b = _node(left, paths), _node(right, paths)
            return lambda look_up: _combined(_SIGNS[type(sign)], a(look_up), b(look_up))
        case ast.Call(ast.Name(name), arguments, []) if len(arguments) in _ARGUMENTS.get(name, ()):
            inner = [_node(argument, paths) for argument in arguments]
            return lambda look_up: _called(name, [own(look_up) for own in inner])
    raise ValueError


def _is_there(value: _Value) -> bool:
    return value is not None and not isinstance(value, _Missing)


def _called(name: str, values: list[_Value]) -> _Value:
    if name == "given":
        return values[1] if _is_there(values[0]) else values[2]
    return next(filter(_is_there, values), values[-1]) if name == "first" else _combined(name, *values)


def _combined(sign: str, left: _Value, right: _Value) -> _Value:
    """A ratio to nothing does not apply."""
    if isinstance(left, str) or isinstance(right, str):
        raise ConfigError(
            f"the text {left if isinstance(left, str) else right!r} stands where a number is needed"
        )
    if lacking := [side for side in (left, right) if isinstance(side, _Missing)]:
        return _Missing(tuple(path for side in lacking for path in side.paths))
    term = None if left is None or right is None else combine(sign, left, right)
    return term if term and math.isfinite(term.value) else None
