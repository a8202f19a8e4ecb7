"""Reads dates in their usual spellings, and settles the order of day and month from the file itself."""

import re
import unicodedata
from collections.abc import Collection
from datetime import date, timedelta
from functools import lru_cache

TIME_OF_DAY = r"(?i)[ T_:,]+[0-9]{1,2}:[0-9]{2}(:[0-9]{2}([.,][0-9]+)?)? ?([ap]m)? ?(z|utc|[+-][0-9:]{2,5})?$"
"""Dropped before a date is read: the day counts as written, whatever its time zone."""

CENTURY_PIVOT = 70
_EXCEL_DAY_ZERO = date(1899, 12, 30)
_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {name[:n]: i for i, name in enumerate(_MONTHS.split(), 1) for n in (3, 4, None)}
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]* ")


@lru_cache(maxsize=2**15)
def parse_date(text: str, order: str) -> date | None:
    """The date that `text` spells. `order` matters only where the spelling leaves it open.

    >>> [str(parse_date(text, "dmy")) for text in ("03/04/2020", "20200403", "3 Apr 20", "43924")]
    ['2020-04-03', '2020-04-03', '2020-04-03', '2020-04-03']
    """
    text = _WEEKDAY.sub("", unicodedata.normalize("NFKC", text).strip().lower())
    if re.fullmatch(r"[1-9][0-9]{4}([.,][0-9]+)?", text):
        return _plausible(_EXCEL_DAY_ZERO + timedelta(int(text[:5])))
    if re.fullmatch(r"[0-9]{8}(\.0+)?", text):
        return _build(text[:4], text[4:6], text[6:8]) or _in_order([text[:2], text[2:4], text[4:8]], order)
    if not re.fullmatch(r"[0-9a-z ./,\-]+", text):
        return None
    parts = re.findall(r"[0-9]+|[a-z]+", re.sub(r"(?<=[0-9])(st|nd|rd|th)\b", "", text))
    words = [part for part in parts if part.isalpha()]
    if len(parts) != 3 or len(words) > 1:
        return None
    if not words:
        return _build(*parts) if len(parts[0]) == 4 else _in_order(parts, order)
    first, last = (part for part in parts if part != words[0])
    year, day = (first, last) if len(first) == 4 else (last, first)
    return _build(year, str(_MONTH_NUMBERS.get(words[0], 0)), day)


def _period_end(text: str) -> date | None:
    """The last day of a month or a quarter, as valuations are often written.

    >>> {str(_period_end(text)) for text in ("202312", "2023-12", "12/2023", "Dec 2023", "2023Q4", "Q4 2023")}
    {'2023-12-31'}
    """
    text, year = unicodedata.normalize("NFKC", text).strip().lower(), "(?P<year>(?:19|20|21)[0-9]{2})"
    for pattern in (
        rf"{year}(?P<part>[0-9]{{2}})(\.0+)?",
        rf"{year}[-/ _]?m?(?P<part>(?<![0-9])[0-9]{{1,2}}|q[1-4]|[a-z]{{3,9}})",
        rf"{year}\.(?P<part>[0-9]{{2}})",
        rf"(?P<part>[0-9]{{1,2}}(?![0-9])|q[1-4]|[a-z]{{3,9}})[-/. _]?{year}",
    ):
        if found := re.fullmatch(pattern, text):
            part = found["part"]
            month = int(part) if part.isdigit() else _MONTH_NUMBERS.get(part) or 3 * "1234".find(part[-1]) + 3
            return _plausible(_month_end(int(found["year"]), month)) if 1 <= month <= 12 else None
    return None


def order_evidence(texts: Collection[str]) -> dict[str, str]:
    """A spelling that only "dmy" reads, one that only "mdy" reads, and one ("either") that both read differently."""
    evidence: dict[str, str] = {}
    for text in sorted(texts):
        day_first, month_first = parse_date(text, "dmy"), parse_date(text, "mdy")
        if day_first != month_first:
            evidence.setdefault(
                "either" if day_first and month_first else "dmy" if day_first else "mdy", text
            )
    return evidence


def date_in_name(name: str) -> date | None:
    """The valuation date that a file's name carries: a quarter, a day or a month.

    >>> str(date_in_name("claims_2020Q1.csv")), str(date_in_name("2020-02/claims.csv"))
    ('2020-03-31', '2020-02-29')
    """
    year = r"(?<![0-9])((?:19|20)[0-9]{2})"
    if found := re.search(year + r"[-_ ]?q([1-4])", name, re.IGNORECASE):
        return _month_end(int(found[1]), 3 * int(found[2]))
    if found := re.search(r"q([1-4])[-_ ]?((?:19|20)[0-9]{2})", name, re.IGNORECASE):
        return _month_end(int(found[2]), 3 * int(found[1]))
    if found := re.search(year + r"[-_]?(0[1-9]|1[0-2])(?:[-_]?([0-3][0-9]))?(?![0-9])", name):
        return _build(*found.groups()) if found[3] else _month_end(int(found[1]), int(found[2]))
    return None


def _month_end(year: int, month: int) -> date:
    return date(year + month // 12, month % 12 + 1, 1) - timedelta(1)


def _in_order(parts: list[str], order: str) -> date | None:
    return _build(*(parts[order.index(letter)] for letter in "ymd"))


def _build(year: str, month: str, day: str) -> date | None:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    century = 0 if len(year) == 4 else 2000 if int(year) < CENTURY_PIVOT else 1900
    try:
        return _plausible(date(century + int(year), int(month), int(day)))
    except ValueError:
        return None


def _plausible(day: date) -> date | None:
    # 1900-01-01 and 9999-12-31 are what systems write when they have no date.
    return day if 1901 <= day.year <= 2150 else None
