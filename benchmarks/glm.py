"""Poisson frequency, from one Parquet table to coefficients and standard errors: Ratewright, glum and statsmodels.

    pip install ".[benchmark]"
    python benchmarks/glm.py [--belgian policies.csv.gz] [--policies 1000000 10000000]

Each fit runs in a process of its own. Time starts after the imports; memory is that process's peak.
statsmodels needs a dense matrix, so it runs only where that has under 150 million entries.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

DENSE_ENTRIES = 150e6
MEASURES = ("claims", "exposure")


def with_ratewright(path, factors):
    from ratewright.classification.cells import read_coded
    from ratewright.classification.design import Design, Term
    from ratewright.classification.families import POISSON
    from ratewright.classification.glm import Response, fit_glm
    from ratewright.warehouse import Warehouse

    yield
    with Warehouse() as warehouse:
        warehouse.connection.read_parquet(path).create_view("policies")
        cells = read_coded(warehouse, "policies", factors, sums=MEASURES)
    terms = [
        Term.grouped(name, cells[name].cat.categories, cells[name].cat.codes.to_numpy(), 0)
        for name in factors
    ]
    fit = fit_glm(
        Design(terms, len(cells)), Response(*(cells[name].to_numpy() for name in MEASURES)), POISSON
    )
    yield fit.coefficients, fit.standard_errors, len(cells)


def as_frame(path, factors):
    import pandas as pd

    rows = pd.read_parquet(path, read_dictionary=factors)
    levels = pd.DataFrame(
        {name: rows[name].cat.reorder_categories(sorted(rows[name].cat.categories)) for name in factors}
    )
    return levels, (rows["claims"] / rows["exposure"]).to_numpy(), rows["exposure"].to_numpy()


def with_glum(path, factors):
    from glum import GeneralizedLinearRegressor

    yield
    levels, rate, exposure = as_frame(path, factors)
    model = GeneralizedLinearRegressor(family="poisson", alpha=0, drop_first=True, gradient_tol=1e-10)
    model.fit(levels, rate, sample_weight=exposure)
    errors = model.std_errors(
        levels, rate, sample_weight=exposure, dispersion=1.0, robust=False, expected_information=True
    )
    # glum scales its covariance by n / (n − p).
    errors = errors * np.sqrt(1 - len(errors) / len(rate))
    yield np.r_[model.intercept_, model.coef_], errors, len(rate)


def with_statsmodels(path, factors):
    import pandas as pd
    import statsmodels.api as sm

    yield
    levels, rate, exposure = as_frame(path, factors)
    matrix = sm.add_constant(pd.get_dummies(levels, drop_first=True, dtype=float).to_numpy())
    fit = sm.GLM(rate, matrix, sm.families.Poisson(), var_weights=exposure).fit()
    yield fit.params, fit.bse, len(rate)


FITTERS = {"Ratewright": with_ratewright, "glum": with_glum, "statsmodels": with_statsmodels}


def child(name, path, *factors):
    steps = FITTERS[name](path, list(factors))
    next(steps)
    start = time.perf_counter()
    coefficients, errors, rows = next(steps)
    seconds = time.perf_counter() - start
    # ru_maxrss would count the memory that the parent had when it started this process.
    peak = next(
        line for line in Path("/proc/self/status").read_text().splitlines() if line.startswith("VmHWM")
    )
    found = {"seconds": seconds, "gb": int(peak.split()[1]) / 1e6, "rows": rows}
    print(json.dumps(found | {"coefficients": list(coefficients), "errors": list(errors)}))


def demo_book(policies):
    """Demo policies with their claim counts, and two factors that keep most of them apart."""
    import pandas as pd

    from ratewright.demo import truth
    from ratewright.demo.book import simulate

    parts = []
    for number, done in enumerate(range(0, policies, 1_000_000)):
        random = np.random.default_rng(number)
        rows = simulate(min(policies - done, 1_000_000), 0, 0, random).policies[list(truth.FACTORS)]
        rate = np.prod(
            [np.array([v.frequency for v in f.levels.values()])[rows[n]] for n, f in truth.FACTORS.items()],
            axis=0,
        )
        rows = rows.assign(
            postcode=random.integers(0, 1000, len(rows)), make=random.integers(0, 50, len(rows))
        )
        exposure = random.uniform(0.2, 1, len(rows))
        rate = (
            truth.BASE_FREQUENCY * rate * np.exp(0.2 * np.sin(rows["postcode"]) + 0.1 * np.cos(rows["make"]))
        )
        parts.append(rows.assign(exposure=exposure, claims=random.poisson(rate * exposure)))
    return pd.concat(parts, ignore_index=True), list(truth.FACTORS)


def cases(arguments):
    import pandas as pd

    if arguments.belgian:
        rows = pd.read_csv(arguments.belgian).rename(columns={"expo": "exposure", "nclaims": "claims"})
        # A postcode without claims has no finite coefficient to compare.
        rows = rows[rows.groupby("postcode")["claims"].transform("sum") > 0]
        yield "Belgian motor", rows, ["coverage", "sex", "fuel", "use", "fleet", "bm", "postcode"]
    for policies in arguments.policies:
        rows, factors = demo_book(policies)
        yield f"Demo, {policies:,}", rows, factors
        yield "  with 1,000 and 50 more levels", rows, [*factors, "postcode", "make"]


def compare(label, rows, factors, path):
    table = rows[list(MEASURES)].assign(
        **{name: rows[name].astype("category").cat.rename_categories(str) for name in factors}
    )
    table.to_parquet(path, store_schema=False)
    is_small = len(rows) * sum(rows[name].nunique() for name in factors) < DENSE_ENTRIES
    found = {
        name: json.loads(subprocess.check_output([sys.executable, __file__, "--child", name, path, *factors]))
        for name in list(FITTERS)[: 3 if is_small else 2]
    }
    ours, *peers = found.values()
    gaps = [
        max(np.abs(np.subtract(ours[key], peer[key])).max() for peer in peers)
        for key in ("coefficients", "errors")
    ]
    costs = [f"{found[n]['seconds']:.2f} s, {found[n]['gb']:.2f} GB" if n in found else "" for n in FITTERS]
    speed = found["glum"]["seconds"] / ours["seconds"]
    print(
        "|",
        " | ".join([label, f"{ours['rows']:,}", *costs, f"{speed:.1f}×", *(f"{gap:.0e}" for gap in gaps)]),
        "|",
        flush=True,
    )


def main():
    if sys.argv[1:2] == ["--child"]:
        child(*sys.argv[2:])
        return
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--belgian", help="beMTPL97 of CASdatasets, as CSV")
    parser.add_argument("--policies", type=int, nargs="*", default=[1_000_000, 10_000_000])
    titles = ["Case", "Cells", *FITTERS, "Faster than glum", "Largest gap: coefficients", "errors"]
    print("|", " | ".join(titles), "|\n" + "|---" * len(titles) + "|")
    with tempfile.TemporaryDirectory() as folder:
        for label, rows, factors in cases(parser.parse_args()):
            compare(label, rows, factors, f"{folder}/policies.parquet")


if __name__ == "__main__":
    main()
