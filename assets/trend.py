"""Loss and premium trend."""

import pandas as pd
from typing_extensions import TypedDict

from assets.premium import _Written
from assets.stage import _PERIOD, _YEARS, Report, StageRun, has_experience, stage
from ratewright.development.methods import LATEST_COLUMN
from ratewright.engine.typed import result
from ratewright.errors import AssumptionError
from ratewright.trend.calendar_paid import _calendar_series
from ratewright.trend.offers import _Offer, _offers_taken, _record_offers
from ratewright.trend.selection import _compare_alone, select_trend
from ratewright.trend.series import Series, annual_series, quarterly_series, series_from_file

_READS = (
    f"{_YEARS} {_PERIOD} trend.* premium.* exposure.trend development.basis development.method "
    "large_losses.cap large_losses.index large_losses.index_rate selected.*"
)


@result("facts.trends")
class _LineTrends(TypedDict):
    """The hook by which a special line gives the trends that apply where the config selects none."""

    loss: _Offer
    premium: _Offer


@result("results.trend")
class _Trend(TypedDict):
    loss: float
    projected_loss: float
    premium: float
    projected_premium: float


def _series(run: StageRun, years: pd.DataFrame) -> tuple[Series, Series]:
    """The book's own years, and the finest series that there is."""
    config, warehouse, left = run.config, run.warehouse, run._exclusions
    if chosen := config.selected.ultimate_loss:
        years = years.assign(selected_ultimate=years["year"].map(chosen.years))
    annual = annual_series(years, config.development.basis, run.calendar, left)
    is_dated = config.has_extracts and "year" not in run._claim_columns
    if config.trend.series:
        return annual, series_from_file(config, run.calendar, run.notes)
    if config.trend.data == "calendar_paid":
        columns = run._claim_columns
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
    ["development_factors", "on_level_premium"],
    when=has_experience,
    takes=["premium.trend", _LineTrends],
    reads=_READS,
    tables=["trend_by_year"],
    gives=[_Trend],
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
def trend(run: StageRun) -> Report:
    """Fitted and selected trends, and each year's factors to the new rates' average accident and written dates."""
    config, warehouse = run.config, run.warehouse
    years = run.years("losses_by_year", "development_by_year")
    if LATEST_COLUMN[config.development.basis] not in years:
        raise AssumptionError(
            'development.basis = "paid" needs capped paid losses, which the data lacks. Use "incurred".'
        )
    annual, finest = _series(run, years)
    offers = _offers_taken(config, run.find(_LineTrends) or {})
    derived = {key: offer["value"] for key, offer in offers.items()}
    if not config._has_premium:
        derived["premium.trend"] = 0.0
    config = config._with_derived(derived | {"trend.compare_models": False})
    results, factors = select_trend(
        years,
        annual,
        finest,
        config,
        run.quarter,
        run.period,
        run.notes,
        exclusions=run._exclusions,
        written=run.find(_Written),
    )
    _record_offers(offers, run.notes)
    warehouse.store("trend_by_year", factors)
    figures = {name: results[name] for name in ("loss", "premium")}
    return Report({"trend": results}, figures, "trend_by_year")


@stage("trend", ["trend"], when=lambda c: c.trend.compare_models and not c.trend._uses_models, reads=_READS)
def trend_models(run: StageRun) -> Report:
    """State-space models of the trend beside the exponential fits, each scored on years held out."""
    years = run.years("losses_by_year", "development_by_year")
    models = _compare_alone(years, _series(run, years)[1], run.config, run.period, run._exclusions, run.notes)
    return Report({"trend": models}, {"models": len(models.get("models", ()))})
