"""Computes a filing with some values changed, from what its last run stored, and publishes nothing."""

from contextlib import closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from assets import all_stages
from assets.run import Run
from assets.stage import StageRun
from ratewright.config import Config
from ratewright.config.portfolio import Portfolio, load_portfolio
from ratewright.engine.basis import Inputs
from ratewright.engine.documents import _derivations
from ratewright.engine.overlay import _Overlay
from ratewright.errors import InputError, RatewrightError
from ratewright.outputs import WAREHOUSE, Folders
from ratewright.periods import Quarter
from ratewright.trail.derivations import Derivations

_FIRST = "indication"


class _WhatIf:
    def __init__(self, stated: Config, changed: Config, quarter: Quarter, scratch: TemporaryDirectory[str]):
        self._stated, self._changed, self._quarter, self._scratch = stated, changed, quarter, scratch
        self._machine = (load_portfolio(stated.folder) or Portfolio()).machine
        self._files = Inputs(changed, quarter).files

    def documents(self, *, whole: bool = False) -> Derivations:
        """Up to the indication, or of every stage but the outputs."""
        if Inputs(self._changed, self._quarter).files != self._files:
            raise InputError("An input file has changed since this what-if began. Ask it again.")
        graph, stored = all_stages(), self._stored()
        with _Overlay.over_file(
            graph, StageRun, self._changed, self._quarter, stored, self._machine
        ) as scope:
            names = [name for name, stage in scope.stages.items() if stage.group != "outputs"]
            if _FIRST in names and not whole:
                names = [*scope.ancestors(scope.stages[_FIRST]), _FIRST]
            for name in names:
                if not scope.is_current(name):
                    scope.execute_or_refuse(scope.stages[name])
            return _derivations(scope, names)

    def _stored(self) -> Path:
        """The published warehouse, if it is of today's code and files. Otherwise the filing is built aside, once."""
        config, quarter = self._stated, self._quarter
        folders = Folders.of(config.folder, config.filing.name, quarter)
        # A what-if may be what mends the filing. If it does not, it meets the same fault.
        with suppress(RatewrightError):
            if folders._built().get("data") == Inputs(config, quarter)._data:
                return folders.latest / WAREHOUSE
            limits = self._machine.model_dump(include={"threads", "memory_limit"})
            with closing(
                Run(config, quarter, from_scratch=False, _home=Path(self._scratch.name), **limits)
            ) as run:
                if _FIRST in run.stages:
                    run.build(_FIRST)
        return Folders.of(Path(self._scratch.name), config.filing.name, quarter).work / WAREHOUSE
