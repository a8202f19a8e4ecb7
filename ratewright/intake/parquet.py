"""Parquet files. A row's "line" is its number, from 1."""

import re
from pathlib import Path

import duckdb

from ratewright.errors import InputError
from ratewright.intake.headers import tidy_header
from ratewright.intake.parquet_zones import _stored_zones
from ratewright.intake.sheet import Selection, Sheet, cell_names, exact_path
from ratewright.warehouse import Sql, Warehouse, render

_ZONED = "TIMESTAMP WITH TIME ZONE"


class ParquetSheet(Sheet):
    def __init__(
        self,
        name: str,
        scratch: Path,
        path: Path,
        warehouse: Warehouse,
        time_zone: str | None = None,
        key: str = "",
    ):
        super().__init__(name, scratch)
        self._path, self._time_zone, self._key = exact_path(path), time_zone, key
        try:
            relation = warehouse.connection.read_parquet(self._path, hive_partitioning=False)
        except duckdb.Error as error:
            raise self._damaged(error) from None
        self.header = tidy_header(relation.columns, name)
        self._columns = dict(zip(relation.columns, map(str, relation.types), strict=True))
        self.machine_numbers = {i for i, kind in enumerate(self._columns.values()) if kind != "VARCHAR"}

    def load(self, warehouse: Warehouse, table: str, selection: Selection) -> None:
        try:
            dates = {selection.positions[name] for name in selection.dates}
            self._create(warehouse, table, selection, self._source(warehouse, dates))
        except duckdb.OutOfMemoryException:
            raise
        except duckdb.Error as error:
            raise self._damaged(error) from None

    def _source(self, warehouse: Warehouse, dates: set[int]) -> Sql:
        cells = cell_names(len(self.header))
        in_utc = render("intake/parquet_source", path=self._path, cells=cells, zones={}, offsets={})
        stamps = {
            at: name for at, (name, kind) in enumerate(self._columns.items()) if kind.startswith("TIMESTAMP")
        }
        if dates.isdisjoint(stamps):
            return in_utc
        metadata = warehouse.rows("intake/parquet_metadata", path=self._path)
        stored = _stored_zones({row["key"]: row["value"] for row in metadata})
        zones, offsets = {}, {}
        for at in dates.intersection(stamps):
            zone = self._time_zone or (
                stored.get(stamps[at]) if self._columns[stamps[at]] == _ZONED else None
            )
            place = f"{self.name}, column {self.header[at]!r}"
            if zone in (None, "UTC", "+00:00") and not self._time_zone:
                self._mention_midnights(warehouse, in_utc, cells[at], place)
            elif offset := re.fullmatch(r"(?:UTC)?([+-])([0-9]{2}):?([0-9]{2})", zone or ""):
                offsets[cells[at]] = int(f"{offset[1]}1") * (60 * int(offset[2]) + int(offset[3]))
            elif {"name": zone} in warehouse.rows("intake/time_zones"):
                zones[cells[at]] = zone
            else:
                raise InputError(
                    f'{place}: the time zone {zone!r} is not known. Set {self._key}.time_zone = "Area/City".'
                )
        return render("intake/parquet_source", path=self._path, cells=cells, zones=zones, offsets=offsets)

    def _mention_midnights(self, warehouse: Warehouse, source: Sql, cell: str, place: str) -> None:
        """East of Greenwich a midnight is, in UTC, one or two round times late on the day before."""
        times = [row["seconds"] for row in warehouse.rows("intake/times_of_day", source=source, cell=cell)]
        if 0 < len(times) <= 2 and all(time % 1800 == 0 for time in times):
            late = [time for time in times if time > 12 * 3600 or time == 11 * 3600]
            if late:
                self.remarks.append(
                    f"{place} has times of {late[0] // 3600}:{late[0] // 60 % 60:02} and no time zone but UTC. If they "
                    f"are local midnights, each is read a day early: set {self._key}.time_zone, such "
                    'as "Europe/Berlin".'
                )

    def _damaged(self, error: Exception) -> InputError:
        cause = str(error).splitlines()[0]
        return InputError(f"{self.name} is not a whole Parquet file ({cause}). Export it again.")
