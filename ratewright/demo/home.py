"""A seeded homeowners book whose right answers are known: perils, amounts of insurance, hail and hurricanes."""

from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ratewright.demo import main_lines as lines
from ratewright.demo import truth
from ratewright.demo.book import Array, Random, day_number, trended
from ratewright.demo.writing import finish_demo, start_demo, write_extract

DEFAULT_POLICIES = 200_000
_FIXED, _REINSURANCE, _VARIABLE, _ULAE, _PROFIT = 0.06, 0.04, 0.2, 0.05, 0.06
_RATE, _USUAL_AMOUNT, _INFLATION = 1300.0, 250_000, 0.03
_FEE, _MINIMUM, _EACH_ADDITIONAL = 25, 750, 0.021
_AMOUNTS = np.array([75_000, 100_000, 150_000, 200_000, 250_000, 300_000, 400_000, 500_000, 600_000])
_CURVE = np.round((_AMOUNTS / _USUAL_AMOUNT) ** 0.7, 3)
_CHANGES = ((date(2020, 7, 1), 0.05), (date(2023, 1, 1), 0.08), (date(2024, 10, 1), 0.07))
_FACTORS: dict[str, lines._Levels] = {
    "territory": {"Inland": (0.5, 1.0, 1.0), "Metro": (0.3, 1.15, 1.1), "Coast": (0.2, 0.95, 1.45)},
    "construction": {"Frame": (0.6, 1.0, 1.0), "Masonry": (0.4, 0.85, 0.9)},
}
_PERILS = {
    "fire": (0.004, 42_000, 1.2, 0.04, 110),
    "water": (0.022, 8_000, 0.9, 0.07, 50),
    "wind": (0.014, 5_000, 0.8, 0.05, 40),
    "theft": (0.007, 3_000, 0.8, 0.01, 30),
    "liability": (0.0015, 20_000, 1.2, 0.06, 320),
}
"""Each one's frequency; the mean, spread and trend of its sizes in a home of the usual amount; and its pace."""
_HAIL_RATIO, _HAIL_YEARS = 0.00035, 30
"""The long-run cost of hail over the amount of insurance, and the years of its history."""
_HURRICANE = {"Inland": 10.0, "Metro": 40.0, "Coast": 520.0}
"""A model's average annual loss for one home, in the middle of the latest year."""
_LATEST = day_number(date(truth.VALUATION.end.year, 7, 2))


def write_demo(folder: Path, policies: int = DEFAULT_POLICIES, seed: int = 0) -> Path:
    """Write so many policy terms, their claims, a history of hail and a hurricane model. Returns the config's path."""
    start_demo(folder, policies, seed, 2_000, 5_000_000)
    random, (written, accident) = np.random.default_rng(seed), lines._future(12)
    homes = lines._terms(policies, 12, random)
    holder = homes["policy_id"].to_numpy()
    for name, levels in _FACTORS.items():
        homes[name] = lines._drawn(levels, holder, random)
    worth = random.lognormal(-0.06, 0.35, holder.max() + 1)[holder]
    inflated = trended(_INFLATION, homes["effective_date"].to_numpy())
    # Costs, and premiums, rise more slowly than the amount of insurance.
    scale, risk = worth**0.7, lines._relativity(homes, _FACTORS, lines._TRUE)
    homes["sum_insured"] = np.round(_USUAL_AMOUNT * worth * inflated, -2).astype(int)
    homes["premium"] = lines._as_written(_premium(homes, homes["sum_insured"]), homes, _CHANGES)
    claims, cost = [], 0.0
    for peril, (frequency, mean, sigma, trend, pace) in _PERILS.items():
        events = lines._events(homes, frequency * risk, random)
        size = scale[events["row"]] * lines._drawn_sizes(mean, sigma, trend, events["loss"], random)
        claims.append(events.assign(peril=peril, size=size, pace=pace))
        cost += (
            frequency * mean * float(trended(trend, accident) * (risk * scale).sum()) * (1 + truth.ALAE_RATIO)
        )
    listed = pd.concat([*claims, *_storms(homes, risk, scale, random)], ignore_index=True).sort_values(
        "loss", ignore_index=True
    )
    write_extract(folder / "policies.csv", homes, truth.BASE_DATE, ())
    extract = lines._claim_rows(
        listed.assign(claim_id=listed.index + 1), homes, [], ["peril", "catastrophe"], random
    )
    write_extract(folder / "claims.csv", extract, truth.BASE_DATE, ())
    _write_catastrophe_files(folder, homes, random)
    _write_manual(folder)
    cost += _HAIL_RATIO * _USUAL_AMOUNT * float(worth.sum() * trended(_INFLATION, written))
    cost += homes["territory"].map(_HURRICANE).astype(float).sum() * float(
        trended(_INFLATION, accident - _LATEST)
    )
    ratio = (
        cost
        * (1 + _ULAE)
        / float(_premium(homes, _USUAL_AMOUNT * worth * trended(_INFLATION, written)).sum())
    )
    settings = {
        "effective_date": truth.RATE_PERIOD.effective_date,
        "rate_changes": lines._history(_CHANGES),
        "inflation": _INFLATION,
    }
    provisions = {
        "variable": _VARIABLE,
        "fixed": _FIXED,
        "reinsurance": _REINSURANCE,
        "ulae": _ULAE,
        "profit": _PROFIT,
    }
    known = {
        "policies": policies,
        "seed": seed,
        "quarter": str(truth.VALUATION),
        "trend": {n: own[3] for n, own in _PERILS.items()},
    }
    needed = lines._needed(ratio, _FIXED + _REINSURANCE, _VARIABLE, _PROFIT)
    return finish_demo(folder, "home.template", settings | provisions, known | needed)


