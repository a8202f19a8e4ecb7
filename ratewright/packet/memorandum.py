"""The actuarial memorandum as a PDF. All text reaches Typst as JSON data, never as markup."""

import json
import re
from dataclasses import asdict
from pathlib import Path
from typing import Any

import matplotlib
import typst

from ratewright.exhibits import _headline, all_exhibits
from ratewright.exhibits.drawings import Draw, draw_anew
from ratewright.exhibits.layout import exhibit_numbers, lay_out
from ratewright.exhibits.model import Exhibit, Line, Results, _has_change, show
from ratewright.packet.narrative import narrative

_NAMESPACES = '<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink"'


def render_memorandum(results: Results, draw: Draw = draw_anew) -> bytes:
    exhibits = all_exhibits(results)
    groups = {exhibit.group: exhibit_numbers(exhibits, exhibit.group) for exhibit in exhibits}
    numbers, period = groups[""], results["period"]
    content = {
        "filing": results["filing"],
        "quarter": results["quarter"],
        "version": results["ratewright_version"],
        "amendment": results["amendment"],
        "dated": f"Valued at {period['valuation_date']}"
        + f", for rates effective {period['effective_date']}" * ("indication" in results),
        "headlines": [(line.label, show(line.value, line.style)) for line in _headlines(results, exhibits)],
        "sections": {
            title: [
                piece
                for block in blocks
                for piece in ([block] if isinstance(block, str) else map(asdict, lay_out(block, numbers)))
            ]
            for title, blocks in narrative(results, numbers, groups).items()
        },
        "exhibits": [
            {
                "title": exhibit._heading,
                "group": exhibit.group,
                "lines": [
                    {
                        "label": line.label,
                        "value": show(line.value, line.style),
                        "formula": line.formula,
                        "strong": line.strong,
                    }
                    for line in exhibit.lines
                ],
                "parts": [
                    asdict(part)
                    for table in exhibit.tables
                    if table.rows
                    for part in lay_out(table, groups[exhibit.group])
                ],
                "charts": [
                    {
                        "title": chart.title,
                        "svg": draw(chart, f"{number}-{place}").replace("<svg", _NAMESPACES, 1),
                    }
                    for place, chart in enumerate(exhibit.charts, 1)
                ],
                "notes": exhibit.notes,
            }
            for number, exhibit in enumerate(exhibits, 1)
        ],
    }
    document: bytes = typst.compile(
        str(Path(__file__).with_name("memorandum.typ")),
        font_paths=[str(Path(matplotlib.get_data_path(), "fonts", "ttf"))],
        sys_inputs={"content": json.dumps(_breakable(content))},
        pdf_tags=False,
    )
    return document


def _headlines(results: Results, exhibits: list[Exhibit]) -> list[Line]:
    if not _has_change(results):
        return _headline(results, exhibits)[:4]
    found = results["indication"]
    return [
        Line("Selected change", results["rate_change"]["selected_change"], "change"),
        Line("Indicated change", found["indicated_change"], "change"),
        Line("Projected loss ratio", found["loss_ratio"], "percent"),
        Line("Credibility", found["credibility"], "percent"),
    ]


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
