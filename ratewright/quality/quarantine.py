"""The rows set aside, as files that open in a spreadsheet."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from ratewright.config import Config
from ratewright.quality.ledger import TABLES
from ratewright.quality.rules import row_rules
from ratewright.spreadsheets import write_table
from ratewright.warehouse import Warehouse, identifier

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
    write_table(folder / "quarantine", list(warehouse.columns(tables[0])), _rows(warehouse, tables), _WIDTHS)


def _rows(warehouse: Warehouse, tables: Sequence[str]) -> Iterator[tuple[Any, ...]]:
    for table in tables:
        cursor = warehouse.connection.execute(f"from {identifier(table)}")
        while batch := cursor.fetchmany(10_000):
            yield from batch
