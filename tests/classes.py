"""Books whose classes' true costs are known."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
from scipy.special import xlogy

from tests.audits import book
from tests.support import YEARS, build, claim, policy, write_config, write_csv

NO_FIXED = {"variable": 0.25, "fixed": 0.0}


def exact(classes, years=YEARS):
    """A class is its levels, with `count` policies a year at `premium`. Every other has a claim of twice `cost`."""
    policies, claims = [], []
    for number, own in enumerate(classes):
        levels = {key: value for key, value in own.items() if key not in ("count", "premium", "cost")}
        for year in years:
            for n in range(own["count"]):
                policies.append(policy(name := f"P{number}-{n}", year, own.get("premium", 1000), **levels))
                if n % 2 == 0 and own["cost"]:
                    day = date(year, 1, 1) + timedelta((n * 37 + number * 11) % 365)
                    claims.append(claim(f"C{year}-{name}", name, day, 2 * own["cost"]))
    return policies, claims


def write_plan(folder, base_rate, name="plan.csv", combine=None, fee=None, **tables):
    rows = [
        {"factor": "(base rate)", "level": "", "relativity": base_rate},
        *[{"factor": "(fee)", "relativity": fee}] * bool(fee),
    ]
    rows += [
        {"factor": factor, "level": level, "relativity": value, "combine": combine}
        for factor, table in tables.items()
        for level, value in table.items()
    ]
    return write_csv(folder / name, rows).name


def rated(folder, policies, claims, factors, **settings):
    settings = {"expenses": NO_FIXED} | settings
    return book(
        folder,
        policies,
        claims,
        "2023Q4",
        classification={"factors": factors} | settings.pop("classification", {}),
        **settings,
    )


def column(results, factor, key="indicated"):
    return {level: row[key] for level, row in results["relativities"][factor].items()}


def swing(results):
    """The furthest that any policy's change is from the book's."""
    order = results["rate_order"]
    return max(
        abs((1 + order[end]) / (1 + order["change"]) - 1) for end in ("largest_change", "smallest_change")
    )


def drawn(risks, rates, sizes, random, years=YEARS):
    """The same risks each year, with Poisson claims. `sizes` gives the amounts for these rows of `risks`."""
    policies, claims = [], []
    for year in years:
        policies += [policy(f"P{n}", year, **row) for n, row in enumerate(risks.to_dict("records"))]
        who = np.repeat(np.arange(len(risks)), random.poisson(rates))
        days = random.integers(0, 365, len(who))
        claims += [
            claim(f"C{year}-{k}", f"P{n}", date(year, 1, 1) + timedelta(int(day)), round(amount, 2))
            for k, (n, day, amount) in enumerate(zip(who, days, sizes(who), strict=True))
            if amount > 0
        ]
    return policies, claims


def thin_levels(folder, seed, spread, count=1500):
    """A book of about 1,100 claims in 30 uneven territories and 5 ages, whose plan is off by `spread` in each level.

    Returns its rows, and a function that gives a plan's error: the root mean square of log premium over cost.
    """
    random = np.random.default_rng([seed, round(100 * spread)])
    weights = 1 / np.arange(1, 31) ** 1.2
    zone = np.r_[np.arange(30), random.choice(30, count - 30, p=weights / weights.sum())]
    age = np.clip(np.round(random.normal(1.5 + zone / 20, 1.2)), 0, 4).astype(int)
    codes, plan, truth = {"zone": zone, "age": age}, {}, {}
    for name, levels in (("zone", 30), ("age", 5)):
        plan[name] = np.r_[1, random.lognormal(0, 0.25, levels - 1).round(3)]
        truth[name] = plan[name] * random.lognormal(0, spread, levels)
    write_plan(
        folder,
        1000,
        **{name: {f"{name}{k}": value for k, value in enumerate(own)} for name, own in plan.items()},
    )
    cost, now = (np.prod([own[name][codes[name]] for name in codes], axis=0) for own in (truth, plan))
    risks = pd.DataFrame(
        {name: [f"{name}{k}" for k in own] for name, own in codes.items()}
        | {"premium": (1000 * now).round(2)}
    )
    rows = drawn(
        risks,
        0.15 * cost**0.7,
        lambda who: 3000 * cost[who] ** 0.3 * random.lognormal(0, 1, len(who)),
        random,
    )

    def error(results, key="selected"):
        premium = np.prod([risks[name].map(column(results, name, key)) for name in codes], axis=0)
        return float(np.sqrt(np.mean(np.log(premium / premium.mean() * cost.mean() / cost) ** 2)))

    return rows, error


def belgian_holdout(file, folder, order, methods=("buhlmann", "none")):
    """Thirds of the Belgian motor book: one makes the current plan, the next revises it, and the last judges that.

    Returns the share of the last third's deviance of capped losses that each method's plan explains, and "current".
    """
    rows, cap = pd.read_csv(file), 20_000.0
    bands = {"ageph": [25, 30, 35, 45, 55, 65], "power": [40, 55, 70, 90], "agec": [2, 6, 11, 16]}
    factors = ["postcode", "bm", "coverage", "fuel", "use", "fleet", *bands]
    levels = (
        rows[factors]
        .assign(**{name: np.searchsorted(starts, rows[name], "right") for name, starts in bands.items()})
        .astype(str)
    )
    third = np.random.default_rng(0).integers(0, 3, len(rows))

    def rates(plan):
        return np.prod(
            [levels[name].map(plan[name]).fillna(plan[name]["(other)"]) for name in factors], axis=0
        )

    def revised(part, plan, method):
        own = rows[third == part].assign(premium=200 * rows["expo"] * rates(plan), year=2023)
        policies = own[["id", "year", "expo", "premium"]].join(levels)
        policies.rename(columns={"id": "policy_id", "expo": "exposure"}).to_parquet(
            folder / "policies.parquet"
        )
        claims = own.loc[own.index.repeat(own["nclaims"]), ["id", "year", "average"]]
        claims.rename(columns={"id": "policy_id", "average": "paid"}).to_parquet(folder / "claims.parquet")
        settings = {
            "filing": {"name": "be", "experience_years": 1},
            "policies": {"path": "policies.parquet"},
            "claims": {"path": "claims.parquet"},
            "large_losses": {"cap": cap},
            "development": {"method": "none"},
            "classification": {"factors": factors},
            "rating": {
                "credibility": method,
                "current_plan": write_plan(folder, 200, **({} if plan is flat else plan)),
            },
        }
        results = build(write_config(folder, settings))
        revision = {name: plan[name] | column(results, name, "selected") for name in factors}
        for name in factors if plan is flat else ():
            own = [list(column(results, name, key).values()) for key in ("selected", "exposure")]
            revision[name]["(other)"] = np.average(own[0], weights=own[1])
        return revision

    def deviance(plan):
        held = third == order[2]
        loss, expected = (
            (rows["average"].clip(upper=cap).fillna(0) * rows["nclaims"])[held],
            (rows["expo"] * rates(plan))[held],
        )
        return xlogy(loss, loss / expected * expected.sum() / loss.sum()).sum()

    flat = {name: {"(other)": 1.0} for name in factors}
    current = revised(order[0], flat, "buhlmann")
    plans = {"current": current} | {method: revised(order[1], current, method) for method in methods}
    return {name: 1 - deviance(plan) / deviance(flat) for name, plan in plans.items()}
