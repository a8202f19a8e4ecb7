"""What a change costs once a filing has been run: a what-if, a scenario and a run, beside a run with no change.

    python benchmarks/changes.py [--policies 10000000] [--repeats 5] [--folder DIR]

"Demo" and "Core" are the configs of scale.py. A what-if is timed in a process that has made one before, up to
its indicated change. A scenario's time is that of the asset `scenarios` over their number. `--folder` holds a
demo book that is written already.
"""

import argparse
import tempfile
import time
from pathlib import Path
from statistics import median

from measuring import RATEWRIGHT, measure, write_book
from scale import core_config
from tabulate import tabulate

import ratewright as rw

WHAT_IFS = {
    "an expense": {"expenses.variable": 0.2},
    "a trend": {"trend.loss": 0.05},
    "a tail": {"development.tail": 1.02},
    "a development method": {"development.method": "cape_cod"},
}
SCENARIOS = 4


def one_config(path: Path, repeats: int) -> dict[str, float]:
    text, seconds = path.read_text(), {}
    measure(*RATEWRIGHT, "run", path)
    try:
        changed, unchanged = [], []
        for number in range(repeats):
            path.write_text(text.replace("variable = 0.18", f"variable = 0.19{number}"))
            changed.append(measure(*RATEWRIGHT, "run", path).seconds)
            unchanged.append(measure(*RATEWRIGHT, "run", path).seconds)
        seconds["`run` after a changed expense"] = median(changed)
        seconds["`run` when nothing has changed"] = median(unchanged)
        path.write_text(
            text + "".join(f"\n[scenarios.s{n}]\ntrend.loss = 0.0{n}5\n" for n in range(SCENARIOS))
        )
        seconds["Each scenario of a trend"] = (
            measure(*RATEWRIGHT, "run", path).stages["scenarios"] / SCENARIOS
        )
    finally:
        path.write_text(text)
    filing = rw.Filing(path)
    for name, changes in WHAT_IFS.items():
        times = []
        for _ in range(repeats + 1):
            start = time.perf_counter()
            filing.what_if(changes)["indication.indicated_change"]
            times.append(time.perf_counter() - start)
        seconds[f"`what_if` of {name}"] = median(times[1:])
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--policies", type=int, default=10_000_000)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--folder", type=Path)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        demo = (
            arguments.folder / "filing.toml"
            if arguments.folder
            else write_book(Path(scratch), arguments.policies)
        )
        columns = [one_config(path, arguments.repeats) for path in (demo, core_config(demo))]
    rows = [[name, *(column[name] for column in columns)] for name in columns[0]]
    print(tabulate(rows, ["Seconds", "Demo", "Core"], "github", floatfmt=".2f"))


if __name__ == "__main__":
    main()
