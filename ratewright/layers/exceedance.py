"""An event loss table, from its file to its exceedance curves."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ratewright.config.extracts import Source
from ratewright.distributions.counts import LossModel
from ratewright.distributions.layer import Layer
from ratewright.distributions.severity import floats
from ratewright.experience_rating.files import Files, refuse_below
from ratewright.intake.fields import Field
from ratewright.intake.small_tables import refuse_rows
from ratewright.layers.agreement import known
from ratewright.layers.event_losses import EventLossTable, impossible_events
from ratewright.layers.recoveries import Numerics, layer_recoveries
from ratewright.notes import Notes

_EVENTS = (
    Field("rate", "number", True, ("frequency", "annual_rate")),
    Field("mean_loss", "money", True, ("loss", "expected_loss", "mean")),
    Field("sd_loss", "money", synonyms=("standard_deviation", "sd", "stddev", "std_dev")),
    Field("exposure", "money"),
)


def read_events(files: Files, source: Source) -> EventLossTable:
    rows = files.read(source, _EVENTS, "events")
    files.check_for_total(rows, "rate", "mean_loss", "exposure")
    refuse_below(rows, "rate", "mean_loss", "sd_loss", "exposure")
    refuse_rows(
        rows, rows["rate"] > 100, "rate is above 100 a year", "Give the yearly rate, not the return period"
    )
    if "sd_loss" in rows:
        files.one_of(rows, "events", "sd_loss")
        files.one_of(rows, "events", "exposure")
    else:
        rows = rows.assign(sd_loss=0.0, exposure=rows["mean_loss"])
    rate, mean, deviation, exposure = (floats(rows[field.name]) for field in _EVENTS)
    problem = "no loss between 0 and the exposure has this mean_loss and sd_loss"
    is_bad = rows.assign(bad=impossible_events(mean, deviation, exposure))["bad"]
    refuse_rows(rows, is_bad, problem, "sd_loss² must be below mean_loss × (exposure − mean_loss)")
    return EventLossTable(rate, mean, deviation, exposure)


def exceedance_results(
    table: EventLossTable, model: LossModel, periods: Sequence[float], numerics: Numerics, notes: Notes
) -> dict[str, Any]:
    """At each return period, the largest event (OEP), the year's total (AEP), and the mean of worse years."""
    numerics = replace(numerics, tolerance=min(numerics.tolerance, 1e-7))
    year = layer_recoveries(Layer(name="all events"), model.frequency, model.severity, numerics)
    for warning in year.total.warnings:
        notes.warn(f"layers.events: {warning}")
    curve = [
        {
            "return_period": period,
            "occurrence": table.occurrence_loss(period),
            "aggregate": known(year.quantile(1 - 1 / period)),
            "tail_mean": known(year.tail_mean(1 - 1 / period)),
        }
        for period in sorted(set(periods))
    ]
    how = "Each event's rate times its mean loss, summed."
    notes.trail.note(
        "layers.events.average_annual_loss", table.average_annual_loss, how, settings=["layers.events"]
    )
    return {
        "events": len(table.rate),
        "total_rate": table.rate.sum(),
        "average_annual_loss": table.average_annual_loss,
        "annual_deviation": table.annual_deviation,
        "curve": curve,
    }
