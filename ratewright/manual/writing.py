"""Writes a manual as files that it can be read from again."""

import csv
import shutil
from pathlib import Path
from typing import Any

import numpy as np
import tomlkit

from ratewright.config.extracts import FileFormat
from ratewright.manual.algorithm import _Algorithm
from ratewright.manual.tables import _as_text, _Table
from ratewright.spreadsheets import as_inert_text

_FILE = "manual.toml"


def _write_manual(manual: _Algorithm, effective_date: Any, folder: Path) -> list[str]:
    """Its own text with its comments, and each table as plain CSV. Returns the files' names."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    document: Any = tomlkit.parse(manual.text)
    document["manual"].pop("tables", None)
    document["manual"]["effective_date"] = effective_date
    names = [_FILE]
    for name in manual.content.tables:
        for key in FileFormat.model_fields:
            document["tables"][name].pop(key, None)
        document["tables"][name]["path"] = f"{name}.csv"
        names.append(f"{name}.csv")
        with (folder / names[-1]).open("w", encoding="utf-8-sig", newline="") as file:
            table = manual.tables[name]
            cells = zip(*(_as_written(table, column) for column in range(len(table.header))), strict=True)
            csv.writer(file).writerows([map(as_inert_text, table.header), *cells])
    for step in (step for step in document["steps"] if "value" in step):
        table = manual.tables[f"({step['name']})"]
        for title, numbers in zip(table.header, table.numbers, strict=True):
            holder = step["value"] if isinstance(step["value"], dict) else step
            if holder[title] != numbers[0]:
                holder[title] = float(numbers[0])
    (folder / _FILE).write_text(tomlkit.dumps(document), encoding="utf-8")
    return names


def _as_written(table: _Table, column: int) -> list[Any]:
    """A column that is used as numbers has them plain, whichever way its file spelled them."""
    if column not in table.used_as_numbers:
        return list(map(as_inert_text, table.texts[column]))
    return [
        as_inert_text(text) if np.isnan(number) else _plain(text, number)
        for text, number in zip(table.texts[column], table.numbers[column], strict=True)
    ]


def _plain(text: str, number: float) -> str:
    """
    >>> _plain("1,250", 1.25), _plain("$1,250", 1250.0), _plain("5%", 0.05)
    ('1.250', '1250', '0.05')
    """
    plain = _as_text(number)
    typed = text.replace(",", ".")
    return typed if typed.rstrip("0").rstrip(".") == plain and "." in typed else plain
