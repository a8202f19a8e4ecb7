"""The risk model: expected capped loss in each rating cell, from the components that the config names."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ratewright.classification.components import SEVERITY, fit_cells, fit_frequency, fit_tweedie
from ratewright.classification.counts import fit_counts
from ratewright.classification.design import Array, Design
from ratewright.classification.dispersion import _fit_double_tweedie
from ratewright.classification.families import (
    COUNT_FAMILIES,
    GAMMA,
    INVERSE_GAUSSIAN,
    Link,
    Tweedie,
    from_link,
    link_slope,
)
from ratewright.classification.glm import GlmFit, NotConvergedError, Response
from ratewright.classification.terms import build_design
from ratewright.config.classification import Classification

COEFFICIENTS_LISTED = 200


@dataclass(frozen=True, eq=False)
class Component:
    """One fitted model, with its design over all the cells."""

    kind: str
    family: str
    fit: GlmFit
    design: Design
    a: float | None = None
    _dispersion: "Component | None" = None
    """The model of its dispersion, if that is not constant."""

    def log_relativities(self, name: str, levels: int) -> tuple[Array, Array]:
        """Each level's log relativity and its variance. For other links than the log they hold at the base cell."""
        if name not in self.design.columns:
            return np.zeros(levels), np.zeros(levels)
        effect, variance = self.fit.effects(name)
        if self.fit.link == "log":
            return effect, variance
        base = self.fit.coefficients[0]
        mean = from_link(self.fit.link, np.maximum(base + effect, 1e-3 * base))
        return np.log(mean / mean[self.design.term(name).base]), variance * (
            link_slope(self.fit.link, mean) / mean
        ) ** 2

    def summary(self) -> dict[str, Any]:
        fit = self.fit
        rows = [
            {
                "term": "Intercept",
                "level": "",
                "estimate": fit.coefficients[0],
                "standard_error": fit.standard_errors[0],
            }
        ]
        for term in (term for term in self.design.terms if len(term.levels) <= COEFFICIENTS_LISTED):
            rows += [
                {"term": term.name, "level": str(level), "estimate": effect, "standard_error": variance**0.5}
                for level, effect, variance in zip(term.levels, *fit.effects(term.name), strict=True)
                if variance > 0
            ]
        penalties = {
            t.name: fit.penalties[self.design.columns[t.name]][0] for t in self.design.terms if t.penalty != 0
        }
        return {
            "model": self.kind,
            "family": self.family,
            "link": fit.link,
            "dispersion": fit.dispersion,
            "a": self.a,
            "power": fit.family.power
            if self.family == "tweedie" and isinstance(fit.family, Tweedie)
            else None,
            "parameters": fit.parameters,
            "ridge_weights": penalties,
            "coefficients": rows,
        }


@dataclass(frozen=True)
class ModelSpec:
    section: Classification
    bases: Mapping[str, str]
    terms: Mapping[str, Sequence[str]]
    """For "frequency" and "severity": the terms that each model has."""

    @property
    def frequency_link(self) -> Link:
        return "identity" if self.section.form == "additive" else "log"

    def design(self, cells: pd.DataFrame, model: str) -> Design:
        return build_design(
            cells, self.section, self.terms[model], self.bases, with_offsets=model == "frequency"
        )

    def count_problem(self, units: pd.DataFrame) -> tuple[Design, Response]:
        """From cells whose `rows` are alike in exposure and count, as the overdispersed likelihoods need."""
        design = self.design(units, "frequency")
        keep = design.fittable(units["claims"].to_numpy(float))
        kept = units[keep]
        claims, exposure = ((kept[name] / kept["rows"]).to_numpy(float) for name in ("claims", "exposure"))
        return design.subset(keep), Response(
            claims, exposure, (kept["rows"] * kept.get("prior", 1.0)).to_numpy(float)
        )


def fit_components(
    cells: pd.DataFrame, units: Callable[[], pd.DataFrame], spec: ModelSpec
) -> list[Component]:
    """The models of one peril, whose product is its pure premium."""
    section, design = spec.section, spec.design(cells, "frequency")
    most = section.max_iterations
    if section.model == "tweedie" and section.dispersion_factors:
        spread = build_design(cells, section, section.dispersion_factors, spec.bases, with_offsets=False)
        fit, other = _fit_double_tweedie(design, spread, cells, section.tweedie_power, most)
        return [
            Component(
                "pure_premium", "tweedie", fit, design, None, Component("dispersion", "gamma", other, spread)
            )
        ]
    if section.model == "tweedie":
        return [
            Component(
                "pure_premium", "tweedie", fit_tweedie(design, cells, section.tweedie_power, most), design
            )
        ]
    if section.frequency in COUNT_FAMILIES:
        counts = fit_counts(
            *spec.count_problem(units()), section.frequency, section.estimation, spec.frequency_link, most
        )
        frequency = Component("frequency", section.frequency, counts.glm, design, counts.a)
    else:
        fit = fit_frequency(design, cells, spec.frequency_link, most)
        frequency = Component(
            "frequency",
            section.frequency,
            replace(fit, dispersion=1.0) if section.frequency == "poisson" else fit,
            design,
        )
    design = spec.design(cells, "severity")
    family = GAMMA if section.severity == "gamma" else INVERSE_GAUSSIAN
    return [
        frequency,
        Component(
            "severity",
            section.severity,
            fit_cells(design, cells, SEVERITY, family, section.severity_link, most),
            design,
        ),
    ]


def pure_premiums(components: Sequence[Component]) -> Array:
    """By cell. A level that could not be estimated is at its base level's rate."""
    means = [component.fit.mean(component.design) for component in components]
    if not all((mean > 0).all() for mean in means):
        raise NotConvergedError("its additive or inverse link gives some cells a mean that is not positive")
    return np.asarray(np.prod(means, axis=0))
