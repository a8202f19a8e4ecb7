"""Runs a command in a fresh process, and measures it. Linux and macOS."""

import compileall
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

RATEWRIGHT = [sys.executable, "-c", "import sys; from pipelines.cli import main; sys.exit(main())"]

# As pip does when it installs. Under PYTHONDONTWRITEBYTECODE a checkout would be compiled again in each process.
for package in ("assets", "pipelines", "ratewright"):
    compileall.compile_dir(Path(__file__).parents[1] / package, quiet=1)


class Measured(NamedTuple):
    seconds: float
    gigabytes: float
    """The peak of the largest process."""
    output: str

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.gigabytes:.2f} GB"

    @property
    def stages(self) -> dict[str, float]:
        """The seconds that `ratewright run` printed for each stage."""
        return {name: float(s) for name, s in re.findall(r"^  (\w+) +([\d.]+) s", self.output, re.MULTILINE)}


def measure(*command: object) -> Measured:
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        process = subprocess.Popen(list(map(str, command)), stdout=output, stderr=output)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        output.seek(0)
        text = output.read()
    if status:
        sys.exit(text)
    return Measured(seconds, usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6), text)


def python(code: str) -> Measured:
    return measure(sys.executable, "-c", code)


def write_book(folder: Path, policies: int, module: str = "ratewright.demo") -> Path:
    """In another process, so that this one stays small: a child's peak memory starts from its parent's."""
    python(f"import pathlib, {module} as d; d.write_demo(pathlib.Path({str(folder)!r}), {policies})")
    return folder / "filing.toml"
