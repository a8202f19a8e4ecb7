"""How runs are made."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from ratewright.config.portfolio import Machine, Retries

AT_ONCE = Retries(count=0, lock_seconds=0.0)


@dataclass(frozen=True)
class Options:
    """How runs are made. None of it bears on a figure."""

    full: bool = False
    """Builds every stage, even one that is current."""
    machine: Machine = field(default_factory=Machine)
    retries: Retries = AT_ONCE
    folders: Mapping[str, Path] = field(default_factory=dict)
    """Where each filing's config is, so that a failure is noted even if the config cannot be read."""
    after_run: Callable[[], object] | None = None
