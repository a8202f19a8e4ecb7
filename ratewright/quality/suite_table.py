"""The columns that a team's suite names, read from an extract as the filing reads its own."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from ratewright.config.extracts import Source
from ratewright.files import InputFile
from ratewright.intake.dates import TIME_OF_DAY, parse_date
from ratewright.intake.fields import Field, Kind
from ratewright.intake.reader import open_sheet, read_table
from ratewright.notes import Notes
from ratewright.quality.suite_file import _comparisons, _Expectation
from ratewright.warehouse import Warehouse

_SAMPLE = 2000


@dataclass
class _SuiteTable:
    """`rows` is the filing's table of the same files. It says which lines are data, and within the filter."""

    warehouse: Warehouse
    files: Sequence[InputFile]
    source: Source
    key: str
    rows: str
    titles: Sequence[str]
    """Some of the headers, by which the header's line is found."""

    def __post_init__(self) -> None:
        with open_sheet(self.warehouse, self.files[0], self.titles, self.source, self.key) as sheet:
            self.header = list(sheet.header)
        self._kinds: dict[int, Kind] = {}

    def lacks(self, expectation: _Expectation) -> list[str]:
        named = [*expectation.columns, *(part["column"] for part in _comparisons(expectation.condition))]
        return [] if expectation.family == "header" else [name for name in named if name not in self.header]

    def kind(self, expectation: _Expectation) -> Kind:
        return expectation.kind or self._kinds[expectation.number]

    def column(self, title: str, kind: Kind) -> str:
        return f"{kind}_{self.header.index(title)}"

    def selection(self, expectation: _Expectation) -> dict[str, Any]:
        """What the queries need to know of an expectation's rows and columns."""

        def placed(condition: Mapping[str, Any]) -> Mapping[str, Any]:
            if "conditions" in condition:
                return {**condition, "conditions": [placed(part) for part in condition["conditions"]]}
            return {**condition, "column": self.column(condition["column"], condition["kind"])}

        return {
            "columns": [self.column(title, self.kind(expectation)) for title in expectation.columns],
            "condition": placed(expectation.condition) if expectation.condition else None,
        }

    @contextmanager
    def loaded(self, expectations: Sequence[_Expectation]) -> Iterator[None]:
        """Make `suite_rows`. A column stands in it as text, and again in each kind that it is compared as."""
        if untold := [expectation for expectation in expectations if not expectation.kind]:
            with self._read({(title, "text") for own in untold for title in own.columns}):
                sample = self.warehouse.read("suite_rows", _SAMPLE)
            for own in untold:
                texts = [
                    text for title in own.columns for text in sample[self.column(title, "text")].dropna()
                ]
                self._kinds[own.number] = _kind_of_texts(texts)
        wanted = {(title, self.kind(own)) for own in expectations for title in own.columns}
        wanted |= {
            (part["column"], part["kind"]) for own in expectations for part in _comparisons(own.condition)
        }
        with self._read(wanted | {(title, "text") for title, _ in wanted}):
            yield

    @contextmanager
    def _read(self, wanted: set[tuple[str, Kind]]) -> Iterator[None]:
        wanted = wanted | {(title, "text") for title in self.titles[:2]}
        fields = [
            Field(title, kind, required=True, often_blank=True, stored_as=self.column(title, kind))
            for title, kind in sorted(wanted)
        ]
        source = self.source.model_copy(update={"columns": {}, "filter": {}})
        # Whatever is odd about the files was said when the filing read them.
        with read_table(
            self.warehouse, "suite_cells", self.files, fields, source, self.key, Notes(), hashes=False
        ):
            columns = [field.column for field in fields]
            self.warehouse.create(
                "suite_rows", "quality/suite/rows", kind="temp table", rows=self.rows, columns=columns
            )
            yield


def _kind_of_texts(texts: Sequence[str]) -> Kind:
    days = (re.sub(TIME_OF_DAY, "", text) for text in texts if not re.fullmatch(r"[0-9]+([.,][0-9]+)?", text))
    if sum(bool(parse_date(day, "dmy") or parse_date(day, "mdy")) for day in days) > len(texts) / 2:
        return "date"
    numbers = sum(bool(re.fullmatch(r"[-+($€£ ]*[0-9][-0-9.,' )$€£%]*", text)) for text in texts)
    return "number" if numbers > len(texts) / 2 else "text"
