"""Replays each method on what was known at the time (Wacek 2007, judgment against statistical prediction)."""

from collections.abc import Mapping, Sequence
from typing import get_args

import numpy as np
import pandas as pd

from ratewright.config.development import Development, Method
from ratewright.development.factors import Averaging, Pattern, plain_pattern
from ratewright.development.methods import estimate
from ratewright.triangle import Triangle

AVERAGED = ("chain_ladder", "bornhuetter_ferguson")
"""Wacek's fifth method is the plain mean of these two on both bases."""
FEWEST_EARLIER_YEARS = 2


def estimates_at(
    triangles: Mapping[str, Triangle],
    premium: pd.Series,
    year: int,
    age: int,
    section: Development,
    beyond: Mapping[str, Pattern] | None = None,
) -> dict[str, float]:
    """Each `<basis>_<method>` ultimate of a year when it had this age, and their `average`.

    A triangle cut back to that day ends at an earlier age. `beyond` supplies the development past it,
    alike for every method, so that they are judged on what they could see.
    """
    found = {}
    for basis, whole in triangles.items():
        if (
            year not in whole.origins
            or age not in whole.ages
            or np.isnan(whole.values[whole.origins.index(year), whole.ages.index(age)])
        ):
            continue
        known = whole.as_of(year, age)
        pattern = plain_pattern(known, Averaging(section.average, section.latest, section.without_high_low))
        if not np.isfinite(known.link_ratios).any(axis=0).all() or known.ages[-1] <= age:
            continue
        tail = beyond[basis].cdf([known.ages[-1]])[0] if beyond else 1.0
        rows = np.isin(known.origins, premium.index)
        origins = np.array(known.origins)[rows]
        latest, cdf = known.latest[rows], pattern.cdf(known.latest_ages)[rows] * tail
        for method in get_args(Method):
            ultimate = estimate(method, latest, cdf, premium[origins].to_numpy(), section)
            found[f"{basis}_{method}"] = float(ultimate[origins == year][0])
    if averaged := [value for name, value in found.items() if name.endswith(AVERAGED)]:
        found["average"] = float(np.mean(averaged))
    return found


def backtest(
    triangles: Mapping[str, Triangle],
    beyond: Mapping[str, Pattern],
    years: pd.DataFrame,
    ages: Sequence[int],
    selections: Mapping[tuple[int, int], float],
    section: Development,
) -> pd.DataFrame:
    """One row per age, year and method: the `estimate`, what `emerged`, and the `error`, as loss ratios.

    `years` has `year`, `age`, `on_level_premium`, `levelled_premium` and `emerged`: today's ultimate,
    which stands in for the truth where the year has had at least twelve more months.
    """
    # A selected expected loss ratio is today's knowledge, which the replay must not have.
    blind = section.model_copy(update={"expected_loss_ratio": None})
    premium = years.set_index("year")["levelled_premium"]
    rows = []
    for age in ages:
        for year in years.iloc[FEWEST_EARLIER_YEARS:].itertuples():
            if year.age >= age + 12 and (
                found := estimates_at(triangles, premium, year.year, age, blind, beyond)
            ):
                if (year.year, age) in selections:
                    found["selected"] = selections[year.year, age]
                emerged = year.emerged / year.on_level_premium
                rows += [
                    (age, year.year, name, value / year.on_level_premium, emerged)
                    for name, value in found.items()
                ]
    table = pd.DataFrame(rows, columns=["age", "year", "method", "estimate", "emerged"])
    return table.assign(error=table["estimate"] - table["emerged"])


def score(errors: pd.DataFrame) -> pd.DataFrame:
    """By age and method: bias, mean absolute error, sum of squares, and the years in which it was best and worst."""
    size = errors["error"].abs()
    rivals = size.groupby([errors["age"], errors["year"]])
    marked = errors.assign(
        size=size, square=size**2, best=size == rivals.transform("min"), worst=size == rivals.transform("max")
    )
    return (
        marked.groupby(["age", "method"], sort=False)
        .agg(
            years=("year", "size"),
            mean_error=("error", "mean"),
            mean_absolute_error=("size", "mean"),
            sum_of_squares=("square", "sum"),
            best=("best", "sum"),
            worst=("worst", "sum"),
        )
        .reset_index()
    )
