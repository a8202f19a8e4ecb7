"""The collective-risk simulator: a year's loss is the sum of a random number of random claims.

Counts are drawn first. All trials' claims are then laid end to end and cut into fixed blocks, each with its
own stream. So memory follows the trials, not the claims, and no figure depends on `chunk` or `workers`.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ratewright.distributions.layer import Layer as Layer
from ratewright.distributions.parametric import Gamma, Lognormal
from ratewright.distributions.requirements import require_correlation, require_positive
from ratewright.distributions.streams import map_blocks, run_blocks
from ratewright.errors import AssumptionError
from ratewright.simulation.distributions import require_finite_mean
from ratewright.simulation.frequencies import Frequency
from ratewright.simulation.severities import Severity

BLOCK_CLAIMS = 65_536
CHUNK_BLOCKS = 4
MAX_CLAIMS = 5_000_000_000
MAX_FIGURES = 200_000_000

Transform = Callable[[np.ndarray], np.ndarray]
ClaimCosts = Callable[[np.random.Generator, np.ndarray], Mapping[str, np.ndarray]]


@dataclass(frozen=True)
class Risk:
    """A risk is a line, class or account to simulate, with its claim count and its claim size.

    Its `name` picks its streams: risks that share a name share their draws.

    Parameter risk is two factors of mean one, drawn once a trial: a gamma with `frequency_cv` on the expected
    count, and a lognormal with `severity_cv` on every claim. The second also moves a limit that is part of
    `severity`; a limit that must stay put is a transform.
    """

    frequency: Frequency
    severity: Severity
    frequency_cv: float = 0.0
    severity_cv: float = 0.0
    name: str = "claims"

    def __post_init__(self) -> None:
        require_positive(f"frequency_cv of {self.name}", self.frequency_cv, or_zero=True)
        require_positive(f"severity_cv of {self.name}", self.severity_cv, or_zero=True)
        require_finite_mean(f"The severity of {self.name}", self.severity)
        if self.frequency_cv and getattr(self.frequency, "contagion", 0) < 0:
            raise AssumptionError(
                f"frequency_cv of {self.name} could take its binomial probability above 1. "
                "Remove it, or use a Poisson frequency."
            )

    @property
    def mean(self) -> float:
        """The exact expected loss."""
        return self.frequency.mean * self.severity.mean


@dataclass(frozen=True)
class Losses:
    """One entry a trial: claims, their total, each transform's total and, if asked for, the largest claim."""

    counts: np.ndarray
    total: np.ndarray
    transformed: dict[str, np.ndarray] = field(default_factory=dict)
    largest: np.ndarray | None = None

    def reordered(self, order: np.ndarray) -> "Losses":
        transformed = {name: values[order] for name, values in self.transformed.items()}
        largest = None if self.largest is None else self.largest[order]
        return Losses(self.counts[order], self.total[order], transformed, largest)


