"""Proposes which of their columns is which of ours: by name first, then by content."""

import re
from collections.abc import Iterable, Sequence

import pandas as pd

from ratewright.drafting.profiles import Profile
from ratewright.errors import InputError, listing
from ratewright.intake.experience_file import EXPERIENCE_FIELDS
from ratewright.intake.fields import Field
from ratewright.intake.headers import fold
from ratewright.intake.schemas import _CLAIM_COUNT, CLAIM_FIELDS, POLICY_FIELDS, TRANSACTION_FIELDS

Mapping = dict[str, Profile]
IDENTIFYING_SHARE = 0.95
_SUMMED = ("year", "earned_premium", "exposure")
_PREMIUM = r"pr[eäiêé]+m|^prim[ae]|beitrag|cotisation|składk"
_LOSS = r"incur|paid|pay|amount|amt|cost|loss|claim|betrag|montant|importe"
_COUNT = (
    r"(?<!dis)(?<!ac)count(?![ry])|anzahl|(^|_|\b)(n|nb|num|no|nr)[_ .]?(of)?[_ ]?(claims?|clm|loss(es)?|sin)$"
    r"|(claim|clm)s?[_ .]?(nb|num|n|cnt|freq)$"
)
_MONEY = (
    r"prem|paid|pay|incur|reserve|outstand|amount|amt|cost|expense|alae|dcc|fee|tax|salv|subro|recov|refund|commission"
    r"|deduct|excess|legal|indemn|medical|loss|value|limit|price|sum|total|average"
)


def propose_columns(policies: list[Profile], claims: list[Profile]) -> tuple[Mapping, Mapping]:
    """A policy id, a premium or a date that no column looks like is left out, never taken from what is at hand."""
    ours, theirs = _policy_columns(policies), _by_name(CLAIM_FIELDS, claims)
    if "policy_id" not in ours or "policy_id" not in theirs:
        link = _shared_id(
            [ours["policy_id"]]
            if "policy_id" in ours
            else [p for p in _free(policies, ours) if _may_be_id(p, ours)],
            [theirs["policy_id"]] if "policy_id" in theirs else _free(claims, theirs),
        )
        if link:
            ours["policy_id"], theirs["policy_id"] = link
        else:
            theirs.pop("policy_id", None)
    return ours, _claim_columns(claims, theirs)


def _policy_columns(policies: list[Profile]) -> Mapping:
    ours = _by_name((*POLICY_FIELDS, *TRANSACTION_FIELDS), policies)
    if "transaction_date" not in ours:
        ours = {name: p for name, p in ours.items() if name not in (f.name for f in TRANSACTION_FIELDS)}
    _fill_dates(ours, policies, ["effective_date", "expiration_date"], "policies")
    if "premium" not in ours and (named := _amounts(_free(policies, ours), _PREMIUM)):
        ours["premium"] = named[0]
    return ours


def _claim_columns(claims: list[Profile], theirs: Mapping) -> Mapping:
    _fill_dates(theirs, claims, ["loss_date"], "claims")
    if "valuation_date" not in theirs:
        month_ends = [
            p
            for p in _free(claims, theirs)
            if (p.typical_date or p._is_period) and p.levels * 20 < len(p.filled) and p.levels < 200
        ]
        if month_ends:
            theirs["valuation_date"] = month_ends[0]
    if "paid" not in theirs and "incurred" not in theirs:
        free = _free(claims, theirs)
        unnamed = [p for p in _amounts(free, "") if p._has_fractions or p.levels < len(p.filled)]
        theirs["incurred"] = _first(_amounts(free, _LOSS) or unnamed, "the amount of the loss", claims)
    if "claim_id" not in theirs and "valuation_date" in theirs:
        fewest = theirs["policy_id"].levels if "policy_id" in theirs else 2
        by_claim = [p for p in _free(claims, theirs) if p.levels >= fewest and _identifies(p, theirs)]
        if by_claim:
            theirs["claim_id"] = min(by_claim, key=lambda profile: profile.levels)
    elif (
        "claim_id" in theirs
        and "valuation_date" not in theirs
        and not _identifies(theirs["claim_id"], theirs)
    ):
        del theirs["claim_id"]
    return theirs


