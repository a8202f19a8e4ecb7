"""The tests by which Werner and Guven (2007) would have a model judged."""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from ratewright.classification.design import Array, Design, Term
from ratewright.classification.glm import NotConvergedError
from ratewright.classification.risk_model import ModelSpec
from ratewright.classification.selection import MODELS, Judge, charged_parameters
from ratewright.classification.terms import YEAR, interaction, plain_terms, year_term
from ratewright.config.classification import CROSS

MOST_LEVELS_BY_YEAR = 30
RESIDUALS_SHOWN = 400


def cramers_v(first: Term, second: Term, exposure: Array) -> float:
    """√(χ² / (exposure × (the fewer levels − 1))): 0 if two factors are independent, 1 if one fixes the other.

    >>> cramers_v(Term.of("a", [0, 0, 1]), Term.of("b", ["x", "x", "y"]), np.ones(3))
    1.0
    """
    width = len(second.levels)
    table = np.bincount(
        first.codes.astype(np.intp) * width + second.codes, exposure, len(first.levels) * width
    )
    shares = table.reshape(-1, width) / table.sum()
    shares = shares[shares.sum(axis=1) > 0][:, shares.sum(axis=0) > 0]
    association = (shares**2 / np.outer(shares.sum(axis=1), shares.sum(axis=0))).sum() - 1
    return round(float(np.sqrt(max(association, 0) / max(min(shares.shape) - 1, 1))), 12)


def deviance_test(judge: Judge, larger: Design, smaller: Design) -> dict[str, float]:
    """The fall in deviance over the larger model's dispersion, against χ²."""
    (low, full), (high, reduced) = judge.deviance(larger), judge.deviance(smaller)
    statistic = max(high - low, 0.0) / full.dispersion
    degrees = charged_parameters(full, larger) - charged_parameters(reduced, smaller)
    return {
        "statistic": statistic,
        "degrees": degrees,
        "p_value": float(chdtrc(degrees, statistic)) if degrees > 1e-6 else 1.0,
    }


def type_three_tests(judge: Judge, names: list[str]) -> list[dict[str, Any]]:
    """Each term given all the others. A factor takes its interactions with it."""
    return [
        {"model": judge.model, "term": name}
        | deviance_test(
            judge, judge.design, judge.without([n for n in names if n == name or name in n.split(CROSS)])
        )
        for name in names
    ]


def consistency(judge: Judge, term: Term) -> dict[str, Any] | None:
    """A factor's frequency relativities in each year, and the test of whether they differ."""
    year = year_term(judge.cells)
    if len(year.levels) < 2 or len(term.levels) > MOST_LEVELS_BY_YEAR:
        return None
    others = [t for t in judge.design.terms if t.name not in (YEAR, term.name)]
    steady, crossed = Design([year, term, *others], judge.design.rows), interaction(term, year)
    moving = Design([*steady.terms, crossed], steady.rows)
    try:
        fit, test = judge.fit(moving), deviance_test(judge, moving, steady)
    except NotConvergedError:
        return None
    by_year = np.exp(
        fit.effects(term.name)[0][:, None] + fit.effects(crossed.name)[0].reshape(len(term.levels), -1)
    )
    is_seen = crossed.totals(judge.cells["claims"].to_numpy(float)).reshape(by_year.shape) > 0
    relativities = np.where(is_seen & is_seen[term.base], by_year, None).T  # type: ignore[call-overload]
    return test | {"levels": term.levels, "relativities": dict(zip(year.levels, relativities, strict=True))}


def residuals(judge: Judge) -> dict[str, Array]:
    """Pearson residuals of the cells with most claims expected, against their fitted values."""
    fit, cells = judge.fit(judge.design), judge.cells
    mean = fit.mean(judge.design)
    total, weight = (
        cells[n].to_numpy(float)
        for n in (("claims", "exposure") if judge.model == "frequency" else ("loss", "claims"))
    )
    volume = weight * mean if judge.model == "frequency" else weight
    shown = np.argsort(-volume, kind="stable")[: min(RESIDUALS_SHOWN, int((weight > 0).sum()))]
    error = np.sqrt(fit.dispersion * fit.family.variance(mean[shown], weight[shown]))
    return {"fitted": mean[shown], "residual": (total[shown] / weight[shown] - mean[shown]) / error}


def diagnose(cells: pd.DataFrame, spec: ModelSpec) -> dict[str, Any]:
    terms, exposure = plain_terms(cells, spec.section, spec.bases), cells["exposure"].to_numpy(float)
    judges = {model: Judge.of(model, cells, spec) for model in MODELS}
    by_year = {
        name: consistency(judges["frequency"], terms[name])
        for name in spec.section.factors
        if name in spec.terms["frequency"]
    }
    return {
        "cramers_v": [
            {"first": a, "second": b, "v": cramers_v(terms[a], terms[b], exposure)}
            for a, b in combinations(spec.section.factors, 2)
        ],
        "type_three": [
            row for model, judge in judges.items() for row in type_three_tests(judge, list(spec.terms[model]))
        ],
        "consistency": {name: found for name, found in by_year.items() if found},
        "residuals": {model: residuals(judge) for model, judge in judges.items()},
    }
