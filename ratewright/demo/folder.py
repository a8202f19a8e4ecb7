"""The demo's folder. Only what a demo wrote, and nobody has changed since, is written over."""

import json
import os
from collections.abc import Mapping
from itertools import count
from pathlib import Path
from typing import Any

from ratewright.errors import ConfigError
from ratewright.files import sha256_of
from ratewright.outputs import read_note

_MARK = "ratewright demo"
_CONFIG, _TRUTH = "filing.toml", "truth.json"
_FILES = (
    "policies.csv",
    "claims.csv",
    "current_rates.csv",
    "hail.csv",
    "hurricane.csv",
    "loss_costs.csv",
    *(
        f"manual/{name}.csv"
        for name in ("territory", "driver_age", "limits", "deductibles", "construction", "amounts", "classes")
    ),
    "manual/manual.toml",
    _CONFIG,
)


def _claim_folder(folder: Path) -> None:
    """Clear the way for a demo. An edited config, and files that an earlier demo left no hash of, become `.bak`s."""
    folder.mkdir(parents=True, exist_ok=True)
    truth = read_note(folder / _TRUTH)
    present = [name for name in (*_FILES, _TRUTH) if os.path.lexists(folder / name)]
    if isinstance(truth, dict) and truth.get("made_by") == _MARK:
        present.remove(_TRUTH)
        written = truth.get("files")
        changed = [name for name in present if _digest(folder / name) != (written or {}).get(name, "")]
        own = [name for name in changed if written and name != _CONFIG]
    else:
        own = changed = present
    if own:
        raise ConfigError(
            f"{folder} has its own {', '.join(own)}, which the demo would replace. Choose another folder."
        )
    for name in present:
        if name in changed:
            backups = (folder / f"{name}.bak{number if number > 1 else ''}" for number in count(1))
            (folder / name).rename(next(path for path in backups if not os.path.lexists(path)))
        else:
            (folder / name).unlink()
    (folder / _TRUTH).write_text(json.dumps({"made_by": _MARK}))


def _close_folder(folder: Path, config: str, truth: Mapping[str, Any]) -> Path:
    """Write the config and `truth.json`, which also records what the demo wrote. Returns the config's path."""
    (folder / _CONFIG).write_bytes(config.encode())
    files = {name: _digest(folder / name) for name in _FILES if (folder / name).exists()}
    (folder / _TRUTH).write_text(json.dumps({"made_by": _MARK, **truth, "files": files}, indent=2) + "\n")
    return folder / _CONFIG


def _digest(path: Path) -> str | None:
    return sha256_of(path) if path.is_file() and not path.is_symlink() else None
