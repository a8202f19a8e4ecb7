"""Parquet files. A row's "line" is its number, from 1."""

from pathlib import Path

import duckdb

from ratewright.errors import InputError
from ratewright.intake.headers import tidy_header
from ratewright.intake.sheet import Selection, Sheet, cell_names, exact_path
from ratewright.warehouse import Warehouse, render


class ParquetSheet(Sheet):
    def __init__(self, name: str, scratch: Path, path: Path, warehouse: Warehouse):
        super().__init__(name, scratch)
        self._path = exact_path(path)
        try:
            relation = warehouse.connection.read_parquet(self._path, hive_partitioning=False)
        except duckdb.Error as error:
            raise self._damaged(error) from None
        self.header = tidy_header(relation.columns, name)
        self.machine_numbers = {i for i, kind in enumerate(relation.types) if str(kind) != "VARCHAR"}

    def load(self, warehouse: Warehouse, table: str, selection: Selection) -> None:
        source = render("intake/parquet_source", path=self._path, cells=cell_names(len(self.header)))
        try:
            self._create(warehouse, table, selection, source)
        except duckdb.OutOfMemoryException:
            raise
        except duckdb.Error as error:
            raise self._damaged(error) from None

    def _damaged(self, error: Exception) -> InputError:
        cause = str(error).splitlines()[0]
        return InputError(f"{self.name} is not a whole Parquet file ({cause}). Export it again.")
