"""The asset graph. Each module declares the stages of one topic; none holds a formula."""

import importlib
import pkgutil
from functools import cache

from ratewright.engine.graph import _ordered
from ratewright.engine.stage import Stage

_OF_DAGSTER = ("graph", "metadata", "observing", "statuses")
"""These declare no stage, and would take seconds to import."""


@cache
def all_stages() -> dict[str, Stage]:
    """Every stage that a module of this package declares, each after those it depends on."""
    names = [module.name for module in pkgutil.iter_modules(__path__) if module.name not in _OF_DAGSTER]
    modules = (importlib.import_module(f"{__name__}.{name}") for name in names)
    return _ordered(
        value for module in modules for value in vars(module).values() if isinstance(value, Stage)
    )
