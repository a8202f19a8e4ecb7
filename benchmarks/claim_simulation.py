"""Claim-level simulation: its speed beside a plain loop, and its error on medical books with known truth.

python benchmarks/claim_simulation.py [--books N]
"""

import argparse
import json
import resource
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats
from tabulate import tabulate

from assets.run import Run
from ratewright.claim_simulation.book import Book, no_claims
from ratewright.claim_simulation.costs import Cost, Kind
from ratewright.claim_simulation.counts import Frequency
from ratewright.claim_simulation.cover import Cover
from ratewright.claim_simulation.lags import Lag
from ratewright.claim_simulation.model import Model
from ratewright.claim_simulation.settlement import Settlement
from ratewright.claim_simulation.trials import simulate
from ratewright.config import load_config
from ratewright.demo import medical
from ratewright.distributions.layer import Layer

TRIALS, OPEN_CLAIMS, PLAIN_TRIALS, TARGET_SECONDS = 10_000, 5_000, 1_000, 15
SHARES, LIMIT = [0.36, 0.40, 0.0, 0.24], 2e6
METHODS = {
    "claim_simulation": "",
    "chain_ladder, incurred": '\nmethod = "chain_ladder"',
    "chain_ladder, paid": '\nmethod = "chain_ladder"\nbasis = "paid"',
    "generalised_cape_cod": '\nmethod = "generalised_cape_cod"',
}
SIMPLE = Model(
    Lag.given(2, 1.7, 0.03),
    Settlement.given(SHARES, Lag.given(1.5, 2.5, 0.03)),
    Cost.given([Kind("lognormal", mu=11.4, sigma=1.1)]),
    Cost.given([Kind("lognormal", mu=9.8, sigma=0.9)]),
    Frequency(given=1e-9),
    limit=LIMIT,
    discount_rate=0.03,
)
PAPERS_MIXTURE = [
    Kind("lognormal", 0.566, 10.204, 0.932, maximum=1e6),
    Kind("lognormal", 0.378, 11.542, 1.187, maximum=1e6),
    Kind("uniform", 0.047, minimum=1e6, maximum=1e6),
    Kind("uniform", 0.009, minimum=1e6, maximum=6e6),
]


def open_book() -> Book:
    random = np.random.default_rng(0)
    report = -random.uniform(0, 5, OPEN_CLAIMS)
    year = 2025 + np.ceil(report).astype(int)
    known = {"year": year, "report_year": year, "accident": report, "report": report, "is_open": True}
    claims = pd.DataFrame(dict.fromkeys(no_claims(), 0.0) | known)
    claims["expense"] = random.lognormal(8, 1, OPEN_CLAIMS) * (random.random(OPEN_CLAIMS) < 0.3)
    years = np.arange(2021, 2026)
    return Book(pd.DataFrame({"year": years, "time": years - 2025.5, "width": 1.0, "exposure": 1e4}), claims)


def plain_loop(book: Book, trials: int) -> np.ndarray:
    """The open claims' discounted reserve, a trial at a time with scipy.stats, and without parameter risk."""
    random, age, paid = (
        np.random.default_rng(0),
        -book.open["report"].to_numpy(),
        book.open["expense"].to_numpy(),
    )
    closing = stats.weibull_min(1.5, scale=2.5)
    indemnity, expense = stats.lognorm(1.1, scale=np.exp(11.4)), stats.lognorm(0.9, scale=np.exp(9.8))
    with_expense = np.where(paid > 0, 1, (0.64 - (paid > 0).mean()) / (paid == 0).mean())
    reserves = []
    for _ in range(trials):
        u = random.random((4, len(age)))
        wait = closing.isf(closing.sf(age) * u[0]) - age
        lost = np.minimum(indemnity.isf(u[1]), LIMIT) * (u[3] < with_expense * 0.24 / 0.64)
        spent = (expense.isf(expense.sf(paid) * u[2]) - paid) * (u[3] < with_expense)
        reserves.append((lost / 1.03**wait + spent / 1.03 ** (wait / 2)).sum())
    return np.array(reserves)


