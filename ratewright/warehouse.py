"""The DuckDB file of one filing and quarter, and the named queries that run in it."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from copy import copy
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any, Self

import duckdb
import jinja2
import numpy as np
import pandas as pd

from ratewright.files import QUERIES as QUERIES

MEMORY_LIMIT = "1800MB"
"""Beyond this DuckDB spills to disk."""
MEGABYTES_A_THREAD = 400
"""DuckDB fills whatever it is allowed with cached blocks, but a run is hardly slower within this much."""
_LEAST_MEGABYTES_A_THREAD = 125
"""As DuckDB's guide to its environment asks."""
_FULL_NAME = "if(schema_name = 'main', '', schema_name || '.')"
_STORAGE_VERSION = "v1.0.0"
"""So that the DuckDB 1.x in an analyst's tools opens a warehouse."""


class Sql(str):
    """Text that is already SQL. Never made from what a user wrote."""


def literal(value: object) -> Sql:
    """A Python value as a SQL constant.

    >>> print(literal(["O'Brien", 2, None]))
    ['O''Brien', 2, null]
    """
    match value:
        case Sql():
            return value
        case None:
            return Sql("null")
        case bool() | int() | np.integer():
            return Sql(str(value).lower())
        case float():
            return Sql(f"'{float(value)!r}'::double")
        case date():
            return Sql(f"date '{value.isoformat()}'")
        case str() | Path():
            return Sql("'" + str(value).replace("'", "''").replace("\0", "' || chr(0) || '") + "'")
        case list() | tuple():
            return Sql("[" + ", ".join(map(literal, value)) + "]")
        case dict():
            return Sql("{" + ", ".join(f"{literal(k)}: {literal(v)}" for k, v in value.items()) + "}")
    raise TypeError(f"no SQL constant for {value!r}")


def identifier(name: str) -> Sql:
    return Sql('"' + name.replace('"', '""') + '"')


@cache
def _templates() -> jinja2.Environment:
    # Whatever a template prints becomes a quoted constant, unless it passes `name` (an identifier)
    # or `sql` (the output of a template's macro).
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(QUERIES),
        finalize=literal,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        optimized=False,
    )
    environment.filters.update(name=identifier, sql=Sql)
    return environment


def render(query: str, /, **values: object) -> Sql:
    """The text of `sql/<query>.sql` with the values put in."""
    return Sql(_templates().get_template(f"{query}.sql").render(values))


