"""From the relativities of capped losses to those of all losses."""

from collections.abc import Mapping, MutableMapping
from typing import Any

import numpy as np
import pandas as pd

from ratewright.classification.cells import CellSource
from ratewright.classification.design import Array, Term
from ratewright.classification.development import _mention_young_years
from ratewright.classification.excess import _share_excess
from ratewright.classification.terms import plain_terms
from ratewright.notes import Notes

_Levels = MutableMapping[str, dict[str, Any]]


def _multiply(levels: _Levels, load: str, multipliers: Mapping[str, float], base: str) -> None:
    """Add a load to a factor's relativities, which keep their base."""
    for level, row in levels.items():
        ratio = multipliers[level] / multipliers[base]
        row.update(
            {key: row[key] * ratio for key in ("indicated", "lower", "upper")},
            **{load: row.get(load, 1.0) * ratio},
        )


def _column(term: Term, levels: Mapping[str, Mapping[str, Any]], key: str, default: float = 1.0) -> Array:
    """By level of the term. Only an interaction has levels without exposure."""
    return np.array([levels.get(level, {}).get(key, default) for level in term.levels], float)


def _load_classes(
    source: CellSource,
    cells: pd.DataFrame,
    relativities: Mapping[str, _Levels],
    bases: Mapping[str, str],
    excess_load: float,
    unreported: Mapping[int, float] | None,
    notes: Notes,
) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """Put the priced factors and the excess into `relativities`. Returns each level's volume, and the excess by level.

    A level's volume is its `exposure` and `latest_exposure`, its shares of the expected `capped` losses and of the
    `losses` with their excess, and the `squares` of its claims.
    """
    section, priced = source.config.classification, source._offsets.priced if source._offsets else {}
    for name, levels in priced.items():
        _set_priced(relativities[name], levels, bases[name])
    terms, exposure = plain_terms(cells, section, bases), cells["exposure"].to_numpy(float)
    capped, by_limit = exposure.copy(), None
    for name, term in terms.items():
        excess = _column(term, relativities[name], "excess")
        capped *= (_column(term, relativities[name], "indicated") / excess)[term.codes]
        if name in priced:
            by_limit = excess[term.codes] * (1.0 if by_limit is None else by_limit)
    free = {name: terms[name] for name in section.factors if name not in priced}
    if unreported:
        _mention_young_years(free, cells, capped, unreported, notes)
    multipliers, excess, evidence = _share_excess(source, free, cells, capped, by_limit, excess_load, notes)
    for name, values in multipliers.items():
        _multiply(
            relativities[name], "excess", dict(zip(terms[name].levels, values, strict=True)), bases[name]
        )
    latest, whole = np.flatnonzero(cells["year"] == cells["year"].max()), capped + excess
    hit = np.flatnonzero(cells["claims"])
    volumes = {
        name: {
            "level": term.levels,
            "exposure": _column(term, relativities[name], "exposure"),
            "latest_exposure": np.bincount(term.codes[latest], exposure[latest], len(term.levels)),
            "capped": term.totals(capped) / capped.sum(),
            "losses": term.totals(whole) / whole.sum(),
            "squares": np.bincount(term.codes[hit], cells["loss_squared"].to_numpy()[hit], len(term.levels)),
        }
        for name, term in terms.items()
    }
    return volumes, evidence


def _set_priced(levels: _Levels, priced: Mapping[str, Mapping[str, float]], base: str) -> None:
    for level, row in levels.items():
        whole, count, size = (
            priced[level][key] / priced[base][key] for key in ("relativity", "frequency", "severity")
        )
        row.update(dict.fromkeys(("indicated", "lower", "upper"), whole), excess=whole / (count * size))
        row.update(
            {"frequency": count, "severity": size} if "frequency" in row else {},
            status="base" if level == base else "priced",
        )
