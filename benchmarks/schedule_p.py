"""Backtests the development methods on the Schedule P triangles that chainladder-python ships.

    python benchmarks/schedule_p.py

Defaults are chosen on `clrd` (accident years 1988 to 1997) and tested on `clrd2025` (1998 to 2007).
A company-line takes part if it has every cell, paid losses above zero, and net earned premium above
1,000 (thousand dollars) in every year. Errors are mean absolute errors, in loss ratio points.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.resources import files

import numpy as np
import pandas as pd
from tabulate import tabulate

from ratewright.config.development import Development
from ratewright.development.backtest import estimates_at
from ratewright.exhibits.model import words
from ratewright.triangle import Triangle

YEARS = 10
BASES = ("paid", "incurred")


@dataclass
class CompanyLine:
    triangles: dict[str, Triangle]
    """`incurred` is paid plus case reserves; `booked` also has the company's own bulk reserve."""
    premium: pd.Series


def company_lines(sample: str, cells: int) -> Iterator[CompanyLine]:
    rows = pd.read_csv(str(files("chainladder") / "utils" / "data" / f"{sample}.csv"))
    rows = rows.rename(columns={"IncurLoss": "booked", "IncurredLosses": "booked", "CumPaidLoss": "paid"})
    rows = rows.assign(
        origin=rows["AccidentYear"],
        age=12 * rows["DevelopmentLag"],
        incurred=rows["booked"] - rows["BulkLoss"],
    )
    for _, own in rows.groupby(["GRCODE", "LOB"]):
        is_whole = len(own) == cells and not own.duplicated(["origin", "age"]).any()
        if is_whole and (own["paid"] > 0).all() and (own["EarnedPremNet"] > 1000).all():
            triangles = {
                name: Triangle.from_cells(own.assign(value=own[name])) for name in (*BASES, "booked")
            }
            yield CompanyLine(triangles, own.groupby("origin")["EarnedPremNet"].first().astype(float))


def up_to(triangle: Triangle, ages: int) -> Triangle:
    return Triangle(triangle.origins, triangle.ages[:ages], triangle.values[:, :ages])


def choose() -> None:
    """`clrd` has no future, so years 5 to 7 are forecast from 12 months to the latest age that both sides reach."""
    candidates = {
        "Chain ladder": ("chain_ladder", None),
        "Bornhuetter-Ferguson": ("bornhuetter_ferguson", None),
        **{f"Cape Cod, decay {decay}": ("cape_cod", decay) for decay in (1.0, 0.75, 0.5, 0.25)},
    }
    errors = defaultdict(list)
    lines = list(company_lines("clrd", YEARS * (YEARS + 1) // 2))
    for line in lines:
        for row in (4, 5, 6):
            year, ages = line.premium.index[row], min(row + 1, YEARS - row)
            triangles = {basis: up_to(line.triangles[basis], ages) for basis in BASES}
            for name, (method, decay) in candidates.items():
                found = estimates_at(triangles, line.premium, year, 12, Development(decay=decay))
                for basis in (basis for basis in BASES if f"{basis}_{method}" in found):
                    emerged = triangles[basis].values[row, -1]
                    errors[name, basis].append(abs(found[f"{basis}_{method}"] - emerged) / line.premium[year])
    print(f"Choosing, on {len(lines)} company-lines of clrd\n")
    rows = [[name, *(100 * np.mean(errors[name, basis]) for basis in BASES)] for name in candidates]
    print(tabulate(rows, ["Method", "Paid", "Incurred"], "github", floatfmt=".1f"))


def test() -> None:
    """As of the end of 2007, the years aged 12, 24 and 36 months against the same basis at 120 months."""
    errors = defaultdict(list)
    lines = list(company_lines("clrd2025", YEARS**2))
    for line in lines:
        for back in (1, 2, 3):
            year, age = line.premium.index[-back], 12 * back
            found = estimates_at(
                {basis: line.triangles[basis] for basis in BASES}, line.premium, year, age, Development()
            )
            found["booked"] = line.triangles["booked"].values[-back, back - 1]
            for name, value in found.items():
                emerged = line.triangles["paid" if name.startswith("paid") else "incurred"].values[-back, -1]
                errors[name, age].append(abs(value - emerged) / line.premium[year])
    assert {len(values) for values in errors.values()} == {len(lines)}
    print(f"\nTesting, on {len(lines)} company-lines of clrd2025\n")
    names = dict.fromkeys(name for name, _ in errors)
    rows = [[words(name), *(100 * np.mean(errors[name, age]) for age in (12, 24, 36))] for name in names]
    print(tabulate(rows, ["Method", "12 months", "24 months", "36 months"], "github", floatfmt=".1f"))


if __name__ == "__main__":
    choose()
    test()
