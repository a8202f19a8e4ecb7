"""A plan file as the simplest manual."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from ratewright.config.classification import CROSS
from ratewright.config.extracts import Source
from ratewright.config.manual import _is_toml, _ManualFile
from ratewright.files import InputFile, find_files
from ratewright.manual.algorithm import _Algorithm
from ratewright.manual.tables import _Table
from ratewright.notes import Notes
from ratewright.rating.plan import OTHER_LEVEL, Plan
from ratewright.rating.plan_file import _read_plan


def _read_algorithm(
    folder: Path, source: Source, key: str, notes: Notes, tables: Path | None = None
) -> _Algorithm:
    """Of a manual's TOML file, or of a plan file."""
    file: InputFile = find_files(folder, source.path, key)[0]
    if _is_toml(file.name):
        return _Algorithm.read(file, notes, tables)
    return _as_manual(_read_plan(folder, source, key, None, notes), file.name, notes)


def _as_manual(plan: Plan, name: str, notes: Notes) -> _Algorithm:
    """A row without an `exposure` has one unit, and without a `policy_id` is a policy."""
    columns = list(dict.fromkeys(part for factor in plan.relativities for part in factor.split(CROSS)))
    inputs: dict[str, Any] = {
        f"level_{n}": {"kind": "text", "column": column} for n, column in enumerate(columns, 1)
    }
    steps: list[dict[str, Any]] = [{"name": "base_rate", "value": plan.base_rate}]
    entries, cells, combined = {}, {}, dict[str, list[str]](multiply=["base_rate"], add=[], max=[])
    for number, (factor, values) in enumerate(plan.relativities.items(), 1):
        table, parts = f"factor_{number}", factor.split(CROSS)
        levels = [
            [level] * len(parts) if level == OTHER_LEVEL else level.split(CROSS, len(parts) - 1)
            for level in values
        ]
        entries[table] = {"path": Path(name).name, "keys": parts, "title": factor}
        cells[table] = {
            part: [own[min(n, len(own) - 1)] for own in levels] for n, part in enumerate(parts)
        } | {"its relativity": list(values.values())}
        steps.append(
            {
                "name": table,
                "label": factor,
                "table": table,
                "by": [f"level_{columns.index(part) + 1}" for part in parts],
            }
        )
        combined[plan.combine.get(factor, "multiply")].append(table)
    if added := " + ".join(f"({table} - 1)" for table in combined["add"]):
        limited = (
            f"min(max({added}, -{plan.additive_limit!r}), {plan.additive_limit!r})"
            if plan.additive_limit
            else added
        )
        steps.append({"name": "added_factors", "formula": f"1 + {limited}"})
    if largest := combined["max"]:
        steps.append({"name": "largest_factor", "formula": f"max({', '.join([*largest, largest[0]])})"})
    factors = [*combined["multiply"], *["added_factors"] * bool(added), *["largest_factor"] * bool(largest)]
    steps += [
        {"name": "risk_premium", "label": "Rated premium", "formula": " * ".join([*factors, "exposure"])},
        {"name": "minimum_premium", "for": "policy", "value": plan.minimum_premium},
        {"name": "fee", "for": "policy", "value": plan.fee},
        {"name": "premium", "for": "policy", "formula": "max(sum(risk_premium), minimum_premium) + fee"},
    ]
    inputs["exposure"] = {"kind": "exposure", "blank": 1.0}
    content = _ManualFile.model_validate(
        {
            "manual": {"name": Path(name).stem, "policy": ["policy_id", "effective_date"]},
            "inputs": inputs,
            "tables": entries,
            "steps": steps,
        }
    )
    tables = {
        table: _Table.of(str(entries[table]["title"]), content.tables[table], own)
        for table, own in cells.items()
    }
    return replace(_Algorithm.of(name, content, tables, notes), optional=("exposure", *content.manual.policy))
