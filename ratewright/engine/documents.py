"""Gathers the records of a scope's stages into its results and its trail."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from typing import Any

from ratewright import __version__
from ratewright.config import Config
from ratewright.config.ranges import _implausible
from ratewright.engine.nesting import _as_seen_from
from ratewright.engine.scope import Scope
from ratewright.errors import show_setting
from ratewright.notes import Notes
from ratewright.outputs import _SCENARIOS
from ratewright.periods import RatePeriod
from ratewright.results import merge, plain
from ratewright.trail.derivations import Derivations
from ratewright.trail.places import _part_at, _Place, _prefix, _schemas
from ratewright.trail.stored import FORMAT_VERSION

_SECTIONS = {
    "intake": ["policies", "claims", "experience"],
    "large_losses": ["large_losses", "limits", "catastrophes"],
    "classification": ["classification", "increased_limits", "deductibles", "large_losses", "catastrophes"],
    "model_review": ["model_review", "fairness", "classification"],
    "indication": ["expenses", "profit", "credibility", "multiplier", "range"],
}
"""The config's sections that bear on a group of assets, where they are not named as it is."""


def _results(
    run: Scope, names: Sequence[str], amendment: int = 0, default_quarter: bool = False
) -> dict[str, Any]:
    """`results.json`, as far as these stages make it."""
    configs = {run.stages[name]._place: run.stages[name]._config for name in names} | {(): run.stated}
    whole: dict[str, Any] = {}
    for place in sorted(configs, key=lambda place: _order_of(run.stated, place)):
        heading = plain(_heading(run, names, place, configs[place] or run.stated, amendment, default_quarter))
        merge(whole, reduce(lambda inner, step: {step: inner}, place[::-1], heading))
    said_once = set()
    for name, record in _records(run, names).items():
        merge(merge(whole, record["results"]), record["shown"])
        own = _part_at(whole, run.stages[name]._place)
        own["warnings"] += [warning for warning in record["warnings"] if warning not in own["warnings"]]
        own["defaults_used"] += record["defaults"]
        if name.endswith("/policies"):
            # The filing's own screening has told of these rows.
            said_once |= {
                m for f, m in zip(record["findings"], record["messages"], strict=True) if f["share"]
            }
    _pass_up(whole, said_once)
    return whole


def _order_of(config: Config, place: _Place) -> tuple[int, int]:
    return list(config.coverages).index(place[1]) if place[:1] == ("coverages",) else -1, len(place)


def _pass_up(results: dict[str, Any], said_once: set[str]) -> None:
    """A scope also has the warnings of those in it, each once, and the defaults that all its coverages use."""
    names = defaultdict(list)
    for name, inner in (results.get("coverages") or results.get("parts") or {}).items():
        _pass_up(inner, said_once)
        for warning in inner["warnings"]:
            if warning not in results["warnings"] and warning not in said_once:
                names[warning].append(name)
    results["warnings"] += [f"{', '.join(own)}: {warning}" for warning, own in names.items()]
    if coverages := results.get("coverages"):
        common = set.intersection(*(set(inner["defaults_used"]) for inner in coverages.values()))
        results["defaults_used"] += common.difference(results["defaults_used"])
    results["defaults_used"].sort()


def _trail(run: Scope, names: Sequence[str]) -> dict[str, Any]:
    """The same of `trail.json`."""
    records = _records(run, names)
    figures = {
        path: entry | {"stage": name}
        for name, record in records.items()
        for path, entry in record["figures"].items()
    }
    stages: dict[str, dict[str, Any]] = {}
    for name, record in records.items():
        own = run.stages[name]
        deps = [dep for dep in own.deps if dep in records]
        stages[name] = {
            "description": own.description,
            "deps": deps,
            "sections": [own._bare_name, *_SECTIONS.get(own.group, [own.group])],
            "columns": record["columns"],
            "is_by_year": "year" in record["columns"] and own.group != "classification",
            # A stage that runs no query works on what the one before it selected.
            "queries": record["queries"] or (stages[deps[0]]["queries"] if deps else {}),
        }
        if own._place:
            stages[name] |= {"scope": _prefix(own._place), "schemas": _schemas(own._place)}
        for other in filter(stages.__contains__, own.queries_of):
            stages[name]["queries"] = stages[other]["queries"] | stages[name]["queries"]
    owners = dict(
        _owners({name: merge(record["results"], record["shown"]) for name, record in records.items()})
    )
    return {"format_version": FORMAT_VERSION, "figures": figures, "stages": stages, "owners": owners}