def _summed_columns(profiles: list[Profile]) -> Mapping | None:
    """Those of `[experience]`, if the file has one row for each year and a premium."""
    found = _by_name([field for field in EXPERIENCE_FIELDS if field.name in _SUMMED], profiles)
    years = [found["year"]] if "year" in found else [profile for profile in profiles if profile.is_year]
    premiums = (
        [found["earned_premium"]] if "earned_premium" in found else _amounts(_free(profiles, found), _PREMIUM)
    )
    is_policies = _by_name(POLICY_FIELDS, profiles).keys() & {"policy_id", "effective_date"}
    if is_policies or not (years and premiums) or years[0].levels < len(years[0].filled):
        return None
    return found | {"year": years[0], "earned_premium": premiums[0]}


def _book_columns(profiles: list[Profile]) -> tuple[Mapping, Mapping]:
    """Of one file that has each policy's claims on its row."""
    ours = _policy_columns(profiles)
    free = _free(profiles, ours)
    whole = [
        p
        for p in _amounts(free, "", switches=True)
        if not p._has_fractions and _values(p).between(0, 1e5).all()
    ]
    counts = [p for p in whole if _CLAIM_COUNT.resembles(p.title) or re.search(_COUNT, p.title, re.I)]
    counts = [p for p in counts if _CLAIM_COUNT.resembles(p.title) or (_values(p) == 0).any()]
    theirs = (
        {"claim_count": max(counts, key=lambda p: (_CLAIM_COUNT.resembles(p.title), _values(p).sum()))}
        if counts
        else {}
    )
    theirs |= _by_name([f for f in CLAIM_FIELDS if f.kind == "money"], _free(free, theirs))
    if "paid" not in theirs and "incurred" not in theirs:
        amounts = _amounts(_free(free, theirs), "" if counts else _LOSS)
        if counts:
            has_claim = _values(theirs["claim_count"]) > 0
            amounts = [p for p in amounts if (_values(p)[~has_claim] == 0).mean() > 0.95]
        theirs["incurred"] = _first(amounts, "the amount of a policy's claims", profiles)
    if "policy_id" not in ours:
        named = [
            p for p in _free(free, theirs) if re.search(r"(?i)^id|id$|pol", p.title) and _may_be_id(p, ours)
        ]
        ours |= {"policy_id": named[0]} if named else {}
    return ours, theirs


def _unused_money(profiles: list[Profile], used: Iterable[Profile], *, of_claims: bool) -> list[str]:
    """A policy has many numbers that describe it, so there only the name tells of money."""
    pattern = (
        _MONEY
        if of_claims
        else r"prem|fee|tax|surcharge|refund|commission|discount|amount|amt|paid|incur|average"
    )
    free = [profile for profile in profiles if profile not in list(used)]
    named = _amounts(free, pattern)
    return [
        p.title
        for p in _amounts(free, "")
        if (p in named or (of_claims and p._has_fractions)) and _values(p).any()
    ]


def _values(profile: Profile) -> pd.Series:
    assert profile.numbers is not None
    return profile.numbers.fillna(0)


def _free(profiles: Sequence[Profile], taken: Mapping) -> list[Profile]:
    return [profile for profile in profiles if profile not in taken.values()]


def _by_name(fields: Sequence[Field], profiles: list[Profile]) -> Mapping:
    found: Mapping = {}
    for field in fields:
        for name in (field.name, *field.synonyms):
            for profile in _free(profiles, found):
                is_number = profile.numbers is not None or profile.filled.empty
                # A column named "claim" may only say whether there was one.
                is_flag = field.kind == "money" and profile.is_switch
                fits = field.kind not in ("money", "number") or (is_number and not is_flag)
                is_needed = name == field.name and field.name in (
                    "premium",
                    "paid",
                    "incurred",
                    "earned_premium",
                )
                if fold(profile.title) == fold(name) and (fits or is_needed):
                    found.setdefault(field.name, profile)
    return found


