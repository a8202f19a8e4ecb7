"""Frequency, severity and pure premium relativities with their intervals."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ratewright.classification.glm import GAMMA, POISSON, Array, Design, GlmFit, NotConvergedError, fit_glm
from ratewright.config.classification import Classification
from ratewright.errors import AssumptionError, ConfigError, listing, suggestion
from ratewright.intake.extracts import band_labels
from ratewright.large_losses.excess import spread_excess
from ratewright.notes import Notes

MAX_PARAMETERS = 6000


@dataclass(frozen=True, eq=False)
class _Models:
    frequency: GlmFit
    severity: GlmFit
    frequency_dispersion: float
    severity_dispersion: float

    @property
    def coefficients(self) -> Array:
        return self.frequency.coefficients + self.severity.coefficients

    @property
    def standard_errors(self) -> Array:
        """Counts and sizes are independent, so the variances of the two logarithms add."""
        frequency = max(self.frequency_dispersion, 1.0) * self.frequency.unscaled_variances
        return np.sqrt(frequency + self.severity_dispersion * self.severity.unscaled_variances)


def fit_relativities(
    cells: pd.DataFrame, section: Classification, notes: Notes, excess_load: float = 1.0
) -> dict[str, Any]:
    """The `relativities` and `classification` sections of the results.

    `cells` has a row per year and combination of levels: `rows`, `exposure`, `claims`, `loss`,
    and the sums of squares that give the dispersion of the policies and claims behind them.
    With a column `excess_weight`, the excess is shared by it instead of by capped losses.
    """
    if not cells["claims"].sum():
        notes.warn(
            "There are no relativities: no claim with a cost matches a policy in the experience period."
        )
        return {"relativities": {}}
    terms = (["year"] if section.year_control else []) + list(section.factor_columns.values())
    levels = {term: _ordered(cells[term].unique(), term, section) for term in terms}
    design = Design(
        [pd.Index(levels[t]).get_indexer(cells[t]) for t in terms], [len(levels[t]) for t in terms]
    )
    if design.starts[-1] > MAX_PARAMETERS:
        raise AssumptionError(
            f"The factors have {design.starts[-1]:,} levels together; the limit is {MAX_PARAMETERS:,}. Group some."
        )
    sums = {name: design.totals(cells[name].to_numpy(float)) for name in ("exposure", "claims", "loss")}
    names = {column: name for name, column in section.factor_columns.items()}
    bases = [
        _base(names.get(term), levels[term], sums, design.columns(k), section, notes)
        for k, term in enumerate(terms)
    ]
    # A level without claims has a frequency of zero, which no finite coefficient reaches.
    fitted = design.predict((sums["claims"] == 0).astype(float)) == 0
    try:
        models = _fit(design.subset(fitted), cells[fitted], bases, section.max_iterations)
        excess = _excess_coefficients(design.subset(fitted), cells[fitted], models, bases, excess_load)
    except NotConvergedError as error:
        notes.warn(
            f"There are no relativities: a GLM failed, as {error}. Usually some combination of levels has no "
            "claims and stands alone in a level. Group thin levels, drop a factor, or raise "
            "classification.max_iterations."
        )
        return {"relativities": {}, "classification": {"converged": False}}

    table = _level_table(design, cells, sums, models, excess, bases, section.confidence)
    relativities = {}
    for k, term in enumerate(terms):
        if term in names:
            own = table.iloc[design.columns(k)].set_axis(levels[term])
            own = own.assign(one_way=own["one_way"] / own["one_way"].iloc[bases[k]])
            _mention_unestimated(names[term], own["status"], notes)
            relativities[names[term]] = own.to_dict("index")
    summary = {
        "converged": True,
        "confidence": section.confidence,
        "year_control": section.year_control,
        "cells": len(cells),
        "claims": int(cells["claims"].sum()),
        "frequency_dispersion": models.frequency_dispersion,
        "severity_dispersion": models.severity_dispersion,
        "base_levels": {names[term]: levels[term][bases[k]] for k, term in enumerate(terms) if term in names},
    }
    return {"relativities": relativities, "classification": summary}


def _ordered(levels: Any, term: str, section: Classification) -> list[Any]:
    """Bands in their order, then numbers by size, then words."""
    starts = next(
        (section.bands.get(n) for n, column in section.factor_columns.items() if column == term), None
    )
    bands = band_labels(starts) if starts else []
    numbers = pd.to_numeric(pd.Series(levels, dtype=object), errors="coerce").fillna(np.inf)
    keys = [
        (bands.index(v) if v in bands else len(bands), n, str(v))
        for v, n in zip(levels, numbers, strict=True)
    ]
    return [levels[position] for position in sorted(range(len(levels)), key=keys.__getitem__)]


def _base(
    factor: str | None,
    levels: list[Any],
    sums: dict[str, Array],
    at: slice,
    section: Classification,
    notes: Notes,
) -> int:
    exposure, claims = sums["exposure"][at], sums["claims"][at]
    largest = int(np.argmax(np.where(claims > 0, exposure, -1.0)))
    if factor is None:
        return largest
    if (named := section.base_levels.get(factor)) is None:
        notes.default(f"classification.base_levels.{factor}", levels[largest], "most exposure")
        if exposure[largest] < exposure.max():
            notes.warn(f"The largest level of {factor} has no claims, so {levels[largest]!r} is the base.")
        return largest
    if named not in levels or not claims[levels.index(named)]:
        raise ConfigError(
            f"classification.base_levels: {factor} has no level {named!r} with claims. "
            f"Choose from {listing(np.array(levels)[claims > 0])}.{suggestion(named, set(levels) - {named})}"
        )
    return levels.index(named)


def _fit(design: Design, cells: pd.DataFrame, bases: list[int], max_iterations: int) -> _Models:
    """Each dispersion is Pearson's statistic over the policy rows or claims, expanded into sums over cells."""
    exposure, claims, loss = (cells[name].to_numpy(float) for name in ("exposure", "claims", "loss"))
    frequency = fit_glm(design, claims, exposure, POISSON, bases, max_iterations)
    rate = np.exp(design.predict(frequency.coefficients))
    scatter = (cells["claims_squared_per_exposure"] / rate - 2 * claims + rate * exposure).sum()
    spare_rows = cells["rows"].sum() - frequency.estimated.sum()

    hit = claims > 0
    severity = fit_glm(design.subset(hit), loss[hit], claims[hit], GAMMA, bases, max_iterations)
    size = np.exp(design.predict(severity.coefficients))
    size_scatter = (cells["loss_squared"] / size**2 - 2 * loss / size + claims).sum()
    spare_claims = claims.sum() - severity.estimated.sum()
    return _Models(
        frequency,
        severity,
        float(scatter / spare_rows) if spare_rows > 0 else 1.0,
        max(float(size_scatter / spare_claims), 0.0) if spare_claims > 0 else 1.0,
    )


