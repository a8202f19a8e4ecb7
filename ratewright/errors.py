"""Faults that a user can mend, and help with their wording. Each message gives the cause and the remedy."""

from collections.abc import Iterable
from datetime import date
from difflib import get_close_matches


class RatewrightError(Exception):
    """The base of every error that a user can mend. Its message gives the cause and the remedy."""

    exit_code = 2


class ConfigError(RatewrightError):
    """`filing.toml` cannot be read, or contradicts itself or the data."""


class InputError(RatewrightError):
    """An input file is missing, unreadable or ambiguous."""


class AssumptionError(RatewrightError, ValueError):
    """A method cannot work with the data or the assumptions that it was given."""


class CheckFailedError(RatewrightError):
    """A blocking check failed, or could not be evaluated."""

    exit_code = 1


class PassingError(RatewrightError):
    """A fault that may be gone at the next attempt. No other is tried again."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or nothing if none is near.

    >>> suggestion("premum", ["premium", "claims"])
    " Did you mean 'premium'?"
    """
    by_folded = {name.casefold(): name for name in known}
    near = get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.55)
    return f" Did you mean {by_folded[near[0]]!r}?" if near else ""


def listing(values: Iterable[object], most: int = 8) -> str:
    """The first few values, for a message.

    >>> listing(range(5), most=3)
    '0, 1, 2 and 2 more'
    """
    texts = [str(value)[:60] for value in values]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def show_setting(value: object) -> str:
    """A value as `filing.toml` would spell it, to ten significant digits."""
    match value:
        case bool():
            return str(value).lower()
        case float():
            return f"{value:.10g}"
        case str():
            return f'"{value}"'
        case date():
            return value.isoformat()
        case list() | tuple():
            return "[" + ", ".join(map(show_setting, value)) + "]"
        case dict():
            return "{ " + ", ".join(f"{key} = {show_setting(item)}" for key, item in value.items()) + " }"
    return str(value)
