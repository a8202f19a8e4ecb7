"""The trail of derivations, and the manifest."""

import json
from datetime import UTC, datetime
from typing import Any

from assets.packet import _filed, _page
from assets.run import Run
from assets.stage import Report, stage
from ratewright.engine.documents import _trail
from ratewright.files import sha256_of
from ratewright.outputs import _PACKET_COPIES
from ratewright.results import dumps, load_results
from ratewright.trail.corrections import _CORRECTIONS
from ratewright.trail.derivations import Derivations
from ratewright.trail.manifest import _public_inputs, input_files, versions
from ratewright.trail.packet_copies import _write_packet_copies
from ratewright.trail.scenarios import _kept_back
from ratewright.trail.stored import CONFIG_COPY, FORMAT_VERSION, MANIFEST, TRAIL


@stage("outputs", ["results"])
def trail(run: Run) -> Report:
    """`trail.json`: each figure's formula, inputs, settings and queries, as the code that computed it recorded them."""
    document = _trail(run, run.ancestors(run.stages["trail"]))
    (run.folders.work / TRAIL).write_text(json.dumps(document, allow_nan=False), encoding="utf-8")
    return Report(figures={"derivations": len(document["figures"])}, files=[TRAIL])


@stage("outputs", ["results", "trail", "summary", "workbook", "memorandum", "data_docs"])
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
    if names := _kept_back(results):
        filed = _filed(run)
        page = _page(run, Derivations(*filed)) if "summary.html" in files else None
        _write_packet_copies(work, config, names, *filed, page, document)
        document["outputs"][_PACKET_COPIES] = sha256_of(work / _PACKET_COPIES)
    (work / MANIFEST).write_text(dumps(document), encoding="utf-8")
    return Report(
        figures={name: len(document[name]) for name in ("inputs", "tables", "checks")},
        files=[MANIFEST, CONFIG_COPY, *document["outputs"].keys() & {_PACKET_COPIES}],
    )
