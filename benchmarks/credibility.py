"""How near each kind of class credibility comes to the truth: on simulated books with thin levels, and on a holdout.

python benchmarks/credibility.py [--books 20] [--belgian policies.csv.gz]

The books are those of `tests/classes.py`.
"""

import argparse
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import permutations, product
from pathlib import Path

import pandas as pd

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.classes import NO_FIXED, belgian_holdout, thin_levels
from tests.support import build, write_book

METHODS = ("none", "classical", "penalised", "buhlmann")
SPREADS = (0.05, 0.15, 0.3)


def simulated(spread: float, seed: int) -> dict[str, float]:
    errors = {}
    with tempfile.TemporaryDirectory() as scratch:
        rows, error = thin_levels(folder := Path(scratch), seed, spread)
        for method in METHODS:
            rating = {"current_plan": "plan.csv", "credibility": method}
            results = build(
                write_book(
                    folder,
                    *rows,
                    expenses=NO_FIXED,
                    classification={"factors": ["zone", "age"]},
                    rating=rating,
                )
            )
            errors |= {"current": error(results, "current"), method: error(results)}
    return errors


def held_out(file: Path, order: tuple[int, ...]) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as scratch:
        return dict(belgian_holdout(file, Path(scratch), order, METHODS))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--books", type=int, default=20)
    parser.add_argument("--belgian", type=Path)
    arguments = parser.parse_args()
    books = list(product(SPREADS, range(100, 100 + arguments.books)))
    with ProcessPoolExecutor() as pool:
        if books:
            errors = pd.DataFrame(
                pool.map(simulated, *zip(*books, strict=True)), [spread for spread, _ in books]
            )
            print("Error of a risk's premium in percent, by the spread of the current plan's errors")
            print((100 * errors.groupby(level=0).mean()).to_markdown(floatfmt=".2f"))
        if arguments.belgian:
            orders = list(permutations(range(3)))
            explained = pd.DataFrame(
                pool.map(partial(held_out, arguments.belgian), orders), list(map(str, orders))
            )
            print("Percent of the holdout's deviance that is explained, by the order of the thirds")
            print(
                (100 * pd.concat([explained, explained.mean().to_frame("Mean").T])).to_markdown(
                    floatfmt=".2f"
                )
            )


if __name__ == "__main__":
    main()