def parameter_errors(
    random: np.random.Generator, trials: int, frequency_cv: float, severity_cv: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each trial's factors on the expected count and on the claims, for years or classes that share them."""
    often = Gamma.from_moments(1, frequency_cv).sample(random, trials) if frequency_cv else np.ones(trials)
    large = Lognormal.from_moments(1, severity_cv).sample(random, trials) if severity_cv else np.ones(trials)
    return often, large


def sum_claims(
    counts: np.ndarray,
    costs: ClaimCosts,
    seed: int,
    name: str = "claims",
    *,
    maxima: Collection[str] = (),
    chunk: int = CHUNK_BLOCKS,
    workers: int | None = None,
) -> dict[str, np.ndarray]:
    """For each cell of `counts`, the sums over its claims of whatever `costs` gives each claim.

    `costs(random, cell)` gets each claim's cell, as an index into `counts.ravel()`, so a claim's parameters may
    depend on its trial, year or class. It returns named arrays with an entry a claim; it is also called with no
    claims, to learn the names. Those in `maxima` give the cell's largest entry, or zero, in place of the sum.

    >>> size = np.array([10.0, 20.0, 30.0])
    >>> sum_claims(np.array([2, 0, 1]), lambda random, cell: {"loss": size[cell]}, seed=1)["loss"].tolist()
    [20.0, 0.0, 30.0]
    """
    if counts.dtype.kind not in "iu" or (counts < 0).any():
        raise AssumptionError(f"The claim counts of {name} must be whole numbers, none negative.")
    require_feasible(name, float(counts.sum(dtype=float)))
    occupied = np.flatnonzero(counts)
    edges = np.r_[0, np.cumsum(counts.ravel()[occupied], dtype=np.int64)]

    def work(random: np.random.Generator, start: int, stop: int) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        first, last = np.searchsorted(edges, start, side="right") - 1, np.searchsorted(edges, stop)
        cuts = np.clip(edges[first : last + 1], start, stop) - start
        cells = occupied[first:last]
        return cells, {
            key: (np.maximum if key in maxima else np.add).reduceat(values, cuts[:-1], dtype=float)
            for key, values in costs(random, np.repeat(cells, np.diff(cuts))).items()
        }

    names = list(costs(np.random.default_rng(0), occupied[:0]))
    require_feasible(name, 0, counts.size * len(names))
    sums = {key: np.zeros(counts.size) for key in names}
    blocks = map_blocks(
        work, int(edges[-1]), seed, f"{name}/sizes", block=BLOCK_CLAIMS, chunk=chunk, workers=workers
    )
    for cells, parts in blocks:
        for key, part in parts.items():
            sums[key][cells] = (np.maximum if key in maxima else np.add)(sums[key][cells], part)
    for key, values in sums.items():
        if not np.isfinite(values).all():
            raise AssumptionError(f"The simulated {key} of {name} is not finite. Check its severity.")
    return {key: values.reshape(counts.shape) for key, values in sums.items()}


def require_feasible(name: str, claims: float, figures: int = 0) -> None:
    """Refuses a simulation that would run for many minutes or fill the memory."""
    for size, most, what in ((claims, MAX_CLAIMS, "claims"), (figures, MAX_FIGURES, "stored figures")):
        if size > most:
            raise AssumptionError(
                f"Simulating {name} takes {size:,.0f} {what}, and the limit is {most:,}. Ask for fewer trials."
            )


def simulate(
    risk: Risk,
    trials: int,
    seed: int,
    transforms: Mapping[str, Transform] | None = None,
    *,
    largest: bool = False,
    chunk: int = CHUNK_BLOCKS,
    workers: int | None = None,
) -> Losses:
    """Simulate `trials` years. Every transform sees the same claims, and must not alter them.

    >>> from ratewright.distributions.counts import Poisson
    >>> risk = Risk(Poisson(10), Lognormal.from_moments(mean=1000, cv=1))
    >>> losses = simulate(risk, 10_000, seed=1, transforms={"kept": Layer(0, 500), "ceded": Layer(500)})
    >>> bool(np.allclose(losses.transformed["kept"] + losses.transformed["ceded"], losses.total))
    True
    """
    transforms = transforms or {}
    require_feasible(risk.name, risk.frequency.mean * trials, trials * (len(transforms) + 4))

    def draw_counts(random: np.random.Generator, size: int) -> np.ndarray:
        if not risk.frequency_cv:
            return risk.frequency.sample(random, size)
        return risk.frequency.sample(
            random, size, Gamma.from_moments(1, risk.frequency_cv).sample(random, size)
        )

    counts = run_blocks(draw_counts, trials, seed, f"{risk.name}/counts", chunk=chunk, workers=workers)
    level = None
    if risk.severity_cv:
        factor = Lognormal.from_moments(1, risk.severity_cv)
        level = run_blocks(factor.sample, trials, seed, f"{risk.name}/level", chunk=chunk, workers=workers)

    def costs(random: np.random.Generator, trial: np.ndarray) -> dict[str, np.ndarray]:
        amounts = risk.severity.sample(random, len(trial))
        if level is not None:
            amounts = amounts * level[trial]
        amounts.flags.writeable = False
        found = {f"loss to {key}": transform(amounts) for key, transform in transforms.items()}
        return found | {"total": amounts} | ({"largest": amounts} if largest else {})

    sums = sum_claims(counts, costs, seed, risk.name, maxima=["largest"], chunk=chunk, workers=workers)
    transformed = {key: sums[f"loss to {key}"] for key in transforms}
    return Losses(counts, sums["total"], transformed, sums.get("largest"))


def correlated_normals(
    correlation: ArrayLike, labels: Sequence[str], trials: int, seed: int, name: str = "correlation"
) -> np.ndarray:
    """Standard normals, trials by labels, with the given correlation. Errors call the matrix `name`."""
    values, vectors = np.linalg.eigh(require_correlation(name, correlation, labels))
    # The symmetric root is unique and, unlike Cholesky's, exists when two lines move as one.
    root = (vectors * np.sqrt(np.where(values > 1e-12, values, 0))) @ vectors.T
    require_feasible(name, 0, trials * len(labels))
    return run_blocks(
        lambda random, size: random.standard_normal((size, len(labels))) @ root, trials, seed, name
    )


def simulate_lines(
    risks: Sequence[Risk],
    trials: int,
    seed: int,
    correlation: ArrayLike | None = None,
    transforms: Mapping[str, Transform] | None = None,
    *,
    chunk: int = CHUNK_BLOCKS,
    workers: int | None = None,
) -> dict[str, Losses]:
    """Simulate several risks, by name, with their totals joined by a normal copula.

    Each risk's years are reordered to the ranks of correlated normals, which leaves its own distribution as it
    was. `correlation` is that of the normals; skewed totals have a linear correlation somewhat nearer zero.
    """
    names = [risk.name for risk in risks]
    if not names or len(set(names)) < len(names):
        raise AssumptionError(f"Give one or more lines, each with a name of its own; got {names}.")
    claims = trials * sum(risk.frequency.mean for risk in risks)
    require_feasible("the lines", claims, trials * len(risks) * (len(transforms or {}) + 3))
    normals = None if correlation is None else correlated_normals(correlation, names, trials, seed)
    lines = {}
    for column, risk in enumerate(risks):
        losses = simulate(risk, trials, seed, transforms, chunk=chunk, workers=workers)
        if normals is not None:
            order = np.empty(trials, dtype=np.intp)
            order[np.argsort(normals[:, column], kind="stable")] = np.argsort(losses.total, kind="stable")
            losses = losses.reordered(order)
        lines[risk.name] = losses
    return lines
