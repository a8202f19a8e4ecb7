"""Proposes the columns that tell a policy's risks apart, and their match among the claims."""

import re
from itertools import combinations

import pandas as pd

from ratewright.drafting.columns import IDENTIFYING_SHARE, Mapping, _free
from ratewright.drafting.profiles import Profile
from ratewright.intake.headers import fold

_NUMBERING = re.compile(r"(?i)veh|car|auto|unit|loc|risk|item|bldg|building|site|object|driver|vin|plate|seq")
_OF_A_NUMBER = re.compile(r"(?i)(no|nr|nbr|num|number|id|seq|vin|plate)\W*$|^id|#")
_MOST_CANDIDATES = 12


def _propose_risk(
    policies: list[Profile], ours: Mapping, claims: list[Profile], theirs: Mapping
) -> dict[Profile, Profile | None]:
    """Each column of the risk, with the claims' column for it. Empty if policies have one row for a term."""
    if "policy_id" not in ours:
        return {}
    keys = [
        ours[name].cells
        for name in ("policy_id", "effective_date", "year", "transaction_date", "coverage")
        if name in ours
    ]
    # Exact copies are no second risk.
    is_new = ~pd.concat([profile.cells for profile in policies], axis=1).duplicated()

    def repeats(*columns: Profile) -> int:
        return int(
            pd.concat([*keys, *(column.cells for column in columns)], axis=1)[is_new].duplicated().sum()
        )

    if (repeated := repeats()) < max(2, 0.002 * len(is_new)):
        return {}
    free = [p for p in _free(policies, ours) if p.levels > 1 and not (p._has_fractions or p.typical_date)]
    matches = {profile: _on_claims(profile, ours, claims, theirs) for profile in free}
    # A column that the claims lack places none, so it is proposed only if it is named as a risk's number.
    ranked = sorted(
        (p for p in free if matches[p] or _is_numbering(p)),
        key=lambda p: (not matches[p], not _is_numbering(p)),
    )
    for size in (1, 2, 3):
        for columns in combinations(ranked[:_MOST_CANDIDATES], size):
            if repeats(*columns) <= (1 - IDENTIFYING_SHARE) * repeated:
                return {column: matches[column] for column in columns}
    return {}


def _is_numbering(profile: Profile) -> bool:
    """Such a column says which risk it is, and nothing about it."""
    is_named = _NUMBERING.search(profile.title) and _OF_A_NUMBER.search(profile.title)
    return bool(
        is_named or fold(profile.title) in ("vehicle", "location", "unit", "item", "risk", "building")
    )


def _on_claims(profile: Profile, ours: Mapping, claims: list[Profile], theirs: Mapping) -> Profile | None:
    """The column of the same name, or else one whose values the claims' policies have."""
    if named := [other for other in claims if fold(other.title) == fold(profile.title)]:
        return named[0]
    if "policy_id" not in theirs:
        return None
    known = pd.MultiIndex.from_arrays([ours["policy_id"].cells, profile.cells])
    is_known = theirs["policy_id"].cells.isin(ours["policy_id"].filled)
    for other in _free(claims, theirs):
        pairs = pd.MultiIndex.from_arrays([theirs["policy_id"].cells, other.cells])[
            is_known & other.cells.notna()
        ]
        # Small numbers agree by chance, so they must be named alike too.
        is_telling = other.numbers is None or (_is_numbering(profile) and _NUMBERING.search(other.title))
        if is_telling and other.levels > 1 and len(pairs) and pairs.isin(known).mean() >= 0.9:
            return other
    return None
