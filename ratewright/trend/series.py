"""The series that trends are fitted to."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ratewright.config import Config
from ratewright.development.factors import plain_pattern
from ratewright.development.methods import LATEST_COLUMN
from ratewright.development.triangle import Array, build_triangle
from ratewright.errors import InputError
from ratewright.intake.fields import Field
from ratewright.intake.small_tables import read_small_table, refuse_rows
from ratewright.notes import Notes
from ratewright.periods import Calendar, Quarter, in_months

RATIOS = {
    "frequency": ("count", "exposure"),
    "severity": ("loss", "count"),
    "pure_premium": ("loss", "exposure"),
    "average_premium": ("premium", "exposure"),
}
THIN_START = 0.25
"""Opening quarters with less than this share of the median exposure are the book, or the extract, starting up."""
_FILE_FIELDS = (
    Field("year", "year", True),
    Field("quarter", "number"),
    Field("frequency", "number"),
    Field("severity", "number"),
    Field("pure_premium", "number"),
)


@dataclass(frozen=True, eq=False)
class Series:
    """Evenly spaced periods: `label`, `time` (the average accident date, in years) and the parts of `RATIOS`."""

    periods: pd.DataFrame
    per_year: int

    def has(self, ratio: str) -> bool:
        return all(part in self.periods for part in RATIOS[ratio])

    def parts(self, ratio: str) -> tuple[Array, Array]:
        top, bottom = (self.periods[part].to_numpy(float) for part in RATIOS[ratio])
        return top, bottom

    def values(self, ratio: str) -> Array:
        top, bottom = self.parts(ratio)
        return np.divide(top, bottom, out=np.zeros(len(top)), where=bottom > 0)

    @property
    def times(self) -> Array:
        return self.periods["time"].to_numpy(float)

    def last(self, periods: int) -> "Series":
        return replace(self, periods=self.periods.iloc[-periods:])

    def without_last(self, periods: int) -> "Series":
        return replace(self, periods=self.periods.iloc[:-periods])

    def rolled(self) -> pd.DataFrame:
        """Each ratio over the twelve months to the end of each period."""
        sums = self.periods.drop(columns=["label", "time"]).rolling(self.per_year).sum()
        whole = replace(self, periods=sums.iloc[self.per_year - 1 :])
        labels = self.periods["label"].iloc[self.per_year - 1 :].to_numpy()
        return pd.DataFrame(
            {"period": labels} | {ratio: whole.values(ratio) for ratio in RATIOS if self.has(ratio)}
        )


def chain_ladder_losses(years: pd.DataFrame, basis: str) -> pd.Series:
    """Trend rests on the chain ladder, because the other methods lean on an assumed trend."""
    return years[LATEST_COLUMN[basis]] * years[f"{basis}_cdf"]


def annual_series(years: pd.DataFrame, basis: str, calendar: Calendar) -> Series:
    """The full years. Without exposure, on-level premium measures the volume, so that the ratio is the loss ratio."""
    full = years[years["age"] >= 12].set_index("year")
    table = pd.DataFrame(
        {
            "exposure": full.get("exposure", full["on_level_premium"]),
            "premium": full["on_level_premium"],
            "loss": chain_ladder_losses(full, basis),
        }
    )
    if "claim_count" in full and "count_cdf" in full:
        table["count"] = full["claim_count"] * full["count_cdf"]
    if len(table):
        table = table.reindex(range(table.index[0], table.index[-1] + 1), fill_value=0.0)
    latest = in_months(full["accident_date"].iloc[-1]) / 12 if len(table) else calendar.latest_year
    times = latest - np.arange(len(table))[::-1]
    return Series(table.assign(label=table.index.astype(str), time=times).reset_index(drop=True), 1)


def quarterly_series(
    quarters: pd.DataFrame,
    changes: pd.DataFrame,
    years: pd.DataFrame,
    config: Config,
    calendar: Calendar,
    is_known: Callable[[Quarter], bool],
) -> Series | None:
    """Quarters developed by their own triangle, and scaled to the years. None without quarterly valuations."""
    valuation, basis = calendar.valuation, config.development.basis
    is_developed = config.development.method != "none"
    if is_developed and not all(is_known(valuation.shifted(-back)) for back in (1, 2, 3, 4)):
        return None
    in_years = quarters["quarter"].map(calendar.year_of)
    table = quarters[["exposure"]].assign(premium=quarters["on_level_premium"])
    targets: dict[str, tuple[str, pd.Series]] = {"loss": (basis, chain_ladder_losses(years, basis))}
    if "count_cdf" in years:
        targets["count"] = "count", years["claim_count"] * years["count_cdf"]
    for column, (measure, by_year) in targets.items():
        firsts = {int(index): int(index) for index in quarters["quarter"]}
        triangle = build_triangle(changes, measure, firsts, 1, valuation, 3, is_known)
        ultimate = pd.Series(
            triangle.latest * (plain_pattern(triangle).cdf(triangle.latest_ages) if is_developed else 1)
        )
        year_sums = ultimate.groupby(in_years).transform("sum")
        table[column] = (
            ultimate / year_sums.where(year_sums != 0) * in_years.map(by_year.set_axis(years["year"]))
        ).fillna(0)
    lag = config.filing.policy_term_months / 24 if config.filing.origin == "policy" else 0
    table = table.assign(label=quarters["name"], time=(quarters["quarter"] + 0.5) / 4 + lag)
    is_under_way = (table["exposure"] >= THIN_START * table["exposure"].median()).cummax()
    return Series(table[is_under_way].reset_index(drop=True), 4)


def series_from_file(config: Config, calendar: Calendar, notes: Notes) -> Series:
    """A wider book's calendar years or quarters, up to the valuation."""
    assert config.trend.series
    rows = read_small_table(
        config.folder, config.trend.series, _FILE_FIELDS, "trend.series", calendar.valuation, notes
    )
    has_parts = "frequency" in rows and "severity" in rows
    if not has_parts and "pure_premium" not in rows:
        raise InputError(
            f"{config.trend.series.path} needs a column pure_premium, or both frequency and severity."
        )
    per_year = 4 if "quarter" in rows else 1
    within = rows["quarter"] if "quarter" in rows else pd.Series(1, rows.index)
    refuse_rows(rows, ~within.isin([1, 2, 3, 4]), "the quarter is not 1, 2, 3 or 4", "Mend it")
    rows = rows.assign(step=rows["year"] * per_year + within.astype(int) - 1).sort_values(
        "step", kind="stable"
    )
    refuse_rows(
        rows,
        rows["step"].diff().fillna(1) != 1,
        "a period is repeated, or missing before this one",
        "List each once",
    )
    loss = rows["frequency"] * rows["severity"] if has_parts else rows["pure_premium"]
    refuse_rows(rows, ~(loss > 0), "a value is blank, zero or negative", "Trend needs positive values")
    labels = [str(Quarter(step)) if per_year == 4 else str(step) for step in rows["step"]]
    table = pd.DataFrame(
        {"label": labels, "time": (rows["step"] + 0.5) / per_year, "exposure": 1.0, "loss": loss}
    )
    table = table.assign(count=rows["frequency"]) if has_parts else table
    is_past = (rows["step"] + 1) * 4 // per_year - 1 <= calendar.valuation.index
    return Series(table[is_past].reset_index(drop=True), per_year)
