"""A million flood risks from file to file, and a 20-step auto manual beside the same sums in hand-written SQL.

    python benchmarks/manual.py [--flood DIR] [--risks 1000000] [--rows 10000000] [--repeats 3]

`--flood` holds `risks.csv` and the folder `tables`; its risks are drawn again, with their distances and heights moved.
The auto rows are a vehicle's coverage each, and are in DuckDB before either query starts. Each stores every premium.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import RATEWRIGHT, measure, python
from tabulate import tabulate

import ratewright as rw
from ratewright.warehouse import Warehouse

COVERAGES = ["BI", "PD", "MED", "UM", "COLL", "COMP"]
MANUAL = """
steps = [
    { name = "base", table = "base", by = "coverage" },
    { name = "territory", table = "zips", by = "zip" },
    { name = "territory_factor", table = "territories", by = "territory", column = "{coverage}" },
    { name = "age_factor", table = "ages", by = "age" },
    { name = "use_factor", table = "uses", by = "use" },
    { name = "miles_factor", table = "miles", by = "miles" },
    { name = "points_factor", formula = "min(1 + 0.15 * points, 2)" },
    { name = "symbol_factor", table = "symbols", by = "symbol", only = ["COLL", "COMP"], otherwise = 1 },
    { name = "terms_factor", table = "terms", by = ["coverage", "terms"] },
    { name = "first", formula = "base * territory_factor", round = 0.01 },
    { name = "second", formula = "first * age_factor * use_factor * miles_factor", round = 0.01 },
    { name = "third", formula = "second * points_factor * symbol_factor * terms_factor", round = 0.01 },
    { name = "multi_car", for = "policy", formula = "if(risks > 1, 0.15, 0)" },
    { name = "good_driver", formula = "if(good = 'yes' and points = 0, 0.2, 0)" },
    { name = "discount", formula = "min(multi_car + good_driver, 0.3)" },
    { name = "fee", value = { BI = 10, PD = 8, other = 0 } },
    { name = "coverage_premium", formula = "third * (1 - discount) + fee", round = 1 },
    { name = "minimum", for = "policy", value = 400 },
    { name = "policy_fee", for = "policy", value = 20 },
    { name = "premium", for = "policy", formula = "max(sum(coverage_premium), minimum) + policy_fee" },
]

[manual]
name = "Auto"
coverages = ["BI", "PD", "MED", "UM", "COLL", "COMP"]
coverage_column = "coverage"
policy = "policy"
risk = "vehicle"

[inputs]
zip = "number"
age = "number"
use = "text"
miles = "number"
points = "number"
symbol = "number"
terms = "number"
good = "text"

