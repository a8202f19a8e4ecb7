"""An account's claims and years, restated to the year being priced."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from ratewright.config.experience_rating import ExperienceRating
from ratewright.distributions.severity import Floats, floats
from ratewright.errors import AssumptionError
from ratewright.experience_rating.burning_cost import Years
from ratewright.experience_rating.exposure import in_years
from ratewright.experience_rating.files import Files, read_history, read_index
from ratewright.experience_rating.ibner import developed, development_pairs, ibner_factors
from ratewright.experience_rating.revaluation import Inflation, size_change
from ratewright.experience_rating.setting import Dates, Surroundings, choose_dates, place_claims
from ratewright.experience_rating.volumes import year_table
from ratewright.periods import add_months, in_months

MOST_CLAIMS = 3_000_000
FEW_PAIRS = 10


@dataclass(frozen=True)
class Account:
    claims: pd.DataFrame
    """`year`; `incurred`, `developed` and the policy's `limit` at today's exchange rates; `revalued`, `censored` and
    `index_ratio`."""
    years: pd.DataFrame
    summary: dict[str, Any]

    @property
    def volumes(self) -> Years:
        return Years.of(self.years, self.summary["renewal_exposure"])

    def place_of(self, day: date) -> int | None:
        """The row of the year that holds a day, if that year has exposure."""
        rows = enumerate(zip(self.years["start"], self.years["exposure"], strict=True))
        return next(
            (n for n, (start, size) in rows if start <= day < add_months(start, 12) and size > 0), None
        )

    def growth_since(self, day: date) -> float:
        """The exposure being priced over that of the year that holds a day; 1 if there is none."""
        place = self.place_of(day)
        return (
            1.0 if place is None else float(self.summary["renewal_exposure"] / self.years["exposure"][place])
        )


def restate(listed: pd.DataFrame, section: ExperienceRating, around: Surroundings, files: Files) -> Account:
    """Develop open claims, inflate each in its own currency, convert it, and allow for changes in the risk."""
    notes = files.notes
    if len(listed) > MOST_CLAIMS:
        raise AssumptionError(
            f"Experience rating takes up to {MOST_CLAIMS:,} claims. Raise experience_rating.reporting_threshold."
        )
    dates = choose_dates(listed, section, around, notes)
    claims, left_out = place_claims(listed, section, dates, notes)
    years, found = year_table(claims, section, dates, around, files)
    if early := int((claims["year"] < years["year"].iloc[0]).sum()):
        claims, left_out = (
            claims[claims["year"] >= years["year"].iloc[0]],
            left_out | {"before_first_year": early},
        )
    claims = pd.DataFrame(
        {"currency": section.currency, "limit": np.nan, "index_ratio": np.nan} | dict(claims.items())
    )

    rate = section.inflation if section.inflation is not None else around.severity_trend or 0.0
    if section.inflation is None:
        notes.default(
            "experience_rating.inflation", rate, "the filing's trend" * (around.severity_trend is not None)
        )
    prices = _prices(section, rate, dates, files)
    changes = [(in_months(change.date) / 12, change.severity) for change in section.risk_changes]

    def factor(currency: str, times: Any) -> Floats:
        return prices[currency].factor(times, dates.middle + dates.loss_lag) * size_change(times, changes)

    settled, ibner = _settled(claims, section, dates, around, files)
    limit = floats(claims["limit"].fillna(section.policy_limit or np.inf))
    # A claim stops at its policy's limit, and one that has reached it says no more than that.
    settled = np.where(claims["amount"] >= limit, claims["amount"], np.minimum(settled, limit))
    exchange = floats(claims["currency"].map(section.exchange_rates).fillna(1.0))
    growth = np.ones(len(claims))
    for currency, rows in claims.groupby("currency").indices.items():
        growth[rows] = factor(currency, claims["time"].to_numpy()[rows])
    restated = pd.DataFrame(
        {
            "year": claims["year"].to_numpy(),
            "incurred": floats(claims["amount"]) * exchange,
            "developed": settled * exchange,
            "revalued": settled * exchange * growth,
            "censored": settled >= limit,
            "limit": limit * exchange,
            "index_ratio": floats(claims["index_ratio"]),
        }
    )
    middles = floats([dates.middle_of(year) + dates.loss_lag for year in years["year"]])
    used = middles[years["included"]]
    # Claims that have only a year all stand at its middle.
    times = used if "year" in listed else np.concatenate([used - 0.5 - dates.loss_lag, used + 0.5])
    highest = max(
        factor(currency, times).max(initial=0) for currency in {section.currency, *claims["currency"]}
    )
    complete_from = section.reporting_threshold * float(highest)
    summary = found | {
        "basis": section.basis,
        "as_of": dates.as_of,
        "renewal_date": dates.renewal,
        "currency": section.currency,
        "inflation": rate,
        "ibner": ibner,
        "complete_from": complete_from,
        "left_out": left_out,
    }
    account = Account(restated, years.assign(inflation_factor=factor(section.currency, middles)), summary)
    _ = account.volumes
    return account


def _prices(section: ExperienceRating, rate: float, dates: Dates, files: Files) -> dict[str, Inflation]:
    rates = {c: section.foreign_inflation.get(c, rate) for c in (section.currency, *section.exchange_rates)}
    prices = {currency: Inflation(value) for currency, value in rates.items()}
    for currency, rows in (
        read_index(files, section.index, section.currency).groupby("currency") if section.index else ()
    ):
        if currency not in rates:
            files.notes.warn(f"The index for {currency!r} is not used: that currency has no exchange rate.")
            continue
        times = in_years(rows["day"])
        prices[currency] = Inflation(rates[currency], times.tolist(), rows["index"].tolist())
        if (
            times[-1] < dates.middle - 0.1
            and section.inflation is None
            and currency not in section.foreign_inflation
        ):
            files.notes.warn(
                f"experience_rating.index ends on {rows['day'].iloc[-1].date()}, before the middle of the year being "
                f"priced, and is continued at {rates[currency]:.1%} a year. Extend it, or give inflation."
            )
    return prices


def _settled(
    claims: pd.DataFrame, section: ExperienceRating, dates: Dates, around: Surroundings, files: Files
) -> tuple[Floats, dict[str, Any]]:
    """Each claim with IBNER, and the factors."""
    pairs = development_pairs(read_history(files, section.history)) if section.history else around.pairs
    table = pd.DataFrame()
    if pairs is not None and section.ibner != "none":
        table = ibner_factors(pairs, section.ibner)
    selected = section.ibner_factors or (table["to_settlement"].tolist() if len(table) else [])
    found = {"average": section.ibner, "factors": table, "selected": selected}
    if not selected or not claims["open_amount"].any():
        if section.history and not selected:
            files.notes.warn(
                "experience_rating.history has no open claim in two successive years, so there is no IBNER."
            )
        return floats(claims["amount"]), found
    if "development_year" in claims:
        age = claims["development_year"]
    elif (reported := claims.get("report_date", claims.get("first_valuation"))) is not None:
        age = np.floor(in_years([dates.as_of])[0] - in_years(reported) + 1e-9) + 1
    else:
        raise AssumptionError(
            "IBNER needs each claim's report_date or development_year. Add one to the claims."
        )
    if not section.ibner_factors:
        is_thin = (table["claims"] < FEW_PAIRS) & ((table[section.ibner] - 1).abs() > 0.25)
        if is_thin.any():
            files.notes.warn(
                f"The IBNER step of development year {table['development_year'][is_thin].iloc[0]} is large and rests "
                f"on fewer than {FEW_PAIRS} claims. Consider selecting experience_rating.ibner_factors."
            )
    return developed(claims["amount"], claims["open_amount"], age, selected), found
