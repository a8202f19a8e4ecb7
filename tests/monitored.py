"""Large simulated books, summed as a run sums them, with the filing that their first years give."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from ratewright.development.factors import plain_pattern
from ratewright.development.triangle import yearly_triangle
from ratewright.monitoring.history import _Filed, _History
from ratewright.monitoring.losses import _loss_readings
from ratewright.periods import Calendar, Quarter
from ratewright.trend.credibility import _slope_error
from ratewright.trend.exponential import fit_exponential

FIRST, FILED, TREND, CAP = Quarter.parse("2017Q1"), Quarter.parse("2024Q4"), 0.04, 40_000


@dataclass
class Book:
    quarters: pd.DataFrame
    changes: pd.DataFrame
    spread: float

    def readings(self, filed, quarters_since, false_alarms=0.08):
        now = FILED.shifted(quarters_since)
        changes = self.changes[self.changes["valuation_quarter"] <= now.index]
        history = _History.of(self.quarters, changes, now, lambda _: True)
        sizes = pd.DataFrame(
            [{"claim_count": 1, "claims_with_cost": 1, "capped_loss": 1.0, "capped_squares": self.spread}]
        )
        return _loss_readings(history, filed, changes, sizes, lambda _: True, false_alarms)

    def signals_in_a_year(self, filed):
        return {r.measure for since in (1, 2, 3, 4) for r in self.readings(filed, since) if r.is_signal}

    def filing(self, is_fitted=True):
        """Five years by chain ladder. Its trend is fitted to them, or else selected at the true one."""
        calendar, years = Calendar(FILED, 12), list(range(2020, 2025))
        exposure = self.quarters.groupby(self.quarters["quarter"] // 4)["exposure"].sum()[years].to_numpy()
        latest, cdf = {}, {}
        for measure in ("incurred", "count"):
            triangle = yearly_triangle(self.changes, measure, calendar, 2017, 12, lambda _: True)
            latest[measure], cdf[measure] = (
                triangle.latest[-5:],
                plain_pattern(triangle).cdf(triangle.latest_ages)[-5:],
            )
        ultimate = latest["incurred"] * cdf["incurred"]
        fit = fit_exponential(years, ultimate / exposure)
        error = _slope_error(years, fit.standard_error, self.spread / latest["count"])
        rate = fit.rate if is_fitted else TREND
        experience = pd.DataFrame(
            {
                "year": years,
                "age": [calendar.age(year) for year in years],
                "accident_date": [date(year, 7, 1).isoformat() for year in years],
                "exposure": exposure,
                "on_level_premium": 500 * exposure,
                "weight": exposure / exposure.sum(),
                "claim_count": latest["count"],
                "count_cdf": cdf["count"],
                "incurred_cdf": cdf["incurred"],
                "ultimate_loss": ultimate,
            }
        )
        indicated = {
            "loss": {"error": error, "standard_error": fit.standard_error},
            "premium": {"standard_error": 0},
        }
        trend = {
            "loss": rate,
            "projected_loss": rate,
            "premium": 0.0,
            "projected_premium": 0.0,
            "indicated": indicated,
        }
        return _Filed(
            {
                "quarter": str(FILED),
                "period": {"year_end_month": 12},
                "experience": experience.to_dict("records"),
                "trend": trend,
                "settings": {},
                "defaults_used": [f"trend.loss = {rate}"] * is_fitted,
            }
        )


def simulate(claims, seed, *, frequency_jump=0.0, severity_jump=0.0, weather=0.0, strengthening=0.0):
    """About so many claims a year, with seasons, growth, late reports and first estimates that are low and rough.

    A jump is added to the yearly trend from the filing's valuation on. `weather` is the deviation of a factor on
    each quarter's frequency, and `strengthening` is added to every estimate that is revised after the filing.
    """
    random, quarters = np.random.default_rng(seed), np.arange(FIRST.index, FILED.index + 5)
    time = (quarters - FILED.index - 0.5) / 4
    since, exposure = np.maximum(time, 0), claims / 4 / 0.1 * 1.03**time
    rate = (
        0.1
        * 0.99**time
        * (1 + 0.1 * np.cos(np.pi * quarters / 2))
        * (1 + frequency_jump / (1 + TREND)) ** since
    )
    place = np.repeat(
        np.arange(len(quarters)), random.poisson(exposure * rate * random.normal(1, weather, len(time)))
    )
    level = ((1 + TREND) / 0.99) ** time * (1 + severity_jump / (1 + TREND)) ** since
    final = level[place] * np.minimum(random.lognormal(7.6, 1.0, len(place)), CAP)
    first = 0.8 * final * random.lognormal(-0.045, 0.3, len(place))
    reported = place + random.geometric(0.75, len(place)) - 1
    settled = reported + random.geometric(0.3, len(place))
    revision = final * (1 + strengthening * (settled > FILED.index - FIRST.index)) - first

    def summed(when, amounts):
        cells = place * 200 + np.minimum(when, 199)
        return np.bincount(cells, amounts, len(quarters) * 200)

    origin, valuation = np.divmod(np.arange(len(quarters) * 200), 200)
    changes = pd.DataFrame(
        {
            "origin_quarter": FIRST.index + origin,
            "valuation_quarter": FIRST.index + valuation,
            "incurred": summed(reported, first) + summed(settled, revision),
            "count": summed(reported, None),
        }
    )
    table = {"quarter": quarters, "exposure": exposure, "on_level_premium": 500 * exposure}
    sizes = final / level[place]
    return Book(
        pd.DataFrame(table | {"benefits": 1.0, "is_left_out": False}),
        changes[(valuation >= origin) & (valuation < len(quarters))],
        float((sizes**2).mean() / sizes.mean() ** 2),
    )
