"""What each column of an extract looks like."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from ratewright.config.extracts import FileFormat
from ratewright.errors import InputError
from ratewright.files import InputFile
from ratewright.intake.dates import TIME_OF_DAY, _period_end, parse_date
from ratewright.intake.reader import open_sheet
from ratewright.intake.schemas import _CLAIM_COUNT, CLAIM_FIELDS, POLICY_FIELDS
from ratewright.intake.sheet import Selection
from ratewright.warehouse import Warehouse

SAMPLE_CELLS = 4_000_000
NEARLY_ALL = 0.9


@dataclass(frozen=True, eq=False)
class Profile:
    title: str
    cells: pd.Series
    """A sample of the column's text, aligned with the file's other columns."""

    @cached_property
    def filled(self) -> pd.Series:
        return self.cells.dropna()

    @cached_property
    def levels(self) -> int:
        return int(self.filled.nunique())

    @cached_property
    def numbers(self) -> pd.Series | None:
        """Rough values, good enough to rank and compare columns. None unless nearly all cells are numbers."""
        bare = self.cells.str.replace(r"[\s$€£'()]", "", regex=True).str.replace(
            r"[.,](?=\d{3}(?:\D|$))", "", regex=True
        )
        values = pd.to_numeric(self.cells, errors="coerce").fillna(
            pd.to_numeric(bare.str.replace(",", "."), errors="coerce")
        )
        return values if len(self.filled) and values.count() >= NEARLY_ALL * len(self.filled) else None

    @cached_property
    def typical_date(self) -> float | None:
        """The mean day number, if nearly all cells are dates. Five-digit numbers are taken for numbers."""
        texts = self.filled.iloc[:: len(self.filled) // 300 + 1].str.replace(TIME_OF_DAY, "", regex=True)
        days = [
            parse_date(t, "dmy") or parse_date(t, "mdy") for t in texts if not t[:5].isdigit() or len(t) == 8
        ]
        numbers = [day.toordinal() for day in days if day]
        return sum(numbers) / len(numbers) if numbers and len(numbers) >= NEARLY_ALL * len(texts) else None

    @cached_property
    def _is_period(self) -> bool:
        """Whether it holds months or quarters, such as 202310."""
        return 0 < self.levels < 200 and all(map(_period_end, self.filled.unique()))

    @cached_property
    def _has_fractions(self) -> bool:
        """Whether it holds numbers as an amount does, and an id or a count does not."""
        return self.numbers is not None and bool((self.numbers % 1 > 0).any())

    @property
    def is_year(self) -> bool:
        return (
            self.numbers is not None and self.levels <= 60 and self.numbers.dropna().between(1950, 2100).all()
        )

    @property
    def is_switch(self) -> bool:
        return self.numbers is not None and set(self.numbers.dropna()) == {0, 1}


def profile_file(file: InputFile, key: str) -> list[Profile]:
    names = [
        name
        for field in (*POLICY_FIELDS, *CLAIM_FIELDS, _CLAIM_COUNT)
        for name in (field.name, *field.synonyms)
    ]
    with Warehouse() as warehouse, open_sheet(warehouse, file, names, FileFormat(), key) as sheet:
        positions = {f"column_{p}": p for p in range(len(sheet.header))}
        sheet.load(warehouse, "cells", Selection(positions, may_be_cut=frozenset(list(positions)[2:])))
        one_in = warehouse.count("cells") * len(positions) // SAMPLE_CELLS + 1
        sample = warehouse.frame("intake/sample", table="cells", columns=positions, one_in=one_in).dropna(
            how="all"
        )
    if sample.empty:
        raise InputError(f"{file.name}: a header but no rows. Export the data again.")
    return [Profile(sheet.header[p], sample[column].astype("str")) for column, p in positions.items()]
