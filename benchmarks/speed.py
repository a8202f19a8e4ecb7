"""Time and peak memory of whole commands, and of intake beside DuckDB's bare read. Linux and macOS.

python benchmarks/speed.py [--largest 10000000]
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tabulate import tabulate

RATEWRIGHT = [sys.executable, "-c", "import sys; from pipelines.cli import main; sys.exit(main())"]
WRITE_BOOK = "from pathlib import Path; from ratewright.demo import write_demo; write_demo(Path({!r}), {})"
BARE_READ = (
    "import duckdb; duckdb.sql('create table t as from read_csv(?, ignore_errors=true)', params=[{!r}])"
)
INTAKE = """
from assets.run import Run
from ratewright.config import load_config
from ratewright.demo.truth import VALUATION
run = Run(load_config({!r}), VALUATION, from_scratch=True)
for name in {!r}:
    run.execute(run.stages[name])
run.close()
"""
POLICY_STAGES = ["policy_extract", "policies"]
INTAKE_STAGES = [*POLICY_STAGES, "claim_extract", "claims", "book", "data_quality"]
PACKET = ("rate_change", "trail", "summary", "workbook", "memorandum", "manifest")
STUDIES = ("trend", "variability", "loss_ratio_path", "backtest", "indication_range")


def measure(command: list[str]) -> tuple[float, float, str]:
    """Seconds, peak gigabytes and output of a fresh process."""
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        _, status, usage = os.wait4(subprocess.Popen(command, stdout=output, stderr=output).pid, 0)
        seconds = time.perf_counter() - start
        output.seek(0)
        text = output.read()
    if status:
        sys.exit(text)
    return seconds, usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6), text


def python(code: str) -> list[str]:
    return [sys.executable, "-c", code]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--largest", type=int, default=10_000_000)
    largest = parser.parse_args().largest
    with tempfile.TemporaryDirectory() as scratch:
        large = Path(scratch, "large")
        config = str(large / "filing.toml")
        measure(python(WRITE_BOOK.format(str(large), largest)))
        commands = {
            "`--help`": [*RATEWRIGHT, "--help"],
            "`demo`, 200,000 policies": [*RATEWRIGHT, "demo", f"{scratch}/default"],
            "`demo`, 1,000,000 policies": [
                *RATEWRIGHT,
                "demo",
                f"{scratch}/million",
                "--policies",
                "1000000",
            ],
            f"DuckDB `read_csv`, {largest:,} policy rows": python(
                BARE_READ.format(str(large / "policies.csv"))
            ),
            "Intake and checks of those rows": python(INTAKE.format(config, POLICY_STAGES)),
            "The same with their claims": python(INTAKE.format(config, INTAKE_STAGES)),
            "`run` on that book": [*RATEWRIGHT, "run", config],
            "`explain` of its indicated change": [
                *RATEWRIGHT,
                "explain",
                f"{large}/out/demo-motor/2025Q4",
                "indication.indicated_change",
            ],
        }
        measured = {name: measure(command) for name, command in commands.items()}
    rows = [(name, seconds, gigabytes) for name, (seconds, gigabytes, _) in measured.items()]
    print(tabulate(rows, ["", "Seconds", "Peak GB"], "github", floatfmt=("", ".2f", ".2f")))
    stages = dict(re.findall(r"^  (\w+) +([\d.]+) s", measured["`run` on that book"][2], re.MULTILINE))
    print(f"\nIn that run, {', '.join(STUDIES)} take {sum(float(stages[name]) for name in STUDIES):.1f} s.")
    print(f"{', '.join(PACKET)} take {sum(float(stages[name]) for name in PACKET):.1f} s.")


if __name__ == "__main__":
    main()
