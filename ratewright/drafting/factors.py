"""Proposes rating factors among the policy columns that have no other meaning."""

import re
from dataclasses import dataclass, field
from itertools import takewhile
from os.path import commonprefix

import pandas as pd

from ratewright.drafting.profiles import Profile
from ratewright.intake.schemas import POLICY_FIELDS

MOST_LEVELS = 60
MOST_NUMERIC_LEVELS = 12
MOST_FACTORS = 12
_OUTCOME = re.compile(
    r"prem|^(n_?|num_?|nb_?)?claims?(_?(count|nb|amount|num))?$|^freq|incurred|paid|^loss|^y$", re.I
)


@dataclass
class Proposal:
    factors: list[str] = field(default_factory=list)
    one_hot: dict[str, list[str]] = field(default_factory=dict)
    bands: dict[str, list[float]] = field(default_factory=dict)
    """Numeric columns that could be factors once banded, with their quintiles."""
    passed_over: dict[str, str] = field(default_factory=dict)


def propose_factors(candidates: list[Profile], has_claim: pd.Series) -> Proposal:
    """`has_claim` says for each sampled row whether its policy appears among the claims."""
    proposal = Proposal()
    for group in _one_hot_groups(candidates):
        titles = [profile.title for profile in group]
        name = re.sub(r"[\W\d_]+$", "", commonprefix(titles))  # noqa: RUF071
        is_free = name and name not in proposal.one_hot and all(name != p.title for p in candidates)
        proposal.one_hot[name if is_free else f"group_{len(proposal.one_hot) + 1}"] = titles
        candidates = [profile for profile in candidates if profile not in group]
    proposal.factors += proposal.one_hot
    chosen: list[Profile] = []
    for profile in candidates:
        if why := _objection(profile, chosen, has_claim):
            proposal.passed_over[profile.title] = why
        elif profile.numbers is not None and profile.levels > MOST_NUMERIC_LEVELS:
            cuts = profile.numbers.quantile([0.2, 0.4, 0.6, 0.8]).map(lambda cut: float(f"{cut:.2g}"))
            proposal.bands[profile.title] = sorted(set(cuts))
            chosen.append(profile)
        elif len(proposal.factors) >= MOST_FACTORS:
            proposal.passed_over[profile.title] = f"{MOST_FACTORS} factors are proposed already"
        else:
            proposal.factors.append(profile.title)
            chosen.append(profile)
    return proposal


def _one_hot_groups(profiles: list[Profile]) -> list[list[Profile]]:
    """Runs of neighbouring 0/1 columns in which every row has exactly one 1."""
    groups, start = [], 0
    while start < len(profiles):
        run = list(takewhile(lambda profile: profile.is_switch, profiles[start:]))
        sums = pd.DataFrame({n: profile.numbers for n, profile in enumerate(run, 1)}).cumsum(axis=1)
        size = next((n for n in sums if n > 1 and sums[n].eq(1).all()), 1)
        groups += [run[:size]] * (size > 1)
        start += size
    return groups


def _objection(profile: Profile, chosen: list[Profile], has_claim: pd.Series) -> str | None:
    if profile.levels < 2:
        return "it has one value"
    if len(profile.filled) < len(profile.cells) / 2:
        return "it is mostly blank"
    if profile.title in (field.name for field in POLICY_FIELDS):
        return "it has the name of one of our columns; to rate it, rename it"
    if profile.typical_date or profile.is_year:
        return "it is a date"
    if _OUTCOME.search(profile.title) or _only_with_claims(profile, has_claim):
        return "it looks like an outcome or a price, not a characteristic"
    if profile.numbers is None and profile.levels > min(MOST_LEVELS, max(len(profile.filled) / 2, 2)):
        return f"it has {profile.levels:,} levels"
    for other in chosen:
        if (
            other.levels
            == profile.levels
            == len(pd.concat([other.cells, profile.cells], axis=1).dropna().drop_duplicates())
        ):
            return f"it says the same as {other.title}"
    return None


def _only_with_claims(profile: Profile, has_claim: pd.Series) -> bool:
    if profile.numbers is None or has_claim.mean() > 0.9:
        return False
    is_set = profile.numbers.fillna(0) != 0
    return bool(is_set.sum() >= 20 and has_claim[is_set].mean() > 0.99)
