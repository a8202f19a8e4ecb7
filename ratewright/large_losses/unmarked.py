"""Notices claims that look like one event, but are not marked as a catastrophe."""

import pandas as pd

from ratewright.notes import Notes
from ratewright.warehouse import Warehouse

_TIMES_USUAL = 5
_FEWEST_CLAIMS = 15
_FEWEST_DAYS = 30
_REMEDY = "If so, name it in catastrophes.events; until then it counts as usual experience."


def _mention_crowded_days(warehouse: Warehouse, first_year: int, notes: Notes) -> None:
    """Three days with many times the claims of the weeks around them, and of any usual day that has claims."""
    days = warehouse.frame("losses/by_day", first_year=first_year)
    if len(days) < _FEWEST_DAYS:
        return
    daily = days.set_index(pd.DatetimeIndex(days["day"]))[["claims", "incurred"]].asfreq("D", fill_value=0)
    near, around = (daily.rolling(width, center=True, min_periods=1) for width in (3, 91))
    own, others = near.sum(), (around.sum() - near.sum()) / (around.count() - near.count()).clip(lower=1) * 3
    usual = others["claims"].clip(
        lower=days["claims"].median() * (daily["claims"] > 0).rolling(3, center=True, min_periods=1).sum()
    )
    yearly = daily["incurred"].mean() * 365
    is_event = (own["claims"] >= (_TIMES_USUAL * usual).clip(lower=_FEWEST_CLAIMS)) & (
        own["incurred"] >= 0.05 * yearly
    )
    if is_event.any() and yearly > 0:
        day = own["incurred"][is_event].idxmax()
        peak = daily["claims"][day - pd.Timedelta(days=1) : day + pd.Timedelta(days=1)].idxmax()
        notes.warn(
            f"{own['claims'][day]:,.0f} claims of {own['incurred'][day]:,.0f} fall on or next to {peak.date()}, where "
            f"{usual[day]:,.0f} are usual. Unless that date stands for an unknown one, they look like "
            f"one event. {_REMEDY}"
        )


def _mention_crowded_weather(warehouse: Warehouse, first_year: int, notes: Notes) -> None:
    """Without dates: an area's weather losses that dwarf its other years', each less its largest claim."""
    groups = warehouse.frame("losses/by_weather")
    years = groups["year"].nunique()
    groups["rest"] = groups["incurred"] - groups["largest"]
    amounts = groups[["incurred", "rest"]]
    others = (amounts.groupby([groups["area"], groups["weather"]]).transform("sum") - amounts) / max(
        years - 1, 1
    )
    share = groups["incurred"] / groups.groupby("year")["incurred"].transform("sum")
    is_event = (
        (groups["weather"] != "")
        & (groups["year"] >= first_year)
        & (groups["claims"] >= _FEWEST_CLAIMS)
        & (groups["policies"] != 1)
        & (groups["rest"] >= _TIMES_USUAL * others["rest"])
        & (share >= 0.2)
    )
    for row in groups.assign(share=share, others=others["incurred"])[is_event & (years >= 3)].itertuples():
        notes.warn(
            f"{row.claims:,} {row.weather} claims of {row.year}{f' in {row.area}' * bool(row.area)} "
            f"cost {row.incurred:,.0f}, "
            f"or {row.share:.0%} of that year's losses, against {row.others:,.0f} a year otherwise. "
            f"They look like one event. {_REMEDY}"
        )
