"""Fits a filing's classification models."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd

from ratewright.classification.cells import MOST_PERILS, CellSource
from ratewright.classification.dispersion import _mention_uneven_dispersion
from ratewright.classification.glm import NotConvergedError
from ratewright.classification.loads import _load_classes
from ratewright.classification.offsets import _as_reported
from ratewright.classification.relativities import tabulate_relativities
from ratewright.classification.risk_model import Component, ModelSpec, fit_components
from ratewright.classification.terms import plain_terms
from ratewright.config.classification import Classification
from ratewright.errors import AssumptionError, ConfigError
from ratewright.notes import Notes


def model_spec(
    cells: pd.DataFrame, section: Classification, selected: Mapping[str, Sequence[str]] | None = None
) -> ModelSpec:
    """The base levels, and each model's terms: those selected, or else all that the config gives it."""
    if not cells["claims"].sum():
        raise AssumptionError("No claim with a cost matches a policy in the experience period.")
    terms = plain_terms(cells, section)
    bases = {name: terms[name].levels[terms[name].base] for name in section.factors}
    return ModelSpec(section, bases, selected or section.model_terms)


def fit_classification(
    source: CellSource,
    perils: Sequence[str],
    selected: Mapping[str, Sequence[str]] | None,
    excess_load: float,
    notes: Notes,
) -> dict[str, Any]:
    """The `relativities` and `classification` sections of the results."""
    return _fit_classes(source, perils, selected, excess_load, None, notes)[0]


def _fit_classes(
    source: CellSource,
    perils: Sequence[str],
    selected: Mapping[str, Sequence[str]] | None,
    excess_load: float,
    unreported: Mapping[int, float] | None,
    notes: Notes,
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The same, and the volume of each level. `unreported` is each year's share to come, of a snapshot."""
    section, cells = source.config.classification, source.read()
    if section.by_peril and not 0 < len(perils) <= MOST_PERILS:
        raise ConfigError(
            f"classification.by_peril needs a claims column peril, with at most {MOST_PERILS} values."
        )
    try:
        spec = model_spec(cells, section, selected)
        models: dict[str, list[Component]] = {}
        for peril in perils if section.by_peril else [None]:
            own = cells if peril is None else source.fresh(peril=peril)
            if own["claims"].sum():
                units = partial(source.fresh, peril=peril, alike=True)
                models["All" if peril is None else peril] = _fit_peril(own, units, spec, peril)
        relativities = tabulate_relativities(_as_reported(cells), models, spec, excess_load, notes)
    except NotConvergedError as error:
        notes.warn(
            f"There are no relativities: a GLM failed, as {error}. Usually some combination of levels has no claims "
            "and stands alone in a level. Group or shrink thin levels, drop a factor, or raise "
            "classification.max_iterations."
        )
        return {"relativities": {}, "classification": {"converged": False}}, {}
    except AssumptionError as error:
        if cells["claims"].sum():
            raise
        notes.warn(f"There are no relativities. {error}")
        return {"relativities": {}}, {}
    for factor, level in spec.bases.items():
        if factor not in section.base_levels:
            notes.default(
                f"classification.base_levels.{factor}", level, "most exposure, of the levels with claims"
            )
    summary = {
        "converged": True,
        "confidence": section.confidence,
        "year_control": section.year_control,
        "cells": len(cells),
        "claims": int(cells["claims"].sum()),
        "base_levels": spec.bases,
        "models": [
            {"peril": peril} | one.summary()
            for peril, components in models.items()
            for c in components
            for one in (c, c._dispersion)
            if one
        ],
    }
    if section.model == "tweedie" and section.dispersion_factors is None and not section.by_peril:
        _mention_uneven_dispersion(
            models["All"][0].design, cells, models["All"][0].fit, section.max_iterations, notes
        )
    volumes, excess = _load_classes(
        source, _as_reported(cells), relativities, spec.bases, excess_load, unreported, notes
    )
    return {"relativities": relativities, "classification": summary} | (
        {"class_loads": {"excess": excess}} if excess else {}
    ), volumes


def _fit_peril(
    cells: pd.DataFrame, units: Callable[[], pd.DataFrame], spec: ModelSpec, peril: str | None
) -> list[Component]:
    try:
        return fit_components(cells, units, spec)
    except NotConvergedError as error:
        raise NotConvergedError(f"{error} for the peril {peril!r}" if peril else str(error)) from None
