"""The outputs as they would be without the scenarios that are kept back. The packet has these in their place."""

import hashlib
import json
import zipfile
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import tomlkit

from ratewright.config import Config
from ratewright.outputs import _PACKET_COPIES, _SCENARIOS
from ratewright.trail.scenarios import _is_about, _without
from ratewright.trail.stored import CONFIG_COPY, MANIFEST, RESULTS, TRAIL


def _write_packet_copies(
    folder: Path,
    config: Config,
    names: Collection[str],
    results: Mapping[str, Any],
    trail: Mapping[str, Any],
    page: str | None,
    manifest: Mapping[str, Any],
) -> None:
    """`names` are kept back, and `results`, `trail` and `page` are without them already."""
    # The config is written anew, because its comments may speak of the scenarios too.
    content = _config_without(names, config._merged or tomlkit.parse(config.text).unwrap(), config)
    texts = {
        RESULTS: json.dumps(results, indent=2),
        TRAIL: json.dumps(trail),
        CONFIG_COPY: tomlkit.dumps(content),
    }
    if page:
        texts["summary.html"] = page
    inputs = [
        entry for entry in manifest["inputs"] if not any(_is_about(entry["key"], name) for name in names)
    ]
    outputs = manifest["outputs"] | {
        name: hashlib.sha256(text.encode()).hexdigest() for name, text in texts.items()
    }
    del outputs[_SCENARIOS]
    changed = {
        "config": _config_without(names, manifest["config"], config),
        "inputs": inputs,
        "outputs": outputs,
    }
    texts[MANIFEST] = json.dumps({**manifest, **changed}, indent=2)
    with zipfile.ZipFile(folder / _PACKET_COPIES, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in texts.items():
            archive.writestr(name, text)


def _config_without(names: Collection[str], content: Mapping[str, Any], config: Config) -> dict[str, Any]:
    shown = {name: own for name, own in content["scenarios"].items() if name not in names}
    reasons = {
        key: why for key, why in _without(names, config.reasons).items() if shown or key != "scenarios"
    }
    return {
        key: own
        for key, own in {**content, "scenarios": shown, "reasons": reasons}.items()
        if own or key not in ("scenarios", "reasons")
    }


def _packet_copies(folder: Path) -> dict[str, bytes]:
    if not (folder / _PACKET_COPIES).is_file():
        return {}
    with zipfile.ZipFile(folder / _PACKET_COPIES) as archive:
        return {name: archive.read(name) for name in archive.namelist()}
