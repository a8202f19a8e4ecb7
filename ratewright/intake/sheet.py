"""One file's cells as text, whatever the file's kind."""

import csv
import glob
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ratewright.intake import limits
from ratewright.warehouse import Sql, Warehouse, render


@dataclass(frozen=True)
class Selection:
    """The columns to load."""

    positions: Mapping[str, int]
    """Name in the loaded table → position in the header."""
    numeric: frozenset[str] = frozenset()
    may_be_cut: frozenset[str] = frozenset()
    """Columns, usually blank, that a row which ends early may lack."""
    keeps_others: bool = False
    """Whether to keep the other cells too, as the list `other_cells`: a total's label may stand there."""
    hashes: bool = True
    dates: frozenset[str] = frozenset()
    is_ragged: bool = False
    """Whether it is usual for rows to end early, as those of a typed triangle do."""


@dataclass
class Sheet(ABC):
    """A file that is open for reading. `load` makes a temporary table of its rows.

    That table has the selected columns as text, `row_hash` over all of the row's cells, `defect`,
    and `source_line`. Where `source_line` is null, the line is `first_line + rowid`.
    """

    name: str
    scratch: Path
    header: list[str] = field(init=False)
    first_line: int = field(init=False, default=1)
    usual_decimal: str | None = field(init=False, default=".")
    """The mark to assume when the numbers do not show it; None if there is no telling."""
    machine_numbers: set[int] = field(init=False, default_factory=set)
    """Positions of columns that the file stores as numbers, not as text."""
    fast: bool = field(init=False, default=True)
    """Whether DuckDB read the rows straight from the file."""
    has_more: bool = field(init=False, default=False)
    """Whether the file holds cells outside the header's columns, or on other sheets."""
    remarks: list[str] = field(init=False, default_factory=list)

    @abstractmethod
    def load(self, warehouse: Warehouse, table: str, selection: Selection) -> None: ...

    def _load_rows(
        self,
        warehouse: Warehouse,
        table: str,
        selection: Selection,
        rows: Iterable[tuple[int, Sequence[str]]],
    ) -> None:
        """The general path: write the rows again, squared off and numbered, and load that."""
        self.fast = False
        width = len(self.header)
        needed = [p for name, p in selection.positions.items() if name not in selection.may_be_cut]
        shortest, padded = max(needed, default=0) + 1, 0
        squared = self.scratch / "squared.csv"
        with squared.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, quoting=csv.QUOTE_ALL, lineterminator="\n")
            for line, cells in rows:
                defect = ""
                if len(cells) != width:
                    self.has_more |= any(cell.strip() for cell in cells[width:])
                    if _is_remark(cells):
                        continue
                    if len(cells) < shortest or any(cell.strip() for cell in cells[width:]):
                        defect = f"{len(cells)} cells, but the header has {width}"
                    padded += not defect and len(cells) < width
                    cells = [*cells, *[""] * width][:width]
                writer.writerow([line, defect, *cells])
        if padded and not selection.is_ragged:
            self.remarks.append(
                f"{self.name}: {padded:,} rows end early; their last cells are read as blank."
            )
        source = csv_source(squared, ["source_line", "defect", *cell_names(width)], ",", 0)
        self._create(warehouse, table, selection, source, numbered=True)
        squared.unlink()

    def _create(
        self,
        warehouse: Warehouse,
        table: str,
        selection: Selection,
        source: Sql,
        *,
        numbered: bool = False,
        kind: str = "temp table",
    ) -> None:
        warehouse.create(
            table,
            "intake/cells",
            kind=kind,
            source=source,
            cells=cell_names(len(self.header)),
            positions=selection.positions,
            numbered=numbered,
            keeps_others=selection.keeps_others,
            hashes=selection.hashes,
        )


def cell_names(width: int) -> list[str]:
    return [f"cell_{position}" for position in range(width)]


def exact_path(path: Path) -> str:
    """A path that DuckDB will not take for a pattern."""
    return glob.escape(str(path))


def csv_source(path: Path, columns: list[str], separator: str, skip: int, buffer: int | None = None) -> Sql:
    return render(
        "intake/csv_source",
        path=exact_path(path),
        columns=dict.fromkeys(columns, "varchar"),
        separator=separator,
        buffer=buffer,
        skip=skip,
        max_line=2 * limits.MAX_LINE_BYTES,
    )


def _is_remark(cells: Sequence[str]) -> bool:
    """An empty line, a comment or a footnote; not a row that was cut short."""
    text = cells[0].strip() if cells else ""
    return len(cells) <= 1 and (not text.strip("\x1a-=`") or text.startswith("#") or " " in text)
