"""A seeded synthetic book of physicians' liability, whose right answers are known.

It is thin and slow, and its case reserves were strengthened lately: what link ratios handle worst.
"""

import math
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ratewright.demo.writing import finish_demo, start_demo
from ratewright.distributions.parametric import Lognormal
from ratewright.indication.formulas import loss_ratio_indication
from ratewright.periods import DAYS_IN_TREND_YEAR, Quarter, RatePeriod, years_between

DEFAULT_POLICIES = 27_000
FEWEST_POLICIES, MOST_POLICIES = 4_000, 1_000_000
YEARS = range(2017, 2026)
VALUATION = Quarter.parse("2025Q4")
RATE_PERIOD = RatePeriod(date(2026, 7, 1), 12, 12)
PREMIUM, VARIABLE, FIXED, ULAE, PROFIT = 8_500.0, 0.15, 0.05, 0.05, 0.05

FREQUENCY = 0.11
REPORT_SHAPE, REPORT_SCALE = 1.6, 1.9
SHARES = {"no_payment": 0.36, "expense_only": 0.36, "indemnity_only": 0.0, "indemnity_and_expense": 0.28}
CLOSING_SHAPE, CLOSING_SCALES = 1.7, np.array([1.0, 2.0, 3.0, 3.0])
INDEMNITY, EXPENSE = Lognormal(11.4, 1.1), Lognormal(9.8, 0.9)
"""For an accident on the valuation date."""
LIMIT, SEVERITY_TREND = 2_000_000.0, 0.05
STRENGTHENED_ON, STRENGTHENING = date(2024, 6, 30), 2.0


def write_demo(
    folder: Path, policies: int = DEFAULT_POLICIES, seed: int = 0, strengthening: float = STRENGTHENING
) -> Path:
    """Write `policies.csv` with that many rows, `claims.csv`, `truth.json` and `filing.toml`, and return the last."""
    start_demo(folder, policies, seed, FEWEST_POLICIES, MOST_POLICIES)
    physician, year = np.divmod(np.arange(policies), len(YEARS))
    start = np.datetime64(str(YEARS[0])) + year.astype("timedelta64[Y]")
    terms = pd.DataFrame(
        {
            "policy_id": [f"P{number:06d}" for number in physician],
            "effective_date": start.astype("datetime64[D]"),
            "expiration_date": (start + np.timedelta64(1, "Y")).astype("datetime64[D]"),
            "premium": PREMIUM,
        }
    )
    claims = _claims(terms, np.random.default_rng(seed))
    terms.to_csv(folder / "policies.csv", index=False, lineterminator="\n")
    _extract(claims, strengthening).to_csv(
        folder / "claims.csv", index=False, float_format="%.2f", lineterminator="\n"
    )
    values = {"limit": f"{LIMIT:.0f}", "variable": VARIABLE, "fixed": FIXED, "ulae": ULAE, "profit": PROFIT}
    dated = {"effective_date": RATE_PERIOD.effective_date, "trend": SEVERITY_TREND}
    truth = {"policies": policies, "seed": seed} | _truth(claims)
    return finish_demo(folder, "medical.template", values | dated, truth)