class Warehouse:
    """A connection that never uses the network. Without a path it lives in memory."""

    def __init__(
        self,
        path: Path | None = None,
        *,
        spill: Path | None = None,
        read_only: bool = False,
        threads: int | None = None,
        memory_limit: str | None = None,
    ):
        settings: dict[str, Any] = {
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            "python_enable_replacements": False,
            "memory_limit": memory_limit or MEMORY_LIMIT,
        }
        if path and not read_only:
            settings["storage_compatibility_version"] = _STORAGE_VERSION
        if threads:
            settings["threads"] = threads
        if spill:
            settings["temp_directory"] = str(spill)
        self._start(duckdb.connect(str(path or ":memory:"), read_only=read_only, config=settings))
        self._databases = [self.connection.execute("select current_database()").fetchall()[0][0]]
        """Those that it reads, in order. It writes to the first."""
        self._threads, self._memory_limit, self._wanted_threads = threads, memory_limit, self.threads
        self._cap_threads()
        # Trying these on every column costs a fifth of the time of a write, and saves no space on an extract.
        self.connection.execute("set disabled_compression_methods = 'zstd,alprd,rle,roaring'")
        if not read_only:
            # Merging an extract's part-filled row groups would write all of it again at each close.
            self.connection.execute("set max_vacuum_tasks = 0")
            self.connection.execute(f"begin; {render('macros')}; commit")

    def _start(self, connection: duckdb.DuckDBPyConnection) -> None:
        self.connection = connection
        connection.execute("set enable_progress_bar = false; set timezone = 'UTC'")
        self.queries: dict[str, str] = {}
        """The text of each named query, as it last ran."""
        self.written: set[str] = set()
        """The tables that were made, added to or dropped."""
        self._made: dict[str, str] = {}
        """Those of them that are stored, each view with its text."""
        self._upstream: set[str] | None = None
        """While a stage runs, the tables of its ancestors."""
        self._temporary: set[str] = set()
        self._frames: dict[str, pd.DataFrame] = {}
        self._schemas: tuple[str, ...] = ()
        """Those of the scope that it is in, innermost first. The filing's own tables are in none."""

    def _enter(self, schemas: tuple[str, ...], *, writes: bool = False) -> None:
        """Make tables in the first of these, and look for a table in each and then among the filing's own."""
        if schemas and writes:
            self.connection.execute(f"create schema if not exists {self._address(schemas[0])}")
        if schemas != self._schemas:
            self._schemas = schemas
            self._frames.clear()
            self._search()

    def _search(self) -> None:
        query = "select database_name, schema_name from duckdb_schemas()"
        present = set(self.connection.execute(query).fetchall()) if self._schemas else set()
        places = [
            (own, schema) for schema in self._schemas for own in self._databases if (own, schema) in present
        ]
        places += [(database, "main") for database in self._databases]
        path = ",".join(f"{identifier(database)}.{identifier(schema)}" for database, schema in places)
        self.connection.execute(f"set search_path = {literal(path)}")

    def _address(self, *names: str) -> str:
        return ".".join(map(identifier, (self._databases[0], *names)))

    def _full_name(self, table: str) -> str:
        """As the records and the manifest have it: `schema.table`, unless it is the filing's own."""
        return f"{self._schemas[0]}.{table}" if self._schemas and "." not in table else table

    def _location(self, table: str) -> Sql:
        schema, _, name = self._full_name(table).rpartition(".")
        return Sql(self._address(schema or "main", name))

    @contextmanager
    def _overlay(self, database: str | None = None) -> Iterator[Warehouse]:
        """A warehouse that sees the tables of this one's database, or of an attached one, until it makes its own.

        Its own are in memory, or spilled, and are gone at the end. It can alter no others.
        """
        overlay = copy(self)
        overlay._start(self.connection.cursor())
        overlay._databases = ["overlay", database or self._databases[0]]
        overlay.connection.execute("attach ':memory:' as overlay")
        overlay._search()
        try:
            yield overlay
        finally:
            overlay.close()
            with suppress(duckdb.Error):
                self.connection.execute("detach overlay")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.connection.close()

    def limit_memory(self, limit: str | None = None) -> None:
        """By default to what its threads need: at least for two, and no more than `MEMORY_LIMIT`."""
        most = int(MEMORY_LIMIT.removesuffix("MB"))
        self._memory_limit = limit or f"{min(MEGABYTES_A_THREAD * max(self._wanted_threads, 2), most)}MB"
        self.connection.execute(f"set memory_limit = {literal(self._memory_limit)}")
        self._cap_threads()

    def _cap_threads(self) -> None:
        most = self._wanted_threads
        if size := re.fullmatch(r"(?i)([0-9.]+) ?([kmgt])(i?)b", self._memory_limit or MEMORY_LIMIT):
            megabytes = (
                float(size[1]) * (1024 if size[3] else 1000) ** ("kmgt".index(size[2].lower()) + 1) / 1e6
            )
            most = min(most, max(int(megabytes // _LEAST_MEGABYTES_A_THREAD), 1))
        self.connection.execute(f"set threads = {most}")

    def sibling(self, path: Path) -> Warehouse:
        """Another warehouse, with the same limits."""
        return Warehouse(path, threads=self._threads, memory_limit=self._memory_limit)

    def create(self, table: str, query: str, /, *, kind: str = "table", **values: object) -> None:
        """Keep a query's result as a `table`, a `temp table` or a `view`."""
        self._create(table, kind, self._text(query, values))

    def _create(self, table: str, kind: str, text: str) -> None:
        self.drop(table)
        self.connection.execute(f"create {kind} {identifier(table)} as {text}")
        if kind.startswith("temp"):
            self._temporary.add(table)
        else:
            self._made[table] = text if kind == "view" else ""

    def append(self, table: str, query: str, /, **values: object) -> None:
        self.written.add(table)
        self._frames.pop(table, None)
        self.connection.execute(f"insert into {identifier(table)} by name {self._text(query, values)}")

    def frame(self, query: str, /, **values: object) -> pd.DataFrame:
        return _with_plain_dates(self.connection.sql(self._text(query, values)))

    def rows(self, query: str, /, **values: object) -> list[dict[str, Any]]:
        cursor = self.connection.execute(self._text(query, values))
        names = [column[0] for column in cursor.description]
        return [dict(zip(names, row, strict=True)) for row in cursor.fetchall()]

    def row(self, query: str, /, **values: object) -> dict[str, Any]:
        (only,) = self.rows(query, **values)
        return only

    def store(self, table: str, frame: pd.DataFrame, *, kind: str = "table") -> None:
        self.connection.register("stored_frame", frame)
        self._create(table, kind, "from stored_frame")
        self.connection.unregister("stored_frame")

    def read(self, table: str, limit: int | None = None) -> pd.DataFrame:
        """A small table whole, or the head of a large one."""
        self._refuse_undeclared(table)
        relation = self.connection.sql(f"from {identifier(table)}")
        return _with_plain_dates(relation if limit is None else relation.limit(limit))

    def _read_once(self, table: str) -> pd.DataFrame:
        """A small table that many stages read, and that only this class's methods alter."""
        self._refuse_undeclared(table)
        if table not in self._frames:
            self._frames[table] = self.read(table)
        return self._frames[table].copy()

    def _refuse_undeclared(self, table: str) -> None:
        is_allowed = self._upstream is None or table in self._temporary or self._has(table)
        assert is_allowed, f"{table} is not a table of the stage or of its ancestors"

    def _has(self, table: str) -> bool:
        """Whether a stored table or view is there. For a stage, only its own and its ancestors' are."""
        if self._upstream is None:
            return self._full_name(table) in self.stored()
        return table in self._upstream or table in self._made

    def tables(self) -> list[str]:
        """The stored tables of data. Those of a coverage or a part are named `schema.table`."""
        query = f"select {_FULL_NAME} || table_name from duckdb_tables() where database_name = ? order by 1"
        names = self.connection.execute(query, self._databases[:1]).fetchall()
        return [name for (name,) in names if name != "documents"]

    def stored(self) -> dict[str, str]:
        """The same and the stored views, each view with its text."""
        query = f"select {_FULL_NAME} || view_name, sql from duckdb_views() where database_name = ? and not internal"
        views = self.connection.execute(query, self._databases[:1]).fetchall()
        return dict.fromkeys(self.tables(), "") | dict(sorted(views))

    @property
    def threads(self) -> int:
        return int(self.connection.execute("select current_setting('threads')").fetchall()[0][0])

    def count(self, table: str) -> int:
        return int(self.connection.execute(f"select count(*) from {identifier(table)}").fetchall()[0][0])

    def columns(self, table: str) -> dict[str, str]:
        relation = self.connection.sql(f"from {identifier(table)}")
        return dict(zip(relation.columns, map(str, relation.types), strict=True))

    def drop(self, table: str) -> None:
        self.written.add(table)
        self._frames.pop(table, None)
        if table in self._temporary:
            self._temporary.remove(table)
            name = Sql(f"temp.{identifier(table)}")
        else:
            self._made.pop(table, None)
            name = self._location(table)
        # Asking the catalogue which it is takes longer than trying.
        try:
            self.connection.execute(f"drop table if exists {name}")
        except duckdb.CatalogException:
            self.connection.execute(f"drop view {name}")

    @contextmanager
    def joins_as_written(self) -> Iterator[None]:
        """Build each join's hash table from its right side.

        DuckDB takes the filters of `policies` to leave few rows, and would hash millions of them.
        """
        self.connection.execute("set disabled_optimizers = 'join_order,build_side_probe_side,common_subplan'")
        try:
            yield
        finally:
            self.connection.execute("reset disabled_optimizers")

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self.connection.begin()
        try:
            yield
        except BaseException:
            with suppress(duckdb.Error):
                self.connection.rollback()
            raise
        self.connection.commit()

    def drop_temporary(self) -> None:
        while self._temporary:
            self.drop(next(iter(self._temporary)))

    def keep(self, name: str, document: object) -> None:
        """Keep a small JSON document beside the tables. `None` removes it."""
        self._keep_text(name, None if document is None else json.dumps(document))

    def _keep_text(self, name: str, text: str | None, *, is_new: bool = False) -> None:
        table = self._address("main", "documents")
        if not is_new:
            self.connection.execute(
                f"create table if not exists {table} (name varchar, body varchar);"
                f"delete from {table} where name = {literal(name)}"
            )
        if text is not None:
            self.connection.execute(f"insert into {table} values (?, ?)", [name, text])

    def documents(self) -> list[str]:
        return list(self._texts())

    def _texts(self, database: str = "main") -> dict[str, str]:
        try:
            return dict(self.connection.execute(f"from {identifier(database)}.documents").fetchall())
        except duckdb.CatalogException:
            return {}

    def recall(self, name: str, database: str = "main") -> Any:
        try:
            query = f"select body from {identifier(database)}.documents where name = ?"
            found = self.connection.execute(query, [name]).fetchall()
        except duckdb.CatalogException:
            return None
        return json.loads(found[0][0]) if found else None

    def _text(self, query: str, values: dict[str, object]) -> str:
        self.queries[query] = render(query, **values)
        return self.queries[query]


def _with_plain_dates(relation: duckdb.DuckDBPyRelation) -> pd.DataFrame:
    return relation.df(date_as_object=True)
