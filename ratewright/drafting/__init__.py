"""Drafts a `filing.toml` from two extracts, or from one file with the claims on its policy rows."""

import json
import os
import re
import tomllib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from ratewright.config import Config, config_from
from ratewright.drafting.columns import (
    Mapping,
    _book_columns,
    _by_name,
    _claim_columns,
    _free,
    _summed_columns,
    _unused_money,
    _values,
    propose_columns,
)
from ratewright.drafting.coverages import _Coverages, _propose_coverages
from ratewright.drafting.factors import Proposal, propose_factors
from ratewright.drafting.profiles import Profile, profile_file
from ratewright.drafting.risks import _is_numbering, _propose_risk
from ratewright.errors import ConfigError, InputError, RatewrightError, listing
from ratewright.files import InputFile, find_files
from ratewright.intake.coverage import find_coverage
from ratewright.intake.experience_file import EXPERIENCE_FIELDS, read_experience
from ratewright.intake.extracts import read_claims, read_policies
from ratewright.intake.fields import Field
from ratewright.intake.headers import fold
from ratewright.intake.schemas import CLAIM_FIELDS, POLICY_FIELDS
from ratewright.notes import Notes
from ratewright.quality.screening import screen_claims, screen_policies
from ratewright.warehouse import Warehouse
from ratewright.windows import _name_fault

_WILL_NOT_RUN = "It will not run yet:"
_ASSUMPTIONS = """
[premium]
# rate_changes = [{ date = 2009-07-01, change = 0.05 }]    # TO DO: every change since the oldest policy
# trend = 0.0                  # a year; fitted when left out

[large_losses]
# cap = 250000                 # derived from premium when left out
# excess_load = 1.10           # derived from the book when left out

[trend]
# loss = 0.03                  # a year; fitted when left out

[expenses]                     # TO DO: without these the indication provides for no expenses
# variable = 0.20              # of premium
# fixed = 0.05                 # of premium at current rates
# ulae = 0.04                  # of loss and ALAE

[profit]
# provision = 0.05

[reasons]                      # why a value was selected, by its dotted key
# "trend.loss" = "Follows the countrywide study"
"""


@dataclass
class Draft:
    """Lines of TOML by section, and what the user should check."""

    sections: dict[str, list[str]] = field(default_factory=dict)
    guesses: list[str] = field(default_factory=list)
    _parting: str = ""
    """The column of the claims that names their coverage."""

    def set(self, section: str, key: str, value: object, guess: str = "", sample: str = "") -> None:
        """The config goes to the regulator, so a `sample` of the data is shown to the user but not written."""
        line = f"{_key(key)} = {_toml(value)}"
        self.sections.setdefault(section, []).append(
            line + (f"    # GUESS: {_one_line(guess)}" if guess else "")
        )
        if guess:
            self.guesses.append(f"{section}.{line}: {guess}{sample}")

    def _tell(self, section: str, text: str) -> None:
        self.remark(section, f"TO DO: {text}")
        self.guesses.append(text)

    def remark(self, section: str, text: str) -> None:
        self.sections.setdefault(section, []).append(f"# {_one_line(text)}")

    def text(self) -> str:
        parts = ["\n".join([f"[{name}]", *lines]) for name, lines in self.sections.items()]
        return (
            "# Drafted by `ratewright init`. Check each GUESS, and fill in each TO DO.\n\n"
            + "\n\n".join(parts)
            + "\n"
            + _ASSUMPTIONS
        )


def _as_seen_from(folder: Path, path: str) -> str:
    """No relative path leads to another drive."""
    with suppress(ValueError):
        if not Path(path).is_absolute():
            return Path(os.path.relpath(path, folder)).as_posix()
    return Path(path).absolute().as_posix()


