"""Scenarios from each line's own distribution, joined by a normal copula."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ratewright.capital.scenarios import SECTIONS, Array, Scenarios
from ratewright.config.capital import LineModel
from ratewright.distributions.counts import Binomial
from ratewright.distributions.parametric import Gamma
from ratewright.distributions.severity import Distribution
from ratewright.distributions.streams import run_blocks
from ratewright.errors import AssumptionError
from ratewright.simulation.collective import Risk, correlated_normals, require_feasible, simulate
from ratewright.simulation.distributions import frequency_from, severity_from

MAX_LOSSES = 10_000_000
"""Scenarios times lines."""


@dataclass(frozen=True)
class SimulatedLine:
    """A line whose year's loss is the sum of independent parts."""

    name: str
    parts: Sequence[Risk]
    shares_shock: bool = False


def once_a_year(loss: Distribution, name: str) -> Risk:
    return Risk(Binomial(1, 1.0), loss, name=name)


def line_from(model: LineModel) -> SimulatedLine:
    """The line that a table of `filing.toml` describes."""
    given = model.annual_loss or model.severity
    assert given
    key = f"capital.lines: the {'annual_loss' if model.annual_loss else 'severity'} of {model.name!r}"
    size, stream = severity_from(given, key), f"capital/line/{model.name}"
    if not math.isfinite(size.variance):
        raise AssumptionError(
            f"{key} has an infinite variance, so no allocation settles. Give it a limit, or a lighter tail."
        )
    part = Risk(frequency_from(model.frequency), size, name=stream) if model.frequency else None
    return SimulatedLine(model.name, [part or once_a_year(size, stream)])


def simulate_scenarios(
    lines: Sequence[SimulatedLine],
    trials: int,
    seed: int,
    correlation: ArrayLike | None = None,
    shock_cv: float = 0.0,
) -> Scenarios:
    """`correlation` is the copula's: a matrix, or one number for every pair.

    Lines that share the shock are then multiplied by one gamma factor of mean 1, for parameter risk.

    >>> lines = [SimulatedLine(name, [once_a_year(Gamma(100, 1), name)]) for name in "ab"]
    >>> round(float(simulate_scenarios(lines, 20_000, seed=1, correlation=0.5).correlation[0, 1]), 1)
    0.5
    """
    names = [line.name for line in lines]
    if trials * len(lines) > MAX_LOSSES:
        raise AssumptionError(
            f"{trials:,} trials of {len(lines)} lines are more than {MAX_LOSSES:,} losses. Lower capital.trials."
        )
    require_feasible("the lines", trials * sum(part.frequency.mean for line in lines for part in line.parts))
    normals = None
    if correlation is not None:
        if isinstance(correlation, float | int):
            correlation = np.where(np.eye(len(lines)), 1.0, correlation)
        normals = correlated_normals(correlation, names, trials, seed, "capital.correlation")
    losses = np.zeros((trials, len(lines)))
    for column, line in enumerate(lines):
        for part in line.parts:
            losses[:, column] += simulate(part, trials, seed).total
    if normals is not None:
        _rank_alike(losses, normals)
    if shock_cv:
        shock = run_blocks(Gamma.from_moments(1, shock_cv).sample, trials, seed, "capital/shock")
        losses[:, [line.shares_shock for line in lines]] *= shock[:, None]
    return Scenarios(names, losses)


def _rank_alike(losses: Array, normals: Array) -> None:
    """Give each line the ranks of its normals. Each section is ranked alone, so that sections stay independent."""
    for part, scores in zip(np.array_split(losses, SECTIONS), np.array_split(normals, SECTIONS), strict=True):
        np.put_along_axis(part, np.argsort(scores, axis=0), np.sort(part, axis=0), axis=0)
