"""Drafts a `filing.toml` from two extracts."""

import json
import os
import re
import tomllib
from dataclasses import dataclass, field
from pathlib import Path

from ratewright.config import Config, config_from
from ratewright.drafting.columns import Mapping, propose_columns
from ratewright.drafting.factors import Proposal, propose_factors
from ratewright.drafting.profiles import Profile, profile_file
from ratewright.errors import ConfigError, RatewrightError
from ratewright.intake.coverage import find_coverage
from ratewright.intake.extracts import read_claims, read_policies
from ratewright.intake.files import find_files
from ratewright.intake.headers import fold
from ratewright.intake.schemas import CLAIM_FIELDS, POLICY_FIELDS
from ratewright.notes import Notes
from ratewright.quality.screening import screen_claims, screen_policies
from ratewright.warehouse import Warehouse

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

    def set(self, section: str, key: str, value: object, guess: str = "") -> None:
        line = f"{_key(key)} = {_toml(value)}"
        self.sections.setdefault(section, []).append(
            line + (f"    # GUESS: {_one_line(guess)}" if guess else "")
        )
        if guess:
            self.guesses.append(f"{section}.{line}: {guess}")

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


def write_draft(policies: str, claims: str, output: Path, *, overwrite: bool = False) -> list[str]:
    """Profile the extracts, write the config, and return what was guessed."""
    if output.exists() and not overwrite:
        raise ConfigError(f"{output} exists. Choose another --output, or replace it with --force.")
    paths = {"policies": policies, "claims": claims}
    profiles = {key: profile_file(find_files(Path.cwd(), path, key)[0], key) for key, path in paths.items()}
    mappings = dict(zip(paths, propose_columns(profiles["policies"], profiles["claims"]), strict=True))
    ours, theirs = mappings["policies"], mappings["claims"]
    candidates = [profile for profile in profiles["policies"] if profile not in ours.values()]
    proposal = propose_factors(candidates, ours["policy_id"].cells.isin(theirs["policy_id"].filled))

    draft, folder = Draft(), output.absolute().parent
    draft.set("filing", "name", re.sub(r"[^\w-]+", "-", folder.name).strip("-")[:40] or "filing")
    draft.remark(
        "filing",
        "effective_date = 2011-07-01    # TO DO: when new rates start; else six months after the valuation",
    )
    for key, path in paths.items():
        draft.set(
            key, "path", path if Path(path).is_absolute() else Path(os.path.relpath(path, folder)).as_posix()
        )
        _describe_columns(draft, key, mappings[key], profiles[key])
    if "transaction_date" in ours:
        draft.set("policies", "shape", "transactions", "the policies have a transaction date")
    _describe_factors(draft, proposal)
    try:
        _try_out(draft, output)
    except RatewrightError as error:
        draft.remark("filing", f"TO DO: {error}")
        draft.guesses.append(f"It will not run yet: {error}")
    folder.mkdir(parents=True, exist_ok=True)
    output.write_text(draft.text(), encoding="utf-8")
    return draft.guesses


def _describe_columns(draft: Draft, key: str, mapping: Mapping, profiles: list[Profile]) -> None:
    section = f"{key}.columns"
    draft.remark(section, "ours = theirs")
    for ours, profile in mapping.items():
        is_named = fold(ours) == fold(profile.title)
        examples = ", ".join(text[:20] for text in profile.filled.drop_duplicates().head(3))
        draft.set(section, ours, profile.title, "" if is_named else f"it holds {examples}, …")
    for ours in (
        f.name for f in (POLICY_FIELDS if key == "policies" else CLAIM_FIELDS) if f.name not in mapping
    ):
        if ours != "year" and any(fold(ours) == fold(profile.title) for profile in profiles):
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
        return config_from(tomllib.loads(draft.text()), output)

    with Warehouse() as warehouse:
        policy_columns = set(read_policies(warehouse, config(), None, Notes()).titles)
        columns = set(read_claims(warehouse, config(), None, Notes()).titles)
        if {"valuation_date", "claim_id", "paid"} <= columns:
            steps = warehouse.row("claims/listing")
            if steps["falls"] > 0.25 * steps["after_payment"]:
                draft.set("claims", "shape", "transactions", "paid often falls from one row to the next")
        source = config().claims
        assert source
        coverage = find_coverage(warehouse, source, columns)
        if not coverage.has_history:
            why = "one snapshot gives no triangle; unless the claims are all settled, give age_to_age or a triangle"
            draft.set("development", "method", "none", why)
        valuation = max((quarter.end for quarter in coverage.quarters()), default=coverage.last)
        screen_policies(warehouse, config(), valuation, policy_columns, Notes())
        months = warehouse.row("policies/term_lengths")["usual_months"] or 12
        if months != 12 and "transaction_date" not in policy_columns:
            draft.set("filing", "policy_term_months", min(months, 120), "the most common term")
        days = (valuation - min(warehouse.read("policy_terms")["effective_date"], default=valuation)).days
        draft.set("filing", "experience_years", min(max(round(days / 365), 1), 5))
        findings = screen_claims(warehouse, config(), valuation, columns, coverage).findings
    unmatched = sum(f.share or 0 for f in findings if f.rule.name in ("no_policy", "loss_outside_term"))
    if unmatched and any(f.rule.check == "quarantined_share" and f.observed > f.high for f in findings):
        draft.set(
            "claims", "unmatched", "keep", f"{unmatched:.0%} of rows match no policy, too many to quarantine"
        )


def _toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _toml(name)


def _one_line(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f]+", " ", text)
