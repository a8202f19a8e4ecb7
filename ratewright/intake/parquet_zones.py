"""The time zones of a Parquet file's columns. It stores instants, so writers keep the zone in its metadata."""

import base64
import json
import struct
from collections.abc import Mapping
from contextlib import suppress

_TIMESTAMP = 10
"""In the union `Type` of Arrow's Schema.fbs."""


def _stored_zones(metadata: Mapping[bytes, bytes]) -> dict[str, str]:
    """By column, as Arrow (pyarrow, polars, R) or pandas (fastparquet) wrote them. Damaged metadata gives none."""
    zones = {}
    with suppress(LookupError, TypeError, ValueError, AttributeError):
        for column in json.loads(metadata[b"pandas"])["columns"]:
            if zone := (column["metadata"] or {}).get("timezone"):
                zones[column["name"]] = str(zone)
    with suppress(LookupError, ValueError, struct.error):
        zones |= _arrow_zones(base64.b64decode(metadata[b"ARROW:schema"]))
    return zones


def _arrow_zones(message: bytes) -> dict[str, str]:
    """The schema is a FlatBuffer, after a marker and its length."""
    data = message[8:] if message.startswith(b"\xff" * 4) else message[4:]

    def read(code: str, at: int) -> int:
        return int(struct.unpack_from(f"<{code}", data, at)[0])

    def follow(at: int) -> int:
        return at + read("I", at)

    def slot(table: int, number: int) -> int:
        """Where a table's field is, or 0 if it is left out."""
        layout, entry = table - read("i", table), 4 + 2 * number
        offset = read("H", layout + entry) if entry < read("H", layout) else 0
        return offset and table + offset

    def text(at: int) -> str:
        start = follow(at)
        return data[start + 4 : start + 4 + read("I", start)].decode()

    schema = follow(slot(follow(0), 2))
    columns, zones = follow(slot(schema, 1)), {}
    for number in range(read("I", columns)):
        column = follow(columns + 4 + 4 * number)
        kind = slot(column, 2)
        if kind and read("B", kind) == _TIMESTAMP and (zone := slot(follow(slot(column, 3)), 1)):
            zones[text(slot(column, 0))] = text(zone)
    return zones