def write_draft(policies: str, claims: str | None, output: Path, *, overwrite: bool = False) -> list[str]:
    """Profile the extracts, write the config, and return what was guessed.

    `policies` may also be premium summed by year. Without `claims` it is one file with the claims on its rows.
    """
    if output.exists() and not overwrite:
        raise ConfigError(f"{output} exists. Choose another --output, or replace it with --force.")
    draft, folder = Draft(), output.absolute().parent
    name = re.sub(r"[^\w-]+", "-", folder.name).strip("-")[:40]
    draft.set("filing", "name", name if name and not _name_fault(name) else "filing")
    draft.remark(
        "filing",
        "effective_date = 2011-07-01    # TO DO: when new rates start; else six months after the valuation",
    )
    first, second = (
        _Extract(_as_seen_from(folder, path), files[0])
        for key, path in (("policies", policies), ("claims", claims or policies))
        for files in [find_files(Path.cwd(), path, key)]
    )
    rows = profile_file(first.file, "policies")
    is_same = first.file.path.samefile(second.file.path)
    if is_same and (claims is None or "loss_date" not in _by_name(CLAIM_FIELDS, rows)):
        _describe_book(draft, first.path, rows)
    elif summed := _summed_columns(rows):
        _describe_summed(draft, first.path, summed, rows, second)
    else:
        _describe_extracts(draft, first.path, rows, second)
    try:
        _try_out(draft, output)
    except RatewrightError as error:
        draft.remark("filing", f"TO DO: {error}")
        draft.guesses.append(f"{_WILL_NOT_RUN} {error}")
    folder.mkdir(parents=True, exist_ok=True)
    output.write_text(draft.text(), encoding="utf-8")
    return draft.guesses


class _Extract(NamedTuple):
    path: str
    """As the config will have it."""
    file: InputFile


def _describe_extracts(draft: Draft, path: str, policies: list[Profile], source: _Extract) -> None:
    claims = profile_file(source.file, "claims")
    coverages = _propose_coverages(policies, claims)
    if coverages and coverages.of_policies and not _has_several(coverages.of_policies, policies, claims):
        coverages = None
    taken = [coverages.of_claims, *coverages.premiums] if coverages else []
    policies, claims = ([profile for profile in own if profile not in taken] for own in (policies, claims))
    ours, theirs = propose_columns(policies, claims)
    if coverages:
        _map_coverages(coverages, ours, theirs)
    risk = _propose_risk(policies, ours, claims, theirs)
    is_dated = [bool(found.keys() & {"effective_date", "loss_date", "year"}) for found in (ours, theirs)]
    if is_dated[0] != is_dated[1]:
        raise InputError(
            f"The {'claims' if is_dated[0] else 'policies'} have no column that looks like a date or a year, but the "
            "other extract has. Add it, or write filing.toml yourself."
        )
    _describe_policies(draft, path, ours, policies, needs_id=True)
    if risk:
        draft.set(
            "policies", "risk", [column.title for column in risk], "a policy has several rows for one term"
        )
    _describe_claims(draft, source.path, theirs, claims, filter(None, risk.values()))
    if coverages:
        _describe_coverages(draft, coverages)
    for column, match in risk.items():
        if match is None:
            draft._tell(
                "claims.columns", f"The claims have no column {column.title}, so they cannot be placed by it."
            )
        elif match.title != column.title:
            draft.set(
                "claims.columns", column.title, match.title, "it has the same values on the same policies"
            )
    if "policy_id" not in theirs:
        why = "MISSING: no column links the claims to the policies, so there are no relativities; if one does, name it"
        draft.set("claims.columns", "policy_id", "", why)
        return
    candidates = [p for p in _free(policies, ours) if not (p in risk and _is_numbering(p))]
    _describe_factors(
        draft, propose_factors(candidates, ours["policy_id"].cells.isin(theirs["policy_id"].filled))
    )


def _has_several(column: Profile, policies: list[Profile], claims: list[Profile]) -> bool:
    """Whether some policy has several coverages. If none has, the column is a product, and a rating factor."""
    ours = propose_columns(policies, claims)[0]
    keys = [ours[name].cells for name in ("policy_id", "effective_date", "year") if name in ours]
    return "policy_id" in ours and bool((column.cells.groupby(keys).nunique() > 1).any())


def _map_coverages(coverages: _Coverages, ours: Mapping, theirs: Mapping) -> None:
    if coverages.of_policies:
        ours["coverage"], theirs["coverage"] = coverages.of_policies, coverages.of_claims
    else:
        ours.setdefault("premium", coverages.premiums[0])


