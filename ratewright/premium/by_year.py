"""Premium by experience year: earned, on-level, and dated for trend."""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from ratewright.config import Config
from ratewright.earning import day_numbers
from ratewright.errors import AssumptionError, listing
from ratewright.exclusions import _Exclusions
from ratewright.notes import Notes
from ratewright.periods import Calendar, Quarter, RatePeriod, from_months, in_months
from ratewright.premium.derivation import _record_parallelogram, _record_rerating
from ratewright.premium.on_level import RateHistory
from ratewright.selections import _select_yearly
from ratewright.trail.recording import yearly

UNEVEN_WRITING_ON_LEVEL = 0.005
UNEVEN_WRITING_DAYS = 30


def rate_history(config: Config, period: RatePeriod, notes: Notes) -> RateHistory:
    """The changes that the new rates replace. Later ones belong to a later filing."""
    changes = [(entry.date, entry.change) for entry in config.premium.rate_changes]
    if later := [day for day, _ in changes if day >= period.effective_date]:
        notes.warn(
            f"Rate changes of {listing(later)} are left out: the new rates start on {period.effective_date}."
        )
    if len({day for day, _ in changes}) < len(changes):
        notes.warn("premium.rate_changes has two changes on one date. Both are applied.")
    past = [entry for entry in config.premium.rate_changes if entry.date < period.effective_date]
    return RateHistory.of(
        ((entry.date, entry.change) for entry in past),
        ((entry.date, entry.change) for entry in past if entry.in_force),
    )


def sum_by_year(quarters: pd.DataFrame, calendar: Calendar) -> pd.DataFrame:
    years = quarters["quarter"].map(calendar.year_of).rename("year")
    return quarters.drop(columns="quarter").groupby(years).sum().reset_index()


