"""What the auto, home and workers' compensation books have in common. Days are counted from `BASE_DATE`."""

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from string import Template
from typing import Any

import numpy as np
import pandas as pd

from ratewright.demo import truth
from ratewright.demo.book import Array, Random, _valuations, day_number, trended
from ratewright.distributions.parametric import Lognormal
from ratewright.indication.formulas import loss_ratio_indication
from ratewright.periods import RatePeriod
from ratewright.premium.on_level import RateHistory

_Levels = Mapping[str, tuple[float, float, float]]
"""Each level's share of the book, its true relativity, and its relativity in the current rates."""
_TRUE, _RATED = 1, 2
_Changes = Sequence[tuple[date, float]]


def _future(term_months: int) -> tuple[int, int]:
    """The new rates' average written and accident days."""
    period = RatePeriod(truth.RATE_PERIOD.effective_date, 12, term_months)
    return day_number(period.average_written_date), day_number(period.average_accident_date)


def _terms(count: int, months: int, random: Random) -> pd.DataFrame:
    """Each place in the book opens in the first term of the first year, and renews. Who lapses is replaced."""
    place, renewal = np.divmod(np.arange(count), 12 * truth.YEARS // months)
    first = np.datetime64(truth.BASE_DATE, "M") + random.integers(0, months, place[-1] + 1)[place].astype(
        "m8[M]"
    )
    day = random.integers(0, 28, place[-1] + 1)[place]
    start, end = (
        (first + (months * (renewal + n)).astype("m8[M]")).astype("datetime64[D]")
        - np.datetime64(truth.BASE_DATE)
        for n in (0, 1)
    )
    lapses = (renewal == 0) | (random.random(count) < truth.LAPSE_RATE * months / 12)
    return pd.DataFrame(
        {
            "policy_id": np.cumsum(lapses),
            "effective_date": start.astype(int) + day,
            "expiration_date": end.astype(int) + day,
        }
    )


def _with_risks(
    terms: pd.DataFrame, column: str, shares: Sequence[float], random: Random
) -> tuple[pd.DataFrame, Any]:
    """A row for each of a policy's risks, and a number for each risk that it keeps from term to term."""
    policy = terms["policy_id"].to_numpy()
    counts = random.choice(len(shares), policy[-1] + 1, p=shares) + 1
    rows = terms.loc[terms.index.repeat(counts[policy])]
    number = rows.groupby(level=0).cumcount().to_numpy()
    rows = rows.reset_index(drop=True).assign(**{column: number + 1})
    return rows, (np.cumsum(counts) - counts)[rows["policy_id"]] + number


def _drawn(levels: _Levels, holders: Any, random: Random) -> pd.Categorical:
    codes = random.choice(len(levels), holders.max() + 1, p=[level[0] for level in levels.values()])
    return pd.Categorical.from_codes(codes[holders], list(levels))


def _relativity(rows: pd.DataFrame, factors: Mapping[str, _Levels], which: int) -> Array:
    columns = [
        np.array([level[which] for level in levels.values()])[rows[name].cat.codes]
        for name, levels in factors.items()
    ]
    return np.asarray(np.prod(columns, axis=0))


def _as_written(premium: Array, rows: pd.DataFrame, changes: _Changes) -> Array:
    """From the current rate level to that of each term's first day."""
    return premium / RateHistory.of(changes).factor_when_written(
        rows["effective_date"].to_numpy() + truth.BASE_DATE.toordinal()
    )


def _events(rows: pd.DataFrame, expected: Array, random: Random) -> pd.DataFrame:
    """Each with its policy `row`, and its days of `loss` and `report`."""
    row = np.repeat(np.arange(len(rows)), random.poisson(expected))
    day = random.integers(rows["effective_date"].to_numpy()[row], rows["expiration_date"].to_numpy()[row])
    lag = random.exponential(np.where(random.random(len(row)) < 0.08, 120, 8))
    return pd.DataFrame({"row": row, "loss": day, "report": day + np.minimum(lag, 700).astype(int)})


def _storm(rows: pd.DataFrame, day: date, chance: Array | float, random: Random) -> pd.DataFrame:
    number = day_number(day)
    is_hit = (
        (rows["effective_date"] <= number)
        & (rows["expiration_date"] > number)
        & (random.random(len(rows)) < chance)
    )
    return pd.DataFrame({"row": np.flatnonzero(is_hit), "loss": number, "report": number + 3})


def _sizes(mean: float, sigma: float, trend: float, day: int) -> Lognormal:
    return Lognormal(float(np.log(mean * trended(trend, day)) - sigma**2 / 2), sigma)


def _drawn_sizes(mean: float, sigma: float, trend: float, days: Any, random: Random) -> Array:
    return mean * trended(trend, np.asarray(days)) * random.lognormal(-(sigma**2) / 2, sigma, len(days))


def _claim_rows(
    claims: pd.DataFrame, rows: pd.DataFrame, of_risk: Sequence[str], own: Sequence[str], random: Random
) -> pd.DataFrame:
    """The extract of claims that have a `claim_id`, a `size` and a `pace`. `own` are their further columns."""
    listed = _valuations(claims.assign(is_paid=True, is_large=claims["pace"] > 250), random)
    policies = rows.iloc[listed["row"]][["policy_id", *of_risk]].reset_index(drop=True)
    dates = {f"{name}_date": listed[name] for name in ("loss", "report", "valuation")}
    amounts = {name: listed[name] for name in ("paid", "case_reserve", "alae")}
    if "most" in listed:
        amounts["case_reserve"] = np.minimum(listed["case_reserve"], listed["most"] - listed["paid"].round(2))
    if "salvage" in listed:
        amounts["recovery"] = listed["paid"] * listed["salvage"] * ~listed["is_open"]
    extract = pd.concat(
        [listed[["claim_id"]], policies, listed[list(own)], pd.DataFrame(dates | amounts)], axis=1
    )
    return extract.sort_values(["claim_id", "valuation_date"], kind="stable")


def _needed(loss_ratio: float, fixed: float, variable: float, profit: float) -> dict[str, float]:
    return {
        "loss_ratio": loss_ratio,
        "needed_rate_change": loss_ratio_indication(loss_ratio, fixed, variable, profit),
    }


def _relativities(factors: Mapping[str, _Levels]) -> dict[str, dict[str, float]]:
    return {name: {level: own[_TRUE] for level, own in levels.items()} for name, levels in factors.items()}


def _history(changes: _Changes) -> str:
    return "[" + ", ".join(f"{{ date = {day}, change = {change} }}" for day, change in changes) + "]"


def _to(amounts: Any, unit: float) -> Array:
    """Rounded half up, as the demos' billing does it without the manual's engine."""
    return np.asarray(np.floor(np.round(np.asarray(amounts) / unit, 6) + 0.5) * unit)


def _table(key: str, levels: _Levels, columns: Sequence[str] = ("factor",)) -> pd.DataFrame:
    return pd.DataFrame(
        {key: list(levels)} | {name: [f"{own[_RATED]:.2f}" for own in levels.values()] for name in columns}
    )


def _write_manual(folder: Path, line: str, values: Mapping[str, Any], **tables: pd.DataFrame) -> None:
    (folder / "manual").mkdir(exist_ok=True)
    text = Template(Path(__file__).with_name(f"{line}_manual.template").read_text(encoding="utf-8"))
    (folder / "manual" / "manual.toml").write_bytes(text.substitute(values).encode())
    for name, table in tables.items():
        table.to_csv(folder / "manual" / f"{name}.csv", index=False, lineterminator="\n")
