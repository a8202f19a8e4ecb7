"""How often monitoring signals within a year of a filing: on books that stay as filed, and after a jump in trend.

    python benchmarks/monitoring.py [--books 300] [--demos 0] [--policies 100000]

`--books` are those of tests/monitored.py, which are summed before they are monitored. `--demos` are motor demo books,
which go through the whole run: 2024Q4 is sealed, and each quarter of 2025 is compared with it, with and without a jump.
"""

import argparse
import sys
import tempfile
from collections import Counter
from pathlib import Path

import pandas as pd
import tomlkit
from tabulate import tabulate

sys.path.insert(0, str(Path(__file__).parents[1]))

import ratewright as rw
from ratewright.demo import write_demo
from ratewright.trail.sealing import seal
from tests.monitored import simulate

CASES = {
    "As filed": {},
    "As filed, with weather": {"weather": 0.02},
    "Frequency trend +5 points": {"frequency_jump": 0.05},
    "Severity trend +5 points": {"severity_jump": 0.05},
}


def summed(claims: int, books: int) -> list[list[object]]:
    counts = Counter[tuple[str, bool]]()
    for seed in range(books):
        for case, settings in CASES.items():
            book = simulate(claims, seed, **settings)
            for is_fitted in (True, False):
                counts[case, is_fitted] += bool(book.signals_in_a_year(book.filing(is_fitted)))
    return [
        [f"{claims:,}", kind, *(f"{counts[case, is_fitted] / books:.1%}" for case in CASES)]
        for kind, is_fitted in (("fitted", True), ("selected", False))
    ]


def signals_of(path: Path) -> set[str]:
    quarters = (rw.Filing(path).run(f"2025Q{number}").to_dict() for number in (1, 2, 3, 4))
    return {
        row["measure"]
        for results in quarters
        for row in results["monitoring"]["readings"]
        if row["is_signal"]
    }


def whole(policies: int, seed: int) -> list[object]:
    with tempfile.TemporaryDirectory() as name:
        path = write_demo(Path(name), policies, seed)
        config = tomlkit.parse(path.read_text()).unwrap()
        for section in ("range", "variability", "loss_ratio_path", "backtest", "rating"):
            del config[section]
        config["classification"]["diagnostics"] = config["trend"]["compare_models"] = False
        path.write_text(tomlkit.dumps(config | {"monitoring": {}}))
        rw.Filing(path).run("2024Q4")
        seal(path.parent / "out/demo-motor/2024Q4")
        quiet = signals_of(path)
        claims = pd.read_csv(
            path.with_name("claims.csv"), dtype={"claim_id": str, "policy_id": str}, low_memory=False
        )
        since = (pd.to_datetime(claims["loss_date"]) - pd.Timestamp("2024-12-31")).dt.days.clip(
            lower=0
        ) / 365.25
        amounts = ["paid", "case_reserve", "alae"]
        claims[amounts] = claims[amounts].mul(1.05**since, axis=0).round(2)
        claims.to_csv(path.with_name("claims.csv"), index=False)
        return [seed, ", ".join(sorted(quiet)), ", ".join(sorted(signals_of(path)))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--books", type=int, default=300)
    parser.add_argument("--demos", type=int, default=0)
    parser.add_argument("--policies", type=int, default=100_000)
    arguments = parser.parse_args()
    if arguments.books:
        rows = [row for claims in (300, 3_000, 30_000, 100_000) for row in summed(claims, arguments.books)]
        print(tabulate(rows, ["Claims a year", "The filed trend is", *CASES], "github"))
    if arguments.demos:
        rows = [whole(arguments.policies, seed) for seed in range(arguments.demos)]
        print(tabulate(rows, ["Seed", "Signals as filed", "Signals after a jump in severity"], "github"))


if __name__ == "__main__":
    main()