def _describe_coverages(draft: Draft, coverages: _Coverages) -> None:
    for name, keys in coverages.keys.items():
        lines = draft.sections[f"coverages.{_key(name)}"] = []
        for key, value in keys.items():
            lines.append(f"{'.'.join(map(_key, key.split('.', 2)))} = {_toml(value)}")
        lines.append("# its own rate_changes, limits, development, trend or factors go here")
    how = f"the column {coverages.of_policies.title}" if coverages.of_policies else "their premium columns"
    draft.guesses.append(
        f"coverages: {listing(coverages.keys, 30)}, by {how} and the claims' {coverages.of_claims.title}"
    )
    draft._parting = coverages.of_claims.title


def _as_one_coverage(content: dict[str, Any], parting: str) -> dict[str, Any]:
    """So that the data can be tried as a whole: a coverage is then a kind of risk, and of peril."""
    if content.pop("coverages", None):
        policies, claims = content["policies"], content["claims"]
        if "coverage" in policies["columns"]:
            policies["risk"] = [*policies.get("risk", ()), "coverage"]
        claims["columns"]["peril"] = parting
    return content


def _describe_book(draft: Draft, path: str, profiles: list[Profile]) -> None:
    ours, theirs = _book_columns(profiles)
    others = _free(profiles, theirs)
    _describe_policies(draft, path, ours, others, needs_id=False)
    draft.set("claims", "path", path)
    draft.set("claims", "shape", "policy_rows")
    _describe_columns(
        draft, "claims", theirs, _free(profiles, ours), [f for f in CLAIM_FIELDS if f.kind == "money"]
    )
    if "claim_count" not in theirs:
        draft.set(
            "claims.columns", "claim_count", "", "MISSING: no column counts the claims, so each amount is one"
        )
    has_claim = _values(theirs.get("claim_count") or theirs.get("incurred") or theirs["paid"]) > 0
    _describe_factors(draft, propose_factors(_free(others, ours), has_claim))


def _describe_summed(
    draft: Draft, path: str, mapping: Mapping, profiles: list[Profile], source: _Extract
) -> None:
    draft.set("experience", "path", path, "it has one row for each year")
    _describe_columns(draft, "experience", mapping, profiles, EXPERIENCE_FIELDS)
    claims = profile_file(source.file, "claims")
    _describe_claims(draft, source.path, _claim_columns(claims, _by_name(CLAIM_FIELDS, claims)), claims)


def _describe_policies(
    draft: Draft, path: str, ours: Mapping, profiles: list[Profile], *, needs_id: bool
) -> None:
    draft.set("policies", "path", path)
    if "transaction_date" in ours:
        draft.set("policies", "shape", "transactions", "the policies have a transaction date")
    if not ours.keys() & {"effective_date", "year"}:
        why = "MISSING: there are no dates, so the data is one period; give its year"
        draft.set("policies", "year", date.today().year - 1, why)
    _describe_columns(draft, "policies", ours, profiles, [f for f in POLICY_FIELDS if not f.required])
    if "policy_id" not in ours:
        why = "MISSING: no column looks like a policy's id, so each row is one policy"
        draft.set("policies.columns", "policy_id", "", why + "; if one is, name it" * needs_id)
    if "premium" not in ours:
        why = "MISSING: no column looks like the premium, so there is no rate change; if one is, name it"
        draft.set("policies.columns", "premium", "", why)
    _list_money(draft, "policies", _unused_money(profiles, ours.values(), of_claims=False))


def _describe_claims(
    draft: Draft, path: str, theirs: Mapping, profiles: list[Profile], of_risk: Iterable[Profile] = ()
) -> None:
    draft.set("claims", "path", path)
    _describe_columns(draft, "claims", theirs, profiles, [f for f in CLAIM_FIELDS if not f.required])
    _list_money(draft, "claims", _unused_money(profiles, [*theirs.values(), *of_risk], of_claims=True))


def _list_money(draft: Draft, key: str, titles: list[str]) -> None:
    if titles:
        uses = "paid, case_reserve, alae or recovery" if key == "claims" else "the premium"
        draft._tell(
            f"{key}.columns",
            f"These columns of the {key} look like money and are not used: {listing(titles, 30)}. If "
            f"one is {uses}, map it.",
        )


