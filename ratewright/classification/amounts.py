"""The amounts that levels such as "$100,000", "250k" and "1,000 to under 5,000" stand for."""

import re

_NUMBER = re.compile(
    r"(\d{1,3}(?:[,' _]\d{3})+|\d{1,3}(?:\.\d{3}){2,}|\d+)(\.\d+)?\s*(k|mm|m|million)?(?![a-z])",
    re.IGNORECASE,
)
_SCALES = {"k": 1e3, "m": 1e6, "mm": 1e6, "million": 1e6}


def _amounts_in(level: str) -> list[float]:
    """
    >>> _amounts_in("$100,000"), _amounts_in("25/50"), _amounts_in("CSL 1.5M"), _amounts_in("none")
    ([100000.0], [25.0, 50.0], [1500000.0], [])
    """
    return [
        float(re.sub(r"\D", "", whole) + fraction) * _SCALES.get(scale.lower(), 1)
        for whole, fraction, scale in _NUMBER.findall(level)
    ]


def _plain_amount(level: str) -> float | None:
    """If the level is one amount and no more. A percentage is none.

    >>> _plain_amount("€ 250k"), _plain_amount("25/50"), _plain_amount("2%")
    (250000.0, None, None)
    """
    amounts = _amounts_in(level)
    return amounts[0] if len(amounts) == 1 and not _NUMBER.sub("", level).strip("$€£ ") else None
