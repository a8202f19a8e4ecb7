"""The evidence that a reviewer asks of the models: their variables, the holdout by level, and collinearity."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc, ndtri

from ratewright.classification.cells import CellSource
from ratewright.classification.design import Array, Design, Term
from ratewright.classification.diagnostics import cramers_v
from ratewright.classification.glm import _independent
from ratewright.classification.offsets import _as_reported
from ratewright.classification.risk_model import ModelSpec
from ratewright.classification.selection import MODELS, Judge
from ratewright.classification.terms import YEAR, codes_of, plain_terms
from ratewright.config import Config
from ratewright.errors import AssumptionError, listing
from ratewright.notes import Notes

_BANDS, _MOST_GROUPS, _FEWEST_POLICIES = 10, 30, 10
_FEWEST_EXPECTED = 5
"""Claims, for a level to count in the test of its variable."""


def _grouped_by(source: CellSource, name: str) -> tuple[CellSource, list[str]]:
    """A source whose cells are split by a column's groups too; and those groups, in order."""
    warehouse, config = source.warehouse, source.config
    column = (config._reviewed_columns | config.classification.factor_columns)[name]
    limits = {"bands": _BANDS, "most": _MOST_GROUPS, "fewest": _FEWEST_POLICIES}
    warehouse.create("review_groups", "model_review/groups", kind="temp table", column=column, **limits)
    warehouse.create("grouped_policies", "model_review/policies", kind="temp view", column=column)
    warehouse.create("grouped_claims", "model_review/claims", kind="temp view")
    return replace(source, _is_grouped=True), warehouse.frame("model_review/order")["review_group"].tolist()


def _group_term(rows: pd.DataFrame, order: list[str]) -> Term:
    levels = [
        group for group in dict.fromkeys([*order, "(other)"]) if group in rows["review_group"].cat.categories
    ]
    return Term.grouped("group", levels, codes_of(rows["review_group"], levels), 0)


def _dictionary(
    config: Config, spec: ModelSpec, relativities: Mapping[str, Any], priced: Mapping[str, Any], notes: Notes
) -> dict[str, Any]:
    """The `variables` of the models, and those `dropped`."""
    section, review, rules = (
        config.classification,
        config.model_review,
        config.rating.factors if config.rating else {},
    )
    assert review and config.policies
    shapes = {
        "priced from claim sizes": priced,
        "offset": section.offsets,
        "banded": section.bands,
        "grouped": section.groups,
        "curve": section.curves,
        "shrunk": section.shrink,
    }
    variables, dropped = [], [{"variable": name, "reason": why} for name, why in review.dropped.items()]
    for name, levels in relativities.items():
        models, entry = [model for model in MODELS if name in spec.terms[model]], review.variables.get(name)
        if not (models or name in priced or name in section.offsets):
            search = (
                "cross-validation" if section.selection == "cross_validation" else section.selection.upper()
            )
            dropped += [{"variable": name, "reason": f"The stepwise search by {search} did not keep it."}] * (
                name not in review.dropped
            )
            continue
        indicated = [row["indicated"] for row in levels.values()]
        variables.append(
            {
                "variable": name,
                "column": ", ".join(config.policies.one_hot.get(name, ()))
                or config.policies.columns.get(name, name if name in section.factors else ""),
                "description": entry.description if entry else "",
                "rationale": entry.rationale if entry else "",
                "levels": len(levels),
                "treatment": ", ".join(shape for shape, named in shapes.items() if name in named)
                or ("by level" if name in section.factors else "interaction"),
                "models": ["pure premium"] * bool(models) if section.model == "tweedie" else models,
                "is_rated": not (name in rules and rules[name].forbidden),
                "range": [min(indicated), max(indicated)],
            }
        )
    if silent := [
        row["variable"] for row in variables if not row["rationale"] and row["variable"] in section.factors
    ]:
        notes.warn(
            f"The model review has no rationale for {listing(silent)}. Give each one's in model_review.variables."
        )
    return {"variables": variables, "dropped": dropped}


