"""Opens the documents of an output folder, and refuses one that is damaged, foreign or from a later release."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ratewright.errors import InputError, RatewrightError
from ratewright.files import digest_of as digest_of
from ratewright.files import sha256_of as sha256_of
from ratewright.files import stamp_of as stamp_of
from ratewright.outputs import SEAL as SEAL

FORMAT_VERSION = 1
"""Of `results.json`, `trail.json`, `manifest.json`, `seal.json` and the warehouse."""
RESULTS, TRAIL, MANIFEST = "results.json", "trail.json", "manifest.json"
CONFIG_COPY = "filing_as_run.toml"
_KEYS = {
    RESULTS: ("filing", "quarter", "settings", "period"),
    TRAIL: ("figures", "stages", "owners"),
    MANIFEST: ("inputs", "outputs", "tables"),
    SEAL: ("files", "withheld", "previous", "sequence"),
}
_REMEDY = "Restore it from a copy, or run the filing again."


def read_document(folder: Path, name: str) -> dict[str, Any]:
    if not folder.is_dir():
        what = "Unzip it, and give the folder" if folder.suffix == ".zip" else "Give out/<filing>/<quarter>"
        raise InputError(f"{folder} is not a folder. {what}.")
    if not (folder / name).is_file():
        if any((folder / other).is_file() for other in _KEYS):
            raise InputError(f"{folder} has no {name}. {_REMEDY}")
        raise InputError(
            f"{folder} is not the output of a run: it has no {name}. Give out/<filing>/<quarter>."
        )
    try:
        document = json.loads((folder / name).read_bytes())
    except (ValueError, RecursionError) as error:
        raise InputError(f"{folder / name} is damaged: {error}. {_REMEDY}") from None
    version = document.get("format_version") if isinstance(document, dict) else None
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(f"{folder / name} has format {version}, from a later release. Upgrade Ratewright.")
    if not isinstance(version, int) or any(key not in document for key in _KEYS[name]):
        raise InputError(f"{folder / name} is not Ratewright's, or is damaged. {_REMEDY}")
    return dict(document)


@contextmanager
def trusting(*folders: Path) -> Iterator[None]:
    """Around code that takes the documents' inner structure for granted."""
    try:
        yield
    except RatewrightError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError) as error:
        where = " or ".join(map(str, folders))
        raise InputError(f"A document in {where} is damaged ({error!r}). {_REMEDY}") from error
