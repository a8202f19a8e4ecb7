"""Sets a PDF from a template and its content. All text reaches Typst as JSON data, never as markup."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import matplotlib
import typst


def _typeset(template: str, content: Mapping[str, Any]) -> bytes:
    document: bytes = typst.compile(
        str(Path(__file__).with_name(template)),
        font_paths=[str(Path(matplotlib.get_data_path(), "fonts", "ttf"))],
        sys_inputs={"content": json.dumps(_breakable(content))},
        pdf_tags=False,
    )
    return document


def _breakable(value: Any) -> Any:
    """Without control characters, and with a place to break in any word longer than a SHA-256."""
    if isinstance(value, dict):
        return {key: item if key == "svg" else _breakable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_breakable(item) for item in value]
    if isinstance(value, str):
        plain = re.sub(r"[\x00-\x1f\x7f]", " ", value)
        return re.sub(r"\S{65,}", lambda word: "\u200b".join(re.findall(".{1,16}", word[0])), plain)
    return value
