"""Makes text safe to print."""

import codecs
import io
import re
import sys
import unicodedata

_PLAINER = {
    "−": "-",
    "–": "-",
    "—": "-",
    "→": "->",
    "←": "<-",
    "≤": "<=",
    "≥": ">=",
    "≈": "~",
    "×": "x",
    "÷": "/",
}
_PLAINER |= {"Σ": "sum", "Π": "product", "√": "sqrt", "’": "'", "‘": "'", "“": '"', "”": '"', "…": "..."}


def printable(text: str) -> str:
    """Without the control characters by which a file's text could command the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)


def _print_in_any_encoding() -> None:
    """Redirected output on Windows is in cp1252, which has no minus sign."""
    codecs.register_error("ratewright", _plainer)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="ratewright")


def _plainer(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    sign = error.object[error.start]
    name = unicodedata.name(sign, "")
    greek = name.split()[-1].lower() if name.startswith("GREEK") else None
    return _PLAINER.get(sign) or greek or sign.encode("ascii", "backslashreplace").decode(), error.start + 1
