"""The front door: a filing to run, and to ask what would follow from other assumptions."""

from collections.abc import Mapping
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ratewright._own import _load
from ratewright.config import Config, load_config
from ratewright.config.scenarios import _nested
from ratewright.figures import Results, open_results
from ratewright.intake.quarters import remembered_quarters
from ratewright.periods import Quarter


class Filing:
    """A filing is its `filing.toml`, which is read again at each call, so that edits count at once.

    A fault in the config or the data raises a `RatewrightError`, with the message that the command would print.
    """

    def __init__(self, path: str | PathLike[str]):
        self.path = Path(path).absolute()
        load_config(self.path)

    def __repr__(self) -> str:
        return f"Filing({str(self.path)!r})"

    @property
    def config(self) -> Config:
        """The config as the file has it now, checked and frozen."""
        return load_config(self.path)

    def quarters(self) -> list[str]:
        """Return the quarters that the data allows, oldest first."""
        with _load("pipelines.faults").explained():
            return [str(quarter) for quarter in remembered_quarters(self.config)]

    def run(self, quarter: str | Quarter | None = None, *, full: bool = False) -> Results:
        """Build and publish a quarter, by default the latest complete one, as `ratewright run` does.

        Only what has changed is computed, unless `full` is set.
        """
        building = _load("pipelines.building")
        with _load("pipelines.faults").explained():
            options = building._options_for(self.path, full)
            return open_results(building._build(self.path, quarter and str(quarter), options)[0])

    def what_if(self, changes: Mapping[str, Any], quarter: str | Quarter | None = None) -> Results:
        """Return the results with some keys of the config changed. Nothing is published.

        `changes` maps dotted keys to values, and None removes a key. They are checked as the file is. Only the
        stages that they touch are computed: those up to the indication now, and the others when first asked for.
        """
        config, explained = self.config, _load("pipelines.faults").explained
        changed = config._overlaid(_nested(changes), "what_if")
        with explained():
            when = Quarter.parse(str(quarter)) if quarter else remembered_quarters(changed)[-1]
            trial = _load("assets.what_if")._WhatIf(config, changed, when, self._scratch)
        documents = explained()(trial.documents)
        return Results._of_parts(documents(), partial(documents, whole=True))

    @cached_property
    def _scratch(self) -> TemporaryDirectory[str]:
        """For what-ifs on data that no run has published. It goes when nothing uses it."""
        return TemporaryDirectory(prefix="ratewright-")