def _claims(terms: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    """Every claim to its end, reported yet or not."""
    own = terms.loc[terms.index.repeat(random.poisson(FREQUENCY, len(terms)))].reset_index(drop=True)
    size, outcome = len(own), random.choice(4, len(own), p=list(SHARES.values()))
    loss = own["effective_date"] + (own["expiration_date"] - own["effective_date"]) * random.random(size)
    report = loss + pd.to_timedelta(
        REPORT_SCALE * DAYS_IN_TREND_YEAR * random.weibull(REPORT_SHAPE, size), "D"
    )
    close = report + pd.to_timedelta(
        CLOSING_SCALES[outcome] * DAYS_IN_TREND_YEAR * random.weibull(CLOSING_SHAPE, size), "D"
    )
    level = (1 + SEVERITY_TREND) ** ((loss - pd.Timestamp(VALUATION.end)).dt.days / DAYS_IN_TREND_YEAR)
    demand = np.minimum(level * INDEMNITY.sample(random, size), LIMIT)
    return pd.DataFrame(
        {
            "claim_id": [f"C{number:07d}" for number in range(size)],
            "policy_id": own["policy_id"],
            "loss_date": loss.dt.floor("D"),
            "report_date": report.dt.floor("D"),
            "close_date": close.dt.floor("D"),
            "indemnity": (demand * (outcome >= 2)).round(2),
            "expense": (level * EXPENSE.sample(random, size) * (outcome % 2)).round(2),
            # The adjuster sees something of the claim's size, and of whether it will be lost.
            "estimate": demand * np.where(outcome >= 2, 0.4, 0.15) * random.lognormal(0, 0.6, size),
        }
    )


def _extract(claims: pd.DataFrame, strengthening: float) -> pd.DataFrame:
    """Each quarter's listing of the claims that are open, or closed in it. Payment is at closing."""
    listings = []
    for index in range(YEARS[0] * 4, VALUATION.index + 1):
        start, end = (pd.Timestamp(day) for day in (Quarter(index).start, Quarter(index).end))
        listed = claims[(claims["report_date"] <= end) & (claims["close_date"] >= start)]
        is_closed = listed["close_date"] <= end
        reserve = np.minimum(
            listed["estimate"] * (strengthening if end.date() >= STRENGTHENED_ON else 1), LIMIT
        )
        listings.append(
            listed[["claim_id", "policy_id", "loss_date", "report_date"]].assign(
                close_date=listed["close_date"].where(is_closed),
                valuation_date=end,
                status=np.where(is_closed, "closed", "open"),
                paid=listed["indemnity"] * is_closed,
                alae=listed["expense"] * is_closed,
                case_reserve=reserve * ~is_closed,
            )
        )
    rows = pd.concat(listings, ignore_index=True)
    # Two impossible claims, for the checks to catch. The book of truth.json is without them.
    early, day = (
        rows[rows["status"] == "closed"].iloc[[0, 0]].assign(paid=0.0, alae=900.0),
        pd.Timedelta(days=30),
    )
    early["claim_id"] = ["C9000001", "C9000002"]
    early["report_date"] = [early["loss_date"].iloc[0] - day, early["report_date"].iloc[0]]
    early["close_date"] = [early["close_date"].iloc[0], early["report_date"].iloc[1] - day]
    return pd.concat([rows, early])


def _truth(claims: pd.DataFrame) -> dict[str, Any]:
    today, cost = pd.Timestamp(VALUATION.end), claims["indemnity"] + claims["expense"]

    def expected_cost(years_ahead: float) -> float:
        level = (1 + SEVERITY_TREND) ** years_ahead
        indemnity = Lognormal(INDEMNITY.mu + math.log(level), INDEMNITY.sigma).limited_moment(LIMIT)
        paid = SHARES["indemnity_and_expense"]
        return FREQUENCY * (paid * indemnity + (paid + SHARES["expense_only"]) * level * EXPENSE.mean)

    future = years_between(VALUATION.end, RATE_PERIOD.average_accident_date)
    loss_ratio = expected_cost(future) * (1 + ULAE) / PREMIUM
    return {
        "quarter": str(VALUATION),
        "loss_ratio": loss_ratio,
        "needed_rate_change": loss_ratio_indication(loss_ratio, FIXED, VARIABLE, PROFIT),
        "ultimate_loss": {
            str(year): value for year, value in cost.groupby(claims["loss_date"].dt.year).sum().items()
        },
        "unpaid": cost[claims["close_date"] > today].sum(),
        "unreported_claims": int((claims["report_date"] > today).sum()),
        "next_year_loss_per_exposure": expected_cost(0.5),
        "frequency": FREQUENCY,
        "report_lag": {"shape": REPORT_SHAPE, "scale_days": REPORT_SCALE * DAYS_IN_TREND_YEAR},
        "outcomes": SHARES,
        "indemnity": vars(INDEMNITY),
        "expense": vars(EXPENSE),
        "severity_trend": SEVERITY_TREND,
    }
