"""Six coverages beside the same rows filed as one, the auto demo beside the motor demo, and the demos' truth.

    python benchmarks/coverages.py [--policies 1240000] [--books 20] [--folder DIR]

So many auto policy terms have about 10 million rows. "As one" takes a coverage for a kind of risk, and has one cap,
one trend, one set of models and one rate order, without a manual.
`--folder` holds an auto demo that is written already. `--books` are
simulated for each line, at its default size; either number may be 0.
"""

import argparse
import json
import shutil
import tempfile
from importlib import import_module
from pathlib import Path

import numpy as np
import tomlkit
from measuring import RATEWRIGHT, measure, write_book
from tabulate import tabulate

import ratewright as rw


def as_one(demo: Path) -> Path:
    config = tomlkit.parse(demo.read_text()).unwrap()
    del config["coverages"], config["reasons"]
    del config["rating"]["current_manual"]
    config["filing"]["name"] = "as-one"
    config["policies"]["risk"].append("coverage")
    config["claims"]["columns"]["peril"] = "coverage"
    config["catastrophes"] = {"load": 0.01}
    demo.with_name("one.toml").write_text(tomlkit.dumps(config))
    return demo.with_name("one.toml")


def without_manual(demo: Path) -> Path:
    config = tomlkit.parse(demo.read_text()).unwrap()
    del config["rating"]["current_manual"]
    config["filing"]["name"] = "without-manual"
    demo.with_name("six.toml").write_text(tomlkit.dumps(config))
    return demo.with_name("six.toml")


def speed(demo: Path, scratch: Path) -> None:
    shutil.rmtree(demo.with_name("out"), ignore_errors=True)
    runs = {
        "Six coverages": measure(*RATEWRIGHT, "run", without_manual(demo)),
        "Six coverages and their manual": measure(*RATEWRIGHT, "run", demo),
        "The same rows as one": measure(*RATEWRIGHT, "run", as_one(demo)),
        "`demo --line auto`": measure(*RATEWRIGHT, "demo", scratch / "auto", "--line", "auto"),
        "`demo`": measure(*RATEWRIGHT, "demo", scratch / "motor"),
    }
    rows = [[name, run.seconds, run.gigabytes] for name, run in runs.items()]
    print(tabulate(rows, ["", "Seconds", "Peak GB"], "github", floatfmt=".2f"))
    stages = runs["`demo --line auto`"].stages
    packet = sum(stages[name] for name in ("summary", "workbook", "memorandum", "forms", "manual_pages"))
    print(f"The auto demo's packet takes {packet:.1f} s.")


def recovery(line: str, books: int, folder: Path) -> list[object]:
    errors, inside, warned = [], 0, 0
    for seed in range(books):
        config = import_module(f"ratewright.demo.{line}").write_demo(folder, seed=seed)
        results = rw.Filing(config).what_if({})
        truth = json.loads((folder / "truth.json").read_text())["needed_rate_change"]
        errors.append(100 * (results["indication.indicated_change"] - truth))
        inside += results["range.lower"] <= truth <= results["range.upper"]
        warned += bool(results["warnings"])
    spread = np.std(errors, ddof=1)
    return [
        line,
        f"{np.mean(errors):+.2f} ({spread / np.sqrt(books):.2f})",
        f"{spread:.1f}",
        f"{inside} of {books}",
        f"{warned} of {books}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--policies", type=int, default=1_240_000)
    parser.add_argument("--books", type=int, default=20)
    parser.add_argument("--folder", type=Path)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        if arguments.policies:
            book = arguments.folder
            speed(
                book / "filing.toml"
                if book
                else write_book(scratch / "large", arguments.policies, "ratewright.demo.auto"),
                scratch,
            )
        if arguments.books:
            rows = [
                recovery(line, arguments.books, scratch / "book") for line in ("auto", "home", "workers_comp")
            ]
            print(
                tabulate(
                    rows,
                    [
                        "Line",
                        "Mean error (its standard error)",
                        "Deviation",
                        "In the 90% interval",
                        "Any warning",
                    ],
                    "github",
                )
            )


if __name__ == "__main__":
    main()
