"""Shares the catastrophe provision among the classes: by a model's losses, or by the book's own events."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ratewright.classification.cells import CellSource
from ratewright.classification.concentration import _CHANCE, _Concentration, _of_claims, _of_years
from ratewright.classification.design import Array, indicators
from ratewright.classification.excess import _MATERIAL, _beyond_cap, _share_table
from ratewright.classification.terms import codes_of
from ratewright.config.extracts import Source
from ratewright.distributions.streams import stream
from ratewright.errors import ConfigError, InputError, listing, suggestion
from ratewright.large_losses.catastrophe_load import LONG_RUN_YEARS
from ratewright.large_losses.territories import _read_territories
from ratewright.notes import Notes

_KEY = "catastrophes.spread"
_REPEATS = 0.05
"""The chance below which events are taken to strike the same levels year after year. A few years allow no less."""
_WORTH_A_WARNING = 0.05


@dataclass(frozen=True, eq=False)
class _Part:
    """Some of the provision, on the levels of one factor."""

    name: str
    size: float
    """Over the losses that are not catastrophes."""
    factor: str
    found: _Concentration
    source: str
    reinsurance: Array | None = None
    """Each level's share of its net cost, where the file has one."""


def _sizes(catastrophes: Mapping[str, Any], loss_cost: float) -> tuple[float, list[float]]:
    """The whole provision and each of `provisions`, over the other losses. `loss_cost` has every load in it."""
    others = (loss_cost - catastrophes["per_exposure"]) / (1 + catastrophes["load"])

    def size(row: Mapping[str, Any]) -> float:
        return float(row.get("load", 0.0) + (row.get("per_exposure", 0.0) / others if others > 0 else 0.0))

    return size(catastrophes), list(map(size, catastrophes.get("provisions", ())))


def _share_catastrophes(
    source: CellSource,
    volumes: Mapping[str, pd.DataFrame],
    catastrophes: Mapping[str, Any],
    loss_cost: float,
    notes: Notes,
) -> tuple[dict[str, pd.DataFrame], list[dict[str, Any]]]:
    """The evidence for each part that is shared out, and before it, by level of those parts' factors:

    the `multiplier` of its other losses, the share `by_class` of its whole losses, and its share of `reinsurance`.
    `volumes` has each level's `exposure`, `latest_exposure` and share of the other `losses`.
    """
    section = source.config.catastrophes
    whole, sizes = _sizes(catastrophes, loss_cost)
    parts, modelled, rest = [], list[str](), whole
    for number, (provision, size) in enumerate(zip(section.provisions, sizes, strict=True), 1):
        if provision.by_territory:
            key, rest = f"catastrophes.provisions[{number}].by_territory", rest - size
            parts.append(_by_model(provision.name, size, provision.by_territory, key, source, volumes, notes))
            modelled += (
                [peril.lower() for peril in provision.perils] if isinstance(provision.perils, list) else []
            )
    name, filed = "Other catastrophes" if parts else "Catastrophes", len(parts)
    if rest < 1e-9 and (section.by_territory or section.spread_by):
        raise ConfigError(
            f"catastrophes.{'spread_by' if section.spread_by else 'by_territory'} has no provision to share out. Give "
            "catastrophes.load, or name a model's file in an entry of catastrophes.provisions, where "
            "its sum is the provision."
        )
    if section.by_territory:
        parts.append(
            _by_model(name, rest, section.by_territory, "catastrophes.by_territory", source, volumes, notes)
        )
    elif rest >= 1e-9:
        is_left = catastrophes["removed"] and not any(
            p.by_territory and p.perils == "all" for p in section.provisions
        )
        events = _beyond_cap(source, catastrophes=True, other_perils=modelled) if is_left else None
        parts += _by_events(name, rest, events, catastrophes["years"], source, volumes, notes)
    whole = sum(part.size for part in parts) + rest * (len(parts) == filed)
    tables = [
        {"name": part.name, "size": part.size, "source": part.source}
        | _share_table(part.factor, volumes[part.factor].index, part.found)
        for part in parts
    ]
    return {part.factor: _by_level(part.factor, parts, whole, volumes[part.factor]) for part in parts}, tables


def _by_level(factor: str, parts: list[_Part], whole: float, volume: pd.DataFrame) -> pd.DataFrame:
    own, others = [part for part in parts if part.factor == factor], volume["losses"].to_numpy()
    shared = sum(part.size * part.found.shares for part in own)
    total = others * (1 + whole - sum(part.size for part in own)) + shared
    ceded = sum(
        part.size * (part.found.shares if part.reinsurance is None else part.reinsurance) for part in own
    )
    return pd.DataFrame(
        {
            "multiplier": total / others,
            "by_class": shared / total,
            "reinsurance": ceded / sum(part.size for part in parts),
        },
        volume.index,
    )