def _excess_coefficients(
    design: Design, cells: pd.DataFrame, models: _Models, bases: list[int], load: float
) -> Array:
    """The multiplicative pattern that best carries each cell's share of the excess."""
    if "excess_weight" not in cells:
        return np.zeros(len(models.coefficients))
    capped = cells["exposure"].to_numpy() * np.exp(design.predict(models.coefficients))
    loaded = capped + spread_excess((load - 1) * capped.sum(), cells["excess_weight"])
    return fit_glm(design, loaded, capped, POISSON, bases).coefficients


def _level_table(
    design: Design,
    cells: pd.DataFrame,
    sums: dict[str, Array],
    models: _Models,
    excess: Array,
    bases: list[int],
    confidence: float,
) -> pd.DataFrame:
    indicated = np.exp(models.coefficients + excess)
    spread = np.exp(np.minimum(ndtri((1 + confidence) / 2) * models.standard_errors, 50))
    status = np.select(
        [sums["claims"] == 0, ~models.frequency.estimated, ~models.severity.estimated],
        ["no_claims", "aliased", "severity_aliased"],
        "fitted",
    ).astype(object)
    status[design.starts[:-1] + np.array(bases)] = "base"
    # With no claims seen, the count that the base level's rate would give bounds the relativity from above.
    expected = design.totals(
        cells["exposure"].to_numpy() * np.exp(design.predict(models.frequency.coefficients))
    )
    bound = -np.log((1 - confidence) / 2) * max(models.frequency_dispersion, 1.0) / expected
    return pd.DataFrame(
        {
            "indicated": indicated,
            "lower": np.where(status == "no_claims", 0.0, indicated / spread),
            "upper": np.where(status == "no_claims", np.maximum(bound, 1.0), indicated * spread),
            "exposure": sums["exposure"],
            "claims": sums["claims"].astype(int),
            "capped_loss": sums["loss"],
            "one_way": sums["loss"] / sums["exposure"],
            "frequency": np.exp(models.frequency.coefficients),
            "severity": np.exp(models.severity.coefficients),
            "excess": np.exp(excess),
            "status": status,
        }
    )


def _mention_unestimated(factor: str, status: pd.Series, notes: Notes) -> None:
    explanations = {
        "no_claims": "have no claims. They are left out of the fit and held at the base level's 1.000",
        "aliased": "are aliased: earlier factors already single out the same policies. They are held at 1.000",
        "severity_aliased": "have claims that earlier factors already single out. Their severity is held at 1.000",
    }
    for state, explanation in explanations.items():
        if (status == state).any():
            notes.warn(f"Levels of {factor} ({listing(status.index[status == state])}) {explanation}.")