def on_level_years(
    years: pd.DataFrame,
    history: RateHistory,
    config: Config,
    calendar: Calendar,
    notes: Notes,
    exclusions: _Exclusions | None = None,
) -> pd.DataFrame:
    """Add `on_level_factor`, `on_level_premium`, `accident_date` and `written_date` to premium by year.

    Aggregated experience has no policy dates, so it always takes the parallelogram and the midpoints.
    """
    left = exclusions or _Exclusions.of(config.filing, calendar)
    has_volume = years["premium" if config._has_premium else "exposure"] > 0
    years = years[has_volume & years["year"].map(left.spans).astype(bool)].reset_index(drop=True)
    has_dates = "rerated_premium" in years
    in_filing = years["year"].isin(calendar.latest_years(config.filing.experience_years))
    term, is_policy_year = config.filing.policy_term_months, config.filing.origin == "policy"

    spans = [(calendar.start(year), calendar.end(year)) for year in years["year"]]
    levels = [
        history._average_level(left.spans(year), term, of_written=is_policy_year) for year in years["year"]
    ]
    factor = history.current_level / np.array(levels)
    if has_dates and config._has_premium:
        exact = (years["rerated_premium"] / years["premium"]).to_numpy()
        if config.premium.on_level != "parallelogram":
            factor = exact
        elif not config.selected.covers("on_level_factor", years["year"][in_filing]) and (
            uneven := list(years["year"][in_filing & (np.abs(exact / factor - 1) > UNEVEN_WRITING_ON_LEVEL)])
        ):
            notes.warn(
                f"Policies were not written evenly: in {listing(uneven)} the parallelogram is up to "
                f"{np.abs(factor / exact - 1)[in_filing].max():.1%} off the level that the policies' own dates "
                'give. Set premium.on_level = "policy_dates" to use those.'
            )

    lag = term / 2 if is_policy_year else 0
    accident, written = (
        [calendar.midpoint(year, months + left.months_off_centre(year)) for year in years["year"]]
        for months in (lag, lag - term / 2)
    )
    if config._earns_by_curve:
        # The curve has inflation in it, so a year's loss ratio is that of the earning contracts' whole terms.
        # Trend then runs from when they were written (Kerper and Bowron, section 13).
        written = _average_dates(years["written_day"], years["premium"], written)
        accident = [from_months(in_months(day) + term / 2) for day in written]
    elif has_dates:
        actual = _average_dates(years["accident_day"], years["exposure"], accident)
        off = np.array(
            [abs((a - b).days) > UNEVEN_WRITING_DAYS for a, b in zip(actual, accident, strict=True)]
        )
        if config.trend.average_dates == "policy_dates":
            accident, written = actual, _average_dates(years["written_day"], years["premium"], written)
        elif len(years) and (uneven := list(years["year"][in_filing & off])):
            notes.warn(
                f"Exposure in {listing(uneven)} is centred more than {UNEVEN_WRITING_DAYS} days from the "
                'midpoint that trend starts at. Set trend.average_dates = "policy_dates" to use its centre.'
            )
    development = np.array([config.premium.development.get(year, 1.0) for year in years["year"]])
    trail, method = notes.trail, config.premium.on_level if has_dates else "parallelogram"
    if method == "parallelogram" or not config._has_premium:
        _record_parallelogram(trail, history, dict(zip(years["year"], factor, strict=True)), config, left)
    else:
        _record_rerating(trail, years, factor, method)
    selected = _select_yearly(years["year"], "on_level_factor", config.selected, notes)
    on_level = yearly(years.rename(columns={"premium": "earned_premium"}), "earned_premium") * selected
    basic = {}
    if "basic_premium" in years:
        basic["basic_limits_factor"] = years["basic_premium"] / years["premium"]
        how = "The year's premium with each policy's own factor taken out, over its premium as charged."
        on_level *= trail.note_yearly(
            years, "basic_limits_factor", basic["basic_limits_factor"], how, settings=["limits.factors"]
        )
    if config.premium.development:
        on_level *= trail.note_yearly(
            years, "premium_development", development, "An assumption.", settings=["premium.development"]
        )
    return pd.DataFrame(
        {
            "year": years["year"],
            "start": [start for start, _ in spans],
            "end": [end for _, end in spans],
            **({"exposure": years["exposure"]} if "exposure" in years else {}),
            "earned_premium": years["premium"],
            "on_level_factor": selected.astype(float),
            **basic,
            "premium_development": development,
            "on_level_premium": trail.derive_yearly(years, "on_level_premium", on_level).astype(float),
            "accident_date": accident,
            "written_date": written,
            "in_fits": ~years["year"].isin(left.unfitted),
        }
    )


def on_level_quarters(quarters: pd.DataFrame) -> pd.DataFrame:
    """Exposure and on-level premium by quarter, for trend. Quarters always use the policies' own dates."""
    return pd.DataFrame(
        {
            "quarter": quarters["quarter"],
            "name": [str(Quarter(index)) for index in quarters["quarter"]],
            "exposure": quarters["exposure"],
            "on_level_premium": quarters["rerated_premium"] * quarters.get("basic_share", 1.0),
        }
    )


def _latest_written(terms: pd.DataFrame, calendar: Calendar) -> dict[str, Any]:
    """The average premium, at current rates, of the terms written in the experience's last twelve months."""
    last = calendar._last_quarter
    own = terms[terms["written_date"].between(last.shifted(-3).start, last.end)]
    if not min(own["exposure"].sum(), own["rerated"].sum()) > 0:
        raise AssumptionError(
            f"Nothing was written in the twelve months to {last.end}. Give premium.latest_written."
        )
    day = np.average(day_numbers(own["written_date"]), weights=own["exposure"])
    at_basic_limits = own["rerated"] * own.get("basic_share", 1.0)
    return {"average": at_basic_limits.sum() / own["exposure"].sum(), "date": date.fromordinal(round(day))}


def _average_dates(day_sums: pd.Series, weights: pd.Series, fallback: list[date]) -> list[date]:
    return [
        date.fromordinal(round(total / weight)) if weight > 0 else day
        for total, weight, day in zip(day_sums, weights, fallback, strict=True)
    ]
