"""Reads a file of risks, and writes it again with their premiums."""

import csv
import io
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Any

from ratewright.config.extracts import Source
from ratewright.errors import InputError, listing, suggestion
from ratewright.files import InputFile
from ratewright.intake.fields import Field, Kind
from ratewright.intake.headers import find_column, fold
from ratewright.intake.reader import _opened, read_table
from ratewright.manual.algorithm import _Algorithm
from ratewright.notes import Notes
from ratewright.spreadsheets import as_inert_text
from ratewright.warehouse import Warehouse, literal, render


@dataclass(frozen=True)
class _Risks:
    """While it is open, the warehouse has the views `risks` and `risk_inputs`."""

    warehouse: Warehouse
    algorithm: _Algorithm
    name: str
    fields: list[Field]
    id: Field
    labels: list[str]
    """The columns that tell a policy's risks apart."""

    def price(self) -> int:
        """Returns how many rows are not priced."""
        premiums = self.algorithm.premiums(self.algorithm.layout)
        return premiums.price(self.warehouse, "risk_inputs", premiums.as_billed())

    def unpriced(self, most: int) -> list[str]:
        rows = self.warehouse.rows("manual/listed", id=f"text_{self.id.column}", most=most)
        return [
            f"{self.name}, line {row['source_line']:,} ({row['id'] or 'no id'}): {row['reason']}."
            for row in rows
        ]

    def rated(self, *, inert: bool) -> tuple[list[str], str]:
        """The header and the query of the result. A column of the file's own gives way to one of the same name."""
        ours = list(self.algorithm.premiums(self.algorithm.layout).as_billed())
        has_unpriced = self.warehouse.count("unpriced") > 0
        taken = {fold(name) for name in (*ours, "not_priced")}
        titles = [f"{own.name} (given)" if fold(own.name) in taken else own.name for own in self.fields]
        values: dict[str, Any] = {
            "columns": {own.column: own.column for own in self.fields},
            "numbers": [own.column for own in self.fields if own.kind == "number"],
            "premiums": {name: f"premium_{place}" for place, name in enumerate(ours)},
        }
        return [*titles, *ours, *["not_priced"] * has_unpriced], render(
            "manual/rated", has_unpriced=has_unpriced, inert=inert, **values
        )

    def write(self, target: IO[bytes]) -> None:
        header, query = self.rated(inert=True)
        csv.writer(line := io.StringIO(), lineterminator="\n").writerow(map(as_inert_text, header))
        target.write(line.getvalue().encode())
        with TemporaryDirectory(prefix="ratewright-") as folder:
            self.warehouse.connection.execute(
                f"copy ({query}) to {literal(Path(folder, 'rows.csv'))} (header false)"
            )
            with Path(folder, "rows.csv").open("rb") as rows:
                shutil.copyfileobj(rows, target)


@contextmanager
def _read_risks(
    algorithm: _Algorithm, file: InputFile, source: Source, notes: Notes, key: str = "risks"
) -> Iterator[_Risks]:
    content, heading = algorithm.content, algorithm.content.manual
    kinds: dict[str, Kind] = dict.fromkeys((*heading.policy, *heading.risk), "id")
    kinds |= {heading.coverage_column: "level"} if heading.coverage_column else {}
    kinds |= {
        content.header_of(name): "level" if own.kind == "text" else "number"
        for name, own in content.inputs.items()
    }
    expected = [Field(name, kind) for name, kind in kinds.items()]
    with (
        TemporaryDirectory(prefix="ratewright-") as spill,
        Warehouse(spill=Path(spill), memory_limit="1400MB") as warehouse,
        _opened(warehouse, file, expected, source, key) as opened,
    ):
        header = opened.sheet.header
        at = {name: find_column(header, name, file.name) for name in (*kinds, heading.id) if name}
        for name in (
            name for name, position in at.items() if position is None and name not in algorithm.optional
        ):
            raise InputError(
                f"{file.name} has no column {name!r}, which {algorithm.name} "
                f"needs.{suggestion(name, header)} Its columns are "
                f"{listing(header, 40)}. Rename one, or give the input's column in the manual."
            )
        by_position = {at[name]: kind for name, kind in kinds.items()}
        fields = [
            Field(title, by_position.get(n, "text"), often_blank=True, stored_as=f"c{n}")
            for n, title in enumerate(header)
        ]
        columns = {
            name: None if position is None else fields[position].column for name, position in at.items()
        }
        positions = {own: place for place, own in enumerate(fields)}
        with read_table(
            warehouse,
            "risks",
            [file],
            [],
            source,
            key,
            notes,
            lambda *_: positions,
            whole=True,
            hashes=False,
            _open={file: opened},
            _as_written=True,
        ):
            values: dict[str, Any] = {
                "policy": list(takewhile(bool, map(columns.get, heading.policy))),
                "risk": [columns[name] for name in heading.risk],
                "coverage": columns.get(heading.coverage_column or ""),
                "coverages": heading.coverages,
                "inputs": [
                    (columns[content.header_of(name)], own.blank) for name, own in content.inputs.items()
                ],
            }
            warehouse.create("risk_inputs", "manual/risks", kind="temp view", **values)
            named = at.get(heading.id or next(iter(heading.policy), "")) or 0
            yield _Risks(
                warehouse,
                algorithm,
                file.name,
                fields,
                fields[named],
                [f"text_{column}" for column in values["risk"]],
            )
