"""The response to an objection: each question and answer, the walk to its scenario, and the changed exhibits."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ratewright.exhibits import all_exhibits
from ratewright.exhibits.changes import _walk_tables
from ratewright.exhibits.drawings import draw_anew
from ratewright.exhibits.layout import exhibit_numbers
from ratewright.exhibits.model import Column, Exhibit, Results, Table
from ratewright.exhibits.remarks import _for_the_reader
from ratewright.exhibits.settings import _changed_settings
from ratewright.packet.document import _document, _Item, _name_of, _section, _set_out
from ratewright.packet.markdown import _blocks_of
from ratewright.packet.memorandum import _facts, _signature
from ratewright.trail.derivations import Derivations
from ratewright.trail.walk import walk

_FIGURES = {
    "loss_ratio": ("indication", "Projected loss ratio", "percent"),
    "indicated_change": ("indication", "Indicated change", "change"),
    "credibility": ("indication", "Credibility", "percent"),
    "credibility_weighted_change": ("indication", "Credibility-weighted change", "change"),
    "selected_change": ("rate_change", "Selected change", "change"),
}


@dataclass(frozen=True)
class _Answer:
    name: str
    question: str
    answer: str
    scenario: Derivations | None
    """None if the question asks for no figures."""


def _compared(filing: Derivations, own: _Answer) -> dict[str, Any]:
    """An item as `response.json` has it."""
    item: dict[str, Any] = {"name": own.name, "question": own.question, "answer": own.answer}
    if own.scenario:
        results, steps = own.scenario.results, walk(filing, own.scenario)
        stated = filing.results["settings"].keys() | results["settings"].keys()
        changes = [
            row
            for row in steps.pop("assumptions")
            if row["key"] in stated and not row["key"].startswith("scenarios.")
        ]
        item |= {key: results[key] for key in ("indication", "rate_change")} | {
            "changes": changes,
            "walk": _without_assumptions(steps),
            "warnings": [text for text in results["warnings"] if text not in filing.results["warnings"]],
        }
    return item


def _without_assumptions(steps: Mapping[str, Any]) -> dict[str, Any]:
    inner = {name: _without_assumptions(own) for name, own in steps.get("coverages", {}).items()}
    return {key: own for key, own in steps.items() if key != "assumptions"} | (
        {"coverages": inner} if inner else {}
    )


def _render_response(
    sealed: Results, filing: Derivations, answers: Sequence[_Answer], heading: Mapping[str, Any]
) -> tuple[bytes, list[dict[str, Any]]]:
    """The PDF and its items. `filing` is the sealed one as it was rebuilt, and `heading` has its `seal`."""
    numbered, items, sections, exhibits = all_exhibits(sealed), [], [], []
    for number, own in enumerate(answers, 1):
        item = _compared(filing, own)
        changed = (
            list(_changed_exhibits(numbered, filing.results, own.scenario.results)) if own.scenario else []
        )
        item["changed_exhibits"] = [exhibit["heading"] for exhibit in changed]
        exhibits += [page | {"heading": f"Item {number}. {page['heading']}", "group": ""} for page in changed]
        sections.append(_section(f"Item {number}", _pieces(sealed, item), {}))
        items.append(item)
    facts = [
        (label, str(heading[key]))
        for key, label in (("date", "Objection of"), ("reference", "Reference"))
        if heading.get(key)
    ]
    document = _document(
        "Response to an objection",
        _name_of(sealed),
        dated="The filing itself is unchanged. In the exhibits below, a figure that differs from it is shaded.",
        facts=[*_facts(sealed), *facts],
        sections=sections,
        signature=_signature(
            sealed,
            "The figures were produced by Ratewright from the sealed filing's data, which was first shown to give the "
            f"filed figures again. The answers are the signing actuary's own. The seal's digest is {heading['seal']}.",
        ),
        has_contents=bool(exhibits),
        exhibits=exhibits,
    )
    return document, items


def _pieces(sealed: Results, item: Mapping[str, Any]) -> Iterator[Any]:
    yield {"kind": "quote", "blocks": _blocks_of(item["question"])}
    yield from _blocks_of(item["answer"] or "**This is a draft: the answer is still to be written.**")
    if "walk" not in item:
        return
    rows = [
        {"name": name} | {key: run[section][key] for key, (section, *_) in _FIGURES.items()}
        for name, run in (("As filed", sealed), ("As asked", item))
    ]
    columns = [Column(key, label, style) for key, (_, label, style) in _FIGURES.items()]  # type: ignore[arg-type]
    yield Table([Column("name", "", "text"), *columns], rows, "The result")
    tables = [
        _changed_settings(item["changes"], "As filed", "As asked", "What is changed"),
        *_walk_tables(item["walk"], "As filed", "As asked"),
    ]
    yield from (table for table in tables if table.rows)
    yield from map(_for_the_reader, item["warnings"])


def _changed_exhibits(numbered: list[Exhibit], filing: Results, scenario: Results) -> Iterator[_Item]:
    """Under the numbers that they have in the sealed filing."""
    before = {(own.group, own.title): own for own in all_exhibits(filing)}
    for exhibit in all_exhibits(scenario):
        numbers, earlier = (
            exhibit_numbers(numbered, exhibit.group),
            before.get((exhibit.group, exhibit.title)),
        )
        number = numbers.get(exhibit.title, 0)
        old, new = (own and _set_out(own, number, numbers, lambda *_: "") for own in (earlier, exhibit))
        if old != new:
            page = _set_out(exhibit, number, numbers, draw_anew)
            texts = (
                {place: cell["text" if "text" in cell else "value"] for place, cell in _cells(old)}
                if old
                else {}
            )
            for place, cell in _cells(page):
                cell["is_changed"] = texts.get(place, "") != cell["text" if "text" in cell else "value"]
            yield page if number else page | {"heading": f"New exhibit: {exhibit._heading}"}


def _cells(page: _Item) -> Iterator[tuple[Any, dict[str, Any]]]:
    """Each with its caption, row and column, which stay the same where other rows come or go."""
    seen = Counter[Any]()
    for item in (item for band in page["bands"] for item in band):
        cells = [(line["label"], line) for line in item.get("lines", ())] + [
            ((item["caption"].removesuffix("(continued)").strip(), row[0]["text"], header["text"]), cell)
            for row in (*item.get("body", ()), *item.get("foot", ()))
            for header, cell in zip(item["header"], row, strict=True)
        ]
        for place, cell in cells:
            seen[place] += 1
            yield (place, seen[place]), cell
