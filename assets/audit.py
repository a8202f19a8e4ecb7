"""The trail of derivations, and the manifest."""

import json
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from typing import Any

from assets.run import Run
from assets.stage import Report, stage
from ratewright.files import sha256_of
from ratewright.results import dumps, load_results, merge
from ratewright.trail.corrections import _CORRECTIONS
from ratewright.trail.manifest import _public_inputs, input_files, versions
from ratewright.trail.stored import CONFIG_COPY, FORMAT_VERSION, MANIFEST, TRAIL

_SECTIONS = {
    "intake": ["policies", "claims", "experience"],
    "large_losses": ["large_losses", "limits", "catastrophes"],
    "classification": ["classification", "increased_limits", "deductibles", "large_losses", "catastrophes"],
    "model_review": ["model_review", "fairness", "classification"],
    "indication": ["expenses", "profit", "credibility", "multiplier", "range"],
}
"""The config's sections that bear on a group of assets, where they are not named as it is."""


def _owners(parts: Mapping[str, Mapping[str, Any]], prefix: str = "") -> Iterator[tuple[str, str]]:
    """The stage behind each branch of the results, from the part that each stage gave."""
    for key in dict.fromkeys(key for part in parts.values() for key in part):
        givers = {name: part[key] for name, part in parts.items() if key in part}
        if len(givers) > 1 and all(isinstance(value, dict) for value in givers.values()):
            yield from _owners(givers, f"{prefix}{key}.")
        else:
            yield prefix + key, list(givers)[-1]


@stage("outputs", ["results"])
def trail(run: Run) -> Report:
    """`trail.json`: each figure's formula, inputs, settings and queries, as the code that computed it recorded them."""
    records = {name: run.record(name) for name in run.ancestors(run.stages["trail"])}
    figures = {
        path: entry | {"stage": name}
        for name, record in records.items()
        for path, entry in record["figures"].items()
    }
    stages: dict[str, dict[str, Any]] = {}
    for name, record in records.items():
        own = run.stages[name]
        deps = [dep for dep in own.deps if dep in records]
        stages[name] = {
            "description": own.description,
            "deps": deps,
            "sections": [name, *_SECTIONS.get(own.group, [own.group])],
            "columns": record["columns"],
            "is_by_year": "year" in record["columns"] and own.group != "classification",
            # A stage that runs no query works on what the one before it selected.
            "queries": record["queries"] or (stages[deps[0]]["queries"] if deps else {}),
        }
        if name in ("class_models", "relativities"):
            stages[name]["queries"] = stages["rating_cells"]["queries"] | stages[name]["queries"]
    owners = dict(
        _owners({name: merge(record["results"], record["shown"]) for name, record in records.items()})
    )
    document = {"format_version": FORMAT_VERSION, "figures": figures, "stages": stages, "owners": owners}
    (run.folders.work / TRAIL).write_text(json.dumps(document, allow_nan=False), encoding="utf-8")
    return Report(figures={"derivations": len(figures)}, files=[TRAIL])


@stage("outputs", ["results", "trail", "summary", "workbook", "memorandum"])
def manifest(run: Run) -> Report:
    """`manifest.json`: hashes of the inputs, tables and outputs, the resolved config, versions and checks."""
    work, config, results = run.folders.work, run.stated, load_results(run.folders.work)
    records = {name: run.record(name) for name in run.ancestors(run.stages["manifest"])}
    (work / CONFIG_COPY).write_text(config.text, encoding="utf-8")
    hashed = {file["name"]: file["sha256"] for files in results.get("inputs", {}).values() for file in files}
    files = sorted({CONFIG_COPY, *(file for record in records.values() for file in record["files"])})
    inputs = [
        {"key": key, "name": file.name, "sha256": hashed.get(file.name) or file.sha256()}
        for key, file in input_files(config, run.quarter)
    ]
    read_whole = {digest for record in records.values() for digest in record["read_whole"]}
    document: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "filing": config.filing.name,
        "quarter": str(run.quarter),
        "made_at": datetime.now(UTC).isoformat(timespec="seconds"),
        "dagster_run_id": run.run_id,
        "versions": versions(),
        "corrections": [correction.name for correction in _CORRECTIONS],
        "seed": config.filing.seed,
        "threads": run.warehouse.threads,
        "inputs": inputs,
        "public_inputs": _public_inputs(config, inputs, read_whole),
        "config": config.model_dump(mode="json"),
        "checks": [
            {"asset": name}
            | {key: finding[key] for key in ("check", "subject", "rule", "severity", "observed", "passed")}
            for name, record in records.items()
            for finding in record["findings"]
        ],
        "tables": dict(sorted(entry for record in records.values() for entry in record["tables"].items())),
        "outputs": {name: sha256_of(work / name) for name in files},
    }
    (work / MANIFEST).write_text(dumps(document), encoding="utf-8")
    return Report(
        figures={name: len(document[name]) for name in ("inputs", "tables", "checks")},
        files=[MANIFEST, CONFIG_COPY],
    )
