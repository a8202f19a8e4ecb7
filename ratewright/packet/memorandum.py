"""The actuarial memorandum as a PDF."""

from collections.abc import Iterator, Mapping
from typing import Any

from ratewright.exhibits import _headline, all_exhibits
from ratewright.exhibits.drawings import Draw, draw_anew
from ratewright.exhibits.layout import exhibit_numbers
from ratewright.exhibits.model import Exhibit, Line, Results, _has_change, show
from ratewright.packet.document import _document, _name_of, _section, _set_out
from ratewright.packet.narrative import _METHODS, _drafted
from ratewright.packet.statements import _HEADINGS

_FACTS = {
    "company": "Company",
    "naic_number": "NAIC number",
    "state": "State",
    "line": "Line",
    "programme": "Programme",
    "tracking_number": "Tracking number",
    "new_business_date": "New business from",
    "renewal_date": "Renewals from",
}


def render_memorandum(results: Results, draw: Draw = draw_anew) -> bytes:
    exhibits = all_exhibits(results)
    groups = {exhibit.group: exhibit_numbers(exhibits, exhibit.group) for exhibit in exhibits}
    period, sections = results["period"], list(_sections(results, groups))
    has_opinion = any(section["title"] == "Opinion" for section in sections)
    return _document(
        "Actuarial memorandum",
        _name_of(results),
        dated=f"Valued at {period['valuation_date']}"
        + f", for rates effective {period['effective_date']}" * ("indication" in results),
        facts=_facts(results),
        headlines=[(line.label, show(line.value, line.style)) for line in _headlines(results, exhibits)],
        sections=sections,
        signature=_signature(
            results,
            f"The figures and the descriptions of method were produced by Ratewright {results['ratewright_version']} "
            "from the data and assumptions above. "
            + ("The opinion is the signing actuary's own. " if has_opinion else "No opinion is stated. ")
            + "Ratewright claims no compliance with any law or standard of practice.",
        ),
        has_contents=True,
        exhibits=[_set_out(own, number, groups[own.group], draw) for number, own in enumerate(exhibits, 1)],
    )


def _render_forms(results: Results, exhibits: list[Exhibit]) -> bytes:
    """Each on a page of its own, under the filing's heading."""
    pages = [
        _set_out(own, number, {}, draw_anew) | {"heading": own.title} for number, own in enumerate(exhibits)
    ]
    return _document("Forms", _name_of(results), facts=_facts(results), exhibits=pages, page_each=True)


def _signature(results: Results, text: str) -> dict[str, str]:
    return {"name": results.get("memorandum", {}).get("actuary") or "", "text": text}


def _facts(results: Results) -> list[tuple[str, str]]:
    own = results.get("memorandum", {})
    facts = [(label, own[key]) for key, label in _FACTS.items() if own.get(key)]
    if last := own.get("last_revision"):
        number = f" ({last['tracking_number']})" if last.get("tracking_number") else ""
        facts.append(("Last revision", f"{show(last['change'], 'change')} from {last['date']}{number}"))
    return facts


def _sections(results: Results, groups: Mapping[str, Mapping[str, int]]) -> Iterator[dict[str, Any]]:
    """In each, the actuary's text follows the one that is drafted from the results."""
    drafted, written = (
        _drafted(results, groups[""], groups),
        results.get("memorandum", {}).get("sections", []),
    )
    order = list(_HEADINGS)
    order.insert(order.index("Reliance"), "Matters for the reviewer")
    at = order.index("Assumptions")
    order[at:at] = [title for title in drafted if title not in order]
    if not results["amendment"]:
        order.remove("This amendment")
    has_methods = any(title in _METHODS for title in (*drafted, *(own["title"] for own in written)))
    for title in order:
        blocks = [b for own in written if own["title"] == title and "after" not in own for b in own["blocks"]]
        level = 1 + (title in _METHODS)
        if (pieces := [*drafted.get(title, ()), *blocks]) or (title == "Methods" and has_methods):
            yield _section(title, pieces, groups[""], level)
        for own in (own for own in written if own.get("after") == title):
            yield _section(own["title"], own["blocks"], groups[""], level)


def _headlines(results: Results, exhibits: list[Exhibit]) -> list[Line]:
    if not _has_change(results):
        return _headline(results, exhibits)[:4]
    found = results["indication"]
    return [
        Line("Selected change", results["rate_change"]["selected_change"], "change"),
        Line("Credibility-weighted change", found["credibility_weighted_change"], "change"),
        Line("Indicated change", found["indicated_change"], "change"),
        Line("Projected loss ratio", found["loss_ratio"], "percent"),
    ]
