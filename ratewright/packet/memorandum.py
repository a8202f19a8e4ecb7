"""The actuarial memorandum as a PDF."""

from dataclasses import asdict

from ratewright.exhibits import _headline, all_exhibits
from ratewright.exhibits.drawings import Draw, draw_anew
from ratewright.exhibits.layout import exhibit_numbers, lay_out
from ratewright.exhibits.model import Exhibit, Line, Results, _has_change, show
from ratewright.packet.narrative import narrative
from ratewright.packet.typesetting import _typeset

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
    return _typeset("memorandum.typ", content)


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