def _by_model(
    name: str,
    size: float,
    file: Source,
    key: str,
    source: CellSource,
    volumes: Mapping[str, pd.DataFrame],
    notes: Notes,
) -> _Part:
    model = _read_territories(source.config, file, key, source.calendar.valuation, notes)
    if model.factor not in volumes:
        raise ConfigError(
            f"{key} is by {model.factor}, which has no relativities of its own. Give it by territory."
        )
    volume = volumes[model.factor]
    if missing := [level for level in volume.index if level not in model.rows.index]:
        raise InputError(
            f"{model.path} has no row for {model.factor} = "
            f"{listing(missing)}.{suggestion(missing[0], model.rows.index)} "
            "Add one for each level, with 0 for no loss."
        )
    if (unused := model.rows.index.difference(volume.index)).size and model.rows["annual_loss"][unused].any():
        notes.warn(
            f"{model.path}: the book has no recent exposure in {listing(unused)}, whose losses fall "
            "on the other levels."
        )
    rows = model.rows.loc[volume.index]
    # The model was run on today's book, whose mix need not be that of the experience.
    exposure = rows["exposure"] if "exposure" in rows else volume["latest_exposure"]
    if (idle := rows.index[(exposure <= 0) & (rows["annual_loss"] > 0)]).size:
        raise InputError(
            f"{model.path}: {listing(idle)} has a loss, but no exposure in the latest year. Add the column exposure."
        )

    def shares(column: str) -> Array | None:
        amounts = (
            (rows[column] / exposure.where(exposure > 0)).fillna(0) * volume["exposure"]
            if column in rows
            else None
        )
        return None if amounts is None or not amounts.sum() > 0 else np.asarray(amounts / amounts.sum())

    if (observed := shares("annual_loss")) is None:
        raise InputError(f"{model.path} has no loss for any level of the book. Check its levels.")
    # The provision is for today's mix too. This is its size at the mix of the experience.
    costs = observed / volume["exposure"]
    today = np.average(costs, weights=exposure)
    size *= float(np.average(costs, weights=volume["exposure"]) / today)
    found = _Concentration(volume["losses"].to_numpy(), observed, np.ones(len(rows)), 0.0)
    return _Part(name, size, model.factor, found, "model", shares("reinsurance_cost"))


def _by_events(
    name: str,
    size: float,
    events: pd.DataFrame | None,
    years: int,
    source: CellSource,
    volumes: Mapping[str, pd.DataFrame],
    notes: Notes,
) -> list[_Part]:
    config = source.config
    section, columns = config.catastrophes, config.classification.factor_columns
    for factor, volume in volumes.items():
        events = None if events is None else events[codes_of(events[columns[factor]], volume.index) >= 0]
    if events is None or events.empty:
        if section.spread_by:
            raise ConfigError(
                f"{_KEY}_by needs catastrophes of the book's own, and it has none. Give catastrophes.by_territory."
            )
        return []
    amounts, year = events["amount"].to_numpy(float), np.unique(events["year"], return_inverse=True)[1]
    codes = {factor: codes_of(events[columns[factor]], volume.index) for factor, volume in volumes.items()}
    by_year = indicators(year, year.max() + 1).T * amounts
    tried = {
        factor: _of_years(
            (by_year @ indicators(codes[factor], len(volume))).toarray(), volume["losses"].to_numpy()
        )
        for factor, volume in volumes.items()
    }

    def raises(found: _Concentration) -> Array:
        return np.asarray((1 + size * found.shares / found.expected) / (1 + size) - 1)

    repeated = [
        f for f, found in tried.items() if found.p_value < _REPEATS and np.ptp(raises(found)) >= _MATERIAL
    ]
    by = section.spread_by or (
        max(repeated, key=lambda f: tried[f].strength) if repeated and section.spread == "events" else None
    )
    parts, expected = [], {factor: found.expected for factor, found in tried.items()}
    if by:
        if by not in tried:
            raise ConfigError(f"{_KEY}_by: {by} has no relativities of its own. Name the territory.")
        found = replace(tried[by], credibility=np.ones(len(expected[by]))) if section.spread_by else tried[by]
        parts.append(_Part(name, size, by, found, "events"))
        if not section.spread_by:
            notes.default(
                f"{_KEY}_by",
                by,
                f"events strike the same levels year after year; {found.credibility[0]:.0%} credibility",
            )
            if years < LONG_RUN_YEARS and (rise := raises(found)).max() >= _WORTH_A_WARNING:
                notes.warn(
                    f"The catastrophe provision is shared out by {by} from the book's own events, "
                    "which raises the losses of "
                    f"{volumes[by].index[rise.argmax()]} by {rise.max():.0%}. {years} years are few "
                    f"for that. Give a model's losses in catastrophes.by_territory, or state {_KEY}_by."
                )
        expected = _given(by, source, volumes, found)
    if _KEY not in config.reasons:
        random = stream(config.filing.seed, "class loads")
        flat = {f: _of_claims(codes[f], amounts, shares, random) for f, shares in expected.items() if f != by}
        if clear := [
            f
            for f, found in flat.items()
            if found.p_value < _CHANCE / len(volumes) and raises(found).max() >= _WORTH_A_WARNING
        ]:
            found = flat[factor := max(clear, key=lambda f: flat[f].strength)]
            most = int(raises(found).argmax())
            notes.warn(
                f"The catastrophe provision is spread flat over {factor}, though {volumes[factor].index[most]} had "
                f"{found.observed[most]:.0%} of the catastrophes and bears {found.expected[most]:.0%} "
                f"of it. Its own would raise its losses by {raises(found)[most]:.0%}. Give a model's losses in "
                "catastrophes.by_territory, name the factor "
                f"in {_KEY}_by, or give a reason for {_KEY} in [reasons]."
            )
    return parts


def _given(
    by: str, source: CellSource, volumes: Mapping[str, pd.DataFrame], found: _Concentration
) -> dict[str, Array]:
    """The other factors' shares of the provision once it follows one factor, by the mix of the two."""
    columns, shares = source.config.classification.factor_columns, {}
    for factor, volume in volumes.items():
        if factor != by:
            mix = source.warehouse.frame("classification/mix", first=columns[by], second=columns[factor])
            first, second = codes_of(mix["first"], volumes[by].index), codes_of(mix["second"], volume.index)
            losses = mix["exposure"].to_numpy() * volume["relativity"].to_numpy()[second]
            own = np.bincount(
                second, losses * (found.shares / np.bincount(first, losses))[first], len(volume)
            )
            shares[factor] = np.maximum(own, 1e-12) / np.maximum(own, 1e-12).sum()
    return shares