def _holdout(source: CellSource, cells: pd.DataFrame, spec: ModelSpec, others: list[str]) -> dict[str, Any]:
    """Actual against expected on the first fold of policies, by each factor and by `others` that are in no model."""
    is_held = cells["fold"].to_numpy() == 0
    if not cells["claims"][is_held].any():
        raise AssumptionError("The holdout has no claims. It needs a larger book.")
    fits = {model: (judge := Judge.of(model, cells, spec)).fit(judge.design, ~is_held) for model in MODELS}

    def held_out(own: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
        count, size = (fits[model].mean(spec.design(own, model)) for model in MODELS)
        claims, keep = count * own["exposure"].to_numpy(), own["fold"].to_numpy() == 0
        rows = _as_reported(own).assign(
            expected_claims=claims, expected_loss=claims * size * np.asarray(own.get("size_offset", 1.0))
        )
        return rows[keep], keep

    rows, keep = held_out(cells)
    terms, tables = plain_terms(cells, spec.section, spec.bases), {}
    for name in spec.section.factors:
        is_modelled = any(name in names for names in (*spec.terms.values(), spec.section.offsets)) or bool(
            source._offsets and name in source._offsets.priced
        )
        tables[name] = {"is_modelled": is_modelled} | _against(
            rows, replace(terms[name], codes=terms[name].codes[keep]), spec.section.confidence
        )
    for name in (name for name in others if name not in tables):
        grouped, order = _grouped_by(source, name)
        own = held_out(grouped.fresh(folds=spec.section.folds))[0]
        tables[name] = {"is_modelled": False} | _against(
            own, _group_term(own, order), spec.section.confidence
        )
    return {"holdout_claims": int(rows["claims"].sum()), "holdout": tables}


def _against(rows: pd.DataFrame, term: Term, confidence: float) -> dict[str, Any]:
    """The test is of the differences between the levels, and so passes over the holdout's own luck as a whole."""
    names = ("exposure", "claims", "expected_claims", "loss", "expected_loss", "loss_squared")
    table = pd.DataFrame(
        {name: term.totals(rows[name].to_numpy(float)) for name in names}, term.levels
    ).query("exposure > 0")
    squares, expected = table.pop("loss_squared"), table["expected_loss"]
    spread = (squares * (table["claims"] / table["loss"]) ** 2).sum() / table["claims"].sum()
    variance = np.maximum(expected**2 * spread / table["expected_claims"], squares)
    ratio, half = table["loss"] / expected, ndtri((1 + confidence) / 2) * np.sqrt(variance) / expected
    tested = table["expected_claims"] >= _FEWEST_EXPECTED
    chances: dict[str, float | None] = {"p_value": None, "claims_p_value": None}
    if tested.sum() > 1:
        for key, actual, usual, scatter in (
            ("p_value", table["loss"], expected, variance),
            ("claims_p_value", table["claims"], table["expected_claims"], table["expected_claims"]),
        ):
            weights, ratios = (usual**2 / scatter)[tested], (actual / usual)[tested]
            chances[key] = float(
                chdtrc(tested.sum() - 1, weights @ (ratios - np.average(ratios, weights=weights)) ** 2)
            )
    return chances | {
        "levels": table.assign(ratio=ratio, lower=(ratio - half).clip(lower=0), upper=ratio + half).to_dict(
            "index"
        )
    }


def _inflations(design: Design, weights: Array) -> list[dict[str, Any]]:
    """The generalised variance inflation factor of each term (Fox and Monette, 1992), and how it widens an error."""
    products = design.cross_products(weights)
    free = _independent(products, np.ones(design.parameters, bool))
    free[0] = False
    centred = (products - np.outer(products[0], products[0]) / products[0, 0])[np.ix_(free, free)]
    correlations = centred / np.sqrt(np.outer(np.diag(centred), np.diag(centred)))
    inverse, rows = np.linalg.inv(correlations), []
    for name, columns in design.columns.items():
        is_own = np.zeros(design.parameters, bool)
        is_own[columns] = True
        block, count = np.ix_(is_own[free], is_own[free]), int((is_own & free).sum())
        log = max(np.linalg.slogdet(correlations[block])[1] + np.linalg.slogdet(inverse[block])[1], 0.0)
        aliased = int((is_own & ~free & (np.diag(products) > 0)).sum())
        if name != YEAR and (count or aliased):
            figures = (
                {"gvif": float(np.exp(min(log, 700))), "widening": float(np.exp(log / (2 * count)))}
                if count
                else {}
            )
            rows.append({"variable": name, "parameters": count, "aliased": aliased} | figures)
    return rows


def _collinearity(cells: pd.DataFrame, spec: ModelSpec) -> dict[str, Any]:
    terms, exposure = (
        plain_terms(cells, spec.section, spec.bases),
        _as_reported(cells)["exposure"].to_numpy(float),
    )
    shaped = {term.name: term for model in MODELS for term in spec.design(cells, model).terms}
    # A shrunk term has a parameter for its base level too.
    design = Design([terms[name] if term.penalty != 0 else term for name, term in shaped.items()], len(cells))
    pairs = [
        {"first": a, "second": b, "v": cramers_v(terms[a], terms[b], exposure)}
        for a, b in combinations(spec.section.factors, 2)
    ]
    return {"inflation": _inflations(design, exposure), "cramers_v": sorted(pairs, key=lambda row: -row["v"])}
