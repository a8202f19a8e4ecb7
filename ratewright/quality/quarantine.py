"""The rows set aside, as files that open in a spreadsheet."""

import csv
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import xlsxwriter

from ratewright.config import Config
from ratewright.quality.ledger import TABLES
from ratewright.quality.rules import row_rules
from ratewright.warehouse import Warehouse, identifier

WORKBOOK_ROWS = 20_000
"""The workbook is for reading. The CSV file always has every row."""
_WIDTHS = (10, 24, 9, 22, 52, 36, 16, 16, 18, 21, 14)


def collect(warehouse: Warehouse, extract: str, config: Config) -> None:
    """Make the table `quarantined_policies` or `quarantined_claims`."""
    rules = [rule for rule in row_rules(extract, config) if rule.severity != "warn"]
    rows, flags = TABLES[extract]
    warehouse.create(
        f"quarantined_{extract}",
        "quality/quarantine",
        extract=extract,
        rows=rows,
        flags=flags,
        removing=[rule.name for rule in rules],
        meanings=[rule.meaning for rule in rules],
    )


def write_files(warehouse: Warehouse, extracts: Sequence[str], folder: Path) -> None:
    """Write `quarantine.csv` and `quarantine.xlsx`."""
    tables = [f"quarantined_{extract}" for extract in extracts]
    header = list(warehouse.columns(tables[0]))
    options = {"strings_to_formulas": False, "strings_to_urls": False, "default_date_format": "yyyy-mm-dd"}
    with (
        (folder / "quarantine.csv").open("w", encoding="utf-8-sig", newline="") as text,
        xlsxwriter.Workbook(folder / "quarantine.xlsx", options) as workbook,
    ):
        writer, sheet = csv.writer(text), workbook.add_worksheet("Quarantine")
        writer.writerow(header)
        sheet.write_row(0, 0, header, workbook.add_format({"bold": True}))
        sheet.freeze_panes(1, 0)
        # Only this keeps text of the form {=...} from becoming an array formula.
        sheet.add_write_handler(str, lambda sheet, *arguments: sheet.write_string(*arguments))
        for column, width in enumerate(_WIDTHS):
            sheet.set_column(column, column, width)
        for number, row in enumerate(_rows(warehouse, tables), 1):
            writer.writerow(map(as_inert_text, row))
            if number <= WORKBOOK_ROWS:
                sheet.write_row(number, 0, row)
            elif number == WORKBOOK_ROWS + 1:
                sheet.write(number, 0, "The remaining rows are in quarantine.csv.")


def as_inert_text(cell: object) -> object:
    """A CSV cell that a spreadsheet will not run as a formula.

    >>> as_inert_text("=1+1"), as_inert_text(-5.0)
    ("'=1+1", -5.0)
    """
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def _rows(warehouse: Warehouse, tables: Sequence[str]) -> Iterator[tuple[Any, ...]]:
    for table in tables:
        cursor = warehouse.connection.execute(f"from {identifier(table)}")
        while batch := cursor.fetchmany(10_000):
            yield from batch
