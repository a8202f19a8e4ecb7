"""How far an outlying row moves the indication, by the formulas that the run recorded."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from typing import Any

import pandas as pd

from ratewright.development.factors import plain_pattern
from ratewright.notes import Notes
from ratewright.periods import Calendar
from ratewright.quality.outliers import _places
from ratewright.trail.derivations import Derivations
from ratewright.trail.recording import year_path
from ratewright.triangle import Triangle

_POINTS_WORTH_NAMING = 1.0
_YEAR_APART = 6.0
_EXCESS_RATIO = "large_losses.excess_ratios.experience"
_Row = Mapping[str, Any]


def _what_if(results: _Row, figures: Mapping[str, _Row]) -> Derivations:
    """The run's figures so far, in which a selection that follows the data goes on following it."""
    derivations = Derivations(results, {"figures": figures, "stages": {}, "owners": {}})
    derivations.recorded = {path: _following(entry, derivations.values) for path, entry in figures.items()}
    return derivations


def _mention_outlying_rows(
    derivations: Derivations,
    premiums: Sequence[_Row],
    claims: Sequence[_Row],
    triangles: Mapping[str, Triangle],
    calendar: Calendar,
    notes: Notes,
) -> None:
    """Selections that follow the data are made again without the rows. Fitted trends and the cap stay as they are."""
    figures = derivations.recorded
    has_change = "indication.indicated_change" in figures
    target = "indication.indicated_change" if has_change else "indication.pure_premium.loss_cost"
    now = derivations.values[target]
    for rows, column, changes in (
        (premiums, "premium", _sums_without(premiums, figures, "policy_lines", _of_policy)),
        (
            claims,
            "amount",
            _sums_without(claims, figures, "claim_lines", _of_claim)
            | _lags_without(claims, triangles, calendar),
        ),
    ):
        if not rows:
            continue
        try:
            if derivations.recalculated(changes)(_EXCESS_RATIO) < 0:
                changes[_EXCESS_RATIO] = 0.0
            without = derivations.recalculated(changes)(target)
        except ZeroDivisionError:
            effect = "A year's figures rest on that alone."
        else:
            if not 100 * abs(without - now) / (1 if has_change else abs(now) or 1) >= _POINTS_WORTH_NAMING:
                continue
            effect = (
                _effect(now, without)
                if has_change
                else f"Without that the pure premium would be about {without:,.2f}."
            )
        notes.warn(
            f"{_places(rows, column)} far beyond any other row's. {effect} Check it against its source."
        )


def _sums_without(
    rows: Sequence[_Row], figures: Mapping[str, _Row], query: str, share: Callable[[_Row, _Row], float]
) -> dict[str, float]:
    return {
        path: entry["value"] - sum(share(row, entry["rows"]) for row in rows)
        for path, entry in figures.items()
        if entry.get("rows", {}).get("query") == query
    }


def _lags_without(
    claims: Sequence[_Row], triangles: Mapping[str, Triangle], calendar: Calendar
) -> dict[str, float]:
    """How much later uncapped losses emerge than capped ones. The trail has no formula for it."""
    if not claims or "uncapped" not in triangles:
        return {}
    years, factors = triangles["uncapped"].origins, []
    for name, measure in (("uncapped", "uncapped_loss"), ("incurred", "capped_loss")):
        cells = triangles[name].cells()
        for at, (year, age) in enumerate(zip(cells["origin"], cells["age"], strict=True)):
            summed = {
                "measure": measure,
                "year": year,
                "day": calendar.first_quarter(year).shifted(age // 3 - 1).end.isoformat(),
            }
            cells.loc[at, "value"] -= sum(_of_claim(claim, summed) for claim in claims)
        factors.append(
            plain_pattern(Triangle.from_cells(cells.round(4))).cdf([calendar.age(year) for year in years])
        )
    return {
        year_path(year, "uncapped_lag"): lag for year, lag in zip(years, factors[0] / factors[1], strict=True)
    }


def _effect(now: float, without: float) -> str:
    return (
        f"That moves the indication by about {100 * (now - without):+,.1f} points: without it, at the same trends, "
        f"it would be {without:+,.1%} and not {now:+,.1%}."
    )


def _following(entry: _Row, values: Mapping[str, float]) -> _Row:
    """A selection that equals its one input is taken to follow it."""
    inputs = entry.get("inputs", ())
    follows = "formula" not in entry and "rows" not in entry and len(inputs) == 1
    return {**entry, "formula": inputs[0]} if follows and values.get(inputs[0]) == entry["value"] else entry


def _of_policy(row: _Row, summed: _Row) -> float:
    """What a policy row gives to a sum of `trail/policy_lines.sql`."""
    written, start, end = (
        date.fromisoformat(row[f"{name}_date"]) for name in ("written", "effective", "expiration")
    )
    share = 0.0
    for span in summed.get("spans", [(summed["first"], summed["last"])]):
        first, last = map(date.fromisoformat, span)
        days = max(min((end - start).days, (last - start).days + 1) - max((first - start).days, 0), 0)
        share += (first <= written <= last) if summed["written"] else days / (end - start).days
    return float(row[summed["measure"]] * share)


def _of_claim(row: _Row, summed: _Row) -> float:
    """What a claim gives to a sum of `trail/claim_lines.sql`."""
    measure = summed["measure"]
    counts = measure in ("reported_loss", "paid_loss") or row["is_catastrophe"] == (
        measure == "catastrophe_loss"
    )
    if summed["year"] != row["year"] or measure in ("claim_count", "alae", "recoveries") or not counts:
        return 0.0
    basis = "paid" if "paid" in measure else "incurred"
    amount = sum(step[basis] for step in row["history"] if step["day"] <= summed["day"])
    return float(min(amount, row["cap"]) if measure.startswith("capped") else amount)


def _mention_outlying_year(
    experience: pd.DataFrame, rows: pd.DataFrame, indication: _Row, notes: Notes
) -> None:
    """Of summed experience, where a year is one row."""
    years = experience[experience["weight"] > 0].set_index("year")
    has_change = indication["indicated_change"] is not None
    measure = years["loss_ratio" if has_change else "pure_premium"]
    for year in years.index if len(years) >= 3 else ():
        own, ratios, weights = measure[year], measure.drop(year), years["weight"].drop(year)
        if ratios.min() > 0 and not ratios.min() / _YEAR_APART < own < ratios.max() * _YEAR_APART:
            without, row = ratios @ weights / weights.sum(), rows[rows["year"] == year].iloc[0]
            figure, effect = (
                f"a pure premium of {own:,.2f}",
                f"Without it their mean would be {without:,.2f}.",
            )
            if has_change:
                points = (indication["loss_ratio"] - without) / (
                    1 - indication["variable_expense"] - indication["profit"]
                )
                if 100 * abs(points) < _POINTS_WORTH_NAMING:
                    continue
                now = indication["indicated_change"]
                figure, effect = f"a loss ratio of {own:,.1%}", _effect(now, now - points)
            notes.warn(
                f"{row['source_file']}, line {row['source_line']:,} gives {year} {figure}, far from the other years'. "
                f"{effect} Check its digits and units."
            )
