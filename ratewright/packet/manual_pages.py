"""A manual's pages as PDF and as a workbook: clean, and with its changes marked."""

import io
import re
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import xlsxwriter

from ratewright.manual.algorithm import _Algorithm
from ratewright.manual.tables import _Table
from ratewright.manual.writing import _plain
from ratewright.packet.typesetting import _typeset
from ratewright.rating.manual_order import _cell, _described, _paired, _title

_PRINTED_ROWS, _PRINTED_COLUMNS = 2_000, 7
_RED = "#A3261C"


class _Cell(NamedTuple):
    text: str
    is_number: bool
    was: str | None
    """Its text in the current manual, if that differs."""
    value: Any


class _Page(NamedTuple):
    title: str
    note: str
    keys: int
    header: list[str]
    rows: list[list[_Cell]]


def _write_pages(current: _Algorithm, proposed: _Algorithm, day: date, folder: Path) -> list[str]:
    """Returns the files' names."""
    pages, names = [_page(current.tables[name], table) for name, table in proposed.tables.items()], []
    heading = {
        "name": proposed.content.manual.name,
        "dated": f"Effective {day}",
        "steps": _described(proposed)["steps"],
    }
    for stem, is_marked in (("manual_pages", False), ("manual_pages_marked", True)):
        own = (
            pages
            if is_marked
            else [
                page._replace(
                    rows=[
                        [c._replace(was=None) for c in row] for row in page.rows if any(c.text for c in row)
                    ]
                )
                for page in pages
            ]
        )
        content = heading | {
            "is_marked": is_marked,
            "tables": [part for page in own for part in _printed(page, stem)],
        }
        (folder / f"{stem}.pdf").write_bytes(_typeset("manual.typ", content))
        (folder / f"{stem}.xlsx").write_bytes(_workbook(heading, own))
        names += [f"{stem}.pdf", f"{stem}.xlsx"]
    return names


def _page(before: _Table, after: _Table) -> _Page:
    entry = after.entry
    keys = [after.header[column] for column in dict.fromkeys(map(after.column, entry.headers))]
    titles = [
        *keys,
        *dict.fromkeys(table.header[column] for table in (after, before) for column in table.value_columns),
    ]
    places = {
        table: table.places(*(c for c in table.value_columns if c in table.used_as_numbers))
        for table in (before, after)
    }

    def text(table: _Table, row: int | None, title: str) -> str:
        if not isinstance(value := _cell(table, row, title), float):
            return value or ""
        if title not in keys:
            return f"{value:,.{min(places[table], 8)}f}"
        return _plain("", value) if title in entry.keys else f"{value:,.12g}"

    rows = []
    for old, new in _paired(before, after):
        values = [(title, _cell(before, old, title), _cell(after, new, title)) for title in titles]
        rows.append(
            [
                _Cell(
                    text(after, new, title),
                    isinstance(was if now is None else now, float),
                    None if was == now else text(before, old, title),
                    now,
                )
                for title, was, now in values
            ]
        )
    beyond = {"refuse": "no risk is priced", "flat": "its value holds", "extend": "the line goes on"}
    note = f"Interpolated in a straight line. Below the first point {beyond[entry.below]}. " * bool(
        entry.curve
    )
    if any(row[len(keys) - 1].text.lower().startswith("each") for row in rows) and entry.curve:
        note += f"A part of an additional amount counts {'as a whole one' if entry.or_part else 'pro rata'}."
    elif entry.curve:
        note += f"Above the last {beyond[entry.above]}."
    return _Page(
        _title(after), note, len(keys), ["Amount" if title == "value" else title for title in titles], rows
    )


def _printed(page: _Page, stem: str) -> Iterator[dict[str, Any]]:
    """A wide table goes on below, with its keys again. Of a very long one, the rows that change come first."""
    rows, note = page.rows, page.note
    if len(rows) > _PRINTED_ROWS:
        rows = sorted(rows, key=lambda row: all(cell.was is None for cell in row))[: _PRINTED_ROWS // 20]
        note += f" These are {len(rows):,} of its {len(page.rows):,} rows. All are in {stem}.xlsx."
    width = max(_PRINTED_COLUMNS - page.keys + 1, 2)
    for first in range(page.keys, max(len(page.header), page.keys + 1), width):
        columns = [*range(page.keys), *range(first, min(first + width, len(page.header)))]
        yield {
            "title": page.title if first == page.keys else "",
            "note": note.strip() if first == page.keys else "",
            "header": [
                {"text": page.header[c], "is_number": any(row[c].is_number for row in rows)} for c in columns
            ],
            "rows": [[{"text": row[c].text, "was": row[c].was} for c in columns] for row in rows],
        }


def _workbook(heading: dict[str, Any], pages: list[_Page]) -> bytes:
    packed = io.BytesIO()
    with xlsxwriter.Workbook(packed, {"in_memory": True}) as book:
        title, head = (
            book.add_format({"bold": True, "font_size": 14}),
            book.add_format({"bold": True, "bottom": 1, "text_wrap": True}),
        )
        gone, new = (
            book.add_format({"font_strikeout": True, "font_color": _RED}),
            book.add_format({"bold": True, "underline": 1}),
        )
        right, wrapped = (
            book.add_format({"align": "right"}),
            book.add_format({"text_wrap": True, "valign": "top"}),
        )
        numbers = [
            book.add_format({"num_format": "#,##0" + ("." + "0" * places) * bool(places)})
            for places in range(13)
        ]
        steps = [
            [
                _Cell(text, False, None, text)
                for text in (f"{n}. {s['label']}", s["name"], f"each {s['for']}", s["rule"])
            ]
            for n, s in enumerate(heading["steps"], 1)
        ]
        for number, page in enumerate(
            [_Page("Steps", "", 1, ["Step", "Name", "For", "Rule"], steps), *pages]
        ):
            sheet = book.add_worksheet(re.sub(r"[^\w ]", " ", f"{number or ''} {page.title}")[:31].strip())
            sheet.write_string(0, 0, page.title if number else heading["name"], title)
            sheet.write_string(1, 0, f"{heading['dated']}. {page.note}".strip())
            sheet.freeze_panes(4, 0)
            for column, name in enumerate(page.header):
                sheet.write_string(3, column, name, head)
                sheet.set_column(
                    column,
                    column,
                    min(
                        max(
                            [
                                12,
                                *(
                                    len(row[column].text) + len(row[column].was or "") + 3
                                    for row in page.rows[:500]
                                ),
                            ]
                        ),
                        90,
                    ),
                )
            for row, cells in enumerate(page.rows, 4):
                for column, cell in enumerate(cells):
                    if cell.was and cell.text:
                        sheet.write_rich_string(row, column, gone, cell.was, "  ", new, cell.text, right)
                    elif cell.was is not None:
                        sheet.write_string(row, column, cell.was or cell.text, gone if cell.was else new)
                    elif cell.is_number:
                        sheet.write_number(
                            row,
                            column,
                            cell.value,
                            numbers[min(len(cell.text.partition(".")[2]), 12)]
                            if column >= page.keys
                            else None,
                        )
                    else:
                        sheet.write_string(row, column, cell.text, None if number else wrapped)
    return packed.getvalue()
