"""Makes text safe to print."""

import re


def printable(text: str) -> str:
    """Without the control characters by which a file's text could command the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)
