"""The whole run by size of book, beside a plain script and DuckDB's bare read of the files.

    python benchmarks/scale.py [--policies 100000 1000000 10000000] [--memory-limit 600MB] [--repeats 3]

"Demo" is the demo's config, with every study. "Core" is the part that plain_script.py also computes; it
still checks the data and writes the warehouse, the trail and the packet. Every command has a fresh process.
"""

import argparse
import json
import shutil
import sys
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

import tomlkit
from measuring import RATEWRIGHT, Measured, measure, python, write_book
from tabulate import tabulate

SCRIPT = Path(__file__).with_name("plain_script.py")
BARE_READ = """
import duckdb
for name in ("policies", "claims"):
    duckdb.sql(f"create table {{name}} as from read_csv(?, ignore_errors=true)", params=[f"{}/{{name}}.csv"])
"""
GROUPS = "import json, assets; print(json.dumps({name: s.group for name, s in assets.all_stages().items()}))"


def core_config(demo: Path) -> Path:
    config = tomlkit.parse(demo.read_text()).unwrap()
    kept = ("filing", "policies", "claims", "catastrophes", "expenses", "profit")
    core = {name: config[name] for name in kept} | {
        "premium": config["premium"] | {"trend": 0.01, "on_level": "policy_dates"},
        "large_losses": {"cap": 100_000, "index_rate": 0.0, "excess_load": 1.03},
        "development": {"method": "chain_ladder", "basis": "incurred", "tail": 1.0},
        "trend": {"loss": 0.04},
        "quality": config["quality"],
        "classification": {"factors": config["classification"]["factors"]},
    }
    core["filing"]["name"] = "core"
    demo.with_name("core.toml").write_text(tomlkit.dumps(core))
    return demo.with_name("core.toml")


def results_of(folder: Path, name: str) -> dict:
    return json.loads((folder / "out" / name / "2025Q4/results.json").read_text())


def differences(ours: dict, theirs: dict) -> str:
    """glum's base level is the first in the alphabet."""
    gaps = [
        abs(
            figures["indicated"]
            / levels[min(levels)]["indicated"]
            / theirs["relativities"][f"{factor}[{level}]"]
            - 1
        )
        for factor, levels in ours["relativities"].items()
        for level, figures in levels.items()
        if level != min(levels)
    ]
    return f"{abs(ours['indication']['indicated_change'] - theirs['indicated_change']):.0e}, {max(gaps):.0e}"


def one_size(folder: Path, policies: int, memory_limit: str) -> dict[str, Measured | str]:
    demo = write_book(folder, policies)
    core, text = core_config(demo), demo.read_text()
    found: dict[str, Measured | str] = {"DuckDB's bare read": python(BARE_READ.format(folder))}
    found["Demo"] = measure(*RATEWRIGHT, "run", demo)
    unlimited = results_of(folder, "demo-motor")["indication"]
    demo.write_text(text.replace("variable = 0.18", "variable = 0.19"))
    found["Demo, after a changed expense"] = measure(*RATEWRIGHT, "run", demo)
    demo.write_text(text)
    shutil.rmtree(folder / "out")
    found[f"Demo, `--memory-limit {memory_limit}`"] = measure(
        *RATEWRIGHT, "run", demo, "--memory-limit", memory_limit
    )
    assert results_of(folder, "demo-motor")["indication"] == unlimited
    found["Core"] = measure(*RATEWRIGHT, "run", core)
    shutil.rmtree(folder / "out")
    found[f"Core, `--memory-limit {memory_limit}`"] = measure(
        *RATEWRIGHT, "run", core, "--memory-limit", memory_limit
    )
    found["The script"] = script = measure(sys.executable, SCRIPT, core)
    found["The script, fitting on cells"] = measure(sys.executable, SCRIPT, core, "--cells")
    found["Core less the script: change, relativities"] = differences(
        results_of(folder, "core"), json.loads(script.output.splitlines()[-1])
    )
    return found


def middle(repeats: list[Measured | str]) -> Measured | str:
    """The run of the median time, with the highest peak of memory."""
    if isinstance(repeats[0], str):
        return repeats[0]
    return sorted(repeats)[len(repeats) // 2]._replace(gigabytes=max(run.gigabytes for run in repeats))


def spread(repeats: list[Measured | str]) -> str:
    if isinstance(repeats[0], str):
        return ""
    return f"{min(repeats).seconds:.1f} to {max(repeats).seconds:.1f} s"


def by_group(run: Measured, groups: dict[str, str]) -> Counter:
    seconds: Counter = Counter()
    for name, taken in run.stages.items():
        seconds[groups[name]] += taken
    seconds["start and end"] = run.seconds - seconds.total()
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--policies", type=int, nargs="+", default=[100_000, 1_000_000, 10_000_000])
    parser.add_argument("--memory-limit", default="600MB")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    sizes = []
    for policies in arguments.policies:
        repeats = defaultdict(list)
        for _ in range(arguments.repeats):
            with tempfile.TemporaryDirectory() as scratch:
                for name, found in one_size(Path(scratch), policies, arguments.memory_limit).items():
                    repeats[name].append(found)
        sizes.append({name: middle(found) for name, found in repeats.items()})
    header = [f"{policies:,}" for policies in arguments.policies]
    rows = [[name, *(str(size[name]) for size in sizes), spread(repeats[name])] for name in sizes[0]]
    print(tabulate(rows, ["Policies", *header, "Its range"], "github", disable_numparse=True))
    groups = json.loads(python(GROUPS).output)
    times = [by_group(size["Demo"], groups) for size in sizes]
    rows = [[group, *(seconds[group] for seconds in times)] for group in times[0]]
    print("\n" + tabulate(rows, ["Seconds of the demo", *header], "github", floatfmt=".1f"))


if __name__ == "__main__":
    main()
