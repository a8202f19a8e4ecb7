"""Writes small manuals."""

import ratewright as rw
from tests.support import to_toml, write_csv


def write_manual(folder, steps, inputs=None, tables=None, **heading):
    """A table is its settings with its `rows`. A step is its keys, or as a pair its name and formula."""
    entries = {}
    folder.mkdir(parents=True, exist_ok=True)
    for name, own in (tables or {}).items():
        write_csv(folder / f"{name}.csv", own["rows"])
        entries[name] = {"path": f"{name}.csv"} | {key: value for key, value in own.items() if key != "rows"}
    content = {
        "manual": {"name": "Test"} | heading,
        "inputs": inputs or {},
        "tables": entries,
        "steps": [
            step if isinstance(step, dict) else {"name": step[0], "formula": step[1]} for step in steps
        ],
    }
    (folder / "manual.toml").write_text(
        "".join(f"{name} = {to_toml(own)}\n" for name, own in content.items()), encoding="utf-8"
    )
    return folder / "manual.toml"


def manual(folder, *arguments, **settings):
    return rw.Manual(write_manual(folder, *arguments, **settings))


def rows(header, *lines):
    return [dict(zip(header.split(","), line, strict=True)) for line in lines]
