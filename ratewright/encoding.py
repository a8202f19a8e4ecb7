"""Finds a text file's encoding."""

import codecs
import re

from ratewright.errors import InputError

FALLBACK = "cp1252"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UTF8_LETTER = re.compile(rb"[\xc2-\xc5\xce-\xd1][\x80-\xbf]|[\xe2-\xe9][\x80-\xbf]{2}")


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, declare."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:2000:2], head[1:2000:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return None


def holds_utf8(content: bytes) -> bool:
    """Whether text that failed as UTF-8 is partly UTF-8, so that no code page reads it rightly."""
    return _UTF8_LETTER.search(content) is not None


def decode(content: bytes, name: str) -> str:
    """A small file's text."""
    marked = marked_encoding(content)
    for encoding in [marked] if marked else ["utf-8", FALLBACK]:
        try:
            return content.decode(encoding)
        except UnicodeDecodeError:
            if holds_utf8(content):
                break
    raise InputError(f"{name} is not text in one encoding. Save it as UTF-8.")
