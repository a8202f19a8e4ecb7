"""A book by contract year: its reserves, its ultimate losses and the rate that they indicate."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ratewright.config import Config
from ratewright.earning import day_numbers
from ratewright.indication.formulas import pure_premium_indication
from ratewright.notes import Notes
from ratewright.periods import DAYS_IN_TREND_YEAR, Calendar, Quarter, RatePeriod
from ratewright.premium.by_year import rate_history
from ratewright.trail.recording import Term, Trail
from ratewright.warranty.book import Book
from ratewright.warranty.costs import CostModel
from ratewright.warranty.experience import class_relativities
from ratewright.warranty.extract_rules import factor_columns
from ratewright.warranty.mileage import Mileage
from ratewright.warranty.pricing import earning_curve, miles_by_year
from ratewright.warranty.projection import TREND_SHIFT, project, with_start_dates

_RESERVES = {
    "unearned": "Each contract's premium times the share of its expected cost that lies ahead.",
    "unearned_pro_rata": "Each contract's premium times the share of its term that lies ahead.",
    "unearned_reverse_78": "Each contract's premium times the share that the reverse rule of 78 leaves.",
    "refund_value": "The refunds if every contract were cancelled on the valuation date.",
    "future_claims": "Future miles, adjusted for cover, wear, inflation and cancellations, times the cost per mile.",
    "unreported_claims": "The expected cost of the miles driven in the last warranty.claim_delay_days.",
    "future_refunds": "The refunds that future cancellations are expected to take.",
}


def value_book(
    book: Book, mileage: Mileage, model: CostModel, config: Config, calendar: Calendar, notes: Notes
) -> dict[str, Any]:
    """The curve, the reserves and the contract years. Makes `warranty_earning` and `warranty_by_start`."""
    section, trail = config.warranty, notes.trail
    assert section
    relativities = class_relativities(book, model, factor_columns(section))
    found = project(book, mileage, model, relativities, section.claim_delay_days)
    reported = book.warehouse.frame("warranty/reported")
    starts = with_start_dates(found.by_start.merge(reported, on="days_old", how="left").fillna(0), calendar)
    starts["year"] = [calendar.year_of(Quarter.containing(day).index) for day in starts["written_date"]]
    starts["net_premium"] = starts["written_premium"] - starts["refunds"] - starts["future_refunds"]
    starts["ultimate_loss"] = starts["reported_loss"] + starts["unreported_claims"] + starts["future_claims"]
    book.warehouse.store("warranty_by_start", starts)
    book.warehouse.store("warranty_earning", with_start_dates(found.earning, calendar))

    years = starts.drop(columns="written_date").groupby("year", as_index=False).sum()
    totals = years.sum()
    inputs = ["warranty.cost_model.cost_per_mile", "warranty.mileage.mean"]
    reserves = {
        name: trail.note(f"warranty.reserves.{name}", totals[name], how, inputs=inputs).value
        for name, how in _RESERVES.items()
    }
    needed = totals["future_claims"] * (1 + config.expenses.ulae) + totals["future_refunds"]
    reserves["deficiency"] = trail.note(
        "warranty.reserves.deficiency",
        max(needed - totals["unearned"], 0),
        "Future claims with ULAE and future refunds, less the unearned premium, if that is above zero.",
        inputs=[f"warranty.reserves.{name}" for name in ("future_claims", "future_refunds", "unearned")],
        settings=["expenses.ulae"],
    ).value
    rows = [
        row | {"loss_ratio": row["ultimate_loss"] / row["net_premium"] if row["net_premium"] > 0 else None}
        for row in years.drop(columns=["future_claims_low", "future_claims_high"]).to_dict("records")
    ]
    sample = book.sample()
    premium = sample.rows["premium"].to_numpy()
    miles = miles_by_year(sample.contracts, mileage, model, steps=12)
    return {
        "curve": earning_curve(sample.contracts, miles, premium if premium.sum() > 0 else premium + 1),
        "contract_years": rows,
        "reserves": reserves,
        "sensitivity": {
            "trend_shift": TREND_SHIFT,
            **{name: totals[f"future_claims_{name}"] for name in ("low", "high")},
        },
    }


def indicated_loss_cost(reported: Any, future: Any, trend_factor: Any, contracts: Any) -> Any:
    """(reported losses + future claims) × cost trend / contracts (Kerper and Bowron, section 13).

    >>> round(indicated_loss_cost(400_000, 20e6 * 0.028, 1.03**2, 1000), 3)
    1018.464
    """
    return (reported + future) * trend_factor / contracts


def indicate_by_contract_year(
    starts: pd.DataFrame,
    filed: Mapping[str, Any],
    config: Config,
    calendar: Calendar,
    period: RatePeriod,
    trail: Trail,
) -> dict[str, Any] | None:
    """Section 13 on the contracts written in the experience period, with the trends and expenses of `filed`."""
    rows = starts[starts["year"].isin(calendar.latest_years(config.filing.experience_years))]
    if rows["net_premium"].sum() <= 0:
        return None
    days = day_numbers(rows["written_date"])
    years = (period.average_written_date.toordinal() - days) / DAYS_IN_TREND_YEAR
    on_level = rate_history(config, period, Notes()).factor_when_written(days)
    loss_trend, premium_trend = ((1 + filed["trend"][key]) ** years for key in ("loss", "premium"))
    weights = rows["ultimate_loss"] if rows["ultimate_loss"].sum() > 0 else rows["contracts"]
    sums = {
        "contracts": (rows["contracts"].sum(), "The contracts written in the experience period."),
        "reported_loss": (
            (rows["reported_loss"] + rows["unreported_claims"]).sum(),
            "Their reported losses, with those that warranty.claim_delay_days holds back.",
        ),
        "future_claims": (rows["future_claims"].sum(), _RESERVES["future_claims"]),
        "trend_factor": (
            np.average(loss_trend, weights=weights),
            "The loss trend from each contract's start to the new rates' average written date.",
        ),
        "trended_premium": (
            (rows["net_premium"] * on_level * premium_trend).sum(),
            "Their premium less past and future refunds, at current rates and trended.",
        ),
    }
    found = {name: trail.note(f"warranty.indication.{name}", *entry) for name, entry in sums.items()}

    def named(name: str, term: Term) -> Term:
        found[name] = trail.derive(f"warranty.indication.{name}", term)
        return found[name]

    ulae, fixed, variable, profit = (
        Term(filed["indication"][key], f"indication.{key}")
        for key in ("ulae", "fixed_expense", "variable_expense", "profit")
    )
    parts = (found[name] for name in ("reported_loss", "future_claims", "trend_factor", "contracts"))
    cost = named("loss_cost", indicated_loss_cost(*parts))
    current = named("current_premium", found["trended_premium"] / found["contracts"])
    needed = pure_premium_indication(cost * (1 + ulae), fixed * current, variable, profit)
    named("indicated_change", named("indicated_premium", needed) / current - 1)
    return {name: term.value for name, term in found.items()}
