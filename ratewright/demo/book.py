"""Simulates policies and claims, a batch at a time. Days are counted from `BASE_DATE`."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtri

from ratewright.demo import truth
from ratewright.periods import DAYS_IN_TREND_YEAR, Quarter
from ratewright.premium.on_level import RateHistory

Array = NDArray[np.float64]
Random = np.random.Generator


def day_number(day: date) -> int:
    return (day - truth.BASE_DATE).days


_NEW_YEARS = np.array([day_number(date(truth.FIRST_YEAR + k, 1, 1)) for k in range(truth.YEARS + 2)])
_QUARTER_ENDS = np.array(
    [day_number(Quarter(k).end) for k in range(truth.FIRST_YEAR * 4, truth.VALUATION.index + 1)]
)
_HISTORY = RateHistory.of(truth.RATE_CHANGES)


def trended(rate: float, days: Array | NDArray[np.int64] | int) -> Array:
    return np.asarray((1 + rate) ** (np.asarray(days) / DAYS_IN_TREND_YEAR))


@dataclass(frozen=True, eq=False)
class Batch:
    policies: pd.DataFrame
    claims: pd.DataFrame
    future_loss: float
    future_premium: float
    """What these policies would cost, and pay at current rates, if all were written under the new rates."""


def simulate(rows: int, first_policy: int, first_claim: int, random: Random) -> Batch:
    policies = _policies(rows, random)
    policies["policy"] += first_policy
    relativity = {
        kind: np.prod(
            [
                np.array([getattr(level, kind) for level in f.levels.values()])[policies[name]]
                for name, f in truth.FACTORS.items()
            ],
            axis=0,
        )
        for kind in ("frequency", "severity", "rated")
    }
    start = policies["start"].to_numpy()
    manual = truth.BASE_PREMIUM * relativity["rated"] * random.uniform(0.92, 1.08, rows)
    level = _HISTORY.current_level / _HISTORY.factor_when_written(start + truth.BASE_DATE.toordinal())
    policies["premium"] = manual * level * trended(truth.PREMIUM_TREND, start)
    policies["sum_insured"] = np.round(18_000 * relativity["severity"] * random.lognormal(0, 0.35, rows), -2)

    claims = pd.concat([_accidents(policies, relativity, random), _hail(policies, random)], ignore_index=True)
    claims["claim"] = first_claim + np.arange(len(claims))
    accident, written = map(
        day_number, (truth.RATE_PERIOD.average_accident_date, truth.RATE_PERIOD.average_written_date)
    )
    cost = truth.BASE_FREQUENCY * (1 - truth.NO_PAYMENT_SHARE) * truth.MEAN_SEVERITY * (1 + truth.ALAE_RATIO)
    cost *= float(trended(truth.FREQUENCY_TREND, accident) * trended(truth.SEVERITY_TREND, accident))
    return Batch(
        policies,
        _valuations(claims, random),
        cost * float((relativity["frequency"] * relativity["severity"]).sum()),
        float(manual.sum() * _HISTORY.current_level * trended(truth.PREMIUM_TREND, written)),
    )


def _policies(rows: int, random: Random) -> pd.DataFrame:
    """Each place in the book renews yearly from when it opens. A policyholder who lapses is replaced."""
    places = rows // 4 + truth.YEARS
    size = np.log(random.uniform(1e-12, 1, places)) / np.log1p(truth.GROWTH) + truth.YEARS
    opens = np.where(size > 1, size, random.uniform(0, 1, places))
    first_year = np.minimum(opens.astype(int), truth.YEARS - 1)
    terms = truth.YEARS - first_year
    place = np.repeat(np.arange(places), terms)[:rows]
    renewal = np.arange(rows) - (np.cumsum(terms) - terms)[place]
    year, day = first_year[place] + renewal, (opens[place] % 1 * 365).astype(int)
    holder = np.cumsum((renewal == 0) | (random.random(rows) < truth.LAPSE_RATE)) - 1

    def anniversary(years: NDArray[np.int64]) -> NDArray[np.int64]:
        is_leap = np.diff(_NEW_YEARS)[years] == 366
        return _NEW_YEARS[years] + day + (is_leap & (day >= 59))

    table = pd.DataFrame({"policy": holder, "start": anniversary(year), "end": anniversary(year + 1)})
    trait = random.standard_normal(holder[-1] + 1)
    for name, factor in truth.FACTORS.items():
        score = factor.loading * trait + np.sqrt(1 - factor.loading**2) * random.standard_normal(len(trait))
        cuts = ndtri(np.cumsum([level.share for level in factor.levels.values()])[:-1])
        table[name] = np.searchsorted(cuts, score)[holder]
    return table


def _accidents(policies: pd.DataFrame, relativity: dict[str, Array], random: Random) -> pd.DataFrame:
    start, end = policies["start"].to_numpy(), policies["end"].to_numpy()
    rate = truth.BASE_FREQUENCY * relativity["frequency"] * trended(truth.FREQUENCY_TREND, (start + end) / 2)
    row = np.repeat(np.arange(len(policies)), random.poisson(rate))
    count, day = len(row), random.integers(start[row], end[row])
    severity = relativity["severity"][row]
    is_large = random.random(count) < truth.LARGE_SHARE * severity
    body = truth.BODY_MEAN * severity / (1 - truth.LARGE_SHARE * severity)
    body = body * random.lognormal(-(truth.BODY_SIGMA**2) / 2, truth.BODY_SIGMA, count)
    size = np.where(is_large, truth.LARGE_FROM * (1 + random.pareto(truth.LARGE_ALPHA, count)), body)
    return pd.DataFrame(
        {
            "policy": policies["policy"].to_numpy()[row],
            "loss": day,
            "size": size * trended(truth.SEVERITY_TREND, day),
            "is_paid": random.random(count) >= truth.NO_PAYMENT_SHARE,
            "is_large": is_large,
            "is_hail": False,
        }
    )


def _hail(policies: pd.DataFrame, random: Random) -> pd.DataFrame:
    day, territory = (
        day_number(truth.HAIL_DATE),
        list(truth.FACTORS["territory"].levels).index(truth.HAIL_TERRITORY),
    )
    exposed = policies["policy"][
        (policies["territory"] == territory) & (policies["start"] <= day) & (policies["end"] > day)
    ]
    hit = exposed.to_numpy()[random.random(len(exposed)) < truth.HAIL_FREQUENCY]
    sizes = random.gamma(3, truth.BODY_MEAN / 2, len(hit))
    return pd.DataFrame(
        {"policy": hit, "loss": day, "size": sizes, "is_paid": True, "is_large": False, "is_hail": True}
    )


def _valuations(claims: pd.DataFrame, random: Random) -> pd.DataFrame:
    """A row at each quarter's end while a claim is open, and one when it has closed. Reserves start low.

    A claim may come with its day of `report`, and with a `pace`: about two thirds of the days that it stays open.
    """
    count, is_large = len(claims), claims["is_large"].to_numpy()
    lag = random.exponential(np.where(random.random(count) < 0.12, 170, 12))
    if "report" not in claims:
        claims = claims.assign(report=claims["loss"] + np.minimum(lag, 900).astype(int))
    report = claims["report"].to_numpy()
    open_for = np.clip(random.gamma(1.6, claims.get("pace", np.where(is_large, 480, 130))), 1, 1500)
    first = np.searchsorted(_QUARTER_ENDS, report)
    listed = np.minimum(np.searchsorted(_QUARTER_ENDS, report + open_for) + 1, len(_QUARTER_ENDS)) - first
    row = np.repeat(np.arange(count), listed)
    valuation = _QUARTER_ENDS[first[row] + np.arange(len(row)) - (np.cumsum(listed) - listed)[row]]
    progress = np.minimum((valuation - report[row]) / open_for[row], 1.0)
    rows = claims.iloc[row].reset_index(drop=True)
    size, is_open = rows["size"].to_numpy(), progress < 1
    opening = np.where(is_large, 0.5, 0.75) * random.lognormal(-0.045, 0.3, count)
    estimate = size * (opening[row] + (1 - opening[row]) * np.floor(3 * progress) / 3)
    paid = size * rows["is_paid"].to_numpy() * np.where(is_open, 0.6 * np.floor(4 * progress) / 4, 1.0)
    case = np.where(is_open, np.maximum(estimate - paid, 0.05 * size), 0.0)
    return rows.assign(
        valuation=valuation, paid=paid, case_reserve=case, alae=truth.ALAE_RATIO * paid, is_open=is_open
    )
