"""Reads a manual's formula into a tree of a closed arithmetic. Nothing in it is ever run as Python or as SQL."""

import ast
import re
import warnings
from collections.abc import Iterator

from ratewright.errors import ConfigError, listing, suggestion

_MOST_CHARACTERS, _MOST_NESTING = 2_000, 40
_ARGUMENTS = {
    "if": (3, 3),
    "min": (1, 30),
    "max": (1, 30),
    "sum": (1, 1),
    "abs": (1, 1),
    "power": (2, 2),
    "round": (1, 2),
    "round_up": (1, 2),
    "round_down": (1, 2),
    "blank": (1, 1),
}
"""Each function, with the fewest and the most that it takes."""
_OPERATORS: dict[type, str] = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.And: "and", ast.Or: "or"},
    **{ast.Eq: "=", ast.NotEq: "<>", ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="},
}
_SPELLINGS = {"=": "==", "<>": "!=", "×": "*", "−": "-", "÷": "/", "≤": "<=", "≥": ">=", "≠": "!="}
_TOKEN = re.compile(r"""'[^']*'|"[^"]*"|[<>!=]=|<>|(?i:\b(?:if(?=\s*\()|and|or|not|in)\b)|[=×−÷≤≥≠#\s]""")
_PLACEHOLDER = re.compile(r"\{\s*([^{}]*?)\s*\}")


def _as_python(token: re.Match[str]) -> str:
    text = token[0]
    if text[0] in "'\"":
        return repr(text[1:-1])
    # Python would pass over the rest of the line as a comment.
    return (
        "?"
        if text == "#"
        else " "
        if text.isspace()
        else _SPELLINGS.get(text, text.lower().replace("if", "if_"))
    )


def _parse(text: str) -> ast.expr:
    """
    >>> ast.unparse(_parse("IF(zone = 'A' AND age <> 1, 2 × rate, 0)"))
    "if(zone == 'A' and age != 1, 2 * rate, 0)"
    """
    if len(text) > _MOST_CHARACTERS:
        raise ConfigError(f"the formula has more than {_MOST_CHARACTERS:,} characters. Split it into steps")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(_TOKEN.sub(_as_python, text).strip(), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise ConfigError(
            f"{text[:80]!r} is no formula. Check its brackets; write 5% as 0.05, 1,000 as 1000, and text in 'quotes'"
        ) from None
    _check(tree, 1)
    return tree


def _check(node: ast.expr, depth: int) -> None:
    if depth > _MOST_NESTING:
        raise ConfigError(
            f"the formula nests or chains more than {_MOST_NESTING} operations. Split it into steps"
        )
    match node:
        case ast.Name() | ast.Attribute(value=ast.Name()) | ast.Constant(value=str()):
            return
        case ast.Constant(value=int() | float() as number) if abs(number) < 1e13:
            return
        case ast.Call(func=ast.Name() as function, args=inner, keywords=[]):
            name = function.id = function.id.lower().replace("if_", "if")
            if name not in _ARGUMENTS:
                raise ConfigError(
                    f"there is no function {name}.{suggestion(name, _ARGUMENTS)} There are {listing(_ARGUMENTS, 20)}"
                )
            fewest, most = _ARGUMENTS[name]
            if not fewest <= len(inner) <= most:
                raise ConfigError(
                    f"{name} takes {fewest if fewest == most else f'{fewest} to {most}'} arguments, not {len(inner)}"
                )
        case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
            inner = [left, right]
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() | ast.Not(), operand=operand):
            inner = [operand]
        case ast.BoolOp(values=inner):
            pass
        case ast.Compare(left, [ast.In() | ast.NotIn()], [ast.List(listed) | ast.Tuple(listed)]) if listed:
            inner = [left, *listed]
        case ast.Compare(left, ops, others) if all(type(op) in _OPERATORS for op in ops):
            inner = [left, *others]
        case _:
            raise ConfigError(
                f"{ast.unparse(node)[:80]!r} is not part of a manual's arithmetic, which has + - * /, comparisons, "
                f"in [...], and, or, not, and {listing(_ARGUMENTS, 20)}"
            )
    for own in inner:
        _check(own, depth + 1)


def _names_in(tree: ast.AST) -> Iterator[str]:
    """Of the inputs and steps that it uses."""
    match tree:
        case ast.Name(name) | ast.Attribute(attr=name):
            yield name
        case ast.Constant(value=str() as text):
            yield from _PLACEHOLDER.findall(text)
        case _:
            for inner in tree.args if isinstance(tree, ast.Call) else ast.iter_child_nodes(tree):
                yield from _names_in(inner)
