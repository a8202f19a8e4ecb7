"""Each past year's exposure, risk profile and maturity, as the config and the files give them."""

from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from ratewright.config.experience_rating import ExperienceRating
from ratewright.earning import earned_between
from ratewright.errors import AssumptionError, listing
from ratewright.experience_rating.delays import Delays, days_between, empirical_delays, exponential_delays
from ratewright.experience_rating.exposure import aligned, earning_pattern, lagged
from ratewright.experience_rating.files import Files, read_exposure
from ratewright.experience_rating.revaluation import count_change
from ratewright.experience_rating.setting import Dates, Surroundings
from ratewright.notes import Notes
from ratewright.periods import DAYS_IN_TREND_YEAR, in_months

FEWEST_REPORTS = 30


def year_table(
    claims: pd.DataFrame, section: ExperienceRating, dates: Dates, around: Surroundings, files: Files
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """`year`, `start`, `included`, `exposure`, `risk_factor` and `reported`; and what stands behind them."""
    notes, first = files.notes, section.first_year or _first_year(claims, section, dates, around)
    if first > dates.last_year:
        raise AssumptionError(
            f"experience_rating.first_year is {first}, after the last year, {dates.last_year}."
        )
    if section.first_year is None:
        notes.default("experience_rating.first_year", first)
    years = pd.DataFrame({"year": range(first, dates.last_year + 1)})
    years["start"] = [dates.years.start(year) for year in years["year"]]
    years["included"] = ~years["year"].isin(section.exclude_years)
    for key, named in (("exclude_years", section.exclude_years), ("reported", section.reported)):
        if stray := sorted(set(named) - set(years["year"])):
            notes.warn(
                f"experience_rating.{key} names {listing(stray)}, outside {first} to {dates.last_year}."
            )
    exposure, renewal = _exposure(years, section, dates, around, files)
    shares, ibnr = _reported(claims, years, section, dates, around, notes)
    trend = section.frequency_trend if section.frequency_trend is not None else around.frequency_trend or 0.0
    changes = [(in_months(change.date) / 12, change.frequency) for change in section.risk_changes]
    to_loss = dates.loss_lag - sum(lag * share for lag, share in enumerate(section.reporting_pattern))
    risk = [
        count_change(middle - 0.5 + to_loss, changes) * (1 + trend) ** (dates.middle - middle)
        for middle in map(dates.middle_of, years["year"])
    ]
    reported = [section.reported.get(year, share) for year, share in zip(years["year"], shares, strict=True)]
    found = {"renewal_exposure": renewal, "frequency_trend": trend, "ibnr": ibnr}
    return years.assign(exposure=exposure, risk_factor=risk, reported=reported), found


def _first_year(claims: pd.DataFrame, section: ExperienceRating, dates: Dates, around: Surroundings) -> int:
    if around.terms is None or around.first_loss is None:
        return int(claims["year"].min())
    return int(dates.years.of([max(around.first_loss, around.terms["effective_date"].min())])[0])


def _exposure(
    years: pd.DataFrame, section: ExperienceRating, dates: Dates, around: Surroundings, files: Files
) -> tuple[np.ndarray, float]:
    """Of each year, and of the one being priced."""
    notes, pattern, renewal = files.notes, np.array(section.reporting_pattern), dates.renewal_year
    if section.exposure_is == "written" and section.basis != "risks_attaching":
        pattern = np.convolve(pattern, earning_pattern(around.term_months))
    first = int(years["year"].iloc[0])
    span = range(min(first, renewal) - len(pattern) + 1, max(dates.last_year, renewal) + 1)
    level = _recorded_exposure(span, section, dates, around, files)
    level *= (1 + section.exposure_inflation) ** (renewal - level.index.to_numpy())
    if missing := [year for year in years["year"][years["included"]] if np.isnan(level[year])]:
        raise AssumptionError(
            f"There is no exposure for {listing(missing)}. Add it to experience_rating.exposure, or set first_year "
            "or exclude_years."
        )
    retroactive = in_months(section.retroactive_date) / 12 if section.retroactive_date else -np.inf
    covered = np.clip([dates.middle_of(year) + 0.5 - retroactive for year in span], 0, 1)
    if assumed := [
        y for y, share in zip(span, covered, strict=True) if y < first and share and np.isnan(level[y])
    ]:
        notes.warn(
            f"The exposure of {listing(assumed)} is needed, and is taken to be that of the first year on record."
        )
    filled = level.ffill().bfill()
    priced = filled.where(filled.index != renewal, section.renewal_exposure or filled[renewal])
    if section.renewal_exposure is None:
        how = (
            "as recorded" if section.exposure or around.terms is not None else "exposure is taken as constant"
        )
        notes.default("experience_rating.renewal_exposure", float(priced[renewal]), how)
    past, ahead = (
        pd.Series(lagged(part * covered, pattern / pattern.sum()), span) for part in (filled, priced)
    )
    if not ahead[renewal] > 0:
        raise AssumptionError(
            "The year being priced has no exposure. Give experience_rating.renewal_exposure."
        )
    return past[years["year"]].to_numpy(), float(ahead[renewal])


def _recorded_exposure(
    span: range, section: ExperienceRating, dates: Dates, around: Surroundings, files: Files
) -> pd.Series:
    """By year, as a yearly level. NaN where there is no record."""
    level = pd.Series(np.nan, span)
    if section.exposure:
        rows = read_exposure(files, section.exposure, dates.years.anniversary)
        starts, partial = [day.date() for day in rows["day"]], []
        for year in span:
            average, share = aligned(starts, rows["exposure"], dates.years.start(year))
            level[year] = average if share else np.nan
            partial += [year] * (
                0 < share < 0.99 and year < dates.last_year and year not in section.exclude_years
            )
        if partial:
            files.notes.warn(
                f"Exposure covers only part of {listing(partial)}; that part stands for the whole year."
            )
        if not section.first_year and starts[0] <= dates.years.start(span[0] - 1):
            files.notes.warn(
                "The exposure starts before the first claim's year. If those years were free of claims, they must "
                "count: give experience_rating.first_year."
            )
    elif (terms := around.terms) is not None:
        for year in (year for year in span if year <= dates.last_year):
            start, after = dates.years.start(year), dates.years.start(year + 1)
            end = min(after - timedelta(1), dates.as_of)
            total = earned_between(terms, start, end)["exposure"]
            if section.basis == "risks_attaching":
                total = terms["exposure"][terms["written_date"].between(start, end)].sum()
            level[year] = total * (after - start).days / ((end - start).days + 1)
    else:
        level[:] = 1.0
    return level


def _reported(
    claims: pd.DataFrame,
    years: pd.DataFrame,
    section: ExperienceRating,
    dates: Dates,
    around: Surroundings,
    notes: Notes,
) -> tuple[list[float], dict[str, Any]]:
    """The share of each whole year's claims that has occurred and been reported."""
    has_delays = {"loss_date", "report_date"} <= set(claims)
    method: str = section.ibnr or "none"
    if section.mean_delay_days:
        method = "exponential"
    elif section.ibnr is None and section.basis != "claims_made":
        is_developed = any(around.count_development.get(start, 1) != 1 for start in years["start"])
        method = (
            "empirical"
            if has_delays and len(claims) >= FEWEST_REPORTS
            else "filing"
            if is_developed
            else "none"
        )
        notes.default("experience_rating.ibnr", method)
    delays = Delays.exponential(section.mean_delay_days) if section.mean_delay_days else Delays.none()
    if method in ("empirical", "exponential") and not section.mean_delay_days:
        if not has_delays:
            raise AssumptionError("experience_rating.ibnr needs each claim's loss_date and report_date.")
        seen = days_between(claims["loss_date"], claims["report_date"])
        windows = days_between(claims["loss_date"], dates.as_of)  # type: ignore[arg-type]
        delays = (empirical_delays if method == "empirical" else exponential_delays)(seen, windows)
        if method == "empirical" and 1 - delays.cdf(0.8 * windows.max()) > 0.02:
            notes.warn(
                "Claims are still being reported at the longest delays that the data can show, so IBNR is too low. "
                'Set experience_rating.ibnr = "exponential", or give mean_delay_days.'
            )
    term_days = max(round(2 * dates.loss_lag * DAYS_IN_TREND_YEAR), 1)
    shares = [delays.share_reported(start, dates.as_of, term_days) for start in years["start"]]
    if method == "filing":
        # The filing develops a policy year to its end, and any other only as far as it has run.
        elapsed = [Delays.none().share_reported(start, dates.as_of) for start in years["start"]]
        shares = [
            s / around.count_development.get(day, 1) for s, day in zip(elapsed, years["start"], strict=True)
        ]
    return shares, {"method": method, "mean_delay_days": delays.mean_days if delays.mean_days else None}
