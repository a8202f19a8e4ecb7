"""A seeded personal auto book whose right answers are known: six-month policies, several vehicles, six coverages."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ratewright.demo import main_lines as lines
from ratewright.demo import truth
from ratewright.demo.book import Array, Random, day_number, trended
from ratewright.demo.writing import finish_demo, start_demo, write_extract

DEFAULT_POLICIES = 100_000
_ACCIDENTS, _FREQUENCY_TREND, _HAIL_LOAD = 0.11, -0.01, 0.12
_FIXED, _VARIABLE, _ULAE, _PROFIT = 0.07, 0.17, 0.06, 0.05
_FACTORS: dict[str, lines._Levels] = {
    "territory": {"Rural": (0.25, 0.8, 0.88), "Suburbs": (0.5, 1.0, 1.0), "City": (0.25, 1.4, 1.25)},
    "driver_age": {
        "Under 25": (0.12, 1.8, 1.6),
        "25 to 64": (0.68, 1.0, 1.0),
        "65 and over": (0.2, 0.9, 0.95),
    },
}
_BASIC_LIMIT, _MULTI_CAR_DISCOUNT = 50_000, 0.04
_LIMITS: lines._Levels = {"50000": (0.45, 1.0, 1.0), "100000": (0.35, 1.0, 1.15), "300000": (0.2, 1.0, 1.3)}
_DEDUCTIBLES: lines._Levels = {"250": (0.2, 1.0, 1.07), "500": (0.55, 1.0, 1.0), "1000": (0.25, 1.0, 0.87)}
_LIABILITY = ((date(2021, 1, 1), 0.05), (date(2023, 7, 1), 0.09), (date(2025, 1, 1), 0.06))
_DAMAGE = ((date(2022, 7, 1), 0.08), (date(2024, 4, 1), 0.07))
_HAIL_DAYS = (date(2020, 5, 19), date(2023, 6, 14))


@dataclass(frozen=True)
class _Coverage:
    bought: float
    """The share of vehicles that have it."""
    chance: float
    """That an accident gives a claim under it."""
    mean: float
    sigma: float
    trend: float
    pace: float
    rate: float
    """For six months, at the base levels and today's rates."""
    changes: lines._Changes
    terms: str = ""
    """Its limit or its deductible, if the policyholder chooses one."""
    limit: float = np.inf
    salvage: float = 0.0
    fee: float = 0.0


_COVERAGES = {
    "BI": _Coverage(1.0, 0.17, 15_000, 1.2, 0.06, 300, 255, _LIABILITY, "limit"),
    "PD": _Coverage(1.0, 0.55, 4_000, 0.8, 0.05, 50, 250, _LIABILITY, limit=100_000, fee=12),
    "MED": _Coverage(0.6, 0.16, 3_000, 0.9, 0.04, 120, 44, _LIABILITY, limit=10_000),
    "UM": _Coverage(0.8, 0.02, 15_000, 1.2, 0.06, 300, 29, _LIABILITY, "limit"),
    "COLL": _Coverage(0.75, 0.7, 4_500, 0.8, 0.045, 25, 262, _DAMAGE, "deductible", salvage=0.15, fee=12),
    "COMP": _Coverage(0.8, 0.6, 1_900, 1.0, 0.04, 20, 112, _DAMAGE, "deductible", fee=5),
}
_TERMS = {"limit": _LIMITS, "deductible": _DEDUCTIBLES}


def write_demo(folder: Path, policies: int = DEFAULT_POLICIES, seed: int = 0) -> Path:
    """Write so many policy terms, with a row for each vehicle and coverage, and return the config's path."""
    start_demo(folder, policies, seed, 2_000, 2_000_000)
    random = np.random.default_rng(seed)
    cars, car = lines._with_risks(lines._terms(policies, 6, random), "vehicle", (0.5, 0.36, 0.14), random)
    for name, levels in (_FACTORS | _TERMS).items():
        cars[name] = lines._drawn(
            levels, cars["policy_id"].to_numpy() if name in ("territory", "limit") else car, random
        )
    middle = (cars["effective_date"] + cars["expiration_date"]).to_numpy() / 2
    risk = _ACCIDENTS / 2 * lines._relativity(cars, _FACTORS, lines._TRUE)
    # One accident may give claims under several coverages, with one number. Comprehensive has its own.
    crashes, others = (
        lines._events(cars, risk * trended(_FREQUENCY_TREND, middle), random) for _ in range(2)
    )
    crashes["claim_id"], others["claim_id"] = crashes.index + 1, others.index + 1 + len(crashes)
    rows, claims, truths = [], [], {}
    has_several = cars.groupby(["policy_id", "effective_date"])["vehicle"].transform("size").to_numpy() > 1
    for name, coverage in _COVERAGES.items():
        is_covered = (random.random(car.max() + 1) < coverage.bought)[car]
        premium = (
            coverage.rate
            * lines._relativity(cars, _FACTORS, lines._RATED)
            * (1 - _MULTI_CAR_DISCOUNT * has_several)
        )
        charged = premium * (
            lines._relativity(cars, {coverage.terms: _TERMS[coverage.terms]}, lines._RATED)
            if coverage.terms
            else 1
        )
        charged = lines._to(charged, 0.01) + coverage.fee
        unused = {column: cars[column].where(cars.index < 0) for column in _TERMS if column != coverage.terms}
        written = lines._as_written(charged, cars, coverage.changes)
        rows.append(cars.assign(**unused, coverage=_named(name, len(cars)), premium=written)[is_covered])
        events = others if name == "COMP" else crashes
        events = events[is_covered[events["row"]] & (random.random(len(events)) < coverage.chance)]
        if name == "COMP":
            chance = 0.03 * is_covered * risk / risk.mean()
            events = pd.concat([events, _hail(cars, chance, len(crashes) + len(others), random)])
        claims.append(_claims(events, cars, coverage, random).assign(coverage=name))
        cost = (risk * _cost(cars, coverage))[is_covered].sum() * (1 + _HAIL_LOAD * (name == "COMP"))
        # Liability is indicated at the basic limit.
        ratio = cost * (1 + _ULAE) / (premium if coverage.terms == "limit" else charged)[is_covered].sum()
        in_force = is_covered & (cars["expiration_date"] > day_number(truth.VALUATION.end))
        truths[name] = lines._needed(ratio, _FIXED, _VARIABLE, _PROFIT) | {
            "premium_in_force": 2 * charged[in_force].sum()
        }
    write_extract(folder / "policies.csv", pd.concat(rows).sort_index(kind="stable"), truth.BASE_DATE, ())
    extract = lines._claim_rows(
        pd.concat(claims, ignore_index=True), cars, ["vehicle"], ["coverage", "catastrophe"], random
    )
    write_extract(folder / "claims.csv", extract, truth.BASE_DATE, ())
    _write_manual(folder)
    return finish_demo(folder, "auto.template", _settings(), _truth(policies, seed, truths))


