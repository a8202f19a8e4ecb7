"""`[coverages.NAME]`, `[parts.NAME]` and `[borrow]`, and the config that each coverage and part comes to."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BeforeValidator, ConfigDict, model_validator

from ratewright.config.base import Section, option
from ratewright.config.indication import _results_pattern
from ratewright.config.scenarios import _as_typed, _flatten, _laid_over
from ratewright.errors import ConfigError, suggestion
from ratewright.slugs import _slug

if TYPE_CHECKING:
    from ratewright.config import Config

_PER_POLICY = ("max_increase", "max_decrease", "minimum_premium")
"""Stated for the filing, these keys of `[rating]` hold for a policy's coverages together."""
_OF_THE_FILING = re.compile(
    r"(scenarios|coverages|great_expectations|memorandum|forms|filing\.(name|last_filing)|quality\.expectations|claims\.columns"
    r"|rating\.(current_manual|new_tables|sample_risks)"
    r"|policies(?!\.(columns|filter|one_hot))|claims(?!\.(filter|unmatched|unplaced|zero_claims|amounts))"
    r"|policies\.columns\.(policy_id|year|\w+_date|transaction_type|coverage))(\.|$)"
)
_OF_A_PART = re.compile(
    r"(claims\.filter|experience\.(filter|columns|path|sheet)|development|trend|borrow\.(development|trend)|reasons"
    r"|selected\.(loss_trend_factor|\w+_cdf|ultimate_loss))(\.|$)"
)
_TRENDS = ("loss", "frequency", "severity", "projected_loss")


class _Coverage(Section):
    """A coverage, as `[coverages.NAME]`. Its keys are those of any section in which it differs from the filing."""

    model_config = ConfigDict(extra="allow")


class _Part(Section):
    """Losses that are projected apart, as `[parts.NAME]`. It may state `claims.filter`, `development` and `trend`."""

    model_config = ConfigDict(extra="allow")

    amount: Literal["loss", "alae"] | None = option(
        None, "Only this of its claims. Default: both, or the loss if another part takes the ALAE."
    )


class _Lender(Section):
    """Where something is borrowed from. A name alone is a coverage's, or without coverages a filing's."""

    coverage: str | None = option(None, "Default: the borrower's own name, if the filing has coverages.")
    filing: str | None = option(
        None,
        "Another filing of the same quarter: its name, or the path of its `results.json`. Default: this one.",
    )

    @model_validator(mode="after")
    def _names_one(self) -> Self:
        if not (self.coverage or self.filing):
            raise ValueError("give a coverage or a filing")
        return self

    @property
    def pattern(self) -> str | None:
        return _results_pattern(self.filing)


def _by_name(value: object) -> object:
    return {"coverage": value} if isinstance(value, str) else value


_From = Annotated[_Lender, BeforeValidator(_by_name)]


class _Borrow(Section):
    """What a thin coverage or filing takes from another, in place of its own experience."""

    development: _From | None = option(None, "The selected age-to-age factors and tail.")
    trend: _From | None = option(None, "The selected loss trends.")
    relativities: _From | None = option(None, "The indicated and selected relativities of its factors.")

    @property
    def lenders(self) -> dict[str, _Lender]:
        return {what: lender for what, lender in self if lender}