def _describe_columns(
    draft: Draft, key: str, mapping: Mapping, profiles: list[Profile], optional: Sequence[Field]
) -> None:
    section = f"{key}.columns"
    draft.remark(section, "ours = theirs")
    for ours, profile in mapping.items():
        guess = "" if fold(ours) == fold(profile.title) else "by its name or its content"
        examples = ", ".join(text[:20] for text in profile.filled.drop_duplicates().head(3))
        draft.set(section, ours, profile.title, guess, f"; it holds {examples}, …")
    for ours in (f.name for f in optional if f.name not in (*mapping, "year")):
        if any(fold(ours) == fold(profile.title) for profile in profiles):
            draft.set(section, ours, "", "the column of this name does not fit, and is ignored")


def _describe_factors(draft: Draft, proposal: Proposal) -> None:
    for name, titles in proposal.one_hot.items():
        draft.set("policies.one_hot", name, titles, "each row has exactly one of these")
    draft.set(
        "classification", "factors", proposal.factors, "columns with few levels" if proposal.factors else ""
    )
    for title, why in proposal.passed_over.items():
        draft.remark("classification", f"Not {title}: {why}.")
    for title, starts in proposal.bands.items():
        draft.remark(
            "classification", f"bands.{_key(title)} = {_toml(starts)}    # to use it, also add it to factors"
        )


def _try_out(draft: Draft, output: Path) -> None:
    """Read and screen the data as a run would, and set what it shows to be needed."""

    def config() -> Config:
        return config_from(_as_one_coverage(tomllib.loads(draft.text()), draft._parting), output)

    with Warehouse() as warehouse:
        columns = set(read_claims(warehouse, config(), None, Notes()).titles)
        if {"valuation_date", "claim_id"} <= columns:
            _choose_shape(draft, warehouse.row("claims/listing"), columns)
        source = config().claims
        assert source
        coverage = find_coverage(warehouse, source, columns)
        if not coverage.has_history:
            why = "one snapshot gives no triangle; unless the claims are all settled, give age_to_age or a triangle"
            draft.set("development", "method", "none", why)
        if config().experience:
            draft.set("filing", "experience_years", min(len(read_experience(config(), None, Notes())), 5))
            return
        policy_columns = set(read_policies(warehouse, config(), None, Notes()).titles)
        valuation = max((quarter.end for quarter in coverage.quarters()), default=coverage.last)
        screen_policies(warehouse, config(), valuation, policy_columns, Notes())
        months, terms = (
            warehouse.row("policies/term_lengths")["usual_months"] or 12,
            warehouse.read("policy_terms"),
        )
        if months != 12 and "transaction_date" not in policy_columns:
            draft.set("filing", "policy_term_months", min(months, 120), "the most common term")
        days = (valuation - min(terms["effective_date"], default=valuation)).days
        draft.set("filing", "experience_years", min(max(round(days / 365), 1), 5))
        ends = zip(terms["effective_date"], terms["expiration_date"], strict=True)
        if source.shape == "policy_rows" and any(end > date(start.year + 1, 1, 1) for start, end in ends):
            draft.set("filing", "origin", "policy", "terms run across years, and their claims have no date")
        findings = screen_claims(warehouse, config(), valuation, columns, coverage).findings
    unmatched = sum(f.share or 0 for f in findings if f.rule.name in ("no_policy", "loss_outside_term"))
    if unmatched and any(f.rule.check == "quarantined_share" and f.observed > f.high for f in findings):
        draft.set(
            "claims", "unmatched", "keep", f"{unmatched:.0%} of rows match no policy, too many to quarantine"
        )


def _choose_shape(draft: Draft, steps: dict[str, int], columns: set[str]) -> None:
    falls, measure = (steps["falls"], "paid") if "paid" in columns else (steps["halves"] / 1.4, "incurred")
    are_changes = steps["negative_reserves"] > 0.05 * steps["reserves"]
    if falls > 0.25 * steps["after_payment"] or steps["negative_reserves"] > 0.15 * steps["reserves"]:
        draft.set(
            "claims",
            "shape",
            "transactions",
            f"{measure} often falls from one row to the next, or is negative",
        )
        if steps["later_reserves"] and "case_reserve" in columns and not are_changes:
            draft.set(
                "claims", "case_reserve_is", "balance", "reserves are not negative, as releases would be"
            )


def _toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _toml(name)


def _one_line(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f]+", " ", text)
