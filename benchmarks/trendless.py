"""How often a small book without any trend is given one.

python benchmarks/trendless.py [--books 300]

The books are those of the tests: five years of 220 lognormal claims.
"""

import argparse
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.books import simulate


def trends(seed: int) -> tuple[float, float]:
    """The fit, and what is applied."""
    book = simulate("snapshot", 880, seed, frequency=0.25, sigma=1.5)
    book.set(trend={"loss": None})
    with tempfile.TemporaryDirectory() as folder:
        trend = book.run(Path(folder))["trend"]
    return trend["indicated"]["loss"]["rate"], trend["loss"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--books", type=int, default=300)
    with ProcessPoolExecutor() as pool:
        fitted, applied = (np.abs(list(pool.map(trends, range(parser.parse_args().books)))) > 0.05).mean(
            axis=0
        )
    print(f"Beyond ±5% a year: {fitted:.1%} of the fits, and {applied:.1%} of the trends that are applied.")


if __name__ == "__main__":
    main()
