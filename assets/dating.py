"""Selections that were made for another quarter."""

from assets.stage import _CALENDAR, Report, StageRun, stage
from ratewright.dating import _at_this_valuation, _has_dated_selections

_DEVELOPMENT = ("exclude", "overrides", "weights", "grain", "basis", "age_to_age", "triangle")


@stage(
    "development",
    when=lambda config: config.has_experience and _has_dated_selections(config),
    reads=f"{_CALENDAR} filing.year_weights premium.development large_losses.frozen selected.* "
    + " ".join(f"development.{key}" for key in _DEVELOPMENT),
)
def dated_selections(run: StageRun) -> Report:
    """The selections by year and age as they read at this valuation, with warnings of those that have shifted."""
    moved = _at_this_valuation(run.config, run.quarter, run.notes)
    return Report(figures={"moved": ", ".join(moved) or "none"}, settles=moved)