def _inherited(config: Config, kind: str, name: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """The outer config's content and the inner one's own, each with its reasons."""
    content = _as_typed(
        config.model_dump(exclude_unset=True, exclude={"scenarios", kind, "great_expectations"})
    )
    own, reasons, prefix = (
        _as_typed(getattr(config, kind)[name].model_extra or {}),
        config.reasons,
        f"{kind}.{name}.",
    )
    content["reasons"] = {
        k: why for k, why in reasons.items() if k.partition(".")[0] not in (kind, "great_expectations")
    }
    moved = {key.removeprefix(prefix): why for key, why in reasons.items() if key.startswith(prefix)}
    own["reasons"] = moved | dict(_flatten(_table(own, "reasons")))
    return content, own


def _table(content: Mapping[str, Any], *names: str) -> dict[str, Any]:
    inner = content.get(names[0])
    return {} if not isinstance(inner, dict) else _table(inner, *names[1:]) if names[1:] else inner


def _give_way_to_borrowing(content: dict[str, Any], own: dict[str, Any]) -> None:
    """Of a selection and a loan, the inner scope's stands."""
    for what, keys in (
        ("trend", _TRENDS),
        ("development", ("age_to_age", "ages", "triangle", "tail", "method")),
    ):
        if _table(own, "borrow").get(what):
            content[what] = {key: value for key, value in _table(content, what).items() if key not in keys}
        elif _table(own, what).keys() & {*keys} - {"method"}:
            _table(content, "borrow").pop(what, None)
    if _table(own, "trend").keys() & _TRENDS[:3]:
        # A trend is given in one of two ways, and the inherited one may be in the other.
        for key in _TRENDS[1:3] if "loss" in own["trend"] else _TRENDS[:1]:
            _table(content, "trend").pop(key, None)


def _coverage_content(config: Config, name: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """The content of a filing of that coverage alone, and what says which rows are its own."""
    content, own = _inherited(config, "coverages", name)
    if fixed := [key for key, _ in _flatten(own) if _OF_THE_FILING.match(key)]:
        raise ConfigError(
            f"coverages.{name} cannot change {fixed[0]}: the extracts are read once, for all. State it for the filing"
        )
    _give_way_to_borrowing(content, own)
    _table(content, "quality").pop("control_totals", None)
    for key in _PER_POLICY:
        _table(content, "rating").pop(key, None)
    given: dict[str, Any] = {"coverage": name, "own_columns": sorted(_table(own, "policies", "columns"))}
    if "monitoring" in content or "monitoring" in own:
        given["coverages"] = len(config.coverages)
    if premium := _table(own, "policies", "columns").get("premium"):
        given["premium"] = premium if isinstance(premium, list) else [premium]
        if not all(isinstance(column, str) and column for column in given["premium"]):
            raise ConfigError(
                f"coverages.{name}: policies.columns.premium takes a column's name, or a list of them"
            )
        own["policies"]["columns"]["premium"] = " + ".join(given["premium"])
    for extract in ("policies", "claims"):
        given[extract] = list(_table(own, extract, "filter"))
    if "experience" in content and not _table(own, "experience").keys() & {
        "path",
        "filter",
        "columns",
        "sheet",
    }:
        column = _table(content, "experience", "columns").get("coverage", "coverage")
        own["experience"] = _table(own, "experience") | {"filter": {column: name}}
    merged = _laid_over(content, own)
    _table(merged, "experience", "columns").pop("coverage", None)
    _fit_to_factors(merged, own)
    for what, lender in list(_table(merged, "borrow").items()):
        if lender in (name, {"coverage": name}) and what not in _table(own, "borrow"):
            del merged["borrow"][what]
    return merged, given


def _fit_to_factors(merged: dict[str, Any], own: dict[str, Any]) -> None:
    """What the filing states of a factor does not reach a coverage that lacks it. Without any, rates change alike."""
    factors = _table(merged, "classification").get("factors") or []
    for place in (
        ("quality", "impute"),
        ("classification", "bands"),
        ("rating", "factors"),
        ("policies", "one_hot"),
    ):
        table = _table(merged, *place)
        for factor in table.keys() - _table(own, *place).keys():
            if isinstance(factors, list) and not all(
                part.strip() in factors for part in re.split("[*:×]", factor)
            ):
                del table[factor]
    if (
        not factors
        and _table(own, "rating").keys() <= {"change"}
        and "current_manual" not in _table(merged, "rating")
    ):
        if (change := _table(merged, "rating").get("change")) is not None:
            merged["filing"] = {"selected_change": change} | merged["filing"]
        merged.pop("rating", None)


def _part_content(config: Config, name: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """The same of a part. It has only the sections that project its losses."""
    content, own = _inherited(config, "parts", name)
    if odd := [key for key, _ in _flatten(own) if not _OF_A_PART.match(key)]:
        raise ConfigError(
            f"parts.{name} cannot change {odd[0]}: parts share one premium and one cap. It may state claims.filter, "
            "amount, development, trend, and their selections"
        )
    if config.development.expected_loss_ratio and "expected_loss_ratio" not in _table(own, "development"):
        raise ConfigError(
            f"development.expected_loss_ratio is of all losses. State that of parts.{name} for it"
        )
    if not config.claims and (config.parts[name].amount or "experience" not in own):
        raise ConfigError(
            f"parts.{name} needs its own experience.columns or experience.filter, to say whose losses it has"
        )
    _give_way_to_borrowing(content, own)
    _table(content, "borrow").pop("relativities", None)
    return _laid_over(content, own), {"part": name, "claims": list(_table(own, "claims", "filter"))}


def _check_scopes(config: Config) -> None:
    """Raises `ValueError`."""
    kind = "coverages" if config.coverages else "parts"
    names = getattr(config, kind)
    _refuse_twins(kind, names)
    lines = [name for name in (*config._lines, "claim_simulation") if getattr(config, name)]
    if names or "coverage" in config._given:
        if lines or config._is_one_file:
            what = f"[{lines[0]}]" if lines else 'claims.shape = "policy_rows"'
            raise ValueError(f"{what} cannot go with coverages or parts. File each by itself")
        if not config.has_experience or ("coverage" in config._given and not config._has_premium):
            raise ValueError("coverages and parts need experience, and each coverage its premium")
    if config.parts and (
        chosen := {name for name, own in config.selected if own and _OF_A_PART.match(f"selected.{name}")}
    ):
        raise ValueError(
            f"selected.{min(chosen)} is of all losses, which the parts project apart. Select it for a part"
        )
    if config.coverages and config.rating and config.rating.fee not in (None, "fixed_expenses"):
        raise ValueError("rating.fee would be charged on every coverage. State it for those that bear it")
    try:
        inner = {name: config._coverage(name) if config.coverages else config._part(name) for name in names}
    except ConfigError as error:
        raise ValueError(str(error)) from None
    if config.coverages:
        _check_lenders(inner)
        for name, own in inner.items() if config._manual else ():
            if not own._manual or own.filing.policy_term_months != config.filing.policy_term_months:
                raise ValueError(
                    f"coverages.{name}: one manual rates all coverages, so it needs [rating] and the filing's term"
                )


def _refuse_twins(kind: str, names: Iterable[str]) -> None:
    seen: dict[str, str] = {}
    for name in names:
        if seen.setdefault(_slug(name).lower(), name) != name:
            raise ValueError(f"{kind}: {seen[_slug(name).lower()]!r} and {name!r} are too alike. Rename one")


def _check_lenders(coverages: Mapping[str, Config]) -> None:
    lenders = {
        name: [
            str(lender.coverage)
            for own in (config, *map(config._part, config.parts))
            for lender in own.borrow.lenders.values()
            if not lender.filing
        ]
        for name, config in coverages.items()
    }
    for name, own in lenders.items():
        for lender in (lender for lender in own if lender not in coverages):
            raise ValueError(
                f"coverages.{name}.borrow: there is no coverage {lender!r}.{suggestion(lender, coverages)} "
                'For another filing, write { filing = "…" }'
            )
    try:
        TopologicalSorter(lenders).prepare()
    except CycleError as error:
        raise ValueError(
            f"coverages borrow from each other: {', '.join(error.args[1])}. Let one stand alone"
        ) from None


def _passed_over(config: Config, overlay: Mapping[str, Any]) -> list[str]:
    """A warning for each key of a scenario that some coverages or parts state for themselves."""
    changes = dict(_flatten(overlay))
    stated = [
        key for key, _ in config.settings() if key.startswith(("coverages.", "parts.")) and key not in changes
    ]
    return [
        f"It does not reach {', '.join(own)}, which keep their values. Name those in it, to change them too."
        for key in changes
        if (own := [other for other in stated if other.endswith(f".{key}")])
    ]
