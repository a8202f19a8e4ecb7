"""Compound Poisson-lognormal years: Ratewright's simulator, numpy's bare draw of as many claims, and gemact.

    pip install ".[benchmark]"
    python benchmarks/simulation.py [--claims 100000000]

Each case runs in a process of its own. Time starts after the imports; memory is that process's peak.
gemact holds every claim several times over, so it gets a tenth of the claims.
"""

import argparse
import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

MU, SIGMA = 7.0, 1.2
MEAN_CLAIM = np.exp(MU + SIGMA**2 / 2)


def with_ratewright(claims, a_year, workers, layers):
    from ratewright.distributions.counts import Poisson
    from ratewright.distributions.layer import Layer
    from ratewright.distributions.parametric import Lognormal
    from ratewright.simulation.collective import Risk, simulate

    yield
    transforms = {str(n): Layer(5000 * (n + 1), 5000) for n in range(layers)}
    losses = simulate(
        Risk(Poisson(a_year), Lognormal(MU, SIGMA)), claims // a_year, 1, transforms, workers=workers
    )
    yield losses.total.mean() / a_year


def with_numpy(claims, *_):
    yield
    yield np.random.default_rng(1).lognormal(MU, SIGMA, claims).mean()


def with_gemact(claims, a_year, *_):
    from gemact import Frequency, LossModel, Severity

    yield
    model = LossModel(
        frequency=Frequency("poisson", {"mu": a_year}),
        severity=Severity("lognormal", {"scale": float(np.exp(MU)), "shape": SIGMA}),
        aggr_loss_dist_method="mc",
        n_sim=claims // a_year,
        random_state=1,
    )
    yield model.mean() / a_year


RUNNERS = {"Ratewright": with_ratewright, "numpy": with_numpy, "gemact": with_gemact}


def child(name, *sizes):
    steps = RUNNERS[name](*map(int, sizes))
    next(steps)
    wall, cpu = time.perf_counter(), time.process_time()
    mean = next(steps)
    found = {"wall": time.perf_counter() - wall, "cpu": time.process_time() - cpu, "mean": float(mean)}
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    print(json.dumps(found | {"gb": int(status["VmHWM"].split()[0]) / 1e6}))


def main():
    if sys.argv[1:2] == ["--child"]:
        child(*sys.argv[2:])
        return
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--claims", type=int, default=100_000_000)
    claims = parser.parse_args().claims
    cases = [
        ("Ratewright", "1,000 a year, 2 workers", claims, 1000, 2, 0),
        ("Ratewright", "1,000 a year, 1 worker", claims, 1000, 1, 0),
        ("Ratewright", "1,000 a year, 3 layers, 2 workers", claims, 1000, 2, 3),
        ("Ratewright", "10 a year, 2 workers", claims, 10, 2, 0),
        ("numpy", "the claims' sizes alone", claims, 1000, 1, 0),
        ("Ratewright", "1,000 a year, 2 workers", claims // 10, 1000, 2, 0),
        ("gemact", "1,000 a year", claims // 10, 1000, 1, 0),
    ]
    print(
        "| Program | Case | Claims | Seconds | CPU seconds | Peak GB | Mean against exact |\n"
        + "|---" * 7
        + "|"
    )
    for name, label, *sizes in cases:
        # gemact reports its progress on stderr.
        done = subprocess.run(
            [sys.executable, __file__, "--child", name, *map(str, sizes)], capture_output=True, text=True
        )
        if done.returncode:
            sys.exit(done.stderr)
        found = json.loads(done.stdout.splitlines()[-1])
        costs = " | ".join(f"{found[key]:.2f}" for key in ("wall", "cpu", "gb"))
        print(
            f"| {name} | {label} | {sizes[0]:,} | {costs} | {found['mean'] / MEAN_CLAIM - 1:+.3%} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
