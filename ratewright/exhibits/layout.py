"""Sets a table out as text, in parts that fit a page."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ratewright.exhibits.model import Exhibit, Table, show
from ratewright.trail.paths import path_of

PAGE_CHARACTERS = 136
_WRAPPED, _PADDING = 22, 3


@dataclass(frozen=True)
class Cell:
    text: str
    is_text: bool
    path: str | None = None
    is_struck: bool = False


@dataclass(frozen=True)
class Part:
    caption: str
    header: list[Cell]
    references: list[Cell]
    """Each column's number, with its formula or the exhibit that it comes from. Empty if none has one."""
    body: list[list[Cell]]
    foot: list[list[Cell]]


def exhibit_numbers(exhibits: Sequence[Exhibit], group: str = "") -> dict[str, int]:
    """By title, of one coverage's exhibits or of the filing's own."""
    return {exhibit.title: number for number, exhibit in enumerate(exhibits, 1) if exhibit.group == group}


def references(table: Table, numbers: Mapping[str, int]) -> list[str]:
    notes = {c.key: f" Exhibit {numbers[c.source]}" for c in table.shown if c.source in numbers}
    notes |= {key: f" = {formula}" for key, formula in table.formulas.items()}
    return [f"({number}){notes.get(c.key, '')}" for number, c in enumerate(table.shown, 1) if notes]


def lay_out(table: Table, numbers: Mapping[str, int]) -> list[Part]:
    """A table too wide for the page goes on below, with its first column again."""
    columns, notes = table.shown, references(table, numbers)
    rows = [
        [
            Cell(
                show(row.get(c.key), c._style_in(row)),
                c.style == "text",
                None if c.style == "text" else path_of(row.get(c.key)),
                (position, c.key) in table.struck,
            )
            for c in columns
        ]
        for position, row in enumerate([*table.rows, *table.footer])
    ]
    widths = []
    for place, column in enumerate(columns):
        longest = max(len(row[place].text) for row in rows)
        longest = min(longest, _WRAPPED) if column.style == "text" else longest
        widths.append(max([longest, *map(len, column.label.split())]) + _PADDING)
    groups = [[0]]
    for place in range(1, len(columns)):
        if sum(widths[k] for k in (*groups[-1], place)) > PAGE_CHARACTERS and len(groups[-1]) > 1:
            groups.append([0])
        groups[-1].append(place)

    def part(group: list[int]) -> Part:
        is_first = group is groups[0]
        body, foot = (
            [[row[k] for k in group] for row in some if is_first or any(row[k].text for k in group[1:])]
            for some in (rows[: len(table.rows)], rows[len(table.rows) :])
        )
        return Part(
            table.caption if is_first else f"{table.caption} (continued)".strip(),
            [Cell(columns[k].label, columns[k].style == "text") for k in group],
            [Cell(notes[k], columns[k].style == "text") for k in group if notes],
            body,
            foot,
        )

    return [part(group) for group in groups]
