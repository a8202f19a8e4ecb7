"""The asset graph. Each module declares the stages of one topic; none holds a formula."""

import importlib
import pkgutil
from functools import cache

from ratewright.engine.graph import _ordered
from ratewright.engine.stage import Stage

_PASSED_OVER = ("graph", "metadata", "observing", "statuses", "scopes")
"""Those of Dagster would take seconds to import. The stages in `scopes` stand in for others of their names."""


@cache
def all_stages() -> dict[str, Stage]:
    """Every stage that a module of this package declares, each after those it depends on."""
    names = [module.name for module in pkgutil.iter_modules(__path__) if module.name not in _PASSED_OVER]
    modules = (importlib.import_module(f"{__name__}.{name}") for name in names)
    return _ordered(
        value for module in modules for value in vars(module).values() if isinstance(value, Stage)
    )