[tables]
base = { path = "base.csv", keys = "coverage" }
zips = { path = "zips.csv", keys = "zip" }
territories = { path = "territories.csv", keys = "territory" }
ages = { path = "ages.csv", ranges = [{ from = "low", to = "high" }] }
uses = { path = "uses.csv", keys = "use" }
miles = { path = "miles.csv", curve = "miles", above = "flat" }
symbols = { path = "symbols.csv", keys = "symbol" }
terms = { path = "terms.csv", keys = ["coverage", "terms"] }
"""
ROWS = """
create table book as
select
    n as row_id, n // 10 as policy, n // 6 as vehicle, hash(policy, vehicle) as risk,
    (n % 6)::integer as coverage, null::varchar as fault,
    (hash(policy) % 900)::double as input_0, (17 + hash(vehicle, 1) % 70)::double as input_1,
    ['pleasure', 'work', 'business'][1 + (hash(vehicle, 2) % 3)::integer] as input_2,
    (hash(vehicle, 3) % 30000)::double as input_3, (hash(vehicle, 4) % 9 // 3)::double as input_4,
    (hash(vehicle, 5) % 50)::double as input_5,
    (hash(n) % 4)::double as input_6, if(hash(vehicle, 6) % 2 = 0, 'yes', 'no') as input_7
from range({rows}) as numbers(n)
"""
BY_HAND = """
create or replace temp table by_hand as
with cars as (select policy, count(distinct risk) as cars from book group by policy),
rated as materialized (
    select row_id, policy,
        floor(floor(floor(floor(base.factor * territories.factor * 100 + 0.500000001) * ages.factor * uses.factor
            * case when input_3 < 10000 then 0.8 + input_3 / 50000
                when input_3 < 20000 then 1 + (input_3 - 10000) / 40000 else 1.25 end
            + 0.500000001) * least(1 + 0.15 * input_4, 2)
            * if(book.coverage >= 4, symbols.factor, 1) * terms.factor + 0.500000001) / 100
            * (1 - least(if(cars > 1, 0.15, 0) + if(input_7 = 'yes' and input_4 = 0, 0.2, 0), 0.3))
            + case book.coverage when 0 then 10 when 1 then 8 else 0 end + 0.50000000001) as own
    from book
    left join cars using (policy)
    left join base using (coverage)
    left join zips on zip = input_0
    left join territories on territories.territory = zips.territory and territories.coverage = book.coverage
    left join ages on age = input_1
    left join uses on use = input_2
    left join symbols on symbol = input_5
    left join terms on terms.coverage = book.coverage and terms.terms = input_6
),
policies as (select policy, sum(own) as own, min(row_id) as first from rated group by policy)
select row_id, rated.own + if(row_id = first, greatest(policies.own, 400) + 20 - policies.own, 0) as premium
from rated join policies using (policy)
"""


def tables() -> dict[str, pd.DataFrame]:
    random = np.random.default_rng(0)

    def with_factors(**keys: object) -> pd.DataFrame:
        frame = pd.MultiIndex.from_product(keys.values(), names=list(keys)).to_frame(index=False)
        return frame.assign(factor=random.uniform(0.7, 1.6, len(frame)).round(2))

    return {
        "base": pd.DataFrame({"coverage": COVERAGES, "factor": [255, 250, 44, 29, 262, 112]}),
        "zips": pd.DataFrame({"zip": range(900), "territory": random.integers(0, 40, 900)}),
        "territories": with_factors(territory=range(40), coverage=COVERAGES),
        "ages": with_factors(low=range(17, 90, 5)).eval("high = low + 4"),
        "uses": with_factors(use=["pleasure", "work", "business"]),
        "miles": pd.DataFrame({"miles": [0, 10_000, 20_000], "factor": [0.8, 1, 1.25]}),
        "symbols": with_factors(symbol=range(50)),
        "terms": with_factors(coverage=COVERAGES, terms=range(4)),
    }


def auto(folder: Path, rows: int, repeats: int) -> list[list[object]]:
    (folder / "manual.toml").write_text(MANUAL)
    with Warehouse(memory_limit="4GB") as warehouse:
        for name, table in tables().items():
            by_column = name == "territories"
            written = (
                table.pivot(index="territory", columns="coverage", values="factor").reset_index()
                if by_column
                else table
            )
            written.to_csv(folder / f"{name}.csv", index=False)
            if name == "ages":
                table = table.loc[table.index.repeat(5)].assign(age=range(17, 92))
            warehouse.store(
                name,
                table.assign(coverage=table["coverage"].map(COVERAGES.index))
                if "coverage" in table
                else table,
            )
        warehouse.connection.execute(ROWS.format(rows=rows))
        algorithm = rw.Manual(folder / "manual.toml")._algorithm
        premiums, seconds = algorithm.premiums(algorithm.layout), []
        for _ in range(repeats):
            start = time.perf_counter()
            premiums.price(warehouse, "book", {"premium": premiums.as_billed()["premium"]})
            middle = time.perf_counter()
            with warehouse.joins_as_written():
                warehouse.connection.execute(BY_HAND)
            seconds.append((middle - start, time.perf_counter() - middle))
        query = "select count(*) from priced a join by_hand b using (row_id) where a.premium is distinct from b.premium"
        print(
            f"{warehouse.connection.sql(query).fetchall()[0][0]:,} of {rows:,} premiums differ between the two."
        )
    ours, theirs = np.median(seconds, axis=0)
    return [[f"The auto manual, {rows:,} rows", ours, None], ["The same in hand-written SQL", theirs, None]]


def flood(source: Path, folder: Path, risks: int) -> list[object]:
    python(
        "import numpy, pandas; random = numpy.random.default_rng(0); risks = "
        f"pandas.read_csv({str(source / 'risks.csv')!r}, dtype=str)\n"
        f"risks = risks.filter(regex='^(?!expected)').sample({risks}, replace=True, "
        f"random_state=0).assign(risk_id=range({risks}))\n"
        "for name in risks.filter(regex='distance|elevation|height'):\n"
        "    risks[name] = (risks[name].astype(float) * random.uniform(0.8, 1.2, len(risks))).round(1)\n"
        f"risks.to_csv({str(folder / 'risks.csv')!r}, index=False)"
    )
    manual = Path(__file__).parents[1] / "examples" / "flood" / "manual.toml"
    run = measure(
        *RATEWRIGHT,
        "rate",
        manual,
        folder / "risks.csv",
        "--tables",
        source / "tables",
        "--output",
        folder / "rated.csv",
    )
    return [f"`rate`, {risks:,} flood risks", run.seconds, run.gigabytes]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flood", type=Path)
    parser.add_argument("--risks", type=int, default=1_000_000)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        rows = [flood(arguments.flood, Path(name), arguments.risks)] if arguments.flood else []
        rows += auto(Path(name), arguments.rows, arguments.repeats)
    print(tabulate(rows, ["", "Seconds", "Peak GB"], "github", floatfmt=".2f"))


if __name__ == "__main__":
    main()
