"""Edits a config's text by dotted keys, and keeps its comments and its layout."""

import tomllib
from collections.abc import Sequence
from typing import Any

import tomlkit
from tomlkit.items import AoT, InlineTable

from ratewright.errors import ConfigError

_Key = Sequence[str | int]


def _at(table: Any, key: _Key) -> Any:
    """None if the key is not there."""
    for step in key:
        table = table[step] if isinstance(step, int) or (isinstance(table, dict) and step in table) else None
    return table


def _inline(value: Any) -> Any:
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({str(name): _inline(own) for name, own in value.items()})
        return table
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(map(_inline, value))
        return array.multiline(len(value) > 1 and isinstance(value[0], dict))
    return value


class _Editor:
    """Each edit is made both to the text and to its plain content, so that one that goes astray is noticed."""

    def __init__(self, text: str, name: str):
        self.text, self._name = text, name
        self.content: dict[str, Any] = tomllib.loads(text)

    def get(self, key: _Key) -> Any:
        return _at(self.content, key)

    def put(self, key: _Key, value: Any) -> None:
        document = tomlkit.parse(self.text)
        depth = max(n for n in range(len(key)) if isinstance(self.get(key[:n]), dict))
        table, rest = _at(document, key[:depth]), [str(step) for step in key[depth:]]
        plain = self.get(key[:depth])
        for step in rest[:-1]:
            plain[step] = plain = {}
        plain[rest[-1]] = tomllib.loads(tomlkit.dumps({"value": _inline(value)}))["value"]
        if len(rest) == 1 and (depth or value != {}):
            table[rest[0]] = _inline(value)
        elif not depth:
            document[rest[0]] = section = tomlkit.table()
            if rest[1:]:
                section[tomlkit.key(rest[1:])] = _inline(value)
        elif isinstance(table, InlineTable) or rest[0] in table:
            table[rest[0]] = _inline(self.get(key[: depth + 1]))
        else:
            table[tomlkit.key(rest)] = _inline(value)
        self._keep(document, key)

    def append(self, key: _Key, entry: dict[str, Any], inherited: list[dict[str, Any]]) -> None:
        """A list that the file does not state starts from the `inherited` entries."""
        if not self.get(key):
            return self.put(key, [*inherited, entry])
        document = tomlkit.parse(self.text)
        self.get(key).append(entry)
        entries = _at(document, key)
        entries.append(entry if isinstance(entries, AoT) else _inline(entry))
        return self._keep(document, key)

    def remove(self, key: _Key) -> None:
        if self.get(key) is not None:
            document = tomlkit.parse(self.text)
            del self.get(key[:-1])[key[-1]], _at(document, key[:-1])[key[-1]]
            if not self.get(key[:-1]) and _at(tomllib.loads(tomlkit.dumps(document)), key[:-1]) is None:
                # It was a dotted key's only one, but the table alone may switch a method on.
                del self.get(key[:-2])[key[-2]]
                self._keep(document, key)
                return self.put(key[:-1], {})
            self._keep(document, key)
        return None

    def _keep(self, document: tomlkit.TOMLDocument, key: _Key) -> None:
        text = tomlkit.dumps(document)
        try:
            is_right = tomllib.loads(text) == self.content
        except tomllib.TOMLDecodeError:
            is_right = False
        if not is_right:
            raise ConfigError(
                f"{self._name}: {'.'.join(map(str, key))} cannot be edited as the file is laid out, so nothing was "
                f"changed. Put it under a header of its own, [{'.'.join(map(str, key[:-1]))}], and try again."
            )
        self.text = text