def _derivations(run: Scope, names: Sequence[str]) -> Derivations:
    return Derivations(_results(run, names), _trail(run, names))


def _records(run: Scope, names: Sequence[str]) -> dict[str, dict[str, Any]]:
    """The scenarios' part is in a file of its own, so that the warehouse can be handed over without it."""
    records = {name: run.record(name) for name in names}
    for record in records.values():
        if _SCENARIOS in record["files"]:
            record |= json.loads((run._work / _SCENARIOS).read_bytes())
    return _as_seen_from((), records, run.stages)


def _note_the_period(run: Scope, config: Config, period: RatePeriod, notes: Notes) -> None:
    filing, start = config.filing, period.effective_date
    if filing.effective_date is None:
        notes.default("filing.effective_date", start, "six months after the valuation")
    elif start <= run.quarter.end:
        notes.warn(f"filing.effective_date ({start}) is not after the valuation ({run.quarter.end}).")
    if filing.year_weights is None:
        notes.default(
            "filing.year_weights", "trended on-level premium" if config._has_premium else "exposure"
        )


def _bears(key: str, config: Config) -> bool:
    section = key.partition(".")[0]
    if config.coverages or "part" in config._given:
        return not config.coverages and section in ("development", "trend")
    if not config.has_experience:
        return section in config.methods
    needs = {"quality": config.claims, "classification": config.policies, "premium": config._has_premium}
    return bool(needs.get(section, True))


def _heading(
    run: Scope, names: Sequence[str], place: _Place, config: Config, amendment: int, default_quarter: bool
) -> dict[str, Any]:
    """What a scope's config and the calendar say, before any stage has spoken."""
    period, notes = config.filing.rate_period(run.quarter), Notes()
    own = (name for name in names if run.stages[name]._place == place)
    supplied = [row for name in own for row in run._records._peek(name)["supplies"]]
    notes.warnings += _implausible(config, run.quarter.end)
    if default_quarter and not place:
        notes.default(
            "quarter",
            str(run.quarter),
            "the latest that the data completes" if config.has_experience else "the latest that is over",
        )
    if config.has_experience and "part" not in config._given:
        _note_the_period(run, config, period, notes)
    derived = {row["key"] for row in supplied}
    for key, value in config.defaults():
        if key not in derived and _bears(key, config):
            notes.default(key, value)
    settings = {key: show_setting(value) for key, value in config.settings()}
    return {
        "format_version": FORMAT_VERSION,
        "ratewright_version": __version__,
        "filing": config.filing.name,
        "quarter": str(run.quarter),
        "amendment": amendment,
        "warnings": notes.warnings,
        "defaults_used": notes.defaults,
        "period": {
            "valuation_date": run.quarter.end,
            "year_end_month": config.filing.calendar(run.quarter).year_end_month,
            "origin": config.filing.origin,
            "effective_date": period.effective_date,
            "average_written_date": period.average_written_date,
            "average_accident_date": period.average_accident_date,
        },
        "settings": settings,
        "reasons": config.reasons,
        "supplied": supplied,
        "relativities": {},
    }


def _owners(parts: Mapping[str, Mapping[str, Any]], prefix: str = "") -> Iterator[tuple[str, str]]:
    """The stage behind each branch of the results, from the part that each stage gave."""
    for key in dict.fromkeys(key for part in parts.values() for key in part):
        givers = {name: part[key] for name, part in parts.items() if key in part}
        if len(givers) > 1 and all(isinstance(value, dict) for value in givers.values()):
            yield from _owners(givers, f"{prefix}{key}.")
        else:
            yield prefix + key, list(givers)[-1]
