"""Brings one filing up to date. If nothing has changed, it loads neither Dagster nor the data."""

from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path

from pipelines.loading_ahead import copy_ahead, loading_ahead
from pipelines.options import Options
from ratewright.config import load_config
from ratewright.config.portfolio import Portfolio, load_portfolio
from ratewright.engine.basis import _is_published
from ratewright.engine.stage import Report, Stage
from ratewright.intake.quarters import remembered_quarters
from ratewright.outputs import Folders
from ratewright.periods import Quarter
from ratewright.portfolio.members import complement_chain, stands


def _options_for(path: Path, full: bool, **machine: object) -> Options:
    """Those of a filing that is run alone: its portfolio's machine, and its overview to refresh."""
    portfolio = load_portfolio(path.parent)

    def refresh() -> None:
        from ratewright.portfolio.overview import refresh_overview

        refresh_overview(path.absolute().parent)

    limits = (portfolio or Portfolio()).machine.model_copy(update=machine)
    return Options(full, limits, after_run=refresh if portfolio else None)


def _build(
    path: Path,
    quarter: str | None,
    options: Options,
    on_stage: Callable[[Stage, Report], None] = lambda *_: None,
    *,
    overlaps: bool = False,
) -> tuple[Path, bool]:
    """The output folder, and whether anything was built. `overlaps` imports in a thread while files are read."""
    config, limit = load_config(path), options.machine.memory_limit
    if quarter:
        chosen = Quarter.parse(quarter)
    else:
        around = loading_ahead if overlaps else nullcontext
        chosen = remembered_quarters(config, memory_limit=limit, around_reading=around)[-1]
    folders = Folders.of(config.folder, config.filing.name, chosen)
    if not options.full:
        if _is_published(config, chosen, not quarter) and all(
            stands(c, chosen) for c in complement_chain(config)
        ):
            return folders.published, False
        if overlaps:
            copy_ahead(folders)
    from pipelines.running import _materialise

    return _materialise(path, config, chosen, not quarter, on_stage, options), True
