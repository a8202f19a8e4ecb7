"""Loads Ratewright's own `assets` and `pipelines`, even where a user's packages of those names come first.

They then load as `ratewright._own.assets` and `ratewright._own.pipelines`, from beside the library, and their
imports of each other are turned to those names. The user's packages are neither run nor replaced.
"""

import builtins
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

_PACKAGES = ("assets", "pipelines")
_ROOT = Path(__file__).parents[1]
__path__ = [str(_ROOT)]


def _load(module: str) -> ModuleType:
    """One of their modules, by its usual name."""
    return import_module(module if all(map(_is_ours, _PACKAGES)) else f"{__name__}.{module}")


def _is_ours(package: str) -> bool:
    spec = getattr(sys.modules[package], "__spec__", None) if package in sys.modules else find_spec(package)
    return bool(
        spec and spec.origin and Path(spec.origin).resolve() == (_ROOT / package / "__init__.py").resolve()
    )


def _import(
    name: str, own: Any = None, local: Any = None, names: Sequence[str] = (), level: int = 0
) -> ModuleType:
    is_turned = not level and name.partition(".")[0] in _PACKAGES
    return builtins.__import__(f"{__name__}.{name}" if is_turned else name, own, local, names, level)


class _Loader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__builtins__"] = vars(builtins) | {"__import__": _import}
        super().exec_module(module)


class _Finder:
    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name.startswith(f"{__name__}.") else None
        if spec and spec.origin:
            spec.loader = _Loader(name, spec.origin)
        return spec


def _main() -> int:
    """The `ratewright` command."""
    return int(_load("pipelines.cli").main())


sys.meta_path.insert(0, _Finder)
