"""The share of ordinary dirt that a run undoes or names, and its false alarms on clean books.

python benchmarks/dirt.py [--clean 100] [--seeds 2]

The books and the dirt are those of the tests, at other sizes and seeds.
"""

import argparse
import re
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from tabulate import tabulate

sys.path.insert(0, str(Path(__file__).parents[1]))

from ratewright.errors import RatewrightError
from tests.books import SHAPES, simulate
from tests.dirt import KINDS, outcome

SIZES = (60, 1000)
"""Policies a year in the books that are spoiled: 15 and 250 claims a year."""


def alarms(number: int) -> list[str]:
    """What a clean book draws. Books have from 20 to 20,000 policies a year, and some have seasons."""
    random = np.random.default_rng([1, number])
    shape, policies = SHAPES[number % len(SHAPES)], int(20 * 1000 ** random.random())
    frequency, sigma, season = (
        random.uniform(0.05, 0.3),
        random.uniform(0.5, 1.5),
        random.choice([0, 0, 0.5, 1]),
    )
    book = simulate(shape, policies, 1000 + number, frequency, sigma, season)
    with tempfile.TemporaryDirectory() as folder:
        try:
            said = book.run(Path(folder))["warnings"]
        except RatewrightError as error:
            said = [str(error)]
    return [f"{shape}, {policies * frequency:,.0f} claims a year: {text}" for text in said]


def outcomes(shape: str, policies: int, seed: int) -> dict[str, str]:
    book = simulate(shape, policies, seed)
    with tempfile.TemporaryDirectory() as scratch:
        clean = book.run(Path(scratch, "clean"))
        names = [name for name, kind in KINDS.items() if shape in kind.shapes]
        return {name: outcome(name, book, clean, Path(scratch, name), seed) for name in names}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clean", type=int, default=100)
    parser.add_argument("--seeds", type=int, default=2)
    arguments = parser.parse_args()
    books = [
        (shape, size, seed) for size in SIZES for shape in SHAPES for seed in range(1, arguments.seeds + 1)
    ]
    with ProcessPoolExecutor() as pool:
        drawn = [said for said in pool.map(alarms, range(arguments.clean)) if said]
        found = list(pool.map(outcomes, *zip(*books, strict=True))) if books else []
    counts = {size: Counter[str]() for size in SIZES}
    for (shape, size, _), results in zip(books, found, strict=True):
        for name, result in results.items():
            counts[size][re.split("[: ]", result)[0]] += 1
            if result not in ("right", "named"):
                print(f"Missed: {name} on {shape}, {size:,} policies: {result}")
    print(*(f"Alarm: {text}" for said in drawn for text in said), sep="\n")
    rows = [
        (
            size,
            runs.total(),
            runs["right"],
            runs["named"],
            f"{(runs['right'] + runs['named']) / runs.total():.1%}",
        )
        for size, runs in counts.items()
        if runs
    ]
    print(
        tabulate(
            rows, ["Policies a year", "Runs", "Clean figure", "Cause named", "Caught"], "github", intfmt=","
        )
    )
    print(f"{len(drawn)} of {arguments.clean} clean books draw a warning or are refused.")


if __name__ == "__main__":
    main()
