"""A small book of three coverages on cars, in both layouts, and the settings in which they differ."""

from datetime import date

import numpy as np

from tests.support import YEARS, claim, developing_claims, policy, write_book

RATES = {"BI": 600, "PD": 300, "COLL": 400}
COMMON = {
    "policies": {"risk": ["car"]},
    "development": {"method": "chain_ladder"},
    "classification": {"factors": ["zone"]},
    "credibility": {"full_standard": 200},
    "rating": {},
}
OWN = {
    "BI": {
        "trend": {"loss": 0.06},
        "large_losses": {"cap": 2500},
        "premium": {"rate_changes": [{"date": date(2021, 7, 1), "change": 0.1}]},
    },
    "PD": {"expenses": {"variable": 0.25}, "development": {"tail": 1.02}},
    "COLL": {"classification": {"factors": ["zone", "age"], "bands": {"age": [5]}}},
}


def cars():
    """Forty policies a year. Every fourth has a second car, and a first car of theirs has no collision cover."""
    return [
        policy(f"P{n}", year, car=car, zone="AB"[n % 2], age=(n * 7 + car) % 11)
        | {
            name: rate * (1 + n % 2 / 4) * (name != "COLL" or n % 4 > 0 or car == 2)
            for name, rate in RATES.items()
        }
        for year in YEARS
        for n in range(40)
        for car in ((1, 2) if n % 4 == 0 else (1,))
    ]


def rows_of(name, of_cars=None):
    return [
        {key: value for key, value in car.items() if key not in RATES}
        | {"coverage": name, "premium": car[name]}
        for car in of_cars or cars()
        if car[name]
    ]


def claims_of(name):
    """One accident has one number under each of its coverages."""
    sizes = np.random.default_rng(list(RATES).index(name)).lognormal(-0.3, 0.6, 60).round(2)
    numbers = {
        number: place
        for place, number in enumerate(dict.fromkeys(row["claim_id"] for row in developing_claims()))
    }
    return [
        row
        | {"coverage": name, "car": 2 if int(row["policy_id"][1:]) % 4 == 0 else 1}
        | {key: round(row[key] * sizes[numbers[row["claim_id"]]], 2) for key in ("paid", "case_reserve")}
        for row in developing_claims()
    ]


def all_rows():
    return [row for name in RATES for row in rows_of(name)], [
        row for name in RATES for row in claims_of(name)
    ]


def write_coverages(folder, policy_rows=None, claim_rows=None, coverages=OWN, **settings):
    policies, claims = all_rows()
    return write_book(
        folder, policy_rows or policies, claim_rows or claims, **COMMON | settings, coverages=coverages
    )


def one_claim(coverage, policy_id="P1", car=1, paid=500):
    valued = {"valuation_date": date(2023, 12, 31), "case_reserve": 0, "coverage": coverage, "car": car}
    return claim(f"X-{coverage}", policy_id, date(2023, 11, 5), paid, **valued)
