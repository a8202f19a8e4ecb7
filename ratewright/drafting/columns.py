"""Proposes which of their columns is which of ours: by name first, then by content."""

import re
from collections.abc import Sequence

import pandas as pd

from ratewright.drafting.profiles import Profile
from ratewright.errors import InputError, listing
from ratewright.intake.fields import Field
from ratewright.intake.headers import fold
from ratewright.intake.schemas import CLAIM_FIELDS, POLICY_FIELDS, TRANSACTION_FIELDS

Mapping = dict[str, Profile]
IDENTIFYING_SHARE = 0.95


def propose_columns(policies: list[Profile], claims: list[Profile]) -> tuple[Mapping, Mapping]:
    ours, theirs = _by_name((*POLICY_FIELDS, *TRANSACTION_FIELDS), policies), _by_name(CLAIM_FIELDS, claims)
    if "transaction_date" not in ours:
        ours = {
            name: profile
            for name, profile in ours.items()
            if name not in (f.name for f in TRANSACTION_FIELDS)
        }
    if "policy_id" not in ours or "policy_id" not in theirs:
        ours["policy_id"], theirs["policy_id"] = _shared_id(
            [ours["policy_id"]] if "policy_id" in ours else _free(policies, ours),
            [theirs["policy_id"]] if "policy_id" in theirs else _free(claims, theirs),
        )
    _fill_dates(ours, policies, ["effective_date", "expiration_date"], "policies")
    _fill_dates(theirs, claims, ["loss_date"], "claims")
    if "valuation_date" not in theirs:
        month_ends = [
            p
            for p in _free(claims, theirs)
            if p.typical_date and p.levels * 20 < len(p.filled) and p.levels < 200
        ]
        if month_ends:
            theirs["valuation_date"] = month_ends[0]
    if "premium" not in ours:
        ours["premium"] = _amount(_free(policies, ours), r"pr[eäi]+m", "premium", policies)
    if "paid" not in theirs and "incurred" not in theirs:
        theirs["incurred"] = _amount(
            _free(claims, theirs), r"incur|paid|pay|amount|amt|cost|loss|claim", "loss", claims
        )
    if "claim_id" not in theirs and "valuation_date" in theirs:
        by_claim = [
            p
            for p in _free(claims, theirs)
            if p.levels >= theirs["policy_id"].levels and _identifies(p, theirs)
        ]
        if by_claim:
            theirs["claim_id"] = min(by_claim, key=lambda profile: profile.levels)
    elif (
        "claim_id" in theirs
        and "valuation_date" not in theirs
        and not _identifies(theirs["claim_id"], theirs)
    ):
        del theirs["claim_id"]
    return ours, theirs


def _free(profiles: Sequence[Profile], taken: Mapping) -> list[Profile]:
    return [profile for profile in profiles if profile not in taken.values()]


def _by_name(fields: Sequence[Field], profiles: list[Profile]) -> Mapping:
    found: Mapping = {}
    for field in fields:
        for name in (field.name, *field.synonyms):
            for profile in _free(profiles, found):
                fits = field.kind not in ("money", "number") or profile.numbers is not None
                if fold(profile.title) == fold(name) and (fits or name == field.name):
                    found.setdefault(field.name, profile)
    return found


def _shared_id(policies: list[Profile], claims: list[Profile]) -> tuple[Profile, Profile]:
    """The pair of columns with most values in common."""
    values = {p: set(p.filled) for p in (*policies, *claims) if not p.typical_date and not p.is_year}
    pairs = [(a, b) for a in policies for b in claims if a in values and b in values]
    shared = {(a, b): len(values[a] & values[b]) ** 2 / max(len(values[b]), 1) for a, b in pairs}
    if not any(shared.values()):
        raise InputError("No column links the claims to the policies. Name it policy_id in both files.")
    return max(shared, key=shared.__getitem__)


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
        raise InputError(
            f"The {extract} have no column that looks like {' and '.join(missing)}, or a year; their columns are "
            f"{listing((p.title for p in profiles), 30)}. Rename it, or write filing.toml yourself."
        )
    for name in names:
        found.pop(name, None)
    found["year"] = years[0]


def _amount(candidates: list[Profile], pattern: str, what: str, profiles: list[Profile]) -> Profile:
    """The largest of the numeric columns whose name fits, or failing those, of the ones with cents."""
    numeric = {
        p: p.numbers for p in candidates if p.numbers is not None and not p.typical_date and not p.is_year
    }
    named = [
        p
        for p in numeric
        if re.search(pattern, p.title, re.I) and not re.search(r"(id|num|no|nr)\W*$", p.title, re.I)
    ]
    choices = named or [p for p, values in numeric.items() if (values % 1 > 0).any()] or list(numeric)[:1]
    if not choices:
        raise InputError(
            f"No column looks like the {what}: {listing((p.title for p in profiles), 30)}. Rename it."
        )
    return max(choices, key=lambda profile: numeric[profile].sum())


def _identifies(profile: Profile, found: Mapping) -> bool:
    """Whether the column tells rows apart, together with the policy, valuation and peril."""
    others = [found[name].cells for name in ("policy_id", "valuation_date", "peril") if name in found]
    is_id = profile.typical_date is None and (profile.numbers is None or not (profile.numbers % 1 > 0).any())
    return is_id and 1 - pd.concat([profile.cells, *others], axis=1).duplicated().mean() >= IDENTIFYING_SHARE
