"""Loss and premium trend."""

import pandas as pd

from assets.run import Run
from assets.stage import Report, has_experience, stage
from ratewright.development.methods import LATEST_COLUMN
from ratewright.errors import AssumptionError
from ratewright.trend.calendar_paid import _calendar_series
from ratewright.trend.selection import select_trend
from ratewright.trend.series import Series, annual_series, quarterly_series, series_from_file
from ratewright.warranty.filing import default_trends, record_trends


def _series(run: Run, years: pd.DataFrame) -> tuple[Series, Series]:
    """The book's own years, and the finest series that there is."""
    config, warehouse, left = run.config, run.warehouse, run._exclusions
    if chosen := config.selected.ultimate_loss:
        years = years.assign(selected_ultimate=years["year"].map(chosen.years))
    annual = annual_series(years, config.development.basis, run.calendar, left)
    is_dated = config.has_extracts and "year" not in run.columns_of("claim_extract")
    if config.trend.series:
        return annual, series_from_file(config, run.calendar, run.notes)
    if config.trend.data == "calendar_paid":
        columns = run.columns_of("claim_extract")
        if not (
            is_dated
            and run.coverage.has_history
            and config.filing.origin != "policy"
            and "capped_paid" in years
        ) or columns.isdisjoint({"status", "case_reserve", "incurred"}):
            raise AssumptionError(
                'trend.data = "calendar_paid" needs earned exposure from [policies], and dated claim histories with '
                'payments and a reserve or a status. Otherwise give such a series in trend.series, or use "accident".'
            )
        tables = (
            warehouse.read("premium_by_quarter"),
            warehouse.read("loss_changes"),
            warehouse.frame("losses/closed"),
        )
        return _calendar_series(*tables, run.coverage, left, run.notes)
    if not is_dated:
        return annual, annual
    quarters, changes = warehouse.read("premium_by_quarter"), warehouse.read("loss_changes")
    return annual, quarterly_series(
        quarters, changes, years, config, run.calendar, run.is_known, left
    ) or annual


@stage(
    "trend",
    ["development_factors", "on_level_premium", "cost_per_mile"],
    when=has_experience,
    takes=["premium.trend"],
    lineage={
        "loss_trend_years": ["on_level_premium.accident_date"],
        "premium_trend_years": ["on_level_premium.written_date"],
        "loss_trend_factor": [
            "on_level_premium.accident_date",
            "on_level_premium.exposure",
            "capped_losses.capped_loss",
            "development_factors.incurred_cdf",
        ],
        "premium_trend_factor": [
            "on_level_premium.written_date",
            "on_level_premium.exposure",
            "on_level_premium.on_level_premium",
        ],
    },
)
def trend(run: Run) -> Report:
    """Fitted and selected trends, and each year's factors to the new rates' average accident and written dates."""
    config, warehouse = run.config, run.warehouse
    years = run.years("losses_by_year", "development_by_year")
    if LATEST_COLUMN[config.development.basis] not in years:
        raise AssumptionError(
            'development.basis = "paid" needs capped paid losses, which the data lacks. Use "incurred".'
        )
    annual, finest = _series(run, years)
    if not config._has_premium:
        config = config.with_values({"premium.trend": 0.0})
    defaults = {}
    if config.warranty:
        defaults = default_trends(config, run.results_of("cost_per_mile")["warranty"]["cost_model"])
    config = config.with_values(defaults)
    written = (
        run.results_of("earned_premium").get("premium", {}).get("written") if config.has_extracts else None
    )
    results, factors = select_trend(
        years,
        annual,
        finest,
        config,
        run.quarter,
        run.period,
        run.notes,
        exclusions=run._exclusions,
        written=written,
    )
    record_trends(defaults, run.notes)
    warehouse.store("trend_by_year", factors)
    figures = {name: results[name] for name in ("loss", "premium")}
    return Report({"trend": results}, figures, "trend_by_year")
