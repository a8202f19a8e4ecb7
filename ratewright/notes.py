"""What a calculation tells its reader besides figures."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ratewright.errors import show_setting as show_setting
from ratewright.trail.recording import Trail


@dataclass
class Notes:
    """Collects warnings, the defaults that stood in for settings left out, and derivations."""

    warnings: list[str] = field(default_factory=list)
    defaults: list[str] = field(default_factory=list)
    trail: Trail = field(default_factory=Trail)
    read_whole: set[str] = field(default_factory=set, repr=False)
    """The SHA-256 of each file in which no column, sheet or filtered row was left unread."""
    _selected: dict[str, Any] = field(default_factory=dict, repr=False)
    """The stage's part of `selected` in the results."""
    _doubts: list[dict[str, Any]] = field(default_factory=list, repr=False)

    def _doubt(
        self, finding: str, other: str, changes: Mapping[str, float], remedy: str, *, least: float
    ) -> None:
        """Note a selection that the data hardly supports. The indication works out what `other` would give.

        `changes` are the figures under that alternative. A move of `least` points or more is a warning.
        """
        self._doubts.append(
            {"finding": finding, "other": other, "changes": dict(changes), "remedy": remedy, "least": least}
        )

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def default(self, key: str, value: object, how: str = "") -> None:
        entry = f"{key} = {show_setting(value)}" + (f" ({how})" if how else "")
        if entry not in self.defaults:
            self.defaults.append(entry)