def _may_be_id(profile: Profile, found: Mapping) -> bool:
    """It is no amount, and most rows that start together differ in it, or it is named as an id."""
    if (
        profile._has_fractions
        or profile.typical_date
        or profile.is_year
        or re.search(_MONEY, profile.title, re.I)
    ):
        return False
    starts = [found[name].cells for name in ("effective_date", "year") if name in found]
    distinct = 1 - pd.concat([profile.cells, *starts], axis=1).duplicated().mean()
    return bool(
        distinct > 0.5 or (distinct > 0.02 and re.search(r"(?i)^id|id$|pol|contr|vertrag", profile.title))
    )


def _shared_id(policies: list[Profile], claims: list[Profile]) -> tuple[Profile, Profile] | None:
    """The pair of columns with most values in common."""
    claims = [p for p in claims if not (p._has_fractions or p.typical_date or p.is_year or p.is_switch)]
    values = {p: set(p.filled) for p in (*policies, *claims)}
    shared = {
        (a, b): len(values[a] & values[b]) ** 2 / max(len(values[b]), 1)
        for a in policies
        for b in claims
        if fold(a.title) == fold(b.title) or _is_link(b, values[a])
    }
    return max(shared, key=shared.__getitem__) if any(shared.values()) else None


def _is_link(profile: Profile, ids: set[str]) -> bool:
    """Any column of whole numbers has values in common with ids that count from 1, so there the name must tell."""
    if profile.numbers is None or re.search(r"(?i)pol|contr|vertrag", profile.title):
        return True
    is_dense = all(text.isdigit() for text in ids) and min(map(int, ids), default=1) < len(ids)
    return not is_dense and not re.search(_MONEY, profile.title, re.I)


def _fill_dates(found: Mapping, profiles: list[Profile], names: list[str], extract: str) -> None:
    """Unnamed date columns are taken in the order of their dates, passing over dates of birth and the like."""
    missing = [name for name in names if name not in found]
    dated = sorted((p for p in _free(profiles, found) if p.typical_date), key=lambda p: p.typical_date or 0)
    recent = [p for p in dated if (p.typical_date or 0) > (dated[-1].typical_date or 0) - 3 * 365]
    if len(recent) >= len(missing):
        found.update(zip(missing, recent, strict=False))
        found.pop("year", None)
        return
    years = [found["year"]] if "year" in found else [p for p in _free(profiles, found) if p.is_year]
    if not years:
        if not dated and not any(name in found for name in names):
            return
        raise InputError(
            f"The {extract} have no column that looks like {' and '.join(missing)}, or a year; their columns are "
            f"{listing((p.title for p in profiles), 30)}. Rename it, or write filing.toml yourself."
        )
    for name in names:
        found.pop(name, None)
    found["year"] = years[0]


def _amounts(candidates: list[Profile], pattern: str, *, switches: bool = False) -> list[Profile]:
    """The numeric columns whose name fits and is not an id's, largest first."""
    numeric = [
        p
        for p in candidates
        if p.numbers is not None
        and not (p.typical_date or p.is_year or p._is_period or (p.is_switch and not switches))
        and re.search(pattern, p.title, re.I)
        and (
            switches
            or not re.search(r"(?i:(^|[\W_])id|num|number|no|nr|count)\W*$|[a-z]I[Dd]$|^I[Dd]", p.title)
            or p._has_fractions
        )
    ]
    return sorted(numeric, key=lambda profile: -_values(profile).sum())


def _first(choices: list[Profile], what: str, profiles: list[Profile]) -> Profile:
    if not choices:
        raise InputError(
            f"No column looks like {what}: {listing((p.title for p in profiles), 30)}. Rename it."
        )
    return choices[0]


def _identifies(profile: Profile, found: Mapping) -> bool:
    """Whether the column tells rows apart, together with the policy, valuation and peril."""
    others = [found[name].cells for name in ("policy_id", "valuation_date", "peril") if name in found]
    is_id = (
        profile.typical_date is None
        and not profile._has_fractions
        and not re.search(_MONEY, profile.title, re.I)
    )
    return is_id and 1 - pd.concat([profile.cells, *others], axis=1).duplicated().mean() >= IDENTIFYING_SHARE
