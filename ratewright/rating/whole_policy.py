"""How the changes of several coverages fall on each policy, under caps and a minimum for the policy as a whole."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import root

from ratewright.classification.design import Array
from ratewright.config.rating import Rating
from ratewright.notes import Notes
from ratewright.rating.balance import Rerating, _rounded
from ratewright.rating.dislocation import dislocation
from ratewright.trail.recording import Term, Trail


@dataclass(frozen=True, eq=False)
class _Covered:
    """One coverage of the policies in force."""

    keys: Any
    """Of the policies that have it."""
    rerating: Rerating
    base_rate: float
    """That gives its selected change by itself."""
    scale: float
    """From its own term to the filing's."""


class _WholePolicies:
    def __init__(self, coverages: Sequence[_Covered], section: Rating | None):
        self._coverages, self._section = coverages, section or Rating()
        keys, places = np.unique(np.concatenate([own.keys for own in coverages]), return_inverse=True)
        self._places, self._count = (
            np.split(places, np.cumsum([len(own.keys) for own in coverages])[:-1]),
            len(keys),
        )
        self.current = self._by_policy([own.rerating.current * own.scale for own in coverages])

    def _by_policy(self, premiums: Sequence[Array]) -> Array:
        return np.sum(
            [np.bincount(at, own, self._count) for at, own in zip(self._places, premiums, strict=True)],
            axis=0,
        )

    def premiums(self, base_rates: Array) -> tuple[Array, Array, list[Array]]:
        """Each policy's before and after the caps; and each coverage's, on which they fall pro rata."""
        section, pairs = self._section, zip(self._coverages, base_rates, strict=True)
        parts = [own.rerating.premiums(rate) * own.scale for own, rate in pairs]
        whole = Rerating(
            self.current,
            self._by_policy(parts),
            section.minimum_premium or 0.0,
            section.max_increase,
            section.max_decrease,
        )
        capped = whole.premiums(1.0)
        shares = capped / np.maximum(whole.units, 1e-300)
        return (
            whole.uncapped(1.0),
            capped,
            [own * shares[at] for at, own in zip(self._places, parts, strict=True)],
        )

    def changes(self, base_rates: Array) -> Array:
        current = [own.rerating.current.sum() * own.scale for own in self._coverages]
        return np.asarray(np.divide([own.sum() for own in self.premiums(base_rates)[2]], current) - 1)

    def summary(self, base_rates: Array) -> dict[str, Any]:
        uncapped, capped, _ = self.premiums(base_rates)
        after, before = dislocation(self.current, capped), dislocation(self.current, uncapped)
        return {
            "policies": after["policies"],
            "policyholders_affected": after["policies_affected"],
            "achieved_change": after["change"],
            **{key: after[key] for key in ("largest_change", "smallest_change", "histogram")},
            "uncapped": {key: before[key] for key in ("largest_change", "smallest_change", "histogram")},
            "policies_capped": int((capped != uncapped).sum()),
            "premium_withheld_by_caps": float((uncapped - capped).sum()),
        }

    def balanced(self, notes: Notes) -> Array:
        """The base rates at which the policies that no cap holds make up for those that one does."""
        alone = np.array([own.base_rate for own in self._coverages])
        wanted = np.array([own.rerating.change(own.base_rate) for own in self._coverages])

        def gaps(logarithms: Array) -> Array:
            return self.changes(alone * np.exp(logarithms.clip(-1, 1))) - wanted

        if np.abs(gaps(start := np.zeros(len(alone)))).max() < 1e-12:
            return alone
        # Where the caps hold every policy nothing moves, and the search needs a slope to start on.
        for size in (0.0, -0.5, -1.0):
            found = root(
                gaps,
                start + size * np.log1p(wanted).mean(),
                options={"eps": 1e-8, "factor": 0.1, "maxfev": 300},
            ).x
            if np.abs(gaps(found)).max() < 1e-7:
                return np.array([_rounded(rate) for rate in alone * np.exp(found.clip(-1, 1))])
        notes.warn(
            "No base rates give each coverage its selected change within the caps on a policy, so what the caps "
            "withhold is not made up. Select other changes, or loosen rating.max_increase or max_decrease."
        )
        return alone


def _total_change(
    coverages: Mapping[str, Mapping[str, Any]], indicated: float, trail: Trail
) -> dict[str, Any]:
    """The rate-change summary, from each coverage's own."""

    def total(key: str) -> Term:
        terms = (Term(own[key], f"coverages.{name}.rate_change.{key}") for name, own in coverages.items())
        return trail.derive(f"rate_change.{key}", sum(terms, Term(0.0, 0.0)))

    premium, change = total("written_premium"), total("written_premium_change")
    weighted = Term(indicated, "indication.credibility_weighted_change")
    return {
        "indicated_change": trail.derive("rate_change.indicated_change", weighted).value,
        "selected_change": trail.derive(
            "rate_change.selected_change", change / premium if premium.value else weighted
        ).value,
        "written_premium": premium.value,
        "written_premium_change": change.value,
        "basis": next(iter(coverages.values()))["basis"],
    } | dict.fromkeys(("policyholders_affected", "largest_change", "smallest_change"))


def _by_policy(coverages: Mapping[str, _Covered], section: Rating | None, notes: Notes) -> dict[str, Any]:
    """The rest of the summary, and each coverage's base rate under the policy's caps."""
    policies = _WholePolicies(list(coverages.values()), section)
    rates = policies.balanced(notes)
    changes = policies.changes(rates)
    return policies.summary(rates) | {
        "by_coverage": {
            name: {"off_balance": rate / own.base_rate, "base_rate": rate, "achieved_change": change}
            for (name, own), rate, change in zip(coverages.items(), rates, changes, strict=True)
        },
    }
