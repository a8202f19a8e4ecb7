"""Proposes the coverages of two extracts: from a column that names them in both, or a premium column for each."""

import re
from dataclasses import dataclass, field
from typing import Any

from ratewright.drafting.profiles import Profile
from ratewright.intake.headers import fold
from ratewright.slugs import _slug

_NAMING = re.compile(r"(cov|cvg|cover|coverage|guarantee|garantie)(code|cd|type|name|id)?")
_PREMIUM = re.compile(r"(written|gross|annual)?prem(ium)?(amount|amt)?|^g?wp|g?wp$")
_MOST = 30


@dataclass(frozen=True)
class _Coverages:
    of_claims: Profile
    of_policies: Profile | None = None
    """None if each has its own premium columns."""
    keys: dict[str, dict[str, Any]] = field(default_factory=dict)
    """Each one's name, with its dotted keys."""
    premiums: list[Profile] = field(default_factory=list)


def _propose_coverages(policies: list[Profile], claims: list[Profile]) -> _Coverages | None:
    labels = sorted(
        (p for p in claims if 0 < p.levels <= _MOST), key=lambda p: not _NAMING.fullmatch(fold(p.title))
    )
    for ours in (p for p in policies if 1 < p.levels <= _MOST and _NAMING.fullmatch(fold(p.title))):
        values = {text.strip().lower(): text.strip() for text in ours.filled.value_counts().index[::-1]}
        for theirs in labels:
            if theirs.filled.str.strip().str.lower().isin(values).mean() > 0.5 and _is_on_rows(ours, theirs):
                return _Coverages(
                    theirs,
                    ours,
                    {_name(value): _filters(value, ours, theirs) for value in sorted(values.values())},
                )
    premiums = {
        p: _PREMIUM.sub("", fold(p.title))
        for p in policies
        if _PREMIUM.search(fold(p.title)) and p.numbers is not None
    }
    for theirs in labels:
        values = {text.strip().lower(): text.strip() for text in theirs.filled.unique()}
        columns = {value: _premiums_of(fold(value), premiums) for value in sorted(values.values())}
        taken = [column for own in columns.values() for column in own]
        if sum(map(bool, columns.values())) > 1 and len(set(taken)) == len(taken):
            keys = {
                _name(value): {
                    "policies.columns.premium": [column.title for column in own] if own[1:] else own[0].title,
                    f"claims.filter.{theirs.title}": value,
                }
                for value, own in columns.items()
                if own
            }
            return _Coverages(theirs, None, keys, taken)
    return None


def _is_on_rows(ours: Profile, theirs: Profile) -> bool:
    """Small numbers agree by chance, so they must be named alike too."""
    return ours.numbers is None or bool(_NAMING.fullmatch(fold(theirs.title)))


def _premiums_of(label: str, premiums: dict[Profile, str]) -> list[Profile]:
    exact = [column for column, rest in premiums.items() if rest == label]
    return exact or [column for column, rest in premiums.items() if len(rest) >= 3 and rest[:3] == label[:3]]


def _name(value: str) -> str:
    return value if re.fullmatch(r"\w([\w +-]{0,58}\w)?", value) else _slug(value)[:60]


def _filters(value: str, ours: Profile, theirs: Profile) -> dict[str, str]:
    is_own_name = _name(value) == value
    return (
        {}
        if is_own_name
        else {f"policies.filter.{ours.title}": value, f"claims.filter.{theirs.title}": value}
    )
