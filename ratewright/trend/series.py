"""The series that trends are fitted to."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ratewright.config import Config
from ratewright.development.factors import plain_pattern
from ratewright.development.methods import LATEST_COLUMN
from ratewright.development.triangle import build_triangle
from ratewright.errors import InputError
from ratewright.exclusions import _Exclusions, _without
from ratewright.intake.fields import Field
from ratewright.intake.small_tables import read_small_table, refuse_rows
from ratewright.notes import Notes
from ratewright.periods import Calendar, Quarter, in_months
from ratewright.triangle import Array

RATIOS = {
    "frequency": ("count", "exposure"),
    "severity": ("loss", "count"),
    "pure_premium": ("loss", "exposure"),
    "average_premium": ("premium", "exposure"),
}
THIN_START = 0.25
"""Opening quarters with less than this share of the median exposure are the book, or the extract, starting up."""
_FEWEST_MONTHS = 6
"""A year with less left of it is too slight to be a point of the trend."""
_FILE_FIELDS = (
    Field("year", "year", True),
    Field("quarter", "number"),
    Field("frequency", "number"),
    Field("severity", "number"),
    Field("pure_premium", "number"),
    Field("exposure", "number"),
    Field("paid_loss", "money"),
    Field("closed_claims", "number"),
)


@dataclass(frozen=True, eq=False)
class Series:
    """Evenly spaced periods: `label`, `time` (the average accident date, in years) and the parts of `RATIOS`.

    The book's own also have `is_left_out`, and the `variance` that chance gives the logarithm of a period's loss.
    """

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

    @property
    def _left_out(self) -> NDArray[np.bool_]:
        return np.broadcast_to(np.asarray(self.periods.get("is_left_out", False), bool), len(self.periods))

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
    """Trend rests on selected ultimates or the chain ladder, since the other methods lean on an assumed trend."""
    losses = years[LATEST_COLUMN[basis]] * years[f"{basis}_cdf"]
    return years["selected_ultimate"].fillna(losses) if "selected_ultimate" in years else losses


def annual_series(
    years: pd.DataFrame, basis: str, calendar: Calendar, exclusions: _Exclusions | None = None
) -> Series:
    """The full years. Without exposure, on-level premium measures the volume, so that the ratio is the loss ratio."""
    left = exclusions or _Exclusions(calendar)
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
    if "claim_count" in full:
        claims = full.get("claims_with_cost", full["claim_count"])
        table["variance"] = (1 + _squared_cv(full)) / claims.clip(lower=1)
    if len(table):
        table = table.reindex(range(table.index[0], table.index[-1] + 1), fill_value=0.0)
    off = np.array([left.months_off_centre(year) / 12 for year in table.index])
    latest = in_months(full["accident_date"].iloc[-1]) / 12 - off[-1] if len(table) else calendar.latest_year
    is_left_out = [year in left.unfitted or left.months(year) < _FEWEST_MONTHS for year in table.index]
    table = table.assign(label=table.index.astype(str), time=latest - np.arange(len(table))[::-1] + off)
    return Series(table.assign(is_left_out=np.array(is_left_out, bool)).reset_index(drop=True), 1)


def _squared_cv(years: pd.DataFrame) -> float:
    """Of capped losses that have a cost, about each year's own mean. 0 where the data has no single claims."""
    if "capped_squares" not in years or (own := years[years["capped_loss"] > 0]).empty:
        return 0.0
    claims = own["claims_with_cost"]
    return max(
        float((claims**2 * own["capped_squares"] / own["capped_loss"] ** 2).sum() / claims.sum()) - 1, 0.0
    )


def quarterly_series(
    quarters: pd.DataFrame,
    changes: pd.DataFrame,
    years: pd.DataFrame,
    config: Config,
    calendar: Calendar,
    is_known: Callable[[Quarter], bool],
    exclusions: _Exclusions | None = None,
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
    table["is_left_out"] = _quarters_left_out(quarters["quarter"], exclusions or _Exclusions(calendar))
    is_under_way = (table["exposure"] >= THIN_START * table["exposure"].median()).cummax()
    return Series(table[is_under_way].reset_index(drop=True), 4)


def _quarters_left_out(indexes: pd.Series, left: _Exclusions) -> list[bool]:
    return [not left.counts(q.start) or left.is_cut(q.start, q.end) for q in map(Quarter, indexes)]


def series_from_file(config: Config, calendar: Calendar, notes: Notes, key: str = "series") -> Series:
    """A wider book's calendar years or quarters, up to the valuation. `filing.exclude` applies to it too."""
    source = getattr(config.trend, key)
    rows = read_small_table(config.folder, source, _FILE_FIELDS, f"trend.{key}", calendar.valuation, notes)
    if {"exposure", "paid_loss"} <= set(rows) and "pure_premium" not in rows and "frequency" not in rows:
        volume = rows["exposure"].where(rows["exposure"] > 0)
        rows["pure_premium"] = rows["paid_loss"] / volume
        if "closed_claims" in rows:
            rows = rows.assign(
                frequency=rows["closed_claims"] / volume, severity=rows["paid_loss"] / rows["closed_claims"]
            )
    has_parts = "frequency" in rows and "severity" in rows
    if not has_parts and "pure_premium" not in rows:
        raise InputError(
            f"{source.path} needs a column pure_premium, or both frequency and severity, or exposure and paid_loss."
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
    excluded = [(period.start, period.end) for period in config.filing.exclude]
    spans = [
        (Quarter(step * 4 // per_year).start, Quarter((step + 1) * 4 // per_year - 1).end)
        for step in rows["step"]
    ]
    table["is_left_out"] = [_without(span, excluded) != [span] for span in spans]
    is_past = (rows["step"] + 1) * 4 // per_year - 1 <= calendar.valuation.index
    return Series(table[is_past].reset_index(drop=True), per_year)