def _write_manual(folder: Path) -> None:
    values = {
        key: ", ".join(f"{name} = {getattr(own, key)}" for name, own in _COVERAGES.items())
        for key in ("rate", "fee")
    }
    tables = {name: lines._table(name, levels, list(_COVERAGES)) for name, levels in _FACTORS.items()}
    tables |= {
        f"{key}s": lines._table(key, levels, [name for name, own in _COVERAGES.items() if own.terms == key])
        for key, levels in _TERMS.items()
    }
    lines._write_manual(
        folder, "auto", values | {"discount": _MULTI_CAR_DISCOUNT, "since": _LIABILITY[-1][0]}, **tables
    )


def _named(name: str, rows: int) -> pd.Categorical:
    return pd.Categorical.from_codes(np.full(rows, list(_COVERAGES).index(name), np.int8), list(_COVERAGES))


def _amounts(cars: pd.DataFrame, column: str) -> Array:
    return np.array(list(map(float, _TERMS[column])))[cars[column].cat.codes]


def _hail(cars: pd.DataFrame, chance: Array, numbered: int, random: Random) -> pd.DataFrame:
    storms = [
        lines._storm(cars, day, chance, random).assign(catastrophe=f"HAIL-{day.year}") for day in _HAIL_DAYS
    ]
    hit = pd.concat(storms, ignore_index=True)
    return hit.assign(claim_id=hit.index + 1 + numbered)


def _claims(events: pd.DataFrame, cars: pd.DataFrame, coverage: _Coverage, random: Random) -> pd.DataFrame:
    size = lines._drawn_sizes(coverage.mean, coverage.sigma, coverage.trend, events["loss"], random)
    if coverage.terms == "deductible":
        size -= _amounts(cars, "deductible")[events["row"]]
    most = _amounts(cars, "limit")[events["row"]] if coverage.terms == "limit" else coverage.limit
    salvage = 3 * coverage.salvage * (random.random(len(events)) < 1 / 3)
    return events.assign(size=np.minimum(size, most), most=most, pace=coverage.pace, salvage=salvage)[
        size > 0
    ]


def _cost(cars: pd.DataFrame, coverage: _Coverage) -> Array:
    """Of an accident under the new rates, with ALAE and net of salvage. That of a limit is on the whole claim."""
    day = lines._future(6)[1]
    sizes = lines._sizes(coverage.mean, coverage.sigma, coverage.trend, day)
    if coverage.terms == "deductible":
        paid = whole = sizes.mean - sizes.limited_mean(_amounts(cars, "deductible"))
    elif coverage.terms == "limit":
        paid, whole = sizes.limited_mean(_BASIC_LIMIT), sizes.limited_mean(_amounts(cars, "limit"))
    else:
        paid = whole = sizes.limited_mean(coverage.limit)
    net = paid * (1 - coverage.salvage) + truth.ALAE_RATIO * whole
    return np.asarray(coverage.chance * trended(_FREQUENCY_TREND, day) * net)


def _settings() -> dict[str, Any]:
    return {
        "effective_date": truth.RATE_PERIOD.effective_date,
        "liability": lines._history(_LIABILITY),
        "damage": lines._history(_DAMAGE),
        "basic_limit": _BASIC_LIMIT,
        "limit_factors": ", ".join(f"{limit} = {own[lines._RATED]}" for limit, own in _LIMITS.items()),
        "hail_load": _HAIL_LOAD,
    } | {"variable": _VARIABLE, "fixed": _FIXED, "ulae": _ULAE, "profit": _PROFIT}


def _truth(policies: int, seed: int, coverages: dict[str, dict[str, float]]) -> dict[str, Any]:
    weights = [own["premium_in_force"] for own in coverages.values()]
    ratio = float(np.average([own["loss_ratio"] for own in coverages.values()], weights=weights))
    heading = {"policies": policies, "seed": seed, "quarter": str(truth.VALUATION)}
    known = {"coverages": coverages, "relativities": lines._relativities(_FACTORS)}
    return heading | lines._needed(ratio, _FIXED, _VARIABLE, _PROFIT) | known
