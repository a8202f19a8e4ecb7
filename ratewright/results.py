"""`results.json`: plain JSON numbers, unrounded, and never NaN or infinity."""

import json
import math
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ratewright.errors import AssumptionError
from ratewright.trail.stored import RESULTS, read_document


def plain(value: Any, path: str = "") -> Any:
    """The value in JSON's own types. `path` names it if it is not finite."""
    match value:
        case pd.DataFrame():
            return plain(value.to_dict("records"), path)
        case Mapping():
            return {str(key): plain(item, f"{path}.{key}".lstrip(".")) for key, item in value.items()}
        case list() | tuple() | np.ndarray() | pd.Series():
            return [plain(item, f"{path}.{position}") for position, item in enumerate(value)]
        case np.generic():
            return plain(value.item(), path)
        case float() if not math.isfinite(value):
            raise AssumptionError(
                f"{path} cannot be computed from this data: it comes out as {value}. "
                "Look for a year with no premium, exposure or losses, or select the value in filing.toml."
            )
        case date():
            return value.isoformat()
    return value


def merge(into: dict[str, Any], addition: Mapping[str, Any]) -> dict[str, Any]:
    """Add one stage's part of the results, table by table."""
    for key, value in addition.items():
        if isinstance(value, dict) and isinstance(into.get(key), dict):
            merge(into[key], value)
        else:
            into[key] = value
    return into


def dumps(results: Mapping[str, Any]) -> str:
    return json.dumps(results, indent=2, allow_nan=False) + "\n"


def load_results(folder: str | Path) -> dict[str, Any]:
    """The results in a run's output folder."""
    return read_document(Path(folder), RESULTS)
