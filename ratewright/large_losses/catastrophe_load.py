"""Selects the catastrophe provision, so that whatever was taken out is put back once."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ratewright.config import Config
from ratewright.errors import AssumptionError, ConfigError, listing
from ratewright.intake.fields import Field
from ratewright.intake.small_tables import read_small_table
from ratewright.large_losses.catastrophes import analyse_curve, provision_per_exposure
from ratewright.notes import Notes
from ratewright.periods import Calendar
from ratewright.trail.recording import Term, Terms, yearly

LONG_RUN_YEARS = 20
_CURVE_FIELDS = (
    Field("event_loss", "money", True),
    Field("exceedance_probability", "number", True),
    Field("peril", "text"),
)


def _ultimate_uncapped(years: pd.DataFrame) -> Any:
    return (yearly(years, "reported_loss") - yearly(years, "catastrophe_loss")) @ yearly(
        years, "uncapped_cdf"
    )


def select_catastrophe_provision(
    years: pd.DataFrame,
    annual_exposure: float | None,
    config: Config,
    calendar: Calendar,
    notes: Notes,
    *,
    taken_out: pd.DataFrame | None = None,
    provisions: Sequence[dict[str, Any]] = (),
) -> dict[str, Any]:
    """The whole provision: `load`, a ratio to other losses, and `per_exposure`, which includes ULAE.

    `taken_out` is the claims' catastrophes by `year`, `peril`, `event` and `is_above_threshold`. `provisions` are those
    of the config, as priced.
    """
    section, trail = config.catastrophes, notes.trail
    removed = trail.derive("catastrophes.removed", yearly(years, "catastrophe_loss").sum()).value
    found: dict[str, Any] = {"removed": removed, "years": len(years)}
    if periods := {event.name: event.return_period for event in section.events if event.return_period}:
        found["return_periods"] = periods
    if section.curve:
        found["curve"] = _from_curve(annual_exposure, config, calendar, taken_out, notes)
    rest = _without_provision(years, taken_out, config, notes)
    found["long_run_ratio"] = _long_run_ratio(years, rest, config, notes)
    stem = "catastrophes.other_load" if provisions else "catastrophes.load"
    other = found["long_run_ratio"] if section.load is None else section.load
    load = trail.selection(stem, other, "catastrophes.load", section.load, "catastrophes.long_run_ratio")
    _judge_load(found, load, len(years), config, notes)
    modelled = trail.note(
        "catastrophes.curve.per_exposure" if provisions else "catastrophes.per_exposure",
        found.get("curve", {}).get("per_exposure", 0.0),
        "The curve's expected loss per exposure, with ULAE; 0 without a curve.",
        inputs=["catastrophes.curve.expected_loss", "catastrophes.curve.exposure"],
        settings=["catastrophes.curve"],
    )
    if not provisions:
        method = "curve" if section.curve else "long_run" if section.load is None else "selected"
        return found | {"method": method, "load": load.value, "per_exposure": modelled.value}
    totals = {"load": load, "per_exposure": modelled if section.curve else Term(0.0, 0.0)}
    for name, total in totals.items():
        parts = (
            Term(row[name], f"catastrophes.provisions.{n}.{name}")
            for n, row in enumerate(provisions)
            if name in row
        )
        found[name] = trail.derive(f"catastrophes.{name}", sum(parts, total)).value
    return found | {"method": "provisions", "other_load": load.value}


def _without_provision(
    years: pd.DataFrame, taken_out: pd.DataFrame | None, config: Config, notes: Notes
) -> Terms:
    """Each year's catastrophes that no curve or provision replaces. A rare event counts by its return period."""
    section, whole = config.catastrophes, yearly(years, "catastrophe_loss")
    if not years["catastrophe_loss"].any():
        return np.asarray(whole)
    if unclear := [provision.name for provision in section.provisions if provision.perils is None]:
        raise ConfigError(
            f"catastrophes.provisions: say which of the catastrophes taken out {unclear[0]!r} "
            "replaces. Give it perils: "
            'a list, "all", or [] if the experience has none of its kind.'
        )
    rows = taken_out
    if rows is None:
        rows = pd.DataFrame({"year": years["year"], "incurred": years["catastrophe_loss"]})
        rows = rows.assign(peril="", event="", is_above_threshold=True)
        if section.curve and section.threshold and section.load is None:
            notes.warn(
                "The curve provides only for events above catastrophes.threshold. If the experience's catastrophe_loss "
                "has smaller ones, nothing puts them back: give catastrophes.load for them, or 0 if it has none."
            )
    named = {peril.casefold() for p in section.provisions if isinstance(p.perils, list) for peril in p.perils}
    is_replaced = rows["peril"].str.casefold().isin(named) | any(
        p.perils == "all" for p in section.provisions
    )
    if section.curve:
        is_replaced |= rows["is_above_threshold"] | (section.threshold is None)
    if named and (rows["peril"] == "").all() and not is_replaced.all():
        notes.warn(
            "The catastrophes that were taken out have no peril, so none is matched to "
            "catastrophes.provisions, and all "
            'are put back beside them. Map peril; or give perils = "all", or catastrophes.load for the rest.'
        )
    shares = {event.name: len(years) / event.return_period for event in section.events if event.return_period}
    counted = rows["incurred"] * ~is_replaced * rows["event"].map(shares).fillna(1.0)
    if counted.equals(rows["incurred"].astype(float)):
        return np.asarray(whole)
    amounts = years["year"].map(counted.groupby(rows["year"]).sum()).fillna(0.0)
    how = "The year's catastrophes that no curve or provision replaces, a rare event by its return period."
    settings = [f"catastrophes.{key}" for key in ("provisions", "threshold", "events")]
    return notes.trail.note_yearly(years, "unprovided_catastrophes", amounts, how, settings=settings)


