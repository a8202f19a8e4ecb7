"""Premium by experience year: earned, on-level, and dated for trend."""

from datetime import date

import numpy as np
import pandas as pd

from ratewright.config import Config
from ratewright.errors import listing
from ratewright.notes import Notes
from ratewright.periods import Calendar, Quarter, RatePeriod, from_months, in_months
from ratewright.premium.on_level import RateHistory
from ratewright.trail.recording import yearly

UNEVEN_WRITING_ON_LEVEL = 0.005
UNEVEN_WRITING_DAYS = 30
_ON_LEVEL = {
    "parallelogram": "The current rate level over the year's average level, for policies written evenly.",
    "policy_dates": "The year's premium with each policy brought to the current level, over its premium as charged.",
    "extension": "The year's premium with each policy re-rated by the current plan, over its premium as charged.",
}


def rate_history(config: Config, period: RatePeriod, notes: Notes) -> RateHistory:
    """The changes that the new rates replace. Later ones belong to a later filing."""
    changes = [(entry.date, entry.change) for entry in config.premium.rate_changes]
    if later := [day for day, _ in changes if day >= period.effective_date]:
        notes.warn(
            f"Rate changes of {listing(later)} are left out: the new rates start on {period.effective_date}."
        )
    if len({day for day, _ in changes}) < len(changes):
        notes.warn("premium.rate_changes has two changes on one date. Both are applied.")
    return RateHistory.of((day, change) for day, change in changes if day < period.effective_date)


def sum_by_year(quarters: pd.DataFrame, calendar: Calendar) -> pd.DataFrame:
    years = quarters["quarter"].map(calendar.year_of).rename("year")
    return quarters.drop(columns="quarter").groupby(years).sum().reset_index()


def on_level_years(
    years: pd.DataFrame, history: RateHistory, config: Config, calendar: Calendar, notes: Notes
) -> pd.DataFrame:
    """Add `on_level_factor`, `on_level_premium`, `accident_date` and `written_date` to premium by year.

    Aggregated experience has no policy dates, so it always takes the parallelogram and the midpoints.
    """
    years = years[years["premium" if config._has_premium else "exposure"] > 0].reset_index(drop=True)
    has_dates = "rerated_premium" in years
    in_filing = years["year"].isin(calendar.latest_years(config.filing.experience_years))
    term, is_policy_year = config.filing.policy_term_months, config.filing.origin == "policy"

    spans = [(calendar.start(year), calendar.end(year)) for year in years["year"]]
    factor = np.array([history.parallelogram_factor(*span, 0 if is_policy_year else term) for span in spans])
    if has_dates and config._has_premium:
        exact = (years["rerated_premium"] / years["premium"]).to_numpy()
        if config.premium.on_level != "parallelogram":
            factor = exact
        elif uneven := list(
            years["year"][in_filing & (np.abs(exact / factor - 1) > UNEVEN_WRITING_ON_LEVEL)]
        ):
            notes.warn(
                f"Policies were not written evenly: in {listing(uneven)} the parallelogram is up to "
                f"{np.abs(factor / exact - 1)[in_filing].max():.1%} off the level that the policies' own dates "
                'give. Set premium.on_level = "policy_dates" to use those.'
            )

    lag = term / 2 if is_policy_year else 0
    accident = [calendar.midpoint(year, lag) for year in years["year"]]
    written = [calendar.midpoint(year, lag - term / 2) for year in years["year"]]
    if config.warranty:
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
    on_level = yearly(
        years.rename(columns={"premium": "earned_premium"}), "earned_premium"
    ) * trail.note_yearly(
        years,
        "on_level_factor",
        factor,
        _ON_LEVEL[method],
        settings=["premium.rate_changes", "premium.on_level", "filing.policy_term_months"],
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
            "on_level_factor": factor,
            "premium_development": development,
            "on_level_premium": trail.derive_yearly(years, "on_level_premium", on_level).astype(float),
            "accident_date": accident,
            "written_date": written,
        }
    )


def on_level_quarters(quarters: pd.DataFrame) -> pd.DataFrame:
    """Exposure and on-level premium by quarter, for trend. Quarters always use the policies' own dates."""
    return pd.DataFrame(
        {
            "quarter": quarters["quarter"],
            "name": [str(Quarter(index)) for index in quarters["quarter"]],
            "exposure": quarters["exposure"],
            "on_level_premium": quarters["rerated_premium"],
        }
    )


def _average_dates(day_sums: pd.Series, weights: pd.Series, fallback: list[date]) -> list[date]:
    return [
        date.fromordinal(round(total / weight)) if weight > 0 else day
        for total, weight, day in zip(day_sums, weights, fallback, strict=True)
    ]