def speed() -> str:
    book = open_book()
    covers = [
        Cover("retained", Layer(0, 5e5), Layer(0, 4e7)),
        Cover("excess", Layer(5e5, 1.5e6), by_report=True),
    ]
    whole = replace(
        SIMPLE, indemnity=Cost.given(PAPERS_MIXTURE, claims=500), frequency=Frequency(given=0.05, cv=0.05)
    )
    cases = {
        "scipy.stats loop, open claims (scaled from 1,000 trials)": lambda: plain_loop(book, PLAIN_TRIALS),
        "Ratewright, the same claims": lambda: simulate(book, SIMPLE, TRIALS, 0, parameter_risk=False),
        "Ratewright, with parameter risk, a four-part mixture, 1,250 new claims and two covers": lambda: (
            simulate(book, whole, TRIALS, 0, covers, 1e4)
        ),
    }
    rows = []
    for name, case in cases.items():
        wall, cpu = time.perf_counter(), time.process_time()
        found = case()
        values = found if isinstance(found, np.ndarray) else found.figures["present_value"]
        scale = TRIALS / len(values)
        seconds = [scale * (time.perf_counter() - wall), scale * (time.process_time() - cpu)]
        rows.append(
            [name, *seconds, f"{values.mean() / 1e6:.1f} ± {values.std() / len(values) ** 0.5 / 1e6:.1f}"]
        )
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    headers = [
        f"{TRIALS:,} trials, {OPEN_CLAIMS:,} open claims",
        "Seconds",
        "CPU seconds",
        "Discounted reserve, m",
    ]
    return (
        tabulate(rows, headers, "pipe", ".1f")
        + f"\n\nTarget: {TARGET_SECONDS} s. Peak memory: {peak:.0f} MB."
    )


def _results(path: Path, changes: dict[str, str]) -> dict:
    text = path.read_text()
    for old, new in changes.items():
        text = text.replace(old, new)
    (changed := path.with_name("changed.toml")).write_text(text)
    run = Run(load_config(changed), medical.VALUATION, from_scratch=True)
    try:
        for name in [*run.ancestors(run.stages["indication"]), "indication"]:
            run.execute(run.stages[name])
        return {
            name: run.results_of(name)[name]
            for name in ("indication", "claim_simulation")
            if name in run.stages
        }
    finally:
        run.close()


def recovery(books: int) -> str:
    simulated = {"\n[claim_simulation]": "\n[claim_simulation]\ntrials = 1000"}
    rows = []
    for strengthening in (medical.STRENGTHENING, 1.0):
        errors: dict[str, list[float]] = {method: [] for method in METHODS}
        covered = 0
        for seed in range(books):
            with tempfile.TemporaryDirectory() as folder:
                path = medical.write_demo(Path(folder), seed=seed, strengthening=strengthening)
                truth, text = json.loads(path.with_name("truth.json").read_text()), path.read_text()
                section = text[text.index("\n[claim_simulation]") : text.index("\n[trend]")]
                for method, own in errors.items():
                    ordinary = {section: "", '\nmethod = "claim_simulation"': METHODS[method]}
                    found = _results(path, simulated if method == "claim_simulation" else ordinary)
                    own.append(found["indication"]["loss_ratio"] / truth["loss_ratio"] - 1)
                    if unpaid := found.get("claim_simulation", {}).get("ranges", {}).get("unpaid"):
                        covered += unpaid["lower"] <= truth["unpaid"] <= unpaid["upper"]
        for method, own in errors.items():
            held = f"{covered} of {books}" if method == "claim_simulation" else ""
            spread = np.sqrt(np.mean(np.square(own)))
            rows.append([f"× {strengthening:g}", method, f"{np.mean(own):+.1%}", f"{spread:.1%}", held])
    headers = [
        "Case reserves",
        "Method",
        "Mean error in loss ratio",
        "Root mean square",
        "Unpaid within its 90% interval",
    ]
    return tabulate(rows, headers, "pipe")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--books", type=int, default=2, help="demo books for each way of reserving (default: 2)"
    )
    books = parser.parse_args().books
    print(speed(), *[recovery(books)] if books else [], sep="\n\n")
