"""Next year's losses by segment, from the book's own claim frequency and claim sizes."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from ratewright.capital.simulated import SimulatedLine, once_a_year
from ratewright.config import Config
from ratewright.config.capital import MAX_LINES
from ratewright.distributions.counts import Poisson
from ratewright.distributions.listed import Empirical
from ratewright.distributions.parametric import Gamma
from ratewright.errors import AssumptionError, listing
from ratewright.notes import Notes
from ratewright.periods import Calendar, add_months
from ratewright.simulation.collective import Risk
from ratewright.warehouse import Warehouse

LARGEST_KEPT = 500
"""Of each segment's losses. The rest are many and bounded, so a gamma with their total's two moments stands in."""
WHOLE_BOOK, NO_POLICY, CATASTROPHES = "Whole book", "No policy", "Catastrophes"
FEW_LOSSES = 30


@dataclass(frozen=True)
class Experience:
    """The indication's years, and its catastrophe provision as the results have it."""

    years: pd.DataFrame
    catastrophes: Mapping[str, Any]


def book_lines(
    warehouse: Warehouse, experience: Experience, config: Config, calendar: Calendar, notes: Notes
) -> tuple[list[SimulatedLine], list[dict[str, Any]]]:
    """A compound Poisson line for each segment and one for catastrophes, and what each rests on.

    Losses are uncapped, developed and trended, at the experience's frequency on the last twelve months' exposure.
    A few years cannot show how often catastrophes come, so they come as often as the filing's provision pays for.
    """
    assert config.capital
    years, factor = experience.years, config.capital.segment_by
    column = config.classification.factor_columns[factor] if factor else None
    counts = years.get("count_cdf", 1.0)
    sizes = years["uncapped_cdf"] / counts * years["loss_trend_factor"]
    factors = years[["year"]].assign(count=counts, size=sizes).to_dict("records")
    losses = warehouse.frame(
        "capital/losses", column=column, years=factors, kept=LARGEST_KEPT, whole=WHOLE_BOOK
    )
    growth, overall = _growth(warehouse, years, column, calendar)
    lines, shown = [], []

    def add(name: str, own: pd.DataFrame, scale: float, shares_shock: bool = True) -> None:
        if scale > 0:
            lines.append(_line(name, own, scale, shares_shock))
            shown.append(_basis(name, own, scale))

    for segment, own in losses[~losses["is_catastrophe"]].groupby("segment", dropna=False):
        if pd.isna(segment):
            add(NO_POLICY, own, overall)
        else:
            add(segment, own, growth.get(segment, 0.0))
    events, provision = losses[losses["is_catastrophe"]], experience.catastrophes
    provided = provision["load"] * sum(row["expected_loss"] for row in shown)
    provided += provision["per_exposure"] / (1 + config.expenses.ulae) * overall * years["exposure"].sum()
    if provided > 0 and all(line.name != CATASTROPHES for line in config.capital.lines):
        if len(events):
            add(CATASTROPHES, events, provided / events["amount"].sum(), shares_shock=False)
        else:
            notes.warn(
                "The filing provides for catastrophes, but the experience has none for capital to simulate, so their "
                f"risk is left out. Set capital.with_book = true, and add one of capital.lines named {CATASTROPHES!r}."
            )
    if not 1 <= len(lines) <= MAX_LINES:
        raise AssumptionError(
            f"The book has {len(lines)} segments with losses and current exposure, and an allocation takes 1 to "
            f"{MAX_LINES}. Choose another capital.segment_by, or give capital.lines or capital.scenarios."
        )
    if absent := sorted(set(growth) - {line.name for line in lines}):
        notes.warn(f"capital leaves out {listing(absent)}, with no losses or no exposure in the last year.")
    if thin := [row["name"] for row in shown if row["losses_seen"] < FEW_LOSSES]:
        notes.warn(
            f"capital has under {FEW_LOSSES} losses of {listing(thin)} to simulate from, and draws none larger than "
            "it has seen. Their risk may be understated."
        )
    return lines, shown


def unexplained_cv(years: pd.DataFrame) -> float:
    """The coefficient of variation of the years' trended, capped loss costs beyond what chance explains.

    Under a compound Poisson model a year's squared CV is Σ loss² / (Σ loss)².

    >>> costs = {"ultimate_loss": [90, 110], "capped_loss": [90, 110], "capped_squares": [100, 100]}
    >>> round(unexplained_cv(pd.DataFrame(costs).assign(exposure=1, loss_trend_factor=1)), 6)
    0.1
    """
    years = years[(years["exposure"] > 0) & (years["capped_loss"] > 0)]
    if len(years) < 2:
        return 0.0
    costs = years["ultimate_loss"] * years["loss_trend_factor"] / years["exposure"]
    chance = (costs**2 * years["capped_squares"] / years["capped_loss"] ** 2).mean()
    return float(np.sqrt(max(costs.var() - chance, 0)) / costs.mean())


def _growth(
    warehouse: Warehouse, years: pd.DataFrame, column: str | None, calendar: Calendar
) -> tuple[Mapping[str, float], float]:
    """The last twelve months' exposure over the experience period's, by segment and in all."""
    end = calendar.valuation.end + timedelta(1)
    spans = [
        {"is_latest": False, "starts": calendar.start(y), "ends": min(calendar.end(y) + timedelta(1), end)}
        for y in years["year"]
    ]
    spans.append({"is_latest": True, "starts": add_months(end, -12), "ends": end})
    found = warehouse.frame("capital/exposure", column=column, spans=spans, whole=WHOLE_BOOK)
    found = found[found["experience"] > 0].set_index("segment")
    # Policy and report years have their own exposure, which is shared out as the calendar years' is.
    experience = found["experience"] / found["experience"].sum() * years["exposure"].sum()
    return (found["latest"] / experience).to_dict(), float(found["latest"].sum() / experience.sum())


def _line(name: str, losses: pd.DataFrame, scale: float, shares_shock: bool) -> SimulatedLine:
    large, rest = losses[losses["is_large"]], losses[~losses["is_large"]]
    sizes = Empirical(large["amount"] / large["count"], large["count"] / large["count"].sum())
    parts = [Risk(Poisson(scale * large["count"].sum()), sizes, name=f"capital/large/{name}")]
    if len(rest):
        mean, variance = scale * rest["amount"].sum(), scale * rest["squares"].sum()
        parts.append(once_a_year(Gamma.from_moments(mean, np.sqrt(variance) / mean), f"capital/small/{name}"))
    return SimulatedLine(name, parts, shares_shock)


def _basis(name: str, losses: pd.DataFrame, scale: float) -> dict[str, Any]:
    count, amount = losses["count"].sum(), losses["amount"].sum()
    return {
        "name": name,
        "losses_seen": int(losses["seen"].sum()),
        "expected_count": scale * count,
        "mean_size": amount / count,
        "largest": (losses["amount"] / losses["count"]).max(),
        "expected_loss": scale * amount,
    }
