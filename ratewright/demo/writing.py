"""Writes the files of a special line's demo book."""

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from string import Template
from typing import Any

import pandas as pd

from ratewright.demo import _append
from ratewright.demo.folder import _claim_folder, _close_folder
from ratewright.errors import ConfigError
from ratewright.warehouse import Warehouse

_MONEY = ("premium", "paid", "case_reserve", "alae", "recovery")


def start_demo(folder: Path, policies: int, seed: int, fewest: int, most: int) -> None:
    if not fewest <= policies <= most or seed < 0:
        raise ConfigError(
            f"This demo needs --policies from {fewest:,} to {most:,}, and a --seed of 0 or more."
        )
    _claim_folder(folder)


def write_extract(path: Path, rows: pd.DataFrame, base: date, dirty: Sequence[str]) -> None:
    """Columns named `*_date` hold days from `base`. The `dirty` lines are there for the checks to catch."""
    with Warehouse() as warehouse, path.open("wb") as file:
        values = {"columns": list(rows), "base": base, "money": _MONEY}
        _append(warehouse, "demo/extract", rows, values, file, path.parent)
        file.write("".join(f"{line}\n" for line in dirty).encode())


def finish_demo(folder: Path, template: str, settings: Mapping[str, Any], truth: Mapping[str, Any]) -> Path:
    """Write `truth.json` and `filing.toml`."""
    text = Template((Path(__file__).parent / template).read_text(encoding="utf-8")).substitute(settings)
    return _close_folder(folder, text, truth)
