"""Each level's relativity with its interval."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ratewright.classification.design import Array, Design, Term
from ratewright.classification.families import POISSON
from ratewright.classification.glm import GlmFit, Response, fit_glm
from ratewright.classification.risk_model import Component, ModelSpec, pure_premiums
from ratewright.classification.terms import YEAR, plain_terms, year_term
from ratewright.errors import listing
from ratewright.large_losses.excess import spread_excess
from ratewright.notes import Notes

_EXPLANATIONS = {
    "no_claims": "have no claims. They are left out of the fit and held at the base level's 1.000",
    "aliased": "are aliased: earlier factors already single out the same policies. They are held at 1.000",
    "severity_aliased": "have claims that earlier factors already single out. Their severity is held at 1.000",
}


def tabulate_relativities(
    cells: pd.DataFrame,
    perils: Mapping[str, Sequence[Component]],
    spec: ModelSpec,
    excess_load: float,
    notes: Notes,
) -> dict[str, Any]:
    """The relativities by term and level.

    One set of log-link models gives its relativities directly. Several perils, or other links, do not multiply:
    their relativities are those of the multiplicative model that best fits the modelled losses (Werner and Guven).
    """
    section, exposure = spec.section, cells["exposure"].to_numpy(float)
    terms = plain_terms(cells, section, spec.bases)
    by_peril = {peril: exposure * pure_premiums(components) for peril, components in perils.items()}
    if len(perils) > 1:
        # A peril that a level never had costs it nothing, unless the level has had no claims at all.
        is_seen = Design(list(terms.values()), len(cells)).fittable(cells["claims"].to_numpy(float))
        for peril, components in perils.items():
            by_peril[peril] = by_peril[peril] * (_was_fitted(components[0]) | ~is_seen)
    capped = np.sum(list(by_peril.values()), axis=0)
    plain = Design([*[year_term(cells)] * section.year_control, *terms.values()], len(cells))
    is_direct = len(perils) == 1 and all(
        c.fit.link == "log" for components in perils.values() for c in components
    )
    projected = None if is_direct else fit_glm(plain, Response(capped, exposure), POISSON)
    excess = None
    if "excess_weight" in cells:
        loaded = capped + spread_excess((excess_load - 1) * capped.sum(), cells["excess_weight"])
        excess = fit_glm(plain.subset(capped > 0), Response(loaded[capped > 0], capped[capped > 0]), POISSON)
    tables = {}
    for name, term in terms.items():
        table = _levels(term, cells, perils, by_peril, projected, excess, section.confidence)
        for state, explanation in _EXPLANATIONS.items():
            if (named := table.index[(table["status"] == state) & (table["exposure"] > 0)]).size:
                notes.warn(f"Levels of {name} ({listing(named)}) {explanation}.")
        tables[name] = table[table["exposure"] > 0].to_dict("index")
    return tables


def _was_fitted(component: Component) -> np.ndarray:
    keep = np.ones(component.design.rows, bool)
    for term, fitted in zip(component.design.terms, component.fit.design.terms, strict=True):
        if term.name != YEAR:
            keep &= ~fitted.without_claims(np.ones(len(fitted.codes)))[term.codes]
    return keep


def _levels(
    term: Term,
    cells: pd.DataFrame,
    perils: Mapping[str, Sequence[Component]],
    by_peril: Mapping[str, Array],
    projected: GlmFit | None,
    excess: GlmFit | None,
    confidence: float,
) -> pd.DataFrame:
    size = len(term.levels)
    exposure, claims, loss = (
        term.totals(cells[name].to_numpy(float)) for name in ("exposure", "claims", "loss")
    )
    modelled = {peril: term.totals(losses) for peril, losses in by_peril.items()}
    whole = np.maximum(np.sum(list(modelled.values()), axis=0), 1e-300)
    table = pd.DataFrame(
        {"exposure": exposure, "claims": claims.astype(int), "capped_loss": loss}, index=term.levels
    )
    logs, variance = np.zeros(size), np.zeros(size)
    for peril, components in perils.items():
        for component in components:
            effect, own = component.log_relativities(term.name, size)
            # Components and perils are independent. A peril counts by its share of the level's losses.
            logs, variance = logs + effect, variance + own * (modelled[peril] / whole) ** 2
            if len(perils) == 1 and len(components) == 2:
                table[component.kind] = np.exp(effect)
    status = _status(term, perils, claims)
    if projected:
        logs = np.where(status == "no_claims", 0.0, projected.effects(term.name)[0])
    table["excess"] = np.exp(excess.effects(term.name)[0]) if excess else 1.0
    indicated = np.exp(logs) * table["excess"].to_numpy()
    spread = np.exp(np.minimum(ndtri((1 + confidence) / 2) * np.sqrt(variance), 50))
    # With no claims seen, the count that the base level's rate would give bounds the relativity from above.
    expected = whole * cells["claims"].sum() / cells["loss"].sum()
    first = next(iter(perils.values()))[0]
    bound = (
        -np.log((1 - confidence) / 2)
        * (first.fit.dispersion if first.kind == "frequency" else 1.0)
        / expected
    )
    observed = loss / np.maximum(exposure, 1e-300)
    return table.assign(
        indicated=indicated,
        lower=np.where(status == "no_claims", 0.0, indicated / spread),
        upper=np.where(status == "no_claims", np.maximum(bound, indicated), indicated * spread),
        one_way=observed / (observed[term.base] or 1.0),
        status=status,
    )


def _status(term: Term, perils: Mapping[str, Sequence[Component]], claims: Array) -> np.ndarray:
    """What the first peril's models could tell of each level. Only the want of claims is judged over all perils."""
    status = np.full(len(term.levels), "dropped", object)
    for component in reversed(next(iter(perils.values()))):
        if term.name in component.design.columns:
            shaped = component.design.term(term.name)
            touched = abs(shaped.basis) @ np.ones(shaped.basis.shape[1]) > 0
            estimated = abs(shaped.basis) @ component.fit.estimated[component.design.columns[term.name]] > 0
            status[status == "dropped"] = "fitted" if shaped.offset is None else "offset"
            if len(perils) == 1:
                status[touched & ~estimated] = (
                    "severity_aliased" if component.kind == "severity" else "aliased"
                )
            status[replace(shaped, codes=np.arange(len(claims))).without_claims(claims)] = "no_claims"
    status[term.base] = "base"
    return status
