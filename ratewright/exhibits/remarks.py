"""Warnings as a regulator reads them: what was found, without the config's keys or advice on setting them."""

import re

from ratewright.config import Config, _all_keys
from ratewright.exhibits.labels import _phrase, _spelled, _split_scopes

_VERBS = (
    "add|allow|check|choose|compare|consider|de-trend|drop|export|extend|fill|find|fit|give|group|ignore|keep|leave"
    "|list|loosen|lower|make|map|mark|mend|name|price|put|raise|rely|remove|rename|run|see|select|set|spell|state"
    "|supply|tell|try|use|value|write"
)
_ADVICE = re.compile(
    rf"((or|and|otherwise),? )?((if|unless|to|under|of) [^:]*?, (and |or )?|here, )?({_VERBS}) (?!of )",
    re.IGNORECASE,
)
"""A clause that tells the filer what to do."""
_SUPPOSED = re.compile(r"(with |or )?\S+\.\w+ = ", re.IGNORECASE)
"""One that only says what another setting would give."""
_KEY = re.compile(
    r"(?P<article>\b(?:[Tt]he|[Aa]|fitted) )?\b(?P<scopes>(?:(?:coverages|parts|scenarios)\.[\w %+-]+?\.)*)"
    r"(?P<key>[a-z_]+\.[a-z_]+)(?P<rest>(?:\.\w+)*)(?: = \"?(?P<value>[\w.-]*\w)\"?)?"
)


def _for_the_reader(warning: str) -> str:
    """
    >>> _for_the_reader('claims: 1 row quarantined: no policy [no_policy]. Add it, or set claims.unmatched = "keep".')
    'Claims: 1 row quarantined: no policy.'
    >>> _for_the_reader("No trend is applied for trend.loss: a fit needs 3 years. Give trend.loss.")
    'No trend is applied for the loss trend: a fit needs 3 years.'
    """
    first, *others = re.split(r"(?<=[.?]) (?=[A-Z\[\d]|[a-z_]+\.[a-z])", warning)
    kept = [_finding(first) or first, *filter(None, map(_finding, others))]
    return " ".join(text[:1].upper() + text[1:] for text in map(_without_keys, kept))


def _finding(sentence: str) -> str:
    """A sentence up to its first clause of advice."""
    for start in (0, *(found.end() for found in re.finditer("[;:] ", sentence))):
        if _ADVICE.match(sentence, start) or _SUPPOSED.match(sentence, start):
            return sentence[: start - 2] + "." if start else ""
    return sentence


def _without_keys(text: str) -> str:
    def named(found: re.Match[str]) -> str:
        if found["key"] not in _all_keys():
            return found[0]
        phrase, names = _phrase(found["key"] + found["rest"]), _split_scopes(found["scopes"])[0]
        section, colon, rest = phrase.partition(": ")
        whose = f" of {', '.join(names)}" * bool(names) + f" ({found['value']})" * bool(found["value"])
        return (found["article"] or "the ") + (f"setting “{rest}” ({section})" if colon else phrase) + whose

    text = re.sub(r" \[[a-z_]+\](?=\.$)", lambda tag: tag[0] * (tag[0][2:-1] in Config.model_fields), text)
    text = re.sub(r"\[([a-z_]+)\]", lambda section: f"the {_phrase(section[1])}", text)
    text = re.sub(r"^[a-z]+(_[a-z]+)+(?= is left out)", lambda stage: _spelled(stage[0]), text)
    return _KEY.sub(named, re.sub(r"^scenarios\.([^.:]+):", r"The scenario \1:", text))
