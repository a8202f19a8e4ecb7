"""What the earning curve changes in the overall indication."""

from collections.abc import Mapping
from typing import Any

from ratewright.config import Config
from ratewright.notes import Notes
from ratewright.trend.offers import _KEYS, _Offer, _offers_taken, _record_offers

STILL_DEVELOPING = 1.02


def _trends(repair_cost_trend: float) -> dict[str, _Offer]:
    """A fit to the book's own years would take the changing mix of what is earning for trend, in losses and premium."""
    figure = "warranty.cost_model.repair_cost_trend"
    return {
        "loss": _Offer(value=repair_cost_trend, source="the warranty's repair cost trend", figure=figure),
        "premium": _Offer(value=0.0, source="none, for service contracts", figure=None),
    }


def default_trends(config: Config, cost_model: Mapping[str, Any]) -> dict[str, float]:
    """Repair costs trend the losses, unless the config selects a trend or gives a series to fit."""
    taken = _offers_taken(config, _trends(cost_model["repair_cost_trend"]))
    return {key: offer["value"] for key, offer in taken.items()}


def check_delay(latest_cdf: float, config: Config, notes: Notes) -> None:
    """The cost per mile is fitted to losses as reported, whatever [development] does for the indication."""
    assert config.warranty
    if latest_cdf > STILL_DEVELOPING and not config.warranty.claim_delay_days:
        notes.warn(
            f"The latest year's losses develop by {latest_cdf:.3f}, but the cost per mile, the reserves and the "
            "prices take them as complete. Set warranty.claim_delay_days."
        )


def record_trends(values: Mapping[str, float], notes: Notes) -> None:
    """Say where the values of `default_trends` came from."""
    offers = _trends(values.get("trend.loss", 0.0))
    _record_offers({key: offers[name] for name, key in _KEYS.items() if key in values}, notes)
