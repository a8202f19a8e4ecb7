"""The aggregate loss distribution by FFT and by Panjer's recursion: Ratewright, gemact and aggregate.

    pip install ".[benchmark]"
    python benchmarks/aggregate_loss.py

Accuracy is the largest relative error in the 90th, 99th and 99.9th percentiles, against aggregate on 2^20 points.
Each program gets the smallest grid, in powers of 2 over the same span, on which that error is at most 0.1%.
Time is the best CPU time of several runs, from parameters to percentiles, after imports and a first run.
aggregate has no Panjer recursion. The rows "own grid" include Ratewright's search for its grid.
"""

import math
import time
import warnings
from dataclasses import dataclass
from functools import partial

import aggregate
import gemact
import numpy as np
import twiggy

from ratewright.distributions.counts import Frequency
from ratewright.distributions.parametric import Gamma, Lognormal, ParetoTail
from ratewright.distributions.reshaped import Layered
from ratewright.layers.aggregate import aggregate_loss

LEVELS = np.array([0.9, 0.99, 0.999])
ACCURACY = 1e-3
LARGEST_GRID = {"fft": 18, "panjer": 14}


@dataclass(frozen=True)
class Case:
    name: str
    frequency: Frequency
    severity: object
    attachment: float
    limit: float
    span: float
    """A power of 2 times the limit, so that the limit is a point of every grid."""


CASES = (
    Case("Poisson 4, Pareto, 1m xs 0.5m", Frequency(4), ParetoTail(0, 0.5, 3e5), 5e5, 1e6, 8e6),
    Case("Negative binomial 50, lognormal to 1m", Frequency(50, 0.04), Lognormal(9, 1.6), 0, 1e6, 8e6),
    Case("Poisson 500, gamma to 0.1m", Frequency(500), Gamma(0.8, 5000), 0, 1e5, 3.2e6),
)


def with_ratewright(case, points, method):
    grid = {"step": case.span / points, "points": points} if points else {}
    total = aggregate_loss(
        case.frequency, Layered(case.severity, case.attachment, case.limit), method, **grid
    )
    return [total.quantile(level) for level in LEVELS]


def with_gemact(case, points, method):
    size, count = case.severity, case.frequency
    match size:
        case Lognormal():
            severity = gemact.Severity("lognormal", {"shape": size.sigma, "scale": math.exp(size.mu)})
        case Gamma():
            severity = gemact.Severity("gamma", {"a": size.shape, "scale": size.scale})
        case _:
            severity = gemact.Severity("genpareto", {"c": size.shape, "scale": size.scale, "loc": 0})
    frequency = gemact.Frequency("poisson", {"mu": count.mean})
    if count.contagion:
        frequency = gemact.Frequency(
            "nbinom", {"n": round(1 / count.contagion), "p": count.mean / count.variance}
        )
    model = gemact.LossModel(
        severity,
        frequency,
        gemact.PolicyStructure(gemact.Layer(deductible=case.attachment, cover=case.limit)),
        aggr_loss_dist_method="fft" if method == "fft" else "recursion",
        n_aggr_dist_nodes=points,
        n_sev_discr_nodes=round(points * case.limit / case.span) + 1,
    )
    return model.ppf(LEVELS)


def with_aggregate(case, points, method="fft"):
    size, count = case.severity, case.frequency
    match size:
        case Lognormal():
            severity = {"sev_name": "lognorm", "sev_a": size.sigma, "sev_scale": math.exp(size.mu)}
        case Gamma():
            severity = {"sev_name": "gamma", "sev_a": size.shape, "sev_scale": size.scale}
        case _:
            severity = {"sev_name": "genpareto", "sev_a": size.shape, "sev_scale": size.scale}
    mixing = (
        {"freq_name": "gamma", "freq_a": count.contagion**0.5}
        if count.contagion
        else {"freq_name": "poisson"}
    )
    reaching = count.mean * float(size.sf(case.attachment))
    model = aggregate.Aggregate(
        "case", exp_en=reaching, exp_attachment=case.attachment, exp_limit=case.limit, **severity, **mixing
    )
    model.update(log2=round(math.log2(points)), bs=case.span / points)
    # Its own quantile method first builds a table of some twenty columns, which is not what is being timed.
    return model.xs[np.searchsorted(np.cumsum(model.agg_density), LEVELS)]


PROGRAMS = (
    ("Ratewright", "fft", with_ratewright),
    ("gemact", "fft", with_gemact),
    ("aggregate", "fft", with_aggregate),
    ("Ratewright", "panjer", with_ratewright),
    ("gemact", "panjer", with_gemact),
)


def best_time(work):
    times = []
    while len(times) < 3 or (sum(times) < 0.3 and len(times) < 50):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def rows(case):
    reference = with_aggregate(case, 2**20)

    def error(work):
        try:
            return float(np.abs(np.asarray(work()) / reference - 1).max())
        except ValueError:  # gemact refuses a transform whose rounding is negative
            return math.inf

    for name, method, program in PROGRAMS:
        for power in range(8, LARGEST_GRID[method] + 1):
            if (off := error(work := partial(program, case, 2**power, method))) <= ACCURACY:
                break
        if off > ACCURACY:
            yield name, method, f"not accurate by {2**power:,}", None, None
            continue
        yield name, method, f"{2**power:,}", off, best_time(work)
        if program is with_ratewright:
            work = partial(program, case, None, method)
            yield name, method, "own grid", error(work), best_time(work)


def main():
    twiggy.emitters.clear()  # gemact's log
    warnings.simplefilter("ignore")
    print("| Case | Method | Program | Points | Error | Milliseconds |\n|---|---|---|---|---|---|")
    for case in CASES:
        for name, method, points, error, seconds in rows(case):
            label = "FFT" if method == "fft" else "Panjer"
            measured = " | " if error is None else f"{error:.3%} | {1000 * seconds:,.1f}"
            print(f"| {case.name} | {label} | {name} | {points} | {measured} |")


if __name__ == "__main__":
    main()