def _premium(homes: pd.DataFrame, amounts: Any) -> Array:
    curve = (
        np.interp(amounts, _AMOUNTS, _CURVE)
        + _EACH_ADDITIONAL * np.maximum(amounts - _AMOUNTS[-1], 0) / 10_000
    )
    return np.asarray(
        np.maximum(lines._to(_RATE * lines._relativity(homes, _FACTORS, lines._RATED) * curve, 1), _MINIMUM)
        + _FEE
    )


def _write_manual(folder: Path) -> None:
    factors = [f"{factor:.3f}" for factor in (*_CURVE, _EACH_ADDITIONAL)]
    amounts = pd.DataFrame({"amount": [*_AMOUNTS, "Each additional 10,000"], "factor": factors})
    values = {"rate": _RATE, "fee": _FEE, "minimum": _MINIMUM, "since": _CHANGES[-1][0]}
    tables = {name: lines._table(name, levels) for name, levels in _FACTORS.items()}
    lines._write_manual(folder, "home", values, amounts=amounts, **tables)


def _storms(homes: pd.DataFrame, risk: Array, scale: Array, random: Random) -> list[pd.DataFrame]:
    """Hail in most years, which falls on the homes as their other losses do, and one hurricane."""
    days = {
        "hail": [date(year, 5, 10 + year % 17) for year in (2019, 2020, 2022, 2023, 2025)],
        "hurricane": [date(2021, 9, 2)],
    }
    storms = []
    for peril, own in days.items():
        for day in own:
            chance = (
                random.gamma(2, 0.007) * risk
                if peril == "hail"
                else 0.15 * (homes["territory"] == "Coast").to_numpy()
            )
            hit = lines._storm(homes, day, chance, random)
            size = scale[hit["row"]] * lines._drawn_sizes(9_000, 0.7, _INFLATION, hit["loss"], random)
            storms.append(
                hit.assign(peril=peril, size=size, pace=45, catastrophe=f"{peril.upper()}-{day.year}")
            )
    return storms


def _write_catastrophe_files(folder: Path, homes: pd.DataFrame, random: Random) -> None:
    """The history of hail is a wider book's, and is scaled so that its mean is the true one."""
    years = np.arange(_HAIL_YEARS) + truth.VALUATION.end.year + 1 - _HAIL_YEARS
    ratios, insured = random.gamma(0.8, 1, _HAIL_YEARS), np.round(2e10 * 1.05 ** np.arange(_HAIL_YEARS))
    losses = np.round(ratios / ratios.mean() * _HAIL_RATIO * insured)
    history = pd.DataFrame({"year": years, "catastrophe_loss": losses, "amount_of_insurance_years": insured})
    history.astype("int64").to_csv(folder / "hail.csv", index=False)
    in_force = homes["territory"][
        (homes["effective_date"] <= _LATEST) & (homes["expiration_date"] > _LATEST)
    ].value_counts()
    rows = [(name, round(cost * in_force[name]), in_force[name]) for name, cost in _HURRICANE.items()]
    pd.DataFrame(rows, columns=["territory", "annual_loss", "exposure"]).to_csv(
        folder / "hurricane.csv", index=False
    )