def _long_run_ratio(years: pd.DataFrame, rest: Terms, config: Config, notes: Notes) -> float:
    others = _ultimate_uncapped(years)
    total = rest @ yearly(years, "uncapped_cdf") if config.catastrophes.developed else rest.sum()
    if total.value and others.value <= 0 and config.catastrophes.load is None:
        raise AssumptionError("Every loss is a catastrophe. Check catastrophe_id and catastrophes.threshold.")
    ratio = max(total.value / others.value, 0.0) if others.value > 0 else 0.0
    how = "Catastrophes that have no other provision, over other losses."
    return notes.trail.restate("catastrophes.long_run_ratio", ratio, total / others, how).value


def _judge_load(found: dict[str, Any], load: Term, years: int, config: Config, notes: Notes) -> None:
    section, ratio = config.catastrophes, found["long_run_ratio"]
    if section.load == 0 and ratio > 0.01 and "catastrophes.load" not in config.reasons:
        notes._doubt(
            f"catastrophes.load puts nothing back, though catastrophes of {ratio:.1%} of other losses were taken out.",
            "With that ratio",
            {load.formula: ratio},
            "Give a load, or the reason for none in [reasons].",
            least=0,
        )
    elif section.load is None and ratio:
        notes.default("catastrophes.load", ratio, "the book's long-run ratio")
        is_judged = any(event.return_period for event in section.events)
        if years < LONG_RUN_YEARS:
            notes._doubt(
                f"The catastrophe load of {ratio:.1%} rests on {years} years, too few for rare events.",
                "Without it",
                {load.formula: 0.0},
                "Give catastrophes.load, a long history or a model's losses in catastrophes.provisions, or a curve.",
                least=1e9 if is_judged else 0,
            )


def _from_curve(
    annual_exposure: float | None,
    config: Config,
    calendar: Calendar,
    taken_out: pd.DataFrame | None,
    notes: Notes,
) -> dict[str, Any]:
    section = config.catastrophes
    assert section.curve
    exposure = section.curve_exposure or annual_exposure
    if not annual_exposure or not exposure:
        raise ConfigError("catastrophes.curve gives a cost per exposure, and the experience has no exposure.")
    rows = read_small_table(
        config.folder, section.curve, _CURVE_FIELDS, "catastrophes.curve", calendar.valuation, notes
    )
    rows = rows.assign(peril=rows["peril"].fillna("") if "peril" in rows else "")
    curves = [analyse_curve(curve, section.threshold or 0.0) for _, curve in rows.groupby("peril")]
    expected = [curve["expected_provided"].sum() for curve in curves]
    cost = provision_per_exposure(
        [loss / exposure for loss in expected], 1 + config.expenses.ulae, section.decimals
    )
    if section.curve_exposure is None:
        notes.default("catastrophes.curve_exposure", exposure, "the latest twelve months")
    if taken_out is not None and rows["peril"].all() and not section.provisions:
        replaced = taken_out["peril"][taken_out["is_above_threshold"] | (section.threshold is None)]
        if others := sorted(set(replaced.str.casefold()) - {"", *rows["peril"].str.casefold()}):
            notes.warn(
                f"Catastrophes of {listing(others)} are taken out, and catastrophes.curve has no such "
                "peril. If it does "
                "not model them, nothing puts them back: give them a provision in catastrophes.provisions."
            )
    points = pd.concat(curves).drop(columns=["source_file", "source_line"]).to_dict("records")
    return {"expected_loss": sum(expected), "exposure": exposure, "per_exposure": cost, "points": points}
