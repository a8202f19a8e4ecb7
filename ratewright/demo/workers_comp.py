"""A seeded workers' compensation book whose right answers are known: payroll by class, indemnity and medical."""

from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ratewright.demo import main_lines as lines
from ratewright.demo import truth
from ratewright.demo.book import Array, day_number, trended
from ratewright.demo.writing import finish_demo, start_demo, write_extract

DEFAULT_POLICIES = 40_000
_FIXED, _VARIABLE, _ULAE, _PROFIT = 0.04, 0.2, 0.08, 0.03
_WAGES, _FREQUENCY_TREND, _MULTIPLIER, _TERRORISM = 0.035, -0.02, 1.45, 0.01
_EXPENSE_CONSTANT, _MINIMUM = 160, 500
_CHANGES = ((date(2021, 1, 1), -0.04), (date(2023, 1, 1), 0.02), (date(2025, 1, 1), -0.03))
_CLASSES: lines._Levels = {
    "Clerical": (0.3, 0.12, 0.15),
    "Retail": (0.3, 1.0, 1.0),
    "Machine shop": (0.17, 1.6, 1.5),
    "Trucking": (0.13, 3.3, 3.0),
    "Roofing": (0.1, 5.2, 5.5),
}
_LOSS_COST, _CLAIMS_A_MILLION = 1.75, 1.0
"""In retail: the bureau's for 100 of payroll, and the true number on a million at the first year's wages."""
_PARTS = {"indemnity": (0.3, 22_000, 1.1, 0.045, 340), "medical": (1.0, 7_500, 1.4, 0.06, 200)}
"""The share of claims that have it; the mean, spread and trend of its sizes; and its pace."""
_BENEFITS_RISE, _BENEFIT_CHANGE = date(2023, 7, 1), 0.1


def write_demo(folder: Path, policies: int = DEFAULT_POLICIES, seed: int = 0) -> Path:
    """Write so many policy terms, with a row for each class, and a bureau's loss costs. Returns the config's path."""
    start_demo(folder, policies, seed, 1_000, 2_000_000)
    random, accident = np.random.default_rng(seed), lines._future(12)[1]
    rows, holder = lines._with_risks(lines._terms(policies, 12, random), "number", (0.55, 0.35, 0.1), random)
    first = lines._drawn(_CLASSES, rows["policy_id"].to_numpy(), random)
    rows["class"] = pd.Categorical.from_codes(
        (first.codes + rows.pop("number") - 1) % len(_CLASSES), list(_CLASSES)
    )
    real = 250_000 * random.lognormal(-0.4, 0.9, holder.max() + 1)[holder]
    middle = (rows["effective_date"] + rows["expiration_date"]).to_numpy() / 2
    rows["payroll"] = np.round(real * trended(_WAGES, middle)).astype(int)
    rows["premium"] = lines._as_written(_premium(rows, rows["payroll"].to_numpy()), rows, _CHANGES)
    expected = real / 1e6 * _CLAIMS_A_MILLION * lines._relativity(rows, {"class": _CLASSES}, lines._TRUE)
    injuries = lines._events(rows, expected * trended(_FREQUENCY_TREND, middle), random)
    injuries["claim_id"], parts, severity = injuries.index + 1, [], 0.0
    for name, (share, mean, sigma, trend, pace) in _PARTS.items():
        own, change = injuries[random.random(len(injuries)) < share], _BENEFIT_CHANGE * (name == "indemnity")
        level = 1 + change * (own["loss"] >= day_number(_BENEFITS_RISE))
        parts.append(
            own.assign(
                benefit=name,
                pace=pace,
                size=level * lines._drawn_sizes(mean, sigma, trend, own["loss"], random),
            )
        )
        severity += share * mean * float(trended(trend, accident)) * (1 + change) * (1 + truth.ALAE_RATIO)
    write_extract(folder / "policies.csv", rows, truth.BASE_DATE, ())
    extract = lines._claim_rows(pd.concat(parts, ignore_index=True), rows, ["class"], ["benefit"], random)
    write_extract(folder / "claims.csv", extract, truth.BASE_DATE, ())
    costs = "".join(f"class,{name},{own[lines._RATED]}\n" for name, own in _CLASSES.items())
    (folder / "loss_costs.csv").write_text(f"factor,level,relativity\n{costs}", encoding="utf-8")
    classes = pd.DataFrame(
        {
            "class": list(_CLASSES),
            "loss cost": [f"{_loss_cost(own[lines._RATED]):.2f}" for own in _CLASSES.values()],
        }
    )
    values = {
        "multiplier": _MULTIPLIER,
        "constant": _EXPENSE_CONSTANT,
        "minimum": _MINIMUM,
        "since": _CHANGES[-1][0],
    }
    lines._write_manual(folder, "workers_comp", values, classes=classes)
    payroll = real * trended(_WAGES, accident)
    cost = (
        float(expected.sum() * trended(_FREQUENCY_TREND, accident)) * severity
        + _TERRORISM * payroll.sum() / 100
    )
    needed = lines._needed(
        float(cost * (1 + _ULAE) / _premium(rows, payroll).sum()), _FIXED, _VARIABLE, _PROFIT
    )
    trends = {name: (1 + own[3]) * (1 + _FREQUENCY_TREND) - 1 for name, own in _PARTS.items()}
    known = {"policies": policies, "seed": seed, "quarter": str(truth.VALUATION), "trend": trends}
    settings = {
        "effective_date": truth.RATE_PERIOD.effective_date,
        "rate_changes": lines._history(_CHANGES),
        "benefit_changes": lines._history([(_BENEFITS_RISE, _BENEFIT_CHANGE)]),
    }
    amounts = {"wages": _WAGES, "multiplier": _MULTIPLIER, "terrorism": _TERRORISM}
    provisions = {"variable": _VARIABLE, "fixed": _FIXED, "ulae": _ULAE, "profit": _PROFIT}
    relativities = {"relativities": lines._relativities({"class": _CLASSES})}
    return finish_demo(
        folder, "workers_comp.template", settings | amounts | provisions, known | needed | relativities
    )


def _loss_cost(relativity: Any) -> Array:
    return lines._to(_LOSS_COST * relativity, 0.01)


def _premium(rows: pd.DataFrame, payroll: Array) -> Array:
    """What a policy pays as a whole is on its first row."""
    own = lines._to(
        payroll / 100 * _loss_cost(lines._relativity(rows, {"class": _CLASSES}, lines._RATED)) * _MULTIPLIER,
        1,
    )
    terms = pd.Series(own).groupby([rows["policy_id"], rows["effective_date"]])
    whole = terms.transform("sum").to_numpy()
    return np.asarray(
        own + (terms.cumcount().to_numpy() == 0) * (np.maximum(whole + _EXPENSE_CONSTANT, _MINIMUM) - whole)
    )
