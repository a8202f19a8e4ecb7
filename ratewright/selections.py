"""Puts the actuary's yearly selections in the place of computed figures."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ratewright.config.selected import _Selected
from ratewright.errors import ConfigError, listing
from ratewright.notes import Notes
from ratewright.trail.recording import Term, Terms, year_path


def _select_yearly(
    years: Any, name: str, selected: _Selected, notes: Notes, *, is_computed: bool = True
) -> Terms:
    """A column of `experience` whose figures are in the trail already. Those that are replaced stay as `indicated`."""
    figures, chosen, labels = notes.trail.figures, getattr(selected, name), [int(year) for year in years]
    if chosen:
        _refuse_other_years(name, chosen.years, labels)
        rows = []
        for year, value in sorted(chosen.years.items()):
            path, stem = year_path(year, name), f"selected.{name}.years.{year}"
            if is_computed:
                figures[f"{stem}.indicated"] = figures[path]
            term = notes.trail.note(
                path,
                value,
                f"Selected: {chosen.reason}",
                inputs=[f"{stem}.indicated"] * is_computed,
                settings=[f"selected.{name}.years.{year}"],
            )
            notes.trail.derive(f"{stem}.selected", term)
            indicated = figures[f"{stem}.indicated"]["value"] if is_computed else None
            rows.append({"year": year, "indicated": indicated, "selected": value})
        notes._selected[name] = {"reason": chosen.reason, "years": rows}
    paths = [year_path(year, name) for year in labels]
    return np.array([Term(figures[path]["value"], path) for path in paths], object)


def _refuse_other_years(name: str, chosen: Iterable[int], years: list[int]) -> None:
    if unknown := sorted(set(chosen) - set(years)):
        raise ConfigError(
            f"selected.{name} names {listing(unknown)}, but the experience has {listing(years, 50)}. "
            "Mend the year, or remove it."
        )
