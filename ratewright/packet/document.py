"""What the memorandum, the forms and a response share: exhibits set out for the page, and a PDF of them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from typing import Any

from ratewright.exhibits.drawings import Draw
from ratewright.exhibits.layout import Part, lay_out
from ratewright.exhibits.model import Exhibit, Results, Table, show
from ratewright.packet.markdown import _Block, _paragraph
from ratewright.packet.typesetting import _typeset

_NAMESPACES = '<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink"'
_PAGE, _GUTTER, _CHART, _CHARACTER, _PADDING = 511.0, 14.0, 246.0, 3.9, 8.0
"""In points, as document.typ sets them."""
_MOST_ROWS_ABREAST = 24
_Item = dict[str, Any]


def _document(title: str, name: str, **content: Any) -> bytes:
    """`name` stands under the title and at the foot of each page."""
    blank: dict[str, Any] = {"dated": "", "facts": [], "headlines": [], "sections": [], "exhibits": []}
    switches = {"signature": None, "has_contents": False, "page_each": False}
    return _typeset("document.typ", {"title": title, "name": name} | blank | switches | content)


def _name_of(results: Results) -> str:
    own = results.get("memorandum", {})
    named = [
        own[key]
        for key in ("company", "state", "programme" if own.get("programme") else "line")
        if own.get(key)
    ]
    amended = f", amendment {results['amendment']}" * bool(results["amendment"])
    return ", ".join([*(named or [results["filing"]]), results["quarter"]]) + amended


def _section(
    title: str, pieces: Iterable[str | Table | _Block], numbers: Mapping[str, int], level: int = 1
) -> _Item:
    blocks: list[_Block] = []
    for piece in pieces:
        if isinstance(piece, Table):
            blocks += [{"kind": "part"} | asdict(part) for part in lay_out(piece._as_filed(), numbers)]
        else:
            blocks.append(_paragraph(piece) if isinstance(piece, str) else piece)
    return {"title": title, "level": level, "blocks": blocks}


def _set_out(exhibit: Exhibit, number: int, numbers: Mapping[str, int], draw: Draw) -> _Item:
    """Its lines, tables and charts in order, with those that are narrow enough side by side."""
    lines: list[_Item] = [
        {
            "label": line.label,
            "value": show(line.value, line.style),
            "formula": line.formula,
            "strong": line.strong,
        }
        for line in exhibit.lines
    ]
    items: list[_Item] = []
    if lines:
        width = 24 + sum(
            max(len(line[key]) for line in lines) * 4.1 + _PADDING for key in ("label", "value", "formula")
        )
        items.append({"kind": "lines", "lines": lines, "width": width, "rows": len(lines)})
    for table in (table for table in exhibit.tables if table.rows):
        items += [
            {"kind": "part", "width": _width(part), "rows": len(part.body)} | asdict(part)
            for part in lay_out(table._as_filed(), numbers)
        ]
    for place, chart in enumerate(exhibit.charts, 1):
        svg = draw(chart, f"{number}-{place}").replace("<svg", _NAMESPACES, 1)
        items.append({"kind": "chart", "title": chart.title, "svg": svg, "width": _CHART, "rows": 11})
    return {
        "number": number,
        "heading": f"Exhibit {number}: {exhibit._heading}",
        "group": exhibit.group,
        "bands": _abreast(items),
        "notes": exhibit.notes,
    }


def _width(part: Part) -> float:
    """With no cell wrapped, and the headers wrapped to their longest word, or to a dozen letters."""
    width = 0.0
    for place, header in enumerate(part.header):
        cells: list[float] = [len(row[place].text) for row in (*part.body, *part.foot)]
        cells += [1.1 * len(word) for word in (*header.text.split(), header.text[:12])]
        cells += [0.85 * min(len(cell.text), 22) for cell in part.references[place : place + 1]]
        width += max(cells) * _CHARACTER + _PADDING
    return max(width, min(len(part.caption), 45) * _CHARACTER * 1.1)


def _abreast(items: Sequence[_Item]) -> list[list[_Item]]:
    bands: list[list[_Item]] = []
    for item in items:
        band = [*bands[-1], item] if bands else [item]
        least, most = (pick(own["rows"] for own in band) for pick in (min, max))
        fits = sum(own["width"] + _GUTTER for own in band) - _GUTTER <= _PAGE
        if bands and fits and most <= min(_MOST_ROWS_ABREAST, 2 * least + 8):
            bands[-1] = band
        else:
            bands.append([item])
    return bands
